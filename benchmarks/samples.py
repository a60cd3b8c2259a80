"""Data for the calibrations, simulated or real, and the processes that use them."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from multiprocessing import get_context
from multiprocessing.pool import Pool
from pathlib import Path

import mne
import numpy as np
from scipy.signal import resample_poly

SFREQ = 160
KINDS = ("1/f noise", "EEG")
# In this dataset's order, each of the first 21 channels lies beside the next.
_N_CENTRAL = 21


@contextmanager
def processes() -> Iterator[Pool]:
    """Start a quiet process on each core, if the recordings are at hand."""
    _folder()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with get_context("spawn").Pool(initializer=_quieten) as pool:
        yield pool


def _quieten() -> None:
    mne.set_log_level("error")
    warnings.simplefilter("ignore")


def _folder() -> Path:
    folder = Path(os.environ.get("MNE_PHASESYNC_TEST_DATA", ""), "eegmmidb")
    if not folder.is_dir():
        sys.exit("Set MNE_PHASESYNC_TEST_DATA to the folder that holds eegmmidb.")
    return folder


@cache
def recordings() -> list[list[np.ndarray]]:
    """Return each person's runs, less the last second, in which some are zero."""
    return [
        [
            mne.io.read_raw_edf(path).get_data()[:, :-SFREQ]
            for path in sorted(_folder().glob(f"S00{person}R0?.edf"))
        ]
        for person in (1, 2, 3)
    ]


@cache
def eegmat(state: int = 1) -> list[np.ndarray]:
    """Return each person's rest (1) or arithmetic (2), less the padding at its end."""
    paths = sorted((_folder().parent / "eegmat").glob(f"Subject*_{state}.edf"))
    raws = (mne.io.read_raw_edf(p, infer_types=True, preload=True) for p in paths)
    every = [raw.pick("eeg").drop_channels("A2-A1").get_data() for raw in raws]
    return [resample_poly(each[:, :-1000], SFREQ, 500, axis=1) for each in every]


def pink(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Return independent 1/f noise along the last axis."""
    spectrum = np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * shape[-1])))
    spectrum /= np.sqrt(np.maximum(np.arange(spectrum.shape[-1]), 1))
    return np.fft.irfft(spectrum)[..., : shape[-1]]


def in_epochs(data: np.ndarray, n_epochs: int) -> np.ndarray:
    """Cut (channel, sample) into (epoch, channel, sample)."""
    return data.reshape(len(data), n_epochs, -1).swapaxes(0, 1).copy()


class Sampler:
    """Draws (channel, sample) of one kind. No run serves twice in twelve draws."""

    def __init__(self, kind: str, seed: int) -> None:
        self.rng, self._is_real = np.random.default_rng(seed), kind == "EEG"
        self._runs: list[int] = []

    def head(self, n_channels: int, seconds: float) -> np.ndarray:
        """Return neighbouring channels, with their volume conduction."""
        n_times, rng = round(seconds * SFREQ), self.rng
        if not self._is_real:
            return self.mixed(pink((n_channels, n_times), rng))
        self._runs = self._runs or rng.permutation(12).tolist()
        person, number = divmod(self._runs.pop(), 4)
        run = recordings()[person][number]
        start = rng.integers(run.shape[1] - n_times)
        last = len(run) if n_channels == 1 else _N_CENTRAL - n_channels
        first = rng.integers(last)
        return 1e4 * run[first : first + n_channels, start : start + n_times]

    def apart(self, n_channels: int, seconds: float) -> np.ndarray:
        """Return independent channels."""
        return np.vstack([self.head(1, seconds) for _ in range(n_channels)])

    def mixed(self, sources: np.ndarray) -> np.ndarray:
        """Spread each source over its neighbours, with no delay."""
        places = np.arange(len(sources))
        return 0.7 ** np.abs(places - np.c_[places]) @ sources

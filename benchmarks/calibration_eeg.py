"""The calibration's rows on real EEG: one channel of each of three people."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy.signal import hilbert

import mne_phasesync as ps

from .samples import SFREQ, recordings

N_SETS, N_PLANTED, N_DRAWS = 400, 40, 100
SECONDS, EPOCH_SECONDS = 40, 2
_PAIRS = np.triu_indices(3, 1)
_ALPHA = {"bands": "alpha", "n_jobs": 1}
# How the epochs are cut: by their overlap, or at events 0.5 to 1.5 s apart.
_CUTS = {"0% overlap": 0, "50% overlap": 0.5, "75% overlap": 0.75, "close events": None}

Rates = tuple[float, bool, float]


def rows() -> Iterator[tuple[str, str, Callable[[bool, int], Rates]]]:
    """Yield each row's labels, and its function of whether to plant, and of a seed."""
    across = {"tmin": 0.5, "tmax": 1.5, "decim": 16}
    spectra = {"method": "coh", "mode": "multitaper"}
    means = {"over": "time", "average": True, "decim": 4}
    whole = partial(_rates, _shuffle, _lagged, "raw")
    yield "Time shift, PLV", f"EEG, {SECONDS} s", whole
    for name, test, plant in (
        ("Trial shuffle, PLV", partial(_shuffle, **across), _lagged),
        ("Trial shuffle, multitaper", partial(_shuffle, **spectra), _lagged),
        ("Trial shuffle, mean SPLV", partial(_shuffle, **means), _lagged),
        ("Contrast, PLV", partial(_contrast, **across), _lagged_at_first),
        ("Contrast, multitaper", partial(_contrast, **spectra), _lagged_at_first),
        ("Baseline", _baseline, _lagged_late),
        ("Phase-amplitude coupling", _pac, _modulated),
        ("Bicoherence", _bicoherence, _quadratic),
        ("Multiple coherence", _multiple, _lagged),
        ("Evoked coherence", _evoked, _driven),
    ):
        for label, cut in _CUTS.items():
            yield name, f"EEG, {label}", partial(_rates, test, plant, cut)


def _rates(test: Any, plant: Any, cut: Any, is_planted: bool, seed: int) -> Rates:
    """Return the share of raw p < 0.05, any corrected one, and the planted share."""
    rng, n_times = np.random.default_rng(seed), SECONDS * SFREQ
    data = np.empty((3, n_times))
    for row, person in zip(data, rng.permutation(3), strict=True):
        run = recordings()[person][rng.integers(4)]
        start = rng.integers(run.shape[1] - n_times)
        row[:] = run[rng.integers(len(run)), start : start + n_times]
    length = EPOCH_SECONDS * SFREQ
    if cut is None:
        onsets = rng.integers(SFREQ // 2, 3 * SFREQ // 2, 2 * SECONDS).cumsum()
        onsets = onsets[onsets <= n_times - length]
    else:
        step = length if cut == "raw" else round(length * (1 - cut))
        onsets = np.arange(0, n_times - length + 1, step)
    if is_planted:
        data[1] += plant(data, onsets)
    inst = mne.io.RawArray(data, mne.create_info(3, SFREQ, "eeg"))
    if cut != "raw":
        events = np.c_[onsets, 0 * onsets, 1 + (onsets >= n_times / 2)]
        inst = mne.Epochs(
            inst, events, None, 0, (length - 1) / SFREQ, None, preload=True
        )
    pvalues, corrected, planted = test(inst, seed)
    found = pvalues < 0.05
    return (
        found[~np.isnan(pvalues)].mean(),
        (corrected < 0.05).any(),
        found[planted].mean(),
    )


def _of_pairs(call: Callable[..., Any]) -> tuple[np.ndarray, np.ndarray, Any]:
    each = (call(correction=c).pvalues.get_data()[_PAIRS] for c in (None, "max"))
    return *each, 0


def _shuffle(inst: Any, seed: int, **more: Any) -> Any:
    test = partial(ps.phase_sync_test, n_surrogates=N_DRAWS, rng=seed)
    return _of_pairs(partial(test, inst, **_ALPHA, **more))


def _contrast(epochs: Any, seed: int, **more: Any) -> Any:
    test = partial(ps.phase_sync_contrast, n_permutations=N_DRAWS, rng=seed)
    return _of_pairs(partial(test, epochs["1"], epochs["2"], **_ALPHA, **more))


def _baseline(epochs: Any, seed: int) -> Any:
    test = partial(ps.phase_sync_baseline, n_permutations=N_DRAWS, rng=seed)
    return _of_pairs(
        partial(test, epochs, baseline=(0.5, 0.75), bands="beta", n_jobs=1)
    )


def _pac(epochs: Any, seed: int) -> Any:
    call = partial(epochs.phase_sync.pac, [6, 10], [30, 40], pairs=[(0, 1), (0, 2)])
    call = partial(call, n_surrogates=N_DRAWS, rng=seed, n_jobs=1)
    return *(call(correction=c).pvalues for c in (None, "max")), np.s_[0, 1, 1]


def _bicoherence(epochs: Any, seed: int) -> Any:
    call = partial(epochs.phase_sync.bispectrum, (8, 12), (18, 22), n_jobs=1)
    return *(call(pairs=[(0, 1)], correction=c).pvalues for c in (None, "fdr")), 0


def _multiple(epochs: Any, seed: int) -> Any:
    pvalues = epochs.phase_sync.multiple(1, fmin=8, fmax=13, correction=None).pvalues
    return pvalues, pvalues * pvalues.size, 0


def _evoked(epochs: Any, seed: int) -> Any:
    pvalues = epochs.phase_sync.evoked(fmin=8, fmax=13, correction=None).pvalues
    return pvalues, pvalues * pvalues.size, np.s_[1, 4]  # at 10 Hz


def _band(signal: np.ndarray, fmin: float, fmax: float) -> np.ndarray:
    return mne.filter.filter_data(signal, SFREQ, fmin, fmax)


def _like(signal: np.ndarray, data: np.ndarray, fmin: float, fmax: float) -> np.ndarray:
    """Scale a signal to the second channel's size in a band."""
    return signal * _band(data[1], fmin, fmax).std() / _band(signal, fmin, fmax).std()


def _lagged(data: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    return _like(np.roll(data[0], 3), data, 8, 13)


def _lagged_at_first(data: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    return 2 * _lagged(data, onsets) * (np.arange(data.shape[1]) < data.shape[1] / 2)


def _lagged_late(data: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    """Couple beta from 0.75 to 1 s in each epoch, which fits any overlap."""
    gate = np.zeros(data.shape[1])
    for onset in onsets:
        gate[onset + 3 * SFREQ // 4 : onset + SFREQ] = 1
    return 2 * _like(np.roll(data[0], 3), data, 13, 30) * gate


def _driven(data: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    """Start a 10 Hz response afresh at each event."""
    samples = np.arange(data.shape[1])
    since = samples - np.r_[0, onsets][onsets.searchsorted(samples, side="right")]
    return _like(np.sin(2 * np.pi * 10 * since / SFREQ), data, 8, 13)


def _modulated(data: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    phase = np.angle(hilbert(_band(data[0], 9, 11)))
    return 0.5 * np.cos(phase) * _band(data[1], 32, 48)


def _quadratic(data: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    return _like(_band(data[0], 8, 12) * _band(data[0], 18, 22), data, 26, 34)

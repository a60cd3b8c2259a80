"""The phases of intrinsic modes, which are chosen by their frequency."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import fft, signal

from ..._utils.artefacts import in_flat_run, live_runs
from ..._utils.checks import (
    MOST_ITERATIONS,
    flag,
    probability,
    refuse_unused,
    whole_number,
)
from ..._utils.messages import listing, setting, warn
from ..kernels.sifting import next_mode
from .base import FrequencyAxis, Layers, Spec, Transform, select

_N_DIRECTIONS = 8
_TOLERANCE = 0.2


def emd(
    spec: Spec,
    *,
    bivariate: bool = False,
    n_sifts: int = 10,
    tolerance: float = _TOLERANCE,
) -> Transform:
    """Take the mode in each band, or within a share of each frequency.

    Sifting often splits one rhythm between two modes, so those in range are added.
    """
    settings: dict[str, Any] = {
        "bivariate": flag("bivariate", bivariate),
        "n_sifts": whole_number("n_sifts", n_sifts, minimum=1, maximum=MOST_ITERATIONS),
    }
    bands = spec.band_list()
    if spec.freqs is not None:
        settings["tolerance"] = probability("tolerance", tolerance)
        _, axis = select(spec.checked_freqs(), bands)
        edges = np.outer(axis.computed, [1 - tolerance, 1 + tolerance])
    elif bands:
        refuse_unused(
            "a band is the range itself. Give freqs, or leave it out",
            tolerance=tolerance != _TOLERANCE,
        )
        edges = np.array([band[1:] for band in bands])
        axis = FrequencyAxis(edges.mean(axis=1), bands)
    else:
        raise ValueError(
            f"{setting('mode', 'emd')} compares modes of like frequency, so it needs "
            "bands or freqs."
        )
    wide = [f"{low:g}-{high:g} Hz" for low, high in edges if high > 2 * low]
    if wide and not bivariate:
        warn(
            f"A range wider than an octave ({listing(wide)}) can hold unlike modes in "
            f"two channels. Narrow it, or pass {setting('bivariate', True)}."
        )
    return ModesInRanges(axis, edges, spec, settings)


class ModesInRanges(Transform):
    """A signal with no mode in a range has no phase there."""

    is_global = is_costly = True

    def __init__(
        self,
        axis: FrequencyAxis,
        edges: np.ndarray,
        spec: Spec,
        settings: dict[str, Any],
    ) -> None:
        self.axis, self.settings, self.reach = axis, settings, spec.n_times
        self.by_pair, self._sfreq = settings["bivariate"], spec.sfreq
        self._edges, self._dtype = edges / spec.sfreq, spec.complex_dtype
        self._workspace = spec.workspace_bytes

    def power_gains(self, freqs: np.ndarray, sfreq: float) -> np.ndarray:
        """Pass each range."""
        lows, highs = self._edges.T[..., np.newaxis] * sfreq
        return 1.0 * ((freqs >= lows) & (freqs <= highs))

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Decompose whole epochs, a few signals or pairs at a time."""
        data = read()
        groups = data.reshape(-1, 1 + self.by_pair, data.shape[-1])
        coefs = np.zeros((self.n_layers, *groups[..., keep].shape), self._dtype)
        # A spline across a flat stretch swings wildly, so each side is taken alone.
        flat = in_flat_run(groups, self._sfreq).max(axis=1)
        whole = np.flatnonzero(~flat.any(axis=1))
        size = max(self._workspace // (4 * groups[0].nbytes), 1)
        for first in range(0, len(whole), size):
            some = whole[first : first + size]
            coefs[:, some] = self._decompose(groups[some])[..., keep]
        for group in np.flatnonzero(flat.any(axis=1)):
            joined = np.zeros((self.n_layers, *groups.shape[1:]), complex)
            for start, stop in live_runs(flat[group]):
                joined[..., start:stop] = self._decompose(
                    groups[[group], :, start:stop]
                )[:, 0]
            coefs[:, group] = joined[..., keep]
        layers = coefs.reshape(self.n_layers, *data.shape[:2], 1, -1)
        return lambda index, scratch: layers[index]

    def _decompose(self, groups: np.ndarray) -> np.ndarray:
        out = np.zeros((self.n_layers, *groups.shape), complex)
        modes = sifted(
            groups, self.by_pair, self.settings["n_sifts"], self._edges.min() / 2
        )
        for mode, freqs in modes:
            analytic = signal.hilbert(mode)
            for layer, (low, high) in enumerate(self._edges):
                inside = (freqs >= low) & (freqs <= high)
                out[layer, inside] += analytic[inside]
        return out


def sifted(
    groups: np.ndarray, bivariate: bool, n_sifts: int, slowest: float = 0.0
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the modes of (group, signal, sample) from the fastest, and their frequency.

    That is the median of each group's spectrum, in cycles per sample. It is NaN once a
    group has no more modes, or has had one below ``slowest``.
    """
    directions = np.array([[1.0], [-1.0]])
    if bivariate:
        angles = 2 * np.pi * (np.arange(_N_DIRECTIONS) + 0.5) / _N_DIRECTIONS
        directions = np.c_[np.cos(angles), np.sin(angles)]
    # At equal variance, a pair's modes do not depend on its channels' units.
    scales = groups.std(axis=-1, keepdims=True)
    rests = np.ascontiguousarray(groups - groups.mean(axis=-1, keepdims=True))
    rests /= np.where(scales > 0, scales, 1)
    modes = np.empty_like(rests)
    for _ in range(2 * rests.shape[-1].bit_length()):
        next_mode[float](rests, directions, n_sifts, modes)
        is_real = modes.var(axis=-1).sum(axis=1) > 1e-20
        if not is_real.any():
            return
        spectra = (np.abs(fft.rfft(modes)) ** 2).sum(axis=1).cumsum(axis=-1)
        freqs = (spectra < spectra[:, -1:] / 2).sum(axis=-1) / modes.shape[-1]
        yield modes * scales, np.where(is_real, freqs, np.nan)
        rests[freqs < slowest] = 0  # later modes are slower still

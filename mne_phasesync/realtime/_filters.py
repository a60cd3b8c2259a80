"""The live transform: each sample is filtered once, as it arrives."""

import numpy as np
from scipy.signal import fftconvolve

from .._utils.flat import count_repeats, shortest_run
from ._filter_design import Design
from ._filter_kernels import SETTLING, cascade, watch

# Shorter than offline, so that feedback stops soon after a dropout.
_FLAT_SECONDS = 0.1


class _Filter:
    """A design, with the state of each channel."""

    def __init__(self, design: Design, n_channels: int) -> None:
        self._design = design
        self._cascade = cascade[float]
        self._state = np.zeros((n_channels, len(design.sections)), complex)
        n_taps = 1 if design.taps is None else len(design.taps)
        self._tail = np.zeros((n_channels, n_taps - 1), complex)

    def __call__(self, steps: np.ndarray, faults: np.ndarray) -> np.ndarray:
        out = np.empty(steps.shape, complex)
        self._cascade(steps, faults, self._design.sections, self._state, out)
        if self._design.taps is None:
            return out
        joined = np.concatenate([self._tail, out], axis=1)
        self._tail = joined[:, steps.shape[1] :]
        return fftconvolve(joined, self._design.taps[np.newaxis], "valid", axes=1)


class CausalTransform:
    """Turns chunks into analytic samples, and says which of them are unusable.

    The channels in ``rectified`` first pass ``before`` and a full-wave rectifier.
    """

    def __init__(
        self, design: Design, n_channels: int, before: Design, rectified: np.ndarray
    ) -> None:
        self.n_settle = design.n_settle + (before.n_settle if rectified.size else 0)
        self._n_flat = round(shortest_run(_FLAT_SECONDS, design.sfreq))
        self._repeats = np.zeros((n_channels, 1), np.int64)
        self._watch = watch[float]
        self._last = np.full(n_channels, np.nan)
        self._state = np.tile(
            np.array([self.n_settle, SETTLING], np.intp), (n_channels, 1)
        )
        self._filter = _Filter(design, n_channels)
        self._rectified = rectified
        self._before = _Filter(before, len(rectified))
        self._last_rectified = np.zeros((len(rectified), 1))

    def __call__(
        self, chunk: np.ndarray, lost: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return coefficients and fault bits. ``lost`` marks NaN that fill a gap."""
        steps, faults = np.empty(chunk.shape), np.empty(chunk.shape, np.uint8)
        self._watch(
            chunk,
            lost,
            self._flat(chunk),
            self.n_settle,
            self._last,
            self._state,
            steps,
            faults,
        )
        if self._rectified.size:
            rows = self._rectified
            rectified = np.abs(self._before(steps[rows], faults[rows]).real)
            steps[rows] = np.diff(rectified, prepend=self._last_rectified)
            self._last_rectified = rectified[:, -1:]
        return self._filter(steps, faults), faults

    def _flat(self, chunk: np.ndarray) -> np.ndarray:
        """Say which samples end a flat stretch, from the one before the chunk."""
        repeats = count_repeats(np.concatenate([self._last[:, np.newaxis], chunk], 1))
        is_continued = repeats == np.arange(repeats.shape[1])
        repeats = repeats + self._repeats * is_continued
        self._repeats = repeats[:, -1:]
        return repeats >= self._n_flat

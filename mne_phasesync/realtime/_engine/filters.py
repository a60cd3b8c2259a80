"""The live transform: each sample is filtered once, as it arrives."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve

from ..._compute.kernels import lanes
from ..._compute.kernels.filters import cascade
from ..._utils.artefacts import shortest_fill, shortest_run
from . import filter_design
from .filter_design import Design
from .filter_kernels import BROKEN, SETTLING, flag_ranges, watch
from .mixing import Mixing

# Shorter than offline, so that feedback stops soon after a dropout.
_FLAT_SECONDS = 0.1
_SHORT_CHUNK = 64  # samples, up to which a matrix product is quicker than an FFT
RANGE_SECONDS = 0.5  # over which a peak-to-peak amplitude is taken; it holds a blink


class Filter:
    """A design, with the state of each signal. Only real sections precede taps."""

    def __init__(self, design: Design, n_signals: int) -> None:
        self._cascade = cascade[float]
        padded = n_signals + -n_signals % lanes(np.dtype(float))
        self._state = np.zeros((len(design.sections), 2, padded))
        self._sections = design.sections.view(float)
        n_taps = 1 if design.taps is None else len(design.taps)
        # What the taps last saw: the latest chunk, and their own reach before it.
        self.seen = np.zeros((n_signals, n_taps - 1))
        self.use(design)

    def use(self, design: Design) -> None:
        """Go on with a design that differs at most in the values of its taps."""
        self._design = design
        if design.taps is not None:
            column = np.pad(design.taps[::-1], (0, _SHORT_CHUNK - 1))
            self._toeplitz = toeplitz(column, np.zeros(_SHORT_CHUNK)).view(float)

    def __call__(self, steps: np.ndarray, faults: np.ndarray) -> np.ndarray:
        """Return the output for first differences (signal, sample)."""
        out, taps = np.empty(steps.shape, complex), self._design.taps
        self._cascade(steps, faults, BROKEN, self._sections, self._state, out)
        if taps is None:
            return out
        tail = self.seen[:, self.seen.shape[1] + 1 - len(taps) :]
        self.seen = seen = np.concatenate([tail, out.real], axis=1)
        if steps.shape[1] > _SHORT_CHUNK:
            return fftconvolve(seen, taps[np.newaxis], "valid", axes=1)
        return (seen @ self._toeplitz[: seen.shape[1], : 2 * steps.shape[1]]).view(
            complex
        )


class Aligner:
    """Gives each signal a delay of its own, by taps (signal, tap)."""

    def __init__(self, taps: np.ndarray) -> None:
        self._reversed = taps[:, ::-1, np.newaxis].copy()
        self._tail = np.zeros((len(taps), taps.shape[1] - 1))

    def __call__(self, steps: np.ndarray, faults: np.ndarray) -> np.ndarray:
        """Return the output for some samples, as a `Filter` does."""
        seen = np.concatenate([self._tail, steps], axis=1)
        self._tail = seen[:, steps.shape[1] :]
        windows = sliding_window_view(seen, self._reversed.shape[1], axis=1)
        return (windows @ self._reversed)[..., 0]


class Conditioned(NamedTuple):
    """The signals' first differences, and the fault bits of signals and inputs."""

    steps: np.ndarray
    faults: np.ndarray
    input_faults: np.ndarray


class Conditioner:
    """Finds faults in the inputs, mixes these into signals, and rectifies some.

    A fault lasts until the filters that follow have settled, after ``n_settle``.
    """

    def __init__(
        self,
        mixing: Mixing,
        sfreq: float,
        notches: list[float],
        rectified: np.ndarray,
        n_settle: int,
    ) -> None:
        before = filter_design.before_rectifier(sfreq).notched(notches)
        self.n_settle = n_settle + (before.n_settle if rectified.size else 0)
        self._mixing, n_inputs = mixing, len(mixing.rows)
        self._n_flat = round(shortest_run(_FLAT_SECONDS, sfreq))
        self._watch = watch[float]
        self._last = np.full(n_inputs, np.nan)
        self._zeros = np.array([0, shortest_fill(n_inputs)], np.intp)
        self.mends: list[Filter | Aligner] = []
        self._state = np.tile(
            np.array([self.n_settle, SETTLING, 0], np.intp), (n_inputs, 1)
        )
        self._artefacts = None
        if mixing.reject:
            self._artefacts = _Artefacts(mixing, sfreq, notches, self.n_settle)
        self._rectified = rectified
        self._before = Filter(before, len(rectified))
        self._last_rectified = np.zeros((len(rectified), 1))

    def add(self, mend: Design | np.ndarray) -> None:
        """From now on, pass the inputs through notches, or through taps that align."""
        if isinstance(mend, Design):
            self.mends.append(Filter(mend, len(self._last)))
            self.n_settle += mend.n_settle
        else:
            self.mends.append(Aligner(mend))
            self.n_settle += mend.shape[1]
        self._state[:, 0] = self.n_settle
        self._state[self._state[:, 1] == 0, 1] = SETTLING

    def __call__(self, inputs: np.ndarray, lost: bool) -> Conditioned:
        """Take the next samples (input, sample). With ``lost``, their NaN are a gap."""
        inputs = np.ascontiguousarray(inputs, float)
        steps, faults = np.empty(inputs.shape), np.empty(inputs.shape, np.uint8)
        self._watch(
            inputs,
            lost,
            self._n_flat,
            self.n_settle,
            self._zeros,
            self._last,
            self._state,
            steps,
            faults,
        )
        for mend in self.mends:
            steps = np.ascontiguousarray(mend(steps, faults).real)
        if self._artefacts is not None:
            self._artefacts.mark(steps, faults)
        input_faults = faults
        if self._mixing.matrix is not None:
            steps, faults = self._mixing.matrix @ steps, self._spread(faults)
        if self._rectified.size:
            rows = self._rectified
            rectified = np.abs(self._before(steps[rows], faults[rows]).real)
            steps[rows] = np.diff(rectified, prepend=self._last_rectified)
            self._last_rectified = rectified[:, -1:]
        return Conditioned(steps, faults, input_faults)

    def _spread(self, faults: np.ndarray) -> np.ndarray:
        """Give each signal the faults of the inputs that it depends on."""
        mixing = self._mixing
        spread = np.zeros((len(mixing.names), faults.shape[1]), np.uint8)
        for row in np.flatnonzero(faults.any(axis=1)):
            spread[mixing.spoiled[:, row]] |= faults[row]
        return spread


class _Artefacts:
    """Marks where an input's recent range is over its limit, or has just been."""

    def __init__(
        self, mixing: Mixing, sfreq: float, notches: list[float], n_settle: int
    ) -> None:
        n_inputs, n_range = len(mixing.rows), max(round(RANGE_SECONDS * sfreq), 2)
        self._mixing, self._flag = mixing, flag_ranges[float]
        self._restore = Filter(
            filter_design.restoring(sfreq).notched(notches), n_inputs
        )
        self._rings = np.zeros((n_inputs, n_range))
        self._state = np.zeros((n_inputs, 3), np.intp)
        self._n_held, self._count = max(n_settle - n_range, 0), 0

    def mark(self, steps: np.ndarray, faults: np.ndarray) -> None:
        if self._mixing.centring is not None:
            steps = self._mixing.centring @ steps
        self._flag(
            self._restore(steps, np.zeros_like(faults)).real,
            self._mixing.limits,
            self._n_held,
            self._count,
            self._rings,
            self._state,
            faults,
        )
        self._count += steps.shape[1]

"""From analytic samples to updates, with the offline call's kernels and measures."""

import time
from collections import deque
from collections.abc import Sequence

import numpy as np

from .._engine.scores import Scores
from .._engine.signals import Span
from .._engine.summer import Summer
from .._measures import MEASURES, Sum, Sums
from ._buffers import Recent, SlidingSum
from ._filter_kernels import FLAT, GAP, NAN, SETTLING
from ._records import Update
from ._setup import Setup

LATE = 16  # a marker came after its samples were gone
_FLAGS = {
    "gap": GAP,
    "nan": NAN,
    "flat": FLAT,
    "settling": SETTLING,
    "late": LATE,
}
_PRECISION = np.dtype(float)


class Scorer:
    """Sums blocks of samples into flat vectors, and finishes such vectors."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._as_list = setup.as_list
        self._measures = [*setup.measures, MEASURES["lag"]]
        self._summer = Summer(self._measures, setup.pairs, _PRECISION)
        self._keys = list(self._summer.needs)
        self._names = np.array(setup.used_names, object)
        self._shape = (-1,) if setup.indices else (len(setup.names),) * 2
        self.block_shape = (len(self._keys), 2, len(setup.pairs))

    def blocks(self, coefs: np.ndarray, edges: np.ndarray) -> list[np.ndarray]:
        """Return the sums of (channel, sample) between edges."""
        sums = self._summer.over_blocks(coefs[np.newaxis, :, np.newaxis], edges)
        return [
            np.array([sums[key][:, block, :, 0] for key in self._keys])
            for block in range(len(edges) - 1)
        ]

    def updates(
        self,
        totals: np.ndarray,
        length: int,
        times: Sequence[float],
        faults: Sequence[np.ndarray | None],
        arrived: float,
    ) -> list[Update]:
        """Finish the sums of windows. Each has its channels' fault bits, or None."""
        sums = Sums(_PRECISION)
        for k, key in enumerate(self._keys):
            sums[key] = totals[:, k, :, :, np.newaxis].swapaxes(0, 1)
        pairs, n_windows = self._setup.pairs, len(totals)
        counts = np.full((1, n_windows, 1, 1), float(length))
        if any(fault is not None for fault in faults):
            counts = counts.repeat(len(pairs), axis=2)
            for count, fault in zip(counts[0], faults, strict=True):
                if fault is not None:
                    count[fault[pairs.ends].any(axis=0)] = 0
        sums[Sum.COUNT] = counts
        scores = Scores(
            self._measures, pairs, _PRECISION, (n_windows, 1, 1), None, False
        )
        scores.put(sums, Span(0, n_windows), 0, Span(0, 1))
        updates, latency = [], time.perf_counter() - arrived
        for window, (when, fault) in enumerate(zip(times, faults, strict=True)):
            *values, lag = (
                array[window].reshape(self._shape) for array in scores.arrays
            )
            shown = values if self._as_list else values[0]
            updates.append(Update(when, shown, lag, latency, *self._describe(fault)))
        return updates

    def _describe(
        self, fault: np.ndarray | None
    ) -> tuple[tuple[str, ...], tuple[str, ...]]:
        if fault is None:
            return (), ()
        bits = int(np.bitwise_or.reduce(fault))
        flags = tuple(name for name, bit in _FLAGS.items() if bits & bit)
        return flags, tuple(self._names[fault > 0])


def faults_in(faults: np.ndarray) -> np.ndarray | None:
    """Return each channel's fault bits over some samples, or None if there are none."""
    return np.bitwise_or.reduce(faults, axis=1) if faults.any() else None


class SlidingWindows:
    """Makes the update of each window, once, as soon as its last sample is in."""

    def __init__(self, setup: Setup, scorer: Scorer, n_settle: int) -> None:
        self._scorer = scorer
        self._length, self._step = setup.length, setup.step
        # Windows start at multiples of the step, as they do offline.
        self._start = -(-n_settle // setup.step) * setup.step
        self._summed = self._start  # the samples before this are in blocks
        self._block_starts: deque[int] = deque()
        self._sum = SlidingSum()
        self._last_fault = 0

    def note_fault(self, stop: int) -> None:
        """Say that samples before ``stop`` may be faulty."""
        self._last_fault = stop

    def advance(self, recent: Recent, arrived: float) -> list[Update]:
        """Return the updates of the windows that the latest samples complete."""
        edges = self._edges(recent.stop)
        if len(edges) < 2:
            return []
        coefs, _, _ = recent.view(edges[0], edges[-1])
        blocks = self._scorer.blocks(coefs, np.array(edges) - edges[0])
        self._summed = edges[-1]
        n_windows = max(
            (self._summed - self._start - self._length) // self._step + 1, 0
        )
        totals = np.empty((n_windows, *self._scorer.block_shape))
        times: list[float] = []
        faults = []
        for start, stop, block in zip(edges, edges[1:], blocks, strict=False):
            self._block_starts.append(start)
            self._sum.push(block)
            if stop == self._start + self._length:
                while self._block_starts[0] < self._start:
                    self._block_starts.popleft()
                    self._sum.drop()
                self._sum.total(totals[len(times)])
                _, bits, stamps = recent.view(self._start, stop)
                times.append(float(stamps[-1]))
                faults.append(
                    faults_in(bits) if self._last_fault > self._start else None
                )
                self._start += self._step
        if not times:
            return []
        return self._scorer.updates(totals, self._length, times, faults, arrived)

    def _edges(self, available: int) -> list[int]:
        """Return the starts and ends of windows, from the last edge to the newest."""
        first, step = self._summed, self._step
        starts = range(first + -first % step, available + 1, step)
        stops = range(first + (self._length - first) % step, available + 1, step)
        return sorted({*starts, *stops})

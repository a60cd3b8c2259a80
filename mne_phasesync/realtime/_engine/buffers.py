"""Fixed-size stores for a stream that never ends."""

from collections import deque
from functools import partial

import numpy as np


def ring_order(count: int, size: int) -> np.ndarray:
    """Return the filled slots of a ring after ``count`` items, from the oldest."""
    return np.arange(max(count - size, 0), count) % size


class Recent:
    """The latest samples of some arrays, addressed by their count from the start."""

    def __init__(self, n_kept: int, longest_append: int, *arrays: np.ndarray) -> None:
        self.stop = 0
        self._first = 0
        self._n_kept = n_kept
        self._room = n_kept + max(n_kept // 2, longest_append)
        self._arrays = [np.ones((*a.shape[:-1], self._room), a.dtype) for a in arrays]
        # For each array, a function from a start and a stop to those samples.
        self.tracks = [partial(self._view, store) for store in self._arrays]

    def append(self, *arrays: np.ndarray) -> None:
        """Add samples along the last axis. At least ``n_kept`` earlier ones stay."""
        n_new, n_held = arrays[0].shape[-1], self.stop - self._first
        if n_held + n_new > self._room:
            for store in self._arrays:
                # Row by row, so that no copy of the whole is needed.
                for row in store.reshape(-1, self._room):
                    row[: self._n_kept] = row[n_held - self._n_kept : n_held]
            self._first, n_held = self.stop - self._n_kept, self._n_kept
        for store, array in zip(self._arrays, arrays, strict=True):
            store[..., n_held : n_held + n_new] = array
        self.stop += n_new

    @property
    def start(self) -> int:
        """The oldest sample that is held."""
        return self._first

    def _view(self, store: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return some held samples, valid until the next append."""
        return store[..., start - self._first : stop - self._first]


class SlidingSum:
    """The sum of a queue of blocks, at a cost that does not grow with its length.

    Nothing is ever subtracted, so no rounding error outlives its window.
    """

    def __init__(self) -> None:
        self._older: deque[np.ndarray] = deque()  # each is summed with those after it
        self._newer: list[np.ndarray] = []
        self._newer_sum: np.ndarray | float = 0.0

    def push(self, block: np.ndarray) -> None:
        """Add the newest block, which the queue then owns."""
        self._newer.append(block)
        self._newer_sum = self._newer_sum + block

    def drop(self) -> None:
        """Remove the oldest block."""
        if not self._older:
            for k in range(len(self._newer) - 2, -1, -1):
                self._newer[k] += self._newer[k + 1]
            self._older, self._newer, self._newer_sum = deque(self._newer), [], 0.0
        self._older.popleft()

    def total(self, out: np.ndarray) -> None:
        """Write the sum."""
        np.add(self._older[0] if self._older else 0.0, self._newer_sum, out=out)

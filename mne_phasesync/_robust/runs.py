"""Runs of true samples."""

from typing import NamedTuple

import numpy as np


class Runs(NamedTuple):
    """The trial, row and samples of each run in an array (trial, row, sample)."""

    trials: np.ndarray
    rows: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> "Runs":
        """Find them, in order."""
        edges = np.diff(mask.astype(np.int8), prepend=0, append=0)
        trials, rows, starts = np.nonzero(edges == 1)
        return cls(trials, rows, starts, np.nonzero(edges == -1)[2])

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Sum values over each run, counting NaN as zero."""
        running = np.pad(np.nancumsum(values, axis=-1), ((0, 0), (0, 0), (1, 0)))
        row = self.trials, self.rows
        return running[*row, self.stops] - running[*row, self.starts]

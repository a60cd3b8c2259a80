"""The size of a phase shift.

The filter spreads a sudden jump over more time than the frequencies differ by the
threshold, so the jump is read from the phase difference in the locks on both sides.
"""

import numpy as np

from .._utils.flat import count_repeats
from .runs import Runs


def jump_sizes(
    steps: np.ndarray, shifts: Runs, is_locked: np.ndarray, settling: int
) -> np.ndarray:
    """Return each shift's sum of phase steps (trial, row, sample), with its tails.

    The tails end within ``settling`` samples, and half of the way to the next shift.
    A steady difference in frequency, as seen further out in long locks, is no jump.
    """
    row, padding = (shifts.trials, shifts.rows), ((0, 0), (0, 0), (1, 1))
    is_locked = np.pad(is_locked, padding)
    before = ((count_repeats(is_locked) + 1) * is_locked)[*row, shifts.starts]
    reverse = is_locked[..., ::-1]
    after = ((count_repeats(reverse) + 1) * reverse)[..., ::-1][*row, shifts.stops + 1]
    phase = np.pad(np.nancumsum(steps, axis=-1), ((0, 0), (0, 0), (1, 0)))
    running = np.pad(phase.cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))

    def level(edge: np.ndarray, side: int, lock: np.ndarray) -> np.ndarray:
        """Return the mean phase in the outer part of a tail, and its place."""
        far = np.minimum(lock // 2, settling)
        first, last = np.sort([edge + side * (far // 3), edge + side * far], axis=0)
        mean = (running[*row, last + 1] - running[*row, first]) / (last + 1 - first)
        return np.array([mean, (first + last) / 2])

    def drift(edge: np.ndarray, side: int, lock: np.ndarray) -> np.ndarray:
        """Return the phase gained beyond a tail, and in how many samples."""
        near, far = (
            np.minimum(lock, settling),
            np.minimum(lock - settling, 4 * settling),
        )
        far = np.where(lock >= 3 * settling, far, near)
        gained = phase[*row, edge + side * far] - phase[*row, edge + side * near]
        return np.array([side * gained, far - near])

    sides = (shifts.starts, -1, before), (shifts.stops, 1, after)
    gained, distance = level(*sides[1]) - level(*sides[0])
    drifted, n_samples = drift(*sides[0]) + drift(*sides[1])
    return gained - distance * drifted / np.maximum(n_samples, 1)

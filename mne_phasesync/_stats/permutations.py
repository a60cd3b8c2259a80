"""Permutation tests of scores that are independent along their first axis.

The scores are mean differences, and they are compared as t-values, so that noisy
ones do not dominate the maximum. NaN is left out of every mean.
"""

import math
from collections.abc import Callable

import numpy as np

from .._engine import budget
from .._engine.signals import Span, split
from .._engine.workers import Workers
from .tally import Tally

_BATCH = 64

# From rows of signs or labels and some columns' moments, to differences and |t|.
_Statistic = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def compare_groups(
    values: np.ndarray, n_first: int, n_permutations: int, seed: int, workers: Workers
) -> tuple[Tally, float]:
    """Test the first rows against the rest; also count the distinct arrangements."""
    labels = (np.arange(len(values)) < n_first).astype(float)

    def draw(rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.permuted(np.tile(labels, (n, 1)), axis=1)

    tally = _run(values, labels, draw, _welch, n_permutations, seed, workers)
    return tally, count_splits(len(values), n_first)


def compare_paired(
    differences: np.ndarray, n_permutations: int, seed: int, workers: Workers
) -> tuple[Tally, float]:
    """Test differences against zero; also count the distinct arrangements."""
    signs = np.ones(len(differences))

    def draw(rng: np.random.Generator, n: int) -> np.ndarray:
        return rng.choice([-1.0, 1.0], (n, len(signs)))

    tally = _run(differences, signs, draw, _paired, n_permutations, seed, workers)
    return tally, 2.0 ** min(len(signs) - 1, 64)


def count_splits(n_all: int, n_first: int) -> float:
    """Count the ways to form two groups that give distinct two-sided statistics."""
    return min(math.comb(n_all, n_first), 2**64) / (1 + (2 * n_first == n_all))


def _t_value(difference: np.ndarray, variance: np.ndarray) -> np.ndarray:
    # The floor keeps scores that are all equal, to rounding, from giving 0 / 0.
    return np.abs(difference) / np.sqrt(np.maximum(variance, 1e-18))


def _mean_and_error(
    count: np.ndarray, summed: np.ndarray, squared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a mean and its variance, which are NaN for fewer than two terms."""
    count = np.where(count > 1.5, count, np.nan)
    mean = summed / count
    return mean, (squared - summed * mean) / (count * (count - 1))


def _welch(labels: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, first_error = _mean_and_error(*(labels @ moments))
    second, second_error = _mean_and_error(*((1 - labels) @ moments))
    return first - second, _t_value(first - second, first_error + second_error)


def _paired(signs: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count, _, squared = moments.sum(axis=1)
    mean, error = _mean_and_error(count, signs @ moments[1], squared)
    return mean, _t_value(mean, error)


def _run(
    values: np.ndarray,
    actual: np.ndarray,
    draw: Callable[[np.random.Generator, int], np.ndarray],
    statistic: _Statistic,
    n_permutations: int,
    seed: int,
    workers: Workers,
) -> Tally:
    columns = values.reshape(len(values), -1)
    shape = (1, *values.shape[1:])
    tally = Tally(np.empty(shape), np.empty(shape), n_permutations)

    def run(task: Span) -> Tally:
        own = columns[:, slice(*task)].astype(float)
        filled = np.nan_to_num(own)
        moments = np.array([~np.isnan(own), filled, filled**2])
        observed, strengths = statistic(actual[np.newaxis], moments)
        counts = Tally(observed[0], strengths[0], n_permutations)
        rng = np.random.default_rng(seed)  # every task sees the same permutations
        for first, stop in split(0, n_permutations, _BATCH):
            workers.check()
            counts.add(first, *statistic(draw(rng, stop - first), moments))
        return counts

    tasks = split(0, columns.shape[1], budget.TASK // (8 * max(_BATCH, len(values))))
    for task, subset in zip(tasks, workers.map(run, tasks), strict=True):
        index = np.unravel_index(np.arange(*task), shape)
        tally.observed[index], tally.strengths[index] = (
            subset.observed,
            subset.strengths,
        )
        tally.merge(index, 0, subset)
    return tally

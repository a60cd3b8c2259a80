"""Ways to relabel independent units: all of them if they are few, or else a sample."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._compute.engine.signals import Span
from .._compute.engine.source import uniform_runs
from .._results.arrays import warn_if_out_of_reach
from .._utils.resources import check_fits
from .driver import AT_ONCE, Null, NullSize, Rounds

_MANY = 2**64


@dataclass(frozen=True)
class Arrangements:
    """``rows(draws)`` is (draw, unit), and ``actual`` is the observed row."""

    actual: np.ndarray
    rows: Callable[[Span], np.ndarray]
    n_draws: int
    n_distinct: float
    is_exact: bool = False

    @classmethod
    def listed(cls, actual: np.ndarray, every: np.ndarray) -> "Arrangements":
        """Take all rows. The observed one is left out, since a p-value adds it."""
        others = every[(every != actual).any(axis=1)]
        return cls(
            actual, lambda draws: others[slice(*draws)], len(others), len(every), True
        )

    @property
    def null_size(self) -> NullSize:
        """The size of their null."""
        return NullSize(self.n_draws, self.n_distinct, self.is_exact)

    def null(self, rounds: Rounds, at_once: int = AT_ONCE) -> Null:
        """Return the null whose rounds use these rows."""
        return self.null_size.null(rounds, at_once)

    def checked(self) -> "Arrangements":
        """Warn if they are too few for anything to be significant."""
        warn_if_out_of_reach(0.05, self.null_size.smallest_p)
        return self


def uniform_rows(seed: int, draws: Span, n_units: int) -> np.ndarray:
    """Return (draw, unit) in [0, 1), which depend on the seed and the draw alone."""
    size = (draws.stop - draws.start) * n_units
    check_fits(24 * size, "The random draws", ["fewer n_surrogates or n_permutations"])
    return uniform_runs(seed, [draws.start * n_units], size).reshape(-1, n_units)


def random_phases(n_units: int, n_wanted: int, seed: int) -> Arrangements:
    """Give each unit a phasor, at any angle."""

    def rows(draws: Span) -> np.ndarray:
        return np.exp(2j * np.pi * uniform_rows(seed, draws, n_units))

    return Arrangements(np.ones(n_units, complex), rows, n_wanted, math.inf)


def sign_flips(
    n_units: int, n_wanted: int, seed: int, is_symmetric: bool
) -> Arrangements:
    """Give each unit a sign. If ``is_symmetric``, flipping all changes nothing."""
    actual, n_distinct = np.ones(n_units), min(2 ** (n_units - is_symmetric), _MANY)
    if 1 < n_distinct <= n_wanted + 1:
        bits = np.c_[:n_distinct] >> np.arange(n_units) & 1
        return Arrangements.listed(actual, 1.0 - 2 * bits)

    def rows(draws: Span) -> np.ndarray:
        return np.where(uniform_rows(seed, draws, n_units) < 0.5, -1.0, 1.0)

    return Arrangements(actual, rows, n_wanted, n_distinct)


def shuffles(
    labels: np.ndarray, n_wanted: int, seed: int, is_symmetric: bool
) -> Arrangements:
    """Permute the labels 0, 1, ...

    If ``is_symmetric``, two labels that are equally common can swap to no effect.
    """
    sizes = np.bincount(labels).tolist()
    n_alike = Counter(sizes).values() if is_symmetric else []
    n_distinct = math.factorial(len(labels))
    n_distinct //= math.prod(map(math.factorial, [*sizes, *n_alike]))
    if 1 < n_distinct <= n_wanted + 1:
        every = np.array(list(_every_assignment(sizes, len(labels))))
        if is_symmetric:  # keep those whose alike labels first occur in the same order
            firsts = np.array([(every == k).argmax(axis=1) for k in range(len(sizes))])
            own = np.unique(labels, return_index=True)[1]
            kept = np.ones(len(every), bool)
            for a, b in combinations(range(len(sizes)), 2):
                if sizes[a] == sizes[b]:
                    kept &= (firsts[a] < firsts[b]) == (own[a] < own[b])
            every = every[kept]
        return Arrangements.listed(labels, every)

    def rows(draws: Span) -> np.ndarray:
        return labels[uniform_rows(seed, draws, len(labels)).argsort()]

    return Arrangements(labels, rows, n_wanted, min(n_distinct, _MANY))


def _every_assignment(sizes: list[int], n_units: int) -> Iterator[np.ndarray]:
    """Yield each row in which label ``k`` occurs ``sizes[k]`` times."""
    if len(sizes) == 1:
        yield np.zeros(n_units, int)
        return
    for rest in _every_assignment(sizes[:-1], n_units - sizes[-1]):
        for places in combinations(range(n_units), len(rest)):
            row = np.full(n_units, len(sizes) - 1)
            row[list(places)] = rest
            yield row

"""Surrogates, reduced as they come to the sums that p-values and z-scores need."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from .._compute.kernels.resampling import tally
from .._utils.resources import in_pieces

Index = tuple[int | slice | EllipsisType | np.ndarray, ...]  # of a region

# Scores that differ by less than this are ties, which count against significance.
_SLACK = {4: 1e-5, 8: 1e-9}


@dataclass(frozen=True)
class Observed:
    """Scores to be tested, and how they compare with a surrogate's.

    What is compared is ``statistic``, a t or an F, if there is one. Otherwise it is the
    scores, less ``origin`` if the test is two-sided. NaN in either is not tested.
    """

    scores: np.ndarray
    two_sided: bool = False
    origin: float | np.ndarray = 0.0
    statistic: np.ndarray | None = None
    chance: float | np.ndarray | None = None  # if it is known without the surrogates
    cluster_threshold: float = 2.5  # the default, for the statistic or else for z
    ceiling: float = np.inf  # the strength of the clearest effect that there can be
    is_mirrored: bool = False  # a pair's sign depends on the order of its channels

    def strengths(
        self, scores: np.ndarray, statistics: np.ndarray | None, index: Index = (...,)
    ) -> np.ndarray:
        """Return what is larger further from chance, for some region's scores."""
        if statistics is not None:
            return np.abs(statistics) if self.two_sided else statistics
        if not self.two_sided:
            return scores
        origin = self.origin
        return np.abs(
            scores - (origin[index] if isinstance(origin, np.ndarray) else origin)
        )

    def tally(self, n_surrogates: int) -> "Tally":
        """Return an empty tally."""
        strengths = self.strengths(self.scores, self.statistic)
        return Tally(self.scores, strengths, n_surrogates, self.chance)


class Tally:
    """How observed scores stand among surrogate ones.

    ``strengths`` are what is compared: larger is further from chance.
    """

    def __init__(
        self,
        observed: np.ndarray,
        strengths: np.ndarray,
        n_surrogates: int,
        chance: float | np.ndarray | None = None,
    ) -> None:
        self.observed = observed
        self.strengths = strengths
        self.maxima = np.full(n_surrogates, -np.inf)
        self._chance = chance
        self._counts = np.zeros((2, *observed.shape), np.int32)
        self._sums = np.zeros((2, *observed.shape))
        self._n_unchanged = 0.0
        self._targets: np.ndarray | None = None

    def subset(self, index: Index, n_surrogates: int) -> "Tally":
        """Return an empty tally of some scores, for one thread to fill."""
        return Tally(self.observed[index], self.strengths[index], n_surrogates)

    def part(self, index: Index) -> "Tally":
        """Return the tally of some scores as it stands, to be read."""
        part = copy(self)
        part.observed, part.strengths = self.observed[index], self.strengths[index]
        part._counts, part._sums = self._counts[:, *index], self._sums[:, *index]
        if isinstance(self._chance, np.ndarray):
            part._chance = np.broadcast_to(self._chance, self.observed.shape)[index]
        return part

    def merge(self, index: Index, first: int, subset: "Tally") -> None:
        """Add a subset, whose surrogates start at ``first``."""
        self._counts[:, *index] += subset._counts
        self._sums[:, *index] += subset._sums
        maxima = self.maxima[first : first + len(subset.maxima)]
        np.maximum(maxima, subset.maxima, out=maxima)

    def add(
        self,
        first: int,
        scores: np.ndarray,
        strengths: np.ndarray,
        in_maximum: np.ndarray | None = None,
    ) -> None:
        """Count surrogates, which lie along the first axis.

        ``in_maximum`` broadcasts to them, and says which scores the maximum takes.
        """
        if self._targets is None:
            own = self.strengths.ravel()
            self._targets = np.array(
                [self.observed.ravel(), self.less_rounding(own)], float
            )
            self._missing = np.flatnonzero(np.isnan(own))
        n, shape = len(scores), scores.shape
        scores = np.ascontiguousarray(scores).reshape(n, -1)
        strengths = np.ascontiguousarray(strengths, scores.dtype).reshape(n, -1)
        totals = self._counts.reshape(2, -1), self._sums.reshape(2, -1)
        tally[scores.dtype](scores, strengths, self._targets, *totals)
        if in_maximum is not None:
            strengths = np.where(in_maximum, strengths.reshape(shape), np.nan).reshape(
                n, -1
            )
        if self._missing.size:
            strengths = np.delete(strengths, self._missing, axis=1)
        maxima = self.maxima[first : first + n]
        np.fmax(maxima, np.fmax.reduce(strengths, axis=1, initial=-np.inf), out=maxima)

    def add_unchanged(self, share: float) -> None:
        """Count arrangements that leave a pair as observed, but are not drawn.

        Their exact share stands in for draws, whose number would vary too much.
        """
        self._n_unchanged = share * len(self.maxima)

    def pvalues(self) -> np.ndarray:
        """Return ``(k + 1) / (n + 1)``, with no correction."""
        n_own = self._n_unchanged + 1
        return self._each(
            lambda t: np.where(
                t.is_tested, (t.reached + n_own) / (t.n_drawn + n_own), np.nan
            )
        )

    def less_rounding(self, strengths: np.ndarray) -> np.ndarray:
        """Return what a surrogate must reach to tie with these."""
        return strengths - _SLACK[self.observed.itemsize] * np.abs(strengths)

    def plus_rounding(self, maxima: np.ndarray) -> np.ndarray:
        """Return what a strength must exceed to beat each of these, not tie with it."""
        return maxima / (1 - _SLACK[self.observed.itemsize] * np.sign(maxima))

    def chance(self) -> np.ndarray:
        """Return the known chance level, or else the surrogates' mean."""
        return self._each(self._level)

    def spread(self) -> np.ndarray:
        """Return the surrogates' standard deviation about that level."""
        return self._each(self._spread)

    def into_zscores_and_chance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance from that level in standard deviations, and the level.

        They take the place of the sums, so nothing can be read afterwards.
        """

        def zscores(t: _Totals) -> np.ndarray:
            distances = t.observed - self._level(t)
            return self._in_deviations(t, distances, self._spread(t), np.nan)

        # In this order, since the level does not need the squares.
        maps = (
            self._each(zscores, self._sums[1]),
            self._each(self._level, self._sums[0]),
        )
        del self._counts, self._sums
        return maps

    def standardisation(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the centre and the factor that turn any score into a z-score.

        The observed scores count among the surrogates here. Otherwise theirs alone
        would not pull the mean towards them, and would stand out too often.
        """
        n_own = 1 + self._n_unchanged

        def centres(t: _Totals) -> np.ndarray:
            return np.where(t.is_tested, self._level(t, n_own), np.nan)

        def factors(t: _Totals) -> np.ndarray:
            squares = t.squares_about(self._level(t, n_own), n_own)
            return self._in_deviations(
                t, 1.0, np.sqrt(squares / (t.n_drawn + n_own)), 0.0
            )

        return self._each(centres), self._each(factors)

    def _each(
        self, function: Callable[["_Totals"], np.ndarray], out: np.ndarray | None = None
    ) -> np.ndarray:
        known = np.asarray(np.nan if self._chance is None else self._chance, float)
        arrays = self.observed, self.strengths, known, *self._counts, *self._sums
        with np.errstate(invalid="ignore", divide="ignore"):
            return in_pieces(lambda *some: function(_Totals(*some)), *arrays, out=out)

    def _level(self, t: "_Totals", n_own: float = 0.0) -> np.ndarray:
        if self._chance is not None:
            return np.where(np.isnan(t.observed), np.nan, t.known_chance)
        return t.observed + t.summed / (t.n_drawn + n_own)

    def _spread(self, t: "_Totals") -> np.ndarray:
        n_lost = int(self._chance is None)
        return np.sqrt(t.squares_about(self._level(t), 0.0) / (t.n_drawn - n_lost))

    def _in_deviations(
        self,
        t: "_Totals",
        distances: float | np.ndarray,
        spread: np.ndarray,
        otherwise: float,
    ) -> np.ndarray:
        # Surrogates that only repeat the observed score say nothing.
        floor = _SLACK[self.observed.itemsize] * np.abs(t.observed)
        return np.where((spread > floor) & t.is_tested, distances / spread, otherwise)


class _Totals(NamedTuple):
    """A piece of a tally. The sums are of the differences from the observed scores."""

    observed: np.ndarray
    strengths: np.ndarray
    known_chance: np.ndarray
    n_drawn: np.ndarray
    reached: np.ndarray
    summed: np.ndarray
    squared: np.ndarray

    @property
    def is_tested(self) -> np.ndarray:
        return ~np.isnan(self.strengths)

    def squares_about(self, centre: np.ndarray, n_own: float) -> np.ndarray:
        """Sum the squared distances from a centre, the observed one ``n_own`` times."""
        offset = self.observed - centre
        more = offset * (2 * self.summed + (self.n_drawn + n_own) * offset)
        return np.maximum(self.squared + more, 0)

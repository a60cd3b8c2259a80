"""Surrogates, reduced as they come to the sums that p-values and z-scores need."""

from collections.abc import Callable
from dataclasses import dataclass
from types import EllipsisType

import numpy as np

from .._kernels.tally import tally

Index = tuple[int | slice | EllipsisType, ...]  # of a region, which must give a view

# Scores that differ by less than this are ties, which count against significance.
_SLACK = {4: 1e-5, 8: 1e-9}
_SCORES_AT_ONCE = 16_384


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
        self._totals = np.zeros((4, *observed.shape))
        self._n_unchanged = 0.0
        self._targets: np.ndarray | None = None

    def subset(self, index: Index, n_surrogates: int) -> "Tally":
        """Return an empty tally of some scores, for one thread to fill."""
        return Tally(self.observed[index], self.strengths[index], n_surrogates)

    def merge(self, index: Index, first: int, subset: "Tally") -> None:
        """Add a subset, whose surrogates start at ``first``."""
        for total, more in zip(self._totals, subset._totals, strict=True):
            total[index] += more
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
        tally[scores.dtype](
            scores, strengths, self._targets, self._totals.reshape(4, -1)
        )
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
        count, reached = self._totals[:2]
        pvalues = reached + (self._n_unchanged + 1)
        pvalues /= count + (self._n_unchanged + 1)
        pvalues[np.isnan(self.strengths)] = np.nan
        return pvalues

    def less_rounding(self, strengths: np.ndarray) -> np.ndarray:
        """Return what a surrogate must reach to tie with these."""
        return strengths - _SLACK[self.observed.itemsize] * np.abs(strengths)

    def plus_rounding(self, maxima: np.ndarray) -> np.ndarray:
        """Return what a strength must exceed to beat each of these, not tie with it."""
        return maxima / (1 - _SLACK[self.observed.itemsize] * np.sign(maxima))

    def chance(self) -> np.ndarray:
        """Return the known chance level, or else the surrogates' mean."""
        if self._chance is not None:
            return np.where(np.isnan(self.observed), np.nan, self._chance).astype(float)
        with np.errstate(invalid="ignore"):
            return self.observed + self._totals[2] / self._totals[0]

    def spread(self) -> np.ndarray:
        """Return the surrogates' standard deviation about that level."""
        n_lost = int(self._chance is None)
        return self._deviation(self.chance(), lambda count: count - n_lost, 0.0)

    def zscores(self) -> np.ndarray:
        """Return the distance from that level, in standard deviations."""
        distances = self.observed - self.chance()
        return self._in_deviations(distances, self.spread(), np.nan)

    def standardisation(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the centre and the factor that turn any score into a z-score.

        The observed scores count among the surrogates here. Otherwise theirs alone
        would not pull the mean towards them, and would stand out too often.
        """
        n_own, (count, _, summed, _) = 1 + self._n_unchanged, self._totals
        centre = self.chance()
        if self._chance is None:
            centre = self.observed + summed / (count + n_own)
        spread = self._deviation(centre, lambda count: count + n_own, n_own)
        centre[np.isnan(self.strengths)] = np.nan
        return centre, self._in_deviations(1.0, spread, 0.0)

    def _in_deviations(
        self, distances: float | np.ndarray, spread: np.ndarray, otherwise: float
    ) -> np.ndarray:
        # Surrogates that only repeat the observed score say nothing.
        floor = _SLACK[self.observed.itemsize] * np.abs(self.observed)
        is_valid = (spread > floor) & ~np.isnan(self.strengths)
        out = np.full(spread.shape, otherwise)
        return np.divide(distances, spread, out=out, where=is_valid)

    def _deviation(
        self,
        centre: np.ndarray,
        divisor: Callable[[np.ndarray], np.ndarray],
        n_own: float,
    ) -> np.ndarray:
        """Return the spread about a centre, with the observed ``n_own`` times in it."""
        offsets, totals = (self.observed - centre).ravel(), self._totals.reshape(4, -1)
        with np.errstate(invalid="ignore", divide="ignore"):
            for start in range(0, len(offsets), _SCORES_AT_ONCE):
                some = slice(start, start + _SCORES_AT_ONCE)
                offset, (count, _, summed, squared) = offsets[some], totals[:, some]
                squares = squared + offset * (2 * summed + (count + n_own) * offset)
                offsets[some] = np.sqrt(np.maximum(squares, 0) / divisor(count))
        return offsets.reshape(self.observed.shape)

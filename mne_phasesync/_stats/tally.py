"""Surrogates, reduced as they come, and the p-values that follow."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control

from .._kernels.tally import tally

# Scores that differ by less than this are ties, which count against significance.
_SLACK = {4: 1e-5, 8: 1e-9}
_SCORES_AT_ONCE = 16_384


class Tally:
    """How observed scores stand among surrogate ones.

    ``strengths`` are what is compared: larger is further from chance.
    """

    def __init__(
        self, observed: np.ndarray, strengths: np.ndarray, n_surrogates: int
    ) -> None:
        self.observed = observed
        self.strengths = strengths
        self.maxima = np.full(n_surrogates, -np.inf)
        self._totals = np.zeros((4, *observed.shape))
        self._n_unchanged = 0.0
        self._targets: np.ndarray | None = None

    def subset(self, index: Any, n_surrogates: int) -> "Tally":
        """Return an empty tally of some scores, for one thread to fill."""
        return Tally(self.observed[index], self.strengths[index], n_surrogates)

    def merge(self, index: Any, first: int, subset: "Tally") -> None:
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
            self._targets = np.array([self.observed.ravel(), self._needed(own)], float)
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

    def add_unchanged(self, share: float, share_of_maxima: float) -> None:
        """Count arrangements that leave a pair, or all, as observed, but are not drawn.

        Their exact shares stand in for draws, whose number would vary too much.
        """
        self._n_unchanged = share * len(self.maxima)
        if count := int(share_of_maxima * len(self.maxima)):
            self.maxima[:count] = np.fmax.reduce(self.strengths, None, initial=-np.inf)

    def pvalues(self, correction: str | None) -> np.ndarray:
        """Return ``(k + 1) / (n + 1)``, corrected over all scores that are not NaN."""
        maxima, n = np.sort(self.maxima), len(self.maxima)

        def formula(_: Any, strengths: np.ndarray, totals: np.ndarray) -> np.ndarray:
            count, reached = totals[:2] + self._n_unchanged
            p = np.where(np.isnan(strengths), np.nan, (reached + 1) / (count + 1))
            if correction != "max":
                return p
            below = maxima.searchsorted(self._needed(strengths))
            return np.maximum(p, (n - below + 1) / (n + 1))

        pvalues = self._in_cache(formula)
        if correction == "fdr" and (valid := ~np.isnan(pvalues)).any():
            pvalues[valid] = false_discovery_control(pvalues[valid])
        return pvalues

    def levels(self) -> np.ndarray:
        """Return what a strength must exceed to beat each maximum, not tie with it."""
        return self.maxima / (1 - _SLACK[self.observed.itemsize] * np.sign(self.maxima))

    def chance(self) -> np.ndarray:
        """Return the surrogates' mean."""
        return self._in_cache(lambda scores, _, totals: scores + totals[2] / totals[0])

    def zscores(self) -> np.ndarray:
        """Return the distance from that mean, in standard deviations."""
        return self._in_cache(_zscores)

    def _needed(self, strengths: np.ndarray) -> np.ndarray:
        return strengths - _SLACK[self.observed.itemsize] * np.abs(strengths)

    def _in_cache(self, formula: Callable[..., np.ndarray]) -> np.ndarray:
        """Apply a formula of scores, strengths and totals, within the cache."""
        arrays = (
            self.observed.ravel(),
            self.strengths.ravel(),
            self._totals.reshape(4, -1),
        )
        result = np.empty(self.observed.size)
        with np.errstate(invalid="ignore", divide="ignore"):
            for start in range(0, len(result), _SCORES_AT_ONCE):
                some = np.s_[..., start : start + _SCORES_AT_ONCE]
                result[some] = formula(*(array[some] for array in arrays))
        return result.reshape(self.observed.shape)


def _zscores(
    scores: np.ndarray, strengths: np.ndarray, totals: np.ndarray
) -> np.ndarray:
    count, _, summed, squared = totals
    mean = summed / count
    spread = np.sqrt(np.maximum(squared - summed * mean, 0) / (count - 1))
    # Surrogates that only repeat the observed score say nothing.
    floor = _SLACK[scores.itemsize] * np.abs(scores)
    return np.where((spread > floor) & ~np.isnan(strengths), -mean / spread, np.nan)

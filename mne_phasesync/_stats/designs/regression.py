"""The test of a design's term, by flipping the signs of subjects' residuals."""

from functools import lru_cache

import numpy as np

from ..._compute.kernels import lanes
from ..._compute.kernels.resampling import flipped_regression
from ..._planning.request import Request
from ..arrangements import sign_flips
from .design import Design
from .least_squares import LeastSquares, checked_fit
from .permutations import Fit, Fitter, Model

_MOST_KEPT = 4096  # fits, each of another set of missing cells

# Some columns that lack the same cells, and the fit to the others.
_Subset = tuple[np.ndarray, LeastSquares]


def _floor(values: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return each column's sum of squares that is only rounding error."""
    own, left = (np.einsum("sc,sc->c", each, each) for each in (values, residuals))
    return 1e-24 * own + 1e-14 * left + 1e-300


def _filled_up(count: int) -> int:
    return count + -count % max(2 * lanes(np.dtype(float)), 4)


class _FlippedFit:
    """Fits values (cell, column), once each subject's residuals have their sign."""

    def __init__(
        self,
        whole: LeastSquares,
        subsets: list[_Subset],
        columns: np.ndarray,
        by_jackknife: bool = False,
    ) -> None:
        self._whole, (n_cells, n_columns) = whole, columns.shape
        n_sets = len(whole.entries) + 1
        self._n_terms = max(
            (fit.operators.shape[2] for _, fit in subsets), default=whole.n_effects
        )
        shape = len(subsets) + 1, n_cells, _filled_up(n_sets * self._n_terms)
        self._operators, self._choices = (
            np.zeros(shape),
            np.full(n_columns, len(subsets)),
        )
        self._residuals = np.zeros((n_columns, n_cells))
        known = np.full((n_sets + 2, n_columns), np.nan)
        for number, (own, fit) in enumerate(subsets):
            values, nuisance = columns[fit.present][:, own], fit.basis[: -fit.n_effects]
            residuals = fit.centred(values)
            residuals -= nuisance.T @ (nuisance @ residuals)
            residuals = fit.jackknifed(residuals) if by_jackknife else residuals
            cells = np.arange(n_cells)[fit.present]
            self._residuals[np.ix_(own, cells)], self._choices[own] = (
                residuals.T,
                number,
            )
            sets = self._operators[number, :, : n_sets * self._n_terms]
            width = fit.operators.shape[2]
            sets.reshape(n_cells, n_sets, -1)[cells, :, -width:] = fit.operators
            known[:2, own] = np.c_[[fit.dof, fit.scale]]
            known[2:, own] = np.vstack(
                [_floor(values, residuals), fit.constants(residuals)]
            )
        self._dof, self._scales, self._floor, *_ = known
        self._constants = known[3:, np.newaxis]

    def __call__(self, signs: np.ndarray) -> Fit:
        """Fit each of the flips (flip, subject)."""
        whole, shape = self._whole, (len(signs), len(self._choices))
        padded = np.zeros((signs.shape[1], _filled_up(len(signs))))
        padded[:, : len(signs)] = signs.T
        parts, sums = (
            np.empty((n, *shape)) for n in (whole.n_effects, len(whole.entries))
        )
        operators = self._operators, self._n_terms, self._choices
        flipped_regression[float](
            padded, whole.subjects, *operators, self._residuals, parts, sums
        )
        sums += self._constants
        if len(sums) > 1:
            f_values = self._wald(parts, sums) / len(parts)
            return Fit(f_values, f_values, self._dof[np.newaxis])
        errors = np.maximum(sums[0], self._floor, out=sums[0])
        if len(parts) > 1:
            f_values = np.einsum("a...,a...->...", parts, parts) / errors
            return Fit(f_values, f_values, self._dof[np.newaxis])
        t_values = parts[0] / np.sqrt(errors, out=errors)
        return Fit(parts[0] / self._scales, t_values, self._dof[np.newaxis])

    def _wald(self, parts: np.ndarray, sums: np.ndarray) -> np.ndarray:
        """Eliminate one effect at a time, which is quicker than many small solves."""
        entries = (both for (both,) in self._whole.entries)
        covariance = dict(zip(entries, sums, strict=True))
        total, q = np.zeros(parts.shape[1:]), len(parts)
        floors = [1e-12 * covariance[a, a] + self._floor for a in range(q)]
        for a in range(q):
            variance = np.maximum(covariance[a, a], floors[a])
            total += parts[a] ** 2 / variance
            for b in range(a + 1, q):
                slope = covariance[a, b] / variance
                parts[b] -= slope * parts[a]
                for c in range(b, q):
                    covariance[b, c] -= slope * covariance[a, c]
        return total


class Regression(Model):
    """Tests a design's term beside its other terms.

    The other terms' residuals keep their places, and so their spread and their
    correlation within a subject, and each subject's change their signs together. So do
    those of the subjects that share a number in ``runs``.

    Between subjects, an F is Wald's. Within them it divides by the errors' summed
    variances, and so is the usual F of a balanced design.
    """

    def __init__(
        self,
        design: Design,
        request: Request,
        tail: int = 0,
        runs: np.ndarray | None = None,
    ) -> None:
        self._design, self.whole = design, checked_fit(design)
        self.n_effects, self.dof, self.tail = self.whole.n_effects, self.whole.dof, tail
        if tail and self.n_effects > 1:
            raise ValueError(
                f"The F of {design.words} has no direction, so it takes no tail. "
                "Choose two levels to compare."
            )
        self._runs = np.arange(design.n_subjects) if runs is None else runs
        self.arrangements = sign_flips(
            int(self._runs.max()) + 1, request.n_permutations, request.seed, not tail
        )
        self._without = lru_cache(_MOST_KEPT)(
            lambda gaps: LeastSquares(design, ~np.frombuffer(gaps, bool))
        )

    def _subsets(self, columns: np.ndarray) -> list[_Subset]:
        """Return those that can be tested."""
        if not (is_missing := np.isnan(columns)).any():
            return [(np.arange(columns.shape[1]), self.whole)]
        places: dict[bytes, list[int]] = {}
        for k, gaps in enumerate(np.ascontiguousarray(is_missing.T)):
            places.setdefault(gaps.tobytes(), []).append(k)
        every = ((np.array(own), self._without(gaps)) for gaps, own in places.items())
        return [(own, fit) for own, fit in every if fit.is_determined and fit.dof > 0]

    def fitter(self, columns: np.ndarray) -> Fitter:
        """Prepare for values (cell, column)."""
        prepared = self.whole, self._subsets(columns), columns
        observed = flipped = _FlippedFit(*prepared)
        if (
            self._design.has_own_slopes
        ):  # a few subjects then pull the fit to themselves
            flipped = _FlippedFit(*prepared, by_jackknife=True)
        return lambda signs: (flipped if (signs < 0).any() else observed)(
            signs[:, self._runs]
        )

    def skewness_of_estimate(self, values: np.ndarray) -> float:
        """Return that of a term between subjects."""
        return self.whole.skewness(values)

    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        """Return partial eta squared, a partial correlation, or Cohen's d."""
        sizes = np.full(fit.statistics.shape, np.nan)
        for own, each in self._subsets(columns):
            values = columns[each.present][:, own]
            parts, error = each.split(each.centred(values))
            explained = (parts**2).sum(axis=0)
            error = np.maximum(error, _floor(values, parts))
            if self.n_effects > 1:
                sizes[0, own] = explained / (explained + error)
            elif self._design.is_slope:
                sizes[0, own] = parts[0] / np.sqrt(explained + error)
            else:
                spread = np.sqrt(error / each.dof) / each.contrast_size
                sizes[0, own] = fit.estimates[0, own] / spread
        return sizes

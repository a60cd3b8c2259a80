"""Least squares with errors that allow for each subject's own spread, and its test."""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..._compute.kernels.resampling import UNITS_AT_ONCE, flipped_regression
from ..._planning.request import Request
from ..._results.labelled import mean_of_present, means_by
from ..._utils.messages import listing
from ..arrangements import sign_flips
from .design import Design
from .permutations import Fit, Fitter, Model, common_skewness, some_columns

_RANK = 1e-7  # what is left of a unit column that depends on the others


class Projection(NamedTuple):
    """What a design's effect explains of each column."""

    parts: np.ndarray  # (column of the effect, ...), on an orthonormal basis
    variance: np.ndarray  # of the effect's error
    pvalues: np.ndarray

    @property
    def size(self) -> np.ndarray:
        """The length of the parts, with their sign if there is one."""
        parts = self.parts
        return parts[0] if len(parts) == 1 else np.linalg.norm(parts, axis=0)


class LeastSquares:
    """A design's fit to the cells that are present.

    Within subjects, each loses their own mean. Between them, all count equally.
    """

    def __init__(self, design: Design, present: np.ndarray | slice = np.s_[:]) -> None:
        self._design, self.subjects = design, design.subjects[present]
        self._counts = np.bincount(self.subjects, minlength=design.n_subjects)
        order = self.subjects.argsort(kind="stable")
        self._places = (
            order.argsort() - (self._counts.cumsum() - self._counts)[self.subjects]
        )
        columns = np.c_[design.nuisance, design.effects]
        norms = np.linalg.norm(columns, axis=0)
        basis, sizes = _basis(self.centred(columns[present]) / (norms + (norms == 0)))
        self.n_effects = q = design.effects.shape[1]
        self.basis, self.is_determined = basis[sizes > 0], bool(sizes[-q:].all())
        self.scale = sizes[-1] * norms[-1]  # from the last part to its coefficient
        contrasts = self.by_subject(self.centred(design.contrasts[present]))
        self._contrasts, lengths, _ = np.linalg.svd(contrasts, full_matrices=False)
        self._contrasts *= (is_used := lengths > _RANK * lengths.max())[:, np.newaxis]
        self.contrast_size = np.sqrt((lengths**2).sum() / max(is_used.sum(), 1))
        self.dof = int(is_used.sum()) - int(
            np.count_nonzero(sizes[design.shares_error])
        )

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Return (cell, column) as it is fitted."""
        counts = self._counts[self.subjects, np.newaxis]
        if not self._design.is_within:
            return values / np.sqrt(counts)
        return values - self.by_subject(values).sum(axis=1)[self.subjects] / counts

    def by_subject(self, values: np.ndarray) -> np.ndarray:
        """Return (subject, their cell, column), filled up with zeros."""
        shape = len(self._counts), self._counts.max(initial=1), values.shape[1]
        padded = np.zeros(shape)
        padded[self.subjects, self._places] = values
        return padded

    def split(self, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the effect's parts, and the sum of squares of its error."""
        parts = self.basis @ centred
        errors = self._contrasts.mT @ self.by_subject(centred - self.basis.T @ parts)
        return parts[-self.n_effects :], (errors**2).sum(axis=(0, 1))

    def project(self, values: np.ndarray) -> Projection:
        """Fit (cell, ...) by the usual F test. A missing value counts as the mean."""
        flat, cells = values.reshape(len(values), -1), np.arange(len(values))
        if np.isnan(flat).any():
            own = means_by(self.subjects, cells, len(self._counts), flat)[self.subjects]
            own = np.where(np.isnan(own), mean_of_present(flat, 0), own)
            flat = np.where(np.isnan(flat), own, flat)
        parts, error = self.split(self.centred(flat))
        parts = parts.reshape(-1, *values.shape[1:])
        variance = error.reshape(values.shape[1:]) / self.dof
        f_values = (parts**2).mean(axis=0) / (variance + 1e-20)
        return Projection(parts, variance, stats.f.sf(f_values, len(parts), self.dof))

    def across_effect(self, projection: Projection) -> np.ndarray:
        """Return the fitted change from one end of the effect to the other."""
        effects, q = self._design.effects, self.n_effects
        triangle = self.basis[-q:] @ self.centred(effects)
        slopes = np.tensordot(np.linalg.inv(triangle), projection.parts, 1)
        if q == 1:
            return slopes[0] * (np.ptp(effects) or 1.0)
        return np.ptp(np.tensordot(effects, slopes, 1), axis=0)

    @cached_property
    def sandwich(self) -> tuple[np.ndarray, np.ndarray]:
        """What gives each subject's share of the effect's error.

        That is ``weights`` (cell, effect) times their values, less ``fitted`` (subject,
        effect, column) times the parts. The correction for leverage is Bell and
        McCaffrey's (2002) CR2, which for one cell a subject is HC2.
        """
        basis = self.by_subject(self.basis.T)
        left, axes = np.linalg.eigh(np.eye(basis.shape[1]) - basis @ basis.mT)
        inflation = axes / np.sqrt(np.maximum(left, _RANK))[:, np.newaxis] @ axes.mT
        weights = inflation @ basis[..., -self.n_effects :]
        return weights[self.subjects, self._places], weights.mT @ basis


class _FlippedFit:
    """Fits the columns that have the same cells, after each subject's sign is set."""

    def __init__(self, fit: LeastSquares, values: np.ndarray, is_pooled: bool) -> None:
        self.fit, self._is_pooled, q = fit, is_pooled, fit.n_effects
        centred, nuisance = fit.centred(values), fit.basis[:-q]
        self.residuals = centred - nuisance.T @ (nuisance @ centred)
        squares = 1e-24 * values**2 + 1e-14 * self.residuals**2
        self.floor = squares.sum(axis=0) + 1e-300  # a variance that is rounding error
        weights, fitted = fit.sandwich
        is_used = np.abs(fitted).max(axis=(0, 1)) > 1e-12
        is_used[-q:] = True
        basis, fitted = fit.basis[is_used], fitted[..., is_used]
        shares = fit.by_subject(weights).mT @ fit.by_subject(self.residuals)
        # A sum of products of two effects' errors is a constant, plus the parts times
        # other linear functions of the flipped residuals.
        self._entries = list(combinations_with_replacement(range(q), 2))
        if is_pooled:
            self._entries = [(a, a) for a in range(q)]
        constants, operators = [], []
        for a, b in self._entries:
            own = fitted[fit.subjects]
            mixed = weights[:, [a]] * own[:, b] + weights[:, [b]] * own[:, a]
            operators.append(basis.T @ (fitted[:, a].T @ fitted[:, b]) - mixed)
            constants.append((shares[:, a] * shares[:, b]).sum(axis=0))
        if is_pooled:
            constants, operators = [sum(constants)], [sum(operators)]
        self._constants = np.array(constants)
        self._operators = np.stack([basis.T, *operators], axis=1)
        self._columns = np.ascontiguousarray(self.residuals.T)

    def __call__(self, signs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates and the statistics, for signs (subject, flip)."""
        q, shape = self.fit.n_effects, (signs.shape[1], len(self._columns))
        parts, sums = np.empty((q, *shape)), np.empty((len(self._constants), *shape))
        flipped_regression[float](
            signs, self.fit.subjects, self._operators, self._columns, parts, sums
        )
        sums += self._constants[:, np.newaxis]
        if q == 1:
            errors = np.sqrt(np.maximum(sums[0], self.floor))
            return parts[0] / self.fit.scale, parts[0] / errors
        if self._is_pooled:
            f_values = np.einsum("a...,a...->...", parts, parts)
            f_values /= np.maximum(sums[0], self.floor)
        else:
            f_values = (
                self._wald(parts, dict(zip(self._entries, sums, strict=True))) / q
            )
        return f_values, f_values

    def _wald(
        self, parts: np.ndarray, covariance: dict[tuple[int, int], np.ndarray]
    ) -> np.ndarray:
        """Eliminate one effect at a time, which is quicker than many small solves."""
        total, q = np.zeros(parts.shape[1:]), len(parts)
        floors = [1e-12 * covariance[a, a] + self.floor for a in range(q)]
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
        self._design, self.whole = design, _checked_fit(design)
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

    def _subsets(self, columns: np.ndarray) -> list[tuple[np.ndarray, _FlippedFit]]:
        """Return each testable set of columns that lack the same cells."""
        present, design = ~np.isnan(columns), self._design
        patterns, places = present.T[:1], np.zeros(columns.shape[1], int)
        if not present.all():
            patterns, places = np.unique(present.T, axis=0, return_inverse=True)
        subsets = []
        for number, cells in enumerate(patterns):
            own = np.flatnonzero(places == number)
            fit = self.whole if cells.all() else LeastSquares(design, cells)
            if fit.is_determined and fit.dof > 0:
                values = columns[:, own][cells]
                subsets.append((own, _FlippedFit(fit, values, design.is_within)))
        return subsets

    def fitter(self, columns: np.ndarray) -> Fitter:
        """Prepare for values (cell, column)."""
        subsets, dof = self._subsets(columns), np.full((1, columns.shape[1]), np.nan)
        for own, each in subsets:
            dof[0, own] = each.fit.dof

        def fit(signs: np.ndarray) -> Fit:
            spare = -len(self._runs) % UNITS_AT_ONCE
            padded = np.pad(signs.T[self._runs], ((0, spare), (0, 0)))
            if len(subsets) == 1 and len(subsets[0][0]) == dof.size:
                return Fit(*subsets[0][1](padded), dof)
            out = np.full((2, len(signs), dof.size), np.nan)
            for own, each in subsets:
                out[:, :, own] = each(padded)
            return Fit(out[0], out[1], dof)

        return fit

    def skewness_of_estimate(self, values: np.ndarray) -> float:
        """Return it for a term between subjects, in the direction where it is largest.

        It is none if the scores are symmetric, or the groups are equal in size and
        spread. The scores' own skewness is judged over all of them and all subjects.
        """
        design, fit, columns = self._design, self.whole, some_columns(values)
        columns = columns[:, ~np.isnan(columns).all(axis=0)]
        if design.is_within or not design.term or not columns.size:
            return 0.0
        is_missing, own = np.isnan(columns), fit.centred(design.contrasts)
        centred = fit.centred(
            np.where(is_missing, mean_of_present(columns, 0), columns)
        )
        residuals = centred - fit.basis.T @ (fit.basis @ centred)
        residuals, basis = (
            fit.by_subject(own * x).sum(axis=1) for x in (residuals, fit.basis.T)
        )
        residuals /= np.sqrt(np.maximum(1 - (basis**2).sum(axis=1), _RANK))[:, None]
        residuals /= np.maximum(residuals.std(axis=0), 1e-300)
        groups = design.groups
        variances = np.bincount(groups, (residuals**2).mean(axis=1)) / np.bincount(
            groups
        )
        spreads = np.sqrt(variances[groups, np.newaxis]) + _RANK
        shares = np.linalg.qr(basis[:, -self.n_effects :] * spreads).Q
        lengths = np.linalg.norm(shares, axis=1, keepdims=True) + 1e-300
        moments = np.einsum("sa,sb,sc->abc", shares, shares, shares)
        cubes = np.einsum("abc,sa,sb,sc->s", moments, *[shares / lengths] * 3)
        return abs(common_skewness(residuals / spreads)) * float(np.abs(cubes).max())

    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        """Return partial eta squared, a partial correlation, or Cohen's d."""
        sizes = np.full(fit.statistics.shape, np.nan)
        for own, each in self._subsets(columns):
            parts, error = each.fit.split(each.residuals)
            explained, error = (parts**2).sum(axis=0), np.maximum(error, each.floor)
            if self.n_effects > 1:
                sizes[0, own] = explained / (explained + error)
            elif self._design.is_slope:
                sizes[0, own] = parts[0] / np.sqrt(explained + error)
            else:
                spread = np.sqrt(error / each.fit.dof) / each.fit.contrast_size
                sizes[0, own] = fit.estimates[0, own] / spread
        return sizes


def _checked_fit(design: Design) -> LeastSquares:
    """Return the fit of all cells, or say why the term cannot be tested."""
    too_few = ValueError(
        f"{design.n_subjects} subjects or trials are too few for this model. Use fewer "
        "covariates or groups. A column that is not numeric has a term for each of its "
        "values."
    )
    if design.n_subjects < 2 or not design.effects.size:
        raise too_few
    columns, fit = np.c_[design.nuisance, design.effects], LeastSquares(design)
    if fit.dof < 1 or columns.shape[1] >= len(columns):
        raise too_few
    norms = np.linalg.norm(columns, axis=0)
    if not (fit.is_determined and _basis(columns / (norms + (norms == 0)))[1].all()):
        names = list(map(design.formula.label, design.formula.terms))
        raise ValueError(
            f"The terms ({listing(names)}) cannot be told apart. Leave one out. An "
            "interaction needs results in every combination of its levels."
        )
    return fit


def _basis(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormalise a design's columns in turn, as (column, unit).

    Also return what was left of each. Both are zero for one that depends on the
    earlier.
    """
    basis, sizes = design.T.copy(), np.zeros(design.shape[1])
    for k, own in enumerate(basis):
        size = np.linalg.norm(own)
        sizes[k] = size if size > _RANK else 0
        own /= sizes[k] or np.inf
        basis[k + 1 :] -= np.outer(basis[k + 1 :] @ own, own)
    return basis, sizes

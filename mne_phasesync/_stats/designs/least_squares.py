"""A design's least squares, with errors that allow for each subject's own spread."""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..._results.labelled import mean_of_present, means_by
from ..._utils.messages import listing
from .design import Design
from .permutations import common_skewness, some_columns

_RANK = 1e-7  # what is left of a unit column that depends on the others
_SPREAD_RATIOS = 1.15, 1.45  # of groups, between which skewness comes to count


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
        self._design, self.present = design, present
        self.subjects = design.subjects[present]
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
        contrasts = self._by_subject(self.centred(design.contrasts[present]))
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
        return values - self._by_subject(values).sum(axis=1)[self.subjects] / counts

    def _by_subject(self, values: np.ndarray) -> np.ndarray:
        """Return (subject, their cell, column), filled up with zeros."""
        shape = len(self._counts), self._counts.max(initial=1), values.shape[1]
        padded = np.zeros(shape)
        padded[self.subjects, self._places] = values
        return padded

    def split(self, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the effect's parts, and the sum of squares of its error."""
        parts = self.basis @ centred
        errors = self._contrasts.mT @ self._by_subject(centred - self.basis.T @ parts)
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
    def entries(self) -> list[list[tuple[int, int]]]:
        """The entries of the effect's covariance that go into each sum of errors."""
        q = self.n_effects
        if self._design.is_within:
            return [[(a, a) for a in range(q)]]
        return [[both] for both in combinations_with_replacement(range(q), 2)]

    @cached_property
    def _sandwich(self) -> tuple[np.ndarray, np.ndarray]:
        """What gives each subject's share of the effect's error.

        That is ``weights`` (subject, their cell, effect) times their values, less
        ``fitted`` (subject, effect, column) times the parts. The correction for
        leverage is Bell and McCaffrey's (2002) CR2, which for one cell each is HC2.
        """
        basis = self._by_subject(self.basis.T)
        weights = _inflation(basis, 0.5) @ basis[..., -self.n_effects :]
        return weights, weights.mT @ basis

    @cached_property
    def operators(self) -> np.ndarray:
        """(cell, set, column), which turn values into their parts, and other sets.

        Each sum of the errors is its constant plus the parts' dot product with its set.
        """
        weights, fitted = self._sandwich
        is_used = np.abs(fitted).max(axis=(0, 1)) > 1e-12
        is_used[-self.n_effects :] = True
        basis, fitted = self.basis[is_used].T, fitted[..., is_used]
        weights, own = weights[self.subjects, self._places], fitted[self.subjects]

        def operator(a: int, b: int) -> np.ndarray:
            mixed = weights[:, [a]] * own[:, b] + weights[:, [b]] * own[:, a]
            return basis @ (fitted[:, a].T @ fitted[:, b]) - mixed

        sets = (sum(operator(*both) for both in each) for each in self.entries)
        return np.stack([basis, *sets], axis=1)

    def jackknifed(self, residuals: np.ndarray) -> np.ndarray:
        """Return the other terms' residuals, each from the fit without its subject."""
        inflation = _inflation(self._by_subject(self.basis[: -self.n_effects].T), 1)
        return (inflation @ self._by_subject(residuals))[self.subjects, self._places]

    def constants(self, values: np.ndarray) -> np.ndarray:
        """Return (sum, column) for centred values. No subject's sign changes them."""
        shares = self._sandwich[0].mT @ self._by_subject(values)
        return np.array(
            [
                sum(np.einsum("sc,sc->c", shares[:, a], shares[:, b]) for a, b in each)
                for each in self.entries
            ]
        )

    def skewness(self, values: np.ndarray) -> float:
        """Return that of a term between subjects, in the direction where it is largest.

        It is none if the scores are symmetric, or the groups are equal in spread. The
        scores' own skewness is judged over all of them and all subjects.
        """
        design, columns = self._design, some_columns(values)
        columns = columns[:, ~np.isnan(columns).all(axis=0)]
        if design.is_within or not design.term or not columns.size:
            return 0.0
        columns = np.where(np.isnan(columns), mean_of_present(columns, 0), columns)
        centred, weights = self.centred(columns), self.centred(design.contrasts)
        residuals = centred - self.basis.T @ (self.basis @ centred)
        residuals = self._by_subject(weights * residuals).sum(axis=1)
        basis = self._by_subject(weights * self.basis.T).sum(axis=1)
        residuals /= np.sqrt(np.maximum(1 - (basis**2).sum(axis=1), _RANK))[:, None]
        residuals /= np.maximum(residuals.std(axis=0), 1e-300)
        groups, squares = design.groups, (residuals**2).mean(axis=1)
        variances = np.bincount(groups, squares) / np.bincount(groups)
        spreads = np.sqrt(variances[groups, np.newaxis]) + _RANK
        shares = np.linalg.qr(basis[:, -self.n_effects :] * spreads).Q
        directions = shares / (np.linalg.norm(shares, axis=1, keepdims=True) + 1e-300)
        moments = np.einsum("sa,sb,sc->abc", shares, shares, shares)
        cubes = np.einsum("abc,sa,sb,sc->s", moments, *[directions] * 3)
        size = abs(common_skewness(residuals / spreads)) * np.abs(cubes).max()
        if not design.is_slope:  # groups that vary alike hold their level without it
            size *= np.interp(spreads.max() / spreads.min(), _SPREAD_RATIOS, (0, 1))
        return float(size)


def checked_fit(design: Design) -> LeastSquares:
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


def _inflation(basis: np.ndarray, power: float) -> np.ndarray:
    """Return ``(I - H) ** -power`` for each subject's own block of the hat matrix."""
    left, axes = np.linalg.eigh(np.eye(basis.shape[1]) - basis @ basis.mT)
    return axes / np.maximum(left, _RANK)[:, np.newaxis] ** power @ axes.mT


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

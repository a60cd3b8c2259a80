"""A linear model of subjects' scores, permuted as Freedman and Lane (1983) proposed."""

from typing import Literal

import numpy as np

from .._planning.request import Request
from .arrangements import shuffles, sign_flips
from .permutations import Fit, Fitter, Model

Effect = Literal["mean", "slope", "groups"]
_RANK = 1e-7  # what is left of a unit column that depends on the others


class Regression(Model):
    """Tests the columns ``effects`` beside the ``nuisance``; both are (unit, column).

    The residuals of the nuisance model are permuted and fitted with the full one. To
    move the design's rows instead gives the same statistics for less work. A mean is
    not changed by that, so for one the signs are flipped.
    """

    def __init__(
        self,
        kind: Effect,
        effects: np.ndarray,
        nuisance: np.ndarray,
        request: Request,
        two_sided: bool = True,
    ) -> None:
        self._kind, self._n_nuisance = kind, nuisance.shape[1]
        design = np.c_[nuisance, effects]
        self._norms = np.linalg.norm(design, axis=0)
        self._design = design / np.where(self._norms > 0, self._norms, 1)
        self.n_effects, self.dof = effects.shape[1], len(design) - design.shape[1]
        self.two_sided = two_sided
        drawn = request.n_permutations, request.seed
        if kind == "mean":
            self.arrangements = sign_flips(len(design), *drawn, two_sided)
        else:
            self._design, labels = np.unique(self._design, axis=0, return_inverse=True)
            is_symmetric = kind == "groups" and self._n_nuisance == 1
            self.arrangements = shuffles(labels.ravel(), *drawn, is_symmetric)

    @property
    def is_determined(self) -> bool:
        """Whether no column of the design depends on the others."""
        return bool(_bases(self._designs(self.arrangements.actual[None]))[1].all())

    def fitter(self, columns: np.ndarray) -> Fitter:
        """Prepare for values (unit, column), a set of missing units at a time."""
        present = ~np.isnan(columns)
        patterns, places = present.T[:1], np.zeros(columns.shape[1], int)
        if not present.all():
            patterns, places = np.unique(present.T, axis=0, return_inverse=True)
        nuisance = self._designs(self.arrangements.actual[None])[
            ..., : self._n_nuisance
        ]
        sets = []
        for number, units in enumerate(patterns):
            own = np.flatnonzero(places == number)
            basis, values = _bases(nuisance[:, units])[0][0], columns[units][:, own]
            floor = 1e-24 * (values**2).sum(axis=0) + 1e-300
            sets.append((units, own, values - basis.T @ (basis @ values), floor))

        def fit(rows: np.ndarray) -> Fit:
            designs = self._designs(rows)
            out = np.empty((3, len(rows), columns.shape[1]))
            for units, own, residuals, floor in sets:
                parts = self._fit(designs[:, units], residuals, floor)
                for whole, part in zip(out, parts, strict=True):
                    whole[:, own if len(sets) > 1 else slice(None)] = part
            return Fit(*out)

        return fit

    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        """Return partial eta squared, a partial correlation, or Cohen's d."""
        if self.n_effects > 1:
            explained = self.n_effects * fit.statistics
            return explained / (explained + fit.dof)
        if self._kind == "slope":
            return fit.statistics / np.sqrt(fit.statistics**2 + fit.dof)
        # A t is the estimate over the residuals' deviation, times the regressor's size.
        sizes = np.empty(fit.statistics.shape)
        design = self._designs(self.arrangements.actual[None])
        patterns, places = np.unique(~np.isnan(columns).T, axis=0, return_inverse=True)
        for number, units in enumerate(patterns):
            sizes[:, places.ravel() == number] = _bases(design[:, units])[1][0, -1]
        return fit.statistics / np.where(sizes > 0, sizes * self._norms[-1], np.nan)

    def _designs(self, rows: np.ndarray) -> np.ndarray:
        """Return (arrangement, unit, column)."""
        if self._kind == "mean":
            return rows[..., np.newaxis] * self._design
        return self._design[rows]

    def _fit(
        self, designs: np.ndarray, residuals: np.ndarray, floor: np.ndarray
    ) -> Fit:
        bases, sizes = _bases(designs)
        (n_rows, n_columns, n_units), first = bases.shape, self._n_nuisance
        dof = n_units - np.count_nonzero(sizes, axis=1, keepdims=True)
        dof = np.where((dof > 0) & sizes[:, first:].all(1, keepdims=True), dof, np.nan)
        parts = bases.reshape(n_rows * n_columns, n_units) @ residuals
        parts = parts.reshape(n_rows, n_columns, -1)
        total = (residuals**2).sum(axis=0)
        left = total - np.einsum("rkc,rkc->rc", parts, parts)
        variances = np.maximum(left, floor + 1e-14 * total) / dof
        if self.n_effects > 1:
            f_values = (parts[:, first:] ** 2).mean(axis=1) / variances
            return Fit(f_values, f_values, dof)
        scale = np.where(np.isnan(dof), np.nan, sizes[:, -1:] * self._norms[-1])
        return Fit(parts[:, -1] / scale, parts[:, -1] / np.sqrt(variances), dof)


def _bases(designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormalise each design's columns in turn, as (design, column, unit).

    Also return what was left of each. Both are zero for one that depends on the
    earlier.
    """
    bases = designs.mT.copy()
    sizes = np.zeros(bases.shape[:2])
    for k in range(bases.shape[1]):
        own, later = bases[:, k : k + 1], bases[:, k + 1 :]
        size = np.linalg.norm(own, axis=2, keepdims=True)
        own /= np.where(size > _RANK, size, np.inf)
        sizes[:, k] = np.where(size > _RANK, size, 0).ravel()
        later -= (later @ own.mT) * own
    return bases, sizes

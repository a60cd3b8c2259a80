"""From a table of subjects to the linear model of a group test."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._planning.request import Request
from ..._utils.checks import as_list
from ..._utils.messages import bare_name, listing, unknown
from ..arrangements import sign_flips
from .permutations import Fit, Fitter, Model

_RANK = 1e-7  # what is left of a unit column that depends on the others


class _Subset(NamedTuple):
    """The columns of values that have the same units, and the design of those."""

    units: np.ndarray
    columns: np.ndarray
    basis: np.ndarray  # (term, unit), orthonormal; the effects come last
    sizes: np.ndarray  # of what the earlier terms left of each
    residuals: np.ndarray  # (unit, column), of the nuisance model
    floor: np.ndarray  # a variance that is rounding error


class Regression(Model):
    """Tests the columns ``effects`` beside the ``nuisance``; both are (unit, column).

    The nuisance model's residuals keep their places, and so their spread, and change
    their signs. The standard errors are MacKinnon and White's (1985) HC2.
    """

    def __init__(
        self,
        effects: np.ndarray,
        nuisance: np.ndarray,
        is_slope: bool,
        request: Request,
        two_sided: bool = True,
    ) -> None:
        self._is_slope, self._n_nuisance = is_slope, nuisance.shape[1]
        design = np.c_[nuisance, effects]
        self._norms = np.linalg.norm(design, axis=0)
        self._design = design / np.where(self._norms > 0, self._norms, 1)
        self.n_effects, self.dof = effects.shape[1], len(design) - design.shape[1]
        self.two_sided = two_sided
        self.arrangements = sign_flips(
            len(design), request.n_permutations, request.seed, two_sided
        )

    @property
    def is_determined(self) -> bool:
        """Whether no column of the design depends on the others."""
        return bool(_basis(self._design)[1].all())

    def _subsets(self, columns: np.ndarray) -> list[_Subset]:
        present = ~np.isnan(columns)
        patterns, places = present.T[:1], np.zeros(columns.shape[1], int)
        if not present.all():
            patterns, places = np.unique(present.T, axis=0, return_inverse=True)
        subsets = []
        for number, units in enumerate(patterns):
            own = np.flatnonzero(places == number)
            basis, sizes = _basis(self._design[units])
            values, nuisance = columns[units][:, own], basis[: self._n_nuisance]
            residuals = values - nuisance.T @ (nuisance @ values)
            floor = (1e-24 * values**2 + 1e-14 * residuals**2).sum(axis=0) + 1e-300
            subsets.append(_Subset(units, own, basis, sizes, residuals, floor))
        return subsets

    def _dof(self, subset: _Subset) -> float:
        dof = subset.basis.shape[1] - np.count_nonzero(subset.sizes)
        return dof if dof > 0 and subset.sizes[self._n_nuisance :].all() else np.nan

    def fitter(self, columns: np.ndarray) -> Fitter:
        """Prepare for values (unit, column), a set of missing units at a time."""
        subsets = self._subsets(columns)

        def fit(signs: np.ndarray) -> Fit:
            out = np.full((3, len(signs), columns.shape[1]), np.nan)
            for each in subsets:
                if not np.isnan(dof := self._dof(each)):
                    own = each.columns if len(subsets) > 1 else slice(None)
                    out[:2, :, own] = self._fit(signs[:, each.units], each)
                    out[2][:, own] = dof
            return Fit(*out)

        return fit

    def _fit(self, signs: np.ndarray, subset: _Subset) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates and the statistics, as (arrangement, column)."""
        basis, residuals, q = subset.basis, subset.residuals, self.n_effects

        def products(rows: np.ndarray) -> np.ndarray:
            flipped = (signs[:, np.newaxis] * rows).reshape(-1, len(residuals))
            return (flipped @ residuals).reshape(len(signs), len(rows), -1)

        parts, effects = products(basis), basis[-q:]
        leverages = (basis**2).sum(axis=0)
        inflation = 1 / np.maximum(1 - leverages, _RANK)
        covariance = np.empty((*parts[:, 0].shape, q, q))
        for a, b in combinations_with_replacement(range(q), 2):
            # The weighted sum of the squared residuals, without forming them.
            weights = effects[a] * effects[b] * inflation
            fitted = (basis * weights) @ basis.T @ parts - 2 * products(basis * weights)
            total = weights @ residuals**2 + np.einsum("rkc,rkc->rc", parts, fitted)
            total = np.maximum(total, subset.floor) if a == b else total
            covariance[..., a, b] = covariance[..., b, a] = total
        if q == 1:
            scale = subset.sizes[-1] * self._norms[-1]
            return parts[:, -1] / scale, parts[:, -1] / np.sqrt(covariance[..., 0, 0])
        own = parts[:, -q:].mT
        covariance += 1e-12 * covariance * np.eye(q)
        solved = np.linalg.solve(covariance, own[..., np.newaxis])[..., 0]
        f_values = np.vecdot(own, solved) / q
        return f_values, f_values

    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        """Return partial eta squared, a partial correlation, or Cohen's d."""
        sizes = np.full(fit.statistics.shape, np.nan)
        for each in self._subsets(columns):
            if np.isnan(dof := self._dof(each)):
                continue
            parts = each.basis[-self.n_effects :] @ each.residuals
            explained, total = (parts**2).sum(axis=0), (each.residuals**2).sum(axis=0)
            left = np.maximum(total - explained, each.floor)
            if self.n_effects > 1:
                own = explained / (explained + left)
            elif self._is_slope:
                own = parts[0] / np.sqrt(explained + left)
            else:
                own = fit.estimates[0, each.columns] / np.sqrt(left / dof)
            sizes[0, each.columns] = own
        return sizes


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


class Design:
    """The columns that a group test takes from its table."""

    def __init__(
        self,
        table: pd.DataFrame | None,
        effect: str | None,
        covariates: str | Sequence[str] | None,
        n_rows: int,
    ) -> None:
        self.effect = effect
        self.covariates = [] if covariates is None else as_list(covariates)
        named = self.covariates if effect is None else [effect, *self.covariates]
        if (table is None) == bool(named):
            raise ValueError(
                "effect and covariates name columns of table. Give the table together "
                "with at least one of them."
            )
        if table is not None and not isinstance(table, pd.DataFrame):
            raise TypeError(f"table must be a DataFrame, got a {type(table).__name__}.")
        if table is not None and len(table) != n_rows:
            raise ValueError(
                f"table has {len(table)} rows, and needs {n_rows}: one for each result "
                "in their order, or for each pair of them."
            )
        self._n_rows = n_rows
        self._columns = {name: _column(table, name) for name in named}

    @property
    def is_plain(self) -> bool:
        """Whether there is nothing to regress on."""
        return not self._columns

    def describe_effect(self) -> tuple[str, str]:
        """Return the step that gives the named effect's result, and its words."""
        assert self.effect is not None
        if not (levels := self._columns[self.effect][1]):
            return "slope", self.effect
        if len(levels) == 2:
            return "difference", f"{self.effect}: {levels[1]} - {levels[0]}"
        return "F", f"{self.effect}: {', '.join(levels)}"

    def columns(self, n_first: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the effect's and the nuisance's, as (row, term).

        The effect is the named one, or the first rows minus the others, or else the
        mean at the covariates' own means.
        """
        ones = np.ones((self._n_rows, 1))
        parts = [ones[:, :0], *(self._columns[name][0] for name in self.covariates)]
        nuisance = np.hstack([each - each.mean(axis=0) for each in parts])
        if self.effect is not None:
            effects = self._columns[self.effect][0]
        elif n_first is not None:
            effects = np.c_[np.arange(self._n_rows) < n_first].astype(float)
        else:
            return ones, nuisance
        return effects - effects.mean(axis=0), np.c_[ones, nuisance]

    def model(
        self, n_first: int | None, request: Request, two_sided: bool = True
    ) -> Regression:
        """Return the model of those columns."""
        is_slope = self.effect is not None and not self._columns[self.effect][1]
        model = Regression(*self.columns(n_first), is_slope, request, two_sided)
        if model.dof < 1:
            raise ValueError(
                f"{self._n_rows} results are too few for a model with "
                f"{self._n_rows - model.dof} terms. Use fewer covariates or groups. "
                "A column that is not numeric has a term for each of its values."
            )
        if not model.is_determined:
            raise ValueError(
                f"The effect cannot be told apart from the covariates "
                f"({listing(self.covariates)}), or these from each other. Leave one "
                "out."
            )
        return model


def _column(table: pd.DataFrame, name: str) -> tuple[np.ndarray, list[str]]:
    """Return (row, term), and the levels of a category, whose first has no term."""
    if not isinstance(name, str):
        raise TypeError(
            f"effect and covariates take columns' names as text, got {name!r}. "
            "Numbered columns can be renamed with table.rename(columns=str)."
        )
    if name not in table:
        raise ValueError(unknown("column", name, map(str, table)))
    column = table[name]
    if column.ndim > 1:
        raise ValueError(f"table has several columns named {name}. Keep one of them.")
    if column.dtype.kind in "mM":
        raise ValueError(f"{name} holds times. Convert them to numbers, such as days.")
    is_number = pd.api.types.is_numeric_dtype(column) and column.dtype.kind != "b"
    is_missing = column.isna() | column.isin([np.inf, -np.inf, "", "n/a"])
    if is_missing.any():
        raise ValueError(
            f"{name} has no value in the rows "
            f"{listing(table.index[is_missing].tolist())}. Fill them in, or leave "
            "those results and rows out."
        )
    if column.nunique() < 2:
        raise ValueError(f"{name} is the same in every row, so it explains nothing.")
    if is_number:
        return np.c_[column.to_numpy(float)], []
    category = pd.Categorical(column).remove_unused_categories()
    levels = [str(level) for level in category.categories]
    _refuse_misspelt(name, levels, column.dtype == "category")
    return (np.c_[category.codes] == np.arange(1, len(levels))).astype(float), levels


def _refuse_misspelt(name: str, levels: list[str], is_declared: bool) -> None:
    """Raise for texts that were hardly meant as so many groups."""
    if is_declared:
        return
    fix = f'If they are groups, say so with table["{name}"].astype("category").'
    if len({bare_name(level) for level in levels}) < len(levels):
        raise ValueError(
            f"{name} has values that differ only in case or padding: "
            f"{listing([repr(level) for level in levels])}. Spell them alike. {fix}"
        )
    # A few may be no numbers, such as "89+" or "?".
    numbers = pd.to_numeric(pd.Series(levels).str.replace(",", "."), "coerce")
    if len(levels) > 2 and numbers.notna().mean() > 0.5:
        raise ValueError(
            f"{name} holds numbers as text: {listing(levels)}. Convert them with "
            f"pandas.to_numeric. {fix}"
        )

"""From a table of subjects to the model of a group test."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._planning.request import Request
from .._utils.checks import as_list
from .._utils.messages import bare_name, listing, unknown
from .regression import Regression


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
        """Return the suffix of the named effect's result, and its words."""
        assert self.effect is not None
        if not (levels := self._columns[self.effect][1]):
            return "_slope", self.effect
        if len(levels) == 2:
            return "_difference", f"{self.effect}: {levels[1]} - {levels[0]}"
        return "_F", f"{self.effect}: {', '.join(levels)}"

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

"""From a table and a formula to the columns that test one term."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from ..._results.labelled import means_by
from ..._utils.checks import as_list
from ..._utils.messages import joined, listing, warn
from .formula import Formula, Term
from .variables import coded, is_factor, level_name


@dataclass(frozen=True, eq=False)
class Design:
    """A linear model of cells, each the mean of one subject's like rows.

    A term is within subjects if one of its variables varies within any of them.
    """

    formula: Formula
    term: Term
    variables: pd.DataFrame  # of each cell
    subjects: np.ndarray  # of each cell, numbered from 0
    cells: np.ndarray  # of each row of the table, or -1 if it is not used
    within: list[str]  # the variables that vary within subjects
    left_out: list[str]  # the subjects who lack the term's conditions

    @classmethod
    def of(
        cls,
        formula: Formula,
        term: Term,
        variables: pd.DataFrame,
        subjects: pd.Series | None = None,
        levels: Sequence[object] | None = None,
    ) -> "Design":
        """Take the rows that bear on a term, or on two of its levels."""
        n_rows = len(variables)
        people = pd.Series(range(n_rows)) if subjects is None else subjects
        everyone = people.unique()
        within = [k for k in variables if _varies(variables[k], people).any()]
        if levels is not None:
            variables = _with_levels(variables, term, levels)
        people = people[variables.index]
        if own := [name for name in term if name in within]:
            usable = np.all([_varies(variables[k], people) for k in own], axis=0)
            variables, people = variables[usable], people[usable]
        left_out = sorted({*everyone} - {*people}, key=str) if own else []
        if left_out:
            warn(
                f"The test of {formula.label(term)} leaves out the subjects who have "
                f"only one {' or '.join(own)} to compare, or none: "
                f"{listing(left_out, 24)}."
            )
        keys = [people, *(column for _, column in variables.items())]
        cells = people.groupby(keys, sort=False, observed=True).ngroup()
        firsts = cells.drop_duplicates().index
        variables = variables.loc[firsts].reset_index(drop=True)
        for name in [k for k in variables if is_factor(variables[k])]:
            variables[name] = variables[name].cat.remove_unused_categories()
        return cls(
            formula,
            term,
            variables,
            people[firsts].factorize()[0],
            cells.reindex(range(n_rows), fill_value=-1).to_numpy(),
            within,
            left_out,
        )

    @property
    def n_subjects(self) -> int:
        """How many are used."""
        return int(self.subjects.max(initial=-1)) + 1

    @property
    def has_repeats(self) -> bool:
        """Whether a subject has several rows."""
        return self.n_subjects < int(np.count_nonzero(self.cells >= 0))

    @property
    def is_within(self) -> bool:
        """Whether the term compares each subject with themselves."""
        return bool(self._within(self.term))

    @property
    def is_slope(self) -> bool:
        """Whether the term has a variable that is a number."""
        return not all(is_factor(self.variables[name]) for name in self.term)

    @property
    def has_own_slopes(self) -> bool:
        """Whether such a variable varies within subjects."""
        return not all(is_factor(self.variables[k]) for k in self._within(self.term))

    @cached_property
    def effects(self) -> np.ndarray:
        """The term's (cell, column)."""
        return self._columns(self.term)

    @cached_property
    def nuisance(self) -> np.ndarray:
        """Those of the other terms. The mean is tested at their own means."""
        parts = [self.effects[:, :0], *map(self._columns, self._others)]
        columns = np.hstack(parts)
        return columns if self.term else columns - columns.mean(axis=0)

    @cached_property
    def contrasts(self) -> np.ndarray:
        """The (cell, column) along which a subject's own effect varies."""
        return self._columns(self._within(self.term))

    @cached_property
    def shares_error(self) -> np.ndarray:
        """Which columns, the nuisance first, are tested against the term's error."""
        own, terms = set(self._within(self.term)), [*self._others, self.term]
        widths = [self._columns(term).shape[1] for term in terms]
        return np.repeat([set(self._within(term)) == own for term in terms], widths)

    @property
    def groups(self) -> np.ndarray:
        """Each subject's number among the levels of the term's factors."""
        own = self.variables.iloc[np.unique(self.subjects, return_index=True)[1]]
        codes = [own[name].cat.codes for name in self.term if is_factor(own[name])]
        rows = np.transpose([np.zeros(len(own)), *codes])
        return np.unique(rows, axis=0, return_inverse=True)[1].ravel()

    def cell_means(self, values: np.ndarray) -> np.ndarray:
        """Average (used row, ...) into (cell, ...)."""
        cells = self.cells[self.cells >= 0]
        if len(cells) == len(self.subjects):
            return values
        return means_by(cells, np.arange(len(cells)), len(self.subjects), values)

    @property
    def quantity(self) -> str:
        """The step that gives the term's observed values."""
        if self.effects.shape[1] > 1:
            return "F"
        return "slope" if self.is_slope else "difference"

    @property
    def words(self) -> str:
        """The term, with its levels and the order in which two are subtracted."""
        parts = []
        for name in self.term:
            words = self.formula.label((name,))
            if is_factor(column := self.variables[name]):
                levels = list(column.cat.categories)
                is_subtracted = self.quantity != "F"
                words += ": " + (
                    " - ".join(levels[::-1]) if is_subtracted else ", ".join(levels)
                )
            parts.append(words)
        return parts[0] if len(parts) == 1 else " by ".join(f"({x})" for x in parts)

    def record(self) -> dict[str, Any]:
        """Return what a paragraph and a figure need, as fields of a `Testing`."""
        factors, people = [], pd.Series(self.subjects)
        for name, column in self.variables.items():
            factor = {
                "name": self.formula.label((name,)),
                "within": name in self.within,
            }
            if is_factor(column):
                counts = people.groupby(column, observed=True).nunique()
                factor |= {"levels": list(counts.index), "counts": counts.tolist()}
            factors.append(factor)
        used = self.cells[self.cells >= 0]
        others = [k for k in self.within if k not in self.term]
        keys = [self.variables[k] for k in others if is_factor(self.variables[k])]
        conditions = (
            people.groupby(keys, observed=True).ngroup() if keys else 0 * people
        )
        return {
            "effect": self.words,
            "averaged": len(used) > len(people) or None,
            "terms": list(map(self.formula.label, self.formula.terms)),
            "factors": factors,
            "left_out": self.left_out or None,
            "rows": {
                "used": np.flatnonzero(self.cells >= 0).tolist(),
                "subjects": self.subjects[used].tolist(),
                "conditions": conditions[used].tolist(),
                "variables": {
                    self.formula.label((name,)): self.variables[name][used].tolist()
                    for name in self.term
                },
            },
        }

    @property
    def _others(self) -> list[Term]:
        others = [(), *self.formula.terms]
        others.remove(self.term)
        return others

    def _within(self, term: Term) -> Term:
        return tuple(name for name in term if name in self.within)

    def _columns(self, term: Term) -> np.ndarray:
        def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return (a[:, :, np.newaxis] * b[:, np.newaxis]).reshape(len(a), -1)

        ones = np.ones((len(self.subjects), 1))
        return reduce(product, (coded(self.variables[name]) for name in term), ones)


def _varies(column: pd.Series, people: pd.Series) -> np.ndarray:
    """Say in which rows the subject has several values."""
    return (column.groupby(people).transform("nunique") > 1).to_numpy()


def _with_levels(
    variables: pd.DataFrame, term: Term, levels: Sequence[object]
) -> pd.DataFrame:
    """Keep the rows of two levels, in that order, of the variable that has them."""
    wanted = list(map(level_name, as_list(levels)))
    if len(wanted) != 2 or wanted[0] == wanted[1]:
        raise ValueError(f"levels must be two different levels, got {levels!r}.")
    labels = {name: variables[name].astype(object).map(level_name) for name in term}
    having = [name for name in term if {*wanted} <= {*labels[name]}]
    if len(having) != 1:
        known = [f"{k} has {listing(sorted({*own}))}" for k, own in labels.items()]
        raise ValueError(
            f"levels must be two levels of just one factor of the effect, and "
            f"{joined(wanted)} are not: {'; '.join(known) or 'there is no effect'}."
        )
    own = labels[name := having[0]]
    own = own[own.isin(wanted)].astype(pd.CategoricalDtype(wanted))
    return variables.loc[own.index].assign(**{name: own})

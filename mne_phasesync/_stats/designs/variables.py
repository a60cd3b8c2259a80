"""The columns of a table as a model's variables, and the one that names subjects."""

import re
from collections.abc import Collection, Sequence
from typing import Literal

import mne
import numpy as np
import pandas as pd

from ..._utils.messages import bare_name, listing, unknown
from .formula import FUNCTIONS, Formula

_ENDING = r"[ _.-]?(id|no|nr|num|number|code|label|name)?"
_SUBJECT = re.compile(rf"(subjects?|subj|sub|sbj|vp|participants?){_ENDING}|[ps]?id")
# These may also name a group, or say whether someone is in it.
_PERSON = re.compile(
    rf"(patient|person|individual|volunteer|animal|name|code){_ENDING}"
)
_FEWEST_PEOPLE = 5  # for a column of another name to look like the subjects'


def column_of(table: pd.DataFrame, name: str) -> pd.Series:
    """Return a column, or a level of the index."""
    if name not in table and name in table.index.names:
        return pd.Series(table.index.get_level_values(name), table.index)
    if name not in table:
        raise ValueError(unknown("column", name, map(str, table)))
    if (column := table[name]).ndim > 1:
        raise ValueError(f"table has several columns named {name}. Keep one of them.")
    return column


def is_missing(column: pd.Series) -> np.ndarray:
    """Say which rows have no value."""
    return (column.isna() | column.isin([np.inf, -np.inf, "", "n/a"])).to_numpy(bool)


def _complete(table: pd.DataFrame, name: str) -> pd.Series:
    if (missing := is_missing(column := column_of(table, name))).any():
        raise ValueError(
            f"{name} has no value in the rows "
            f"{listing(table.index[missing].tolist())}. Fill them in, or leave those "
            "results and rows out."
        )
    return column.reset_index(drop=True)


def variables_of(table: pd.DataFrame, formula: Formula) -> pd.DataFrame:
    """Return a model's columns: numbers, or else categories whose labels are text."""
    own = {k: _variable(table, k, formula.functions.get(k)) for k in formula.columns}
    return pd.DataFrame(own, pd.RangeIndex(len(table)))


def _variable(table: pd.DataFrame, name: str, function: str | None) -> pd.Series:
    column = _complete(table, name).infer_objects()
    if column.dtype.kind in "mM":
        raise ValueError(f"{name} holds times. Convert them to numbers, such as days.")
    if function == "log" and not (_is_number(column) and (column > 0).all()):
        raise ValueError(f"log({name}) needs numbers above zero in every row.")
    column = FUNCTIONS[function](column) if function else column
    if column.nunique() < 2:
        raise ValueError(f"{name} is the same in every row, so it explains nothing.")
    if _is_number(column):
        return column.astype(float)
    category = pd.Categorical(column).remove_unused_categories()
    levels = list(map(level_name, category.categories))
    if column.dtype != "category":
        fix = f'If they are groups, say so with table["{name}"].astype("category").'
        _refuse_misspelt(name, levels, fix)
        _refuse_numbers_as_text(name, levels, fix)
    return pd.Series(category.rename_categories(levels))


def level_name(value: object) -> str:
    """Return a level as text, in which 2.0 is 2."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def is_factor(column: pd.Series) -> bool:
    """Say whether a variable has levels."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def coded(column: pd.Series) -> np.ndarray:
    """Return (row, column), centred so that the other terms hold at its mean.

    Of two levels, the first is subtracted.
    """
    if not is_factor(column):
        return np.c_[column - column.mean()]
    n = len(column.cat.categories)
    return np.r_[-np.ones((1, n - 1)), np.eye(n - 1)][column.cat.codes] / 2


def checked_table(table: object, n_rows: int, each: str) -> pd.DataFrame:
    """Return a table that has a row for ``each`` thing."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table must be a DataFrame, got a {type(table).__name__}.")
    if len(table) != n_rows:
        raise ValueError(
            f"table has {len(table)} rows, and needs {n_rows}: one for each {each}."
        )
    return table


def subject_column(
    table: pd.DataFrame, given: str | Literal[False] | None, tested: Collection[str]
) -> str | None:
    """Return the column that was named, or else one that plainly repeats subjects."""
    if given is not None:
        if not (given is False or isinstance(given, str)):
            raise TypeError(f"subject must be a column's name or False, got {given!r}.")
        return given or None
    names = [x for x in [*table, *table.index.names] if isinstance(x, str)]
    for pattern, fewest in ((_SUBJECT, 1), (_PERSON, _FEWEST_PEOPLE)):
        for name in names:
            if name not in tested and pattern.fullmatch(bare_name(name)):
                column = column_of(table, name)
                if fewest <= (count := column.nunique()) < column.count():
                    mne.utils.logger.info(
                        f"The column {name} repeats {count} subjects, whose results "
                        "are taken together (subject=False takes each row as one)."
                    )
                    return name
    return None


def subjects_in(table: pd.DataFrame, name: str) -> pd.Series:
    """Return each row's subject, as text."""
    column = _complete(table, name).astype(object).map(level_name)
    _refuse_misspelt(name, list(column.unique()), "")
    return column


def refuse_unnamed_subjects(
    table: pd.DataFrame, variables: pd.DataFrame, tested: Collection[str]
) -> None:
    """Raise for a column of many labels that each occur once in several conditions."""
    few = [
        name
        for name, own in variables.items()
        if is_factor(own) or _FEWEST_PEOPLE * own.nunique() <= len(own)
    ]
    for name, column in table.reset_index(drop=True).items():
        factors = [k for k in few if k != name]
        if not factors or name in tested or is_missing(column).any():
            continue
        # Subjects are numbered from 0, 1 or 101, and ages or scores seldom are.
        if _is_number(column) and ((column % 1).any() or column.min() % 100 > 1):
            continue
        counts = column.astype(str).value_counts()
        cells = variables[factors].astype(str).assign(_=column.astype(str))
        if (
            len(counts) >= _FEWEST_PEOPLE
            and (counts > 1).mean() >= 0.75
            and not cells.duplicated().any()
        ):
            raise ValueError(
                f"The column {name} seems to name {len(counts)} subjects, who each "
                f'have several rows. If so, pass subject="{name}". If each row is '
                "another person, pass subject=False."
            )


def _is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and column.dtype.kind != "b"


def _refuse_misspelt(name: str, labels: Sequence[str], fix: str) -> None:
    if len(set(map(bare_name, labels))) < len(labels):
        plain = list(map(bare_name, labels))
        alike = [repr(x) for x in labels if plain.count(bare_name(x)) > 1]
        raise ValueError(
            f"{name} has values that differ only in case or padding: "
            f"{listing(alike)}. Spell them alike. {fix}".strip()
        )


def _refuse_numbers_as_text(name: str, levels: list[str], fix: str) -> None:
    # A few may be no numbers, such as "89+" or "?".
    numbers = pd.to_numeric(pd.Series(levels).str.replace(",", "."), "coerce")
    if len(levels) > 2 and numbers.notna().mean() > 0.5:
        raise ValueError(
            f"{name} holds numbers as text: {listing(levels)}. Convert them with "
            f"pandas.to_numeric. {fix}"
        )

"""Trials from a table: their times, their conditions, and a choice by other columns."""

import operator
import re
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from .._inputs.annotations import is_break
from .._utils.messages import listing, warn
from .spelling import plain_label, texts, warn_of_near_misses
from .tables import MISSING, Table, read_table
from .text import read_text

_RULE = re.compile(r"\s*(.+?)\s*(<=|>=|!=|==|=|<|>)\s*(.+?)\s*")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def is_table(path: Path) -> bool:
    """Tell a table from an events file of MNE's, which as text holds only numbers."""
    if (suffix := path.suffix.lower()) == ".txt":
        return bool(re.search("(?i)onset", read_text(path)))
    return suffix not in (".fif", ".gz", ".eve", ".lst", ".mat")


def read_trials(path: Path, raw: mne.io.BaseRaw) -> Table:
    """Read an events table, with clean times, and make it the raw's annotations.

    The recording keeps its own breaks.
    """
    table, length = read_table(path, "onset"), raw.times[-1]
    onsets, durations = table.numbers("onset", length), np.zeros(len(table))
    if "duration" in table.columns:
        durations = np.nan_to_num(table.numbers("duration", length))
    elif bad := [each for each in labels_of(table) if each.lower().startswith("bad")]:
        raise ValueError(
            f"{path} has no column 'duration', which its rows of {bad[0]} need."
        )
    if (durations < 0).any():
        raise ValueError(f"{path} has the duration {durations.min():g}, below zero.")
    if n_untimed := np.isnan(onsets).sum():
        warn(f"{path} has {n_untimed} rows with no onset, which are left out.")
    times = {"onset": onsets.tolist(), "duration": durations.tolist()}
    written = {name: list(map(repr, each)) for name, each in times.items()}
    timed = np.flatnonzero(~np.isnan(onsets))
    table = Table(table.name, table.columns | written).take(timed)
    if timed.size:
        own = raw.annotations
        own.delete([k for k, name in enumerate(own.description) if not is_break(name)])
        own.append(onsets[timed] + raw.first_time, durations[timed], labels_of(table))
    return table


def labels_of(table: Table, column: str | None = None) -> list[str]:
    """Return each row's condition: by default its trial_type, or else its value."""
    if column is not None:
        return table.columns[table.find(column)]
    kinds, values = (
        table.columns.get(name, [MISSING] * len(table))
        for name in ("trial_type", "value")
    )
    return [v if k == MISSING else k for k, v in zip(kinds, values, strict=True)]


def checked_rules(name: str, value: object) -> list[str]:
    """Return rules such as ``rt<0.8``, without their spaces."""
    return ["".join(_parts(name, rule)) for rule in texts(name, value)]


def selected_rows(table: Table, rows: list[int], rules: Sequence[str]) -> list[int]:
    """Return those of some rows that pass every rule."""
    among, passes = table.take(rows), np.ones(len(rows), bool)
    for rule in rules:
        typed, sign, value = _parts("select", rule)
        column = among.find(typed)
        if sign in _ORDERS:
            values = among.numbers(column)
            (limit,) = Table(f"The rule {rule}", {"limit": [value]}).numbers("limit")
            passes &= _ORDERS[sign](values, limit)
            n_empty = np.isnan(values).sum()
        else:
            passes &= _equal(among, column, value) == (sign == "=")
            is_strict = sign == "=" and MISSING not in value.split("|")
            n_empty = among.columns[column].count(MISSING) if is_strict else 0
        if n_empty:
            warn(f"Trials with no {column} fail {rule}, and are left out.")
    return np.array(rows)[passes].tolist()


def _parts(name: str, rule: str) -> tuple[str, str, str]:
    if not (parts := _RULE.fullmatch(rule)):
        raise ValueError(
            f"Write {name} as COLUMN=VALUE, or with !=, <, <=, > or >=, and in quotes "
            f"for the shell; got {rule!r}."
        )
    return parts[1], parts[2].replace("==", "="), parts[3]


def _equal(table: Table, column: str, value: str) -> np.ndarray:
    """Say which cells hold the value, or one of several such as ``a|b``."""
    cells = table.columns[column]
    wanted = [value] if value in cells else value.split("|")
    typed = Table("The selection", {column: wanted})
    if table.share_of_numbers(column) == typed.share_of_numbers(column) == 1:
        values, allowed = table.numbers(column), typed.numbers(column)
        return np.isin(values, allowed) | (np.isnan(values) & np.isnan(allowed).any())
    keys = set(map(plain_label, wanted))
    found = {cell for cell in set(cells) if plain_label(cell) in keys}
    if len(found) > len(set(map(plain_label, found))):
        warn(
            f"The values {listing(sorted(map(repr, found)))} of {column} differ only "
            "in case or padding, and are taken as one."
        )
    warn_of_near_misses(f"values of {column}", wanted, set(cells) - found)
    return np.array([cell in found for cell in cells], bool)

"""A recording's events and trials, and the rules that choose among them."""

import operator
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from .._inputs.objects import is_break
from .._utils.messages import did_you_mean, listing, warn
from .spelling import Scope, plain_label, texts, warn_of_near_misses
from .tables import MISSING, Table, read_table, read_text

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


class Events(NamedTuple):
    """Labelled events, in seconds from the first sample so as to survive resampling."""

    labels: list[str]
    times: np.ndarray
    codes: np.ndarray  # of a stim channel or an events file; 1 for an annotation
    durations: np.ndarray


class Match(NamedTuple):
    """The events of one condition."""

    spelling: str  # its name as the recording has it
    rows: list[int]


def find_events(
    raw: mne.io.BaseRaw,
    wanted: list[str],
    trials: Table | Path | None,
    column: str | None,
) -> Events:
    """Return those of a table, an events file or the annotations, and stim codes.

    A table's events come first, in the order of its rows.
    """
    if isinstance(trials, Path):
        try:
            return _by_code(mne.read_events(trials, verbose="error"), raw)
        except Exception as error:
            raise ValueError(f"MNE cannot read {trials} as events: {error}") from None
    if trials:
        labels, times = labels_of(trials, column), trials.numbers("onset")
        has_durations = "duration" in trials.columns
        durations = trials.numbers("duration") if has_durations else 0 * times
    else:
        labels = [str(each) for each in raw.annotations.description]
        times = raw.annotations.onset - raw.first_time
        durations = raw.annotations.duration
    found = Events(labels, times, np.ones(len(labels), int), np.nan_to_num(durations))
    if column or "stim" not in raw or all(_rows(name, labels) for name in wanted):
        return found
    stim = mne.find_events(raw, shortest_event=1, consecutive=True)
    # A code that is also an annotation would give each of its events twice.
    annotated = [code for code in np.unique(stim[:, 2]) if _rows(str(code), labels)]
    more = _by_code(stim[~np.isin(stim[:, 2], annotated)], raw)
    return Events(
        labels + more.labels,
        np.r_[found.times, more.times],
        np.r_[found.codes, more.codes],
        np.r_[found.durations, more.durations],
    )


def match_events(
    wanted: list[str], labels: list[str], scope: Scope, table: Table | None = None
) -> dict[str, Match]:
    """Find each condition's events. Case and padding do not count.

    A condition also takes those below it: ``left`` takes ``left/fast``.
    """
    found = {}
    for name in wanted:
        if rows := _rows(name, labels):
            depth = name.count("/") + 1
            spellings = sorted({"/".join(labels[k].split("/")[:depth]) for k in rows})
            if len(spellings) > 1:
                warn(
                    f"The events {listing([repr(each) for each in spellings])} differ "
                    f"only in case or padding, and are merged as {name!r}."
                )
            found[name] = Match(name if name in spellings else spellings[0], rows)
    taken = {labels[row] for match in found.values() for row in match.rows}
    for name in found:
        depth = name.count("/") + 1
        rest = {"/".join(label.split("/")[:depth]) for label in set(labels) - taken}
        warn_of_near_misses("events", [name], rest)
    if missing := [name for name in wanted if name not in found]:
        present = sorted(set(labels))
        problem = (
            f"The recording has no events {listing(missing)}."
            f"{did_you_mean(missing[0], present)} "
            f"It has: {listing(present, 16) or 'none'}."
        )
        if table:
            problem += (
                f" To take them from another column of {table.name}, pass "
                f"--event-column. {table.contents()}"
            )
        if not present and scope is Scope.FILE:
            problem += " If they are in a file of their own, pass --events-file."
        if not found:
            raise ValueError(problem)
        scope.mismatch(problem)
    return found


def _levels(label: str) -> list[str]:
    return [plain_label(level) for level in label.split("/")]


def _rows(name: str, labels: list[str]) -> list[int]:
    wanted = _levels(name)
    taken = {each for each in set(labels) if _levels(each)[: len(wanted)] == wanted}
    return [row for row, label in enumerate(labels) if label in taken]


def _by_code(events: np.ndarray, raw: mne.io.BaseRaw) -> Events:
    times = (events[:, 0] - raw.first_samp) / raw.info["sfreq"]
    return Events([str(code) for code in events[:, 2]], times, events[:, 2], 0 * times)

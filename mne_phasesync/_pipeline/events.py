"""A recording's events, and the one rule by which a typed name finds them."""

from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from .._utils.messages import did_you_mean, listing, warn
from .scope import Scope
from .spelling import plain_label, warn_of_near_misses
from .tables import Table
from .trials import labels_of


class Events(NamedTuple):
    """Labelled events, in seconds from the first sample so as to survive resampling."""

    labels: list[str]
    times: np.ndarray
    codes: np.ndarray  # of a stim channel or an events file; 1 for an annotation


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
    else:
        labels = [str(each) for each in raw.annotations.description]
        times = raw.annotations.onset - raw.first_time
    found = Events(labels, times, np.ones(len(labels), int))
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
    return Events([str(code) for code in events[:, 2]], times, events[:, 2])

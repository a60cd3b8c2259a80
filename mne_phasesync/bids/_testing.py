"""Test a question across subjects, for each measure and whatever else is apart."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import cast

import pandas as pd

from .._measures import MEASURES
from .._pipeline.spelling import plain_label, warn_of_near_misses
from .._pipeline.tables import MISSING
from .._results.containers import unpack
from .._results.derived import Derived, describe_unequal
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._stats.confounds import UnequalAmountsError
from .._stats.group import phase_sync_group
from .._utils.checks import choice
from .._utils.messages import listing, warn
from .._utils.types import Correction
from ._alignment import Aligned
from ._entries import COLUMNS, Entry, Key, by_key, subjects_of
from ._layout import Series
from ._notes import noting
from ._people import People
from ._positions import neighbours
from ._questions import Question
from ._store import differences

# From a digest of its inputs to a saved test and its warnings, if there is one.
Saved = Callable[[str], tuple[SyncTest, list[str]] | None]

_PAIRED = {"condition": "cond", "task": "task", "session": "ses"}
_UNUSED_IN_TESTS = dict.fromkeys(("events", "graph", "density", "equalize"))


@dataclass(frozen=True, eq=False)
class Tested:
    """A test, with the subjects' results that went into it."""

    question: Question
    key: Key
    test: SyncTest
    sides: list[list[ConnectivityContainer]]  # one, or two to subtract
    is_paired: bool
    effect: pd.Series | None  # of each subject
    digest: str
    notes: list[str]
    series: list[Series]  # of the recordings


def answer(
    question: Question,
    entries: list[Entry],
    people: People,
    saved: Saved,
    equalize: Callable[[list[Entry]], list[Entry]],
) -> list[Tested]:
    """Return the tests that can be made, and raise if there is none.

    Where trial counts go with the effect, a test takes what ``equalize`` gives.
    """
    if not (
        entries := [each for each in entries if each.item.series in question.series]
    ):
        raise ValueError("Its recordings have no results.")
    if not (entries := [entry for entry in entries if not entry.is_alone]):
        raise ValueError(
            "Patients' iEEG contacts cannot be tested together by name. To pool them "
            "by region, name a column of electrodes.tsv with --region-column."
        )
    named = [*filter(None, [question.effect]), *question.covariates]
    columns = {name: people.values(people.find(name)) for name in named}
    table = pd.DataFrame(columns).reindex(subjects_of(entries))
    if lacking := table.index[table.isna().any(axis=1)].tolist():
        warn(
            f"The test leaves out those with no {' or '.join(named)}: "
            f"{listing(lacking, 24)}."
        )
    entries = [entry for entry in entries if entry.subject not in lacking]
    sets, is_paired = {key: [own] for key, own in by_key(entries).items()}, False
    if question.contrast:
        sets, is_paired = _sides(question, entries, people)
    tests, problems = [], {}
    for key, sides in sets.items():
        try:
            test = partial(_test, question, key, is_paired, table, saved)
            tests.append(_with_fair_counts(test, sides, equalize))
        except ValueError as error:
            problems[", ".join(label for _, label in key)] = error
    if not tests:
        raise next(iter(problems.values()), ValueError("No subject is left to test."))
    for name, problem in problems.items():
        warn(f"No test of {name}: {problem}")
    return tests


def columns_used(tests: list[Tested], people: People) -> list[str]:
    """Return the columns of participants.tsv that went into some tests."""
    typed: list[str] = []
    for each in tests:
        question = each.question
        by = None if each.is_paired else question.by
        typed += filter(None, [by, question.effect, *question.covariates])
    return list(map(people.find, typed))


def _with_fair_counts(
    test: Callable[[list[list[Entry]]], Tested],
    sides: list[list[Entry]],
    equalize: Callable[[list[Entry]], list[Entry]],
) -> Tested:
    if len({entry.n_trials for side in sides for entry in side}) == 1:
        return test(sides)
    try:
        with noting() as notes:
            tested = test(sides)
        if "trials" not in tested.test.parameters["test"].get("allowed_for", ()):
            for note in notes:
                warn(note)
            return tested
    except UnequalAmountsError as error:
        if error.unit != "trials":
            raise
    equal = iter(equalize([entry for side in sides for entry in side]))
    return test([[next(equal) for _ in side] for side in sides])


def _sides(
    question: Question, entries: list[Entry], people: People
) -> tuple[dict[Key, list[list[Entry]]], bool]:
    """Return the sets that have both sides, and whether those share their subjects."""
    assert question.contrast and question.by
    by, entity = _meaning_of(question.by, entries, people)
    if question.effect and not entity:
        raise ValueError(
            f"With two groups, their difference is the effect. To test "
            f"{question.effect}, leave --contrast out, and put {by} in --covariates."
        )
    groups = {} if entity else people.groups(by, question.contrast)
    own = {
        entry: entry.labels.get(entity, MISSING)
        if entity
        else groups.get(entry.subject, MISSING)
        for entry in entries
    }
    present = sorted(set(own.values()))
    wanted = [_spellings(typed, entity, present) for typed in question.contrast]
    if wanted[0] & wanted[1]:
        raise ValueError("The two sides of the contrast differ only in their spelling.")
    sets = {}
    for key, members in by_key(entries, entity).items():
        sides = [[entry for entry in members if own[entry] in each] for each in wanted]
        if all(sides):
            sets[key] = sides
    if not sets:
        raise ValueError(
            f"No results differ only in the {by} {' and '.join(question.contrast)}. "
            f"The values of {by} are: {listing(present, 16)}."
        )
    rest = set(present) - wanted[0] - wanted[1]
    if entity:
        warn_of_near_misses(f"values of {by}", question.contrast, rest)
    elif rest:
        names = subjects_of(entry for entry in entries if own[entry] in rest)
        warn(
            f"The contrast leaves out those whose {by} is {listing(sorted(rest))}: "
            f"{listing(names, 24)}."
        )
    return sets, bool(entity)


def _meaning_of(by: str, entries: list[Entry], people: People) -> tuple[str, str]:
    """Return its own spelling, and its entity; a column of the subjects has none."""
    keys = {key for entry in entries for key, _ in entry.key("datatype", "meas")}
    meanings = {COLUMNS.get(key, key): key for key in sorted(keys)}
    meanings |= dict.fromkeys(people.columns, "") | _PAIRED
    if by not in meanings:
        by = next((k for k in meanings if plain_label(k) == plain_label(by)), by)
    return by, meanings[choice("value of by", by, meanings)]


def _spellings(typed: str, entity: str, present: list[str]) -> set[str]:
    if typed in present and entity != "cond":  # only events match in any case
        return {typed}
    wanted = plain_label(typed.removeprefix(f"{entity}-") if entity else typed)
    return {
        label for label in present if plain_label(label) in (wanted, plain_label(typed))
    }


def _test(
    question: Question,
    key: Key,
    is_paired: bool,
    table: pd.DataFrame,
    saved: Saved,
    sides: list[list[Entry]],
) -> Tested:
    if not MEASURES[method := sides[0][0].method].ordered:
        raise ValueError(f"{method} cannot be compared by subtraction.")
    used = [side[0].sidecar["Parameters"] | _UNUSED_IN_TESTS for side in sides]
    if changes := differences(used[0], used[-1]):
        raise ValueError(
            f"The two sides were analysed with different parameters: {changes}."
        )
    subjects = _subjects(sides, is_paired)
    aligned = Aligned([entry for side in sides for entry in side])
    record = {"by": question.by, "contrast": question.contrast, "subjects": subjects}
    results = [
        list(
            aligned.subjects([entry for entry in side if entry.subject in own], record)
        )
        for side, own in zip(sides, subjects, strict=True)
    ]
    table = table.loc[subjects[0] if is_paired else [*chain(*subjects)]]
    digest = _digest(question, results, table)
    test, notes = saved(digest) or _computed(question, results, is_paired, table)
    for note in notes:
        warn(note)
    effect = table[question.effect] if question.effect else None
    series = [entry.item.series for side in sides for entry in side]
    return Tested(
        question, key, test, results, is_paired, effect, digest, notes, series
    )


def _subjects(sides: list[list[Entry]], is_paired: bool) -> list[list[str]]:
    subjects = list(map(subjects_of, sides))
    if is_paired:
        first, second = map(set, subjects)
        if alone := sorted(first ^ second):
            warn(f"The contrast leaves out those with one side: {listing(alone, 24)}.")
        subjects = [sorted(first & second)] * 2
    if min(counts := list(map(len, subjects))) < 2:
        raise ValueError(
            f"A test needs 2 subjects{' on each side' * (len(sides) - 1)}, and has "
            f"{' and '.join(map(str, counts))}."
        )
    return subjects


def _digest(
    question: Question, results: list[list[ConnectivityContainer]], table: pd.DataFrame
) -> str:
    """Return a text that changes with all that decides a test."""
    digest = hashlib.sha256(f"{question!r} {table.dtypes} {table.to_csv()}".encode())
    for scores in (unpack(each) for side in results for each in side):
        labels = scores.labels
        described = scores.method, labels.names, labels.n_epochs_used, labels.parameters
        digest.update(repr([described, labels.origin.sensors]).encode())
        digest.update(scores.values.tobytes())
    return digest.hexdigest()


def _computed(
    question: Question,
    results: list[list[ConnectivityContainer]],
    is_paired: bool,
    table: pd.DataFrame,
) -> tuple[SyncTest, list[str]]:
    with noting() as notes:
        test = phase_sync_group(
            *results,
            paired=is_paired if len(results) == 2 else None,
            table=table if len(table.columns) else None,
            effect=question.effect,
            covariates=question.covariates or None,
            correction=cast("Correction", question.correction),
            adjacency=neighbours(results[-1][-1]) if question.neighbours else None,
            cluster_threshold=question.cluster_threshold,
            n_permutations=question.permutations,
            rng=question.seed,
            verbose="warning",
        )
    return test, notes


def warn_of_unequal_counts(entries: list[Entry]) -> None:
    """Warn of unlike amounts of data, if the measure's chance depends on them."""
    method, analysis = entries[0].method, entries[0].sidecar["Analysis"]
    amounts = [
        entry.n_trials or 0
        if analysis["over"] == "trials"
        else entry.sidecar["Analysis"]["duration"]
        for entry in entries
    ]
    if Derived.of(method).is_biased(analysis) and (
        message := describe_unequal(method, analysis["over"], [amounts], "recordings")
    ):
        warn(message)

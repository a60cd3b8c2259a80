"""A group run's tests across subjects."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ..._analyses.graphs.measures import graph_measures
from ..._analyses.group import phase_sync_group
from ..._pipeline.spelling import plain_label, warn_of_near_misses
from ..._pipeline.tables import MISSING
from ..._results.access import AnyResult, scores_of
from ..._results.bias import unequal_amounts
from ..._results.record_parts import Amount, Testing
from ..._results.sync_test import SyncTest
from ..._stats.designs.confounds import UnequalAmountsError
from ..._utils.checks import choice
from ..._utils.messages import listing, repeats_hidden, warn
from ..._utils.types import Correction
from .._dataset.layout import Series
from .._dataset.participants import People
from .._derivative.messages import noting
from .._derivative.store import differences
from .adjacency import neighbours
from .alignment import Aligned
from .entries import COLUMNS, Entry, Key, by_key, subjects_of
from .specs import GroupTestSpec

# From a digest of its inputs to a saved test and its warnings, if there is one.
Saved = Callable[[str], tuple[SyncTest, list[str]] | None]
# The subjects' results that a run has made so far, by what decides them.
Results = dict[object, list[list[AnyResult]]]

_SUBJECT = "participant_id"
_PAIRED = {"condition": "cond", "task": "task", "session": "ses"}
_UNUSED_IN_TESTS = dict.fromkeys(("events", "graph", "density", "equalize"))


@dataclass(frozen=True, eq=False)
class Tested:
    """A test, with the subjects' results that went into it."""

    spec: GroupTestSpec
    key: Key
    test: SyncTest
    sides: list[list[AnyResult]]  # one, or two to subtract
    columns: list[str]  # of participants.tsv
    digest: str
    notes: list[str]
    series: list[Series]  # of the recordings

    @property
    def settings(self) -> Testing:
        """The test's own record."""
        return cast("Testing", self.test._labels.record.test)


class _Model(NamedTuple):
    """Where a test's variables come from."""

    traits: pd.DataFrame  # by subject
    entities: dict[str, str]  # of the formula's other variables
    is_paired: bool
    columns: list[str]  # as participants.tsv spells them
    results: Results


def answer(
    spec: GroupTestSpec,
    entries: list[Entry],
    people: People,
    saved: Saved,
    equalize: Callable[[list[Entry]], list[Entry]],
    results: Results,
) -> list[Tested]:
    """Return the tests that can be made, and raise if there is none.

    Where trial counts go with the effect, a test takes what ``equalize`` gives.
    """
    if not (entries := [each for each in entries if each.item.series in spec.series]):
        raise ValueError("Its recordings have no results.")
    if not (entries := [entry for entry in entries if not entry.is_alone]):
        raise ValueError(
            "Patients' iEEG contacts cannot be tested together by name. To pool them "
            "by region, name a column of electrodes.tsv with --region-column."
        )
    entities = {
        k: _meaning_of(k, entries, people)[1] for k in spec.columns if spec.formula
    }
    entities = {name: entity for name, entity in entities.items() if entity}
    named = [name for name in spec.columns if name not in entities]
    columns = {name: people.values(people.find(name)) for name in named}
    table = pd.DataFrame(columns).reindex(subjects_of(entries))
    if lacking := table.index[table.isna().any(axis=1)].tolist():
        warn(
            f"The test leaves out those with no {' or '.join(named)}: "
            f"{listing(lacking, 24)}."
        )
    entries = [entry for entry in entries if entry.subject not in lacking]
    sets, is_paired = {key: [own] for key, own in by_key(entries).items()}, False
    if spec.contrast:
        sets, is_paired = _sides(spec, entries, people)
    elif entities:
        sets = _cells(entries, list(entities.values()))
    used = [*named, *([spec.by] if spec.by and not is_paired else [])]
    model = _Model(table, entities, is_paired, list(map(people.find, used)), results)
    tests, problems = [], {}
    for key, sides in sets.items():
        try:
            test = partial(_test, spec, key, model, saved)
            tests.append(_with_fair_counts(test, sides, equalize))
        except ValueError as error:
            problems[", ".join(label for _, label in key)] = error
    if not tests:
        raise next(iter(problems.values()), ValueError("No subject is left to test."))
    for name, problem in problems.items():
        warn(f"No test of {name}: {problem}")
    return tests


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
        if "trials" not in (tested.settings.allowed_for or ()):
            for note in notes:
                warn(note)
            return tested
    except UnequalAmountsError as error:
        if error.unit != "trials":
            raise
    equal = iter(equalize([entry for side in sides for entry in side]))
    return test([[next(equal) for _ in side] for side in sides])


def _sides(
    spec: GroupTestSpec, entries: list[Entry], people: People
) -> tuple[dict[Key, list[list[Entry]]], bool]:
    """Return the sets that have both sides, and whether those share their subjects."""
    assert spec.contrast and spec.by
    by, entity = _meaning_of(spec.by, entries, people, "value of by")
    if spec.effect and not entity:
        raise ValueError(
            f"With two groups, their difference is the effect. To test "
            f"{spec.effect}, leave --contrast out, and put {by} in --covariates."
        )
    groups = {} if entity else people.groups(by, spec.contrast)
    own = {
        entry: entry.labels.get(entity, MISSING)
        if entity
        else groups.get(entry.subject, MISSING)
        for entry in entries
    }
    present = sorted(set(own.values()))
    wanted = [_spellings(typed, entity, present) for typed in spec.contrast]
    if wanted[0] & wanted[1]:
        raise ValueError("The two sides of the contrast differ only in their spelling.")
    sets = {}
    for key, members in by_key(entries, entity).items():
        sides = [[entry for entry in members if own[entry] in each] for each in wanted]
        if all(sides):
            sets[key] = sides
    if not sets:
        raise ValueError(
            f"No results differ only in the {by} {' and '.join(spec.contrast)}. "
            f"The values of {by} are: {listing(present, 16)}."
        )
    rest = set(present) - wanted[0] - wanted[1]
    if entity:
        warn_of_near_misses(f"values of {by}", spec.contrast, rest)
    elif rest:
        names = subjects_of(entry for entry in entries if own[entry] in rest)
        warn(
            f"The contrast leaves out those whose {by} is {listing(sorted(rest))}: "
            f"{listing(names, 24)}."
        )
    return sets, bool(entity)


def _cells(entries: list[Entry], entities: list[str]) -> dict[Key, list[list[Entry]]]:
    """Sort the sets that differ only in some entities by those."""
    sets: dict[Key, dict[tuple[str, ...], list[Entry]]] = {}
    for entry in entries:
        if all(entity in entry.labels for entity in entities):
            cell = tuple(entry.labels[entity] for entity in entities)
            sets.setdefault(entry.key(*entities), {}).setdefault(cell, []).append(entry)
    if not sets:
        raise ValueError(f"No result has a label for each of: {listing(entities)}.")
    return {key: [own[cell] for cell in sorted(own)] for key, own in sets.items()}


def _meaning_of(
    by: str, entries: list[Entry], people: People, what: str = "variable"
) -> tuple[str, str]:
    """Return its own spelling, and its entity; a column of the subjects has none."""
    keys = {key for entry in entries for key, _ in entry.key("datatype", "meas")}
    meanings = {COLUMNS.get(key, key): key for key in sorted(keys)}
    meanings |= dict.fromkeys(people.columns, "") | _PAIRED
    if by not in meanings:
        by = next((k for k in meanings if plain_label(k) == plain_label(by)), by)
    return by, meanings[choice(what, by, meanings)]


def _spellings(typed: str, entity: str, present: list[str]) -> set[str]:
    if typed in present and entity != "cond":  # only events match in any case
        return {typed}
    wanted = plain_label(typed.removeprefix(f"{entity}-") if entity else typed)
    return {
        label for label in present if plain_label(label) in (wanted, plain_label(typed))
    }


def _test(
    spec: GroupTestSpec, key: Key, model: _Model, saved: Saved, sides: list[list[Entry]]
) -> Tested:
    if not (first := sides[0][0]).analysis.measure.ordered:
        raise ValueError(f"{first.method} cannot be compared by subtraction.")
    used = [side[0].sidecar["Parameters"] | _UNUSED_IN_TESTS for side in sides]
    for changes in filter(None, (differences(used[0], each) for each in used)):
        raise ValueError(
            f"The two sides were analysed with different parameters: {changes}."
        )
    subjects = (
        list(map(subjects_of, sides))
        if spec.formula
        else _subjects(sides, model.is_paired)
    )
    used_sides = tuple(
        tuple(entry for entry in side if entry.subject in own)
        for side, own in zip(sides, subjects, strict=True)
    )
    asked = repr([spec.by, spec.contrast, spec.regions, spec.graph, spec.density])
    if (
        known := (used_sides, asked)
    ) not in model.results:  # for the formula's next term
        model.results[known] = _results(spec, used_sides)
    results = model.results[known]
    table = model.traits.loc[subjects[0] if model.is_paired else [*chain(*subjects)]]
    if spec.formula:
        results, counts = [[*chain(*results)]], list(map(len, subjects))
        for name, entity in model.entities.items():
            labels = [side[0].labels[entity] for side in sides]
            table[name] = pd.Categorical(np.repeat(labels, counts))
    digest = _digest(spec, results, table)
    test, notes = saved(digest) or _computed(spec, results, model.is_paired, table)
    for note in notes:
        warn(note)
    series = [entry.item.series for side in sides for entry in side]
    return Tested(spec, key, test, results, model.columns, digest, notes, series)


def _results(
    spec: GroupTestSpec, sides: Sequence[Sequence[Entry]]
) -> list[list[AnyResult]]:
    """Return each side's results, one for each subject."""
    aligned, subjects = Aligned([*chain(*sides)]), list(map(subjects_of, sides))
    record = {"by": spec.by, "contrast": spec.contrast, "subjects": subjects}
    with repeats_hidden():
        return [
            [_reduced(spec, result) for result in aligned.subjects([*side], record)]
            for side in sides
        ]


def _reduced(spec: GroupTestSpec, result: Any) -> AnyResult:
    """Return a subject's scores as they are tested."""
    if spec.graph:
        nodes = graph_measures(
            result, spec.graph, density=spec.density, output="result"
        )
        return nodes.mean("channels")
    return result.by_region(spec.regions) if spec.regions else result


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
    spec: GroupTestSpec, results: list[list[AnyResult]], table: pd.DataFrame
) -> str:
    """Return a text that changes with all that decides a test."""
    digest = hashlib.sha256(f"{spec!r} {table.dtypes} {table.to_csv()}".encode())
    for scores in (scores_of(each) for side in results for each in side):
        labels = scores.labels
        described = scores.method, labels.names, labels.n_epochs_used, labels.record
        digest.update(repr([described, labels.origin.sensors]).encode())
        digest.update(scores.values.tobytes())
    return digest.hexdigest()


def _computed(
    spec: GroupTestSpec,
    results: list[list[AnyResult]],
    is_paired: bool,
    table: pd.DataFrame,
) -> tuple[SyncTest, list[str]]:
    with noting() as notes:
        test = phase_sync_group(
            *results,
            paired=is_paired if len(results) == 2 else None,
            table=table.rename_axis(_SUBJECT) if len(table.columns) else None,
            formula=spec.formula,
            subject=_SUBJECT if spec.formula else False,
            effect=spec.effect,
            covariates=spec.covariates or None,
            levels=spec.levels,
            tail=spec.tail,
            correction=cast("Correction", spec.correction),
            adjacency=neighbours(results[-1][-1]) if spec.neighbours else None,
            cluster_threshold=spec.cluster_threshold,
            n_permutations=spec.permutations,
            rng=spec.seed,
            verbose="warning",
        )
    return test, notes


def warn_of_unequal_counts(entries: list[Entry]) -> None:
    """Warn of unlike amounts of data, if the measure's chance depends on them."""
    record = entries[0].analysis
    amounts = [
        Amount(entry.n_trials or 0, "trials")
        if record.over == "trials"
        else entry.analysis.amount or Amount(entry.analysis.duration, "seconds")
        for entry in entries
    ]
    if message := unequal_amounts(record, amounts, "recordings"):
        warn(message)

"""What a group run is asked to test, and its tests across subjects."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Self, cast

import mne
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import QhullError

from ..._analyses.group import phase_sync_group
from ..._compute.measures import MEASURES
from ..._pipeline.spelling import plain_label, warn_of_near_misses
from ..._pipeline.tables import MISSING
from ..._results.bias import unequal_amounts
from ..._results.containers import unpack
from ..._results.protocol import ConnectivityContainer
from ..._results.record_parts import Amount, Testing
from ..._results.sync_test import SyncTest
from ..._stats.designs.confounds import UnequalAmountsError
from ..._utils.checks import choice, refuse_unused
from ..._utils.messages import listing, warn
from ..._utils.types import Adjacency, Correction
from ...viz._anatomy import placed_sensors
from .._dataset.layout import Series
from .._dataset.participants import People
from .._derivative.messages import noting
from .._derivative.store import differences
from .._settings import Settings
from .alignment import Aligned
from .entries import COLUMNS, Entry, Key, by_key, subjects_of

# From a digest of its inputs to a saved test and its warnings, if there is one.
Saved = Callable[[str], tuple[SyncTest, list[str]] | None]

_PAIRED = {"condition": "cond", "task": "task", "session": "ses"}
_UNUSED_IN_TESTS = dict.fromkeys(("events", "graph", "density", "equalize"))


@dataclass(frozen=True)
class GroupTestSpec:
    """With no contrast and no effect, it is a test against chance."""

    contrast: list[str] | None
    by: str | None
    effect: str | None
    covariates: list[str]
    # How it is tested.
    permutations: int
    correction: str
    cluster_threshold: float | None
    seed: int
    neighbours: bool = False
    # Of which recordings. The same test of another task stands beside this one.
    series: Sequence[Series] = field(default=(), repr=False)

    @classmethod
    def of(cls, settings: Settings) -> Self | None:
        """Return the one that the settings ask, if any."""
        group, request = settings.group, settings.recipe.request
        if not group.has_test:
            return None
        refuse_unused(
            "--contrast or --effect already says what is tested",
            **{
                "--one-sample": group.one_sample
                and bool(group.contrast or group.effect)
            },
        )
        refuse_unused(
            "it goes with --correction cluster or tfce",
            **{
                "--neighbours": group.neighbours
                and request.correction not in ("cluster", "tfce")
            },
        )
        return cls(
            list(group.contrast) if group.contrast else None,
            group.by if group.contrast else None,
            group.effect,
            list(group.covariates or ()),
            group.n_permutations,
            request.correction or "none",
            request.cluster_threshold,
            request.seed,
            group.neighbours,
        )

    @property
    def identity(self) -> str:
        """What is tested, however it is spelt."""
        words = [self.contrast, [self.by or ""], [self.effect or ""]]
        plain = [[plain_label(word) for word in each or ()] for each in words]
        if len(set(plain[0])) == 1:  # groups such as AA and aa
            plain[0] = list(self.contrast or ())
        return repr([*plain, sorted(map(plain_label, self.covariates))])

    def __str__(self) -> str:
        parts = []
        if self.contrast:
            parts.append(f"{self.by}: {' minus '.join(self.contrast)}")
        if self.effect:
            parts.append(f"effect of {self.effect}")
        parts = parts or ["against chance"]
        if self.covariates:
            parts.append(f"allowing for {' and '.join(self.covariates)}")
        return ", ".join(parts)


def neighbours(result: ConnectivityContainer) -> Adjacency:
    """Join the sensors of each type, by the vendor's template or their positions."""
    if (info := placed_sensors(unpack(result).labels)) is None:
        raise ValueError(
            "--neighbours needs the positions of EEG or MEG sensors. Add "
            "electrodes.tsv, or pass --montage at the participant level."
        )
    kinds = np.array(info.get_channel_types())
    blocks = []
    names: list[str] = []
    for kind in dict.fromkeys(kinds):
        own = mne.pick_info(info, np.flatnonzero(kinds == kind))
        block, known = _as_mne_finds(own) or (_triangulate(own), own["ch_names"])
        blocks.append(block)
        names += known
    return sparse.block_diag(blocks, "csr"), names


def _as_mne_finds(info: mne.Info) -> tuple[sparse.csr_array, list[str]] | None:
    # MNE refuses Laplacians and lone planar gradiometers. It picks a template by the
    # coil, so the names in it need not be the recording's.
    with suppress(ValueError, RuntimeError):
        (kind,) = info.get_channel_types(unique=True)
        matrix, names = mne.channels.find_ch_adjacency(info, kind)
        if set(info["ch_names"]) <= set(names):
            return matrix, list(names)
    return None


def _triangulate(info: mne.Info) -> sparse.csr_array:
    """Join neighbouring places. Planar gradiometers come two to a place."""
    positions = np.round([channel["loc"][:3] for channel in info["chs"]], 4)
    places, own = np.unique(positions, axis=0, return_inverse=True)
    points = mne.create_info(len(places), info["sfreq"], "eeg")
    for channel, place in zip(points["chs"], places, strict=True):
        channel["loc"][:3] = place
    try:
        matrix, _ = mne.channels.find_ch_adjacency(points, "eeg")
    except QhullError:
        raise ValueError(
            "--neighbours needs three or more sensors of each type that are not in a "
            "line. Leave it out, or analyse more channels."
        ) from None
    return matrix[own.ravel()][:, own.ravel()]


@dataclass(frozen=True, eq=False)
class Tested:
    """A test, with the subjects' results that went into it."""

    spec: GroupTestSpec
    key: Key
    test: SyncTest
    sides: list[list[ConnectivityContainer]]  # one, or two to subtract
    is_paired: bool
    effect: pd.Series | None  # of each subject
    digest: str
    notes: list[str]
    series: list[Series]  # of the recordings

    @property
    def settings(self) -> Testing:
        """The test's own record."""
        return cast("Testing", self.test._labels.record.test)


def answer(
    spec: GroupTestSpec,
    entries: list[Entry],
    people: People,
    saved: Saved,
    equalize: Callable[[list[Entry]], list[Entry]],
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
    named = [*filter(None, [spec.effect]), *spec.covariates]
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
    tests, problems = [], {}
    for key, sides in sets.items():
        try:
            test = partial(_test, spec, key, is_paired, table, saved)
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
        spec = each.spec
        by = None if each.is_paired else spec.by
        typed += filter(None, [by, spec.effect, *spec.covariates])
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
    by, entity = _meaning_of(spec.by, entries, people)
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
    spec: GroupTestSpec,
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
    record = {"by": spec.by, "contrast": spec.contrast, "subjects": subjects}
    results = [
        list(
            aligned.subjects([entry for entry in side if entry.subject in own], record)
        )
        for side, own in zip(sides, subjects, strict=True)
    ]
    table = table.loc[subjects[0] if is_paired else [*chain(*subjects)]]
    digest = _digest(spec, results, table)
    test, notes = saved(digest) or _computed(spec, results, is_paired, table)
    for note in notes:
        warn(note)
    effect = table[spec.effect] if spec.effect else None
    series = [entry.item.series for side in sides for entry in side]
    return Tested(spec, key, test, results, is_paired, effect, digest, notes, series)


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
    spec: GroupTestSpec, results: list[list[ConnectivityContainer]], table: pd.DataFrame
) -> str:
    """Return a text that changes with all that decides a test."""
    digest = hashlib.sha256(f"{spec!r} {table.dtypes} {table.to_csv()}".encode())
    for scores in (unpack(each) for side in results for each in side):
        labels = scores.labels
        described = scores.method, labels.names, labels.n_epochs_used, labels.record
        digest.update(repr([described, labels.origin.sensors]).encode())
        digest.update(scores.values.tobytes())
    return digest.hexdigest()


def _computed(
    spec: GroupTestSpec,
    results: list[list[ConnectivityContainer]],
    is_paired: bool,
    table: pd.DataFrame,
) -> tuple[SyncTest, list[str]]:
    with noting() as notes:
        test = phase_sync_group(
            *results,
            paired=is_paired if len(results) == 2 else None,
            table=table if len(table.columns) else None,
            effect=spec.effect,
            covariates=spec.covariates or None,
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
        else Amount(entry.analysis.duration, "seconds")
        for entry in entries
    ]
    if message := unequal_amounts(record, amounts, "recordings"):
        warn(message)

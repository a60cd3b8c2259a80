"""Test two conditions, tasks, sessions or groups against each other."""

import warnings
from collections import defaultdict
from typing import Any

from .._measures import MEASURES
from .._results.derived import Derived, describe_unequal
from .._results.sync_test import SyncTest
from .._stats.group import phase_sync_group
from .._utils.checks import choice
from .._utils.messages import listing
from ._alignment import Aligned, Entry
from ._settings import Settings
from ._store import differences

_WITHIN = {"condition": "cond", "task": "task", "session": "ses"}


def compare(
    entries: list[Entry],
    people: dict[str, dict[str, str]],
    settings: Settings,
    notes: list[str],
) -> dict[Any, SyncTest]:
    """Return a test for each method, and for whatever else keeps results apart."""
    contrast = settings.output.contrast
    assert contrast is not None
    by = choice(
        "value of by", settings.output.by, [*_WITHIN, *next(iter(people.values()), {})]
    )
    sides: dict[Any, tuple[list[Entry], list[Entry]]] = defaultdict(lambda: ([], []))
    present = set()
    for entry in entries:
        own = (
            entry.labels.get(_WITHIN[by])
            if by in _WITHIN
            else people.get(entry.labels["sub"], {}).get(by)
        )
        present.add(own or "n/a")
        if own in contrast:
            sides[entry.key(_WITHIN.get(by, ""))][contrast.index(own)].append(entry)
    if not any(all(each) for each in sides.values()):
        raise ValueError(
            f"No results differ only in the {by} {' and '.join(contrast)}. "
            f"The values of {by} are: {listing(sorted(present), 16)}."
        )
    if by not in _WITHIN and (others := present - {*contrast}):
        notes.append(
            f"The contrast leaves out those whose {by} is {listing(sorted(others))}."
        )
    tests = {}
    for key, (first, second) in sides.items():
        method = dict(key)["meas"]
        if not MEASURES[method].ordered:
            notes.append(
                f"{method} cannot be compared by subtraction, and has no contrast."
            )
        elif first and second:
            name = ("by", by), ("contrast", " vs ".join(contrast))
            tests[*key, *name] = _test(first, second, by in _WITHIN, settings, notes)
    return tests


def _test(
    first: list[Entry],
    second: list[Entry],
    paired: bool,
    settings: Settings,
    notes: list[str],
) -> SyncTest:
    used = [
        dict(side[0].sidecar["Parameters"], events=None) for side in (first, second)
    ]
    if changes := differences(*used):
        raise ValueError(
            f"The two sides were analysed with different parameters: {changes}."
        )
    a, b = (sorted({entry.labels["sub"] for entry in side}) for side in (first, second))
    if paired:
        if alone := sorted(set(a) ^ set(b)):
            notes.append(
                f"The contrast leaves out those with one side only: {listing(alone)}."
            )
        a = b = sorted(set(a) & set(b))
    if min(len(a), len(b)) < 2:
        raise ValueError(
            f"A contrast needs 2 subjects on each side, and has {len(a)} and {len(b)}."
        )
    output, request = settings.output, settings.recipe.request
    aligned = Aligned(first + second)
    record = {"by": output.by, "contrast": output.contrast, "subjects": [a, b]}
    results, other = (
        list(aligned.subjects([e for e in side if e.labels["sub"] in kept], record))
        for side, kept in ((first, a), (second, b))
    )
    with warnings.catch_warnings(record=True) as caught:  # the report lists them
        warnings.simplefilter("always", RuntimeWarning)
        test = phase_sync_group(
            results,
            other,
            paired=paired,
            correction=request.correction,
            cluster_threshold=request.cluster_threshold,
            n_permutations=output.n_permutations,
            rng=request.seed,
            verbose="warning",
        )
    notes += [str(w.message) for w in caught if issubclass(w.category, RuntimeWarning)]
    return test


def unequal_counts(entries: list[Entry]) -> list[str]:
    """Warn of unlike amounts of data, if the measure's chance depends on them."""
    method, analysis = entries[0].labels["meas"], entries[0].sidecar["Analysis"]
    if not Derived.of(method).is_biased(analysis):
        return []
    amounts = [
        entry.n_trials or 0
        if analysis["over"] == "trials"
        else entry.sidecar["Analysis"]["duration"]
        for entry in entries
    ]
    message = describe_unequal(method, analysis["over"], [amounts], "recordings")
    return [message] if message else []

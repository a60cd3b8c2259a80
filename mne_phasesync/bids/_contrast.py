"""Test two conditions, tasks, sessions or groups against each other."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._engine.pairs import make_pairs
from .._engine.workers import Workers, count_threads
from .._measures import MEASURES
from .._results.records import is_sided
from .._results.sync_test import SyncTest
from .._stats.permutations import compare_groups, compare_paired
from .._stats.result import make_test
from .._utils.checks import choice
from .._utils.messages import listing
from ._alignment import Aligned, Entry
from ._settings import Settings
from ._store import differences

_WITHIN = {"condition": "cond", "task": "task", "session": "ses"}
_UNBIASED = ("ppc", "pli2_unbiased", "wpli2_debiased")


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
            notes += unequal_counts(first + second, "the recordings compared")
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
    aligned = Aligned(first + second)
    pairs = make_pairs(aligned.indices, len(aligned.names))
    if is_sided(first[0].sidecar["Analysis"]):
        pairs = pairs.sided()
    measure = MEASURES[aligned.method]

    def distinct(scores: np.ndarray) -> np.ndarray:
        result = np.empty((len(pairs), *scores.shape[1:]))
        mirrored = scores[pairs.mirrored[:, 1]]
        result[pairs.mirrored[:, 0]] = (
            measure.mirror(mirrored) if measure.mirror else mirrored
        )
        result[pairs.direct[:, 0]] = scores[pairs.direct[:, 1]]
        return result

    a, b = (
        {s: distinct(x) for s, x in aligned.subjects(side)} for side in (first, second)
    )
    if paired:
        if alone := sorted(a.keys() ^ b.keys()):
            notes.append(
                f"The contrast leaves out those with one side only: {listing(alone)}."
            )
        a, b = ({s: side[s] for s in sorted(a.keys() & b.keys())} for side in (a, b))
    if min(len(a), len(b)) < 2:
        raise ValueError(
            f"A contrast needs 2 subjects on each side, and has {len(a)} and {len(b)}."
        )
    with Workers(count_threads(-1)) as workers:
        rest = settings.output.n_permutations, settings.recipe.request.seed, workers
        if paired:
            tally, n_orders = compare_paired(np.array([a[s] - b[s] for s in a]), *rest)
        else:
            tally, n_orders = compare_groups(
                np.array([*a.values(), *b.values()]), len(a), *rest
            )
    if n_orders <= 20:
        notes.append(
            "With so few subjects, the contrast cannot give p below "
            f"{1 / n_orders:.2g}."
        )
    record = {
        "by": settings.output.by,
        "contrast": settings.output.contrast,
        "subjects": [list(a), list(b)],
    }
    test = {
        "n_permutations": settings.output.n_permutations,
        "rng": settings.recipe.request.seed,
        "paired": paired,
    }
    labels = aligned.labels(len({*a, *b}), record)
    more = {"correction": settings.recipe.request.correction}
    return make_test(
        tally, measure, pairs, labels, test | more, n_orders, difference=True
    )


def unequal_counts(entries: list[Entry], what: str) -> list[str]:
    """Warn of unlike amounts of data, if the measure's chance depends on them."""
    method, analysis = entries[0].labels["meas"], entries[0].sidecar["Analysis"]
    if MEASURES[method].mirror or analysis["window"]:
        return []
    if analysis["over"] == "trials":
        amounts, unit, slack = [entry.n_trials or 0 for entry in entries], "trials", 1.0
        if method in _UNBIASED:
            return []
    else:
        amounts, unit, slack = (
            [e.sidecar["Analysis"]["duration"] for e in entries],
            "clean seconds",
            1.1,
        )
    if max(amounts) <= slack * min(amounts):
        return []
    return [
        f"{method} is higher for less data, and {what} have from {min(amounts):.4g} to "
        f"{max(amounts):.4g} {unit}. Make them equal"
        + (f", or use one of {listing(_UNBIASED)}." if unit == "trials" else ".")
    ]

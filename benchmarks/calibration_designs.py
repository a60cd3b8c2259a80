"""How often each design's test is significant, with and without its effect.

A subject's scores are those of one of 18 people, in stretches of their resting EEG. So
they are skewed, alike in neighbouring pairs, and correlated between repeats. Their
distance from the mean of all people is scaled, to make the spreads unequal.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mne_phasesync as mps

from .harness import Table
from .samples import SFREQ, eegmat, in_epochs, pink, processes

N_SETS, N_PLANTED, N_PERMUTATIONS = 400, 100, 200
_N_CHANNELS, _N_STRETCHES, _SECONDS = 8, 8, 20
_PAIRS = np.triu_indices(_N_CHANNELS, 1)
_PLANTED = _PAIRS[0] == 0  # the pairs of one channel
_CORRECTIONS = ("cluster", "max")
_COMMON = {"n_permutations": N_PERMUTATIONS, "n_jobs": 1}

# From whether the effect is planted, and a generator, to a test without its correction.
Maker = Callable[[bool, np.random.Generator], Callable[..., Any]]


class Study(NamedTuple):
    """``others`` are the terms that have a large effect in every data set."""

    sizes: tuple[int, ...]  # of the groups; the first has twice the spread
    formula: str
    effect: str
    others: tuple[str, ...] = ()
    n_loads: int = 3  # the last has 1.5 times the spread
    lacking: float = 0.0  # the share of results that are lost
    call: tuple[tuple[str, Any], ...] = ()


@cache
def _population() -> tuple[Any, np.ndarray]:
    """Return a result, and (person, stretch, pair, frequency) about their mean."""
    call = {"mode": "welch", "fmin": 8, "fmax": 12, "indices": _PAIRS, "n_jobs": 1}
    length = _N_STRETCHES * _SECONDS * SFREQ
    results = [
        mps.phase_sync_array(stretch, SFREQ, "wpli", **call)
        for person in eegmat()
        if person.shape[1] >= length
        for stretch in in_epochs(person[: 2 * _N_CHANNELS : 2, :length], _N_STRETCHES)
    ]
    scores = np.array([each.get_data() for each in results])
    scores = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    return results[0], scores.reshape(-1, _N_STRETCHES, *scores.shape[1:])


def _group(study: Study, is_planted: bool, rng: np.random.Generator) -> Any:
    like, scores = _population()
    groups = np.repeat(range(len(study.sizes)), study.sizes)
    hands = range(1 + ("hand" in study.formula))
    index = [range(len(groups)), range(study.n_loads), hands]
    table = pd.MultiIndex.from_product(index, names=["id", "load", "hand"]).to_frame(
        False
    )
    people = rng.integers(len(scores), size=len(groups))
    stretches = rng.permuted(np.tile(range(_N_STRETCHES), (len(groups), 1)), axis=1)
    values = scores[
        people[table.id], stretches[table.id, table.groupby("id").cumcount()]
    ]
    table["group"] = groups[table.id]
    table["age"] = (rng.standard_normal(len(groups)) + (groups == 0) / 2)[table.id]
    if "rt" in study.formula:
        table["rt"] = rng.lognormal(0, 0.4, len(table))
    spreads = np.where(table.group == 0, 2, 1) * np.where(table.load == 2, 1.5, 1)
    values *= spreads[:, None, None]
    codes = {k: (table[k] - table[k].max() / 2) / (table[k].max() or 1) for k in table}
    codes["age"] = (table.age - table.age.mean()) / 2
    codes["rt"] = table.get("rt", 1) - 1
    planted = dict.fromkeys(study.others, 4.0) | {study.effect: 1.5 * is_planted}
    for term, size in planted.items():
        column = np.prod([codes[name] for name in term.split(":")], axis=0)
        values[:, _PLANTED] += size * (1 + (":" in term)) * column[:, None, None]
    is_kept = rng.random(len(table)) >= study.lacking
    return partial(
        mps.phase_sync_group,
        [like.with_data(each, "score") for each in values[is_kept]],
        table=table[is_kept].astype(
            dict.fromkeys(["group", "load", "hand"], "category")
        ),
        formula=study.formula,
        subject="id",
        effect=study.effect,
        **dict(study.call),
    )


def _trials(
    method: str, drifts: bool, is_planted: bool, rng: np.random.Generator
) -> Any:
    """Take 80 successive epochs of real EEG, with skewed reaction times."""
    people = [each for each in eegmat() if each.shape[1] >= 160 * SFREQ]
    channels = rng.choice(19, 5, replace=False)
    data = in_epochs(people[rng.integers(len(people))][channels, : 160 * SFREQ], 80)
    slow = pink((80,), rng) if drifts else rng.standard_normal(80)
    rt = np.exp(0.4 * (slow - slow.mean()) / slow.std())
    if is_planted:  # the second channel gets the first, 25 ms late
        gains = 1.5 * rt.argsort().argsort() / 80 * data[:, 1].std() / data[:, 0].std()
        data[:, 1] += gains[:, None] * np.roll(data[:, 0], 4, axis=-1)
    call = (
        {"bands": "alpha"}
        if method == "splv"
        else {"mode": "multitaper", "fmin": 8, "fmax": 12}
    )
    return partial(
        mps.phase_sync_regression,
        data,
        method,
        table=pd.DataFrame({"rt": rt, "effort": rt + rng.standard_normal(80)}),
        formula="rt + effort",
        effect="rt",
        sfreq=SFREQ,
        **call,
    )


def _slopes(is_planted: bool, rng: np.random.Generator) -> Any:
    tests = [
        _trials("coh", True, is_planted, rng)(
            correction=None, n_permutations=1, n_jobs=1
        )
        for _ in range(10)
    ]
    return partial(mps.phase_sync_group, tests)


def _graphs(
    density: float | None, gain: float, is_planted: bool, rng: np.random.Generator
) -> Any:
    """Take two states of real networks; the first is scaled, or given a module."""
    states = []
    for is_first in (True, False):
        states.append([])
        for person in rng.integers(18, size=8 if is_first else 16):
            data = eegmat()[person]
            start = rng.integers(data.shape[1] - 20 * SFREQ)
            data = data[:, start : start + 20 * SFREQ]
            con = mps.phase_sync_array(
                data, SFREQ, "coh", mode="welch", bands="alpha", n_jobs=1
            )
            values = con.get_data() * (gain if is_first else 1)
            values[::3, ::3] += 0.5 * (is_first and is_planted)
            graph = mps.graph_measures(
                con.with_data(values, "coh"),
                "clustering",
                density=density,
                output="result",
            )
            states[-1].append(graph.mean("channels"))
    return partial(mps.phase_sync_group, *states, paired=False)


def _rows() -> dict[tuple[str, str], Maker]:
    two, mixed = (8, 16), "group * load + age"
    mains, product = ("group", "load", "age"), ("group:load",)
    studies = {
        ("Groups of 6, 10 and 14", "group"): Study(
            (6, 10, 14), "group + age", "group", ("age",), 1
        ),
        ("Groups of 8 and 16", "age"): Study(two, "group + age", "age", ("group",), 1),
        ("12 subjects, 3 loads", "load"): Study((12,), "load", "load"),
        ("The same, 2 hands", "load:hand"): Study(
            (12,), "load * hand", "load:hand", ("load", "hand")
        ),
        ("Groups of 8 and 16, 3 loads", "group:load"): Study(
            two, mixed, "group:load", mains
        ),
        ("The same", "load"): Study(two, mixed, "load", ("group", *product)),
        ("The same", "group"): Study(two, mixed, "group", ("load", "age", *product)),
        ("The same, 2 of the loads", "group:load"): Study(
            two, mixed, "group:load", mains, call=(("levels", (0, 2)),)
        ),
        ("The same, one tail", "load"): Study(
            two,
            mixed,
            "load",
            ("group", *product),
            call=(("levels", (0, 2)), ("tail", 1)),
        ),
        ("The same, 15% of results lost", "group:load"): Study(
            two, mixed, "group:load", mains, lacking=0.15
        ),
        ("The same, 15% of results lost", "group"): Study(
            two, mixed, "group", ("load", "age", *product), lacking=0.15
        ),
    }
    rows: dict[tuple[str, str], Maker] = {
        k: partial(_group, x) for k, x in studies.items()
    }
    for method in ("splv", "coh", "wpli"):
        for drifts in (False, True):
            name = f"80 trials, ``{method}``{', drifting' * drifts}"
            rows[name, "rt"] = partial(_trials, method, drifts)
    rows["Those slopes of ``coh``, 10 subjects", "mean"] = _slopes
    rows["Relative clustering, other strength", "group"] = partial(_graphs, None, 0.7)
    by_rt = Study(two, "group * rt + load", "group:rt", ("group", "load", "rt"))
    rows["Groups of 8 and 16, a score within subjects", "group:rt"] = partial(
        _group, by_rt
    )
    return rows


def _rejects(make: Maker, is_planted: bool, seed: int) -> list[bool]:
    test = make(is_planted, np.random.default_rng(seed))
    return [
        test(correction=x, rng=seed, **_COMMON).significant().any()
        for x in _CORRECTIONS
    ]


def run() -> Table:
    """Count rejections for each row of the table."""
    table = Table("Design", "Term", "Clusters", "Power", "Maximum", "Power")
    with processes() as pool:
        for number, ((name, term), make) in enumerate(_rows().items()):
            seeds = range(1000 * number, 1000 * number + N_SETS + N_PLANTED)
            null = pool.map(partial(_rejects, make, False), seeds[:N_SETS])
            found = pool.map(partial(_rejects, make, True), seeds[N_SETS:])
            shares = np.c_[np.mean(null, axis=0), np.mean(found, axis=0)].ravel()
            print(name, term, shares.round(3), flush=True)
            table.add(name, f"``{term}``", *(f"{share:.1%}" for share in shares))
    return table

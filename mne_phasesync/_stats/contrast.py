"""Compare two conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._engine.held import Held, Region, restrict
from .._engine.pairs import Pairs
from .._engine.signals import Signals, Span
from .._engine.workers import Workers
from .._inputs import Recording
from .._inputs.origin import Origin
from .._measures import Measure
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import (
    contrast_per_method,
)
from .._planning.request import Request
from .._planning.run import (
    announce,
    compute,
    make_labels,
    open_recording,
    working,
)
from .._results.sync_test import SyncTest, warn_if_out_of_reach
from .._transforms import ModeName
from .._utils.messages import listing
from .._utils.types import (
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    Seed,
    Verbose,
)
from .overlap import Overlap, plan_extent
from .permutations import compare_groups, count_splits
from .resampling import Resampling
from .result import make_test, smallest_p
from .tally import Tally

_N_CENTRING = 100  # further permutations, which find the bias of unequal counts


@contrast_per_method
def phase_sync_contrast(
    inst: Data,
    other: Data,
    method: Methods = "plv",
    *,
    n_permutations: int = 1000,
    correction: Correction | None = "max",
    rng: Seed | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    notch: Notch | None = None,
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> SyncTest | list[SyncTest]:
    """Test whether synchrony differs between two sets of epochs.

    Parameters
    ----------
    inst : Epochs | EpochsTFR | EpochsSpectrum | array
        The first condition.
    other : Epochs | EpochsTFR | EpochsSpectrum | array
        The second, with the same channels and times, and any number of epochs.
    method : str | list of str
        The measures, other than ``"lag"`` and ``"cohy"``.
    n_permutations : int
        How often the epochs are dealt afresh into two sets of the same sizes.
    average : bool
        Over time, the single-trial scores are averaged whether or not this is set.

    Returns
    -------
    test : SyncTest | list of SyncTest
        ``observed`` is the first condition's score less the second's. The test is
        two-sided.

    Notes
    -----
    Most measures are higher for fewer trials. Every permutation has the same bias as
    the data, so the p-values are free of it. ``test.chance`` is that bias, and
    ``observed - chance`` the difference without it. With ``pfa``, each condition is
    masked by its own background. Epochs that overlap are allowed for, as
    :doc:`/statistics` describes.
    """
    request = Request.of(locals())
    n_permutations, seed = request.n_permutations, request.seed
    with working(request) as workers:
        first, second = (open_recording(each, request) for each in (inst, other))
        recording, n_first = _pooled(first, second), first.signals.n_trials
        plan = make_plan(recording, request, memory_factor=16)
        refuse_unordered(plan.measures)
        tested, overlap = plan, Overlap.find(recording, plan_extent(plan, recording))
        if overlap is not None:
            tested = plan.of_trials(overlap.thinned())
        n_tested = tested.signals.conditions[0].stop
        n_splits = count_splits(tested.signals.n_trials, n_tested)
        warn_if_out_of_reach(0.05, smallest_p(n_permutations, n_splits))
        listed = plan.pairs()
        announce("Comparing", plan, listed)
        compare = _over_time if plan.over_time else _across_trials
        of_all: Sequence[np.ndarray | None] = [None] * len(plan.measures)
        if overlap is not None:
            of_all = plan.in_passes(
                partial(_differences, listed.distinct()), workers.uncounted()
            )
        tallies = tested.in_passes(
            lambda one_pass, threads: compare(
                one_pass, listed.distinct(), n_tested, n_permutations, seed, threads
            ),
            workers,
        )
    labels = make_labels(replace(plan, average=plan.over_time), recording)
    record = {
        "n_epochs": [n_first, second.signals.n_trials],
        "n_permutations": n_permutations,
        "correction": request.correction,
        "rng": seed,
    } | (overlap.record() if overlap else {})
    tests = [
        make_test(
            tally, measure, listed, labels, record, n_splits, observed, difference=True
        )
        for measure, tally, observed in zip(plan.measures, tallies, of_all, strict=True)
    ]
    return request.one_or_all(tests)


def refuse_unordered(measures: list[Measure]) -> None:
    """Raise for scores whose differences have no simple size."""
    for measure in measures:
        if not measure.ordered:
            raise ValueError(
                f'Angles and complex numbers, as from "{measure.name}", cannot be '
                'compared by subtraction. Use "imcoh" for the lag, or "plv" or "coh".'
            )


def _pooled(first: Recording, second: Recording) -> Recording:
    a, b = first.signals, second.signals
    if min(a.n_trials, b.n_trials) < 2:
        raise ValueError(
            "Each condition needs at least 2 epochs. Cut a continuous recording with "
            "mne.make_fixed_length_epochs."
        )
    if a.names != b.names:
        unshared = listing(sorted(set(a.names) ^ set(b.names))) or "their order"
        raise ValueError(
            f"The conditions' channels differ in {unshared}. Name the same in picks."
        )
    if (
        (a.n_times, a.is_complex, a.n_layers) != (b.n_times, b.is_complex, b.n_layers)
        or not np.allclose([a.sfreq, a.first_time], [b.sfreq, b.first_time])
        or not np.array_equal(first.stored_freqs, second.stored_freqs)  # type: ignore[arg-type]
    ):
        raise ValueError(
            "The conditions must be of one kind, with the same times and frequencies. "
            "Crop and resample them alike."
        )
    onsets = None
    if first.onsets and second.onsets:
        rates = first.onsets.rate, second.onsets.rate
        scale = rates[0] / rates[1] if rates[0] and rates[1] else 1
        samples = np.r_[first.onsets.samples, scale * second.onsets.samples]
        onsets = replace(first.onsets, samples=samples)
    return replace(
        first,
        signals=_stacked(a, b),
        origin=Origin(first.origin.sensors),
        pending_projectors=first.pending_projectors
        + [p for p in second.pending_projectors if p not in first.pending_projectors],
        onsets=onsets,
    )


def _stacked(a: Signals, b: Signals) -> Signals:
    def read(trials: slice, *where: Any) -> np.ndarray:
        later = (max(end - a.n_trials, 0) for end in (trials.start, trials.stop))
        parts = [a.read(trials, *where)] if trials.start < a.n_trials else []
        parts += [b.read(slice(*later), *where)] if trials.stop > a.n_trials else []
        return np.concatenate(parts)

    n_all = a.n_trials + b.n_trials
    lows, highs = zip(a.passband, b.passband, strict=True)
    return replace(
        a,
        read=read,
        n_trials=n_all,
        passband=(max(lows), min(highs)),
        conditions=(Span(0, a.n_trials), Span(a.n_trials, n_all)),
    )


def _differences(pairs: Pairs, plan: Plan, workers: Workers) -> list[np.ndarray]:
    """Return the first condition's scores less the second's."""
    source = open_source(plan, pairs, workers)
    scorer = replace(plan, average=plan.over_time).scorer(pairs)
    first, second = (
        scorer(restrict(source, Region.whole(source)._replace(trials=trials)), workers)
        for trials in plan.signals.conditions
    )
    return [a - b for a, b in zip(first, second, strict=True)]


def _over_time(
    plan: Plan, pairs: Pairs, n_first: int, n: int, seed: int, workers: Workers
) -> list[Tally]:
    results = compute(replace(plan, average=False), pairs, workers.split(2))
    threads = workers.split(2 * len(results))
    return [compare_groups(each, n_first, n, seed, threads)[0] for each in results]


def _across_trials(
    plan: Plan, pairs: Pairs, n_first: int, n: int, seed: int, workers: Workers
) -> list[Tally]:
    scorer, n_all = plan.scorer(pairs), plan.signals.n_trials
    opening, workers = plan.stages(workers)
    source = open_source(plan, pairs, opening)
    resampling, shape = Resampling.of(source, scorer, "trials"), plan.shape(len(pairs))
    observed = [np.empty(shape, plan.precision) for _ in plan.measures]
    centres = [np.zeros(shape) for _ in plan.measures]
    tallies = [Tally(each, np.empty(shape), n) for each in observed]

    def difference(held: Held, order: np.ndarray, inner: Workers) -> list[np.ndarray]:
        dealt = held.source(partners=order[:, np.newaxis])
        a, b = (
            scorer(
                restrict(dealt, Region.whole(dealt)._replace(trials=t)), inner.split(2)
            )
            for t in (Span(0, n_first), Span(n_first, n_all))
        )
        return [x - y for x, y in zip(a, b, strict=True)]

    def rescorer(stream: int) -> Any:
        return lambda held, place, number, inner: difference(
            held,
            np.random.default_rng([seed, stream, number]).permutation(n_all),
            inner,
        )

    def strength(k: int, scores: np.ndarray, index: Any) -> np.ndarray:
        return np.abs(scores - centres[k][index])

    for batch, held, threads in resampling.batches(workers):
        index = resampling.index(batch)
        for k, scores in enumerate(
            difference(held, np.arange(n_all), threads.uncounted())
        ):
            observed[k][index] = scores
        if 2 * n_first != n_all:
            pilots = [Tally(each, each, _N_CENTRING) for each in observed]
            resampling.count(
                batch, held, rescorer(1), strength, pilots, threads.uncounted()
            )
            for centre, pilot in zip(centres, pilots, strict=True):
                centre[index] = pilot.chance()[index]
        for k, tally in enumerate(tallies):
            tally.strengths[index] = strength(k, observed[k][index], index)
        resampling.count(batch, held, rescorer(0), strength, tallies, threads)
    return tallies

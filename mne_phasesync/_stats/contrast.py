"""Compare two conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._engine.held import Region, restrict
from .._engine.pairs import Pairs
from .._engine.signals import Mixture, Reader, Signals, Span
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
    make_labels,
    open_conditions,
    working,
)
from .._results.labelled import mean_of_present
from .._results.sync_test import SyncTest
from .._transforms import ModeName
from .._utils.messages import listing
from .._utils.types import (
    Adjacency,
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Decim,
    Delays,
    Dropouts,
    EvokedResponse,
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
from .band_power import check_band_power
from .chance import at_common_coupling, on_own_scale, report_saturation, trial_scores
from .corrections import memory_factor
from .dealing import Dealing, TwoConditions
from .driver import Verdict, run_test
from .evoked import plans_without_evoked
from .layout import Layout
from .overlap import Overlap, plan_extent
from .permutations import Unpaired, compare_units
from .result import Quantity, make_test, settings_of
from .tally import Observed


@contrast_per_method
def phase_sync_contrast(
    inst: Data,
    other: Data,
    method: Methods = "plv",
    *,
    n_permutations: int = 1000,
    evoked: EvokedResponse = "remove",
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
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
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: Decim = 1,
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

    It is a permutation test of the trials :footcite:p:`Maris2007`.

    Parameters
    ----------
    inst : Epochs | EpochsTFR | EpochsSpectrum | array
        The first condition.
    other : Epochs | EpochsTFR | EpochsSpectrum | array
        The second, with the same channels and times, and any number of epochs.
    method : str | list of str
        The measures, other than ``"lag"`` and ``"cohy"``.
    n_permutations : int
        The number of permutations, which keep the sets' sizes. If there are no more
        ways than that, all are listed, and the p-values are exact.
    average : bool
        Over time, the single-trial scores are averaged whether or not this is set.

    Returns
    -------
    test : SyncTest | list of SyncTest
        ``observed`` is the first condition's score minus the second's. The test is
        two-sided. ``effect_size`` is Cohen's d.

    Notes
    -----
    Most measures are higher for fewer trials. Every permutation has the same bias as
    the data, so the p-values are free of it. ``test.chance`` is that bias, and
    ``observed - chance`` the difference without it. With ``pfa``, each condition is
    masked by its own background. Epochs that overlap are allowed for, as
    :doc:`/statistics` describes.

    Across trials, ``"max"`` is the maximum of ``|observed - chance|``, and the other
    corrections work on z-scores. No trial has a score of its own there, so Cohen's d
    divides that difference by the pooled deviation of jackknife pseudo-values.

    Over time, a narrower rhythm scores higher by chance. So Welch's t and Cohen's d are
    those of :math:`(s^2 - c) / (1 - c)`, for a trial's score :math:`s` and the mean
    :math:`c` of :math:`s^2` between different trials of its condition. Signed
    measures are compared as they are, and an unbiased square by its root, such as
    ``plv`` for ``ppc``.

    Where synchrony differs, each channel's band power is tested too. If that differs,
    the call warns, and the record lists it as ``"power"``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import phase_sync_contrast, simulation
    >>> task = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> rest = simulation.locked_pairs((None, None), rng=1)
    >>> call = dict(bands="alpha", decim=10, n_permutations=200, rng=0)
    >>> test = phase_sync_contrast(task, rest, correction="cluster", **call)
    >>> test.clusters.pairs[0]
    [('A1', 'A2')]
    """
    request = Request.of(locals())
    with working(request) as workers:
        first, second = open_conditions(inst, other, request)
        recording = pooled(first, second)
        plan = make_plan(recording, request, memory_factor(request, 10))
        refuse_unordered(plan.measures)
        tested, overlap = plan, Overlap.find(recording, plan_extent(plan, recording))
        if overlap is not None:
            tested = plan.of_trials(overlap.thinned())
        plan, tested = plans_without_evoked(plan, tested, not plan.over_time)
        signals, listed = tested.signals, plan.pairs()
        conditions = TwoConditions(
            signals.conditions[0].stop, signals.n_trials, request
        )
        announce("Comparing", plan, listed)
        compare = _over_time if plan.over_time else _across_trials
        of_all: Sequence[np.ndarray | None] = [None] * len(plan.measures)
        if tested is not plan:
            of_all = plan.in_passes(
                partial(_differences, listed.distinct()), workers.uncounted()
            )
        results = tested.in_passes(partial(compare, listed, conditions), workers)
        sides = [tested.of_trials(np.arange(*each)) for each in signals.conditions]
        powers = [
            check_band_power(sides, listed, verdict, False, workers.uncounted())
            for verdict, _ in results
        ]
    labels = make_labels(replace(plan, average=plan.over_time), recording)
    record = {
        "n_epochs": [first.signals.n_trials, second.signals.n_trials],
        "n_permutations": request.n_permutations,
    } | (overlap.record() if overlap else {})
    tests = [
        make_test(
            verdict,
            Quantity.of(measure, "_difference"),
            listed,
            labels,
            record | settings_of(request, verdict) | power,
            observed,
            effect_size,
        )
        for measure, (verdict, effect_size), observed, power in zip(
            plan.measures, results, of_all, powers, strict=True
        )
    ]
    return request.one_or_all(tests)


def observed_difference(
    measure: Measure,
    differences: np.ndarray,
    reference: np.ndarray,
    chance: float | np.ndarray | None,
) -> Observed:
    """Describe a measure's differences from the scores in ``reference``."""
    assert measure.limits is not None
    finite = reference[np.isfinite(reference)]
    sample = finite[:: finite.size // 10_000 + 1] if finite.size else [0]
    weak, strong = np.quantile(sample, [0.25, 0.75])
    return Observed(
        differences,
        two_sided=True,
        origin=0.0 if chance is None else chance,
        chance=chance,
        ceiling=max(measure.limits[1] - weak, strong - measure.centre),
        is_mirrored=measure.mirror is not None,
    )


def refuse_unordered(measures: list[Measure]) -> None:
    """Raise for scores whose differences have no simple size."""
    for measure in measures:
        if not measure.ordered:
            raise ValueError(
                f'Angles and complex numbers, as from "{measure.name}", cannot be '
                'compared by subtraction. Use "imcoh" for the lag, or "plv" or "coh".'
            )


def pooled(first: Recording, second: Recording) -> Recording:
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
    first.findings.include(second.findings)
    return replace(
        first,
        signals=_stacked(a, b),
        origin=Origin(first.origin.sensors),
        is_skewed=first.is_skewed or second.is_skewed,
        onsets=onsets,
    )


def _stacked(a: Signals, b: Signals) -> Signals:
    def read(first: Reader, trials: slice, *where: object) -> np.ndarray:
        later = (max(end - a.n_trials, 0) for end in (trials.start, trials.stop))
        parts = [first(trials, *where)] if trials.start < a.n_trials else []
        parts += [second(slice(*later), *where)] if trials.stop > a.n_trials else []
        return np.concatenate(parts)

    second, both = b.read, replace(a, read=partial(read, a.read))
    if (
        isinstance(a.read, Mixture)
        and isinstance(second, Mixture)
        and a.read.is_like(second)
    ):
        second, both = second.sensors, a.through(read)
    n_all = a.n_trials + b.n_trials
    dropouts = None
    if a.dropouts is not None or b.dropouts is not None:
        dropouts = np.r_[a.dropout_mask(), b.dropout_mask()]
    lows, highs = zip(a.passband, b.passband, strict=True)
    return replace(
        both,
        n_trials=n_all,
        passband=(max(lows), min(highs)),
        conditions=(Span(0, a.n_trials), Span(a.n_trials, n_all)),
        dropouts=dropouts,
        spike_trains=a.spike_trains | b.spike_trains,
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
    pairs: Pairs, conditions: TwoConditions, plan: Plan, workers: Workers
) -> list[tuple[Verdict, np.ndarray]]:
    results = trial_scores(plan, pairs.distinct(), workers.split(2))
    signals, threads = plan.signals, workers.split(2 * len(results))
    model = Unpaired(signals.conditions[0].stop, signals.n_trials, plan.request)
    common = model, Layout.of_plan(plan, pairs), plan.request, plan.findings, threads
    tests = []
    for each in results:
        a, b = (each.of_trials(slice(*trials)) for trials in signals.conditions)
        report_saturation(plan, a, b)
        a, b = at_common_coupling(a, b)
        verdict, sizes = compare_units(
            np.r_[a.scaled(), b.scaled()], *common, each.measure.mirror is not None
        )
        difference = mean_of_present(a.reported, 0) - mean_of_present(b.reported, 0)
        tests.append((on_own_scale(verdict, difference, a, b), sizes))
    return tests


def _across_trials(
    pairs: Pairs, conditions: TwoConditions, plan: Plan, workers: Workers
) -> list[tuple[Verdict, np.ndarray]]:
    (opening, workers), layout = plan.stages(workers), Layout.of_plan(plan, pairs)
    pairs, arrangements = pairs.distinct(), conditions.arrangements
    source, brief = open_source(plan, pairs, opening), workers.uncounted()
    dealt = Dealing(plan, pairs, source, conditions.labels, arrangements.n_draws, brief)
    biases = conditions.biases(dealt.differences, dealt.dealer, brief)
    observed = list(
        map(observed_difference, plan.measures, dealt.tested, dealt.sides[1], biases)
    )
    sizes = conditions.effect_sizes(dealt.sides, biases, dealt.dealer, brief)
    del dealt.sides  # before the test needs its own memory
    null = dealt.null(arrangements, arrangements.rows)
    verdicts = run_test(observed, null, layout, plan.request, plan.findings, workers)
    return list(zip(dealt.with_exact_scores(verdicts), sizes, strict=True))

"""Compare two conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._compute.engine.cache import Region, restrict
from .._compute.engine.pairs import Pairs
from .._compute.engine.workers import Workers
from .._compute.measures import SpectralMeasure
from .._compute.transforms import ModeName
from .._inputs import Recording
from .._planning.coefficients import open_source
from .._planning.conditions import open_conditions
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import contrast_per_method
from .._planning.run import announce, make_labels
from .._results.labelled import LabelledScores, mean_of_present
from .._results.sync_test import SyncTest
from .._stats.corrections import memory_factor
from .._stats.designs.chance import (
    at_common_coupling,
    on_own_scale,
    report_saturation,
    trial_scores,
)
from .._stats.designs.confounds import check_band_power
from .._stats.designs.permutations import Unpaired, compare_units
from .._stats.designs.trials import TrialPermutation, TwoConditions
from .._stats.driver import TestOutcome, run_test
from .._stats.evoked import plans_without_evoked
from .._stats.layout import Layout
from .._stats.result import scores_in_rows, with_test
from .._stats.tally import Observed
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
from .phase_sync import Synchrony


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
    return Contrast.of(locals()).run(inst, other)


class Contrast(Synchrony):
    """The difference between two conditions, whose trials are permuted."""

    name, function, is_tested = "contrast", "phase_sync_contrast", True

    def open(self, *data: Data) -> Recording:
        """Return both conditions' trials as one recording."""
        return open_conditions(*data, request=self.request)

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        plan = make_plan(recording, self.request, memory_factor(self.request, 10))
        for measure in plan.measures:
            measure.refuse_unordered()
        return plan

    def test(self, plan: Plan, tested: Plan, workers: Workers) -> list[LabelledScores]:
        """Return the differences with their tests."""
        request = self.request
        counts = np.diff(plan.signals.conditions).ravel().tolist()
        plan, tested = plans_without_evoked(plan, tested, not plan.over_time)
        signals = tested.signals
        listed = plan.pairs()
        brief = workers.without_progress()
        conditions = TwoConditions(
            signals.conditions[0].stop, signals.n_trials, request
        )
        announce("Comparing", plan, listed)
        compare = _over_time if plan.over_time else _across_trials
        results = tested.in_passes(partial(compare, listed, conditions), workers)
        differences = [outcome.scores for outcome, _ in results]
        if tested is not plan:
            differences = plan.in_passes(
                partial(_differences, listed.distinct()), brief
            )
        sides = [tested.of_trials(np.arange(*each)) for each in signals.conditions]
        labels = make_labels(replace(plan, average=plan.over_time)).then("difference")
        return [
            with_test(
                scores_in_rows(difference, labels.of(measure), listed),
                outcome,
                "contrast",
                listed,
                {"effect_size": sizes},
                n_epochs=counts,
                n_permutations=request.n_permutations,
                **check_band_power(sides, listed, outcome, False, brief),
            )
            for measure, (outcome, sizes), difference in zip(
                plan.measures, results, differences, strict=True
            )
        ]


def observed_difference(
    measure: SpectralMeasure,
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


def _differences(pairs: Pairs, plan: Plan, workers: Workers) -> list[np.ndarray]:
    """Return the first condition's scores minus the second's."""
    source = open_source(plan, pairs, workers)
    scorer = replace(plan, average=plan.over_time).scorer(pairs)
    first, second = (
        scorer(restrict(source, Region.whole(source)._replace(trials=trials)), workers)
        for trials in plan.signals.conditions
    )
    return [a - b for a, b in zip(first, second, strict=True)]


def _over_time(
    pairs: Pairs, conditions: TwoConditions, plan: Plan, workers: Workers
) -> list[tuple[TestOutcome, np.ndarray]]:
    results = trial_scores(plan, pairs.distinct(), workers.split(2))
    signals, threads = plan.signals, workers.split(2 * len(results))
    model = Unpaired(signals.conditions[0].stop, signals.n_trials, plan.request)
    common = model, Layout.of_plan(plan, pairs), plan.request, plan.warning_log, threads
    tests = []
    for each in results:
        a, b = (each.of_trials(slice(*trials)) for trials in signals.conditions)
        report_saturation(plan, a, b)
        a, b = at_common_coupling(a, b)
        outcome, sizes = compare_units(
            np.r_[a.scaled(), b.scaled()], *common, each.measure.mirror is not None
        )
        difference = mean_of_present(a.reported, 0) - mean_of_present(b.reported, 0)
        tests.append((on_own_scale(outcome, difference, a, b), sizes))
    return tests


def _across_trials(
    pairs: Pairs, conditions: TwoConditions, plan: Plan, workers: Workers
) -> list[tuple[TestOutcome, np.ndarray]]:
    (opening, workers), layout = plan.stages(workers), Layout.of_plan(plan, pairs)
    pairs, arrangements = pairs.distinct(), conditions.arrangements
    source, brief = open_source(plan, pairs, opening), workers.without_progress()
    permuted = TrialPermutation(
        plan, pairs, source, conditions.labels, arrangements.n_draws, brief
    )
    biases = conditions.biases(permuted.differences, permuted.permuter, brief)
    observed = list(
        map(
            observed_difference,
            plan.measures,
            permuted.tested,
            permuted.sides[1],
            biases,
        )
    )
    sizes = conditions.effect_sizes(permuted.sides, biases, permuted.permuter, brief)
    del permuted.sides  # before the test needs its own memory
    null = permuted.null(arrangements, arrangements.rows)
    outcomes = run_test(observed, null, layout, plan.request, plan.warning_log, workers)
    return list(zip(permuted.with_exact_scores(outcomes), sizes, strict=True))

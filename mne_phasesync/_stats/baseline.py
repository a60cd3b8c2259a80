"""Synchrony after a trigger, against that before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._engine.pairs import Pairs
from .._engine.signals import Span
from .._engine.workers import Workers
from .._engine.wrappers import stacked
from .._inputs import Recording
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import (
    per_method,
)
from .._planning.request import Request
from .._planning.run import (
    compute,
    make_labels,
    open_recording,
    working,
)
from .._results.labelled import mean_of_present
from .._results.sync_test import SyncTest
from .._transforms import ModeName
from .._utils.memory import in_pieces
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
from .arrangements import sign_flips
from .band_power import check_band_power
from .chance import at_common_coupling, on_own_scale, report_saturation, trial_scores
from .contrast import observed_difference, refuse_unordered
from .corrections import memory_factor
from .dealing import Dealing, Jackknife, trial_groups
from .driver import Verdict, run_test
from .evoked import plans_without_evoked
from .layout import Layout
from .overlap import Overlap, plan_extent
from .permutations import Paired, compare_units
from .rescaling import baseline_limits
from .result import Quantity, make_test, settings_of
from .subsets import FIRST, SECOND


@per_method
def phase_sync_baseline(
    inst: Data,
    method: Methods = "splv",
    *,
    baseline: Sequence[float | None],
    tmin: float | None = None,
    tmax: float | None = None,
    over: Over = "time",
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
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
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
    """Test whether synchrony changes from a baseline.

    Parameters
    ----------
    inst : Epochs | EpochsTFR | array
        The data.
    method : str | list of str
        The measures, other than ``"lag"`` and ``"cohy"``.
    baseline : tuple of float
        Its start and end, in seconds; None is that end of the epochs.
    tmin, tmax : float | None
        The range to compare with it, which must be as long, since chance depends on
        the length. By default it starts where the baseline ends.
    over : "time" | "trials"
        The first compares each trial's two scores. The second takes the measure across
        trials, by default ``"plv"``, and compares it at each time with its baseline's
        mean.
    n_permutations : int
        How often the two ranges are swapped in a random half of the trials. If there
        are no more ways than that, all are listed, and the p-values are exact.

    Returns
    -------
    test : SyncTest | list of SyncTest
        ``observed`` is ``after`` minus ``before``; over time these are means over
        trials, as in :footcite:t:`Ahmad2016`. The test is paired and two-sided.
        ``effect_size`` is Cohen's d of the changes, which across trials are jackknife
        pseudo-values.

    See Also
    --------
    apply_baseline

    Notes
    -----
    Over time, every correction works on the paired t, on the scale that
    :func:`phase_sync_contrast` describes. Across trials, ``"max"`` is the maximum of
    ``|observed|``, and the other corrections work on z-scores. Band power is tested as
    it is there.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import phase_sync_baseline, simulation
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> call = dict(baseline=(-0.9, -0.1), tmin=0.1, bands="alpha", decim=10, rng=0)
    >>> test = phase_sync_baseline(epochs, "plv", over="trials", **call)
    >>> bool(test.significant()[0, 1].all()), bool(test.significant()[2, 3].any())
    (True, False)
    """
    if options.get("window") is not None:
        raise ValueError(
            "This compares two ranges of each trial. For scores in windows, use "
            "apply_baseline."
        )
    options.pop("average", None)  # the result always pools the trials
    if over == "trials" and method == "splv":  # the default, which has this name there
        method = "plv"
    request = Request.of(locals())
    with working(request) as workers:
        recording = open_recording(inst, request)
        signals = recording.signals
        if signals.n_trials < 2:
            raise ValueError("The test needs at least 2 epochs around a trigger.")
        start, end = baseline_limits(
            baseline, signals.time(np.array([0, signals.n_times - 1]))
        )
        before, after = _plans(recording, request, start, end)
        refuse_unordered(after.measures)
        offset = after.grid.start - before.grid.start
        extent = plan_extent(after, recording) + abs(offset)
        overlap = Overlap.find(recording, min(extent, signals.n_times))
        chosen = overlap.thinned() if overlap else np.arange(signals.n_trials)
        # Over time, the tested trials' scores are taken from among those of all.
        is_pooled = not after.over_time
        tested = after.of_trials(chosen) if overlap and is_pooled else after
        after, tested = plans_without_evoked(
            after, tested, is_pooled, offsets=(-offset, offset)
        )
        before, listed = _with_samples(before, after), after.pairs()
        if is_pooled:
            changes = _across_trials(before, after, listed, tested, workers)
        else:
            changes = _over_time(before, after, listed, chosen, workers)
        sides = [each.of_trials(chosen) for each in (after, before)]
        powers = [
            check_band_power(sides, listed, change.verdict, True, workers.uncounted())
            for change in changes
        ]
    labels = make_labels(replace(after, average=after.over_time), recording)
    record = {"baseline": [start, end], "n_permutations": request.n_permutations}
    tests = [
        make_test(
            change.verdict,
            Quantity.of(measure, "_difference"),
            listed,
            labels,
            record
            | settings_of(request, change.verdict)
            | (overlap.record() if overlap else {})
            | power,
            change.difference,
            change.effect_size,
            before=change.before,
            after=change.after,
        )
        for measure, change, power in zip(after.measures, changes, powers, strict=True)
    ]
    return request.one_or_all(tests)


class _Change(NamedTuple):
    """One measure's test. The last three are of all epochs, tested or not."""

    verdict: Verdict
    effect_size: np.ndarray
    difference: np.ndarray
    before: np.ndarray
    after: np.ndarray


def _with_samples(plan: Plan, other: Plan) -> Plan:
    """Return a plan that reads the trials of another, over its own range of time."""
    own = plan.signals
    signals = replace(other.signals, spans=own.spans, removed=own.removed)
    return replace(plan, signals=signals, warns=other.warns)


def _plans(
    recording: Recording, request: Request, start: float, end: float
) -> tuple[Plan, Plan]:
    """Return the plans of the baseline, and of the range that is compared with it."""
    tmin, tmax = request.tmin, request.tmax
    if tmin is None:
        tmin = end if tmax is None else tmax - (end - start)
    if tmax is None:
        tmax = tmin + (end - start)
    factor = 3 if request.over == "time" else memory_factor(request, 14)

    def plan_of(tmin: float, tmax: float) -> Plan:
        return make_plan(recording, replace(request, tmin=tmin, tmax=tmax), factor)

    before = plan_of(start, end)
    request = replace(request, decim=before.grid.decim)
    after = plan_of(tmin, tmax)
    # Both ranges get the same mends, or those alone would make them differ.
    request = replace(request, faults=before.faults | after.faults)
    if before.faults != after.faults:
        before, after = plan_of(start, end), plan_of(tmin, tmax)
    if abs(before.grid.n_cells - after.grid.n_cells) > 1:
        raise ValueError(
            f"The baseline has {before.grid.n_cells} samples and the other range "
            f"{after.grid.n_cells}. Make them equal: a shorter one scores higher."
        )
    lengths = [plan.grid.stop - plan.grid.start for plan in (before, after)]
    if after.over_time or lengths[0] == lengths[1]:
        return before, after

    def shortened(plan: Plan, tmin: float) -> Plan:  # swapping needs equal lengths
        last = float(plan.signals.time(plan.grid.start + min(lengths) - 1))
        return plan_of(tmin, last)

    return shortened(before, start), shortened(after, tmin)


def _over_time(
    before: Plan, after: Plan, pairs: Pairs, tested: np.ndarray, workers: Workers
) -> list[_Change]:
    model, layout = Paired(len(tested), after.request), Layout.of_plan(after, pairs)
    model.arrangements.checked()
    old, new = (
        trial_scores(plan, pairs.distinct(), workers.split(3))
        for plan in (before, after)
    )
    common = model, layout, after.request, after.findings, workers.split(3 * len(old))
    changes = []
    for early, late in zip(old, new, strict=True):
        a, b, change = early.reported, late.reported, late.reported - early.reported
        a[np.isnan(change)] = b[np.isnan(change)] = np.nan
        sides = late.of_trials(tested), early.of_trials(tested)
        report_saturation(after, *sides)
        sides = at_common_coupling(*sides)
        verdict, sizes = compare_units(
            sides[0].scaled() - sides[1].scaled(),
            *common,
            late.measure.mirror is not None,
        )
        means = [mean_of_present(each, 0) for each in (change, a, b)]
        changes.append(_Change(on_own_scale(verdict, means[0], *sides), sizes, *means))
    return changes


def _across_trials(
    before: Plan, after: Plan, pairs: Pairs, tested: Plan, workers: Workers
) -> list[_Change]:
    """Treat each trial's two ranges as two trials, which are swapped."""
    request, distinct, n = after.request, pairs.distinct(), tested.signals.n_trials
    flips = sign_flips(n, request.n_permutations, request.seed, False).checked()
    labels = np.repeat([FIRST, SECOND], n)
    groups = [np.r_[each, n + each] for each in trial_groups(np.arange(n))]

    def rows(draws: Span) -> np.ndarray:
        signs = flips.rows(draws)
        return np.where(np.c_[signs, -signs] > 0, FIRST, SECOND)

    def change(new: np.ndarray, old: np.ndarray) -> np.ndarray:
        return new - mean_of_present(old, -1)

    def effect_size(difference: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return difference / np.sqrt(n * np.where(variance > 0, variance, np.nan))

    def one_pass(plan: Plan, threads: Workers) -> list[_Change]:
        opening, threads = plan.stages(threads)
        plans = [plan, replace(before, measures=plan.measures)]
        own = [_with_samples(each, tested) for each in plans]
        source = stacked(*(open_source(p, distinct, opening.split(2)) for p in own))
        brief = threads.uncounted()
        # The baseline's mean runs along the cells, if they are times.
        mixed = "cells" if source.time_resolved else "trials"
        dealt = Dealing(
            plan, distinct, source, labels, flips.n_draws, brief, change, mixed
        )
        (new, old), differences = dealt.sides, dealt.differences
        observed = [
            observed_difference(*each, chance=None)
            for each in zip(plan.measures, dealt.tested, old, strict=True)
        ]
        sizes = [
            in_pieces(effect_size, each, spread.variance)
            for each, spread in zip(
                differences,
                Jackknife.over_trials(differences, dealt.dealer, labels, groups, brief),
                strict=True,
            )
        ]
        null, layout = dealt.null(flips, rows), Layout.of_plan(plan, pairs)
        verdicts = run_test(observed, null, layout, request, plan.findings, threads)
        verdicts = dealt.with_exact_scores(verdicts)
        if tested is not after:
            new, old = (compute(each, distinct, brief) for each in plans)
        return [
            _Change(verdict, size, change(b, a), 0 * b + mean_of_present(a, 3), b)
            for verdict, size, a, b in zip(verdicts, sizes, old, new, strict=True)
        ]

    return after.in_passes(one_pass, workers)

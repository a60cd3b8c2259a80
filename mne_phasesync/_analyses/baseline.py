"""Synchrony after a trigger, against that before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import mne.baseline
import numpy as np

from .._compute.engine.pairs import Pairs
from .._compute.engine.signals import Span
from .._compute.engine.workers import Workers
from .._compute.engine.wrappers import stacked
from .._compute.transforms import ModeName
from .._inputs import Recording
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import per_method
from .._planning.request import Request
from .._planning.run import compute, make_labels
from .._results.access import scores_of
from .._results.joining import ScoresT
from .._results.labelled import LabelledScores, mean_of_present
from .._results.record_parts import Baseline
from .._results.sync_test import SyncTest, as_result
from .._stats.arrangements import sign_flips
from .._stats.corrections import memory_factor
from .._stats.designs.chance import (
    at_common_coupling,
    on_own_scale,
    report_saturation,
    trial_scores,
)
from .._stats.designs.confounds import check_band_power
from .._stats.designs.permutations import Paired, compare_units
from .._stats.designs.trials import (
    FIRST,
    SECOND,
    Jackknife,
    TrialPermutation,
    trial_groups,
)
from .._stats.driver import TestOutcome, run_test
from .._stats.evoked import plans_without_evoked
from .._stats.layout import Layout
from .._stats.overlap import plan_extent
from .._stats.result import scores_in_rows, with_test
from .._utils.checks import as_list, choice, numbers
from .._utils.resources import in_pieces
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
from .contrast import observed_difference
from .phase_sync import Synchrony

Rescaling = Literal["mean", "ratio", "percent", "logratio", "zscore"]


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
    return BaselineChange.of(locals()).run(inst)


@dataclass
class BaselineChange(Synchrony):
    """The difference between two ranges of each trial, which are swapped."""

    name, function, is_tested = "baseline", "phase_sync_baseline", True

    baseline: Sequence[float | None]

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Return the plan of the range that is compared with the baseline."""
        if recording.signals.n_trials < 2:
            raise ValueError("The test needs at least 2 epochs around a trigger.")
        self._limits = baseline_limits(self.baseline, recording.extent)
        self._before, after = _plans(recording, self.request, *self._limits)
        for measure in after.measures:
            measure.refuse_unordered()
        self._offset = after.grid.start - self._before.grid.start
        return after

    def extent(self, plan: Plan) -> float:
        """Return the samples from one range to the other."""
        return min(plan_extent(plan) + abs(self._offset), plan.signals.n_times)

    def test(self, plan: Plan, tested: Plan, workers: Workers) -> list[LabelledScores]:
        """Return the changes with their tests."""
        chosen = self.overlap.kept if self.overlap else np.arange(plan.signals.n_trials)
        # Over time, the tested trials' scores are taken from among those of all.
        is_pooled, offsets = not plan.over_time, (-self._offset, self._offset)
        after, tested = plans_without_evoked(
            plan, tested if is_pooled else plan, is_pooled, offsets=offsets
        )
        before, listed = _with_samples(self._before, after), after.pairs()
        if is_pooled:
            changes = _across_trials(before, after, listed, tested, workers)
        else:
            changes = _over_time(before, after, listed, chosen, workers)
        sides = [each.of_trials(chosen) for each in (after, before)]
        labels = make_labels(replace(after, average=after.over_time)).then("difference")
        return [
            with_test(
                scores_in_rows(change.difference, labels.of(measure), listed),
                change.outcome,
                "baseline",
                listed,
                {
                    name: getattr(change, name)
                    for name in ("effect_size", "before", "after")
                },
                baseline=list(self._limits),
                n_permutations=self.request.n_permutations,
                **check_band_power(
                    sides, listed, change.outcome, True, workers.without_progress()
                ),
            )
            for measure, change in zip(after.measures, changes, strict=True)
        ]


class _Change(NamedTuple):
    """One measure's test. The last three are of all epochs, tested or not."""

    outcome: TestOutcome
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
    common = (
        model,
        layout,
        after.request,
        after.warning_log,
        workers.split(3 * len(old)),
    )
    changes = []
    for early, late in zip(old, new, strict=True):
        a, b, change = early.reported, late.reported, late.reported - early.reported
        a[np.isnan(change)] = b[np.isnan(change)] = np.nan
        sides = late.of_trials(tested), early.of_trials(tested)
        report_saturation(after, *sides)
        sides = at_common_coupling(*sides)
        outcome, sizes = compare_units(
            sides[0].scaled() - sides[1].scaled(),
            *common,
            late.measure.mirror is not None,
        )
        means = [mean_of_present(each, 0) for each in (change, a, b)]
        changes.append(_Change(on_own_scale(outcome, means[0], *sides), sizes, *means))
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
        brief = threads.without_progress()
        # The baseline's mean runs along the cells, if they are times.
        mixed = "cells" if source.time_resolved else "trials"
        permuted = TrialPermutation(
            plan, distinct, source, labels, flips.n_draws, brief, change, mixed
        )
        (new, old), differences = permuted.sides, permuted.differences
        observed = [
            observed_difference(*each, chance=None)
            for each in zip(plan.measures, permuted.tested, old, strict=True)
        ]
        sizes = [
            in_pieces(effect_size, each, spread.variance)
            for each, spread in zip(
                differences,
                Jackknife.over_trials(
                    differences, permuted.permuter, labels, groups, brief
                ),
                strict=True,
            )
        ]
        null, layout = permuted.null(flips, rows), Layout.of_plan(plan, pairs)
        outcomes = run_test(observed, null, layout, request, plan.warning_log, threads)
        outcomes = permuted.with_exact_scores(outcomes)
        if tested is not after:
            new, old = (compute(each, distinct, brief) for each in plans)
        return [
            _Change(outcome, size, change(b, a), 0 * b + mean_of_present(a, 3), b)
            for outcome, size, a, b in zip(outcomes, sizes, old, new, strict=True)
        ]

    return after.in_passes(one_pass, workers)


def apply_baseline(
    con: ScoresT | SyncTest,
    baseline: Sequence[float | None],
    mode: Rescaling = "mean",
) -> ScoresT:
    """Return a result with a time axis, relative to its own baseline.

    Parameters
    ----------
    con : result
        Any scores with a time axis, which are not changed.
    baseline : tuple
        Its start and end in seconds; None is that end of the result. Windows count by
        their centres, so end it half a window before the trigger.
    mode : "mean" | "ratio" | "percent" | "logratio" | "zscore"
        As in :func:`mne.baseline.rescale`; ``"mean"`` subtracts the baseline's mean.

    Returns
    -------
    corrected : result
        Its method has the suffix ``_change``. It is NaN where the baseline has a NaN.

    Examples
    --------
    >>> from mne_phasesync import apply_baseline, simulation
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> con = epochs.phase_sync("plv", bands="alpha", tmin=-0.6, tmax=1)
    >>> apply_baseline(con, (-0.6, -0.2)).method
    'plv_change'
    """
    choice("mode", mode, get_args(Rescaling))
    found = scores_of(con, "con")
    if found.labels.times is None or found.record.measure.time_name != "Time":
        raise ValueError(
            "con must be one result with a time axis. Compute it across trials or with "
            "window, or use phase_sync_baseline."
        )
    if found.record.derivations:
        raise ValueError(f"con must hold the scores of a measure, not {found.method}.")
    found.record.measure.refuse_unordered()
    times, scores = found.labels.times, found.values.copy()
    start, end = baseline_limits(baseline, times[[0, -1]])
    if np.count_nonzero((times >= start) & (times <= end)) <= (mode == "zscore"):
        raise ValueError(
            f"The baseline from {start:g} to {end:g} s holds too few of the result's "
            f"times, which run from {times[0]:g} to {times[-1]:g} s."
        )
    rows = np.s_[:, found.labels.pair_rows()[0]]
    with np.errstate(divide="ignore", invalid="ignore"):
        scores[rows] = mne.baseline.rescale(
            scores[rows], times, (start, end), mode, verbose="warning"
        )
    labels = found.labels.then("change", baseline=Baseline(start, end, mode))
    return as_result(LabelledScores(scores, labels))


def baseline_limits(
    baseline: Sequence[float | None], ends: Numbers
) -> tuple[float, float]:
    """Return a baseline's start and end, where None stands for that end of the data."""
    given = as_list(baseline)
    if len(given) == 2:
        given = np.where([each is None for each in given], ends, given).tolist()
    limits = numbers("baseline", given).tolist()
    if len(limits) != 2 or limits[0] > limits[1]:
        raise ValueError(f"baseline must be (start, end) in seconds, got {baseline!r}.")
    return limits[0], limits[1]

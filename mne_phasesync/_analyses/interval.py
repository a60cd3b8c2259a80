"""Sampling confidence intervals, by the jackknife."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._compute.engine.cache import CachedCoefficients, Region
from .._compute.engine.pairs import Pairs
from .._compute.engine.workers import Workers
from .._compute.measures import Kind, SpectralMeasure
from .._compute.transforms import ModeName
from .._inputs import Recording
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import per_method
from .._planning.run import announce, make_labels
from .._results.labelled import LabelledScores
from .._results.protocol import ConnectivityContainer
from .._results.record_parts import Interval
from .._stats.designs.trials import (
    MOST_GROUPS,
    Jackknife,
    scores_of_trials,
    trial_groups,
)
from .._stats.driver import Null, tally_only
from .._stats.overlap import Overlap, instant_extent, plan_extent
from .._stats.resampling import Resampling
from .._utils.checks import probability
from .._utils.messages import warn
from .._utils.types import (
    Bands,
    ChannelPairs,
    Data,
    Decim,
    Delays,
    Dropouts,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    Verbose,
)
from .phase_sync import Synchrony

Limits = tuple[ConnectivityContainer, ConnectivityContainer]

_MOST_BLOCKS = 20  # of time, since each costs a whole scoring
_FEWEST_GROUPS, _FEW_GROUPS = 4, 10
_INDEPENDENT_PER_BLOCK = 3  # so that blocks depend on each other only at their edges


@per_method
def phase_sync_interval(
    inst: Data,
    method: Methods = "plv",
    *,
    level: float = 0.95,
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
) -> Limits | list[Limits]:
    r"""Estimate a confidence interval for each score of :func:`phase_sync`.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR | RawTFR | EpochsSpectrum | array
        The data.
    method : str | list of str
        The measures, other than ``"cohy"``, ``"entropy"`` and ``"phase_mi"``.
    level : float
        The share of such intervals that hold the score which endless data would give.
    window, step : float | None
        Sliding windows, as in :func:`phase_sync`. They need ``average=True``.

    Returns
    -------
    low, high : mne_connectivity container
        The ends, shaped like the scores. A list of methods gives a list of such pairs.

    See Also
    --------
    phase_sync_spread : The spread that comes from the filter, not from sampling.

    Notes
    -----
    The jackknife leaves out each of :math:`n` trials in turn, or each of up to 50 runs
    of trials :footcite:p:`Efron1993`. For a score :math:`s` of one trial or recording
    it leaves out each of up to 20 blocks of time. From those replicates :math:`r`, the
    bias is :math:`(n - 1) (\bar r - s)` and the variance
    :math:`(n - 1) \langle (r - \bar r)^2 \rangle`. The interval is the score less its
    bias, plus and minus Student's t times the standard error, on Fisher's ``atanh``
    scale for a bounded measure. The degrees of freedom are Satterthwaite's, which widen
    it where a few trials dominate. For a measure that is biased upwards, the lower end
    loses the bias twice, since with no coupling the jackknife finds only half of it.
    The interval always holds the score itself, and stays in the measure's range. That
    of ``"lag"`` may pass pi.

    The intervals are not corrected for their number. Near zero coupling they cover less
    often, as :doc:`/statistics` shows, so use :func:`phase_sync_test` to ask whether
    there is any.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import phase_sync_interval, simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> low, high = phase_sync_interval(epochs, bands="alpha", tmin=0, tmax=0)
    >>> bool(0.5 < low.get_data()[0, 1].item() < high.get_data()[0, 1].item() < 1)
    True
    """
    return ConfidenceInterval.of(locals()).run(inst)


@dataclass
class ConfidenceInterval(Synchrony):
    """The lower and the upper limit of each score."""

    name, function = "interval", "phase_sync_interval"

    level: float

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        self.level = probability("level", self.level)
        plan = make_plan(recording, self.request, memory_factor=14)
        _refuse_unfit(plan.measures)
        return plan

    def scores(self, plan: Plan, workers: Workers) -> list[LabelledScores]:
        """Return the two limits for each measure in turn."""
        over_trials = not plan.by_epoch and plan.signals.n_trials > 1
        groups = _runs_of_trials(plan) if over_trials else None
        n_groups = _count_blocks(plan) if groups is None else len(groups)
        _check_count(n_groups, "trials" if over_trials else "blocks of time")
        listed, found = plan.pairs(), []
        announce("Finding the intervals of", plan, listed)
        results = plan.in_passes(
            partial(_jackknife, listed.distinct(), groups, n_groups), workers
        )
        interval = Interval(self.level, "trials" if over_trials else "time", n_groups)
        labels = make_labels(plan).noting(interval=interval)
        for measure, spread in zip(plan.measures, results, strict=True):
            ends = [
                listed.to_rows(end.astype(plan.precision), measure.mirror)
                for end in _ends(measure, spread, self.level, n_groups)
            ]
            # The mirror of a signed measure swaps the ends.
            for step, choose in (("low", np.minimum), ("high", np.maximum)):
                found.append(
                    LabelledScores(choose(*ends), labels.of(measure).then(step))
                )
        return found

    def wrap(self, found: list[Any]) -> list[Limits]:
        """Return both limits for each method."""
        results = super().wrap(found)
        return list(zip(results[::2], results[1::2], strict=True))


def _refuse_unfit(measures: list[SpectralMeasure]) -> None:
    for measure in measures:
        if measure.limits is None:
            raise ValueError(
                f'"{measure.name}" is complex, and has no interval. Use "coh", "imcoh" '
                'or "lag".'
            )
        if measure.kind is Kind.BINNED:
            raise ValueError(
                f'"{measure.name}" depends on its bins and on the amount of data, so '
                'it has no true value for an interval to hold. Use "plv".'
            )


def _runs_of_trials(plan: Plan) -> list[np.ndarray]:
    """Return the groups to leave out. Epochs that overlap go in long runs."""
    overlap = Overlap.find(plan.recording, plan_extent(plan))
    if overlap is None:
        return trial_groups(np.arange(plan.signals.n_trials))
    most = min(max(len(overlap.kept) // _INDEPENDENT_PER_BLOCK, 1), MOST_GROUPS)
    return trial_groups(overlap.order, most)


def _count_blocks(plan: Plan) -> int:
    if plan.windows is not None:
        raise ValueError(
            "One window is too short to give its own interval. Leave out window, or "
            "use several epochs with average=True, for the interval of their mean."
        )
    signals, transform = plan.signals, plan.transform
    n_samples = np.diff(np.clip(signals.spans, *plan.grid[:2])).sum()
    extent = max(instant_extent(signals, transform.axis.lowest), sum(transform.margins))
    return min(int(n_samples // extent), plan.cell_grid.n_cells, _MOST_BLOCKS)


def _check_count(n_groups: int, what: str) -> None:
    problem = (
        f"The data give {n_groups} independent {what} for the interval, which are too "
        "few{}. Use more data; for short epochs over time, use average=True."
    )
    if n_groups < _FEWEST_GROUPS:
        raise ValueError(problem.format(""))
    if n_groups < _FEW_GROUPS:
        warn(problem.format(" for it to keep its level"))


class _Spread(NamedTuple):
    scores: np.ndarray
    jackknife: Jackknife
    dof: np.ndarray


def _jackknife(
    pairs: Pairs,
    groups: list[np.ndarray] | None,
    n_groups: int,
    plan: Plan,
    workers: Workers,
) -> list[_Spread]:
    """Leave out each group of trials, or without any each block of time."""
    scorer, shape = plan.scorer(pairs), plan.shape(len(pairs))
    opening, workers = plan.stages(workers)
    mixed = "cells" if groups is None else "trials"
    resampling = Resampling.of(open_source(plan, pairs, opening), scorer, mixed)
    scores = resampling.observe(lambda _, h, w: scorer(h.source(), w), shape, workers)

    def without(
        cached: CachedCoefficients, number: int, inner: Workers
    ) -> list[np.ndarray]:
        if groups is not None:
            is_kept = np.ones(cached.like.n_trials, bool)
            is_kept[groups[number]] = False
            return scores_of_trials(cached, scorer, is_kept, inner)
        n_cells = cached.coefs[0].shape[-1]
        is_kept = np.arange(n_cells) * n_groups // n_cells != number
        # A coefficient of zero has no phase, and is left out of every sum.
        return scorer(
            CachedCoefficients(
                [c * is_kept for c in cached.coefs], cached.like
            ).source(),
            inner,
        )

    def rescore(
        cached: CachedCoefficients, place: Region, number: int, inner: Workers
    ) -> list[np.ndarray]:
        replicates, index = without(cached, number, inner), resampling.index(place)
        squares = []
        for measure, own, whole in zip(plan.measures, replicates, scores, strict=True):
            if measure.circular:  # bring each within half a turn of the score
                own -= 2 * np.pi * np.round((own - whole[index]) / (2 * np.pi))
            squares.append((own - whole[index]) ** 2)
        return replicates + squares

    rounds = resampling.rounds(resampling.rescoring(rescore, math.prod(shape)))
    both = scores + [np.zeros_like(each) for each in scores]
    tallies, spreads = tally_only(both, Null(n_groups, rounds=rounds), workers), []
    for own, squared in zip(tallies, tallies[len(scores) :], strict=False):
        # Satterthwaite's: a variance that rests on a few replicates has few degrees.
        # The 1 keeps the widest intervals from covering too often.
        with np.errstate(invalid="ignore", divide="ignore"):
            dof = 2 * n_groups * (squared.chance() / squared.spread()) ** 2 + 1
        spreads.append(
            _Spread(own.observed, Jackknife.of(own), np.fmin(dof, n_groups - 1))
        )
    return spreads


def _ends(
    measure: SpectralMeasure, spread: _Spread, level: float, n_groups: int
) -> tuple[np.ndarray, np.ndarray]:
    assert measure.limits is not None
    (scores, jackknife, dof), tail = spread, (1 - level) / 2
    # The quantile is nearly linear in 1 / dof, and to compute each would be slow.
    inverses = np.linspace(1 / (n_groups - 1), 1, 200)
    quantiles = np.interp(1 / dof, inverses, stats.t.isf(tail, 1 / inverses))
    reach, bias = quantiles * np.sqrt(jackknife.variance), jackknife.bias
    if measure.circular:
        return scores - np.minimum(reach, np.pi), scores + np.minimum(reach, np.pi)
    low, high = scores - bias - reach, scores - bias + reach
    if measure.mirror is None and not measure.is_unbiased:
        # With no coupling the bias falls as 1 / sqrt(n), and not as 1 / n. What is left
        # would lift the narrow interval of a band's mean clear of zero.
        low = low - np.maximum(bias, 0)
    if np.isfinite(half := measure.limits[1] - measure.centre):
        # Near its limits a score varies less, and its errors are lopsided.
        unit = (
            ((scores - measure.centre) / half).astype(float).clip(-1 + 1e-9, 1 - 1e-9)
        )
        slope = 1 / (1 - unit**2) / half
        low, high = (
            measure.centre + half * np.tanh(np.arctanh(unit) + slope * (end - scores))
            for end in (low, high)
        )
        # Where every term agrees, the replicates do not vary. A share of the population
        # may still disagree, up to Clopper and Pearson's limit.
        least = (2 * tail ** (1 / n_groups) - 1) ** (2 if measure.is_unbiased else 1)
        is_full = np.abs(unit) > 1 - 1e-7
        low = np.where(is_full & (unit > 0), measure.centre + half * least, low)
        high = np.where(is_full & (unit < 0), measure.centre - half * least, high)
    return (
        np.minimum(low, scores).clip(*measure.limits),
        np.maximum(high, scores).clip(*measure.limits),
    )

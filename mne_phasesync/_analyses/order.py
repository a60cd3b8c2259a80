"""How closely many phases agree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._compute.engine import budget
from .._compute.engine.cache import cache_coefficients, tasks_of
from .._compute.engine.signals import Span, split
from .._compute.engine.source import Source
from .._compute.engine.workers import Workers
from .._compute.transforms import ModeName
from .._description.facts import Facts
from .._description.measures import measure_names
from .._description.modes import mode_sentences
from .._description.nulls import compared_with
from .._inputs import Recording
from .._inputs.channels import check_enough
from .._planning.coefficients import open_channels
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import public
from .._planning.request import Request
from .._planning.run import make_labels
from .._results.labelled import LabelledScores, Labels
from .._results.record_parts import Amount, Testing
from .._results.spectra import PhaseOrder
from .._stats.arrangements import random_phases
from .._stats.driver import Block, Round, Task, TestOutcome, run_test
from .._stats.layout import Layout
from .._stats.overlap import plan_extent
from .._stats.result import refuse_without_surrogates, with_test
from .._stats.tally import Observed
from .._utils.checks import choice, refuse_unused
from .._utils.resources import Scratch, check_fits
from .._utils.types import (
    Adjacency,
    Bands,
    Correction,
    Data,
    Decim,
    Delays,
    Dropouts,
    Notch,
    Numbers,
    Picks,
    Precision,
    Seed,
    Verbose,
)
from .runner import Analysis

_BATCH = 32


@public
def phase_order(
    inst: Data,
    *,
    over: Literal["channels", "trials"] = "channels",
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
    tmin: float | None = None,
    tmax: float | None = None,
    decim: Decim = 1,
    dtype: Precision = "float64",
    n_surrogates: int = 0,
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> PhaseOrder:
    r"""Measure how closely the phases of all channels, or of all trials, agree.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR | array
        The data.
    over : "channels" | "trials"
        The first gives Kuramoto's order parameter, and the second the inter-trial
        coherence.
    n_surrogates : int
        With any, the result has p-values and z-scores. Each turns every trial, or every
        channel, by a random angle, so the null is that their phases are unrelated.
        Across channels, volume conduction alone rejects it.
    correction : "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        As in :func:`phase_sync_test`. ``"max"`` is the maximum of ``R`` itself.
    **options
        The mode's own options, such as ``n_cycles``. See :doc:`/modes`.

    Returns
    -------
    order : PhaseOrder
        It is NaN in BAD spans.

    Notes
    -----
    The result is :math:`R e^{i \psi} = \langle e^{i \varphi} \rangle`, with :math:`R`
    from 0 to 1. Across channels that is the order parameter :footcite:p:`Kuramoto1984`,
    and across trials the inter-trial phase coherence :footcite:p:`TallonBaudry1997`.
    For :math:`N` unrelated phases, :math:`R` is about :math:`\sqrt{\pi / 4N}`. An
    average reference forces the channels to cancel, and so lowers it across them.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.common_source(snr=10, rng=0)
    >>> bool(epochs.phase_sync.order(bands="alpha").r.mean() > 0.9)
    True
    """
    request = Request.of(locals(), over="trials")
    by_trials = choice("value of over", over, ("channels", "trials")) == "trials"
    return Order(request, by_trials).run(inst)


@dataclass
class Order(Analysis[Plan]):
    """The length of the mean unit phasor, across trials or across channels."""

    name, function = "order", "phase_order"

    by_trials: bool

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        request, signals = self.request, recording.signals
        refuse_without_surrogates(request)
        if not self.by_trials:
            check_enough(signals.names)
        elif signals.n_trials < 2:
            raise ValueError('over="trials" needs at least 2 epochs.')
        if signals.n_trials < 2:
            request = replace(request, over="time")
        plan = make_plan(recording, request, memory_factor=0)
        refuse_unused(
            "it concerns pairs, and this takes each channel's own phase",
            ratio="ratio" in (request.options or {}),
            bivariate=plan.transform.by_pair,
        )
        if plan.transform.n_tapers > 1 or plan.sides.targets:
            raise ValueError('Several tapers give no one phase. Use mode="morlet".')
        return plan

    def scores(self, plan: Plan, workers: Workers) -> list[LabelledScores]:
        """Average the phasors."""
        opening, averaging = plan.stages(workers)
        self._source = _coefficients(plan, opening)
        means = _mean_phasors(self._source, self.by_trials, averaging)
        means = means[np.newaxis] if self.by_trials else means[:, np.newaxis]
        times = None
        if plan.transform.time_resolved:
            times = np.asarray(plan.signals.time(plan.cell_grid.samples))
        by_epoch = not (self.by_trials or plan.signals.continuous)
        labels = replace(make_labels(plan), times=times, by_epoch=by_epoch).by_channel()
        labels = labels.noting(
            kind="phase_order", analysis=self.name, measure_name="itc"
        )
        if not self.by_trials:
            amount = Amount(len(labels.names), "channels")
            labels = labels.noting(
                measure_name="order", over="channels", amount=amount
            ).in_one_row()
        r = by_band(np.abs(means).clip(0, 1), plan)
        phase = np.angle(by_band(means, plan))
        return [LabelledScores(r, labels, {"mean_phase": phase})]

    def extent(self, plan: Plan) -> float | None:
        """Return None if no score pools the epochs."""
        return plan_extent(plan) if self.by_trials else None

    def test(self, plan: Plan, tested: Plan, workers: Workers) -> list[LabelledScores]:
        """Turn each term by a random angle."""
        (scores,) = self.scores(plan, brief := workers.without_progress())
        source = self._source if tested is plan else _coefficients(tested, brief)
        outcome = order_test(source, tested, self.by_trials, scores.labels, workers)
        n_surrogates = self.request.n_surrogates
        return [with_test(scores, outcome, "surrogates", n_surrogates=n_surrogates)]

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed."""
        yield from mode_sentences(facts)
        start = "For each channel, we" if facts.record.over == "trials" else "We"
        yield (
            f"{start} computed {measure_names(facts)}, the length of the mean unit "
            f"phasor across {facts.record.over}."
        )

    @staticmethod
    def null_sentences(facts: Facts, test: Testing) -> Iterator[str]:
        """Say what the scores were compared with."""
        yield compared_with(
            test, f"the {facts.record.over} were each turned by a random phase"
        )


def _coefficients(plan: Plan, workers: Workers) -> Source:
    channels = np.arange(len(plan.signals.names))
    return open_channels(plan, plan.transform, channels, workers)


def _mean_phasors(source: Source, by_trials: bool, workers: Workers) -> np.ndarray:
    """Return (channel or trial, layer, cell)."""
    n_rows = source.n_channels if by_trials else source.n_trials
    shape = (n_rows, source.n_layers, source.n_cells)
    check_fits(56 * int(np.prod(shape)), "The result", ["decim", "tmin and tmax"])
    sums, counts = np.zeros(shape, complex), np.zeros(shape)
    scratch, axis = Scratch(), 0 if by_trials else 1

    def run(task: tuple[Span, Span]) -> np.ndarray:
        layers = source.open(*task)
        each = (np.sign(layers(k, scratch)[:, :, 0]) for k in range(source.n_layers))
        return np.stack([(z.sum(axis), (z != 0).sum(axis)) for z in each], axis=2)

    tasks = tasks_of(source)
    for (trials, cells), found in zip(tasks, workers.map(run, tasks), strict=True):
        place = np.s_[slice(None) if by_trials else slice(*trials), :, slice(*cells)]
        sums[place] += found[0]
        counts[place] += found[1].real
    return sums * np.where(counts > 1, 1 / np.maximum(counts, 1), np.nan)


def by_band(values: np.ndarray, plan: Plan) -> np.ndarray:
    """Turn (..., layer, cell) into (..., frequency or band, time or 1)."""
    if not plan.transform.time_resolved:
        values = values.swapaxes(-1, -2)
    if (members := plan.transform.axis.members) is None:
        return values
    return np.stack([values[..., m, :].mean(axis=-2) for m in members], axis=-2)


def order_test(
    source: Source,
    plan: Plan,
    by_trials: bool,
    labels: Labels,
    workers: Workers,
) -> TestOutcome:
    """Test ``r``, as (channel, frequency, time) or else (trial, 1, frequency, time).

    A term keeps its angle at all times and frequencies, and a trial in all channels, so
    the surrogates are as smooth as the data.
    """
    request = plan.request
    cached = cache_coefficients(source, workers.without_progress())
    refuse_unused(
        'all channels give one score. Use it with over="trials"',
        adjacency=request.adjacency is not None and not by_trials,
    )
    n_terms = source.n_trials if by_trials else source.n_trials * source.n_channels
    turns = random_phases(n_terms, request.n_surrogates, request.seed).checked()
    n_rows = source.n_channels if by_trials else source.n_trials
    cell_bytes = (
        16 * source.n_layers * n_rows * max(_BATCH, n_terms // n_rows, source.n_trials)
    )
    limit = budget.WORKSPACE // cell_bytes if source.time_resolved else source.n_cells
    regions = [cells for span in source.cell_spans for cells in split(*span, limit)]

    def lengths(cells: Span, batches: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        first = cached.positions(cells.start)
        place = np.s_[:, :, 0, first : first + cells.stop - cells.start]
        terms = np.sign(np.stack([coefs[place] for coefs in cached.coefs], axis=2))
        terms = terms.swapaxes(0, 1) if by_trials else terms  # (row, term, layer, cell)
        counts = np.count_nonzero(terms, axis=1)
        shares = np.where(counts > 1, 1 / np.maximum(counts, 1), np.nan)
        terms = terms.reshape(*terms.shape[:2], -1)
        for phasors in batches:
            own = phasors.reshape(len(phasors), -1, terms.shape[1]).swapaxes(0, 1)
            sums = np.abs(own @ terms).swapaxes(0, 1).reshape(-1, *shares.shape)
            r = by_band(sums * shares, plan)
            yield r if by_trials else r[:, :, np.newaxis]

    def index(cells: Span) -> tuple[slice, ...]:
        along_time = slice(*cells) if source.time_resolved else slice(None)
        return *[slice(None)] * (2 if by_trials else 3), along_time

    def blocks(cells: Span, draws: Span) -> Iterator[Block]:
        for r in lengths(cells, map(turns.rows, split(*draws, _BATCH))):
            yield Block([r])

    def rounds(draws: Span, threads: Workers) -> Iterator[Round]:
        yield [Task(draws, index(c), blocks(c, draws)) for c in regions], threads

    observed = np.full((*(n_rows, 1)[: 2 - by_trials], *labels.inner_shape), np.nan)
    for cells in regions:
        observed[index(cells)] = next(lengths(cells, iter([turns.actual[None]])))[0]
    layout = Layout.of_labels(labels)
    tested, null = Observed(observed, ceiling=1.0), turns.null(rounds)
    return run_test([tested], null, layout, request, plan.warning_log, workers)[0]

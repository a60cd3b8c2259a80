"""How closely many phases agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from .._engine.held import Task, tasks_of
from .._engine.source import Source
from .._engine.workers import Workers
from .._inputs import Recording
from .._inputs.channels import check_enough
from .._planning.coefficients import open_channels
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import (
    public,
)
from .._planning.request import Request
from .._planning.run import make_labels, open_recording, working
from .._results.records import as_saved
from .._stats.driver import Verdict
from .._stats.overlap import Overlap, plan_extent
from .._stats.result import refuse_without_surrogates, settings_of
from .._transforms import ModeName
from .._utils.checks import choice, refuse_unused
from .._utils.memory import Scratch, check_fits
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
from .result import PhaseOrder
from .turns import by_band, order_verdict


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
    refuse_without_surrogates(request)
    by_trials = choice("value of over", over, ("channels", "trials")) == "trials"
    with working(request) as workers:
        recording = open_recording(inst, request)
        signals = recording.signals
        if not by_trials:
            check_enough(signals.names)
        elif signals.n_trials < 2:
            raise ValueError('over="trials" needs at least 2 epochs.')
        if signals.n_trials < 2:
            request = replace(request, over="time")
        plan = make_plan(recording, request, memory_factor=0)
        refuse_unused(
            "it concerns pairs, and this takes each channel's own phase",
            ratio="ratio" in options,
            bivariate=plan.transform.by_pair,
        )
        if plan.transform.n_tapers > 1 or plan.sides.targets:
            raise ValueError('Several tapers give no one phase. Use mode="morlet".')
        channels = np.arange(len(signals.names))
        opening, averaging = plan.stages(workers)
        source = open_channels(plan, plan.transform, channels, opening)
        brief = averaging.uncounted() if n_surrogates else averaging
        means, verdict = _mean_phasors(source, by_trials, brief), None
        record: dict[str, object] = {"over": over, "n_epochs": plan.signals.n_trials}
        if n_surrogates:
            tested = plan
            extent = plan_extent(plan, recording)
            if by_trials and (overlap := Overlap.find(recording, extent)):
                tested, record = (
                    plan.of_trials(overlap.thinned()),
                    record | overlap.record(),
                )
                source = open_channels(tested, plan.transform, channels, brief)
            verdict = order_verdict(source, tested, by_trials, _times(plan), averaging)
            record |= {"n_surrogates": n_surrogates} | settings_of(request, verdict)
    return _wrap(means, plan, recording, record, verdict)


def _mean_phasors(source: Source, by_trials: bool, workers: Workers) -> np.ndarray:
    """Return (channel or trial, layer, cell)."""
    n_rows = source.n_channels if by_trials else source.n_trials
    shape = (n_rows, source.n_layers, source.n_cells)
    check_fits(56 * int(np.prod(shape)), "The result", ["decim", "tmin and tmax"])
    sums, counts = np.zeros(shape, complex), np.zeros(shape)
    scratch, axis = Scratch(), 0 if by_trials else 1

    def run(task: Task) -> np.ndarray:
        layers = source.open(*task)
        each = (np.sign(layers(k, scratch)[:, :, 0]) for k in range(source.n_layers))
        return np.stack([(z.sum(axis), (z != 0).sum(axis)) for z in each], axis=2)

    tasks = tasks_of(source)
    for (trials, cells), found in zip(tasks, workers.map(run, tasks), strict=True):
        place = np.s_[slice(None) if by_trials else slice(*trials), :, slice(*cells)]
        sums[place] += found[0]
        counts[place] += found[1].real
    return sums * np.where(counts > 1, 1 / np.maximum(counts, 1), np.nan)


def _times(plan: Plan) -> np.ndarray | None:
    if not plan.transform.time_resolved:
        return None
    return np.asarray(plan.signals.time(plan.cell_grid.samples))


def _wrap(
    means: np.ndarray,
    plan: Plan,
    recording: Recording,
    record: dict[str, object],
    verdict: Verdict | None,
) -> PhaseOrder:
    times = _times(plan)
    kept = np.s_[
        0 if plan.signals.continuous else slice(None),
        :,
        0 if times is None else slice(None),
    ]
    r = by_band(np.abs(means).clip(0, 1), plan)[kept]
    clusters = verdict.clusters if verdict else None
    return PhaseOrder(
        r,
        np.angle(by_band(means, plan))[kept],
        plan.transform.axis.freqs,
        times,
        plan.signals.names,
        as_saved(make_labels(plan, recording).parameters | record),
        verdict.pvalues.reshape(r.shape) if verdict else None,
        verdict.zscores.reshape(r.shape) if verdict else None,
        _origin=recording.origin,
        _clusters=clusters
        and replace(clusters, labels=clusters.labels.reshape(r.shape)),
    )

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
from .._transforms import ModeName
from .._utils.checks import choice, refuse_unused
from .._utils.memory import Scratch, check_fits
from .._utils.types import (
    Bands,
    Data,
    Notch,
    Numbers,
    Picks,
    Precision,
    Verbose,
)
from .result import PhaseOrder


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
    notch: Notch | None = None,
    picks: Picks | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    dtype: Precision = "float64",
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> PhaseOrder:
    """Measure how closely the phases of all channels, or of all trials, agree.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR | array
        The data.
    over : "channels" | "trials"
        The first gives Kuramoto's order parameter, and the second the inter-trial
        coherence.
    **options
        The mode's own options, such as ``n_cycles``. See :doc:`/modes`.

    Returns
    -------
    order : PhaseOrder
        It is NaN in BAD spans.

    Notes
    -----
    ``R exp(i mean_phase) = mean(exp(i phase))``. For ``N`` unrelated phases ``R`` is
    about ``sqrt(pi / 4N)``. An average reference forces the channels to cancel, and so
    lowers ``R`` across them.
    """
    request = Request.of(locals(), over="trials")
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
        means = _mean_phasors(source, by_trials, averaging)
    return _wrap(means, plan, recording, over)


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


def _wrap(means: np.ndarray, plan: Plan, recording: Recording, over: str) -> PhaseOrder:
    axis, times = plan.transform.axis, None
    if plan.transform.time_resolved:
        times = np.asarray(plan.signals.time(plan.cell_grid.samples))
    else:
        means = means[:, 0]
    r = np.abs(means).clip(0, 1)
    if axis.members is not None:
        r, means = (
            np.stack([each[:, m].mean(axis=1) for m in axis.members], axis=1)
            for each in (r, means)
        )
    rows = 0 if plan.signals.continuous else slice(None)
    parameters = make_labels(plan, recording).parameters | {"over": over}
    return PhaseOrder(
        r[rows],
        np.angle(means)[rows],
        axis.freqs,
        times,
        plan.signals.names,
        as_saved(parameters),
        _origin=recording.origin,
    )

"""How closely many phases agree."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.held import Task, tasks_of
from .._engine.source import Source
from .._engine.workers import Workers
from .._inputs.channels import check_enough
from .._planning.coefficients import open_channels
from .._planning.plan import Arguments, Plan
from .._planning.planning import make_plan
from .._planning.run import take_recording, working
from .._utils.checks import choice, refuse_keywords
from .._utils.memory import Scratch, check_fits


@dataclass(frozen=True, repr=False)
class PhaseOrder:
    """What :func:`phase_order` returns.

    Across trials the arrays are ``(n_channels, n_freqs[, n_times])``, and across
    channels ``([n_epochs,] n_freqs[, n_times])``.

    Attributes
    ----------
    r : array
        The length of the mean unit phasor, from 0 to 1.
    mean_phase : array
        Its angle, in radians.
    freqs, times : array
        The axes; ``times`` is None for a mode with no time axis.
    ch_names : list of str
        The picked channels.
    """

    r: np.ndarray
    mean_phase: np.ndarray
    freqs: np.ndarray
    times: np.ndarray | None
    ch_names: list[str]

    def __repr__(self) -> str:
        return f"<PhaseOrder | {' x '.join(map(str, self.r.shape))}>"

    @property
    def circular_variance(self) -> np.ndarray:
        """``1 - r``."""
        return 1 - self.r


def phase_order(
    inst: Any,
    *,
    over: str = "channels",
    n_jobs: int | None = -1,
    verbose: Any = None,
    **kwargs: Any,
) -> PhaseOrder:
    """Measure how closely the phases of all channels, or of all trials, agree.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR | array
        The data.
    over : "channels" | "trials"
        The first gives Kuramoto's order parameter, and the second the inter-trial
        coherence.
    n_jobs, verbose, **kwargs
        The frequencies, mode, picks and time range, as in :func:`phase_sync`.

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
    by_trials = choice("value of over", over, ("channels", "trials")) == "trials"
    refuse_keywords(
        "phase_order", kwargs, "method window step average indices ratio bivariate pfa"
    )
    with working(n_jobs, verbose) as workers:
        recording = take_recording(inst, kwargs)
        signals = recording.signals
        if not by_trials:
            check_enough(signals.names)
        elif signals.n_trials < 2:
            raise ValueError('over="trials" needs at least 2 epochs.')
        given = replace(Arguments.from_keywords(kwargs), over="trials")
        plan = make_plan(
            recording, replace(given, over="time") if signals.n_trials < 2 else given, 0
        )
        if plan.transform.n_tapers > 1 or plan.sides.targets:
            raise ValueError('Several tapers give no one phase. Use mode="morlet".')
        channels = np.arange(len(signals.names))
        opening, averaging = plan.stages(workers)
        source = open_channels(plan, plan.transform, channels, opening)
        means = _mean_phasors(source, by_trials, averaging)
    return _wrap(means, plan, signals.continuous)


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


def _wrap(means: np.ndarray, plan: Plan, continuous: bool) -> PhaseOrder:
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
    rows = 0 if continuous else slice(None)
    return PhaseOrder(
        r[rows], np.angle(means)[rows], axis.freqs, times, plan.signals.names
    )

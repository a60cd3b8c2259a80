"""Carry out a plan, and wrap the scores."""

from contextlib import nullcontext
from dataclasses import fields
from typing import Any

import mne
import numpy as np

from .._engine.across_trials import across_trials
from .._engine.job import Job
from .._engine.over_time import over_time
from .._engine.source import Source
from .._engine.summer import Summer
from .._engine.workers import Workers, count_threads
from .._inputs import Recording
from .._results.containers import Labels, make_container
from .plan import Arguments, Plan, make_plan


def log_level(verbose: Any) -> Any:
    """Return a context for MNE's ``verbose``, where None changes nothing."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def analyse(recording: Recording, arguments: dict[str, Any]) -> Any:
    """Return one container, or a list for a list of methods."""
    given = Arguments(
        **{field.name: arguments[field.name] for field in fields(Arguments)}
    )
    n_threads = count_threads(arguments["n_jobs"])
    plan = make_plan(recording, given)
    with Workers(n_threads) as workers:
        arrays = compute(plan, workers)
    labels = make_labels(plan, recording)
    containers = [
        make_container(array, measure.name, labels)
        for array, measure in zip(arrays, plan.measures, strict=True)
    ]
    return containers[0] if isinstance(given.method, str) else containers


def compute(plan: Plan, workers: Workers) -> list[np.ndarray]:
    """Return an array (epoch, row, frequency, time) for each measure."""
    pairs = plan.pairs()
    mne.utils.logger.info(
        f"Computing {', '.join(measure.name for measure in plan.measures)} "
        f"{'over time' if plan.over_time else 'across trials'} for {len(pairs)} "
        f"pair{'s' * (len(pairs) > 1)} ({plan.mode})"
    )
    source = Source(plan.signals, pairs.channels, plan.transform, plan.grid, workers)
    job = Job(
        source, plan.measures, Summer(plan.measures, pairs, plan.precision), workers
    )
    if plan.over_time:
        return over_time(job, plan.windows, plan.average)
    return across_trials(job)


def make_labels(plan: Plan, recording: Recording) -> Labels:
    """Describe the result's axes, and record the parameters in force."""
    signals, axis, windows = plan.signals, plan.transform.axis, plan.windows
    parameters = {
        "mode": plan.mode,
        "over": "time" if plan.over_time else "trials",
        "average": plan.average,
        "bands": [band._asdict() for band in axis.bands],
        "freqs": axis.computed[np.isfinite(axis.computed)].tolist(),
        "window": windows and windows.length / signals.sfreq,
        "step": windows and windows.step / signals.sfreq,
        "tmin": signals.time(plan.grid.start),
        "tmax": signals.time(plan.grid.stop - 1),
        "duration": np.diff(np.clip(signals.spans, *plan.grid[:2])).sum()
        / signals.sfreq,
        "decim": plan.grid.decim,
        "sfreq": signals.sfreq,
        "dtype": plan.precision.name,
        "options": plan.transform.settings,
    }
    return Labels(
        signals.names,
        plan.indices,
        axis.freqs,
        plan.times,
        plan.by_epoch,
        signals.n_trials,
        parameters,
        recording.events,
        recording.event_id,
        recording.metadata,
    )

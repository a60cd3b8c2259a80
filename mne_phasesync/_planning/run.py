"""Carry out a plan, and wrap the scores."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields
from typing import Any

import mne
import numpy as np

from .._engine.pairs import Pairs
from .._engine.workers import Workers, count_threads
from .._inputs import Recording, as_recording
from .._results.containers import Labels, make_container
from .coefficients import open_source
from .plan import Arguments, Plan
from .planning import make_plan


def log_level(verbose: Any) -> Any:
    """Return a context for MNE's ``verbose``, where None changes nothing."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


@contextmanager
def working(n_jobs: Any, verbose: Any) -> Iterator[Workers]:
    """Set the logging level, and start threads."""
    with log_level(verbose), Workers(count_threads(n_jobs)) as workers:
        yield workers


def take_recording(inst: Any, keywords: dict[str, Any]) -> Recording:
    """Wrap an MNE object or an array, removing the keywords that describe it."""
    names = ("picks", "sfreq", "names", "first_time")
    return as_recording(inst, *(keywords.pop(name, None) for name in names))


def only_recording(inst: Any, keywords: dict[str, Any]) -> Recording:
    """Do the same for a function that takes no further keywords."""
    rest = dict(keywords)
    recording = take_recording(inst, rest)
    if rest:
        raise TypeError(f"Unknown argument {next(iter(rest))!r}.")
    return recording


def one_or_all(results: list[Any], method: Any) -> Any:
    """Return a list only if a list of methods was given."""
    return results[0] if isinstance(method, str) else results


def analyse(recording: Recording, arguments: dict[str, Any]) -> Any:
    """Return one container, or a list for a list of methods."""
    given = Arguments(
        **{field.name: arguments[field.name] for field in fields(Arguments)}
    )
    with Workers(count_threads(arguments["n_jobs"])) as workers:
        plan = make_plan(recording, given)
        pairs = plan.pairs()
        announce("Computing", plan, pairs)
        arrays = compute(plan, pairs, workers)
    labels = make_labels(plan, recording)
    containers = [
        make_container(array, measure.name, labels)
        for array, measure in zip(arrays, plan.measures, strict=True)
    ]
    return one_or_all(containers, given.method)


def compute(plan: Plan, pairs: Pairs, workers: Workers) -> list[np.ndarray]:
    """Return an array (epoch, row, frequency, time) for each measure."""

    def run(one_pass: Plan, threads: Workers) -> list[np.ndarray]:
        opening, scoring = one_pass.stages(threads)
        return one_pass.scorer(pairs)(open_source(one_pass, pairs, opening), scoring)

    return plan.in_passes(run, workers)


def announce(verb: str, plan: Plan, pairs: Pairs) -> None:
    """Log what is about to be done."""
    mne.utils.logger.info(
        f"{verb} {', '.join(measure.name for measure in plan.measures)} "
        f"{'over time' if plan.over_time else 'across trials'} for {len(pairs)} "
        f"pair{'s' * (len(pairs) > 1)} ({plan.mode})"
    )


def make_labels(plan: Plan, recording: Recording) -> Labels:
    """Describe the result's axes, and record the parameters in force."""
    signals, axis, windows = plan.signals, plan.transform.axis, plan.windows
    n_bins = max(measure.n_bins or 0 for measure in plan.measures)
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
        "pfa": plan.pfa,
        "options": plan.sides.settings | ({"n_bins": n_bins} if n_bins else {}),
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

"""Carry out a plan, and describe its result."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._engine.pairs import Pairs
from .._engine.workers import Workers, count_threads
from .._inputs import Recording, as_recording, with_shared_weights
from .._inputs.inverse.estimates import Estimates
from .._results.labelled import Labels
from .._utils.types import Data
from .coefficients import open_source
from .diagnosis import mended
from .diagnosis.delays import fitted_delays
from .plan import Plan
from .request import Request


@contextmanager
def working(request: Request) -> Iterator[Workers]:
    """Set the logging level, and start threads."""
    verbose = request.verbose
    level = nullcontext() if verbose is None else mne.use_log_level(verbose)
    with level, Workers(count_threads(request.n_jobs)) as workers:
        yield workers


def open_recording(inst: Data | Estimates, request: Request) -> Recording:
    """Wrap the picked channels of an MNE object or an array, and mend them."""
    recording = as_recording(
        inst, request.picks, request.sfreq, request.names, request.first_time
    )
    return mended(recording, request)


def open_conditions(inst: Data, other: Data, request: Request) -> list[Recording]:
    """Do the same for two conditions that are to be compared, and align them alike."""
    both = with_shared_weights(inst, other)
    recordings = [open_recording(each, request) for each in both]
    first, second = (fitted_delays(each.findings) for each in recordings)
    if first == second:
        return recordings
    alike = replace(request, delays=first or second)
    return [open_recording(each, alike) for each in both]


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
        f"{'pairs' if len(pairs) > 1 else 'pair'} ({plan.mode})"
    )


def make_labels(plan: Plan, recording: Recording) -> Labels:
    """Describe the result's axes, and record the parameters in force."""
    signals, axis, windows = plan.signals, plan.transform.axis, plan.windows
    n_bins = max(measure.n_bins or 0 for measure in plan.measures)
    parameters: dict[str, Any] = {
        "mode": plan.mode,
        "over": "time" if plan.over_time else "trials",
        "average": plan.average,
        "bands": [band._asdict() for band in axis.bands],
        "freqs": axis.computed[np.isfinite(axis.computed)].tolist(),
        "window": windows and windows.length / signals.sfreq,
        "step": windows and windows.step / signals.sfreq,
        "tmin": signals.time(plan.grid.start),
        "tmax": signals.time(plan.grid.stop - 1),
        "duration": plan.duration,
        "decim": plan.grid.decim,
        "sfreq": signals.sfreq,
        "dtype": plan.precision.name,
        "pfa": plan.request.pfa,
        "options": plan.sides.settings | ({"n_bins": n_bins} if n_bins else {}),
    } | recording.record()
    if plan.mode == "welch" and plan.over_time and windows is None:
        parameters["n_segments"] = _count_segments(plan)
    if plan.n_blocks > 1:
        parameters["n_blocks"] = plan.n_blocks
    origin = recording.origin
    if members := [group.members for group in plan.groups]:
        parameters["groups"] = [[signals.names[k] for k in own] for own in members]
        if any(group.rank < len(group.members) for group in plan.groups):
            parameters["options"]["rank"] = [group.rank for group in plan.groups]
        if origin.sensors is not None:
            origin = replace(origin, sensors=origin.sensors.pooled(members, plan.names))
    return Labels(
        plan.names,
        plan.indices,
        axis.freqs,
        plan.times,
        plan.by_epoch,
        signals.n_trials,
        parameters,
        origin,
    )


def _count_segments(plan: Plan) -> int:
    """Count those of one epoch or recording that lie wholly in clean data."""
    middles, (before, after) = plan.cell_grid.samples, plan.transform.margins
    return sum(
        int(np.count_nonzero((middles - before >= start) & (middles + after < stop)))
        for start, stop in plan.signals.spans
    )

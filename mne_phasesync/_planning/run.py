"""Carry out a plan, and describe its result."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from scipy import fft

from .._compute.engine.pairs import Pairs
from .._compute.engine.signals import Span
from .._compute.engine.workers import Workers, count_threads
from .._compute.transforms.segments import centred
from .._inputs import Recording, as_recording
from .._inputs.inverse.estimates import Estimates
from .._results.labelled import Labels
from .._results.record import Record
from .._results.reduction import rounded
from .._utils.types import Data
from .coefficients import open_source
from .diagnosis import mended
from .diagnosis.survey import evenly, periodograms, read_segments, segment_places
from .plan import Plan
from .request import Request

_SECONDS, _CYCLES = 2.0, 4  # in a segment, at least
_N_SAMPLES = 2**18  # of all segments and channels together
_FEWEST, _MOST = 16, 64  # segments, if the data hold them
_MOST_CHANNELS, _MOST_ENTRIES = 512, 8192  # which a record has room for


@contextmanager
def worker_pool(request: Request) -> Iterator[Workers]:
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


def make_labels(plan: Plan) -> Labels:
    """Describe the result's axes, and record the settings in force."""
    signals, axis, windows = plan.signals, plan.transform.axis, plan.windows
    n_bins = max(measure.n_bins or 0 for measure in plan.measures)
    options = plan.sides.settings | ({"n_bins": n_bins} if n_bins else {})
    origin, members = plan.recording.origin, [group.members for group in plan.groups]
    if any(group.rank < len(group.members) for group in plan.groups):
        options["rank"] = [group.rank for group in plan.groups]
    if members and origin.sensors is not None:
        origin = replace(origin, sensors=origin.sensors.pooled(members, plan.names))
    has_segments = plan.mode == "welch" and plan.over_time and windows is None
    record = Record(
        mode=plan.mode,
        over="time" if plan.over_time else "trials",
        average=plan.average,
        bands=tuple(axis.bands),
        freqs=axis.computed[np.isfinite(axis.computed)].tolist(),
        window=windows.length / signals.sfreq if windows else None,
        step=windows.step / signals.sfreq if windows else None,
        tmin=float(signals.time(plan.grid.start)),
        tmax=float(signals.time(plan.grid.stop - 1)),
        duration=plan.duration,
        decim=plan.grid.decim,
        sfreq=signals.sfreq,
        dtype=plan.precision.name,
        pfa=plan.request.pfa,
        n_segments=_count_segments(plan) if has_segments else None,
        n_blocks=plan.n_blocks if plan.n_blocks > 1 else None,
        groups=[[signals.names[k] for k in own] for own in members] or None,
        options=options,
        extent=plan.recording.extent,
        sources=plan.recording.sources,
    )
    axes = plan.indices, axis.freqs, plan.times, plan.by_epoch
    return Labels(plan.names, *axes, signals.n_trials, record, origin)


def _count_segments(plan: Plan) -> int:
    """Count those of one epoch or recording that lie wholly in clean data."""
    middles, (before, after) = plan.cell_grid.samples, plan.transform.margins
    return sum(
        int(np.count_nonzero((middles - before >= start) & (middles + after < stop)))
        for start, stop in plan.signals.spans
    )


def spectra_record(plan: Plan) -> dict[str, Any] | None:
    """Return, for scores over time, each channel's values in each band.

    The bandwidth is the number of independent samples in a second, after the filter.
    """
    signals, transform = plan.signals, plan.transform
    if not plan.over_time or signals.is_complex or plan.sides.targets:
        return None
    channels = np.unique(plan.channels_of(plan.pairs().channels))
    n_entries = len(channels) * len(transform.axis.freqs)
    is_linear = transform.filters or transform.windows is not None
    if not is_linear or len(channels) > _MOST_CHANNELS or n_entries > _MOST_ENTRIES:
        return None
    seconds = max(_SECONDS, _CYCLES / max(transform.axis.lowest, 0.5))
    wanted = round(min(seconds, max(plan.duration, 1.0)) * signals.sfreq)
    places, length = segment_places(signals, wanted, Span(*plan.grid[:2]))
    count = np.clip(_N_SAMPLES // (length * len(channels)), _FEWEST, _MOST)
    segments = read_segments(signals, channels, evenly(places, count), length)
    if (n := len(segments)) < 2:
        return None
    each = periodograms(centred(segments))
    freqs = fft.rfftfreq(length, 1 / signals.sfreq)
    gains = transform.power_gains(freqs, signals.sfreq)
    gains = (gains / np.maximum(gains.max(axis=1, keepdims=True), 1e-300)).T
    mean = each.mean(axis=0)
    power = mean @ gains
    # Products of different segments, since noise would inflate a square.
    squares = (n * mean**2 - np.einsum("scf,scf->cf", each, each) / n) / (n - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = {"power": power * 16 / (3 * length**2)}  # under a Hann window
        if transform.filters:
            found["bandwidth"] = freqs[1] * power**2 / (squares @ gains**2)
    if (members := transform.axis.members) is not None:
        found = {
            key: np.transpose([values[:, own].mean(axis=1) for own in members])
            for key, values in found.items()
        }
    names = {"channels": [signals.names[k] for k in channels]}
    return names | {key: rounded(each) for key, each in found.items()}

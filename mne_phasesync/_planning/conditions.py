"""Two conditions as one recording, so that their trials can be permuted."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._compute.engine.signals import Mixture, Reader, Signals, Span
from .._inputs import Recording, with_shared_weights
from .._inputs.origin import Origin
from .._utils.messages import advice, listing
from .._utils.types import Data
from .diagnosis.delays import fitted_delays
from .request import Request
from .run import open_recording


def open_conditions(*both: Data, request: Request) -> Recording:
    """Open two conditions, align their channels alike, and join their trials."""
    both = tuple(with_shared_weights(*both))
    recordings = [open_recording(each, request) for each in both]
    first, second = (fitted_delays(each.warning_log) for each in recordings)
    if first != second:
        alike = replace(request, delays=first or second)
        recordings = [open_recording(each, alike) for each in both]
    return _pooled(*recordings)


def _pooled(first: Recording, second: Recording) -> Recording:
    a, b = first.signals, second.signals
    if min(a.n_trials, b.n_trials) < 2:
        raise ValueError(
            "Each condition needs at least 2 epochs. Cut a continuous recording with "
            + advice("mne.make_fixed_length_epochs.", "--events, --tmin and --tmax.")
        )
    if a.names != b.names:
        unshared = listing(sorted(set(a.names) ^ set(b.names))) or "their order"
        raise ValueError(
            f"The conditions' channels differ in {unshared}. Name the same in picks."
        )
    if (
        (a.n_times, a.is_complex, a.n_layers) != (b.n_times, b.is_complex, b.n_layers)
        or not np.allclose([a.sfreq, a.first_time], [b.sfreq, b.first_time])
        or not np.array_equal(first.stored_freqs, second.stored_freqs)  # type: ignore[arg-type]
    ):
        raise ValueError(
            "The conditions must be of one kind, with the same times and frequencies. "
            "Crop and resample them alike."
        )
    onsets = None
    if first.onsets and second.onsets:
        rates = first.onsets.rate, second.onsets.rate
        scale = rates[0] / rates[1] if rates[0] and rates[1] else 1
        samples = np.r_[first.onsets.samples, scale * second.onsets.samples]
        onsets = replace(first.onsets, samples=samples)
    first.warning_log.include(second.warning_log)
    return replace(
        first,
        signals=_stacked(a, b),
        origin=Origin(first.origin.sensors),
        is_skewed=first.is_skewed or second.is_skewed,
        onsets=onsets,
    )


def _stacked(a: Signals, b: Signals) -> Signals:
    def read(first: Reader, trials: slice, *where: object) -> np.ndarray:
        later = (max(end - a.n_trials, 0) for end in (trials.start, trials.stop))
        parts = [first(trials, *where)] if trials.start < a.n_trials else []
        parts += [second(slice(*later), *where)] if trials.stop > a.n_trials else []
        return np.concatenate(parts)

    second, both = b.read, replace(a, read=partial(read, a.read))
    if (
        isinstance(a.read, Mixture)
        and isinstance(second, Mixture)
        and a.read.is_like(second)
    ):
        second, both = second.sensors, a.through(read)
    n_all = a.n_trials + b.n_trials
    dropouts = None
    if a.dropouts is not None or b.dropouts is not None:
        dropouts = np.r_[a.dropout_mask(), b.dropout_mask()]
    lows, highs = zip(a.passband, b.passband, strict=True)
    return replace(
        both,
        n_trials=n_all,
        passband=(max(lows), min(highs)),
        conditions=(Span(0, a.n_trials), Span(a.n_trials, n_all)),
        dropouts=dropouts,
        spike_trains=a.spike_trains | b.spike_trains,
    )

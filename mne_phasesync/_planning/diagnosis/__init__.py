"""The checks of the data, and their mends, for every analysis.

A fault that would make a score wrong is mended, or else gives NaN, or else is refused.
`mended` treats the faults of the recording itself. `check_data` treats those that
depend on what an analysis takes from the data, which it says as a `Use`.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._compute.engine.mends import notched
from ..._compute.engine.signals import Edges, Mixture, Signals
from ..._inputs import Recording
from ..._inputs.channels import refuse_moved_positions
from ..._inputs.recording import Unpicked
from ..._inputs.warning_log import WarningLog
from ..._utils.artefacts import harmonics, notch_frequencies
from ..._utils.messages import listing
from ..mends import Faults
from ..request import Request
from .delays import skew_error, without_delays
from .dropouts import find_spike_trains, without_dropouts
from .frequencies import (
    find_removed,
    refuse_broadband,
    widest_range,
    would_lock,
    would_step,
)
from .mains import choose_mains, find_mains
from .outliers import check_outliers, segment_powers
from .rank import refuse_lost_rank
from .references import projected, with_eeg_reference, with_own_references
from .survey import Passes, Regression, Survey, Use

__all__ = [
    "Passes",
    "Regression",
    "Use",
    "check_data",
    "mended",
    "report_removed",
    "without_mains",
]


def mended(recording: Recording, request: Request) -> Recording:
    """Return a recording whose samples are mended as they are read."""
    signals = recording.signals
    refuse_moved_positions(
        request.listed_channels, signals.names, recording.counted_names
    )
    if not (signals.names and signals.spans):  # which each analysis refuses
        return recording
    every = recording.unpicked or Unpicked(signals, np.arange(len(signals.names)))
    recording = replace(recording, unpicked=every)
    if recording.stored_freqs is None:
        if not recording.sources and (names := find_spike_trains(signals)):
            recording = recording.with_channels(
                replace(every.signals, spike_trains=names)
            )
        if request.dropouts == "remove":
            recording = without_dropouts(recording, request)
    # Before any reference, which would mix channels of different moments.
    recording = without_delays(recording, request.delays)
    if not request.proj:
        return recording
    return with_own_references(with_eeg_reference(projected(recording)))


def check_data(
    recording: Recording, request: Request, signals: Signals, *uses: Use
) -> tuple[Signals, Faults]:
    """Return some of a recording's signals, mended for these uses, and their faults."""
    warning_log = recording.warning_log
    faults = request.faults or _find_faults(recording, request, uses)
    signals = without_mains(signals, sorted(faults.mains), warning_log)
    if faults.has_offsets:
        message = "The channels have offsets, which are kept out of the scores."
        warning_log.mended("offsets", True, message)
    if faults.removed:
        signals = replace(signals, removed=faults.removed)
        report_removed(faults.removed, warning_log)
    for use in uses:
        if use.is_weighted:
            channels = signals.informative_channels(use.channels)
            use = replace(
                use, signals=replace(use.signals, read=signals.read), channels=channels
            )
            check_outliers(warning_log, *segment_powers(use), use.names)
    return signals, faults


def without_mains(
    signals: Signals, mains: list[float], warning_log: WarningLog
) -> Signals:
    """Remove some mains frequencies, with their harmonics."""
    if not mains:
        return signals
    freqs = " and ".join(f"{freq:g}" for freq in mains)
    warning_log.mended(
        "notch", mains, f"Removing mains at {freqs} Hz, with its harmonics."
    )
    return notched(signals, harmonics(mains, signals.sfreq / 2))


def _find_faults(
    recording: Recording, request: Request, uses: tuple[Use, ...]
) -> Faults:
    line_freq, faults = recording.line_freq, Faults()
    if recording.stored_freqs is not None and request.notch not in ("auto", False):
        raise ValueError(
            "notch needs the signals, and these data are already transformed. Remove "
            "mains before that step."
        )
    given = notch_frequencies(request.notch, line_freq, recording.signals.sfreq)
    for use in uses:
        faults |= _faults_of(use, recording, request.notch is not False)
    if recording.is_skewed and any(use.reads_lags for use in uses):
        raise skew_error()
    mains = choose_mains(faults.mains, given, line_freq, uses)
    return replace(faults, mains=frozenset(mains))


def _faults_of(use: Use, recording: Recording, seeks_mains: bool) -> Faults:
    has_samples, names = recording.stored_freqs is None, use.signals.names
    survey = Survey.of(use) if has_samples and use.regresses else None
    if survey is not None:
        refuse_lost_rank(use, survey)
    # Judging the sensors makes a source pair's score the same beside any other pairs.
    if are_mixed := isinstance(use.signals.read, Mixture):
        sensors = use.signals.sensors()
        every = np.arange(len(sensors.names))
        use = replace(use, signals=sensors, channels=every, fewest=len(every) // 2 + 1)
    if has_samples and (survey is None or are_mixed):
        survey = Survey.of(use)
    removed = find_removed(use, survey)
    if are_mixed:
        most = (
            k for k, own in removed.items() if len(own) > len(use.channels) - use.fewest
        )
        removed = dict.fromkeys(most, frozenset(names))
    width = (
        use.aliased_harmonic * widest_range(use, survey)
        if use.aliased_harmonic
        else 0.0
    )
    if survey is None:
        return Faults(removed=removed, width=width)
    has_offsets = use.pads_with_zeros and would_step(use, survey, are_mixed)
    if use.needs_narrow_band:
        refuse_broadband(use, survey)
        has_offsets = would_lock(use, survey)
    mains = find_mains(use, survey, recording.line_freq) if seeks_mains else []
    return Faults(frozenset(mains), has_offsets, removed, width)


def report_removed(
    removed: Mapping[Edges, frozenset[str]], warning_log: WarningLog
) -> None:
    """Say why some scores are NaN."""
    bands = sorted(removed)
    names = sorted(frozenset().union(*removed.values()))
    labels = [f"{low:g}" if low == high else f"{low:g}-{high:g}" for low, high in bands]
    warning_log.mended(
        "filtered_out",
        {"bands": [list(each) for each in bands], "channels": names},
        f"An earlier filter has removed {listing(labels, 4)} Hz from "
        f"{listing(names, 4)}, so those scores are NaN.",
        logging.WARNING,
    )

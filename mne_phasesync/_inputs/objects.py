"""MNE's objects as recordings, with their clean stretches."""

import threading
from dataclasses import replace

import numpy as np
from mne import Annotations, BaseEpochs, EpochsArray, Evoked, Info
from mne.io import BaseRaw
from mne.time_frequency import EpochsSpectrum, EpochsTFR, RawTFR

from .._compute.engine.signals import Signals, Span
from .._utils.artefacts import live_runs
from .._utils.messages import advice, setting
from .._utils.types import Instance, Picks
from .channel_types import with_true_types
from .channels import REALIGNED, counted_names, pick_channels, reasons_left_out
from .edf import PAUSE, with_pauses
from .origin import Origin, Sensors
from .recording import ArrayReader, Onsets, Recording, Unpicked

# How MNE, EEGLAB and BrainVision mark a bad span or a break in the recording.
_PREFIXES = ("bad", "edge", "boundary", "new segment")
_PAUSES = ("edge", "new segment")  # after which the recording goes on at a later time


def is_break(description: str) -> bool:
    """Say whether an annotation interrupts the signal."""
    return description.casefold().startswith(_PREFIXES)


def cuts(annotations: Annotations, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets at which time was cut out, and how much; NaN if not known."""
    texts = np.array([text.casefold() for text in annotations.description], str)
    is_eeglab = np.char.startswith(texts, "boundary")
    is_cut = is_eeglab | np.array([text.startswith(_PAUSES) for text in texts], bool)
    # MNE shortens a duration that would reach past the data's end.
    ends = annotations.onset + annotations.duration
    is_known = is_eeglab & (annotations.duration > 0) & (ends < end - 1e-6)
    seconds = np.where(is_known, annotations.duration, np.nan)
    return annotations.onset[is_cut], seconds[is_cut]


def clean_spans(raw: BaseRaw) -> list[Span]:
    """Return the runs of samples between bad spans and boundaries."""
    annotations, sfreq = raw.annotations, raw.info["sfreq"]
    gaps = []
    for onset, duration, description in zip(
        annotations.onset - raw.first_time,
        np.nan_to_num(annotations.duration),
        annotations.description,
        strict=True,
    ):
        if is_break(description):
            # EEGLAB's duration is that of the data cut out, which are not here.
            is_cut = description.casefold().startswith("boundary")
            end = onset if is_cut else onset + duration
            gaps.append((round(onset * sfreq), round(end * sfreq)))
    spans, start, n_times = [], 0, int(raw.n_times)
    for first, stop in [*sorted(gaps), (n_times, n_times)]:
        if min(first, n_times) > start:
            spans.append(Span(start, min(first, n_times)))
        start = max(start, stop)
    return spans


def read_with_gaps(
    raw: BaseRaw,
    spans: list[Span],
    start: int,
    stop: int,
    picks: np.ndarray | None = None,
) -> np.ndarray:
    """Return samples with NaN outside the clean spans."""
    clean = np.zeros(stop - start, bool)
    for span in spans:
        # A span's first sample is given up, so that a mere boundary shows too.
        first = span.start + (span.start > 0)
        clean[max(first - start, 0) : max(span.stop - start, 0)] = True
    return np.where(clean, raw.get_data(picks, start, stop), np.nan)


def fit_in_clean(
    raw: BaseRaw, samples: np.ndarray, tmin: float, tmax: float
) -> np.ndarray:
    """Say which epochs around some samples lie in one clean stretch.

    MNE's own rejection knows bad spans, but not boundaries.
    """
    spans = np.array(clean_spans(raw), int).reshape(-1, 2)
    first, last = (np.c_[samples] + round(t * raw.info["sfreq"]) for t in (tmin, tmax))
    return ((first >= spans[:, 0]) & (last < spans[:, 1])).any(axis=1)


def check_instance(inst: object) -> None:
    """Raise unless `from_mne` takes this."""
    if isinstance(inst, Evoked):
        raise TypeError(
            "An Evoked is a mean, in which the trials' phases are lost. Pass the "
            "Epochs instead. For synchrony over time within the mean, pass evoked.data "
            "to phase_sync_array."
        )
    if not isinstance(inst, Instance):
        hint = "For arrays, use phase_sync_array."
        raise TypeError(
            "inst must be Epochs, Raw, or a complex EpochsTFR, RawTFR or "
            f"EpochsSpectrum, not {type(inst).__name__}. "
            + ("" if hasattr(inst, "ch_names") else hint)
        )


def from_mne(inst: Instance, picks: Picks | None) -> Recording:
    """Wrap an MNE object, which is never changed."""
    check_instance(inst)
    inst = with_pauses(inst) if isinstance(inst, BaseRaw) else inst
    info, retyped = with_true_types(inst.info)
    chosen = pick_channels(info, picks)
    if isinstance(inst, BaseEpochs) and not inst.preload:
        inst = inst.copy().load_data()  # loading drops bad epochs from the object
    origin, onsets = Origin(Sensors.of(info, chosen)), None
    has_events = getattr(inst, "events", None) is not None
    if has_events and not len(inst):
        remedy = advice("See drop_log for why", "Raise the limits of --reject")
        raise ValueError(f"There are no epochs left. {remedy}.")
    if isinstance(inst, BaseRaw):
        recording = Recording(_raw_signals(inst))
        if count := list(inst.annotations.description).count(PAUSE):
            message = f"The recording has {count} pauses, which keep their length."
            recording.warning_log.mended("pauses", count, message)
    elif isinstance(inst, BaseEpochs):
        data = inst.get_data(copy=False, verbose="warning")
        recording = Recording(_trials(info, data, inst.times))
    elif isinstance(inst, EpochsSpectrum):
        recording = _from_spectrum(inst)
    else:
        recording = _from_tfr(inst, chosen)
    if has_events:
        events = np.array(inst.events)
        metadata = None if inst.metadata is None else inst.metadata.copy()
        origin = Origin(origin.sensors, events, dict(inst.event_id or {}), metadata)
        # Events keep the rate of the Raw, which MNE has under no public name.
        onsets = Onsets(events[:, 0], getattr(inst, "_raw_sfreq", None))
        if isinstance(inst, EpochsSpectrum):
            onsets = Onsets(events[:, 0], None, _samples_behind(inst))
    recording.warning_log.retyped(retyped)
    if info["description"] == REALIGNED:
        recording.warning_log.mends["alignment"] = True
    return replace(
        recording,
        signals=recording.signals.of_channels(chosen),
        left_out=reasons_left_out(info, chosen),
        origin=origin,
        counted_names=counted_names(info, picks),
        unpicked=Unpicked(recording.signals, chosen, info),
        line_freq=info["line_freq"],
        onsets=onsets,
    )


def loaded_copy(inst: BaseEpochs | BaseRaw) -> BaseEpochs | BaseRaw:
    """Return a copy. Epochs are loaded, which drops the bad ones; a Raw need not be."""
    copy = inst.copy()
    return copy.load_data() if isinstance(copy, BaseEpochs) else with_pauses(copy)


def event_rate(epochs: BaseEpochs) -> float:
    """Return the rate of the events' samples, which MNE has under no public name."""
    return float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])


def epochs_like(
    like: BaseEpochs, data: np.ndarray, info: Info, tmin: float
) -> EpochsArray:
    """Return other signals with the events, metadata and drop log of some epochs."""
    epochs = EpochsArray(
        data,
        info,
        like.events,
        tmin,
        like.event_id,
        proj=False,
        on_missing="ignore",
        metadata=like.metadata,
        selection=like.selection,
        drop_log=like.drop_log,
        raw_sfreq=event_rate(like),
        verbose="error",  # the order of the events is the caller's
    )
    if not np.isclose(epochs.tmin, tmin):  # MNE rounds it to a whole sample
        epochs.shift_time(tmin, relative=False)
    return epochs


def _raw_signals(raw: BaseRaw) -> Signals:
    lock = threading.Lock()  # MNE's file readers make no promise about threads

    def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
        with lock:
            data = raw.get_data(channels, samples.start, samples.stop)
        return data.astype(np.result_type(data, float), copy=False)[np.newaxis]

    return Signals(
        read,
        list(raw.ch_names),
        float(raw.info["sfreq"]),
        first_time=0.0,
        n_trials=1,
        n_times=int(raw.n_times),
        spans=clean_spans(raw),
        continuous=True,
        is_complex=raw.preload and np.iscomplexobj(raw.get_data([0], 0, 1)),
        passband=passband(raw.info),
    )


def _from_tfr(tfr: EpochsTFR | RawTFR, picks: np.ndarray) -> Recording:
    is_raw, weights = isinstance(tfr, RawTFR), getattr(tfr, "weights", None)
    data = _complex(tfr, tfr.data[np.newaxis] if is_raw else tfr.data)
    if data.ndim == 4:
        data, weights = data[:, :, np.newaxis], np.ones((1, len(tfr.freqs)))
    elif weights is None:
        raise ValueError(
            f"This {type(tfr).__name__} has tapers but not their weights. Compute it "
            "again with MNE 1.10 or later."
        )
    signals = _trials(tfr.info, data, tfr.times)
    if is_raw:
        signals = replace(signals, continuous=True, spans=_present(data[0], picks))
    freqs = np.array(tfr.freqs, float)
    return Recording(signals, stored_freqs=freqs, taper_weights=weights)


def _present(data: np.ndarray, picks: np.ndarray) -> list[Span]:
    """Return the runs of times at which any picked channel is not NaN."""
    runs = live_runs(np.isnan(data[picks, 0, 0]).all(axis=0)).tolist()
    if picks.size and not runs:
        raise ValueError(
            "This RawTFR is NaN throughout, which MNE makes of a Raw with BAD "
            "annotations. Pass the Raw itself, whose bad spans are then left out."
        )
    return [Span(*run) for run in runs]


def _from_spectrum(spectrum: EpochsSpectrum) -> Recording:
    """Take Welch's segments as tapers, and give the coefficients a single time."""
    data = _complex(spectrum, spectrum.data)
    if spectrum.method == "welch" and data.ndim == 3:
        raise ValueError(
            "This spectrum is the mean of its segments' complex values, in which a "
            f"rhythm can cancel. Compute it with {setting('average', False)}."
        )
    if _has_tapers(spectrum):
        weights = np.ravel(spectrum.weights)
    else:
        data = data[:, :, np.newaxis] if data.ndim == 3 else data.swapaxes(2, 3)
        weights = np.ones(data.shape[2])
    freqs = np.array(spectrum.freqs, float)
    return Recording(
        _trials(spectrum.info, data[..., np.newaxis], np.zeros(1)),
        stored_freqs=freqs,
        taper_weights=np.outer(weights, np.ones(len(freqs))),
        is_spectrum=True,
    )


def _has_tapers(spectrum: EpochsSpectrum) -> bool:
    # An EpochsSpectrumArray has no method, and MNE no public name for the axes.
    return "taper" in spectrum._dims


def _samples_behind(spectrum: EpochsSpectrum) -> float:
    """Tell an epoch's length from the resolution, as far as that is possible."""
    resolution = np.diff(spectrum.freqs).min(initial=spectrum.info["sfreq"])
    has_segments = spectrum.data.ndim == 4 and not _has_tapers(spectrum)
    n_segments = spectrum.data.shape[-1] if has_segments else 1
    return float(n_segments * spectrum.info["sfreq"] / resolution)


def _complex(inst: Instance, data: np.ndarray) -> np.ndarray:
    if not np.iscomplexobj(data):
        raise ValueError(
            f"This {type(inst).__name__} holds no phase. Compute it with "
            'output="complex".'
        )
    return data


def _trials(info: Info, data: np.ndarray, times: np.ndarray) -> Signals:
    sfreq = float(info["sfreq"])
    if len(times) > 1 and not np.isclose((times[1] - times[0]) * sfreq, 1):
        sfreq = 1 / float(times[1] - times[0])  # decimated, and the info not told
    return Signals(
        ArrayReader(data),
        list(info["ch_names"]),
        sfreq,
        first_time=float(times[0]),
        n_trials=len(data),
        n_times=len(times),
        spans=[Span(0, len(times))],
        is_complex=np.iscomplexobj(data),
        n_layers=int(np.prod(data.shape[2:-1])),
        passband=passband(info),
    )


def passband(info: Info) -> tuple[float, float]:
    """Return the frequencies that earlier filters have left."""
    return float(info["highpass"] or 0.0), float(info["lowpass"] or np.inf)

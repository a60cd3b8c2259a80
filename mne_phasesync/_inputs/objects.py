"""Epochs, Raw and EpochsTFR."""

import threading
from typing import Any

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw
from mne.time_frequency import EpochsTFR

from .._engine.signals import Signals, Span
from .._utils.types import Instance, Picks
from .annotations import clean_spans
from .channels import pick_channels, reasons_left_out
from .origin import Origin, Sensors
from .recording import ArrayReader, Recording


def check_instance(inst: object) -> None:
    """Raise unless `from_mne` takes this."""
    if not isinstance(inst, BaseRaw | BaseEpochs | EpochsTFR):
        raise TypeError(
            f"inst must be Epochs, Raw or a complex EpochsTFR, not {type(inst)}. "
            "For arrays and source time courses, use phase_sync_array."
        )


def from_mne(inst: Instance, picks: Picks | None) -> Recording:
    """Wrap an MNE object, which is never changed."""
    check_instance(inst)
    chosen = pick_channels(inst.info, picks)
    if isinstance(inst, BaseRaw):
        return _from_raw(inst, chosen)
    if isinstance(inst, EpochsTFR):
        return _from_tfr(inst, chosen)
    if not inst.preload:  # loading drops bad epochs from the object
        inst = inst.copy().load_data()
    if not len(inst):
        raise ValueError("There are no epochs left. See drop_log for why.")
    return _from_trials(inst, inst.get_data(copy=False, verbose="warning"), chosen)


def _from_raw(raw: BaseRaw, picks: np.ndarray) -> Recording:
    lock = threading.Lock()  # MNE's file readers make no promise about threads

    def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
        with lock:
            data = raw.get_data(picks[channels], samples.start, samples.stop)
        return data.astype(np.result_type(data, float), copy=False)[np.newaxis]

    signals = Signals(
        read,
        [raw.ch_names[pick] for pick in picks],
        float(raw.info["sfreq"]),
        first_time=0.0,
        n_trials=1,
        n_times=int(raw.n_times),
        spans=clean_spans(raw),
        continuous=True,
        is_complex=raw.preload and np.iscomplexobj(raw.get_data([0], 0, 1)),
        passband=_passband(raw.info),
    )
    origin = Origin(Sensors.of(raw.info, picks))
    return Recording(signals, reasons_left_out(raw.info, picks), origin)


def _from_tfr(tfr: EpochsTFR, picks: np.ndarray) -> Recording:
    data, weights = tfr.data, getattr(tfr, "weights", None)
    if not np.iscomplexobj(data):
        raise ValueError(
            'This EpochsTFR holds no phase. Compute it with output="complex".'
        )
    if data.ndim == 4:
        data, weights = data[:, :, np.newaxis], np.ones((1, len(tfr.freqs)))
    elif weights is None:
        raise ValueError(
            "This EpochsTFR has tapers but not their weights. Compute it again with "
            "MNE 1.10 or later."
        )
    freqs = np.array(tfr.freqs, float)
    return _from_trials(tfr, data, picks, stored_freqs=freqs, taper_weights=weights)


def _from_trials(
    inst: Any, data: np.ndarray, picks: np.ndarray, **stored: Any
) -> Recording:
    times, sfreq = inst.times, float(inst.info["sfreq"])
    if len(times) > 1 and not np.isclose((times[1] - times[0]) * sfreq, 1):
        sfreq = 1 / float(times[1] - times[0])  # decimated, and the info not told
    signals = Signals(
        ArrayReader(data, picks),
        [inst.ch_names[pick] for pick in picks],
        sfreq,
        first_time=float(times[0]),
        n_trials=len(data),
        n_times=len(times),
        spans=[Span(0, len(times))],
        is_complex=np.iscomplexobj(data),
        n_layers=int(np.prod(data.shape[2:-1])),
        passband=_passband(inst.info),
    )
    origin = Origin(
        Sensors.of(inst.info, picks),
        np.array(inst.events),
        dict(inst.event_id),
        None if inst.metadata is None else inst.metadata.copy(),
    )
    return Recording(signals, reasons_left_out(inst.info, picks), origin, **stored)


def _passband(info: Any) -> tuple[float, float]:
    return float(info["highpass"] or 0.0), float(info["lowpass"] or np.inf)

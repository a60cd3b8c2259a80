"""Clean a recording that the pipeline has read, in place."""

import mne
import numpy as np

from .._engine import budget
from .._engine.signals import split
from .._inputs.annotations import clean_spans
from .._inputs.channels import pick_channels
from .._inputs.montage import ELECTRIC, set_standard_montage
from .._inputs.objects import pending_projectors
from .._utils.flat import is_flat
from .._utils.messages import listing, warn
from .._utils.types import Instance, Numbers
from .settings import Preparation

_RESAMPLER_REACH = 11  # samples at the lower rate, for MNE's polyphase filter


def prepare(inst: Instance, settings: Preparation) -> None:
    """Apply pending projectors, then filter, resample and re-reference."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    changes_samples = settings.notch or settings.resample or settings.reference
    if changes_samples or settings.reject:
        inst.load_data()
    if pending_projectors(inst.info):
        _project(inst)
    if changes_samples:
        _set_flat_aside(inst)
    if settings.notch and is_raw:  # the filter is too long for epochs: see `conditions`
        _notch(inst, settings.notch)
    if settings.resample:
        if is_raw:
            _widen_breaks(
                inst, _RESAMPLER_REACH / min(settings.resample, inst.info["sfreq"])
            )
        inst.resample(settings.resample, method="polyphase")
    if settings.montage:
        set_standard_montage(inst.info, settings.montage)
    kinds = [kind for kind in ELECTRIC if kind in inst]
    if settings.reference and not kinds:
        raise ValueError("A reference applies to EEG and iEEG, and there is none.")
    if settings.reference == "average":
        for kind in kinds:
            if len(pick_channels(inst.info, kind)) > 1:
                inst.set_eeg_reference("average", ch_type=kind)


def _project(inst: Instance) -> None:
    """Apply the projectors, and warn if they give a signal to a flat channel."""
    before = _flat_among(inst, pick_channels(inst.info, None))
    inst.apply_proj()
    if filled := np.setdiff1d(before, _flat_among(inst, before)).tolist():
        warn(
            "Flat channels get a signal from the projectors: "
            f"{listing([inst.ch_names[pick] for pick in filled], 32)}. That is right "
            "for a reference electrode. Mark a dead one as bad, or it will look locked."
        )


def _set_flat_aside(inst: Instance) -> None:
    """Keep dead channels flat: once filtered or re-referenced, they look locked."""
    flat = _flat_among(inst, _signal_channels(inst))
    if not flat.size:
        return
    # Zero passes every filter unchanged, so one that is picked by name gives NaN.
    inst.apply_function(lambda data: np.zeros_like(data), flat, channel_wise=False)
    usual = np.intersect1d(flat, pick_channels(inst.info, None))
    if names := [inst.ch_names[pick] for pick in usual]:
        warn(f"Flat channels are taken as bad: {listing(names, 32)}.")
        inst.info["bads"] += names


def _flat_among(inst: Instance, picks: np.ndarray) -> np.ndarray:
    if not picks.size:
        return picks
    if not isinstance(inst, mne.io.BaseRaw):
        return picks[is_flat(inst.get_data(copy=False)).min(axis=0)[picks]]
    # It may be on disk. Reading ends once every channel has been seen to vary.
    for start, stop in split(0, inst.n_times, budget.SCAN // (8 * len(picks))):
        if picks.size:
            picks = picks[is_flat(inst.get_data(picks, max(start - 1, 0), stop))]
    return picks


def _signal_channels(inst: Instance) -> np.ndarray:
    """Return all but the stim channels, since any of them may be picked by name."""
    return np.flatnonzero(np.array(inst.get_channel_types()) != "stim")


def _widen_breaks(raw: mne.io.BaseRaw, seconds: float) -> None:
    """Mark as bad what a filter of this reach mixes with samples across a break."""
    edges = np.setdiff1d(clean_spans(raw), [0, raw.n_times]) / raw.info["sfreq"]
    starts = np.maximum(edges - seconds, 0)
    raw.annotations.append(
        starts + raw.first_time, edges + seconds - starts, "BAD_edge"
    )


def _notch(raw: mne.io.BaseRaw, freqs: Numbers) -> None:
    picks = _signal_channels(raw)
    spans = clean_spans(raw)

    def by_stretch(data: np.ndarray) -> np.ndarray:
        for start, stop in spans:
            data[:, start:stop] = mne.filter.notch_filter(
                data[:, start:stop], raw.info["sfreq"], freqs
            )
        return data

    raw.apply_function(by_stretch, picks, channel_wise=False)


def annotate_large(raw: mne.io.BaseRaw, reject: dict[str, float]) -> None:
    """Mark each second in which a good channel's range exceeds its limit."""
    sfreq = raw.info["sfreq"]
    starts = np.arange(0, raw.n_times, max(round(sfreq), 1))
    bad = np.zeros(len(starts), bool)
    for kind, limit in reject.items():
        for pick in pick_channels(raw.info, kind):
            (row,) = raw.get_data([pick])
            bad |= np.fmax.reduceat(row, starts) - np.fmin.reduceat(row, starts) > limit
    lengths = np.diff(starts, append=raw.n_times)
    raw.annotations.append(
        starts[bad] / sfreq + raw.first_time, lengths[bad] / sfreq, "BAD_amplitude"
    )

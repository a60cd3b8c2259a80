"""Clean a recording that the pipeline has read, in place."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from .._engine.screening import dead_channels
from .._inputs.annotations import clean_spans
from .._inputs.channels import pick_channels
from .._inputs.findings import Findings
from .._inputs.montage import ELECTRIC, has_position, set_montage
from .._inputs.objects import from_mne
from .._planning.diagnosis import mended, without_mains
from .._planning.diagnosis.delays import fitted_delays
from .._planning.diagnosis.references import report_projectors, with_eeg_reference
from .._planning.request import Request
from .._utils.flat import live_runs
from .._utils.mains import notch_frequencies
from .._utils.memory import check_fits
from .._utils.messages import listing, warn
from .._utils.types import Instance
from .aligning import first_mends, signal_channels, write_samples
from .positions import read_montage
from .settings import Recipe

_RESAMPLER_REACH = 11  # samples at the lower rate, for MNE's polyphase filter


def prepare(
    inst: Instance, recipe: Recipe, retyped: dict[str, str]
) -> tuple[Request, dict[str, object]]:
    """Mend what must come first, then resample and re-reference.

    ``retyped`` has the channels that were stored as EEG, and are not.
    Returns the request without the mends that have been made, and their record.
    """
    is_raw, settings = isinstance(inst, mne.io.BaseRaw), recipe.preparation
    if settings.resample or settings.reference or settings.reject:
        inst.load_data()
    request, findings = _mend(inst, recipe, retyped)
    if settings.resample:
        n_values = len(inst.ch_names) * len(inst.times) * (1 if is_raw else len(inst))
        size = 16 * n_values * settings.resample / inst.info["sfreq"]
        check_fits(size, "The resampled data", ["a lower --resample"])
        if is_raw:
            _widen_breaks(
                inst, _RESAMPLER_REACH / min(settings.resample, inst.info["sfreq"])
            )
        inst.resample(settings.resample, method="polyphase")
    if settings.montage:
        set_montage(inst.info, read_montage(settings.montage))
        electrodes = [
            k for k, x in enumerate(inst.get_channel_types()) if x in ELECTRIC
        ]
        if electrodes and not any(has_position(inst.info, k) for k in electrodes):
            warn(
                f"The montage {Path(settings.montage).name} has none of the channels, "
                f"which are {listing(inst.ch_names)}."
            )
    kinds = [kind for kind in ELECTRIC if kind in inst]
    if settings.reference and not kinds:
        raise ValueError("A reference applies to EEG and iEEG, and there is none.")
    if settings.reference == "average":
        for kind in kinds:
            if len(pick_channels(inst.info, kind)) > 1:
                inst.set_eeg_reference("average", ch_type=kind)
    return request, findings.mends


def _mend(
    inst: Instance, recipe: Recipe, retyped: dict[str, str]
) -> tuple[Request, Findings]:
    """Judge the whole recording, so that every condition is treated alike."""
    request, settings = recipe.request, recipe.preparation
    recording = from_mne(inst, None)
    spans = recording.signals.spans
    recording = mended(recording, first_mends(inst, request))
    findings = recording.findings
    findings.retyped(retyped)
    if request.proj:
        recording = with_eeg_reference(recording)
    assert recording.unpicked is not None
    signals = recording.unpicked.signals
    projecting = report_projectors(recording) if request.proj else None
    mains = []
    if settings.resample or settings.reject:  # mains would be folded, or be rejected
        mains = notch_frequencies(request.notch, inst.info["line_freq"], signals.sfreq)
    # What can wait is left to the analysis, which then equals the call in Python.
    is_mixed = projecting or settings.reference or recipe.regions.are_wanted
    has_delays = "delays" in findings.mends
    if mains or (has_delays and is_mixed) or "eeg_reference" in findings.mends:
        write_samples(inst.load_data(), without_mains(signals, mains, findings))
        request = replace(request, notch=False) if mains else request
        request = replace(request, delays=False) if has_delays else request
    elif delays := fitted_delays(findings):
        request = replace(request, delays=delays)
    if signals.spans != spans:
        is_filled = replace(signals, spans=spans).clean_mask() & ~signals.clean_mask()
        starts, stops = live_runs(~is_filled).T / signals.sfreq
        inst.annotations.append(starts + inst.first_time, stops - starts, "BAD_dropout")
    if projecting:
        bads, inst.info["bads"] = list(inst.info["bads"]), projecting["bads"]
        inst.apply_proj().info["bads"] = bads
    if settings.resample or settings.reference:
        _set_flat_aside(inst)
    return request, findings


def _set_flat_aside(inst: Instance) -> None:
    """Keep dead channels flat: once filtered or re-referenced, they look locked."""
    flat = dead_channels(from_mne(inst, slice(None)).signals, signal_channels(inst))
    if not flat.size:
        return
    # Zero passes every filter unchanged, so one that is picked by name gives NaN.
    inst.apply_function(lambda data: np.zeros_like(data), flat, channel_wise=False)
    usual = np.intersect1d(flat, pick_channels(inst.info, None))
    if names := [inst.ch_names[pick] for pick in usual]:
        warn(f"Flat channels are taken as bad: {listing(names, 32)}.")
        inst.info["bads"] += names


def _widen_breaks(raw: mne.io.BaseRaw, seconds: float) -> None:
    """Mark as bad what a filter of this reach mixes with samples across a break."""
    edges = np.setdiff1d(clean_spans(raw), [0, raw.n_times]) / raw.info["sfreq"]
    starts = np.maximum(edges - seconds, 0)
    raw.annotations.append(
        starts + raw.first_time, edges + seconds - starts, "BAD_edge"
    )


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

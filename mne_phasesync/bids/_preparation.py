"""From a recording to the data of each condition."""

from typing import Any

import mne
import numpy as np

from .._inputs.annotations import clean_spans, fit_in_clean
from .._inputs.channels import pick_channels
from .._pipeline.spelling import find_name
from .._utils.checks import choice
from .._utils.messages import bare_name, listing, warn
from ._settings import Settings

_ELECTRIC = ("eeg", "ecog", "seeg", "dbs")
_RESAMPLER_REACH = 11  # samples at the lower rate, for MNE's polyphase filter


def prepare(inst: Any, settings: Settings) -> Any:
    """Filter, resample and re-reference in place, and return the result."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    if settings.notch or settings.resample or settings.reference:
        _mark_flat(inst)
    if settings.notch:
        if not is_raw:
            raise ValueError(
                "A notch filter is too long for epochs. Apply it before them."
            )
        _notch(inst, settings.notch)
    if settings.resample:
        if is_raw:
            _widen_breaks(
                inst, _RESAMPLER_REACH / min(settings.resample, inst.info["sfreq"])
            )
        inst.resample(settings.resample, method="polyphase")
    if settings.montage:
        montage = mne.channels.make_standard_montage(settings.montage)
        known = {bare_name(name): name for name in inst.ch_names}
        montage.rename_channels(
            {n: known.get(bare_name(n), n) for n in montage.ch_names}
        )
        inst.set_montage(montage, on_missing="ignore")
    kinds = [kind for kind in _ELECTRIC if kind in inst]
    if settings.reference and not kinds:
        raise ValueError("A reference applies to EEG and iEEG, and there is none.")
    if settings.reference == "average":
        for kind in kinds:
            if len(pick_channels(inst.info, kind)) > 1:
                inst.set_eeg_reference("average", ch_type=kind)
    return inst


def _mark_flat(inst: Any) -> None:
    """Make dead channels bad now: once filtered or re-referenced, they look locked."""
    names = [inst.ch_names[k] for k in pick_channels(inst.info, None)]
    if flat := [
        n for n in names if not np.nan_to_num(np.diff(inst.get_data([n]))).any()
    ]:
        warn(f"Flat channels are taken as bad: {listing(flat, 32)}.")
        inst.info["bads"] += flat


def _widen_breaks(raw: Any, seconds: float) -> None:
    """Mark as bad what a filter of this reach mixes with samples across a break."""
    edges = np.setdiff1d(clean_spans(raw), [0, raw.n_times]) / raw.info["sfreq"]
    starts = np.maximum(edges - seconds, 0)
    raw.annotations.append(
        starts + raw.first_time, edges + seconds - starts, "BAD_edge"
    )


def _notch(raw: Any, freqs: list[float]) -> None:
    picks = pick_channels(raw.info, None)
    spans = clean_spans(raw)

    def by_stretch(data: np.ndarray) -> np.ndarray:
        for start, stop in spans:
            data[:, start:stop] = mne.filter.notch_filter(
                data[:, start:stop], raw.info["sfreq"], freqs
            )
        return data

    raw.apply_function(by_stretch, picks, channel_wise=False)


def laplacian(inst: Any) -> Any:
    """Return the surface Laplacian of the good EEG channels."""
    eeg = [inst.info["chs"][k] for k in mne.pick_types(inst.info, eeg=True)]
    if lost := [ch["ch_name"] for ch in eeg if not np.nan_to_num(ch["loc"][:3]).any()]:
        raise ValueError(
            f"The Laplacian needs positions, and {listing(lost)} have none. Add "
            "electrodes.tsv, or give a montage such as colin27_1005."
        )
    inst.drop_channels(inst.info["bads"])
    return mne.preprocessing.compute_current_source_density(inst, copy=False)


def conditions(inst: Any, settings: Settings) -> dict[str, tuple[Any, Any]]:
    """Return each condition's data, and how many of its epochs were dropped."""
    for kind in settings.reject or ():
        choice("channel type in reject", kind, mne.channel_indices_by_type(inst.info))
    reject = {
        k: limit for k, limit in (settings.reject or {}).items() if k in inst
    } or None
    if isinstance(inst, mne.BaseEpochs):
        labels = {code: name for name, code in inst.event_id.items()}
        found = _matching(
            settings.events or [""], [labels[code] for code in inst.events[:, 2]]
        )
        parts = {name: inst[rows] for name, rows in found.items()}
        return {
            n: _kept(n, e.drop_bad(reject), len(found[n])) for n, e in parts.items()
        }
    if not settings.events:
        if reject:
            _annotate_large(inst, reject)
        return {"": (inst, None)}
    if settings.tmin is None or settings.tmax is None:
        raise ValueError("events needs tmin and tmax, to cut epochs.")
    annotations = inst.annotations
    samples = inst.time_as_index(annotations.onset - inst.first_time, use_rounding=True)
    limits = settings.tmin - settings.padding, settings.tmax + settings.padding
    result = {}
    for name, rows in _matching(settings.events, list(annotations.description)).items():
        onsets = np.unique(samples[rows])
        clean = onsets[fit_in_clean(inst, onsets, *limits)]
        events = np.c_[clean + inst.first_samp, 0 * clean, 0 * clean + 1]
        epochs = len(clean) and mne.Epochs(
            inst, events, {name: 1}, *limits, baseline=None, reject=reject, proj=False,
            reject_by_annotation=False, preload=True, verbose="error",
        )  # fmt: skip
        result[name] = _kept(name, epochs, len(onsets))
    return result


def _matching(wanted: list[str], names: list[str]) -> dict[str, list[int]]:
    """Find each condition's events; ``left`` takes ``left/fast``, and "" all."""
    found = {}
    for condition in wanted:
        rows = [
            k
            for k, n in enumerate(names)
            if not condition or f"{n}/".startswith(f"{condition}/")
        ]
        if rows:
            found[condition] = rows
    missing = listing([name for name in wanted if name not in found])
    present = listing(sorted(set(names)), 16) or "none"
    problem = f"It has no events {missing}. It has: {present}."
    if not found:
        raise ValueError(problem)
    if missing:
        warn(problem)
    return found


def _kept(name: str, epochs: Any, n_before: int) -> tuple[Any, int]:
    if not epochs:
        raise ValueError(
            f"All {n_before} epochs of {name or 'the file'!r} are rejected, or touch a "
            "BAD "
            "span or an end of the recording."
        )
    return epochs, n_before - len(epochs)


def _annotate_large(raw: Any, reject: dict[str, float]) -> None:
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


def channels(info: Any, bads: list[str], settings: Settings) -> dict[str, Any]:
    """Return ``picks`` and ``indices``. A channel that is bad or absent is left out."""
    names = [name for name in info["ch_names"] if name not in bads]

    def own(typed: str) -> str | None:
        if bare_name(typed) in map(bare_name, names):
            return find_name("channel", typed, names)
        why = (
            "bad"
            if bare_name(typed) in map(bare_name, bads)
            else "not in this recording"
        )
        warn(f"Channel {typed!r} is {why}, and is left out.")
        return None

    picks: Any = settings.picks
    if picks and {"data", "meg", *mne.channel_indices_by_type(info)}.issuperset(picks):
        picks = (
            [*picks, "csd"]
            if "eeg" in picks and "csd" in info.get_channel_types()
            else picks
        )
    elif picks:
        picks = [name for name in map(own, picks) if name]
    if not settings.pair:
        return {"picks": picks}
    pairs = [
        ends for pair in settings.pair if all(ends := [own(name) for name in pair])
    ]
    if not pairs:
        raise ValueError(
            "Every pair has a channel that is bad or not in this recording."
        )
    if picks is None:
        picks = [name for name in names if any(name in pair for pair in pairs)]
    return {"picks": picks, "indices": tuple(map(list, zip(*pairs, strict=True)))}

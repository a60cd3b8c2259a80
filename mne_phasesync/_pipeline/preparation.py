"""Choose a recording's channels, and prepare it for the analysis."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import mne
import numpy as np

from .._compute.engine.screening import dead_channels
from .._inputs.channels import person_of, pick_channels
from .._inputs.montage import ELECTRIC, has_position, set_montage
from .._inputs.objects import clean_spans, from_mne
from .._inputs.warning_log import WarningLog
from .._planning.diagnosis import mended, without_mains
from .._planning.diagnosis.delays import fitted_delays
from .._planning.diagnosis.references import report_projectors, with_eeg_reference
from .._planning.request import Request
from .._utils.artefacts import live_runs, notch_frequencies
from .._utils.messages import bare_name, did_you_mean, listing, warn
from .._utils.resources import check_fits
from .._utils.types import Instance
from .aligning import first_mends, signal_channels, write_samples
from .positions import read_montage
from .settings import Recipe
from .spelling import Scope, find_name

_RESAMPLER_REACH = 11  # samples at the lower rate, for MNE's polyphase filter


def choose_channels(
    info: mne.Info,
    bads: Sequence[str],
    picks: Sequence[str] | None,
    pairs: Sequence[Sequence[str]] | None,
    scope: Scope,
) -> tuple[list[str] | None, list[list[str]] | None]:
    """Return the picks and the pairs. ``bads`` may include channels that were dropped.

    A bad channel is used only if the picks of one file name it.
    """
    names = list(dict.fromkeys([*info["ch_names"], *bads]))

    def own(typed: str, allowed_bads: Sequence[str]) -> str | None:
        name = _find(typed, names, scope)
        if name in bads and name not in allowed_bads:
            problem = f"Channel {name!r} is marked as bad."
            if scope is Scope.FILE and name in info["ch_names"]:
                problem += " List it in --picks to use it all the same."
            scope.mismatch(problem)
            return None
        return name

    chosen = None
    if picks and _are_types(picks, info):
        chosen = [word.lower() for word in picks]
        if "eeg" in chosen and "csd" in info.get_channel_types():  # after a Laplacian
            chosen.append("csd")
    elif picks:
        usable = info["ch_names"] if scope is Scope.FILE else ()
        chosen = [name for typed in picks if (name := own(typed, usable))]
    if not pairs:
        return chosen, None

    def ends(typed: str) -> list[list[str]]:
        """Return what one side stands for: a channel, a group, or a person's."""
        if typed.endswith(":*"):
            usual = [info["ch_names"][k] for k in pick_channels(info, chosen)]
            people = list(dict.fromkeys(filter(None, map(person_of, usual))))
            person = find_name("person", typed.removesuffix(":*"), people)
            usable = set(usual) - (set(bads) - set(chosen or ()))
            return [[x] for x in usual if person_of(x) == person and x in usable]
        is_channel = bare_name(typed) in map(bare_name, names)
        words = [typed] if is_channel else typed.split("+")
        members = [name for word in words if (name := own(word, chosen or ()))]
        return [members] if len(members) == len(words) else []

    found = [both for pair in pairs for both in product(*map(ends, pair))]
    if not found:
        raise ValueError(
            "Every pair has a channel that is bad or not in this recording."
        )
    if chosen is None:  # a channel that is named is wanted, whatever its type
        used = {name for pair in found for end in pair for name in end}
        chosen = [name for name in names if name in used]
    return chosen, [["+".join(end) for end in pair] for pair in found]


def mark_bad(info: mne.Info, typed_names: Sequence[str], scope: Scope) -> None:
    """Add to the bad channels, in place."""
    for typed in typed_names:
        name = _find(typed, info["ch_names"], scope)
        if name and name not in info["bads"]:
            info["bads"] += [name]


def _find(typed: str, names: Sequence[str], scope: Scope) -> str | None:
    if bare_name(typed) in map(bare_name, names):
        return find_name("channel", typed, names)
    hint = did_you_mean(typed, names)
    scope.mismatch(f"Channel {typed!r} is not in this recording.{hint}")
    return None


def _are_types(words: Sequence[str], info: mne.Info) -> bool:
    """Say whether the words are channel types.

    A type that is present and typed exactly wins over a channel of that name.
    """
    kinds = {"all", "data", "meg", *mne.channel_indices_by_type(info)}
    names = set(map(bare_name, info["ch_names"]))
    is_present = {"all", "data", "meg", *info.get_channel_types()}.issuperset(words)
    return is_present or all(
        w.lower() in kinds and bare_name(w) not in names for w in words
    )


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
    request, warning_log = _mend(inst, recipe, retyped)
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
    return request, warning_log.mends


def _mend(
    inst: Instance, recipe: Recipe, retyped: dict[str, str]
) -> tuple[Request, WarningLog]:
    """Judge the whole recording, so that every condition is treated alike."""
    request, settings = recipe.request, recipe.preparation
    recording = from_mne(inst, None)
    spans = recording.signals.spans
    recording = mended(recording, first_mends(inst, request))
    warning_log = recording.warning_log
    warning_log.retyped(retyped)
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
    has_delays = "delays" in warning_log.mends
    if mains or (has_delays and is_mixed) or "eeg_reference" in warning_log.mends:
        write_samples(inst.load_data(), without_mains(signals, mains, warning_log))
        request = replace(request, notch=False) if mains else request
        request = replace(request, delays=False) if has_delays else request
    elif delays := fitted_delays(warning_log):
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
    return request, warning_log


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

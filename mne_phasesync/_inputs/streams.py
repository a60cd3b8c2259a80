"""The channels of an LSL stream, live or recorded, as its sender describes them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils.messages import warn
from .channel_types import set_types, type_by_name

# A channel's entries in the description, such as label, type and unit.
Fields: TypeAlias = Mapping[str, str]

_TRIGGER_TYPES = re.compile(r"trig|marker|stim|status|event")
_OTHER_TYPES = re.compile(
    r"aux|acc|gyr|sync|counter|samplecounter|analog|ppg|battery|imped|time|valid"
)
_LONGEST_DELAY = 1.0  # seconds
_VOLTS = {
    **dict.fromkeys(
        ("microvolts", "microvolt", "uv", "\N{GREEK SMALL LETTER MU}v"), 1e-6
    ),
    **dict.fromkeys(("millivolts", "millivolt", "mv"), 1e-3),
    **dict.fromkeys(("nanovolts", "nanovolt", "nv"), 1e-9),
}


def declared_delay(name: str, text: str | None) -> float:
    """Read ``synchronization/offset_mean``: the seconds by which stamps are late."""
    with suppress(ValueError):
        if abs(seconds := float((text or "").strip() or 0)) <= _LONGEST_DELAY:
            return seconds
    warn(
        f"The stream {name!r} declares a delay of {text!r}, which is not a number of "
        f"seconds up to {_LONGEST_DELAY:g}. It is not subtracted."
    )
    return 0.0


def make_info(
    channels: Sequence[Fields], n_channels: int, sfreq: float, stream_type: str
) -> mne.Info:
    """Return an ``Info`` with the types that MNE knows, and else the stream's own."""
    if len(channels) != n_channels:
        channels = [{}] * n_channels
    known = mne.io.get_channel_type_constants()
    default = stream_type.lower() if stream_type.lower() in known else "misc"
    kinds = [each.get("type", "").lower() for each in channels]
    return mne.create_info(
        [each.get("label") or str(k) for k, each in enumerate(channels)],
        sfreq,
        [kind if kind in known else default for kind in kinds],
    )


def correct_info(info: mne.Info, channels: Sequence[Fields]) -> np.ndarray:
    """Give triggers and auxiliary inputs their types, in place.

    Return the factor that brings each channel to SI units, as far as its unit is known.
    """
    by_name = {each.get("label"): each for each in channels}
    # Missing and repeated labels have been replaced, and then go by their place.
    by_place = channels if len(channels) == len(info["chs"]) else [{}] * info["nchan"]
    scale, kinds = np.ones(len(info["chs"])), {}
    for k, (channel, kind) in enumerate(
        zip(info["chs"], info.get_channel_types(), strict=True)
    ):
        name = channel["ch_name"]
        fields = by_name.get(name, by_place[k])
        declared = fields.get("type", "").lower()
        if kind in ("eeg", "emg"):  # which a stream's own type gives to the unknown
            named = type_by_name(name)
            if _TRIGGER_TYPES.match(declared) or named == "stim":
                kind = kinds[name] = "stim"
            elif _OTHER_TYPES.match(declared):
                kinds[name] = "misc"
            elif (said := type_by_name(declared)) not in ("eeg", kind):
                kinds[name] = said
            elif kind == "eeg" and named != "eeg":
                kinds[name] = named
            elif declared == "bipolar":
                channel["coil_type"] = FIFF.FIFFV_COIL_EEG_BIPOLAR
        if kind != "stim":
            power = int(channel["unit_mul"])
            scale[k] = 10.0**power if power else _factor(fields.get("unit", ""))
        channel["unit_mul"] = FIFF.FIFF_UNITM_NONE
    set_types(info, kinds)
    return scale


def _factor(unit: str) -> float:
    if re.fullmatch(r"-?1?\d(\.0*)?", unit):  # mne-lsl writes the power of ten
        return 10.0 ** float(unit)
    return _VOLTS.get(unit.casefold(), 1.0)

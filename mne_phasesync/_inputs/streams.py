"""The channels of an LSL stream, live or recorded, as its sender describes them."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

# A channel's entries in the description, such as label, type and unit.
Fields: TypeAlias = Mapping[str, str]

_TRIGGER_TYPES = re.compile(r"trig|marker|stim|status|event")
_OTHER_TYPES = re.compile(
    r"aux|acc|gyr|sync|counter|samplecounter|analog|ppg|battery|imped|time|valid"
)
# For senders that call every channel EEG.
_TRIGGER_NAMES = re.compile(
    r"trig(ger)?s?\d*|trg|status|markers?|sti ?\d*|devicetrigger"
)
_OTHER_NAMES = re.compile(
    r"((left|right) )?aux[ _-]?\d*|(acc|gyro?)(el\w*?|scope)?[ _-]?[xyz]"
    r"|(sample|packet)? ?counter|battery( level)?|timestamps?"
)
_VOLTS = {
    **dict.fromkeys(
        ("microvolts", "microvolt", "uv", "\N{GREEK SMALL LETTER MU}v"), 1e-6
    ),
    **dict.fromkeys(("millivolts", "millivolt", "mv"), 1e-3),
    **dict.fromkeys(("nanovolts", "nanovolt", "nv"), 1e-9),
}


def decode(text: bytes) -> str:
    """Read LSL's bytes, which Windows programs fill from their own code page."""
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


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
    scale, kinds = np.ones(len(info["chs"])), {}
    for k, (channel, kind) in enumerate(
        zip(info["chs"], info.get_channel_types(), strict=True)
    ):
        name = channel["ch_name"]
        fields = by_name.get(name, {})
        declared = fields.get("type", "").lower()
        if kind in ("eeg", "emg"):  # which a stream's own type gives to the unknown
            if _TRIGGER_TYPES.match(declared) or _TRIGGER_NAMES.fullmatch(name.lower()):
                kind = kinds[name] = "stim"
            elif _OTHER_TYPES.match(declared) or (
                kind == "eeg" and _OTHER_NAMES.fullmatch(name.lower())
            ):
                kind = kinds[name] = "misc"
            elif declared == "bipolar":
                channel["coil_type"] = FIFF.FIFFV_COIL_EEG_BIPOLAR
        if kind != "stim":
            unit = _VOLTS.get(fields.get("unit", "").casefold(), 1.0)
            scale[k] = 10.0 ** int(channel["unit_mul"]) if channel["unit_mul"] else unit
        channel["unit_mul"] = FIFF.FIFF_UNITM_NONE
    if kinds:
        info.set_channel_types(kinds, on_unit_change="ignore")
    return scale

"""The channels of an LSL stream, live or in an XDF file."""

import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils.messages import require, warn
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


@dataclass(frozen=True, eq=False)
class RecordedStream:
    """One stream, with its timestamps on the recorder's clock."""

    name: str
    stream_type: str
    sfreq: float  # as declared; 0 if irregular
    channels: list[Fields]
    samples: np.ndarray | list[list[str]]  # (sample, channel)
    stamps: np.ndarray

    @property
    def is_markers(self) -> bool:
        """Whether it carries markers, and not signals."""
        is_text = not isinstance(self.samples, np.ndarray)
        return is_text or not self.sfreq or self.stream_type.lower() == "markers"


def is_xdf(path: Path) -> bool:
    """Say whether the name is that of an XDF file."""
    return path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz"))


def read_streams(path: Path) -> list[RecordedStream]:
    """Return the streams that hold any sample."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    pyxdf = require("pyxdf", "live")
    logger = logging.getLogger("pyxdf.pyxdf")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it remarks on every gap, which is flagged anyway
    try:
        # Dejittering would spread a short loss over its neighbours, and hide it.
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    except Exception as error:  # a damaged file fails in every possible way
        raise ValueError(f"Cannot read {path} as XDF: {error}") from None
    finally:
        logger.setLevel(level)
    return [
        RecordedStream(
            _first(each["info"], "name") or "",
            _first(each["info"], "type") or "",
            float(_first(each["info"], "nominal_srate") or 0),
            _channels(each["info"]),
            each["time_series"],
            np.asarray(each["time_stamps"], float) - _delay(each["info"]),
        )
        for each in streams
        if len(each["time_stamps"])
    ]


def _first(node: object, key: str) -> Any:
    """Return an XML element's first child of a name, as pyxdf lists them."""
    return (node.get(key) or [None])[0] if isinstance(node, Mapping) else None


def _delay(header: Mapping[str, object]) -> float:
    timing = _first(_first(header, "desc"), "synchronization")
    return declared_delay(_first(header, "name"), _first(timing, "offset_mean"))


def _channels(header: Mapping[str, object]) -> list[Fields]:
    listed = _first(_first(header, "desc"), "channels")
    return [
        {key: str(_first(each, key) or "").strip() for key in ("label", "type", "unit")}
        for each in (listed.get("channel", []) if isinstance(listed, Mapping) else [])
    ]

"""The streams of an XDF file, through pyxdf."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._utils.extras import require
from .streams import Fields, declared_delay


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

"""What a result keeps of where its data came from, and the form of that in JSON."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from .._utils.entries import Entries


def usual_unit(kind: str) -> tuple[float, str]:
    """Return the factor and the unit with which MNE draws a type of channel."""
    defaults = mne.defaults.DEFAULTS
    return defaults["scalings"].get(kind, 1.0), defaults["units"].get(
        kind, "data units"
    )


@dataclass(frozen=True)
class Sensors:
    """The types and positions of some channels.

    Each channel is a dict of its ``name`` and ``type``, and MNE's ``coil_type``,
    ``coord_frame`` and ``loc``. ``loc`` is None where there is no position. A region
    has none, and lists its channels as ``members``.
    """

    channels: list[dict[str, Any]]
    dev_head_t: list[list[float]] | None = None

    @classmethod
    def of(cls, info: mne.Info, picks: Sequence[int] | np.ndarray) -> Self:
        """Copy what is needed from an ``Info``."""
        channels = []
        for pick in picks:
            channel = info["chs"][pick]
            loc = [x if x == x else None for x in channel["loc"].tolist()]
            channels.append(
                {
                    "name": channel["ch_name"],
                    "type": mne.channel_type(info, pick),
                    "coil_type": int(channel["coil_type"]),
                    "coord_frame": int(channel["coord_frame"]),
                    "loc": loc if any(loc[:3]) else None,
                }
            )
        moved = info["dev_head_t"]
        return cls(channels, None if moved is None else moved["trans"].tolist())

    @classmethod
    def from_record(cls, record: dict[str, Any] | None) -> Self | None:
        """Read what `record` returned. Files of earlier releases have none."""
        return cls(record["channels"], record["dev_head_t"]) if record else None

    def record(self) -> dict[str, Any]:
        """Return plain values, for JSON."""
        return {"channels": self.channels, "dev_head_t": self.dev_head_t}

    def unit(self, index: int) -> tuple[float, str]:
        """Return the factor and the unit with which MNE draws a channel."""
        return usual_unit(self.channels[index]["type"])

    def renamed(self, names: Sequence[str]) -> "Sensors":
        """Return the same sensors under other names."""
        pairs = zip(self.channels, names, strict=True)
        return Sensors([c | {"name": name} for c, name in pairs], self.dev_head_t)

    def members(self) -> "Sensors":
        """Return each channel of the regions once."""
        every = (each for region in self.channels for each in region.get("members", ()))
        return Sensors(list({x["name"]: x for x in every}.values()), self.dev_head_t)

    def pooled(
        self, groups: Sequence[Sequence[int]], names: Sequence[str]
    ) -> "Sensors":
        """Return a sensor for each group, at the mean of its members' positions."""
        channels = []
        for group in groups:
            first = self.channels[group[0]]
            places = [self.channels[k]["loc"] for k in group]
            loc = None
            if all(places):
                loc = np.mean([x[:3] for x in places], axis=0).tolist() + places[0][3:]
            channels.append(first | {"loc": loc})
        return Sensors(channels, self.dev_head_t).renamed(names)

    def info(self, sfreq: float) -> mne.Info:
        """Return a new ``Info``."""
        names, kinds = ([c[key] for c in self.channels] for key in ("name", "type"))
        info = mne.create_info(names, sfreq, kinds)
        for own, channel in zip(self.channels, info["chs"], strict=True):
            channel.update(coil_type=own["coil_type"], coord_frame=own["coord_frame"])
            channel["loc"][:] = np.array(own["loc"], float)
        if self.dev_head_t is not None:
            info["dev_head_t"] = mne.Transform("meg", "head", self.dev_head_t)
        return info


@dataclass(frozen=True, eq=False)
class Origin:
    """The sensors and the epochs' labels. An array has neither."""

    sensors: Sensors | None = None
    events: np.ndarray | None = None
    event_id: dict[str, int] | None = None
    metadata: pd.DataFrame | None = None

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Read what `record` returned; any of its keys may be missing."""
        events, metadata = record.get("events"), record.get("metadata")
        return cls(
            Sensors.from_record(record.get("sensors")),
            None if events is None else np.array(events, int).reshape(-1, 3),
            record.get("event_id"),
            None if metadata is None else _read_metadata(metadata),
        )

    def record(self) -> dict[str, Any]:
        """Return plain values, for JSON."""
        events, metadata = self.events, self.metadata
        return {
            "sensors": self.sensors and self.sensors.record(),
            "events": None if events is None else events.tolist(),
            "event_id": self.event_id and {k: int(v) for k, v in self.event_id.items()},
            "metadata": None if metadata is None else _metadata_record(metadata),
        }


@dataclass(frozen=True)
class SourceRecord(Entries):
    """The source points behind some signals, and how those were made of them."""

    _NULLABLE = ("subject", "regions")

    vertices: list[list[int]]
    subject: str | None
    orientation: str
    weights: str  # a fingerprint, which tells whether two results share them
    regions: dict[str, list[int]] | None  # by default a signal's name is its position
    first_point: int = 0  # the position of the first point among the signals
    # The rest is known only if to_sources applied the inverse.
    inverse: str | None = None  # its fingerprint
    method: str | None = None
    lambda2: float | None = None
    sensor_types: dict[str, int] | None = None  # with the number of each
    mode: str | None = None  # how a region became one signal
    # In millimetres: each point, or else each region and the brain's outline.
    points: list[list[float]] | None = None
    centres: dict[str, list[float]] | None = None
    outline: list[list[float]] | None = None

    @property
    def vertex_arrays(self) -> list[np.ndarray]:
        """The vertices as MNE takes them."""
        return [np.array(each, int) for each in self.vertices]


def fingerprint(array: np.ndarray) -> str:
    """Return a short text that differs between different arrays."""
    return f"{zlib.crc32(np.ascontiguousarray(array).data):08x}"


def _metadata_record(metadata: pd.DataFrame) -> dict[str, Any]:
    """Keep the digits and types that pandas' own JSON would lose."""
    return {
        "index": _column_record(metadata.index),
        "columns": [_column_record(column) for _, column in metadata.items()],
    }


def _column_record(column: pd.Series | pd.Index) -> dict[str, Any]:
    values = [
        None if missing else value
        for value, missing in zip(column.tolist(), column.isna(), strict=True)
    ]
    record = {"name": column.name, "dtype": str(column.dtype), "values": values}
    if isinstance(column.dtype, pd.CategoricalDtype):
        record["values"] = pd.Categorical(column).codes.tolist()
        record["categories"] = _column_record(column.dtype.categories)
        record["ordered"] = column.dtype.ordered
    return record


def _read_metadata(record: dict[str, Any]) -> pd.DataFrame:
    columns = {each["name"]: _read_column(each) for each in record["columns"]}
    return pd.DataFrame(columns).set_axis(pd.Index(_read_column(record["index"])))


def _read_column(record: dict[str, Any]) -> pd.Series:
    values, name = record["values"], record["name"]
    if "categories" in record:
        kinds = pd.Index(_read_column(record["categories"]))
        values = pd.Categorical.from_codes(values, kinds, record["ordered"])
        return pd.Series(values, name=name)
    column = pd.Series(values, dtype=object, name=name)
    try:
        return column.astype(record["dtype"])
    except (TypeError, ValueError):  # a type that JSON could only hold as text
        return column

"""Typed records that are saved as JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from .._version import __version__


@dataclass(frozen=True)
class Entries:
    """A record whose fields are the keys of a JSON object."""

    # Other fields are left out of it if they are None.
    _NULLABLE: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any]) -> Self:
        """Take the keys that are fields."""
        known = cls.__dataclass_fields__
        return cls(**{key: each for key, each in entries.items() if key in known})

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, with other records as dicts too."""
        return {
            name: value.to_dict() if isinstance(value, Entries) else value
            for name, value in vars(self).items()
            if value is not None or name in self._NULLABLE
        }


def version_stamp(format_version: int) -> dict[str, Any]:
    """Return what every record starts with."""
    return {"format_version": format_version, "version": __version__}


def to_json(record: dict[str, Any]) -> str:
    """Write NumPy's values as Python's, and others, such as dates, as text."""
    return json.dumps(
        record,
        default=lambda x: (
            x.tolist() if isinstance(x, np.ndarray | np.generic) else str(x)
        ),
    )


def as_saved(record: dict[str, Any]) -> dict[str, Any]:
    """Return a copy that is the same after it has been saved and read."""
    return json.loads(to_json(record))

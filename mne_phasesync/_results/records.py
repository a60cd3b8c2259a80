"""The JSON records in which results and files describe themselves."""

import json
from typing import Any

import numpy as np

from .._version import __version__


def stamp(format_version: int) -> dict[str, Any]:
    """Return what every record starts with."""
    return {"format_version": format_version, "version": __version__}


def check_version(record: dict[str, Any], newest: int, what: object) -> None:
    """Refuse a format from a later release."""
    if record["format_version"] > newest:
        raise ValueError(
            f"{what} has format version {record['format_version']}, and this release "
            f"reads up to {newest}. Upgrade mne_phasesync."
        )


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


def mends_of(parameters: dict[str, Any]) -> dict[str, Any]:
    """Return each kind of fault that was mended, mains among them, with its details."""
    mains = {"notch": parameters["notch"]} if parameters.get("notch") else {}
    return parameters.get("mends", {}) | mains


def is_sided(parameters: dict[str, Any]) -> bool:
    """Say whether seeds and targets had different transforms, so no pair mirrors."""
    options = parameters["options"]
    return options.get("ratio", [1, 1]) != [1, 1] or len(options.get("tapers", ())) > 1


def band_labels(parameters: dict[str, Any]) -> list[str]:
    """Return the label of each entry on the frequency axis, if they are bands."""
    return [band["label"] for band in parameters.get("bands", ())]

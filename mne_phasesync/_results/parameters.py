"""The record of how a result was computed."""

import json
from typing import Any

# One JSON string, since a container cannot save dicts or ragged lists.
ATTRIBUTE = "phase_sync"
FORMAT_VERSION = 1


def get_parameters(con: Any) -> dict[str, Any]:
    """Return the parameters with which a result was computed.

    Parameters
    ----------
    con : mne_connectivity container
        A result of :func:`phase_sync`, fresh or from
        :func:`mne_connectivity.read_connectivity`.

    Returns
    -------
    parameters : dict
        The method, mode, averaging, bands with their labels, time range and options,
        defaults included. :doc:`/results` lists the keys.
    """
    if ATTRIBUTE not in getattr(con, "attrs", ()):
        raise ValueError(f"This {type(con).__name__} is not a result of phase_sync.")
    parameters = json.loads(con.attrs[ATTRIBUTE])
    if parameters["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"This result has format version {parameters['format_version']}, and this "
            f"release reads up to {FORMAT_VERSION}. Upgrade mne_phasesync."
        )
    return parameters


def is_sided(parameters: dict[str, Any]) -> bool:
    """Say whether seeds and targets had different transforms, so no pair mirrors."""
    options = parameters["options"]
    return options.get("ratio", [1, 1]) != [1, 1] or len(options.get("tapers", ())) > 1

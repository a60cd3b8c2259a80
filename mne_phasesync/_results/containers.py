"""The one place where containers are built."""

import json
from dataclasses import dataclass
from typing import Any

import mne_connectivity as mc
import numpy as np

from .._version import __version__
from .parameters import ATTRIBUTE, FORMAT_VERSION, get_parameters

_CLASSES = {  # by the axes beside that of pairs
    (): mc.Connectivity,
    ("freqs",): mc.SpectralConnectivity,
    ("freqs", "times"): mc.SpectroTemporalConnectivity,
    ("epochs",): mc.EpochConnectivity,
    ("epochs", "freqs"): mc.EpochSpectralConnectivity,
    ("epochs", "freqs", "times"): mc.EpochSpectroTemporalConnectivity,
}


@dataclass(frozen=True)
class Labels:
    """Everything in a result but its scores."""

    names: list[str]
    indices: tuple[list[int], list[int]] | None
    freqs: np.ndarray | None
    times: np.ndarray | None
    by_epoch: bool
    n_epochs_used: int
    parameters: dict[str, Any]
    events: np.ndarray | None = None
    event_id: dict[str, int] | None = None
    metadata: Any = None


def make_container(scores: np.ndarray, method: str, labels: Labels) -> Any:
    """Wrap scores (epoch, row, frequency, time), dropping the axes without labels."""
    labelled = {"freqs": labels.freqs, "times": labels.times}
    axes = {name: each.tolist() for name, each in labelled.items() if each is not None}
    scores = scores.squeeze(axis=tuple(range(2 + len(axes), 4)))
    more = {"spec_method": labels.parameters["mode"]} if axes else {}
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "method": method,
        **labels.parameters,
    }
    events = None if labels.events is None else labels.events.copy()
    container = _CLASSES[*("epochs",) * labels.by_epoch, *axes](
        scores if labels.by_epoch else scores[0],
        n_nodes=len(labels.names),
        names=list(labels.names),
        indices=labels.indices or "all",
        method=method,
        n_epochs_used=labels.n_epochs_used,
        events=events,
        event_id=None if events is None else _present(labels.event_id or {}, events),
        metadata=None if labels.metadata is None else labels.metadata.copy(),
        **axes,
        **more,
        **{ATTRIBUTE: json.dumps(record, default=lambda number: number.tolist())},
    )
    if events is not None and len(events) == 1:
        # One row would be read back as a flat array, and refused. The reader drops
        # this second row, since event_id does not list its code.
        unlisted = max(container.event_id.values()) + 1
        container.attrs["events"] = np.r_[events, [[events[0, 0] + 1, 0, unlisted]]]
    return container


def with_scores(con: Any, scores: np.ndarray, **parameters: Any) -> Any:
    """Return a copy with other raveled scores, and a record of why."""
    result = con.copy()
    result.xarray.values = scores
    result.attrs["method"] = parameters.get("method", con.method)
    result.attrs[ATTRIBUTE] = json.dumps(get_parameters(con) | parameters)
    return result


def _present(event_id: dict[str, int], events: np.ndarray) -> dict[str, int]:
    """Name exactly the codes that occur: containers drop events without a name."""
    codes = set(events[:, 2].tolist())
    named = {str(name): int(code) for name, code in event_id.items() if code in codes}
    return named | {str(code): code for code in sorted(codes - set(named.values()))}

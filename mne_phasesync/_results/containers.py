"""The one place where containers are built, and where they are taken apart."""

import json
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeGuard

import mne_connectivity as mc
import numpy as np
import pandas as pd
import xarray as xr

from .._inputs.origin import Origin, Sensors
from .labelled import LabelledScores, Labels
from .protocol import ConnectivityContainer
from .records import check_version, stamp, to_json

FORMAT_VERSION = 1
# Attributes of one JSON string each, since a container cannot save dicts.
_PARAMETERS, _SENSORS = "phase_sync", "phase_sync_sensors"
_ROWS = "node_in -> node_out"
_MANY_ROWS = 10_000
_CLASSES = {  # by the axes beside that of pairs
    (): mc.Connectivity,
    ("times",): mc.TemporalConnectivity,
    ("freqs",): mc.SpectralConnectivity,
    ("freqs", "times"): mc.SpectroTemporalConnectivity,
    ("epochs",): mc.EpochConnectivity,
    ("epochs", "times"): mc.EpochTemporalConnectivity,
    ("epochs", "freqs"): mc.EpochSpectralConnectivity,
    ("epochs", "freqs", "times"): mc.EpochSpectroTemporalConnectivity,
}


def make_container(
    scores: np.ndarray, method: str, labels: Labels
) -> ConnectivityContainer:
    """Wrap scores (epoch, row, frequency, time), dropping the axes without labels."""
    labelled = {"freqs": labels.freqs, "times": labels.times}
    axes = {name: each.tolist() for name, each in labelled.items() if each is not None}
    unlabelled = [k for k, name in enumerate(labelled, 2) if name not in axes]
    scores = scores.squeeze(axis=tuple(unlabelled))
    record = stamp(FORMAT_VERSION) | labels.parameters | {"method": method}
    attributes, origin = {_PARAMETERS: to_json(record)}, labels.origin
    if "freqs" in axes:
        attributes["spec_method"] = labels.parameters["mode"]
    if origin.sensors is not None:
        attributes[_SENSORS] = to_json(origin.sensors.record())
    events = None if origin.events is None else origin.events.copy()
    is_large = labels.indices is None and scores.shape[1] > _MANY_ROWS
    first = scores[:, :1] if is_large else scores
    container = _CLASSES[*("epochs",) * labels.by_epoch, *axes](
        first if labels.by_epoch else first[0],
        n_nodes=len(labels.names),
        names=list(labels.names),
        indices=([0], [0]) if is_large else labels.indices or "all",
        method=method,
        n_epochs_used=labels.n_epochs_used,
        events=events,
        event_id=None if events is None else _present(origin.event_id or {}, events),
        metadata=None if origin.metadata is None else origin.metadata.copy(),
        **axes,
        **attributes,
    )
    if is_large:
        _widen(container, scores if labels.by_epoch else scores[0])
    return _made_readable(container)


def _widen(con: mc.base.BaseConnectivity, scores: np.ndarray) -> None:
    """Give a container of one pair the scores of all.

    Its constructor would name each row, which takes longer than to score it, and it has
    no public way to take an array that is already labelled.
    """
    narrow = con.xarray
    con.n_estimated_nodes = scores.shape[narrow.dims.index(_ROWS)]
    indexes = dict(narrow.xindexes) | {_ROWS: _row_names(con.n_estimated_nodes)}
    variables = {name: each.create_variables()[name] for name, each in indexes.items()}
    coords = xr.Coordinates(variables, indexes)
    attributes = narrow.attrs | {"indices": "all"}
    con._obj = xr.DataArray(scores, coords, narrow.dims, attrs=attributes)


@lru_cache(maxsize=1)
def _row_names(n_rows: int) -> xr.indexes.PandasIndex:
    """Return "0", "1", ..., which cannot be changed, and so can be shared."""
    names = pd.Index(np.fromiter(map(str, range(n_rows)), object, n_rows), name=_ROWS)
    return xr.indexes.PandasIndex(names, _ROWS, np.array(str(n_rows - 1)).dtype)


def is_container(value: object) -> TypeGuard[ConnectivityContainer]:
    """Say whether this is one of mne-connectivity's containers."""
    return isinstance(value, mc.base.BaseConnectivity)


def parameters_of(con: ConnectivityContainer) -> dict[str, Any]:
    """Return the record of how it was computed; another package's has an empty one."""
    if _PARAMETERS not in con.attrs:
        return {}
    parameters = json.loads(con.attrs[_PARAMETERS])
    check_version(parameters, FORMAT_VERSION, "This result")
    return parameters


def add_to_record(con: ConnectivityContainer, **more: object) -> None:
    """Record more of how a container was made, in place."""
    con.attrs[_PARAMETERS] = to_json(parameters_of(con) | more)


def unpack(con: ConnectivityContainer) -> LabelledScores:
    """Return a view of the scores, with their labels."""
    indices = None
    if not isinstance(con.indices, str | None):
        seeds, targets = ([_lone(end) for end in side] for side in con.indices)
        indices = seeds, targets
    sensors = Sensors.from_record(json.loads(con.attrs.get(_SENSORS, "null")))
    names = list(con.names)
    labels = Labels(
        names,
        indices,
        np.array(con.freqs) if "freqs" in con.dims else None,
        np.array(con.times) if "times" in con.dims else None,
        con.is_epoched,
        con.n_epochs_used,
        parameters_of(con),
        Origin(
            sensors and sensors.renamed(names),  # rename_nodes may have changed them
            con.events if len(con.events) else None,
            con.event_id,
            con.metadata if con.metadata is not None and con.metadata.size else None,
        ),
    )
    lengths = [
        1 if axis is None else len(axis) for axis in (labels.freqs, labels.times)
    ]
    is_triangle = isinstance(con.indices, str) and con.indices != "all"
    values = con.get_data("dense" if is_triangle else "raveled")
    values = values.reshape(con.n_epochs or 1, -1, *lengths)
    return LabelledScores(values, con.method, labels)


def _lone(end: int | np.ndarray) -> int:
    """Return a seed or a target, which mne-connectivity may hold as a group of one."""
    if isinstance(end, int | np.integer):
        return int(end)
    if len(members := np.ma.compressed(end)) != 1:
        raise ValueError(
            "This result of mne-connectivity is between groups of channels, which only "
            "phase_sync makes into nodes. Compute it with that."
        )
    return int(members[0])


def holds_container(dataset: xr.Dataset) -> bool:
    """Say whether a file was written by a container's ``save``."""
    return ["data_structure" in each.attrs for each in dataset.values()] == [True]


def read_container(path: Path) -> ConnectivityContainer:
    """Read a saved container, in a state in which it can be saved again."""
    try:
        con = mc.read_connectivity(path)
    except ValueError:
        con = _read_with_flat_event(path)
    parameters_of(con)
    return _made_readable(con)


def _read_with_flat_event(path: Path) -> ConnectivityContainer:
    """Read one epoch that mne-connectivity has read and saved again, from a copy."""
    array = xr.load_dataarray(path, engine="h5netcdf")
    if np.shape(array.attrs.get("events")) == (3,):
        array.attrs["events"] = _with_spare_row(array.attrs["events"][np.newaxis])
    with TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        array.to_netcdf(copy, engine="h5netcdf", invalid_netcdf=True)
        return mc.read_connectivity(copy)


def _made_readable(con: ConnectivityContainer) -> ConnectivityContainer:
    if len(con.events) == 1:
        con.attrs["events"] = _with_spare_row(con.events)
    return con


def _with_spare_row(events: np.ndarray) -> np.ndarray:
    """Add a row that the reader drops, since event_id does not list its code.

    One row alone would be read back as a flat array, and refused.
    """
    return np.r_[events, events + np.array([1, 0, 1])]


def _present(event_id: dict[str, int], events: np.ndarray) -> dict[str, int]:
    """Name exactly the codes that occur: containers drop events without a name."""
    codes = set(events[:, 2].tolist())
    named = {str(name): int(code) for name, code in event_id.items() if code in codes}
    return named | {str(code): code for code in sorted(codes - set(named.values()))}

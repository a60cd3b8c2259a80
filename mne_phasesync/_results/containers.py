"""The one place where containers are built, and where they are taken apart."""

import json
import warnings
from collections.abc import Callable
from copy import copy
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, Literal, Self, TypeGuard

import mne_connectivity as mc
import numpy as np
import pandas as pd
import xarray as xr

from .._compute.measures import Mirror
from .._inputs.origin import Origin, Sensors
from .._utils.checks import as_list, choice
from .._utils.entries import to_json, version_stamp
from .._utils.files import has_checksum
from .base import Result
from .labelled import LabelledScores, Labels, wrapped
from .matching import concatenated, refuse_limits_of_angles
from .protocol import ConnectivityContainer
from .record import Record
from .upgrades import FORMAT_VERSION, upgrade_record

# Attributes of one JSON string each, since a container cannot save dicts.
_PARAMETERS, _SENSORS = "phase_sync", "phase_sync_sensors"
_ROWS = "node_in -> node_out"
_MANY_ROWS = 10_000

# Its own copy of the metadata keeps only text, and numbers to ten decimals.
_METADATA = "phase_sync_metadata"
_NOT_NETCDF = "You are writing invalid netcdf"  # which is how it saves complex values


class _Container(Result, mc.base.BaseConnectivity):
    """Replaces those of mne-connectivity's methods that would lose or mix up scores."""

    @property
    def _scores(self) -> LabelledScores:
        return unpack(self)

    def _of(self, scores: LabelledScores) -> Any:
        return make_container(scores)

    def _shaped(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(self.get_data().shape)

    def _write_to(self, file: BinaryIO) -> None:
        write_plain(self, file)

    def append(self, epoch_conn: ConnectivityContainer) -> Self:
        """Add another result's epochs in place, matching the channels by name.

        Parameters
        ----------
        epoch_conn : container
            Single-trial scores of the same analysis.

        Returns
        -------
        self : container
            As from :func:`~mne_phasesync.concatenate_results`.
        """
        if not is_container(epoch_conn):
            raise TypeError(f"Pass one container, not {type(epoch_conn).__name__}.")
        both = concatenated([unpack(self), unpack(epoch_conn)])
        joined = make_container(both)
        for name in self.attrs.keys() - joined.attrs.keys() - {_SENSORS}:
            joined.attrs[name] = self.attrs[name]
        self.__dict__.update(joined.__dict__)
        return self

    def combine(
        self, combine: Literal["mean", "median"] | Callable[..., float] = "mean"
    ) -> ConnectivityContainer:
        """Return one score for all epochs, taking lags as angles.

        Parameters
        ----------
        combine : "mean" | "median" | callable
            The first two leave out NaN. A function gets each score's epochs as one
            array, in which lags lie within half a turn of their mean.

        Returns
        -------
        con : container
            It has no axis of epochs.
        """
        if not self.is_epoched:
            raise RuntimeError("This result has no epochs to combine.")
        scores = unpack(self)
        refuse_limits_of_angles(scores.record)
        name = (
            "custom"
            if callable(combine)
            else choice("combine", combine, ("mean", "median"))
        )
        values, is_lag = scores.values, scores.record.circular
        (result,) = scores.mean()
        if name != "mean":
            values = result + wrapped(values - result) if is_lag else values
            if callable(combine):
                result = np.apply_along_axis(combine, 0, values)
            else:
                with warnings.catch_warnings(action="ignore"):  # all may be NaN
                    result = np.nanmedian(values, axis=0)
                result = wrapped(result) if is_lag else result
        labels = scores.labels.without_epochs(combine=None if name == "mean" else name)
        return make_container(LabelledScores(result[np.newaxis], labels))

    def plot_circle(self, **kwargs: object) -> None:
        """Draw the mean over epochs and times, of one band or frequency.

        Parameters
        ----------
        **kwargs
            For :func:`mne_connectivity.viz.plot_connectivity_circle`.
        """
        scores = unpack(self).summary()
        if scores.values.shape[2] > 1 or np.iscomplexobj(scores.values):
            raise ValueError(
                "This circle shows real scores of one frequency. Choose what to show "
                "with mne_phasesync.viz.plot_circle."
            )
        rows, seeds, targets = scores.labels.pair_rows()
        values = scores.values[0, rows, 0, 0]
        is_drawn = np.isfinite(values)
        if scores.labels.indices is None:  # the triangle that mne-connectivity draws
            is_drawn &= seeds > targets
        mc.viz.plot_connectivity_circle(
            values[is_drawn], self.names, (seeds[is_drawn], targets[is_drawn]), **kwargs
        )


# A file holds its class's name, by which mne-connectivity's reader finds the parent.
class Connectivity(_Container, mc.Connectivity):
    """Scores by pair."""


class TemporalConnectivity(_Container, mc.TemporalConnectivity):
    """Scores by pair and time."""


class SpectralConnectivity(_Container, mc.SpectralConnectivity):
    """Scores by pair and frequency."""


class SpectroTemporalConnectivity(_Container, mc.SpectroTemporalConnectivity):
    """Scores by pair, frequency and time."""


class EpochConnectivity(_Container, mc.EpochConnectivity):
    """Scores by epoch and pair."""


class EpochTemporalConnectivity(_Container, mc.EpochTemporalConnectivity):
    """Scores by epoch, pair and time."""


class EpochSpectralConnectivity(_Container, mc.EpochSpectralConnectivity):
    """Scores by epoch, pair and frequency."""


class EpochSpectroTemporalConnectivity(_Container, mc.EpochSpectroTemporalConnectivity):
    """Scores by epoch, pair, frequency and time."""


_CLASSES: dict[tuple[str, ...], Any] = {  # by the axes beside that of pairs
    (): Connectivity,
    ("times",): TemporalConnectivity,
    ("freqs",): SpectralConnectivity,
    ("freqs", "times"): SpectroTemporalConnectivity,
    ("epochs",): EpochConnectivity,
    ("epochs", "times"): EpochTemporalConnectivity,
    ("epochs", "freqs"): EpochSpectralConnectivity,
    ("epochs", "freqs", "times"): EpochSpectroTemporalConnectivity,
}


def make_container(content: LabelledScores) -> ConnectivityContainer:
    """Wrap some scores, dropping the axes without labels."""
    scores, labels, record = content.values, content.labels, content.record
    labelled = {"freqs": labels.freqs, "times": labels.times}
    axes = {name: each.tolist() for name, each in labelled.items() if each is not None}
    unlabelled = [k for k, name in enumerate(labelled, 2) if name not in axes]
    scores = scores.squeeze(axis=tuple(unlabelled))
    attributes, origin = {_PARAMETERS: _as_json(record)}, labels.origin
    if "freqs" in axes:
        attributes["spec_method"] = record.mode or "unknown"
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
        method=record.method,
        n_epochs_used=labels.n_epochs_used,
        events=events,
        event_id=None if events is None else _present(origin.event_id or {}, events),
        metadata=None if origin.metadata is None else origin.metadata.copy(),
        **axes,
        **attributes,
    )
    if is_large:
        _widen(container, scores if labels.by_epoch else scores[0])
    return container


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


def unpack(con: ConnectivityContainer) -> LabelledScores:
    """Return a view of the scores, with their labels."""
    indices = None
    if not isinstance(con.indices, str | None):
        seeds, targets = ([_lone(end) for end in side] for side in con.indices)
        indices = seeds, targets
    sensors = Sensors.from_record(json.loads(con.attrs.get(_SENSORS, "null")))
    names, record = as_list(con.names), _record_of(con)
    if sensors and record.rows != "all":
        sensors = sensors.renamed(names)  # rename_nodes may have changed them
    labels = Labels(
        names,
        indices,
        np.array(con.freqs) if "freqs" in con.dims else None,
        np.array(con.times) if "times" in con.dims else None,
        con.is_epoched,
        con.n_epochs_used or 0,
        record,
        Origin(
            sensors,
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
    if indices is None and not has_record(con):
        values = _with_both_triangles(values, len(names), record.mirror)
    return LabelledScores(values, labels)


def _as_json(record: Record) -> str:
    return to_json(version_stamp(FORMAT_VERSION) | record.to_dict())


def has_record(con: ConnectivityContainer) -> bool:
    """Say whether a container is ours, and not another package's."""
    return _PARAMETERS in con.attrs


def _record_of(con: ConnectivityContainer) -> Record:
    if has_record(con):
        entries = json.loads(con.attrs[_PARAMETERS])
        return Record.from_dict(upgrade_record(entries, con.n_epochs_used or 0))
    name = "psi" if con.method == "phase-slope-index" else str(con.method)
    over = "time" if con.is_epoched else "trials"
    entries = {"format_version": 1, "method": name, "mode": "unknown", "over": over}
    return Record.from_dict(upgrade_record(entries, 0))


def _with_both_triangles(values: np.ndarray, n: int, mirror: Mirror) -> np.ndarray:
    """Fill the triangle that mne-connectivity leaves empty."""
    seeds, targets = np.triu_indices(n, 1)
    upper, lower = seeds * n + targets, targets * n + seeds
    for empty, full in ((upper, lower), (lower, upper)):
        if not np.nan_to_num(values[:, empty]).any():
            filled = values.copy()
            filled[:, empty] = mirror(values[:, full]) if mirror else values[:, full]
            return filled
    return values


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
    """Read a saved container."""
    plain = read_plain(path)
    if not has_record(plain):  # another package's stays in its own class
        return plain
    con = object.__new__(_CLASSES[tuple(each for each in plain.dims if each != _ROWS)])
    con.__dict__.update(plain.__dict__)
    con.attrs[_PARAMETERS] = _as_json(_record_of(con))  # in today's format
    return con


def _present(event_id: dict[str, int], events: np.ndarray) -> dict[str, int]:
    """Name exactly the codes that occur: containers drop events without a name."""
    codes = set(events[:, 2].tolist())
    named = {str(name): int(code) for name, code in event_id.items() if code in codes}
    return named | {str(code): code for code in sorted(codes - set(named.values()))}


def write_plain(con: mc.base.BaseConnectivity, file: BinaryIO) -> None:
    """Write a file that mne-connectivity's reader opens."""
    twin = copy(con)  # its save changes the attributes, and has no public way not to
    twin._obj, twin.event_id = con.xarray.copy(deep=False), None
    twin.attrs.update(
        events=con.events,
        event_id_keys=list(con.event_id),
        event_id_vals=list(con.event_id.values()),
    )
    if con.metadata is not None and con.metadata.size:
        twin.attrs[_METADATA] = to_json(Origin(metadata=con.metadata).record())
    _avoid_lone_values(twin.attrs)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NOT_NETCDF)
        mc.base.BaseConnectivity.save(twin, file)


def read_plain(path: Path) -> mc.base.BaseConnectivity:
    """Read a container in mne-connectivity's own class, once its file is verified."""
    try:
        con = mc.read_connectivity(path)
    except (ValueError, TypeError):
        con = _read_with_lone_values(path)
    # If other software has saved it again, the exact metadata may be out of date.
    if (exact := con.attrs.pop(_METADATA, None)) and has_checksum(path):
        con.metadata = Origin.from_record(json.loads(exact)).metadata
    con.attrs["node_names"] = as_list(con.names)  # a lone one is read as text
    if isinstance(con.indices, tuple) and np.ndim(con.indices) == 2:
        con.attrs["indices"] = tuple(list(map(int, side)) for side in con.indices)
    return con


def _read_with_lone_values(path: Path) -> mc.base.BaseConnectivity:
    """Read, from a mended copy, what mne-connectivity has written and cannot read."""
    array = xr.load_dataarray(path, engine="h5netcdf")
    _avoid_lone_values(array.attrs)
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NOT_NETCDF)
        mended = Path(folder, path.name)
        array.to_netcdf(mended, engine="h5netcdf", invalid_netcdf=True)
        return mc.read_connectivity(mended)


def _avoid_lone_values(attributes: dict[str, Any]) -> None:
    """Pad the lists of one entry, which would be read back as that entry alone."""
    if (events := np.reshape(attributes.get("events", []), (-1, 3))).size == 3:
        # The reader drops the second row, since event_id does not list its code.
        attributes["events"] = np.r_[events, events + np.array([1, 0, 1])]
    if np.ravel(attributes.get("event_id_keys", [])).tolist() == ["n/a"]:
        for name in ("event_id_keys", "event_id_vals"):  # "n/a" alone stands for None
            attributes[name] = 2 * np.ravel(attributes[name]).tolist()

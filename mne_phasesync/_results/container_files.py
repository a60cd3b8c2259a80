"""mne-connectivity's files, written and read without its losses."""

import json
import warnings
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import mne_connectivity as mc
import numpy as np
import xarray as xr

from .._inputs.origin import Origin
from .._utils.checksums import has_checksum
from .records import to_json

# Its own copy of the metadata keeps only text, and numbers to ten decimals.
_METADATA = "phase_sync_metadata"
_NOT_NETCDF = "You are writing invalid netcdf"  # which is how it saves complex values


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

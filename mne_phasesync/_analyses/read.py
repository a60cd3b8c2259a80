"""Read any saved result."""

from __future__ import annotations

from pathlib import Path

import xarray as xr

from .._results.containers import holds_container, read_container
from .._results.protocol import ConnectivityContainer
from .._results.spectra import CoherenceSpectrum, CrossFrequency, PhaseOrder
from .._results.sync_test import Reliability, SyncTest
from .._utils.files import verify
from .._utils.types import FileName
from .modes import IntrinsicModes
from .robust.result import RobustPhase

_KINDS = (
    SyncTest,
    Reliability,
    CrossFrequency,
    CoherenceSpectrum,
    PhaseOrder,
    RobustPhase,
    IntrinsicModes,
)


def read(
    fname: FileName,
) -> (
    ConnectivityContainer
    | SyncTest
    | Reliability
    | CrossFrequency
    | CoherenceSpectrum
    | PhaseOrder
    | RobustPhase
    | IntrinsicModes
):
    """Read what any result's ``save`` wrote, in this release or an earlier one.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : mne_connectivity container | result
        Of the class that was saved.

    Examples
    --------
    >>> import tempfile
    >>> from mne_phasesync import simulation
    >>> order = simulation.locked_pairs(rng=0).phase_sync.order(bands="alpha")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     order.save(f"{folder}/order.nc")
    ...     read(f"{folder}/order.nc").r.shape
    (60, 1, 750)
    """
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    verify(path)
    try:
        dataset = xr.open_dataset(path, engine="h5netcdf")
    except (OSError, KeyError, ValueError):
        raise ValueError(
            f"{path} is not a whole file of a result's save(). For a live log, use "
            "realtime.read_log."
        ) from None
    with dataset:
        for kind in _KINDS:
            if kind._KIND in dataset.attrs:
                return kind._read(dataset, path)
        if not holds_container(dataset):
            raise ValueError(
                f"{path} holds no kind of result that this release knows. If a later "
                "one wrote it, upgrade mne_phasesync."
            )
    return read_container(path)

"""Read any saved result."""

from __future__ import annotations

from ._coherence_spectra.result import CoherenceSpectrum
from ._cross_frequency.result import CrossFrequency
from ._decomposition.result import IntrinsicModes
from ._order.result import PhaseOrder
from ._results.base import open_dataset
from ._results.containers import holds_container, read_container
from ._results.protocol import ConnectivityContainer
from ._results.sync_test import SyncTest
from ._robust.result import RobustPhase
from ._utils.types import FileName

_CLASSES = (
    SyncTest,
    CrossFrequency,
    CoherenceSpectrum,
    PhaseOrder,
    RobustPhase,
    IntrinsicModes,
)
_WHAT = "a result's save(). For a live log, use realtime.read_log"


def read(
    fname: FileName,
) -> (
    ConnectivityContainer
    | SyncTest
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
    dataset, path = open_dataset(fname, _WHAT)
    with dataset:
        for kind in _CLASSES:
            if kind._KIND in dataset.attrs:
                return kind._read(dataset, path)
        if not holds_container(dataset):
            raise ValueError(
                f"{path} holds no kind of result that this release knows. If a later "
                "one wrote it, upgrade mne_phasesync."
            )
    return read_container(path)

"""Where a group's sensors lie on the head."""

from contextlib import suppress

import mne
import numpy as np
from scipy import sparse
from scipy.spatial import QhullError

from .._inputs.montage import has_position, set_standard_montage
from .._results.containers import unpack
from .._results.labelled import Labels
from .._results.protocol import ConnectivityContainer
from .._utils.types import Adjacency

_ON_THE_HEAD = {"eeg", "csd", "mag", "grad"}
_BY_NAME = "colin27_1005"


def placed_sensors(labels: Labels) -> mne.Info | None:
    """Return them if all have a position: their own, or that of their 10-05 name."""
    if labels.origin.sensors is None or "sources" in labels.parameters:
        return None
    info = labels.origin.sensors.info(labels.parameters["sfreq"])
    kinds = set(info.get_channel_types())
    if kinds <= {"eeg", "csd"} and not _are_placed(info):
        info = mne.create_info(info["ch_names"], info["sfreq"], "eeg")
        set_standard_montage(info, _BY_NAME)
    return info if kinds <= _ON_THE_HEAD and _are_placed(info) else None


def neighbours(result: ConnectivityContainer) -> Adjacency:
    """Join the sensors of each type, by the vendor's template or their positions."""
    if (info := placed_sensors(unpack(result).labels)) is None:
        raise ValueError(
            "--neighbours needs the positions of EEG or MEG sensors. Add "
            "electrodes.tsv, or pass --montage at the participant level."
        )
    kinds = np.array(info.get_channel_types())
    blocks = []
    names: list[str] = []
    for kind in dict.fromkeys(kinds):
        own = mne.pick_info(info, np.flatnonzero(kinds == kind))
        block, known = _as_mne_finds(own) or (_triangulate(own), own["ch_names"])
        blocks.append(block)
        names += known
    return sparse.block_diag(blocks, "csr"), names


def _as_mne_finds(info: mne.Info) -> tuple[sparse.csr_array, list[str]] | None:
    # MNE refuses Laplacians and lone planar gradiometers. It picks a template by the
    # coil, so the names in it need not be the recording's.
    with suppress(ValueError, RuntimeError):
        (kind,) = info.get_channel_types(unique=True)
        matrix, names = mne.channels.find_ch_adjacency(info, kind)
        if set(info["ch_names"]) <= set(names):
            return matrix, list(names)
    return None


def _triangulate(info: mne.Info) -> sparse.csr_array:
    """Join neighbouring places. Planar gradiometers come two to a place."""
    positions = np.round([channel["loc"][:3] for channel in info["chs"]], 4)
    places, own = np.unique(positions, axis=0, return_inverse=True)
    points = mne.create_info(len(places), info["sfreq"], "eeg")
    for channel, place in zip(points["chs"], places, strict=True):
        channel["loc"][:3] = place
    try:
        matrix, _ = mne.channels.find_ch_adjacency(points, "eeg")
    except QhullError:
        raise ValueError(
            "--neighbours needs three or more sensors of each type that are not in a "
            "line. Leave it out, or analyse more channels."
        ) from None
    return matrix[own.ravel()][:, own.ravel()]


def _are_placed(info: mne.Info) -> bool:
    return all(has_position(info, k) for k in range(info["nchan"]))

"""Which sensors are neighbours, for the clusters of a group test."""

from contextlib import suppress

import mne
import numpy as np
from scipy import sparse
from scipy.spatial import QhullError

from ..._results.access import AnyResult, scores_of
from ..._utils.types import Adjacency
from ...viz._anatomy import placed_sensors


def neighbours(result: AnyResult) -> Adjacency:
    """Join the sensors of each type, by the vendor's template or their positions."""
    if (info := placed_sensors(scores_of(result).labels)) is None:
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

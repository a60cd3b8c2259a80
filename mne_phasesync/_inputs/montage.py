"""The electrodes' positions, and the reference that needs them."""

from functools import lru_cache

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils.messages import bare_name, listing
from .._utils.types import Instance

ELECTRIC = ("eeg", "ecog", "seeg", "dbs")  # the types that have a reference
# The older releases of MNE have only the second name, and the newest only the first.
TEN_FIVE = next(
    name
    for name in ("colin27_1005", "standard_1005")
    if name in mne.channels.get_builtin_montages()
)


def set_standard_montage(info: mne.Info, name: str) -> None:
    """Give positions, in place, to the channels that a standard montage knows."""
    montage = mne.channels.make_standard_montage(name)
    known = {bare_name(each): each for each in info["ch_names"]}
    montage.rename_channels({n: known.get(bare_name(n), n) for n in montage.ch_names})
    info.set_montage(montage, on_missing="ignore")


def has_position(info: mne.Info, index: int) -> bool:
    """Say whether a channel is placed. MNE marks one that is not by NaN or zeros."""
    return bool(np.nan_to_num(info["chs"][index]["loc"][:3]).any())


def require_positions(info: mne.Info, user: str) -> None:
    """Raise if a good EEG channel has no position."""
    eeg = mne.pick_types(info, eeg=True)
    if lost := [info["ch_names"][k] for k in eeg if not has_position(info, k)]:
        raise ValueError(
            f"{user} needs positions, and {listing(lost)} have none. Give a "
            f"montage such as {TEN_FIVE}, or in BIDS add electrodes.tsv."
        )


def laplacian(inst: Instance) -> Instance:
    """Return the surface Laplacian of the good EEG channels."""
    require_positions(inst.info, "The Laplacian")
    inst.drop_channels(inst.info["bads"])
    return mne.preprocessing.compute_current_source_density(inst, copy=False)


def laplacian_matrix(
    info: mne.Info, group: list[int], verbose: str = "warning"
) -> np.ndarray:
    """Return the weights of some EEG channels' Laplacian."""
    part = mne.pick_info(info, group)
    placed = {ch["ch_name"]: ch["loc"][:3] for ch in part["chs"]}
    if not part["dig"] and np.isfinite(list(placed.values())).all():
        # The head's sphere is fitted to digitised points, which a stream may lack.
        part.set_montage(mne.channels.make_dig_montage(placed, coord_frame="head"))
    with mne.use_log_level(verbose):
        return laplacian(mne.io.RawArray(np.eye(len(group)), part)).get_data()


def undoing_laplacian(info: mne.Info, rows: np.ndarray) -> np.ndarray | None:
    """Return the matrix from Laplacian channels back to an average reference.

    It is exact for MNE's default settings. Other channels have none.
    """
    channels = [info["chs"][k] for k in rows]
    if any(each["coil_type"] != FIFF.FIFFV_COIL_EEG_CSD for each in channels):
        return None
    positions = np.array([each["loc"][:3] for each in channels])
    return _inverse_laplacian(tuple(map(tuple, positions.tolist())))


@lru_cache(4)
def _inverse_laplacian(positions: tuple[tuple[float, ...], ...]) -> np.ndarray | None:
    info = mne.create_info(len(positions), 1.0, "eeg")
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    try:
        matrix = laplacian_matrix(info, list(range(len(positions))), "error")
    except ValueError:  # too few positions are left to fit the head's sphere
        return None
    return np.linalg.pinv(matrix, 1e-9)

"""The electrodes' positions, and the reference that needs them."""

import mne
import numpy as np

from .._utils.messages import bare_name, listing
from .._utils.types import Instance

ELECTRIC = ("eeg", "ecog", "seeg", "dbs")  # the types that have a reference


def set_standard_montage(info: mne.Info, name: str) -> None:
    """Give positions, in place, to the channels that a standard montage knows."""
    montage = mne.channels.make_standard_montage(name)
    known = {bare_name(each): each for each in info["ch_names"]}
    montage.rename_channels({n: known.get(bare_name(n), n) for n in montage.ch_names})
    info.set_montage(montage, on_missing="ignore")


def require_positions(info: mne.Info, user: str) -> None:
    """Raise if a good EEG channel has no position."""
    eeg = [info["chs"][k] for k in mne.pick_types(info, eeg=True)]
    if lost := [ch["ch_name"] for ch in eeg if not np.nan_to_num(ch["loc"][:3]).any()]:
        raise ValueError(
            f"{user} needs positions, and {listing(lost)} have none. Give a "
            "montage such as colin27_1005, or in BIDS add electrodes.tsv."
        )


def laplacian(inst: Instance) -> Instance:
    """Return the surface Laplacian of the good EEG channels."""
    require_positions(inst.info, "The Laplacian")
    inst.drop_channels(inst.info["bads"])
    return mne.preprocessing.compute_current_source_density(inst, copy=False)

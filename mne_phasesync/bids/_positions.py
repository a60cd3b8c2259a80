"""Where a group's sensors lie on the head."""

import mne
import numpy as np

from .._inputs.montage import set_standard_montage
from .._results.labelled import Labels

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


def _are_placed(info: mne.Info) -> bool:
    return all(np.nan_to_num(channel["loc"][:3]).any() for channel in info["chs"])

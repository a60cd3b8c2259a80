"""Where a result's sensors lie, seen from above."""

import mne
import numpy as np
from matplotlib.figure import Figure

from .._inputs.montage import TEN_FIVE, has_position, set_montage
from .._inputs.people import without_person
from .._results.labelled import Labels
from .._utils.messages import listing
from ._anatomy import ON_THE_HEAD


def placed_sensors(labels: Labels) -> mne.Info | None:
    """Return them if all have a position: their own, or that of their 10-05 name."""
    if labels.origin.sensors is None or "sources" in labels.parameters:
        return None
    info = labels.origin.sensors.info(labels.parameters["sfreq"])
    kinds, names = set(info.get_channel_types()), info["ch_names"]
    # In an unknown coordinate system, the nose could point anywhere.
    is_known = all(each["coord_frame"] for each in info["chs"])
    if kinds <= {"eeg", "csd"} and not (is_known and _are_placed(info)):
        own = list(map(without_person, names))
        cap = mne.create_info(list(dict.fromkeys(own)), info["sfreq"], "eeg")
        set_montage(cap, TEN_FIVE)
        named = mne.create_info(names, info["sfreq"], "eeg")
        for channel, name in zip(named["chs"], own, strict=True):
            channel["loc"][:] = cap["chs"][cap["ch_names"].index(name)]["loc"]
        info = named if _are_placed(named) else info
    return info if kinds <= ON_THE_HEAD and _are_placed(info) else None


def is_placed(info: mne.Info, name: str) -> bool:
    """Say whether there is such a channel, with a position."""
    return name in info["ch_names"] and has_position(info, info["ch_names"].index(name))


def picked(info: mne.Info, names: list[str]) -> mne.Info:
    """Return some channels, all of which must have positions."""
    if lost := [name for name in names if not is_placed(info, name)]:
        raise ValueError(
            f"There is no position for {listing(lost)}. Set a montage, for example "
            f'with inst.set_montage("{TEN_FIVE}"), or leave them out of the result.'
        )
    return mne.pick_info(info, [info["ch_names"].index(name) for name in names])


def head_map(info: mne.Info) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the sensors' points, and the curves of the head, as MNE draws them."""
    kinds, points = np.array(info.get_channel_types()), np.empty((info["nchan"], 2))
    for kind in dict.fromkeys(kinds):  # together, MNE would sort them by their type
        own, spare = np.flatnonzero(kinds == kind), Figure().add_subplot()
        mne.viz.plot_sensors(
            mne.pick_info(info, own), ch_type="all", axes=spare, show=False
        )
        points[own] = spare.collections[-1].get_offsets()
    return points, [np.asarray(line.get_xydata()) for line in spare.lines]


def _are_placed(info: mne.Info) -> bool:
    return all(has_position(info, k) for k in range(info["nchan"]))

"""Where each node lies: its hemisphere, its region and its place on the head."""

import re
from typing import NamedTuple

import mne
import numpy as np
from matplotlib.figure import Figure

from .._inputs.channels import person_of, without_person
from .._inputs.montage import TEN_FIVE, has_position, set_montage
from .._results.labelled import Labels
from .._utils.messages import bare_name, listing

LEFT, MIDLINE, RIGHT = -1, 0, 1
SIDES = {LEFT: "Left", MIDLINE: "Midline", RIGHT: "Right"}
# From front to back, with Okabe and Ito's colours, which the colour-blind tell apart.
REGIONS = {
    "frontal": "#0072b2",
    "central": "#009e73",
    "cingulate": "#56b4e9",
    "insula": "#b8a800",
    "temporal": "#e69f00",
    "parietal": "#d55e00",
    "occipital": "#cc79a7",
}
_TEN_FIVE = re.compile(
    r"(fp|af|ff|f|n|fc|c|cc|cp|ft|t|tt|tp|p|pp|po|o|oi|i)[cfhopt]?(z|\d+)h?"
)
_BY_LETTERS = {
    "central": ("fc", "c", "cc", "cp"),
    "temporal": ("ft", "t", "tt", "tp"),
    "parietal": ("p", "pp"),
    "occipital": ("po", "o", "oi", "i"),
}
# Parts of FreeSurfer's names. The first that matches counts.
_BY_WORDS = {
    "cingulate": "cingul",
    "insula": "insula",
    "frontal": "front(al|_|omargin|opol)|pars|precentral|paracentral",
    "parietal": "pariet|postcentral|precuneus|supramar",
    "temporal": "temporal|bankssts|fusiform|entorhinal|parahippocampal",
    "occipital": "occipital|cuneus|lingual|calcarine",
}
_SIDE_IN_NAME = {LEFT: r"[-_ ]lh$|^left\b|-lh-", RIGHT: r"[-_ ]rh$|^right\b|-rh-"}
_HEAD_CENTRE = np.array([0, 0, 0.04])  # metres above the ears; a helmet's origin is it
ON_THE_HEAD = {"eeg", "csd", "mag", "grad"}


class Place(NamedTuple):
    """``side`` is None where it is not known, and so is an empty ``region``."""

    person: str
    side: int | None
    region: str
    forward: float  # larger towards the nose


def places_of(labels: Labels) -> list[Place]:
    """Return a place for each node."""
    labels.refuse_without_pairs("This plot")
    people = [person_of(name) for name in labels.names]
    names = list(map(without_person, labels.names))
    if not all(people):
        people, names = [""] * len(people), labels.names
    sensors = labels.origin.sensors
    channels = (
        sensors.channels if sensors else [{"type": "eeg", "loc": None}] * len(names)
    )
    centres = (sources.centres if (sources := labels.record.sources) else None) or {}
    # Other caps have a few such names too, at other places, as BioSemi's C1 to C32.
    eeg = [
        n for n, c in zip(names, channels, strict=True) if c["type"] in ("eeg", "csd")
    ]
    is_ten_five = (
        sum(bool(_TEN_FIVE.fullmatch(bare_name(n))) for n in eeg) > len(eeg) / 2
    )
    places = []
    for person, name, channel in zip(people, names, channels, strict=True):
        kind, loc = channel["type"], channel["loc"]
        found = _of_region(name, centres.get(name))
        if not sources and kind in ON_THE_HEAD:
            by_name = _of_name(name) if is_ten_five and kind in ("eeg", "csd") else None
            by_position = loc and _of_position(np.array(loc[:3]), kind)
            found = by_name or by_position or found
            if by_name and by_position:
                found = *by_name[:2], by_position[2]
        places.append(Place(person, *found))
    return places


def in_order(places: list[Place]) -> list[int]:
    """Sort by person, from left to right, and from front to back."""
    people = list(dict.fromkeys(place.person for place in places))

    def key(k: int) -> tuple[int, int, int, float]:
        person, side, region, forward = places[k]
        rank = [*REGIONS, ""].index(region)
        return people.index(person), 2 if side is None else side, rank, -forward

    return sorted(range(len(places)), key=key)


_Found = tuple[int | None, str, float]


def _of_name(name: str) -> _Found | None:
    if not (match := _TEN_FIVE.fullmatch(bare_name(name))):
        return None
    letters, number = match.groups()
    side = MIDLINE if number == "z" else LEFT if int(number) % 2 else RIGHT
    region = next((k for k, own in _BY_LETTERS.items() if letters in own), "frontal")
    return side, region, 0.0


def _of_position(position: np.ndarray, kind: str) -> _Found:
    """Divide the scalp as 10-20 names do. The unit circle is Fpz, T7 and Oz."""
    x, y, z = position - (_HEAD_CENTRE if kind in ("eeg", "csd") else 0)
    across = np.hypot(x, y)
    x, y = np.array([x, y]) * np.arctan2(across, z) / (np.pi / 2) / (across or 1)
    if y > 0.37 or y < -0.68:
        region = "frontal" if y > 0 else "occipital"
    elif abs(x) > 0.8:
        region = "temporal"
    else:
        region = "parietal" if y < -0.37 else "central"
    return MIDLINE if abs(x) < 0.04 else int(np.sign(x)), region, float(y)


def _of_region(name: str, centre: list[float] | None) -> _Found:
    name = name.lower()
    side = next((k for k, own in _SIDE_IN_NAME.items() if re.search(own, name)), None)
    region = next((k for k, own in _BY_WORDS.items() if re.search(own, name)), "")
    if centre is None:
        return side, region, 0.0
    return (
        int(np.sign(round(centre[0] / 6))) if side is None else side,
        region,
        centre[1],
    )


def placed_sensors(labels: Labels) -> mne.Info | None:
    """Return them if all have a position: their own, or that of their 10-05 name.

    Those of regions are their members.
    """
    if labels.origin.sensors is None or labels.record.sources:
        return None
    sensors = labels.origin.sensors
    info = (sensors.members() if labels.record.regions else sensors).info(
        labels.record.sfreq
    )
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

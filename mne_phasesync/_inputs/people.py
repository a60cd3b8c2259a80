"""The channels of several people, or amplifiers, which are named like ``a:C3``."""

from collections.abc import Mapping

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils.messages import listing
from .._utils.types import End

# The description of a joined recording, which the methods paragraph repeats.
REALIGNED = (
    "The people's recordings were aligned by their shared triggers and by the gaps "
    "that cuts had left, allowing for any drift between their clocks."
)


def person_of(name: str) -> str:
    """Return the ``a`` of ``a:C3``, a person or an amplifier; or else nothing."""
    return name.partition(":")[0] if ":" in name else ""


def without_person(name: str) -> str:
    """Return the ``C3`` of ``a:C3``; or else the whole name."""
    return name.removeprefix(f"{person_of(name)}:")


def scalp_eeg(info: mne.Info, with_laplacian: bool = False) -> dict[str, np.ndarray]:
    """Return the positions of each person's EEG channels, bad ones included."""
    derived = [FIFF.FIFFV_COIL_EEG_BIPOLAR]
    derived += [] if with_laplacian else [FIFF.FIFFV_COIL_EEG_CSD]
    rows: dict[str, list[int]] = {}
    for row, channel in enumerate(info["chs"]):
        if channel["kind"] == FIFF.FIFFV_EEG_CH and channel["coil_type"] not in derived:
            rows.setdefault(person_of(channel["ch_name"]), []).append(row)
    return {person: np.array(own) for person, own in rows.items()}


def pairs_across_people(names: list[str]) -> tuple[list[int], list[int]]:
    """Pair each channel with those of every later person."""
    people = [person_of(name) for name in names]
    order = {person: k for k, person in enumerate(dict.fromkeys(people))}
    if len(order) < 2 or "" in order:
        raise ValueError(
            'indices="between" needs the channels of at least two people, all named '
            f'like "a:C3", as from join_people. The picks are {listing(names)}.'
        )
    ranks = np.array([order[person] for person in people])
    seeds, targets = np.nonzero(ranks[:, np.newaxis] < ranks)
    return seeds.tolist(), targets.tolist()


def groups_across_people(names: list[str]) -> tuple[list[End], list[End]]:
    """Do the same with all of a person's channels as one group."""
    people = [person_of(name) for name in names]
    seeds, targets = ([people[k] for k in side] for side in pairs_across_people(names))
    couples = dict.fromkeys(zip(seeds, targets, strict=True))
    groups = {p: tuple(name for name in names if person_of(name) == p) for p in people}
    return [groups[a] for a, _ in couples], [groups[b] for _, b in couples]


def joined_info(infos: Mapping[str, mne.Info]) -> mne.Info:
    """Return all channels, with their positions and bad marks, named like ``a:C3``."""

    def named(key: str) -> list[str]:
        return [
            f"{label}:{name}" for label, info in infos.items() for name in info[key]
        ]

    joined = mne.create_info(
        named("ch_names"),
        max(info["sfreq"] for info in infos.values()),
        [kind for info in infos.values() for kind in info.get_channel_types()],
    )
    originals = [channel for info in infos.values() for channel in info["chs"]]
    kept = "coil_type", "coord_frame", "scanno"
    for channel, original in zip(joined["chs"], originals, strict=True):
        channel.update({key: original[key] for key in kept})
        channel["loc"][:] = original["loc"]
    joined["bads"] = named("bads")
    joined["line_freq"] = next(
        filter(None, (i["line_freq"] for i in infos.values())), None
    )
    return joined

"""Channels by name or position, also those of several people."""

from collections import Counter
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils.checks import as_list
from .._utils.messages import listing, unknown
from .._utils.types import Channel, CheckedIndices, End, Picks

# The description of a joined recording, which the methods paragraph repeats.
REALIGNED = (
    "The people's recordings were aligned by their shared triggers and by the gaps "
    "that cuts had left, allowing for any drift between their clocks."
)

_DATA = dict.fromkeys(("meg", "eeg", "csd", "seeg", "ecog", "dbs", "fnirs"), True) | {
    "ref_meg": False
}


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


def pick_channels(info: mne.Info, picks: Any, with_bads: bool = False) -> np.ndarray:
    """Read ``picks`` as MNE does; a bad channel is picked only by name or position."""
    bads = [] if with_bads else info["bads"]
    if picks is None:
        usual = mne.pick_types(info, emg=True, exclude=bads, **_DATA)
        # People who were joined in source space have no other channels.
        return usual if usual.size else mne.pick_types(info, dipole=True, exclude=bads)
    words = as_list(picks)
    if words in (["data"], ["all"]):
        if words == ["data"]:
            return mne.pick_types(info, exclude=bads, **_DATA)
        return np.flatnonzero([name not in bads for name in info["ch_names"]])
    names = info["ch_names"]
    if words and all(isinstance(w, str) and w not in names for w in words):
        kinds = info.get_channel_types()
        known = {"meg", *mne.channel_indices_by_type(info)}
        if known.issuperset(words):
            wanted = {*words, *(("mag", "grad") if "meg" in words else ())}
            return np.flatnonzero(
                [
                    kind in wanted and name not in bads
                    for kind, name in zip(kinds, names, strict=True)
                ]
            )
    return pick_listed(names, picks)


def counted_names(info: mne.Info, picks: Picks | None) -> list[str]:
    """Return the channels among which a user may have counted positions."""
    if picks is None:
        return list(info["ch_names"])
    return [info["ch_names"][k] for k in pick_channels(info, picks, with_bads=True)]


def pick_listed(names: list[str], picks: Any) -> np.ndarray:
    """Read picks that are names, positions or a slice; None is every channel."""
    if picks is None or isinstance(picks, slice):
        return np.arange(len(names))[picks or slice(None)]
    chosen = _positions("picks", as_list(picks), names, {})
    refuse_repeats("picks", [names[each] for each in chosen])
    return np.array(chosen, int)


def check_enough(names: list[str]) -> None:
    """Raise unless the picks make a pair."""
    if len(names) < 2:
        raise ValueError(
            "Synchrony needs at least 2 channels, but the picks are "
            f"[{listing(names)}]. The default is the good data and EMG channels; name "
            "any others."
        )


def refuse_repeats(argument: str, names: list[str]) -> None:
    """Raise if a channel is there twice."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"{argument} repeats {listing(repeated)}. List each once.")


def reasons_left_out(info: mne.Info, picks: np.ndarray) -> dict[str, str]:
    """Say, for each channel that is not picked, why not."""
    picked, bads = set(picks.tolist()), set(info["bads"])
    return {
        name: "is marked as bad" if name in bads else "is not among the picks"
        for position, name in enumerate(info["ch_names"])
        if position not in picked
    }


def reasons_unlisted(names: list[str], picked: list[str]) -> dict[str, str]:
    """Say the same for signals that have only names."""
    return dict.fromkeys(set(names) - set(picked), "is not among the picks")


def find_pairs(
    sides: CheckedIndices | None,
    names: list[str],
    left_out: dict[str, str],
) -> tuple[list[int], list[int]] | None:
    """Return seeds and targets as positions among the picks; None is all pairs."""
    if sides is None:
        return None
    if sides == "between":
        return pairs_across_people(names)
    known = {*names, *left_out}
    for end in (end for side in sides for end in side):
        if len(members_of(end, known)) > 1 or isinstance(end, tuple):
            raise ValueError(
                f"This analysis needs pairs of two channels, and {end!r} is a "
                'group. Only the methods "mic", "mim" and "cacoh" take groups, in a '
                "call of their own."
            )
    seeds, targets = (_positions("A pair", side, names, left_out) for side in sides)
    return seeds, targets


def refuse_moved_positions(
    channels: list[Channel], names: list[str], counted: list[str]
) -> None:
    """Raise for a position that is one channel among the picks, and another in all."""
    positions = sorted({int(k) for k in channels if isinstance(k, Integral)})
    changes = [
        f"{k} is {names[k]} among the picks and {counted[k]} in ch_names"
        for k in positions
        if counted and -len(names) <= k < len(names) and names[k] != counted[k]
    ]
    if changes:
        left_out = [name for name in counted if name not in names]
        raise ValueError(
            f"Positions have two readings here, since the picks leave out "
            f"{listing(left_out)}: {listing(changes, 3)}. Give the channels' names, or "
            "list the channels in picks."
        )


def find_members(
    end: End, names: list[str], left_out: dict[str, str]
) -> tuple[int, ...]:
    """Return a group's channels as positions among the picks."""
    listed = members_of(end, [*names, *left_out])
    members = _positions("A group", listed, names, left_out)
    if not members:
        raise ValueError("A group is empty. Each needs at least one channel.")
    refuse_repeats("A group", [names[each] for each in members])
    return tuple(members)


def members_of(end: End, names: Collection[str]) -> list[Channel]:
    """Return a group's channels. ``"C3+Cz"`` is a group, unless it names a channel."""
    if isinstance(end, str) and "+" in end and end not in names:
        return list(end.split("+"))
    return as_list(end)


def _positions(
    argument: str, channels: list[Any], names: list[str], left_out: dict[str, str]
) -> list[int]:
    by_name = {name: position for position, name in enumerate(names)}
    positions = []
    for channel in channels:
        if isinstance(channel, str):
            if channel in left_out:
                raise ValueError(
                    f"Channel {channel!r} {left_out[channel]}. Name it in picks to "
                    "use it."
                )
            if channel not in by_name:
                raise ValueError(unknown("channel", str(channel), names))
            positions.append(by_name[channel])
        elif isinstance(channel, Integral) and not isinstance(channel, bool):
            if not -len(names) <= int(channel) < len(names):
                raise ValueError(
                    f"{argument} holds position {channel}, but there are {len(names)} "
                    f"channels, at positions 0 to {len(names) - 1}."
                )
            positions.append(int(channel) % len(names))
        else:
            raise TypeError(
                f"{argument} must hold channel names or positions, got {channel!r}."
            )
    return positions

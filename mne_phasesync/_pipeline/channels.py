"""From typed channel names to a recording's own."""

from collections.abc import Sequence
from itertools import product

import mne

from .._inputs.channels import pick_channels
from .._inputs.people import person_of
from .._utils.messages import bare_name, did_you_mean
from .scope import Scope
from .spelling import find_name


def choose_channels(
    info: mne.Info,
    bads: Sequence[str],
    picks: Sequence[str] | None,
    pairs: Sequence[Sequence[str]] | None,
    scope: Scope,
) -> tuple[list[str] | None, list[list[str]] | None]:
    """Return the picks and the pairs. ``bads`` may include channels that were dropped.

    A bad channel is used only if the picks of one file name it.
    """
    names = list(dict.fromkeys([*info["ch_names"], *bads]))

    def own(typed: str, allowed_bads: Sequence[str]) -> str | None:
        name = _find(typed, names, scope)
        if name in bads and name not in allowed_bads:
            problem = f"Channel {name!r} is marked as bad."
            if scope is Scope.FILE and name in info["ch_names"]:
                problem += " List it in --picks to use it all the same."
            scope.mismatch(problem)
            return None
        return name

    chosen = None
    if picks and _are_types(picks, info):
        chosen = [word.lower() for word in picks]
        if "eeg" in chosen and "csd" in info.get_channel_types():  # after a Laplacian
            chosen.append("csd")
    elif picks:
        usable = info["ch_names"] if scope is Scope.FILE else ()
        chosen = [name for typed in picks if (name := own(typed, usable))]
    if not pairs:
        return chosen, None

    def ends(typed: str) -> list[list[str]]:
        """Return what one side stands for: a channel, a group, or a person's."""
        if typed.endswith(":*"):
            usual = [info["ch_names"][k] for k in pick_channels(info, chosen)]
            people = list(dict.fromkeys(filter(None, map(person_of, usual))))
            person = find_name("person", typed.removesuffix(":*"), people)
            usable = set(usual) - (set(bads) - set(chosen or ()))
            return [[x] for x in usual if person_of(x) == person and x in usable]
        is_channel = bare_name(typed) in map(bare_name, names)
        words = [typed] if is_channel else typed.split("+")
        members = [name for word in words if (name := own(word, chosen or ()))]
        return [members] if len(members) == len(words) else []

    found = [both for pair in pairs for both in product(*map(ends, pair))]
    if not found:
        raise ValueError(
            "Every pair has a channel that is bad or not in this recording."
        )
    if chosen is None:  # a channel that is named is wanted, whatever its type
        used = {name for pair in found for end in pair for name in end}
        chosen = [name for name in names if name in used]
    return chosen, [["+".join(end) for end in pair] for pair in found]


def mark_bad(info: mne.Info, typed_names: Sequence[str], scope: Scope) -> None:
    """Add to the bad channels, in place."""
    for typed in typed_names:
        name = _find(typed, info["ch_names"], scope)
        if name and name not in info["bads"]:
            info["bads"] += [name]


def _find(typed: str, names: Sequence[str], scope: Scope) -> str | None:
    if bare_name(typed) in map(bare_name, names):
        return find_name("channel", typed, names)
    hint = did_you_mean(typed, names)
    scope.mismatch(f"Channel {typed!r} is not in this recording.{hint}")
    return None


def _are_types(words: Sequence[str], info: mne.Info) -> bool:
    """Say whether the words are channel types.

    A type that is present and typed exactly wins over a channel of that name.
    """
    kinds = {"all", "data", "meg", *mne.channel_indices_by_type(info)}
    names = set(map(bare_name, info["ch_names"]))
    is_present = {"all", "data", "meg", *info.get_channel_types()}.issuperset(words)
    return is_present or all(
        w.lower() in kinds and bare_name(w) not in names for w in words
    )

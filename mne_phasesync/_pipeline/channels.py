"""From typed channel names to a recording's own."""

from collections.abc import Sequence

import mne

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
        if bare_name(typed) not in map(bare_name, names):
            hint = did_you_mean(typed, names)
            scope.mismatch(f"Channel {typed!r} is not in this recording.{hint}")
            return None
        name = find_name("channel", typed, names)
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
    found = [
        [name for typed in pair if (name := own(typed, chosen or ()))] for pair in pairs
    ]
    if not (found := [pair for pair in found if len(pair) == 2]):
        raise ValueError(
            "Every pair has a channel that is bad or not in this recording."
        )
    if chosen is None:  # a channel that is named is wanted, whatever its type
        chosen = [name for name in names if any(name in pair for pair in found)]
    return chosen, found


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

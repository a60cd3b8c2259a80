"""Options that commands share, and what users type for them."""

import argparse
import json
import re
from collections.abc import Sequence
from typing import Any

from .._utils.messages import bare_name, listing, unknown

_NUMBER = r"(\d+\.?\d*|\.\d+)"


def add_channel_options(group: Any) -> None:
    """Add ``--picks`` and ``--pair``."""
    group.add_argument(
        "--picks", nargs="+", metavar="CHANNEL", help="channel names or types"
    )
    group.add_argument(
        "--pair",
        nargs=2,
        action="append",
        metavar=("SEED", "TARGET"),
        help="a pair of channels; may be repeated (default: all pairs)",
    )


def channel_arguments(args: argparse.Namespace, info: Any) -> dict[str, Any]:
    """Return ``picks`` and ``indices``, with the recording's own channel names."""
    names = info["ch_names"]
    picks, indices = args.picks, None
    kinds = {"all", "data", "meg", *info.get_channel_types()}
    if picks and not kinds.issuperset(picks):
        picks = [find_name("channel", name, names) for name in picks]
    if args.pair:
        indices = tuple(
            [find_name("channel", name, names) for name in side]
            for side in zip(*args.pair, strict=True)
        )
        if picks is None:  # a channel that is named is wanted, whatever its type
            named = dict.fromkeys(indices[0] + indices[1])
            if bad := [name for name in named if name in info["bads"]]:
                raise ValueError(
                    f"Marked as bad: {listing(bad)}. List the channels in --picks to "
                    "use them all the same."
                )
            picks = [name for name in names if name in named]
    return {"picks": picks, "indices": indices}


def find_name(kind: str, typed: str, names: Sequence[str]) -> str:
    """Return the name that was meant: ``c3`` finds ``C3..``."""
    if typed in names:
        return typed
    matches = [name for name in names if bare_name(name) == bare_name(typed)]
    if len(matches) > 1:
        raise ValueError(
            f"{typed!r} could be any of {listing(matches)}. Type it exactly."
        )
    if not matches:
        raise ValueError(unknown(kind, typed, names))
    return matches[0]


def band_argument(words: Sequence[str] | None) -> dict[str, Any] | None:
    """Read ``alpha``, ``8-13`` and ``mu=8-13``."""
    from .._transforms.bands import edges_of

    bands: dict[str, Any] = {}
    for word in words or ():
        match = re.fullmatch(rf"(?:(.+)=)?{_NUMBER}-{_NUMBER}", word)
        if match:
            label, low, high = match.groups()
            label, edges = label or f"{low}-{high} Hz", (float(low), float(high))
        elif re.search(r"\d", word):
            raise ValueError(f"Write a band as alpha, 8-13 or mu=8-13, not {word!r}.")
        else:
            label, edges = word.lower(), edges_of(word.lower())
        if label in bands:
            raise ValueError(f"The band {label!r} is given twice.")
        bands[label] = edges
    return bands or None


def option(text: str) -> tuple[str, Any]:
    """Read ``NAME=VALUE``, where the value is a number, list, boolean or text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    try:
        return name.replace("-", "_"), json.loads(value.lower())
    except ValueError:
        return name.replace("-", "_"), value

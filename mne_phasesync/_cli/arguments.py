"""Options that commands share, and what users type for them."""

import argparse
import json
from typing import Any

from .._pipeline.spelling import find_name
from .._utils.messages import listing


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


def add_analysis_options(parser: argparse.ArgumentParser) -> Any:
    """Add what ``compute`` and ``bids`` share, and return the group for times."""
    add = parser.add_argument_group("measure").add_argument
    add("--method", nargs="+", help="plv (default), wpli, coh, ...")
    add(
        "--band", nargs="+", action="extend", help="alpha, 8-13 or mu=8-13; one or more"
    )
    add("--freqs", nargs="+", type=float, metavar="HZ", help="centre frequencies")
    add("--mode", help="hilbert, morlet, multitaper, welch, ...")
    add(
        "--option",
        type=option,
        action="append",
        metavar="NAME=VALUE",
        help="such as n_cycles=5 or ratio=[2,1]; may be repeated",
    )
    add("--dtype", choices=["float64", "float32"], help="precision")
    add_channel_options(parser.add_argument_group("channels"))
    add = parser.add_argument_group("significance").add_argument
    add("--surrogates", type=int, metavar="N", help="test against so many surrogates")
    add("--correction", choices=["max", "fdr", "none"], help="default: max")
    add("--seed", type=int, help="of the random draws (default: 0)")
    time = parser.add_argument_group("time, in seconds")
    add = time.add_argument
    add("--events", nargs="+", help="annotations or stim codes; each gets its results")
    add("--tmin", type=float, help="the start, from each event if there are any")
    add("--tmax", type=float, help="the end")
    add("--padding", type=float, help="data around each epoch for the filter")
    add("--over", choices=["trials", "time"], help="what is averaged")
    add("--window", type=float, help="the length of sliding windows")
    add("--step", type=float, help="between windows (default: a quarter window)")
    add(
        "--average",
        action="store_true",
        default=None,
        help="average single-trial scores",
    )
    add("--decim", type=int, help="keep every so many samples")
    return time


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


def option(text: str) -> tuple[str, Any]:
    """Read ``NAME=VALUE``, where the value is a number, list, boolean or text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    try:
        return name.replace("-", "_"), json.loads(value.lower())
    except ValueError:
        return name.replace("-", "_"), value

"""From the live command's flags to the client's arguments."""

import argparse
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._inputs.channel_types import with_true_types
from ..._inputs.channels import pick_channels
from ..._pipeline.positions import read_montage
from ..._pipeline.preparation import choose_channels
from ..._pipeline.settings import read_values
from ..._pipeline.spelling import Scope, band_argument, find_name
from ..._pipeline.tables import read_table
from ..._utils.checks import refuse_unused
from ..._utils.messages import bare_name, warn
from ...realtime import Rule
from ...realtime._client.feedback import Display
from ..arguments import given
from .flags import MEND_FLAGS, OWN_FLAGS, SMOOTHING


def plain_settings(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments that do not depend on the source."""
    settings = given(args, OWN_FLAGS)
    settings["montage"] = args.montage and read_montage(args.montage)
    settings |= read_values(None, given(args, MEND_FLAGS))
    bands = band_argument(args.band) or {}
    if len(bands) == 1:
        ((settings["fmin"], settings["fmax"]),) = bands.values()
    elif bands:
        settings["bands"] = bands
    if args.labels:
        named = (word.partition("=") for word in args.labels)
        settings["labels"] = {code: name or code for code, _, name in named}
    return settings


def display(args: argparse.Namespace) -> Display:
    """Return the window's first choices."""
    names = ("smoothing", "threshold", "percentile")
    given = {f"--{name}": getattr(args, name) is not None for name in names}
    if args.no_gui:
        refuse_unused(
            "there is no window", **given, **{"--participant": args.participant}
        )
    smoothing = SMOOTHING if args.smoothing is None else args.smoothing
    if args.threshold is not None:
        return Display(smoothing, "fixed", fixed=args.threshold)
    if args.percentile is not None:
        return Display(smoothing, "percentile", percentile=args.percentile)
    return Display(smoothing)


def channel_settings(args: argparse.Namespace, info: mne.Info) -> dict[str, Any]:
    """Return the arguments that name channels, spelled as the source spells them."""
    info, _ = with_true_types(info)
    names = info["ch_names"]
    bads = _found(args.bads or [], names)
    stim = args.stim_channel and find_name("channel", args.stim_channel, names)
    settings: dict[str, Any] = {"bads": bads, "stim_channel": stim}
    if args.spatial_filters:
        refuse_unused(
            "the filters name their channels", **{"--picks": bool(args.picks)}
        )
        settings["spatial_filters"] = _read_filters(args.spatial_filters, names)
        names = list(settings["spatial_filters"])
        settings["pairs"] = args.pairs and [_found(pair, names) for pair in args.pairs]
    else:
        bads = [*info["bads"], *bads]
        picks = args.picks or (None if args.pairs else _only_pair(info, bads))
        settings["picks"], settings["pairs"] = choose_channels(
            info, bads, picks, args.pairs, Scope.FILE
        )
    settings["rectify"] = args.rectify is not None and (
        _found(args.rectify, names) or True
    )
    settings["rules"] = rule = _rule(args, names)
    picks = settings.get("picks")
    # A channel that is named is wanted, and the listed pairs stay as they are.
    if rule and rule.channel and args.pairs and picks and not args.picks:
        settings["picks"] = list(dict.fromkeys([*picks, rule.channel]))
    return settings


def _found(typed: list[str], names: list[str]) -> list[str]:
    return [find_name("channel", each, names) for each in typed]


def _only_pair(info: mne.Info, bads: list[str]) -> list[str]:
    names = info["ch_names"]
    usual = [names[k] for k in pick_channels(info, None) if names[k] not in bads]
    if len(names) > 2 and len(usual) != 2:
        example = " ".join((usual if len(usual) > 2 else names)[:2])
        raise ValueError(
            f"Choose what to show, as in --pair {example}, or with --picks for all "
            "pairs of some channels."
        )
    return list(names if len(names) <= 2 else usual)


def _read_filters(path: Path, channels: list[str]) -> dict[str, dict[str, float]]:
    """Read a table of weights, in which an empty cell is 0."""
    filters: dict[str, dict[str, float]] = {}
    table = read_table(path, "name")
    weights = {}
    for column in table.columns:
        is_channel = bare_name(column) in map(bare_name, channels)
        if column == "name" or not (is_channel or table.share_of_numbers(column)):
            continue  # such as remarks
        if (channel := find_name("channel", column, channels)) in weights:
            raise ValueError(f"{path} has two columns for {channel!r}.")
        weights[channel] = np.nan_to_num(table.numbers(column)).tolist()
    for row, name in enumerate(table.columns["name"]):
        if name in filters:
            raise ValueError(f"{path} has two rows named {name!r}.")
        own = {channel: each[row] for channel, each in weights.items()}
        if not any(own.values()) or bare_name(name) == "total":
            warn(f"The row {name!r} of {path} is no filter, and is left out.")
        else:
            filters[name] = own
    if len(filters) < 2:
        raise ValueError(f"{path} needs a row for each of at least two signals.")
    return filters


def _rule(args: argparse.Namespace, names: list[str]) -> Rule | None:
    options = ("above", "min_amplitude", "lead", "refractory", "when_band")
    given = {k: value for k in options if (value := getattr(args, k)) is not None}
    if not (args.when_pair or args.when_phase):
        flags = {f"--{k.replace('_', '-')}": True for k in given}
        flags["--rule-outlet"] = bool(args.rule_outlet)
        refuse_unused("it goes with --when-pair or --when-phase", **flags)
        return None
    if args.when_pair:
        given["pair"] = tuple(_found(args.when_pair, names))
    if args.when_phase:
        channel, degrees = args.when_phase
        given["channel"] = find_name("channel", channel, names)
        given["phase"] = float(np.radians(_number("--when-phase", degrees) % 360))
    if given.get("min_amplitude", "baseline") != "baseline":
        given["min_amplitude"] = _number("--min-amplitude", given["min_amplitude"])
    elif "min_amplitude" in given and args.calibrate is None:
        raise ValueError("--min-amplitude baseline needs --calibrate.")
    if band := band_argument(
        [given.pop("when_band")] if "when_band" in given else None
    ):
        refuse_unused("there is one band", **{"--when-band": len(args.band or ()) < 2})
        (given["band"],) = band
    return Rule(**given)


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{flag} needs a number, not {text!r}.") from None

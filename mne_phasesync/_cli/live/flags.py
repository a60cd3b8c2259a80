"""The flags of the live command."""

import argparse
from pathlib import Path

from ..._pipeline.settings import Preparation
from ..._planning.request import Request
from .. import arguments

_CHANNEL_FLAGS = [Request.declarations()[name] for name in ("picks", "pairs")]
_REFERENCE_FLAGS = [
    Preparation.declarations()[name] for name in ("reference", "montage")
]
MEND_FLAGS = [Request.declarations()[name] for name in ("notch", "proj", "delays")]
SMOOTHING = 1.0  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.set_defaults(usage_error=parser.error)
    _add_sources(parser)
    _add_measure(parser)
    arguments.add_flags(parser, MEND_FLAGS)
    _add_triggers(parser)
    _add_rule(parser)
    _add_run(parser)


def _add_sources(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("source").add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help="the name of an LSL stream; or several, as a=NAME b=NAME",
    )
    add(
        "--replay",
        type=Path,
        metavar="FILE",
        help="a recording or XDF file, played at its own pace",
    )
    add("--simulate", action="store_true", help="a pair that locks every 8 s")
    add("--type", help="chooses among streams of one name (default: EEG)")
    add(
        "--stream",
        nargs="+",
        metavar="NAME",
        help="of an XDF file (default: all of that type)",
    )


def _add_measure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("measure").add_argument
    add("--method", default="splv", help="splv (default), wpli, coh, ...")
    add(
        "--preset",
        choices=["eeg", "emg"],
        default="eeg",
        help="8-13 Hz (default), or 5-200 Hz with a notch",
    )
    add(
        "--band",
        nargs="+",
        action="extend",
        help="alpha, 8-13 or mu=8-13, in place of the preset's",
    )
    add("--rectify", nargs="*", metavar="CHANNEL", help="these, or all EMG channels")
    add(
        "--filter",
        choices=["iir", "fir", "predictive"],
        help="predictive has no delay (default: iir)",
    )
    add(
        "--fir",
        type=int,
        nargs="?",
        const=0,
        metavar="ORDER",
        help="use a linear-phase FIR",
    )
    add("--window", type=float, default=0.4, help="in seconds (default: 0.4)")
    add("--step", type=float, default=0.02, help="between updates (default: 0.02)")
    add(
        "--calibrate",
        metavar="SECONDS|FILE",
        help="a baseline that fixes the chance level: the run's first seconds, or a "
        "recording (default: the level follows the run's latest 30 s)",
    )
    (channels,) = arguments.add_flags(parser, _CHANNEL_FLAGS).values()
    channels.add_argument(
        "--bads",
        nargs="+",
        metavar="CHANNEL",
        help="leave these out, also of a reference",
    )
    (preparation,) = arguments.add_flags(parser, _REFERENCE_FLAGS).values()
    add = preparation.add_argument
    add(
        "--spatial-filters",
        type=Path,
        metavar="FILE",
        help="a TSV with a row for each signal: its name, and each channel's weight",
    )
    add(
        "--reject",
        nargs="+",
        action="extend",
        type=arguments.assignment,
        metavar="TYPE=LIMIT",
        help="flag artefacts above a peak-to-peak limit, as eeg=150e-6",
    )


def _add_triggers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("triggers").add_argument
    add("--markers", metavar="NAME", help="the name of a marker stream")
    add("--stim-channel", metavar="CHANNEL", help="a channel of trigger codes")
    add("--mask", type=bits, help="the bits of a code that count, as 255 or 0xff")
    add(
        "--labels",
        nargs="+",
        metavar="CODE[=NAME]",
        help="the markers that make trials",
    )
    add("--before", type=float, default=0.4, help="seconds before each (default: 0.4)")
    add("--after", type=float, default=0.4, help="seconds after each (default: 0.4)")


def _add_rule(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("closed loop").add_argument
    add(
        "--when-pair",
        nargs=2,
        metavar="CHANNEL",
        help="fire while this pair is above chance",
    )
    add("--above", type=float, metavar="SCORE", help="or above this score")
    add(
        "--when-phase",
        nargs=2,
        metavar=("CHANNEL", "DEGREES"),
        help="fire for this phase; 180 is the trough",
    )
    add("--min-amplitude", metavar="VOLTS|baseline", help="of that rhythm")
    add("--when-band", metavar="BAND", help="which of several bands is meant")
    add(
        "--lead",
        type=float,
        help="the least seconds from a firing to its phase (default: 0)",
    )
    add(
        "--refractory",
        type=float,
        help="the least seconds between firings (default: 1)",
    )
    add("--rule-outlet", metavar="NAME", help="publish firings as LSL markers")


def _add_run(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("window").add_argument
    add("--no-gui", action="store_true", help="print a line for each update instead")
    add(
        "--smoothing",
        type=float,
        metavar="SECONDS",
        help=f"a time constant (default: {SMOOTHING:g})",
    )
    add = (
        parser.add_argument_group("threshold")
        .add_mutually_exclusive_group()
        .add_argument
    )
    add("--threshold", type=float, metavar="SCORE", help="default: the chance level")
    add(
        "--percentile", type=float, help="of the last 30 s, for the threshold to follow"
    )
    add = parser.add_argument_group("run").add_argument
    add("--participant", action="store_true", help="also open the full-screen view")
    add("--duration", type=float, help="seconds after which to stop")
    add("--timeout", type=float, default=10.0, help="seconds to wait for a stream")
    add(
        "--max-jitter",
        type=float,
        default=0.05,
        help="seconds that timestamps may fall behind for good (default: 0.05)",
    )
    add("--outlet", metavar="NAME", help="publish the values as an LSL stream")
    add("--out", type=Path, metavar="FILE", help="log every update to this TSV")
    add("--overwrite", action="store_true", help="replace an earlier log")


def bits(text: str) -> int:
    """Read a decimal, hexadecimal or binary number."""
    return int(text, 0)

"""Show single-trial synchrony from an LSL stream, a replayed file or a simulation."""

import argparse
import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .. import simulation
from .._pipeline.channels import choose_channels
from .._pipeline.scope import Scope
from .._pipeline.spelling import band_argument, find_name
from .._planning.request import Request
from .._utils.extras import require
from .._utils.files import refuse_existing
from . import arguments

_CHANNEL_FLAGS = [Request.declarations()[name] for name in ("picks", "pairs")]
_SIMULATED_CYCLE = 8.0  # seconds, of which the pair is locked for half


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("name", nargs="?", metavar="NAME", help="the name of an LSL stream")
    add(
        "--replay",
        type=Path,
        metavar="FILE",
        help="a recording, played at its own pace",
    )
    add("--simulate", action="store_true", help="a pair that locks every 8 s")
    add = parser.add_argument_group("measure").add_argument
    add("--method", default="splv", help="splv (default), wpli, coh, ...")
    add(
        "--preset",
        choices=["eeg", "emg"],
        default="eeg",
        help="8-13 Hz (default), or 5-200 Hz with a notch",
    )
    add("--band", help="alpha or 8-13, in place of the preset's")
    add("--notch", type=float, metavar="HZ", help="the mains frequency to remove")
    add("--rectify", nargs="*", metavar="CHANNEL", help="these, or all EMG channels")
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
    arguments.add_flags(parser, _CHANNEL_FLAGS)
    add = parser.add_argument_group("triggers").add_argument
    add("--markers", metavar="NAME", help="the name of an LSL marker stream")
    add("--stim-channel", metavar="CHANNEL", help="a channel of trigger codes")
    add("--before", type=float, default=0.4, help="seconds before each (default: 0.4)")
    add("--after", type=float, default=0.4, help="seconds after each (default: 0.4)")
    add = parser.add_argument_group("run").add_argument
    add("--no-gui", action="store_true", help="print a line for each update")
    add("--duration", type=float, help="seconds after which to stop")
    add("--timeout", type=float, default=10.0, help="seconds to wait for a stream")
    add(
        "--max-jitter",
        type=float,
        default=0.05,
        help="seconds by which a timestamp may be late (default: 0.05)",
    )
    add("--outlet", metavar="NAME", help="publish the values as an LSL stream")
    add("--out", type=Path, metavar="FILE", help="log every update to this TSV")
    add("--overwrite", action="store_true", help="replace an earlier log")


def run(args: argparse.Namespace) -> None:
    """Connect, and show updates until the run ends."""
    from ..realtime import SyncClient
    from ..realtime._feeds import open_feed
    from ..realtime._log import sidecar

    if args.out and not args.overwrite:
        refuse_existing([args.out, sidecar(args.out)])
    show = _print_lines if args.no_gui else _load_window()
    settings: dict[str, Any] = {"preset": args.preset, "notch": args.notch}
    if bands := band_argument(args.band and [args.band]):
        ((settings["fmin"], settings["fmax"]),) = bands.values()
    if args.fir is not None:
        settings |= {"filter": "fir", "fir_order": args.fir or None}
    with ExitStack() as stack:
        if (
            args.simulate and "LSLAPICFG" not in os.environ
        ):  # a demo stays on this machine
            loopback = stack.enter_context(as_file(files(__package__) / "loopback.cfg"))
            os.environ["LSLAPICFG"] = str(loopback)
        feed = open_feed(_source(args), args.timeout)
        stack.callback(feed.close)
        client = SyncClient(
            feed,
            args.method,
            markers=args.markers,
            outlet=args.outlet,
            log=args.out,
            overwrite=args.overwrite,
            duration=args.duration,
            timeout=args.timeout,
            window=args.window,
            step=args.step,
            before=args.before,
            after=args.after,
            max_jitter=args.max_jitter,
            **settings,
            **_channels(args, feed.info),
        )
        show(client)


def _load_window() -> Callable[[Any], None]:
    require("PySide6.QtWidgets", "live")  # pyqtgraph takes the Qt that is loaded
    require("pyqtgraph", "live")
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise OSError("There is no display for the window. Pass --no-gui.")
    from ..realtime._window import show

    return show


def _source(args: argparse.Namespace) -> Any:
    from .._pipeline.reading import read_file

    if args.simulate:
        return _simulated()
    if args.replay is None:
        return args.name
    raw = read_file(args.replay)
    if not isinstance(raw, mne.io.BaseRaw):
        raise ValueError(f"{args.replay} holds epochs. --replay needs a raw recording.")
    return raw


def _simulated() -> Any:
    """Return ten minutes in which C4 follows C3 for 4 s after each cue."""
    cycle, half = _SIMULATED_CYCLE, _SIMULATED_CYCLE / 2
    epochs = simulation.locked_pairs(
        [np.pi / 4],
        snr=0.3,
        interval=(0, half),
        tmin=-half / 2,
        duration=cycle,
        sfreq=500.0,
        n_epochs=75,
        rng=0,
    )
    info = mne.create_info(["C3", "C4"], 500.0, "eeg")
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), info)
    return raw.set_annotations(
        mne.Annotations(np.arange(75) * cycle + half / 2, 0, "lock")
    )


def _channels(args: argparse.Namespace, info: mne.Info) -> dict[str, Any]:
    def find(name: str) -> str:
        return find_name("channel", name, info["ch_names"])

    if not args.pairs and not args.picks and len(info["ch_names"]) > 2:
        raise ValueError(
            f"Choose what to show, as in --pair {' '.join(info['ch_names'][:2])}, or "
            "with --picks for all pairs of some channels."
        )
    if not args.pairs and not args.picks:
        args.picks = info["ch_names"]
    picks, pairs = choose_channels(
        info, info["bads"], args.picks, args.pairs, Scope.FILE
    )
    return {
        "picks": picks,
        "pairs": pairs,
        "stim_channel": args.stim_channel and find(args.stim_channel),
        "rectify": args.rectify is not None and ([*map(find, args.rectify)] or True),
    }


def _print_lines(client: Any) -> None:
    from ..realtime._log import PairList, one_line

    def numbers(update: Any) -> str:
        values = pairs.values(update).ravel()
        return "\t".join(
            [*(f"{value:.3f}" for value in values), ",".join(update.flags)]
        )

    def show_trial(trial: Any) -> None:
        for side in ("before", "after"):
            kind = f"{side} {one_line(trial.label)}"
            print(
                f"{trial.time:.3f}\t{numbers(getattr(trial, side))}\t{kind}", flush=True
            )

    def show_status(status: str) -> None:
        if status != "ended":
            text = "has stopped; waiting for it" if status == "lost" else "is back"
            print(f"mne-phasesync: the sender {text}", file=sys.stderr)

    # One thread prints everything, in order, once the header is out.
    header = threading.Event()
    client.add_callback(lambda _: header.wait(), "trial")
    client.add_callback(lambda _: header.wait())
    client.add_callback(show_trial, "trial").add_callback(show_status, "status")
    client.add_callback(lambda u: print(f"{u.time:.3f}\t{numbers(u)}\t", flush=True))
    with client:
        try:
            engine = client.engine
            pairs = PairList(engine._setup)
            print(
                f"Chance level (95%): {engine.chance_level():.2f}. Filter delay: "
                f"{1e3 * engine.delay:.0f} ms.",
                file=sys.stderr,
            )
            print(
                "time",
                *map(one_line, pairs.columns),
                "flags",
                "trial",
                sep="\t",
                flush=True,
            )
        finally:
            header.set()
        client.wait()

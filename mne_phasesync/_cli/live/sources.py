"""The live command's source, and its baseline."""

import argparse
from pathlib import Path

import mne
import numpy as np

from ... import simulation
from ..._inputs.streams import is_xdf
from ..._pipeline.reading import read_file
from ..._utils.checks import refuse_unused
from ...realtime._feeds import Feed, FeedOptions, open_feed
from ...realtime._feeds.replay import recorded_raw
from ...realtime._feeds.xdf import open_xdf
from ..arguments import labelled_streams

_SIMULATED_CYCLE = 8.0  # seconds, of which the pair is locked for half


def check_one_source(args: argparse.Namespace) -> None:
    """Exit unless exactly one kind of source is given."""
    n_given = bool(args.names) + bool(args.replay) + args.simulate
    if not n_given and len(args.band or ()) > 1:  # as in --band alpha MyAmplifier
        args.names, n_given = [args.band.pop()], 1
    if n_given != 1:
        args.usage_error("give one source: a stream's NAME, --replay or --simulate")


def open_source(args: argparse.Namespace) -> Feed:
    """Connect to the streams, or open the file or the simulation."""
    options = _options(args, args.markers)
    if args.replay and is_xdf(args.replay):
        return open_xdf(args.replay, options, labelled_streams(args.stream or ()))
    refuse_unused(
        "it chooses among the streams of an XDF file", stream=bool(args.stream)
    )
    if args.simulate or args.replay:
        return open_feed(
            _simulated() if args.simulate else _read_raw(args.replay), options
        )
    return open_feed(
        labelled_streams(args.names) if args.names[1:] else args.names[0], options
    )


def read_baseline(args: argparse.Namespace) -> float | mne.io.BaseRaw | None:
    """Return the seconds or the recording that --calibrate gives."""
    if args.calibrate is None:
        return None
    try:
        return float(args.calibrate)
    except ValueError:
        path = Path(args.calibrate)
    if not is_xdf(path):
        return _read_raw(path)
    names = labelled_streams(args.stream or (args.names if args.names[1:] else ()))
    feed = open_xdf(path, _options(args, None), names, paced=False)
    return recorded_raw(feed, args.max_jitter)


def _options(args: argparse.Namespace, markers: str | None) -> FeedOptions:
    return FeedOptions(args.timeout, args.max_jitter, args.type, markers)


def _read_raw(path: Path) -> mne.io.BaseRaw:
    raw = read_file(path)
    if not isinstance(raw, mne.io.BaseRaw):
        raise ValueError(f"{path} holds epochs, and a raw recording is needed.")
    return raw


def _simulated() -> mne.io.BaseRaw:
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

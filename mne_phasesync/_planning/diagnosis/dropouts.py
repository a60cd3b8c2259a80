"""Stretches that a device or a program has filled, with zeros or with a held value."""

import math
from dataclasses import replace

import numpy as np
from mne import Info

from ..._compute.engine import budget
from ..._compute.engine.signals import Signals, Span, split
from ..._inputs import Recording
from ..._inputs.channels import person_of
from ..._utils.artefacts import (
    FLAT_SECONDS,
    bridge,
    is_flat,
    live_runs,
    long_runs,
    shortest_fill,
    shortest_run,
)
from ..request import Request
from .survey import look_at

_AT_REST = 0.4  # a spike train keeps its value for at least this share of the samples
_FEWEST_BURSTS = 5  # a dead channel can have a glitch or two
_FEWEST_OF_A_TYPE = 4  # fewer are flat channels, which concern only their own pairs
_N_SAMPLES = 2**20  # of one channel, from which a spike train is told
_MARGIN = 30.0  # seconds around the time range, which is beyond any usual filter


def find_spike_trains(signals: Signals) -> frozenset[str]:
    """Return the channels that rest at one value between brief events."""
    length = math.ceil(shortest_run(FLAT_SECONDS, signals.sfreq))
    glance = look_at(signals, np.arange(len(signals.names)), length, 2)
    repeats = (glance[..., 1:] == glance[..., :-1]).sum(axis=-1).max(axis=0)
    start, stop = max(signals.spans, key=lambda span: span.stop - span.start)
    n_times = min(stop - start, _N_SAMPLES) // length * length
    trials = slice(0, min(signals.n_trials, _N_SAMPLES // max(n_times, 1)))

    def is_spike_train(channel: int) -> bool:
        data = signals.read(trials, np.array([channel]), slice(start, start + n_times))
        blocks = data.real.reshape(-1, length)
        blocks = blocks[~is_flat(blocks)]
        at_rest = (blocks == np.median(blocks, axis=1, keepdims=True)).mean(axis=1)
        return len(blocks) >= _FEWEST_BURSTS and bool(np.median(at_rest) > _AT_REST)

    suspects = np.flatnonzero((repeats > _AT_REST * length) & (n_times > 0)).tolist()
    return frozenset(signals.names[k] for k in suspects if is_spike_train(k))


def without_dropouts(recording: Recording, request: Request) -> Recording:
    """Let what is filled in all of a person's picked channels count as BAD."""
    assert recording.unpicked is not None
    every, signals = recording.unpicked.signals, recording.signals.sensors()
    channels = np.flatnonzero(~signals.is_spike_train(np.arange(len(signals.names))))
    people = np.array([person_of(signals.names[k]) for k in channels], str)
    if len(set(people)) == len(people):  # names such as 1:C3 and 2:C4 are no people
        people[:] = ""
    spans = _near_the_range(signals, request)
    filled = np.zeros((signals.n_trials, signals.n_times), bool)
    for person in set(people):
        own = channels[people == person]
        for group in _amplifiers(signals, own, recording.unpicked.info):
            filled |= _filled(signals, group, spans)
    if not filled.any():
        return recording
    seconds = float(filled.sum() / signals.sfreq)
    recording.warning_log.mended(
        "dropouts",
        seconds,
        f"{seconds:.3g} s hold one value in all channels, and count as BAD.",
    )
    if not signals.continuous:
        return recording.with_channels(_bridged(every, filled))
    clean = [
        Span(*run)
        for start, stop in signals.spans
        for run in (start + live_runs(filled[0, start:stop])).tolist()
    ]
    return recording.with_channels(replace(every, spans=clean))


def _amplifiers(
    signals: Signals, channels: np.ndarray, info: Info | None
) -> list[np.ndarray]:
    """Return all channels, and each type that may have an amplifier of its own."""
    if info is None:
        return [channels]
    known = {each["ch_name"]: each["kind"] for each in info["chs"]}
    kinds = np.array([known[signals.names[k]] for k in channels])
    groups = [channels[kinds == kind] for kind in np.unique(kinds)]
    return [
        channels,
        *(g for g in groups if _FEWEST_OF_A_TYPE <= len(g) < len(channels)),
    ]


def _near_the_range(signals: Signals, request: Request) -> list[Span]:
    """Spare the reading of a long recording of which little is analysed."""
    if not signals.continuous:
        return signals.spans
    tmin = -np.inf if request.tmin is None else request.tmin - _MARGIN
    tmax = np.inf if request.tmax is None else request.tmax + _MARGIN
    limits = (np.array([tmin, tmax]) - signals.first_time) * signals.sfreq
    spans = np.clip(signals.spans, *limits.clip(0, signals.n_times)).astype(int)
    return [Span(start, stop) for start, stop in spans.tolist() if stop > start]


def _filled(signals: Signals, channels: np.ndarray, spans: list[Span]) -> np.ndarray:
    """Return (trial, sample). The more channels agree, the shorter a run can be."""
    n_held = shortest_run(FLAT_SECONDS / len(channels), signals.sfreq)
    n_zeros = shortest_fill(len(channels))
    # Whether each sample has the value of the one before, and whether it is zero.
    repeats, zeros = np.zeros((2, signals.n_trials, signals.n_times), bool)
    for start, stop in spans:
        repeats[:, start + 1 : stop] = zeros[:, start:stop] = True
    # One channel rules out nearly all of the data, and only the rest is read whole.
    for some in (channels[:1], channels):
        n_samples = max(budget.SCAN // (8 * len(some)), 2)
        for trials in split(0, signals.n_trials, n_samples // signals.n_times):
            for span in spans:
                for start, stop in split(*span, n_samples):
                    first, rows = max(start - 1, span.start), slice(*trials)
                    same = repeats[rows, first + 1 : stop]
                    zero = zeros[rows, first:stop]
                    if same.any() or zero.any():
                        data = signals.read(rows, some, slice(first, stop))
                        same &= (data[..., 1:] == data[..., :-1]).all(axis=1)
                        zero &= ~data.any(axis=1)
        repeats, zeros = long_runs(repeats, n_held - 1), long_runs(zeros, n_zeros)
    filled = repeats | np.roll(repeats, -1, axis=1) | zeros
    # Channels that are flat throughout are dead, and are NaN for that reason.
    is_dead = filled.sum() == signals.n_trials * np.diff(spans).sum()
    return filled & (not is_dead)


def _bridged(signals: Signals, dropouts: np.ndarray) -> Signals:
    """Draw a line across each epoch's dropouts, so that no filter meets a step."""
    is_partial = np.ptp(dropouts.view(np.uint8), axis=1) > 0

    def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
        if not is_partial[trials].any():
            return signals.read(trials, channels, samples)
        data = signals.read(trials, channels, slice(0, signals.n_times))
        for k in np.flatnonzero(is_partial[trials]):
            bridge(data[k], dropouts[trials][k])
        return np.ascontiguousarray(data[..., samples])

    return replace(signals, read=read, dropouts=dropouts)

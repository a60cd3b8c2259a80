"""One look at every sample before the work: bad values, flat channels and scale."""

import numpy as np

from ..._utils.artefacts import is_flat
from ..._utils.messages import listing, warn
from . import budget
from .signals import Signals, Span, split
from .workers import Workers


def screen(
    signals: Signals,
    channels: np.ndarray,
    spans: list[Span],
    workers: Workers,
    warns: bool = True,
    keeps_flat: bool = False,
) -> np.ndarray:
    """Refuse NaN and warn of flat channels.

    Returns a gain for each trial and channel: the power of two that brings the
    channel's range near 1. That changes no digit of any result, and keeps tesla within
    reach of float32. It is 0 for a flat signal, unless that is a quiet trial of a spike
    train or the caller ``keeps_flat`` ones.
    """
    read = signals.unfiltered().read

    def extremes(task: tuple[Span, Span]) -> tuple[np.ndarray, np.ndarray]:
        trials, samples = task
        data = read(slice(*trials), channels, slice(*samples))
        # Real and imaginary parts count as two signals.
        parts = (data.real, data.imag) if signals.is_complex else (data,)
        axes = tuple(range(2, data.ndim))
        low = np.array([part.min(axis=axes) for part in parts])
        high = np.array([part.max(axis=axes) for part in parts])
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            trial, channel, *_, sample = np.argwhere(~np.isfinite(data))[0]
            where = trials.start + trial, channels[channel], samples.start + sample
            raise ValueError(not_finite(signals, *where))
        return low, high

    per_task = max(budget.SCAN // (8 * len(channels) * signals.n_layers), 1)
    longest = max(stop - start for start, stop in spans)
    tasks = [
        (trials, samples)
        for trials in split(0, signals.n_trials, per_task // longest)
        for span in spans
        for samples in split(*span, per_task)
    ]
    low = np.full((1 + signals.is_complex, signals.n_trials, len(channels)), np.inf)
    high = -low
    for (trials, _), (lows, highs) in zip(
        tasks, workers.map(extremes, tasks), strict=True
    ):
        rows = np.s_[:, trials.start : trials.stop]
        np.minimum(low[rows], lows, out=low[rows])
        np.maximum(high[rows], highs, out=high[rows])
    ranges = (high - low).max(axis=0)
    is_live = (ranges > 0) | keeps_flat
    is_live |= is_live.any(axis=0) & signals.is_spike_train(channels)
    _, exponents = np.frexp(ranges.max(axis=0))
    gains = np.ldexp(1.0, -exponents.clip(-1000, 1000)) * is_live
    if warns:
        distinct, columns = np.unique(channels, return_index=True)
        names = [signals.names[each] for each in distinct]
        _warn_of_flat(flat_trials(signals, gains[:, columns]), names)
    return gains


def flat_trials(signals: Signals, gains: np.ndarray) -> np.ndarray:
    """Say which trials of each channel are flat, other than in a known dropout."""
    flat = gains == 0
    if signals.dropouts is not None:
        flat &= ~np.c_[signals.dropouts.any(axis=1)] | flat.all(axis=0)
    return flat


def dead_channels(signals: Signals, channels: np.ndarray) -> np.ndarray:
    """Return those that are flat throughout. Reading ends once all have varied."""
    for trial in range(signals.n_trials):
        for span in signals.spans:
            for start, stop in split(*span, budget.SCAN // (8 * len(channels) + 8)):
                if not channels.size:
                    return channels
                samples = slice(max(start - 1, span.start), stop)
                data = signals.read(slice(trial, trial + 1), channels, samples).real
                channels = channels[is_flat(data.reshape(len(channels), -1))]
    return channels


def not_finite(
    signals: Signals,
    trial: int,
    channel: int,
    sample: int,
    otherwise: str = "leave the channel out with picks",
) -> str:
    """Return the message for a NaN."""
    place = f"at {signals.time(sample):g} s"
    fix = "Cover it with a BAD annotation"
    if not signals.continuous:
        place, fix = f"in epoch {trial}, {place}", "Drop that epoch"
    return (
        f"Channel {signals.names[channel]!r} has a NaN or infinite value {place}. "
        f"{fix}, or {otherwise}."
    )


def _warn_of_flat(flat: np.ndarray, names: list[str]) -> None:
    always = flat.all(axis=0)
    if always.any():
        warn(
            f"Flat channels have no phase, so their pairs are NaN: "
            f"{listing([names[each] for each in np.flatnonzero(always)], 32)}. Mark "
            "them as bad to leave them out."
        )
    cases = [
        f"{names[each]} (epoch {listing(np.flatnonzero(flat[:, each]).tolist(), 4)})"
        for each in np.flatnonzero(flat.any(axis=0) & ~always)
    ]
    if cases:
        warn(
            f"Channels are flat in some epochs: {listing(cases)}. For their pairs "
            "those epochs count in no average, and their single-trial scores are NaN."
        )

"""Where epochs lie in their recording, so that a test can allow for their overlap."""

import numpy as np

from .._compute.engine.signals import Signals, Span
from .recording import Recording

_LARGEST_DECIM = 50  # that is tried for a time-frequency array
_N_PAIRS, _N_CHANNELS = 8, 4  # whose shared samples are compared
_FEWEST_SHARED = 8
# The correlation of shared samples. Resampling puts them up to half a sample apart.
_AGREEMENT, _AGREEMENT_OF_A_GUESS = 0.3, 0.5


def epoch_starts(recording: Recording) -> np.ndarray | None:
    """Return each epoch's first sample, on a common clock; None if none overlap.

    Events can be made up, or come from different recordings, so an overlap counts
    only if the samples that two epochs would share do agree.
    """
    signals = recording.signals
    if recording.onsets is None:
        return None
    if not (signals.conditions and recording.is_spectrum):
        starts = _starts(recording, Span(0, signals.n_trials))
        if starts is not None or not signals.conditions:
            return starts
    each = [_starts(recording, trials) for trials in signals.conditions]
    if all(starts is None for starts in each):
        return None
    far = 2**40  # apart, so that no epochs overlap
    starts = far * np.arange(signals.n_trials, dtype=float)
    for (first, stop), own in zip(signals.conditions, each, strict=True):
        if own is not None:
            starts[first:stop] = starts[first] + own
    return starts


def _starts(recording: Recording, trials: Span) -> np.ndarray | None:
    onsets, sfreq = recording.onsets, recording.signals.sfreq
    assert onsets is not None
    samples = onsets.samples[slice(*trials)].astype(float)
    if len(samples) < 2 or np.median(np.diff(np.sort(samples))) <= 1:
        return None  # EpochsArray numbers its epochs
    if recording.is_spectrum:  # it has no samples to compare
        return samples
    if onsets.rate is not None:
        candidates, needed = [samples * sfreq / onsets.rate], _AGREEMENT
    else:
        candidates = [samples / decim for decim in range(1, _LARGEST_DECIM + 1)]
        needed = _AGREEMENT_OF_A_GUESS
    agreements = [_agreement(recording, trials, starts) for starts in candidates]
    return candidates[np.argmax(agreements)] if max(agreements) > needed else None


def _agreement(recording: Recording, trials: Span, starts: np.ndarray) -> float:
    """Return the typical correlation of what neighbours would share, or 0."""
    signals, order = recording.signals, starts.argsort(kind="stable")
    gaps = np.rint(np.diff(starts[order])).astype(int)
    close = np.flatnonzero(gaps <= signals.n_times - _FEWEST_SHARED)
    if not close.size:
        return 0.0
    close = close[:: -(-len(close) // _N_PAIRS)]
    needed, places = np.unique(order[[close, close + 1]], return_inverse=True)
    steps = np.diff(_waves(signals.of_trials(trials.start + needed), recording))
    if len(steps) > 3:  # what all epochs have in common is no sign of overlap
        steps -= steps.mean(axis=0)
    correlations = []
    for gap, (earlier, later) in zip(gaps[close], places.reshape(2, -1).T, strict=True):
        x, y = steps[earlier, :, gap:], steps[later, :, : steps.shape[-1] - gap]
        sizes = np.linalg.norm(x, axis=1) * np.linalg.norm(y, axis=1)
        correlations += (np.vecdot(x, y)[sizes > 0] / sizes[sizes > 0]).tolist()
    return float(np.median(correlations)) if correlations else 0.0


def _waves(signals: Signals, recording: Recording) -> np.ndarray:
    """Return (trial, channel, sample) for a few channels; of coefficients, a size."""
    channels = np.arange(0, len(signals.names), -(-len(signals.names) // _N_CHANNELS))
    where = slice(0, signals.n_trials), channels, slice(0, signals.n_times)
    if recording.stored_freqs is None:
        waves = signals.read(*where).real
    else:
        waves = np.abs(signals.read(*where, recording.stored_freqs.argmax())[:, :, 0])
    return np.nan_to_num(waves, posinf=0, neginf=0)

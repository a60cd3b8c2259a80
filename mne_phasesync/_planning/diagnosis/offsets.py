"""Find electrode offsets, where they would reach a score."""

import numpy as np
from scipy.special import stdtrit

from ..._engine.signals import Signals
from ..._utils.messages import listing
from .survey import Survey, look_at
from .use import Use

# Sizes, in standard deviations of the signal.
_SLIGHT = 0.25  # an offset that is the same in every segment
_LARGE = 2.0  # one that drifts
_JUMP = 25.0  # one in a single epoch
_UNFILTERED = 0.3  # one in a signal that is taken as it is
_N_SUSPECTS, _N_SEGMENTS = 4, 48
_LEVEL = 1e-6  # the chance that a mean of zero passes for an offset


def would_step(use: Use, survey: Survey, are_mixed: bool) -> bool:
    """Say whether padding with zeros would put a step at the ends of the data."""
    signals, segments = use.signals, survey.segments
    sizes = segments.std(axis=-1).mean(axis=0)
    # A dead channel has no score of its own, but it does enter a mixture.
    counts = survey.spectrum.any(axis=1) | are_mixed
    if signals.n_trials > 1:
        firsts = signals.read(slice(0, signals.n_trials), use.channels, slice(0, 1))
        if (counts & (np.abs(firsts[..., 0]) > _JUMP * sizes)).any():
            return True
    levels = counts * np.abs(segments.mean(axis=-1)).mean(axis=0) / (sizes + 1e-100)
    suspects = levels.argsort()[-_N_SUSPECTS:]
    suspects = use.channels[suspects[levels[suspects] > _SLIGHT / 2]]
    return bool(suspects.size) and _has_offset(signals, suspects, segments.shape[-1])


def _has_offset(signals: Signals, channels: np.ndarray, length: int) -> bool:
    segments = look_at(signals, channels, length, _N_SEGMENTS)
    means, sizes = segments.mean(axis=-1), segments.std(axis=-1).mean(axis=0)
    is_clear = np.median(np.abs(means), axis=0) > _LARGE * sizes
    if (n := len(means)) > 1:
        error = means.std(axis=0, ddof=1) / np.sqrt(n) * stdtrit(n - 1, 1 - _LEVEL)
        is_clear |= np.abs(means.mean(axis=0)) > np.maximum(_SLIGHT * sizes, error)
    return bool(is_clear.any())


def would_lock(use: Use, survey: Survey) -> bool:
    """Say whether offsets would make signals that are taken as they are look locked."""
    segments = survey.segments
    has_offset = np.abs(segments.mean(axis=-1)) > _UNFILTERED * segments.std(axis=-1)
    has_offset = survey.spectrum.any(axis=1) & (has_offset.mean(axis=0) > 0.5)
    if has_offset.any() and use.signals.is_complex:
        raise ValueError(
            f"{listing(use.names_where(has_offset))} have an offset, which alone makes "
            "any two channels look locked. Band-pass the data before their Hilbert "
            "transform, or pass the real signals and a band."
        )
    return bool(has_offset.any())

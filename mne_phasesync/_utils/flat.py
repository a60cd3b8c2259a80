"""Stretches in which an amplifier gave one value."""

import numpy as np

_FLAT_SECONDS = 0.25


def in_flat_run(samples: np.ndarray, sfreq: float) -> np.ndarray:
    """Say which of one signal's samples lie in a long run of one value."""
    starts = np.flatnonzero(np.diff(samples, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(samples))
    return np.repeat(lengths >= max(_FLAT_SECONDS * sfreq, 10), lengths)


def live_runs(flat: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of samples that are not flat."""
    return np.flatnonzero(np.diff(flat, prepend=True, append=True)).reshape(-1, 2)

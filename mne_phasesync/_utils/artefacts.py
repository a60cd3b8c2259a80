"""Flat stretches, and the frequencies of mains.

Everything here works along the last axis. How long a stretch must be to count is the
caller's choice: a filter's length, a segment, or `in_flat_run`'s quarter second.
"""

import numpy as np

from .checks import numbers
from .messages import setting
from .types import Notch, Numbers

FLAT_SECONDS = 0.25
_FEWEST_SAMPLES = 10
_FEWEST_ZEROS = 16  # counted over all channels

USUAL_MAINS = (50.0, 60.0)


def count_repeats(data: np.ndarray) -> np.ndarray:
    """Return how many samples in a row, just before each, have the same value."""
    repeats = np.zeros(data.shape, np.int32)
    same = data[..., 1:] == data[..., :-1]
    if same.any():
        positions = np.arange(1, data.shape[-1], dtype=np.int32)
        run_starts = np.maximum.accumulate(positions * ~same, axis=-1)
        np.subtract(positions, run_starts, out=repeats[..., 1:])
    return repeats


def _run_lengths(data: np.ndarray) -> np.ndarray:
    """Return the length of the run of one value in which each sample lies."""
    return count_repeats(data) + count_repeats(data[..., ::-1])[..., ::-1] + 1


def is_flat(data: np.ndarray) -> np.ndarray:
    """Say which signals have one value throughout, apart from NaN."""
    return ~(np.fmax.reduce(data, axis=-1) > np.fmin.reduce(data, axis=-1))


def may_have_run(data: np.ndarray, length: int) -> np.ndarray:
    """Rule out, from a few probes, most signals that have no run of this length."""
    stride = min(length, data.shape[-1] - 1) // 3
    if not stride:
        return np.ones(data.shape[:-1], bool)
    probes = data[..., ::stride]  # such a run holds three of them in a row
    same = probes[..., 1:] == probes[..., :-1]
    return (same[..., 1:] & same[..., :-1]).any(axis=-1)


def shortest_run(seconds: float, sfreq: float) -> float:
    """Return the samples in a run of that duration, but too many to be chance."""
    return max(seconds * sfreq, _FEWEST_SAMPLES)


def shortest_fill(n_channels: int) -> int:
    """Return how many samples of zeros, in all channels, are too many to be chance."""
    return 1 + -(-_FEWEST_ZEROS // n_channels)


def in_flat_run(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Say which samples lie in a long run of one value."""
    return _run_lengths(data) >= shortest_run(FLAT_SECONDS, sfreq)


def live_runs(flat: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of one signal's samples that vary."""
    return np.flatnonzero(np.diff(flat, prepend=True, append=True)).reshape(-1, 2)


def long_runs(mask: np.ndarray, length: float) -> np.ndarray:
    """Keep only the runs of True that have at least this length."""
    if not mask.any():
        return mask
    return mask & (_run_lengths(mask) >= length)


def bridge(rows: np.ndarray, is_bad: np.ndarray) -> None:
    """Draw a line across the bad samples of each row, in place."""
    bad, good = np.flatnonzero(is_bad), np.flatnonzero(~is_bad)
    for row in rows if good.size else ():
        row[bad] = np.interp(bad, good, row[good])


def harmonics(mains: Numbers, limit: float) -> list[float]:
    """Return the mains frequencies, and their multiples below a limit."""
    series = [np.arange(f, max(limit, 1.5 * f), f) for f in numbers("notch", mains)]
    return np.unique(np.concatenate(series)).tolist()


def notch_frequencies(
    notch: Notch, line_freq: float | None, sfreq: float
) -> list[float]:
    """Return the mains frequencies that ``notch`` names, which "auto" does not."""
    if notch is False or isinstance(notch, str):
        return []
    if notch is True:
        if not line_freq:
            raise ValueError(
                f'{setting("notch", True)} takes info["line_freq"], which these data '
                "do not have. Give the mains frequency, such as "
                f"{setting('notch', 50)}."
            )
        notch = line_freq
    mains = numbers("notch", notch)
    if not ((mains > 10) & (mains < sfreq / 2)).all():
        raise ValueError(
            "notch must be the mains frequency, such as 50 or 60, and below the "
            f"Nyquist frequency, {sfreq / 2:g} Hz; got {notch!r}."
        )
    return mains.tolist()

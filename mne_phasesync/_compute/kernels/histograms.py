"""Entropies of binned phases."""

import math

import numpy as np

from .compile import inlined, kernel

_SIGNATURE = "void({T}[:, :, ::1], intp[:, ::1], intp[:, ::1], intp, {T}[:, :, :, ::1])"


@inlined
def _weights(windows: np.ndarray) -> np.ndarray:
    """Return ``k ln k`` for every count that can occur."""
    longest = 0
    for window in range(len(windows)):
        longest = max(longest, windows[window, 1] - windows[window, 0])
    table = np.zeros(longest + 1)
    for k in range(2, longest + 1):
        table[k] = k * math.log(k)
    return table


@inlined
def _drain(counts: np.ndarray, table: np.ndarray) -> float:
    """Return the sum of ``k ln k``, and empty the bins."""
    total = 0.0
    for k in range(len(counts)):
        total += table[counts[k]]
        counts[k] = 0
    return total


@kernel(_SIGNATURE)
def difference_entropy(
    cycles: np.ndarray,
    windows: np.ndarray,
    ends: np.ndarray,
    n_bins: int,
    out: np.ndarray,
) -> None:
    """Fill ``out[2, group, window, pair]`` with the entropy, in nats, and the count.

    ``cycles[group, channel, term]`` are from 0 to 1, or NaN. The differences fall in
    bins of which one is centred on zero.
    """
    table, counts = _weights(windows), np.zeros(n_bins + 1, np.uintp)
    bins = np.empty(len(table), np.uint32)
    for group in range(len(cycles)):
        for window in range(len(windows)):
            start, stop = windows[window, 0], windows[window, 1]
            for pair in range(ends.shape[1]):
                seed = cycles[group, ends[0, pair], start:stop]
                target = cycles[group, ends[1, pair], start:stop]
                for k in range(len(seed)):
                    place = (seed[k] - target[k]) * n_bins + 0.5
                    place += n_bins if place < 0 else 0
                    place -= n_bins if place >= n_bins else 0
                    bins[k] = np.int32(place if place == place else n_bins)
                for k in range(len(seed)):
                    counts[bins[k]] += np.uintp(1)
                n = len(seed) - np.intp(counts[n_bins])
                counts[n_bins] = 0
                out[0, group, window, pair] = (table[n] - _drain(counts, table)) / n
                out[1, group, window, pair] = n


@kernel(_SIGNATURE)
def mutual_information(
    cycles: np.ndarray,
    windows: np.ndarray,
    ends: np.ndarray,
    n_bins: int,
    out: np.ndarray,
) -> None:
    """Do the same for the mutual information of two channels' own bins."""
    table, joint = _weights(windows), np.zeros(n_bins * n_bins, np.uintp)
    rows, columns = np.zeros(n_bins, np.uintp), np.zeros(n_bins, np.uintp)
    one, top = np.uintp(1), n_bins - 1
    for group in range(len(cycles)):
        for window in range(len(windows)):
            start, stop = windows[window, 0], windows[window, 1]
            for pair in range(ends.shape[1]):
                seed = cycles[group, ends[0, pair], start:stop]
                target = cycles[group, ends[1, pair], start:stop]
                n = 0
                for k in range(len(seed)):
                    if seed[k] + target[k] >= 0:
                        row = min(int(seed[k] * n_bins), top)
                        column = min(int(target[k] * n_bins), top)
                        joint[np.uintp(row * n_bins + column)] += one
                        rows[np.uintp(row)] += one
                        columns[np.uintp(column)] += one
                        n += 1
                apart = _drain(rows, table) + _drain(columns, table)
                out[0, group, window, pair] = (
                    table[n] + _drain(joint, table) - apart
                ) / n
                out[1, group, window, pair] = n

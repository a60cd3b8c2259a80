"""Empirical mode decomposition, of one signal or of two together."""

import numpy as np

from .compile import inlined, kernel


@inlined
def _maxima(values: np.ndarray, places: np.ndarray) -> int:
    """Store the maxima from ``places[2]`` on; a plateau counts by its middle."""
    count, rise = 0, -1
    for k in range(1, len(values)):
        if values[k] > values[k - 1]:
            rise = k
        elif values[k] < values[k - 1] and rise >= 0:
            places[2 + count] = (rise + k - 1) // 2
            count, rise = count + 1, -1
    return count


@inlined
def _add_spline(
    places: np.ndarray, signal: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """Add the natural cubic spline through ``signal``, mirrored at its ends."""
    heights, curves, ratios = work[0], work[1], work[2]
    n, last = len(places), len(signal) - 1
    for k in range(n):
        heights[k] = signal[last - abs(last - abs(places[k]))]
    curves[0] = ratios[0] = curves[n - 1] = 0.0
    for k in range(1, n - 1):
        left, right = places[k] - places[k - 1], places[k + 1] - places[k]
        bend = (heights[k + 1] - heights[k]) / right - (
            heights[k] - heights[k - 1]
        ) / left
        pivot = 1 / (2 * (left + right) - left * ratios[k - 1])
        ratios[k], curves[k] = right * pivot, (3 * bend - left * curves[k - 1]) * pivot
    for k in range(n - 2, 0, -1):
        curves[k] -= ratios[k] * curves[k + 1]
    for k in range(n - 1):
        width = places[k + 1] - places[k]
        slope = (heights[k + 1] - heights[k]) / width
        slope -= width * (2 * curves[k] + curves[k + 1]) / 3
        cubic = (curves[k + 1] - curves[k]) / (3 * width)
        for sample in range(max(places[k], 0), min(places[k + 1], last + 1)):
            x = sample - places[k]
            out[np.uintp(sample)] += heights[k] + x * (
                slope + x * (curves[k] + x * cubic)
            )


@kernel("void({T}[:, :, ::1], {T}[:, ::1], intp, {T}[:, :, ::1])")
def next_mode(
    rests: np.ndarray, directions: np.ndarray, n_sifts: int, modes: np.ndarray
) -> None:
    """Move the fastest mode of each group (group, signal, sample) out of ``rests``.

    An envelope runs through the maxima of the group's projection on each direction.
    For one signal the directions are 1 and -1. With too few maxima the mode is zero.
    """
    n_signals, n_times = rests.shape[1:]
    places, work = np.empty(n_times + 4, np.intp), np.empty((3, n_times + 4))
    projection, mean = np.empty(n_times), np.empty((n_signals, n_times))
    for group in range(len(rests)):
        rest, mode = rests[group], modes[group]
        oscillates = True
        for signal in range(n_signals):
            for k in range(n_times):
                mode[signal, k], mean[signal, k] = rest[signal, k], 0.0
        for _ in range(n_sifts):
            for direction in directions:
                for k in range(n_times):
                    projection[k] = direction[0] * mode[0, k]
                if n_signals == 2:
                    for k in range(n_times):
                        projection[k] += direction[1] * mode[1, k]
                count = _maxima(projection, places)
                oscillates = oscillates and count >= 2
                if oscillates:
                    places[0], places[1] = -places[3], -places[2]
                    places[count + 2] = 2 * (n_times - 1) - places[count + 1]
                    places[count + 3] = 2 * (n_times - 1) - places[count]
                    for signal in range(n_signals):
                        _add_spline(
                            places[: count + 4], mode[signal], work, mean[signal]
                        )
            for signal in range(n_signals):
                for k in range(n_times):
                    mode[signal, k] -= mean[signal, k] / len(directions)
                    mean[signal, k] = 0.0
        for signal in range(n_signals):
            for k in range(n_times):
                mode[signal, k] = mode[signal, k] if oscillates else 0.0
                rest[signal, k] -= mode[signal, k]

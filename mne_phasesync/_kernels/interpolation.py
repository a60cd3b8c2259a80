"""Shift signals by a fraction of a sample."""

import numpy as np

from .compile import kernel


@kernel("void({T}[:, ::1], intp[::1], {T}[:, ::1], {T}[:, ::1])")
def interpolate(
    rows: np.ndarray, centres: np.ndarray, taps: np.ndarray, out: np.ndarray
) -> None:
    """Filter the rows with the channels' taps, which sum to 1, in turn.

    ``centres`` has each channel's sample that is nearest to the first output. The taps
    weigh differences from that one, so a flat stretch stays exactly flat. Beside a NaN
    the nearest sample is kept, so that the NaN is later reported in its own place.
    """
    n_out, reach = out.shape[1], taps.shape[1] // 2
    for row in range(len(rows)):
        channel, result = row % len(taps), out[row]
        nearest = rows[row, centres[channel] : centres[channel] + n_out]
        result[:] = 0
        for tap in range(taps.shape[1]):
            weight, first = taps[channel, tap], centres[channel] + tap - reach
            others = rows[row, first : first + n_out]
            for k in range(n_out):
                result[k] += weight * (others[k] - nearest[k])
        for k in range(n_out):
            result[k] = nearest[k] + (result[k] if np.isfinite(result[k]) else 0)

"""Causal filters, fractional delays, and adaptive weights of tapers."""

import numpy as np

from .compile import inlined, kernel
from .simd import lanes_of, load, spread, store

# As in MNE, so that both stop at the same step.
_MOST_STEPS, _CONVERGED = 250, 1e-10


@inlined
def _times(value: tuple, sections: np.ndarray, section: int, first: int) -> tuple:
    a, b = value
    c = spread(sections, (section, first))
    d = spread(sections, (section, first + 1))
    return a * c - b * d, a * d + b * c


@kernel(
    "void({T}[:, ::1], uint8[:, ::1], uint8, {T}[:, ::1], {T}[:, :, ::1], {C}[:, ::1])"
)
def cascade(
    signals: np.ndarray,
    faults: np.ndarray,
    broken: int,
    sections: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Apply first-order sections; a sample with the ``broken`` bit resets them.

    Each has the real and imaginary part of its gain, zero and pole. ``state`` is
    (section, part, signal), padded to whole vectors.
    """
    values = np.zeros((2, state.shape[2]), signals.dtype)
    for k in range(signals.shape[1]):
        for signal in range(len(signals)):
            values[0, signal], values[1, signal] = signals[signal, k], 0
            if faults[signal, k] & broken:
                for section in range(len(state)):
                    state[section, 0, signal] = state[section, 1, signal] = 0
        for section in range(len(sections)):
            for first in range(0, state.shape[2], lanes_of(state)):
                value = load(values, (0, first)), load(values, (1, first))
                value = _times(value, sections, section, 0)
                real = value[0] + load(state, (section, 0, first))
                imag = value[1] + load(state, (section, 1, first))
                lost = _times(value, sections, section, 2)
                kept = _times((real, imag), sections, section, 4)
                store(state, (section, 0, first), kept[0] - lost[0])
                store(state, (section, 1, first), kept[1] - lost[1])
                store(values, (0, first), real)
                store(values, (1, first), imag)
        for signal in range(len(signals)):
            out[signal, k] = complex(values[0, signal], values[1, signal])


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


@kernel("void({T}[:, :, ::1], {T}[::1], {T}[::1], {T}[:, :, ::1])")
def adaptive_factors(
    powers: np.ndarray, concentrations: np.ndarray, levels: np.ndarray, out: np.ndarray
) -> None:
    """Fill (signal, taper, bin) with what turns the fixed weights into adaptive ones.

    ``powers`` are under tapers that are weighted by their concentration, and
    ``levels`` are the signals' broadband powers. The weights keep their sum of squares.
    """
    n_signals, n_tapers, n_bins = powers.shape
    spectrum, norms = np.empty(n_bins), np.empty(n_bins)
    out[:] = 0
    for signal in range(n_signals):
        if levels[signal] == 0:
            continue
        for k in range(n_bins):
            spectrum[k] = powers[signal, 0, k] + powers[signal, 1, k]
            spectrum[k] /= concentrations[0] + concentrations[1]
        for _ in range(_MOST_STEPS):
            largest_change = 0.0
            for k in range(n_bins):
                change = summed = norm = 0.0
                for taper in range(n_tapers):
                    share = concentrations[taper]
                    leakage = (1 - share) * levels[signal]
                    factor = spectrum[k] / (share * spectrum[k] + leakage)
                    change += share * (factor - out[signal, taper, k]) ** 2
                    summed += factor * factor * powers[signal, taper, k]
                    norm += factor * factor * share
                    out[signal, taper, k] = factor
                spectrum[k], norms[k] = summed / norm if norm > 0 else 0.0, norm
                largest_change = max(largest_change, change / n_tapers)
            if largest_change < _CONVERGED:
                break
        for k in range(n_bins):
            scale = np.sqrt(concentrations.sum() / norms[k]) if norms[k] > 0 else 0.0
            for taper in range(n_tapers):
                out[signal, taper, k] *= scale

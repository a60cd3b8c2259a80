"""Running statistics of an ensemble of analytic signals."""

import math

import numpy as np

from .compile import inlined, kernel

_ARCTAN = tuple((-1) ** k / (2 * k + 1) for k in range(11, -1, -1))


@inlined
def _angle(real: float, imag: float) -> float:
    """Return atan2 to rounding error, in a form that the compiler can vectorise."""
    large, small = max(abs(real), abs(imag)), min(abs(real), abs(imag))
    # Turn the first octant back by 0, pi/8 or pi/4, so that the series is short.
    tangent = 0.41421356237309503 if small > 0.1989 * large else 0.0
    tangent = 1.0 if small > 0.6682 * large else tangent
    angle = math.pi / 8 if small > 0.1989 * large else 0.0
    angle = math.pi / 4 if small > 0.6682 * large else angle
    x = (small - tangent * large) / (large + tangent * small)
    series = 0.0
    for coefficient in _ARCTAN:
        series = series * (x * x) + coefficient
    angle += series * x
    angle = math.pi / 2 - angle if abs(imag) > abs(real) else angle
    angle = math.pi - angle if real < 0 else angle
    return math.copysign(angle, imag)


@kernel("void({C}[:, :], float64[:, :, ::1])")
def polar(coefs: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out[4, signal, sample]`` with envelope, phase step, cosine and sine.

    The first sample takes the second's step. Where a coefficient is 0 all are NaN.
    """
    n_times = coefs.shape[1]
    for signal in range(len(coefs)):
        size, step = out[0, signal], out[1, signal]
        cos, sin = out[2, signal], out[3, signal]
        for k in range(n_times):
            cos[k], sin[k] = coefs[signal, k].real, coefs[signal, k].imag
        for k in range(n_times):
            length = math.sqrt(cos[k] * cos[k] + sin[k] * sin[k])
            size[k] = length if length > 0 else np.nan
            scale = 1 / length
            cos[k], sin[k] = cos[k] * scale, sin[k] * scale
        for k in range(n_times - 1):
            later = np.uintp(k + 1)
            real = cos[later] * cos[k] + sin[later] * sin[k]
            imag = sin[later] * cos[k] - cos[later] * sin[k]
            step[later] = _angle(real, imag) if real == real else np.nan
        step[0] = step[1] if n_times > 1 else np.nan


@kernel("void({T}[:, :, ::1], intp, intp, {T}[:, :, ::1], {T}[:, :, ::1])")
def accumulate(
    values: np.ndarray, skip: int, count: int, means: np.ndarray, squares: np.ndarray
) -> None:
    """Add the ``count``-th values, after the first ``skip`` samples, by Welford's rule.

    ``squares`` are the summed squared distances from the ``means``.
    """
    weight = 1 / count
    for quantity in range(len(means)):
        for signal in range(means.shape[1]):
            new = values[quantity, signal, skip:]
            mean, square = means[quantity, signal], squares[quantity, signal]
            for k in range(len(mean)):
                distance = new[k] - mean[k]
                mean[k] += distance * weight
                square[k] += distance * (new[k] - mean[k])


@kernel("void({T}[:, ::1], {T}[::1])")
def half_sample_mode(ordered: np.ndarray, out: np.ndarray) -> None:
    """Keep the densest half of each sorted row until two values are left."""
    for row in range(len(ordered)):
        values = ordered[row]
        first, length = 0, len(values)
        while length > 2:
            half, best = (length + 1) // 2, first
            for start in range(first + 1, first + length - half + 1):
                width = values[start + half - 1] - values[start]
                if width < values[best + half - 1] - values[best]:
                    best = start
            first, length = best, half
        middle = (values[first] + values[first + length - 1]) / 2
        out[row] = middle if values[-1] == values[-1] else np.nan


@kernel("void({T}[:, ::1], {T}[:, ::1], {T}[::1], {T}[:, ::1])")
def smooth_walk(
    values: np.ndarray, variances: np.ndarray, drifts: np.ndarray, out: np.ndarray
) -> None:
    """Smooth each row as a random walk (Rauch, Tung and Striebel), anew after NaN."""
    n_times = values.shape[1]
    errors = np.empty(n_times)
    for row in range(len(values)):
        drift, state, error = drifts[row], np.nan, 0.0
        for k in range(n_times):
            value, variance = values[row, k], variances[row, k]
            if value != value or state != state:
                state, error = value, variance
            else:
                gain = (error + drift) / (error + drift + variance)
                state, error = state + gain * (value - state), gain * variance
            out[row, k], errors[k] = state, error
        for k in range(n_times - 2, -1, -1):
            change = out[row, k + 1] - out[row, k]
            if change == change:
                out[row, k] += errors[k] / (errors[k] + drift) * change

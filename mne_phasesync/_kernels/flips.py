"""One-sample t-values under sign flips, in one pass."""

import math

import numpy as np

from .compile import kernel

_COLUMNS = 256  # whose units stay in the cache for all the flips


@kernel("void({T}[:, ::1], {T}[:, ::1], {T}[:, ::1], {T}, {T}[:, ::1], {T}[:, ::1])")
def flipped_t(
    signs: np.ndarray,
    shares: np.ndarray,
    fixed: np.ndarray,
    least_variance: float,
    means: np.ndarray,
    t_values: np.ndarray,
) -> None:
    """Fill (flip, column), for signs (flip, unit) and shares of a mean (unit, column).

    ``fixed`` holds what no flip changes: the mean square, and ``1 / (n - 1)``. A matrix
    product would be slower here, since its own threads would compete with ours.
    """
    last = len(shares) - 1
    for start in range(0, shares.shape[1], _COLUMNS):
        part = slice(start, start + _COLUMNS)
        squares, factors = fixed[0, part], fixed[1, part]
        for flip in range(len(signs)):
            mean, t = means[flip, part], t_values[flip, part]
            mean[:] = 0
            for unit in range(0, last + 1, 3):
                second, third = min(unit + 1, last), min(unit + 2, last)
                x, y, z = shares[unit, part], shares[second, part], shares[third, part]
                a = signs[flip, unit]
                b = signs[flip, second] if unit + 1 <= last else 0.0
                c = signs[flip, third] if unit + 2 <= last else 0.0
                for k in range(len(mean)):
                    mean[k] += a * x[k] + b * y[k] + c * z[k]
            for k in range(len(mean)):
                variance = (squares[k] - mean[k] * mean[k]) * factors[k]
                variance = least_variance if variance < least_variance else variance
                t[k] = mean[k] / math.sqrt(variance)

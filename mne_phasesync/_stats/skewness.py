"""Allow for skewed scores in a one-sample t, whose sign flips assume symmetry."""

import numpy as np

from .._results.labelled import mean_of_present

_MOST_SCORES = 20_000
_SCORES_PER_INDEPENDENT = 4  # about, since neighbours are alike


def common_skewness(values: np.ndarray) -> float:
    """Return the mean skewness over (unit, ...), or 0 if it may be chance."""
    columns, n = values.reshape(len(values), -1), len(values)
    columns = columns[:, :: columns.shape[1] // _MOST_SCORES + 1]
    residuals = columns - _mean(columns)
    counts, variances = (residuals == residuals).sum(axis=0), _mean(residuals**2)
    if not (usable := (counts > 2) & (variances > 0)).any():
        return 0.0
    counts, residuals = (
        counts[usable],
        residuals[:, usable] / np.sqrt(variances[usable]),
    )
    each = _mean(residuals**3) * np.sqrt(counts * (counts - 1)) / (counts - 2)
    error = np.sqrt(6 / n * _SCORES_PER_INDEPENDENT / len(each))
    return float(each.mean()) if abs(each.mean()) > 2 * error else 0.0


def less_skew(t_values: np.ndarray, skewness: float, n: float) -> np.ndarray:
    """Apply Hall's (1992) transformation, on the side where it shrinks the t.

    With a long upper tail, a low mean comes with a small variance, so a negative t is
    large too often.
    """
    a = skewness / (3 * np.sqrt(n))
    moved = t_values + a * t_values**2 + a * a * t_values**3 / 3 + a / 2
    return np.where(np.abs(moved) < np.abs(t_values), moved, t_values)


def _mean(columns: np.ndarray) -> np.ndarray:
    return mean_of_present(columns, 0)[0]

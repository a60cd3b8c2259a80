"""The skew and spread of subjects' scores, where a permutation test assumes neither.

Few subjects say little about one score, so both are judged over all scores together.
"""

import numpy as np
from scipy import special

from .._results.labelled import mean_of_present

_MOST_SCORES = 20_000
_SCORES_PER_INDEPENDENT = 4  # about, since neighbours are alike
_FEWEST = 4  # subjects in a group, for its spread to be known at all


def _some_columns(values: np.ndarray) -> np.ndarray:
    columns = values.reshape(len(values), -1)
    return columns[:, :: columns.shape[1] // _MOST_SCORES + 1]


def spreads_differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Say whether one group (unit, ...) varies more than the other, beyond chance."""
    if min(len(first), len(second)) < _FEWEST:
        return False
    both = [_some_columns(each) for each in (first, second)]
    dof = np.array([(each == each).sum(axis=0) - 1 for each in both])
    squares = np.array([np.nansum((each - _mean(each)) ** 2, axis=0) for each in both])
    if not (usable := ((dof > 0) & (squares > 0)).all(axis=0)).any():
        return False
    dof, squares = dof[:, usable], squares[:, usable]
    shares = special.fdtr(*dof, np.divide(*squares / dof))
    zscores = special.ndtri(shares.clip(1e-9, 1 - 1e-9))
    n_independent = max(len(zscores) / _SCORES_PER_INDEPENDENT, 1)
    return bool(abs(zscores.mean()) * np.sqrt(n_independent) > 2)


def common_skewness(values: np.ndarray) -> float:
    """Return the mean skewness over (unit, ...), or 0 if it may be chance."""
    columns, n = _some_columns(values), len(values)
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

"""Unbiased squares over time, from products of terms that lie far apart.

Across trials such a measure is a mean over all pairs of different trials. Samples are
not independent, so over time it is the mean over pairs with a whole block between them.
"""

import math

import numpy as np

_FEWEST, _MOST = 3, 16
_PER_ROOT_SECOND = 2.8  # so that more data give both longer blocks and more pairs


def count_blocks(seconds: float, n_cells: int) -> int:
    """Return into how many blocks a range of time is cut."""
    wanted = min(round(_PER_ROOT_SECOND * math.sqrt(seconds)), _MOST, n_cells)
    return max(wanted, _FEWEST)


def block_edges(start: int | np.ndarray, stop: int | np.ndarray, n: int) -> np.ndarray:
    """Return the edges of so many even blocks, along a new first axis."""
    return np.array([start + (stop - start) * k // n for k in range(n + 1)])


def distant_products(sums: np.ndarray) -> np.ndarray:
    """From (part, block, ...), add up the products of blocks that do not touch."""
    return (sums[:, 2:] * sums[:, :-2].cumsum(axis=1)).sum(axis=(0, 1))

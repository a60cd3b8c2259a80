"""A fast Fourier transform of a product, as wide as the processor's vectors.

A sequence lies in an array (row, part, lane), with item ``k`` at row and lane
``divmod(k, lanes)``. One step of Cooley and Tukey's method leaves a shorter transform
for each lane, and further steps do those all at once, down the rows. They work in
place, so that a sequence of a few thousand items stays in the first-level cache.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...._utils.resources import aligned
from ..compile import inlined
from ..simd import lanes
from .butterflies import RADICES, butterfly


class Tables(NamedTuple):
    """What a transform of one length needs."""

    lane_roots: np.ndarray  # for the first step
    radices: np.ndarray  # of the others
    roots: np.ndarray  # (root, part), for those steps in turn
    order: np.ndarray  # where they leave each row of the result


def fast_length(n: int, precision: np.dtype) -> int:
    """Return the shortest length from ``n`` onwards that can be transformed."""
    square = lanes(precision) ** 2
    return square * fft.next_fast_len(-(-n // square), real=True)


def in_rows(values: np.ndarray, precision: np.dtype) -> np.ndarray:
    """Lay complex sequences out as (..., row, part, lane)."""
    values = values.reshape(*values.shape[:-1], -1, lanes(precision))
    rows = aligned((*values.shape[:-1], 2, values.shape[-1]), precision)
    return np.stack([values.real, values.imag], axis=-2, out=rows)


@lru_cache(maxsize=8)
def tables(n: int, precision: np.dtype) -> Tables:
    """Return the tables for a `fast_length`."""
    length = n // lanes(precision)
    lane_roots = in_rows(_roots(lanes(precision), length).ravel(), precision)
    return Tables(lane_roots, *row_tables(length, precision))


def row_tables(length: int, precision: np.dtype) -> tuple[np.ndarray, ...]:
    """Return the last three `Tables`, for a length that is a product of `RADICES`."""
    radices, roots = [], []
    while length > 1:
        radices.append(next(radix for radix in RADICES if length % radix == 0))
        length //= radices[-1]
        roots.append(_roots(length, radices[-1]).ravel())
    parts = in_parts(np.concatenate(roots)).astype(precision)
    order = np.arange(math.prod(radices), dtype=np.uintp).reshape(radices).T.ravel()
    return np.array(radices, np.intp), parts, order


def in_parts(values: np.ndarray) -> np.ndarray:
    """Give complex numbers a last axis, of their real and imaginary part."""
    return np.stack([values.real, values.imag], axis=-1)


def _roots(n_rows: int, n_columns: int) -> np.ndarray:
    steps = np.outer(np.arange(n_rows), np.arange(n_columns))
    return np.exp(2j * np.pi / steps.size * steps)


@inlined
def down_rows(work: np.ndarray, radices: np.ndarray, roots: np.ndarray) -> None:
    """Transform each lane in place, which leaves the rows in another order."""
    length, first_root = len(work), 0
    for stage in range(len(radices)):
        radix, span = radices[stage], length
        length //= radix
        for group in range(length):
            twiddles, row = (first_root + group * radix, 1), group
            while row < len(work):
                butterfly(radix, work, (row, length), roots, twiddles)
                row += span
        first_root += span

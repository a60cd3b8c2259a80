"""Sums for coupling between frequencies."""

import math

import numpy as np

from .compile import kernel
from .simd import VECTOR_BYTES, load, spread, store

_TERMS = 8  # whose spectra stay in the first-level cache for a pass over the cells


@kernel("void({C}[:, :], intp, {T}[:, :, ::1])")
def envelopes(coefs: np.ndarray, column: int, out: np.ndarray) -> None:
    """Store the sizes of (trial, sample) as ``out[trial, sample, column]``."""
    for trial in range(coefs.shape[0]):
        for sample in range(coefs.shape[1]):
            value = coefs[trial, sample]
            out[trial, sample, column] = math.sqrt(value.real**2 + value.imag**2)


@kernel("void(intp[:, ::1], {T}[:, :, ::1], intp[::1], intp[::1], {T}[:, ::1])")
def binned_sums(
    bins: np.ndarray,
    values: np.ndarray,
    partners: np.ndarray,
    shifts: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add ``values[trial, sample]`` to ``out[bin]``; a row is whole vectors.

    Each trial's bins meet the values of its partner trial, so many samples later.
    """
    n_samples, width = bins.shape[1], VECTOR_BYTES // out.itemsize
    for trial in range(len(bins)):
        partner, other = partners[trial], shifts[trial]
        for sample in range(n_samples):
            row = bins[trial, sample]
            for column in range(0, out.shape[1], width):
                more = load(values, (partner, other, column))
                store(out, (row, column), load(out, (row, column)) + more)
            other = other + 1 if other + 1 < n_samples else 0


@kernel("void({T}[:, :, ::1], {T}[:, :, ::1], {T}[:, :, ::1], boolean, {T}[:, :, ::1])")
def triple_sums(
    lows: np.ndarray, highs: np.ndarray, sums: np.ndarray, square: bool, out: np.ndarray
) -> None:
    """Add ``lows[i] * highs[j] * conj(sums[i + j])`` to ``out[part, i, j]``.

    The inputs are (term, part, bin), where part is real or imaginary. A row of
    ``highs`` and of ``out`` is whole vectors. ``square`` says that ``lows`` equals
    ``highs``, so that one triangle gives the other.

    ``out[2]`` gets ``|lows[i] * highs[j]|^2``. As a matrix product, that would leave
    BLAS threads spinning on the cores of the pool.
    """
    width = VECTOR_BYTES // out.itemsize
    for first in range(0, len(lows), _TERMS):
        for i in range(out.shape[1]):
            for j in range(i - i % width if square else 0, out.shape[2], width):
                real, imag = load(out, (0, i, j)), load(out, (1, i, j))
                power = load(out, (2, i, j))
                for term in range(first, min(first + _TERMS, len(lows))):
                    a, b = spread(lows, (term, 0, i)), spread(lows, (term, 1, i))
                    c, d = load(highs, (term, 0, j)), load(highs, (term, 1, j))
                    e, f = load(sums, (term, 0, i + j)), load(sums, (term, 1, i + j))
                    x, y = a * c - b * d, a * d + b * c
                    real, imag = real + (x * e + y * f), imag + (y * e - x * f)
                    power = power + x * x + y * y
                store(out, (0, i, j), real)
                store(out, (1, i, j), imag)
                store(out, (2, i, j), power)
    if square:
        for part in out:
            for i in range(len(part)):
                for j in range(i):
                    part[i, j] = part[j, i]

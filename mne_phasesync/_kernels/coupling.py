"""Sums for coupling between frequencies."""

import math

import numpy as np

from .compile import kernel
from .simd import VECTOR_BYTES, load, store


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


@kernel("void({T}[:, :, ::1], {T}[:, :, ::1], {T}[:, :, ::1], {T}[:, :, ::1])")
def triple_sums(
    lows: np.ndarray, highs: np.ndarray, sums: np.ndarray, out: np.ndarray
) -> None:
    """Add ``lows[i] * highs[j] * conj(sums[i + j])`` to ``out[part, i, j]``.

    The inputs are (term, part, bin), where part is real or imaginary.
    """
    for i in range(out.shape[1]):
        real, imag = out[0, i], out[1, i]
        for term in range(len(lows)):
            a, b = lows[term, 0, i], lows[term, 1, i]
            for j in range(len(real)):
                c, d, both = highs[term, 0, j], highs[term, 1, j], np.uintp(i + j)
                x, y = a * c - b * d, a * d + b * c
                real[j] += x * sums[term, 0, both] + y * sums[term, 1, both]
                imag[j] += y * sums[term, 0, both] - x * sums[term, 1, both]

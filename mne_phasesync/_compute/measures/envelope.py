"""Correlations of the amplitude envelopes."""

import numpy as np

from .spectral import ORTHOGONAL, Kind, SpectralMeasure, Sum, Sums

Moments = tuple[np.ndarray, np.ndarray]  # the sum of a quantity, and of its square


def _pearson(sums: Sums, product: np.ndarray, x: Moments, y: Moments) -> np.ndarray:
    """Return the correlation, which is 0 if either quantity does not vary."""
    x_spread, y_spread = (
        squares - total * total / sums.count for total, squares in (x, y)
    )
    scores = (product - x[0] * y[0] / sums.count) / np.sqrt(x_spread * y_spread)
    is_steady = (x_spread <= sums.rounding * x[1]) | (y_spread <= sums.rounding * y[1])
    return np.where(is_steady, 0, scores)


def _aec(sums: Sums) -> np.ndarray:
    seed, target = zip(sums[Sum.ENVELOPE], sums[Sum.POWER], strict=True)
    return _pearson(sums, sums[Sum.ENVELOPE_PRODUCT][0], seed, target)


def _aec_orth(sums: Sums) -> np.ndarray:
    whole = list(zip(sums[Sum.ENVELOPE], sums[Sum.POWER], strict=True))
    parts = list(zip(sums[Sum.ORTHOGONAL], sums[Sum.ORTHOGONAL_SQUARE], strict=True))
    product = sums[Sum.ORTHOGONAL_PRODUCT][0]
    first = np.abs(_pearson(sums, product, parts[0], whole[1]))
    second = np.abs(_pearson(sums, product, parts[1], whole[0]))
    # Of a scaled copy, only rounding error is left at right angles.
    is_copy = parts[0][1] <= sums.resolution**2 * whole[0][1]
    return np.where(is_copy, 0, (first + second) / 2)


_NEEDS = (Sum.ENVELOPE, Sum.POWER)

MEASURES = (
    SpectralMeasure(
        "aec",
        "Envelope correlation",
        "AEC; @Bruns2000",
        (*_NEEDS, Sum.ENVELOPE_PRODUCT),
        _aec,
        limits=(-1, 1),
        kind=Kind.ENVELOPE,
        is_unbiased=True,
    ),
    SpectralMeasure(
        "aec_orth",
        "Orthogonalised envelope correlation",
        "@Hipp2012",
        (*_NEEDS, *ORTHOGONAL),
        _aec_orth,
        kind=Kind.ENVELOPE,
    ),
)

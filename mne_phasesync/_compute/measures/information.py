"""Measures of binned phases, as shares of the largest possible entropy."""

import numpy as np

from .spectral import Kind, SpectralMeasure, Sum, Sums


def _entropy(sums: Sums) -> np.ndarray:
    return 1 - sums[Sum.ENTROPY][0]


def _phase_mi(sums: Sums) -> np.ndarray:
    return sums[Sum.INFORMATION][0]


MEASURES = (
    SpectralMeasure(
        "entropy",
        "Entropy index",
        "@Tass1998",
        (Sum.ENTROPY,),
        _entropy,
        is_squared=True,
        chance=np.inf,
        kind=Kind.BINNED,
    ),
    SpectralMeasure(
        "phase_mi",
        "Phase mutual information",
        "@Seraj2016",
        (Sum.INFORMATION,),
        _phase_mi,
        is_squared=True,
        chance=np.inf,
        kind=Kind.BINNED,
    ),
)

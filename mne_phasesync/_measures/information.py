"""Measures of binned phases, as shares of the largest possible entropy."""

import numpy as np

from .base import Kind, Measure, Sum, Sums


def _entropy(sums: Sums) -> np.ndarray:
    return 1 - sums[Sum.ENTROPY][0]


def _phase_mi(sums: Sums) -> np.ndarray:
    return sums[Sum.INFORMATION][0]


MEASURES = (
    Measure(
        "entropy",
        "Entropy index",
        (Sum.ENTROPY,),
        _entropy,
        is_squared=True,
        chance=np.inf,
        kind=Kind.BINNED,
    ),
    Measure(
        "phase_mi",
        "Phase mutual information",
        (Sum.INFORMATION,),
        _phase_mi,
        is_squared=True,
        chance=np.inf,
        kind=Kind.BINNED,
    ),
)

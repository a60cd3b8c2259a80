"""Measures of the coherency, ``sum(S) / sqrt(sum(|seed|^2) sum(|target|^2))``."""

import numpy as np

from .base import Kind, Measure, Sum, Sums
from .phase_locking import without_zero_lag


def _joint_power(sums: Sums) -> np.ndarray:
    seed_power, target_power = sums[Sum.POWER]
    return seed_power * target_power


def _msc(sums: Sums) -> np.ndarray:
    real, imag = sums[Sum.CROSS]
    return (real * real + imag * imag) / _joint_power(sums)


def _coh(sums: Sums) -> np.ndarray:
    return np.sqrt(_msc(sums))


def _cohy(sums: Sums) -> np.ndarray:
    real, imag = sums[Sum.CROSS]
    size = np.sqrt(_joint_power(sums))
    return real / size + 1j * (imag / size)


def _imcoh(sums: Sums) -> np.ndarray:
    return sums[Sum.CROSS][1] / np.sqrt(_joint_power(sums))


def _lagged_coh(sums: Sums) -> np.ndarray:
    return without_zero_lag(sums, Sum.CROSS, np.sqrt(_joint_power(sums)))


def _csd(sums: Sums) -> np.ndarray:
    return sums.complex(Sum.CROSS) / sums.count


def _polar_coh(sums: Sums) -> np.ndarray:
    return sums[Sum.SIZE][0] / np.sqrt(_joint_power(sums))


def phase_slope(coherency: np.ndarray) -> np.ndarray:
    """Sum the phase's steps along the third axis, weighted by the coherence."""
    return (coherency[:, :, :-1].conj() * coherency[:, :, 1:]).imag.sum(axis=2)


_NEEDS = (Sum.CROSS, Sum.POWER)

MEASURES = (
    Measure("coh", "Coherence", _NEEDS, _coh, chance_decay=1.5),
    Measure(
        "msc",
        "Magnitude-squared coherence",
        _NEEDS,
        _msc,
        is_squared=True,
        chance=1.0,
        chance_decay=1.5,
    ),
    Measure("cohy", "Coherency", _NEEDS, _cohy, limits=None, mirror=np.conjugate),
    Measure(
        "imcoh",
        "Imaginary coherence",
        _NEEDS,
        _imcoh,
        limits=(-1, 1),
        mirror=np.negative,
        ignores_zero_lag=True,
    ),
    Measure(
        "lagged_coh", "Lagged coherence", _NEEDS, _lagged_coh, ignores_zero_lag=True
    ),
    Measure(
        "csd",
        "Cross-spectral density",
        (Sum.CROSS,),
        _csd,
        limits=None,
        mirror=np.conjugate,
        kind=Kind.DENSITY,
    ),
    Measure("polar_coh", "Polar-averaged coherence", (Sum.SIZE, Sum.POWER), _polar_coh),
    Measure(
        "psi",
        "Phase slope index",
        _NEEDS,
        _cohy,
        limits=(-np.inf, np.inf),
        mirror=np.negative,
        ignores_zero_lag=True,
        kind=Kind.SLOPE,
    ),
)

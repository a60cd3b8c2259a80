"""Measures of the coherency, ``sum(S) / sqrt(sum(|seed|^2) sum(|target|^2))``."""

import numpy as np

from .phase_locking import without_zero_lag
from .spectral import Kind, SpectralMeasure, Sum, Sums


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
    SpectralMeasure(
        "coh",
        "Coherence",
        "the magnitude of coherency; @Rosenberg1989",
        _NEEDS,
        _coh,
        chance_decay=1.5,
    ),
    SpectralMeasure(
        "msc",
        "Magnitude-squared coherence",
        "@Rosenberg1989",
        _NEEDS,
        _msc,
        is_squared=True,
        chance=1.0,
        chance_decay=1.5,
    ),
    SpectralMeasure(
        "cohy",
        "Coherency",
        "@Nolte2004",
        _NEEDS,
        _cohy,
        limits=None,
        mirror=np.conjugate,
        tested_as="coh",
    ),
    SpectralMeasure(
        "imcoh",
        "Imaginary coherence",
        "@Nolte2004",
        _NEEDS,
        _imcoh,
        limits=(-1, 1),
        mirror=np.negative,
        ignores_zero_lag=True,
    ),
    SpectralMeasure(
        "lagged_coh",
        "Lagged coherence",
        "as a magnitude; @PascualMarqui2007",
        _NEEDS,
        _lagged_coh,
        ignores_zero_lag=True,
    ),
    SpectralMeasure(
        "csd",
        "Cross-spectral density",
        "@Rosenberg1989",
        (Sum.CROSS,),
        _csd,
        limits=None,
        mirror=np.conjugate,
        kind=Kind.DENSITY,
        unit="data units²/Hz",
        tested_as="coh",
    ),
    SpectralMeasure(
        "polar_coh",
        "Polar-averaged coherence",
        "@Seraj2016",
        (Sum.SIZE, Sum.POWER),
        _polar_coh,
    ),
    SpectralMeasure(
        "psi",
        "Phase slope index",
        "PSI; @Nolte2008",
        _NEEDS,
        _cohy,
        limits=(-np.inf, np.inf),
        mirror=np.negative,
        ignores_zero_lag=True,
        kind=Kind.SLOPE,
    ),
)

"""Measures of the mean unit phasor, ``m = mean(S / |S|)``."""

import numpy as np

from .spectral import PHASES, Kind, SpectralMeasure, Sum, Sums, distant_products


def _squared_resultant(sums: Sums) -> np.ndarray:
    real, imag = sums[Sum.PHASE]
    return real * real + imag * imag


def _plv(sums: Sums) -> np.ndarray:
    return np.sqrt(_squared_resultant(sums)) / sums.count


def _iplv(sums: Sums) -> np.ndarray:
    return np.abs(sums[Sum.PHASE][1]) / sums.count


def without_zero_lag(sums: Sums, key: Sum, size: np.ndarray) -> np.ndarray:
    """Return ``|Im z| / sqrt(1 - (Re z)^2)``, where ``z = sums[key] / size``."""
    real, imag = (np.abs(part / size) for part in sums[key])
    # 1 - real^2 >= imag^2 exactly, but not after rounding.
    rest = np.where(1 - real * real < imag * imag, imag * imag, 1 - real * real)
    is_rounding = (imag <= sums.resolution) & (1 - real <= sums.resolution)
    return np.where(is_rounding, 0, imag / np.sqrt(rest))


def _ciplv(sums: Sums) -> np.ndarray:
    return without_zero_lag(sums, Sum.PHASE, sums.count)


def _ccorr(sums: Sums) -> np.ndarray:
    """Take the mean directions from the phases' sum and difference.

    A uniform phase has no mean of its own (Jammalamadaka and SenGupta 2001).
    """
    difference, total = sums.complex(Sum.PHASE_DIFFERENCE), sums.complex(Sum.PHASE_SUM)
    apart, along = (np.exp(1j * np.angle(each)) for each in (difference, total))
    # Twice the sum of sin(phase - mean)^2 is N - Re sum(exp(2i (phase - mean))).
    seed = sums.count - (sums.complex(Sum.SEED_DOUBLED) / (along * apart)).real
    target = sums.count - (sums.complex(Sum.TARGET_DOUBLED) * apart / along).real
    scores = (np.abs(difference) - np.abs(total)) / np.sqrt(seed * target)
    scores[np.minimum(seed, target) <= sums.rounding * sums.count] = 0
    return scores


def _ppc(sums: Sums) -> np.ndarray:
    n = sums.count
    return (_squared_resultant(sums) - n) / (n * (n - 1))


def _ppc_of_blocks(sums: Sums) -> np.ndarray:
    assert sums.blocks is not None
    products = distant_products(sums.blocks[Sum.PHASE])
    return products / distant_products(sums.blocks[Sum.COUNT])


def _wplv(sums: Sums) -> np.ndarray:
    return np.hypot(*sums[Sum.CROSS]) / sums.count


def _lag(sums: Sums) -> np.ndarray:
    real, imag = sums[Sum.PHASE]
    return np.arctan2(imag, real)


_NEEDS = (Sum.PHASE,)

MEASURES = (
    SpectralMeasure("plv", "Phase locking value", "PLV; @Lachaux1999", _NEEDS, _plv),
    SpectralMeasure(
        "splv",
        "Single-trial phase locking value",
        "SPLV; @Lachaux2000",
        _NEEDS,
        _plv,
        over_time_only=True,
    ),
    SpectralMeasure(
        "mpc", "Mean phase coherence", "@Mormann2000", _NEEDS, _plv, over_time_only=True
    ),
    SpectralMeasure(
        "iplv",
        "Imaginary phase locking value",
        "iPLV; @Bruna2018",
        _NEEDS,
        _iplv,
        ignores_zero_lag=True,
    ),
    SpectralMeasure(
        "ciplv",
        "Corrected imaginary phase locking value",
        "ciPLV; @Bruna2018",
        _NEEDS,
        _ciplv,
        ignores_zero_lag=True,
    ),
    SpectralMeasure(
        "ppc",
        "Pairwise phase consistency",
        "PPC; @Vinck2010",
        _NEEDS,
        _ppc,
        limits=(-1, 1),
        is_unbiased=True,
        of_blocks=_ppc_of_blocks,
        square_of="plv",
        is_squared=True,
    ),
    SpectralMeasure(
        "ccorr",
        "Circular correlation",
        "adjusted for uniform phases; @Jammalamadaka2001",
        PHASES,
        _ccorr,
        limits=(-1, 1),
    ),
    SpectralMeasure(
        "wplv",
        "Amplitude-weighted phase locking value",
        "@Seraj2016",
        (Sum.CROSS,),
        _wplv,
        kind=Kind.WEIGHTED,
    ),
    SpectralMeasure(
        "lag",
        "Mean phase lag",
        "the angle of the mean phase difference; @Lachaux1999",
        _NEEDS,
        _lag,
        limits=(-np.pi, np.pi),
        mirror=np.negative,
        circular=True,
        unit="rad",
        tested_as="plv",
        is_strength=False,
    ),
)

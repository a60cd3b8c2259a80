"""Measures of the imaginary cross-spectrum, which are blind to zero lag."""

from functools import partial

import numpy as np

from .spectral import SpectralMeasure, Sum, Sums, distant_products


def _if_lagged(scores: np.ndarray, sums: Sums, abs_imag: np.ndarray) -> np.ndarray:
    """Give 0 where ``Im S`` is only rounding error, whatever the channels' units."""
    seed_power, target_power = sums[Sum.POWER]
    rounding = sums.resolution**2 * seed_power * target_power
    return np.where(abs_imag * abs_imag <= rounding, 0, scores)


def _mean_sign(sums: Sums) -> np.ndarray:
    signs, abs_imag = sums[Sum.SIGN]
    return _if_lagged(signs / sums.count, sums, abs_imag)


def _pli(sums: Sums) -> np.ndarray:
    return np.abs(_mean_sign(sums))


def _dpli(sums: Sums) -> np.ndarray:
    return (1 + _mean_sign(sums)) / 2


def _pli2_unbiased(sums: Sums) -> np.ndarray:
    n = sums.count
    return (n * np.square(_mean_sign(sums)) - 1) / (n - 1)


def _pli2_of_blocks(sums: Sums) -> np.ndarray:
    assert sums.blocks is not None
    products = distant_products(sums.blocks[Sum.SIGN][:1])
    scores = products / distant_products(sums.blocks[Sum.COUNT])
    return _if_lagged(scores, sums, sums[Sum.SIGN][1])


def _wpli(sums: Sums) -> np.ndarray:
    imag, abs_imag = sums[Sum.IMAG]
    return _if_lagged(np.abs(imag) / abs_imag, sums, abs_imag)


def _wpli2_debiased(sums: Sums) -> np.ndarray:
    imag, abs_imag = sums[Sum.IMAG]
    squares = sums[Sum.SQUARE][0]
    weight = abs_imag * abs_imag - squares
    scores = np.where(weight <= 0, 0, (imag * imag - squares) / weight)
    return _if_lagged(scores, sums, abs_imag)


def _wpli2_of_blocks(sums: Sums) -> np.ndarray:
    assert sums.blocks is not None
    products, weight = map(distant_products, sums.blocks[Sum.IMAG][:, np.newaxis])
    return _if_lagged(products / weight, sums, sums[Sum.IMAG][1])


_SIGNS = (Sum.SIGN, Sum.POWER)
_WEIGHTS = (Sum.IMAG, Sum.POWER)

_lagged = partial(SpectralMeasure, ignores_zero_lag=True)
_unbiased = partial(_lagged, limits=(-1, 1), is_unbiased=True, is_squared=True)

MEASURES = (
    _lagged("pli", "Phase lag index", "PLI; @Stam2007", _SIGNS, _pli),
    _lagged(
        "dpli",
        "Directed phase lag index",
        "dPLI; @Stam2012",
        _SIGNS,
        _dpli,
        mirror=lambda scores: 1 - scores,
    ),
    _unbiased(
        "pli2_unbiased",
        "Unbiased squared phase lag index",
        "@Vinck2011",
        _SIGNS,
        _pli2_unbiased,
        of_blocks=_pli2_of_blocks,
        square_of="pli",
    ),
    _lagged(
        "wpli",
        "Weighted phase lag index",
        "wPLI; @Vinck2011",
        _WEIGHTS,
        _wpli,
        chance=1.3,
        chance_decay=2.5,
    ),
    _unbiased(
        "wpli2_debiased",
        "Debiased squared weighted phase lag index",
        "@Vinck2011",
        (*_WEIGHTS, Sum.SQUARE),
        _wpli2_debiased,
        of_blocks=_wpli2_of_blocks,
        square_of="wpli",
    ),
)

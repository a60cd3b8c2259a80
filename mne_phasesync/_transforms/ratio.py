"""n:m locking, in which the target is taken at another frequency than the seed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.checks import whole_number
from .base import Request, Transform


def with_ratio(
    make: Callable[[Request], Transform], request: Request, ratio: Any
) -> Transform:
    """Return a transform for ``n x seed phase - m x target phase``."""
    if ratio is None:
        return make(request)
    if np.ndim(ratio) != 1 or len(ratio) != 2:
        raise ValueError(f"ratio must be two integers (n, m), got {ratio!r}.")
    n, m = (whole_number("Each part of ratio", each, minimum=1) for each in ratio)
    seeds = make(request)
    seeds.settings = seeds.settings | {"ratio": [n, m]}
    if (n, m) == (1, 1):
        return seeds
    if seeds.n_tapers > 1 or seeds.partner or seeds.by_pair:
        raise ValueError(
            "ratio multiplies each channel's own phase, so it cannot go with several "
            'tapers or a bivariate mode. Use mode="hilbert" or "morlet".'
        )
    try:
        targets = make(_scaled(request, seeds, n / m))
    except ValueError as error:
        raise ValueError(
            f"With ratio=({n}, {m}) the target is at {n}/{m} of the seed's "
            f"frequencies. {error}"
        ) from None
    seeds.harmonic, targets.harmonic = n, m
    return seeds.against(targets)


def _scaled(request: Request, seeds: Transform, factor: float) -> Request:
    axis, plain = seeds.axis, replace(request, fmin=None, fmax=None, bands=None)
    if np.isnan(axis.lowest):  # the user has filtered each channel
        return plain
    if request.freqs is None and (axis.members is not None or not axis.bands):
        return replace(plain, freqs=axis.computed * factor)
    if axis.bands:
        lows, highs = np.transpose([band[1:] for band in axis.bands]) * factor
        plain = replace(plain, fmin=lows, fmax=highs)
    freqs = None if request.freqs is None else request.checked_freqs() * factor
    return replace(plain, freqs=freqs)

"""n:m locking, in which the target is taken at another frequency than the seed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.checks import whole_number
from .base import Sides, Spec, Transform


def with_ratio(
    make: Callable[[Spec], Transform | Sides], spec: Spec, ratio: Any
) -> Sides:
    """Return the transforms for ``n x seed phase - m x target phase``."""
    made = make(spec)
    sides = made if isinstance(made, Sides) else Sides(made)
    if ratio is None:
        return sides
    if np.ndim(ratio) != 1 or len(ratio) != 2:
        raise ValueError(f"ratio must be two integers (n, m), got {ratio!r}.")
    n, m = (whole_number("Each part of ratio", each, minimum=1) for each in ratio)
    if (n, m) == (1, 1):
        return replace(sides, ratio=(1, 1))
    if sides.seeds.n_tapers > 1 or sides.targets or sides.seeds.by_pair:
        raise ValueError(
            "ratio multiplies each channel's own phase, so it cannot go with several "
            'tapers or a bivariate mode. Use mode="hilbert" or "morlet".'
        )
    try:
        targets = with_ratio(make, _scaled(spec, sides.seeds, n / m), None).seeds
    except ValueError as error:
        raise ValueError(
            f"With ratio=({n}, {m}) the target is at {n}/{m} of the seed's "
            f"frequencies. {error}"
        ) from None
    return Sides(sides.seeds, targets, (n, m))


def _scaled(spec: Spec, seeds: Transform, factor: float) -> Spec:
    axis, plain = seeds.axis, replace(spec, fmin=None, fmax=None, bands=None)
    if np.isnan(axis.lowest):  # the user has filtered each channel
        return plain
    if spec.freqs is None and (axis.members is not None or not axis.bands):
        return replace(plain, freqs=axis.computed * factor)
    if axis.bands:
        lows, highs = np.transpose([band[1:] for band in axis.bands]) * factor
        plain = replace(plain, fmin=lows, fmax=highs)
    freqs = None if spec.freqs is None else spec.checked_freqs() * factor
    return replace(plain, freqs=freqs)

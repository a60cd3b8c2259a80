"""The modes. Each is a function from a request and options to a transform."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from .._utils.messages import unknown
from .base import Request, Transform
from .hilbert import Unfiltered, hilbert
from .robust import robust
from .spectral import fourier, multitaper
from .wavelets import morlet, sliding_tapers

__all__ = ["MODES", "Request", "Transform", "make_transform"]


class Mode(NamedTuple):
    """How a mode is made for each averaging; None where it has no time axis."""

    over_trials: Callable[..., Transform]
    over_time: Callable[..., Transform] | None


MODES = {
    "hilbert": Mode(hilbert, hilbert),
    "morlet": Mode(morlet, morlet),
    "fourier": Mode(fourier, None),
    "multitaper": Mode(multitaper, sliding_tapers),
    "robust": Mode(robust, robust),
}
_ALIASES = {"cwt_morlet": "morlet"}


def make_transform(
    mode: str | None, request: Request, options: dict[str, Any]
) -> tuple[str, Transform]:
    """Return the mode's own name and its transform."""
    if mode is None:
        mode = "hilbert" if request.freqs is None else "morlet"
    if not isinstance(mode, str) or _ALIASES.get(mode, mode) not in MODES:
        raise ValueError(unknown("mode", mode, MODES))
    mode = _ALIASES.get(mode, mode)
    make = MODES[mode].over_time if request.over_time else MODES[mode].over_trials
    if make is None:
        raise ValueError(
            f'mode="{mode}" gives one spectrum for each epoch, so there is no time to '
            'average over. Use over="trials" on Epochs, or mode="hilbert" or "morlet".'
        )
    _, *valid = inspect.signature(make).parameters
    for name in options:
        if name not in valid:
            over = "over time" if request.over_time else "across trials"
            raise TypeError(
                f'With mode="{mode}" {over}: {unknown("option", name, valid)}'
            )
    transform = make(request, **options)
    if request.is_complex and not isinstance(transform, Unfiltered):
        raise ValueError(
            "The data are complex, and so are taken as an analytic signal. Leave out "
            "the bands, freqs and mode, or pass the real signal."
        )
    return mode, transform

"""The modes. Each is a function from a `Spec` and options to a transform."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .._utils.messages import unknown
from .base import Sides, Spec, Transform
from .emd import emd
from .hilbert import Unfiltered, hilbert
from .ratio import with_ratio
from .rihaczek import rihaczek
from .robust import robust
from .spectral import fourier, multitaper
from .stft import stft
from .wavelets import morlet, sliding_tapers
from .welch import blackman_tukey, welch

__all__ = ["MODES", "Sides", "Spec", "Transform", "make_transform"]


class Mode(NamedTuple):
    """How a mode is made for each averaging; None where it has no time axis."""

    over_trials: Callable[..., Transform | Sides]
    over_time: Callable[..., Transform | Sides] | None


MODES = {
    "hilbert": Mode(hilbert, hilbert),
    "morlet": Mode(morlet, morlet),
    "fourier": Mode(fourier, None),
    "multitaper": Mode(multitaper, sliding_tapers),
    "stft": Mode(stft, stft),
    "welch": Mode(welch, welch),
    "blackman_tukey": Mode(blackman_tukey, blackman_tukey),
    "emd": Mode(emd, emd),
    "rihaczek": Mode(rihaczek, rihaczek),
    "robust": Mode(robust, robust),
}
_ALIASES = {"cwt_morlet": "morlet"}


def make_transform(
    mode: str | None, spec: Spec, options: dict[str, Any]
) -> tuple[str, Sides]:
    """Return the mode's own name, and the transforms of seeds and targets."""
    if mode is None:
        mode = "hilbert" if spec.freqs is None else "morlet"
    if not isinstance(mode, str) or _ALIASES.get(mode, mode) not in MODES:
        raise ValueError(unknown("mode", mode, MODES))
    mode = _ALIASES.get(mode, mode)
    make = MODES[mode].over_time if spec.over_time else MODES[mode].over_trials
    if make is None:
        raise ValueError(
            f'mode="{mode}" gives one spectrum for each epoch, so there is no time to '
            'average over. Use over="trials" on Epochs, or mode="welch" or "morlet".'
        )
    _, *valid = inspect.signature(make).parameters
    valid.append("ratio")
    for name in options:
        if name not in valid:
            over = "over time" if spec.over_time else "across trials"
            raise TypeError(
                f'With mode="{mode}" {over}: {unknown("option", name, valid)}'
            )
    own = {name: value for name, value in options.items() if name != "ratio"}
    sides = with_ratio(partial(make, **own), spec, options.get("ratio"))
    if spec.is_complex and not isinstance(sides.seeds, Unfiltered):
        raise ValueError(
            "The data are complex, and so are taken as an analytic signal. Leave out "
            "the bands, freqs and mode, or pass the real signal."
        )
    return mode, sides

"""The modes. Each is a function from a `Spec` and options to a transform."""

import inspect
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

from ..._utils.checks import seed_of
from ..._utils.messages import setting, unknown
from .base import Sides, Spec, Transform, with_ratio
from .emd import emd
from .hilbert import Unfiltered, hilbert
from .rihaczek import rihaczek
from .robust import robust
from .spectral import blackman_tukey, fourier, multitaper, welch
from .wavelets import morlet, sliding_tapers, stft

__all__ = [
    "MODES",
    "ModeName",
    "Sides",
    "Spec",
    "Transform",
    "make_transform",
    "option_names",
]


class Mode(NamedTuple):
    """How a mode is made for each averaging; None where it has no time axis."""

    over_trials: Callable[..., Transform | Sides]
    over_time: Callable[..., Transform | Sides] | None


ModeName: TypeAlias = Literal[
    "hilbert",
    "morlet",
    "cwt_morlet",
    "fourier",
    "multitaper",
    "stft",
    "welch",
    "blackman_tukey",
    "emd",
    "rihaczek",
    "robust",
]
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


def option_names(*makers: Callable[..., object] | None) -> list[str]:
    """Return the options of some modes' functions, or by default of all modes."""
    makers = makers or tuple(make for mode in MODES.values() for make in mode)
    signatures = [inspect.signature(make) for make in makers if make]
    names = [name for each in signatures for name in list(each.parameters)[1:]]
    return [*dict.fromkeys(names), "ratio"]


def make_transform(
    mode: str | None,
    spec: Spec,
    options: Mapping[str, Any],
    seed: int,
    arguments: Collection[str],
) -> tuple[str, Sides]:
    """Return the mode's own name, and the transforms of seeds and targets.

    A random mode takes ``seed``, unless the options have an ``rng``. ``arguments`` are
    the call's other names, which a mistyped option may have meant.
    """
    if mode is None:
        mode = "hilbert" if spec.freqs is None else "morlet"
    mode = _ALIASES.get(mode, mode)
    make = MODES[mode].over_time if spec.over_time else MODES[mode].over_trials
    if make is None:
        raise ValueError(
            f"{setting('mode', mode)} gives one spectrum for each epoch, so there is "
            f"no time to average over. Use {setting('over', 'trials')} on Epochs, or "
            f'{setting("mode", "welch")} or "morlet".'
        )
    valid = option_names(make)
    for name in options:
        if name not in valid:
            over = "over time" if spec.over_time else "across trials"
            problem = unknown("option", name, valid, arguments)
            raise TypeError(f"With {setting('mode', mode)} {over}: {problem}")
    own = {name: value for name, value in options.items() if name != "ratio"}
    if "rng" in valid:  # drawn here, so that seeds and targets share it
        own["rng"] = seed_of(own.get("rng", seed))
    sides = with_ratio(partial(make, **own), spec, options.get("ratio"))
    if spec.is_complex and not isinstance(sides.seeds, Unfiltered):
        raise ValueError(
            "The data are complex, and so are taken as an analytic signal. Leave out "
            "the bands, freqs and mode, or pass the real signal."
        )
    return mode, sides

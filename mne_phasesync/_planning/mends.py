"""The options that govern the mends, and the faults that a plan allows for."""

from __future__ import annotations

from argparse import BooleanOptionalAction
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._compute.engine.signals import Edges
from .._utils import checks
from .._utils.options import Flag, Options, option
from .._utils.types import Delays, Dropouts, Notch

MENDS = "mends"
_LONGEST_DELAY = 0.25  # seconds


class FittedDelays(dict[str, float]):
    """Delays that ``"auto"`` has found, to be used for other data of one amplifier."""


def _notch(name: str, value: Notch | None) -> Notch:
    if value is None or (isinstance(value, str) and value == "auto"):
        return "auto"
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return checks.number_list(name, value)


def _delays(name: str, value: Any) -> Delays:
    if value is False:
        return False
    if isinstance(value, str) and value == "auto":
        return "auto"
    if not isinstance(value, Mapping):
        raise TypeError(
            f'{name} must be "auto", False, or seconds by channel, such as '
            f'{{"EMG": 0.002}}; got {value!r}.'
        )
    seconds = {str(k): checks.number(f"The delay of {k}", v) for k, v in value.items()}
    for channel, delay in seconds.items():
        if abs(delay) > _LONGEST_DELAY:
            raise ValueError(
                f"{name} are in seconds, and at most {_LONGEST_DELAY:g}, but {channel} "
                f"has {delay:g}. Is that in milliseconds?"
            )
    return FittedDelays(seconds) if isinstance(value, FittedDelays) else seconds


@dataclass(frozen=True, kw_only=True)
class Mends(Options):
    """How faults in the data are treated. Every analysis takes these."""

    notch: Notch = option(
        "auto",
        _notch,
        """ "auto" | float | list of float | bool
        The mains frequency, which is removed with its harmonics. ``"auto"`` removes a
        line that is found in the data and would reach a score. ``True`` takes
        ``info["line_freq"]``, and ``False`` removes none. See :doc:`/pitfalls`.""",
        Flag(
            MENDS, "the mains frequency, auto (default) or off", nargs="+", metavar="HZ"
        ),
    )
    proj: bool = option(
        True,
        checks.flag,
        """bool
        Whether to apply the pending projectors, to a copy, and to undo an average
        reference over several people, or over channels that are not EEG.""",
        Flag(MENDS, "apply pending projectors (default)", action=BooleanOptionalAction),
    )
    delays: Delays = option(
        "auto",
        _delays,
        """ "auto" | False | dict
        The seconds by which channels were sampled later than their samples' times say,
        as ``{"EMG": 0.002}``. They are aligned by interpolation. ``"auto"`` finds the
        delays of EEG channels that were sampled in turn. See :ref:`sampling-skew`.""",
        Flag(
            MENDS,
            "how late channels were sampled; auto (default) or off",
            nargs="+",
            metavar="NAME=SECONDS",
        ),
    )
    dropouts: Dropouts = option(
        "remove",
        checks.one_of(Dropouts),
        """ "remove" | "keep"
        Whether stretches in which all channels hold one value, such as zeros, count as
        BAD.""",
        Flag(
            MENDS,
            "stretches filled in all channels (default: remove)",
            choices=["remove", "keep"],
        ),
    )


@dataclass(frozen=True)
class Faults:
    """What the checks found in the data, for the frequencies that are analysed."""

    mains: frozenset[float] = frozenset()  # to remove, with the harmonics
    has_offsets: bool = False
    removed: Mapping[Edges, frozenset[str]] = field(default_factory=dict)
    width: float = 0.0  # in Hz, of the widest range that one average over time holds

    def __or__(self, other: Faults) -> Faults:
        removed = dict(self.removed)
        for edges, names in other.removed.items():
            removed[edges] = removed.get(edges, frozenset()) | names
        return Faults(
            self.mains | other.mains,
            self.has_offsets or other.has_offsets,
            removed,
            max(self.width, other.width),
        )

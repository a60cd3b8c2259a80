"""What an analysis takes from the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._engine.signals import Signals, Span
from ..._transforms import Transform
from ..._transforms.bands import Band

# All channels are regressed on one another, or the first on the rest.
Regression = Literal["all", "first"]


@dataclass(frozen=True)
class Passes:
    """The frequencies that are asked for, and those that get through.

    ``gains(freqs)`` is the power gain of each filter, as (filter, frequency).
    """

    bands: Sequence[Band]  # a single frequency has equal edges
    gains: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def of(cls, transform: Transform, sfreq: float) -> Self:
        """Describe a transform."""
        gains = partial(transform.power_gains, sfreq=sfreq)
        return cls(transform.axis.ranges, gains)

    @classmethod
    def between(cls, edges: ArrayLike, margin: float = 0.0) -> Self:
        """Describe ideal filters that pass some ranges, and a margin around them."""
        bands = [
            Band(f"{low:g} Hz" if low == high else f"{low:g}-{high:g} Hz", low, high)
            for low, high in np.asarray(edges).tolist()
        ]
        lows, highs = np.transpose(edges)[..., np.newaxis]
        return cls(
            bands, lambda f: 1.0 * ((f >= lows - margin) & (f <= highs + margin))
        )

    @classmethod
    def everything(cls) -> Self:
        """Describe an analysis of the signals as they are."""
        return cls([], lambda freqs: np.ones((1, len(freqs))))


@dataclass(frozen=True)
class Use:
    """Some channels and samples, and how they are used."""

    signals: Signals
    channels: np.ndarray  # distinct positions among the picks
    passes: Passes
    samples: Span | None = None  # by default, all of the clean stretches
    fewest: int = 1  # of the channels, for any score
    modulations: Sequence[float] = ()  # in Hz; a line with such side bands is a rhythm
    is_fitted_whole: bool = False  # so that a strong line at any frequency counts
    needs_narrow_band: bool = False
    pads_with_zeros: bool = False  # and some of its scores see them
    # What the phases are multiplied by, if an average over time skips samples.
    aliased_harmonic: int | None = None
    reads_lags: bool = False
    is_weighted: bool = False  # loud segments count for more
    regresses: Regression | None = None

    @property
    def names(self) -> list[str]:
        """The channels' names."""
        return [self.signals.names[channel] for channel in self.channels]

    def names_where(self, mask: np.ndarray) -> list[str]:
        """Return the names of some of the channels."""
        return [self.signals.names[channel] for channel in self.channels[mask]]

"""The form that every input is brought to."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._engine.signals import Signals
from .origin import Origin


@dataclass(frozen=True)
class Recording:
    """The picked signals, and what a result keeps of where they came from."""

    signals: Signals
    left_out: dict[str, str] = field(default_factory=dict)  # name: why it is not picked
    origin: Origin = field(default_factory=Origin)
    stored_freqs: np.ndarray | None = None  # of ready-made coefficients
    taper_weights: np.ndarray | None = None  # (taper, frequency)


@dataclass(frozen=True, eq=False)
class ArrayReader:
    """Copies the picked channels' samples from (trial, channel, ..., sample)."""

    data: np.ndarray
    picks: np.ndarray

    def __call__(
        self, trials: slice, channels: np.ndarray, samples: slice, *layer: int
    ) -> np.ndarray:
        """Read as `Signals` does."""
        dtype = complex if np.iscomplexobj(self.data) else float
        index: tuple[Any, ...] = (trials, ..., *layer, samples)
        view, rows = self.data[index], self.picks[channels]
        if (rows[1:] - rows[:-1] == 1).all():
            return view[:, rows[0] : rows[-1] + 1].astype(dtype, order="C")
        return np.ascontiguousarray(view[:, rows], dtype)

"""The form that every input is brought to."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._engine.signals import Signals


@dataclass(frozen=True)
class Recording:
    """The picked signals, and what a result keeps of where they came from."""

    signals: Signals
    left_out: dict[str, str] = field(default_factory=dict)  # name: why it is not picked
    events: np.ndarray | None = None
    event_id: dict[str, int] | None = None
    metadata: Any = None
    stored_freqs: np.ndarray | None = None  # of ready-made coefficients
    taper_weights: np.ndarray | None = None  # (taper, frequency)


def array_reader(data: np.ndarray, picks: np.ndarray) -> Callable[..., np.ndarray]:
    """Return a function that copies from (trial, channel, ..., sample)."""
    dtype = complex if np.iscomplexobj(data) else float

    def read(
        trials: slice, channels: np.ndarray, samples: slice, *layer: int
    ) -> np.ndarray:
        index: tuple[Any, ...] = (trials, ..., *layer, samples)
        view = data[index]
        rows = picks[channels]
        if (rows[1:] - rows[:-1] == 1).all():
            return view[:, rows[0] : rows[-1] + 1].astype(dtype, order="C")
        return np.ascontiguousarray(view[:, rows], dtype)

    return read

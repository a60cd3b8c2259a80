"""Coefficients that the user has computed."""

from collections.abc import Callable

import numpy as np

from .._utils.memory import Scratch
from .._utils.messages import listing
from .base import Layers, Spec, Transform, select


class Stored(Transform):
    """The frequencies of a complex time-frequency array, with its tapers' weights."""

    def __init__(self, spec: Spec, freqs: np.ndarray, weights: np.ndarray) -> None:
        chosen = np.arange(len(freqs))
        if spec.freqs is not None:
            wanted = spec.checked_freqs()
            chosen = np.abs(freqs - wanted[:, np.newaxis]).argmin(axis=1)
            missing = wanted[~np.isclose(freqs[chosen], wanted)]
            if missing.size:
                raise ValueError(
                    f"The EpochsTFR does not hold {missing[0]:g} Hz. It holds "
                    f"{listing([f'{freq:g}' for freq in freqs])}."
                )
        used, self.axis = select(freqs[chosen], spec.band_list())
        self._positions = chosen[used]
        self._weights = weights
        self._dtype = spec.complex_dtype
        self.n_tapers = len(weights)
        self.settings = {}

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Read each frequency when it is asked for."""

        def layer(index: int, scratch: Scratch) -> np.ndarray:
            position = self._positions[index]
            coefs = read(position)[..., keep] * self._weights[:, position, np.newaxis]
            return coefs.astype(self._dtype, copy=False)

        return layer

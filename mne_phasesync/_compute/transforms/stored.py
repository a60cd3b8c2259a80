"""Coefficients that the user has computed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._utils.messages import listing
from ..._utils.resources import Scratch
from .base import FrequencyAxis, Layers, Spec, Transform, select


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
                    f"The data do not hold {missing[0]:g} Hz. They hold "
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


class StoredSpectrum(Stored):
    """The bins of a complex spectrum, chosen as in the modes that take a spectrum."""

    time_resolved = False

    def __init__(self, spec: Spec, freqs: np.ndarray, weights: np.ndarray) -> None:
        is_range = np.ndim(spec.fmin) == np.ndim(spec.fmax) == 0
        is_range &= spec.bands is None and spec.freqs is None
        if is_range:
            fmin = freqs[freqs > 0].min() if spec.fmin is None else spec.fmin
            fmax = freqs.max() if spec.fmax is None else spec.fmax
            spec = replace(spec, fmin=fmin, fmax=fmax)
        super().__init__(spec, freqs, weights)
        if is_range:
            self.axis = FrequencyAxis(self.axis.computed)

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Read the bins."""
        bins = self._positions[keep]
        coefs = read()[..., bins, 0] * self._weights[:, bins]
        coefs = np.ascontiguousarray(coefs, self._dtype)
        return lambda index, scratch: coefs

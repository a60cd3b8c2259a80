"""Convolution with complex filters, which the time-resolved modes share."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np

from ..._utils.artefacts import count_repeats, may_have_run
from ..._utils.checks import choice
from ..._utils.resources import Scratch
from ..kernels.fft import PlainConvolution, convolution
from .base import FrequencyAxis, Layers, Spec, Transform

# The ways to continue a signal past its ends, by MNE's names.
_PADS: dict[str, dict[str, Any]] = {
    "constant": {"mode": "constant"},
    "edge": {"mode": "edge"},
    "mean": {"mode": "mean"},  # of the samples within the filter's reach of that end
    "reflect": {"mode": "reflect"},
    "reflect_limited": {"mode": "reflect", "reflect_type": "odd"},
}


class FilterBank(Transform):
    """One centred filter, of shape (taper, sample), for each layer."""

    is_linear = True
    _blanks = True

    def __init__(
        self,
        filters: Sequence[np.ndarray],
        axis: FrequencyAxis,
        spec: Spec,
        settings: dict[str, Any],
        pad: str,
        min_reach: int = 0,
    ) -> None:
        self._padding = _PADS[choice("pad", pad, _PADS)]
        self.axis = axis
        self.settings = settings
        self.n_tapers = len(filters[0])
        self.reach = max(min_reach, *(taps.shape[1] // 2 for taps in filters))
        self.pads_with_zeros = pad == "constant"
        if pad == "mean":
            self._padding = self._padding | {"stat_length": self.reach}
        self.filters = filters
        self._precision = spec.precision
        self._cache_bytes = spec.cache_bytes
        self._shortest = min((taps.shape[1] - 1) // 2 for taps in filters)
        self._responses: dict[tuple[int, tuple], np.ndarray] = {}
        self._responses_bytes = 0

    def of_sensors(self) -> Transform:
        """Return the same filters, with no blanking where a signal is flat."""
        linear = copy(self)
        linear._blanks = False
        return linear

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Take one forward FFT of each signal."""
        data = read()
        stretches = _ConstantInput(data, keep, self._shortest)
        before = self.reach - keep.start
        after = self.reach - (data.shape[-1] - keep.stop)
        if self.pads_with_zeros:  # the FFT wraps, so both ends share the zeros
            length = data.shape[-1] + max(before, after)
        else:
            if before or after:
                data = np.pad(data, ((0, 0), (0, 0), (before, after)), **self._padding)
            keep = slice(keep.start + before, keep.stop + before, keep.step)
            length = data.shape[-1]
        rows = data.reshape(-1, data.shape[-1])
        shortest = max(length, 2 * self.reach + 1)
        method = convolution(len(rows), shortest, self._precision, keep)
        spectra = method.spectra(rows)
        shape = (*data.shape[:2], self.n_tapers, -1)

        def layer(index: int, scratch: Scratch) -> np.ndarray:
            response = self._response(index, method)
            coefs = method.apply(spectra, response, scratch).reshape(shape)
            if self._blanks:
                stretches.blank(coefs, self.filters[index].shape[1])
            return coefs

        return layer

    def _response(self, index: int, method: PlainConvolution) -> np.ndarray:
        response = self._responses.get((index, method.layout))
        if response is None:
            response = method.response(self.filters[index])
            self._responses_bytes += response.nbytes
            if self._responses_bytes > self._cache_bytes:
                self._responses, self._responses_bytes = {}, response.nbytes
            self._responses[index, method.layout] = response
        return response


class _ConstantInput:
    """Finds where a filter sees only a constant, and so gives only rounding noise."""

    def __init__(self, data: np.ndarray, keep: slice, shortest_reach: int) -> None:
        self._trials, self._channels = np.nonzero(may_have_run(data, shortest_reach))
        self._repeats = count_repeats(data[self._trials, self._channels])
        self._keep = keep

    def blank(self, coefs: np.ndarray, n_taps: int) -> None:
        """Set those coefficients to zero."""
        if not self._trials.size:
            return
        n_times = self._repeats.shape[1]
        centres = np.arange(*self._keep.indices(n_times))
        first = np.maximum(centres - n_taps // 2, 0)
        last = np.minimum(centres + (n_taps - 1) // 2, n_times - 1)
        suspect, cell = np.nonzero(self._repeats[:, last] >= last - first)
        coefs[self._trials[suspect], self._channels[suspect], :, cell] = 0

"""Convolution with complex filters, which the time-resolved modes share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import fft

from .._kernels.fft.convolution import convolve
from .._kernels.fft.rows import fast_length, in_rows, tables
from .._kernels.simd import lanes
from .._utils.memory import MB, Scratch
from .._utils.messages import unknown
from .base import FrequencyAxis, Layers, Request, Transform

# MNE's names for the ways to continue a signal past its ends.
_PADS: dict[str, dict[str, Any]] = {
    "constant": {"mode": "constant"},
    "edge": {"mode": "edge"},
    "reflect": {"mode": "reflect"},
    "reflect_limited": {"mode": "reflect", "reflect_type": "odd"},
}
_MAX_KEPT_RESPONSES = 64 * MB


class FilterBank(Transform):
    """One centred filter, of shape (taper, sample), for each layer."""

    def __init__(
        self,
        filters: Sequence[np.ndarray],
        axis: FrequencyAxis,
        request: Request,
        settings: dict[str, Any],
    ) -> None:
        self._pad = settings["pad"]
        if not isinstance(self._pad, str) or self._pad not in _PADS:
            raise ValueError(unknown("pad", self._pad, _PADS))
        self.axis = axis
        self.settings = settings
        self.n_tapers = len(filters[0])
        self.reach = max(taps.shape[1] // 2 for taps in filters)
        self.pads_with_zeros = self._pad == "constant"
        self.filters = filters
        self._precision = request.precision
        self._dtype = request.complex_dtype
        self._shortest = min((taps.shape[1] - 1) // 2 for taps in filters)
        self._responses: dict[tuple[int, int], np.ndarray] = {}
        self._responses_bytes = 0

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Take one forward FFT of each signal."""
        data = read()
        stretches = _FlatStretches(data, keep, self._shortest)
        before = self.reach - keep.start
        after = self.reach - (data.shape[-1] - keep.stop)
        if self.pads_with_zeros:  # the FFT wraps, so both ends share the zeros
            length = data.shape[-1] + max(before, after)
        else:
            if before or after:
                data = np.pad(
                    data, ((0, 0), (0, 0), (before, after)), **_PADS[self._pad]
                )
            keep = slice(keep.start + before, keep.stop + before, keep.step)
            length = data.shape[-1]
        precision = self._precision
        n_fft = fast_length(max(length, 2 * self.reach + 1), precision)
        # Rounding each frequency apart, float32 loses nothing to an offset or mains.
        halves = fft.rfft(data, n_fft).astype(self._dtype, copy=False)
        halves = halves.reshape(-1, halves.shape[-1])
        n_lanes, n_trials = lanes(precision), len(data)
        first_row, skipped = divmod(keep.start, n_lanes)
        kept = slice(skipped, skipped + keep.stop - keep.start, keep.step)
        shape = (len(halves), self.n_tapers, -(-kept.stop // n_lanes) * n_lanes)
        loop, roots = convolve[precision], tables(n_fft, precision)
        room_shape = (2 * n_fft // n_lanes, 2, n_lanes)

        def layer(index: int, scratch: Scratch) -> np.ndarray:
            out = scratch.array("filtered", shape, self._dtype)
            room = scratch.array("fourier", room_shape, precision)
            loop(halves, self._response(index, n_fft), *roots, room, first_row, out)
            coefs = out.reshape(n_trials, -1, *shape[1:])[..., kept]
            stretches.blank(coefs, self.filters[index].shape[1])
            return coefs

        return layer

    def _response(self, index: int, n_fft: int) -> np.ndarray:
        response = self._responses.get((index, n_fft))
        if response is None:
            taps = self.filters[index]
            response = np.zeros((len(taps), n_fft), complex)
            response[:, np.arange(taps.shape[1]) - (taps.shape[1] - 1) // 2] = taps
            response = in_rows(fft.fft(response, norm="forward"), self._precision)
            self._responses_bytes += response.nbytes
            if self._responses_bytes > _MAX_KEPT_RESPONSES:
                self._responses, self._responses_bytes = {}, response.nbytes
            self._responses[index, n_fft] = response
        return response


class _FlatStretches:
    """Finds where a filter sees only a constant, and so gives only rounding noise."""

    def __init__(self, data: np.ndarray, keep: slice, shortest_reach: int) -> None:
        # Such a stretch holds three equal probes in a row, so few signals need the
        # full search.
        stride = min(shortest_reach, data.shape[-1] - 1) // 3
        suspect = np.ones(data.shape[:2], bool)
        if stride:
            probes = data[..., ::stride]
            same = probes[..., 1:] == probes[..., :-1]
            suspect = (same[..., 1:] & same[..., :-1]).any(axis=-1)
        self._trials, self._channels = np.nonzero(suspect)
        suspects = data[self._trials, self._channels]
        self._changes: np.ndarray = np.zeros(suspects.shape, np.int32)
        np.cumsum(
            suspects[:, 1:] != suspects[:, :-1], axis=-1, out=self._changes[:, 1:]
        )
        self._keep = keep

    def blank(self, coefs: np.ndarray, n_taps: int) -> None:
        """Set those coefficients to zero."""
        if not self._trials.size:
            return
        n_times = self._changes.shape[1]
        centres = np.arange(*self._keep.indices(n_times))
        first = np.maximum(centres - n_taps // 2, 0)
        last = np.minimum(centres + (n_taps - 1) // 2, n_times - 1)
        suspect, cell = np.nonzero(self._changes[:, first] == self._changes[:, last])
        coefs[self._trials[suspect], self._channels[suspect], :, cell] = 0

"""Convolution by FFT."""

import numpy as np

from ...._utils.resources import Scratch
from ..compile import inlined, kernel
from ..simd import backwards, lanes, load, load_parts, store, store_parts, zeros
from .butterflies import lane_butterfly
from .decimation import Decimation
from .plain import PlainConvolution
from .rows import down_rows, fast_length, in_rows, tables

_ROWS = "{T}[:, :, ::1]"
_LOW_RATE = 4  # the step from which branches are the quicker


def convolution(
    n_signals: int, shortest: int, precision: np.dtype, keep: slice
) -> PlainConvolution:
    """Use branches if few samples are kept, and there are signals to fill the lanes."""
    step, filled = keep.step or 1, min(n_signals / lanes(np.dtype(float)), 1)
    kind = Decimation if _LOW_RATE / filled <= step < shortest else Convolution
    return kind(shortest, precision, keep)


class Convolution(PlainConvolution):
    """Fuses each filter's product with an inverse FFT on whole vectors."""

    def __init__(self, shortest: int, precision: np.dtype, keep: slice) -> None:
        super().__init__(shortest, precision, keep)
        self.n_fft, self._precision = fast_length(shortest, precision), precision
        self._loop, self._tables = convolve[precision], tables(self.n_fft, precision)
        self._lanes = lanes(precision)

    def response(self, taps: np.ndarray) -> np.ndarray:
        """Lay the filters' spectra out as vectors."""
        return in_rows(super().response(taps), self._precision)

    def apply(
        self, spectra: np.ndarray, response: np.ndarray, scratch: Scratch
    ) -> np.ndarray:
        """Return a view of the scratch space, which is valid until its next use."""
        n_lanes, keep = self._lanes, self._keep
        first_row, skipped = divmod(keep.start, n_lanes)
        stop = skipped + keep.stop - keep.start
        shape = (len(spectra), len(response), -(-stop // n_lanes) * n_lanes)
        out = scratch.array("filtered", shape, self._dtype)
        shape = (2 * self.n_fft // n_lanes, 2, n_lanes)
        room = scratch.array("fourier", shape, self._precision)
        self._loop(spectra, response, *self._tables, room, first_row, out)
        return out[..., skipped : stop : keep.step]


@inlined
def _whole_spectrum(halves: np.ndarray, signal: int, whole: np.ndarray) -> None:
    n_rows, _, n_lanes = whole.shape
    for row in range(n_rows // 2):
        real, imag = load_parts(halves, (signal, row * n_lanes))
        store(whole, (row, 0, 0), real)
        store(whole, (row, 1, 0), imag)
        real, imag = load_parts(halves, (signal, row * n_lanes + 1))
        store(whole, (n_rows - 1 - row, 0, 0), backwards(real))
        store(whole, (n_rows - 1 - row, 1, 0), zeros(whole) - backwards(imag))


@kernel(
    f"void({{C}}[:, ::1], {{T}}[:, :, :, ::1], {_ROWS}, intp[::1], {{T}}[:, ::1], "
    f"uintp[::1], {_ROWS}, intp, {{C}}[:, :, ::1])"
)
def convolve(
    halves: np.ndarray,
    responses: np.ndarray,
    lane_roots: np.ndarray,
    radices: np.ndarray,
    roots: np.ndarray,
    order: np.ndarray,
    room: np.ndarray,
    first_row: int,
    out: np.ndarray,
) -> None:
    """Filter real signals, given their half spectra and complex filters' whole ones.

    ``out[signal, taper]`` receives whole rows of samples, from ``first_row`` onwards.
    ``room`` has the rows of two spectra.
    """
    n_rows, n_lanes = len(order), room.shape[2]
    whole, work = room[:n_rows], room[n_rows:]
    n_blocks = n_rows // n_lanes
    for signal in range(len(halves)):
        _whole_spectrum(halves, signal, whole)
        for taper in range(len(responses)):
            response = responses[taper]
            for block in range(n_blocks):
                source, target = (block, n_blocks), (block * n_lanes, 1)
                lane_butterfly(whole, response, lane_roots, source, work, target)
            down_rows(work, radices, roots)
            for row in range(out.shape[2] // n_lanes):
                place = order[first_row + row]
                real, imag = load(work, (place, 0, 0)), load(work, (place, 1, 0))
                store_parts(out, (signal, taper, row * n_lanes), real, imag)

"""Convolution by FFT."""

import numpy as np

from ..compile import inlined, kernel
from ..simd import backwards, load, load_parts, store, store_parts, zeros
from .butterflies import lane_butterfly
from .rows import down_rows

_ROWS = "{T}[:, :, ::1]"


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

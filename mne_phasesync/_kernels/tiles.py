"""Lay coefficients out as vectors for the pair loop.

Tiles have the axes (channel, row, taper, part, lane), where part is real or
imaginary. A sum runs down the rows of one group; ``bounds`` gives each group's
first row. Unused lanes hold zero, which adds nothing to any sum.
"""

import numpy as np

from .compile import inlined, kernel
from .simd import inverse_root, load, sign, store, total, zeros

_TILES = "{T}[:, :, :, :, ::1]"


@inlined
def _fill_row(
    tiles: np.ndarray,
    row: int,
    coefs: np.ndarray,
    where: tuple[int, int, int],
    start: int,
    stop: int,
) -> None:
    trial, channel, taper = where
    if stop - start < tiles.shape[4]:
        store(tiles, (channel, row, taper, 0, 0), zeros(tiles))
        store(tiles, (channel, row, taper, 1, 0), zeros(tiles))
    for lane in range(min(stop - start, tiles.shape[4])):
        # Unsigned, to spare the test for a negative index.
        value = coefs[trial, channel, taper, np.uintp(start + lane)]
        tiles[channel, row, taper, 0, lane] = value.real
        tiles[channel, row, taper, 1, lane] = value.imag


@kernel("void({C}[:, :, :, :], " + _TILES + ")")
def tile_trials(coefs: np.ndarray, tiles: np.ndarray) -> None:
    """Give each trial a row, and each run of neighbouring cells a group."""
    n_trials, n_channels, n_tapers, n_cells = coefs.shape
    for channel in range(n_channels):
        for trial in range(n_trials):
            for taper in range(n_tapers):
                row = trial
                for start in range(0, n_cells, tiles.shape[4]):
                    where = (trial, channel, taper)
                    _fill_row(tiles, row, coefs, where, start, n_cells)
                    row += n_trials


@kernel("void({C}[:, :, :, :], intp[::1], " + _TILES + ")")
def tile_blocks(coefs: np.ndarray, edges: np.ndarray, tiles: np.ndarray) -> None:
    """Give each block of samples in each trial a group; trials vary fastest."""
    n_trials, n_channels, n_tapers, _ = coefs.shape
    for channel in range(n_channels):
        for taper in range(n_tapers):
            row = 0
            for block in range(len(edges) - 1):
                stop = edges[block + 1]
                for trial in range(n_trials):
                    for start in range(edges[block], stop, tiles.shape[4]):
                        where = (trial, channel, taper)
                        _fill_row(tiles, row, coefs, where, start, stop)
                        row += 1


@kernel("intp(" + _TILES + ", intp[::1], {T}[:, :, ::1], " + _TILES + ")")
def survey(
    tiles: np.ndarray, bounds: np.ndarray, power: np.ndarray, phasors: np.ndarray
) -> int:
    """Sum each channel's power, and return how many coefficients are not zero.

    Unless ``phasors`` is empty, it receives the coefficients at unit length.
    """
    n_present = 0
    for channel in range(tiles.shape[0]):
        for group in range(len(bounds) - 1):
            summed = present = zeros(tiles)
            for row in range(bounds[group], bounds[group + 1]):
                square = real = imag = zeros(tiles)
                for taper in range(tiles.shape[2]):
                    real = load(tiles, (channel, row, taper, 0, 0))
                    imag = load(tiles, (channel, row, taper, 1, 0))
                    square = square + real * real + imag * imag
                summed = summed + square
                present = present + sign(square)
                if phasors.size:
                    scale = inverse_root(square)
                    store(phasors, (channel, row, 0, 0, 0), real * scale)
                    store(phasors, (channel, row, 0, 1, 0), imag * scale)
            store(power, (group, channel, 0), summed)
            n_present += int(total(present))
    return n_present

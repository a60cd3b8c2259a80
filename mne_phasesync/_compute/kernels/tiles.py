"""Lay coefficients out as vectors for the pair loop.

Tiles have the axes (channel, row, taper, part, lane), where part is real or
imaginary. A sum runs down the rows of one group; ``bounds`` gives each group's
first row. Unused lanes hold zero, which adds nothing to any sum.
"""

from typing import Any

import numpy as np

from .compile import inlined, kernel
from .simd import (
    fence,
    inverse_root,
    load,
    load_parts,
    sign,
    store,
    stream,
    total,
    zeros,
)

_TILES = "{T}[:, :, :, :, ::1]"


@inlined
def _load_padded(
    coefs: np.ndarray, where: tuple[int, int, int, int], stop: int, spare: np.ndarray
) -> Any:
    """Read a vector cell by cell, with zeros for those from ``stop`` onwards.

    Callers choose between this and `load_parts`: with that branch in here, numba
    counts references to both arrays for every vector.
    """
    trial, channel, taper, start = where
    for lane in range(len(spare)):
        inside = start + lane < stop
        spare[lane] = coefs[trial, channel, taper, start + lane] if inside else 0
    return load_parts(spare, (0,))


@kernel("void({C}[:, :, :, :], intp, intp, intp, boolean, {T}[:, :, :, :, :, ::1])")
def tile_trials(
    coefs: np.ndarray,
    first: int,
    n_all: int,
    groups_per_set: int,
    large: bool,
    tile_sets: np.ndarray,
) -> None:
    """Give each trial a row, and each run of neighbouring cells a group.

    ``coefs`` are the trials from ``first`` onwards, of ``n_all``. The aligned
    ``tile_sets``, one for each task, are filled with groups one after another. If they
    are too ``large`` for the cache, they are written past it.
    """
    n_trials, n_channels, n_tapers, n_cells = coefs.shape
    spare = np.empty(tile_sets.shape[5], coefs.dtype)
    dense = coefs.strides[3] == coefs.itemsize
    for channel in range(n_channels):
        for group, start in enumerate(range(0, n_cells, len(spare))):
            tile_set, place = divmod(group, groups_per_set)
            for trial in range(n_trials):
                row = place * n_all + first + trial
                for taper in range(n_tapers):
                    where = (trial, channel, taper, start)
                    if dense and start + len(spare) <= n_cells:
                        real, imag = load_parts(coefs, where)
                    else:
                        real, imag = _load_padded(coefs, where, n_cells, spare)
                    if large:
                        stream(tile_sets, (tile_set, channel, row, taper, 0, 0), real)
                        stream(tile_sets, (tile_set, channel, row, taper, 1, 0), imag)
                    else:
                        store(tile_sets, (tile_set, channel, row, taper, 0, 0), real)
                        store(tile_sets, (tile_set, channel, row, taper, 1, 0), imag)
    fence()


@kernel("void({C}[:, :, :, :], intp[::1], " + _TILES + ")")
def tile_blocks(coefs: np.ndarray, edges: np.ndarray, tiles: np.ndarray) -> None:
    """Give each block of samples in each trial a group; trials vary fastest."""
    n_trials, n_channels, n_tapers, _ = coefs.shape
    spare = np.empty(tiles.shape[4], coefs.dtype)
    dense = coefs.strides[3] == coefs.itemsize
    for channel in range(n_channels):
        for taper in range(n_tapers):
            row = 0
            for block in range(len(edges) - 1):
                stop = edges[block + 1]
                for trial in range(n_trials):
                    for start in range(edges[block], stop, len(spare)):
                        where = (trial, channel, taper, start)
                        if dense and start + len(spare) <= stop:
                            real, imag = load_parts(coefs, where)
                        else:
                            real, imag = _load_padded(coefs, where, stop, spare)
                        store(tiles, (channel, row, taper, 0, 0), real)
                        store(tiles, (channel, row, taper, 1, 0), imag)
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

"""The pair loop for sums of each channel's own envelope and phase.

Up to eight sums for each pair fill the registers, so it takes two pairs at a time.
A row of polar tiles is three vectors: a coefficient's two parts, and the inverse of its
envelope, which is 0 for none. The loop reads each channel's rows as one flat run, so
that their offsets are constants and take no registers.
"""

from enum import IntEnum
from functools import cache
from typing import Protocol, Self, TypeAlias

import numpy as np

from .compile import Kernel, inlined, kernel
from .simd import (
    VECTOR_BYTES,
    in_order,
    inverse_root,
    load,
    magnitude,
    sign,
    store,
    total,
    zeros,
)


class Vector(Protocol):
    """One of `simd`'s vectors, as compiled code sees it."""

    def __add__(self, other: Self) -> Self: ...
    def __sub__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...


Eight: TypeAlias = tuple[Vector, ...]

_TILES = "{T}[:, :, :, :, ::1]"
N_PLANES = 3
_DEPTH = 2048 // VECTOR_BYTES  # rows in one go: four channels stay in the first cache


class Family(IntEnum):
    """The sums, for envelopes x and y, phasors u and v, and s = |Im u conj(v)|."""

    PRODUCT = 0  # x y, nothing
    ORTHOGONAL = 1  # x y s, nothing, x s, y s, (x s)^2, (y s)^2
    PHASES = 2  # Re and Im of u conj(v), u v, u^2 and v^2


_N_SUMS = {Family.PRODUCT: 2, Family.ORTHOGONAL: 6, Family.PHASES: 8}


@kernel(f"void({_TILES}, intp[::1], {{T}}[:, :, ::1], {{T}}[:, :, :, ::1])")
def to_polar(
    tiles: np.ndarray, bounds: np.ndarray, envelopes: np.ndarray, polar: np.ndarray
) -> None:
    """Fill polar tiles from those of one taper, and sum each channel's envelope."""
    for channel in range(tiles.shape[0]):
        for group in range(len(bounds) - 1):
            summed = zeros(tiles)
            for row in range(bounds[group], bounds[group + 1]):
                real = load(tiles, (channel, row, 0, 0, 0))
                imag = load(tiles, (channel, row, 0, 1, 0))
                square = real * real + imag * imag
                inverse = inverse_root(square)
                summed = summed + square * inverse
                store(polar, (channel, row, 0, 0), real)
                store(polar, (channel, row, 1, 0), imag)
                store(polar, (channel, row, 2, 0), inverse)
            store(envelopes, (group, channel, 0), summed)


@inlined
def _planes(
    tiles: np.ndarray, channel: int, row: int, lanes: int
) -> tuple[Vector, ...]:
    start = N_PLANES * lanes * row
    return (
        load(tiles, (channel, start)),
        load(tiles, (channel, start + lanes)),
        load(tiles, (channel, start + 2 * lanes)),
    )


@inlined
def _terms(
    family: int, seed: tuple[Vector, ...], target: tuple[Vector, ...], zero: Vector
) -> Eight:
    """Return eight terms. The compiler drops those that the family does not keep."""
    (a, b, per_x), (c, d, per_y) = seed, target
    if family == Family.PRODUCT:
        x, y = (a * a + b * b) * per_x, (c * c + d * d) * per_y
        return x * y, zero, zero, zero, zero, zero, zero, zero
    if family == Family.ORTHOGONAL:
        size = magnitude(b * c - a * d)
        xs, ys = size * per_y, size * per_x
        return size, zero, xs, ys, xs * xs, ys * ys, zero, zero
    a, b, c, d = a * per_x, b * per_x, c * per_y, d * per_y
    has_x, has_y = sign(per_x), sign(per_y)
    return (
        a * c + b * d,
        b * c - a * d,
        a * c - b * d,
        b * c + a * d,
        (a * a - b * b) * has_y,
        (a + a) * b * has_y,
        (c * c - d * d) * has_x,
        (c + c) * d * has_x,
    )


@inlined
def _add(
    family: int,
    p: Eight,
    seed: tuple[Vector, ...],
    target: tuple[Vector, ...],
    zero: Vector,
) -> Eight:
    q = _terms(family, seed, target, zero)
    return (
        p[0] + q[0],
        p[1] + q[1],
        p[2] + q[2],
        p[3] + q[3],
        p[4] + q[4],
        p[5] + q[5],
        p[6] + q[6],
        p[7] + q[7],
    )


@inlined
def _add_totals(out: np.ndarray, group: int, pair: int, sums: Eight, n: int) -> None:
    if pair >= 0:
        for k in range(n):
            out[k, group, pair, 0] += total(sums[k])


@inlined
def _add_lanes(out: np.ndarray, group: int, pair: int, sums: Eight, n: int) -> None:
    if pair >= 0:
        for k in range(n):
            store(out, (k, group, pair, 0), load(out, (k, group, pair, 0)) + sums[k])


@cache
def polar_sums(kind: Family, fold: bool, shuffled: bool, lanes: int) -> Kernel:
    """Return the loop that adds a family's sums to ``out[sum, group, pair, lane]``.

    The arguments are those of `pair_sums`. If it is ``shuffled``, the groups of ``out``
    count through ``orders[shuffle, channel, row]`` and, faster, those of the tiles.
    """
    family, n_sums = int(kind), _N_SUMS[kind]

    def loop(
        tiles: np.ndarray,
        bounds: np.ndarray,
        orders: np.ndarray,
        quads: np.ndarray,
        out: np.ndarray,
    ) -> None:
        for place in range(out.shape[1]):
            shuffle, group = divmod(place, len(bounds) - 1)
            first, n_rows = bounds[group], bounds[group + 1] - bounds[group]
            for start in range(0, n_rows, _DEPTH):
                for half in range(2 * len(quads)):
                    q, s = divmod(half, 2)
                    seed, one, other = quads[q, s], quads[q, 2], quads[q, 3]
                    zero = zeros(tiles)
                    a = b = zero, zero, zero, zero, zero, zero, zero, zero
                    for row in range(start, min(start + _DEPTH, n_rows)):
                        i = j = k = row
                        if shuffled:
                            i, j = orders[shuffle, seed, row], orders[shuffle, one, row]
                            k = orders[shuffle, other, row]
                        x = _planes(tiles, seed, first + i, lanes)
                        a = _add(
                            family, a, x, _planes(tiles, one, first + j, lanes), zero
                        )
                        in_order()
                        b = _add(
                            family, b, x, _planes(tiles, other, first + k, lanes), zero
                        )
                    if fold:
                        _add_totals(out, place, quads[q, 4 + 2 * s], a, n_sums)
                        _add_totals(out, place, quads[q, 5 + 2 * s], b, n_sums)
                    else:
                        _add_lanes(out, place, quads[q, 4 + 2 * s], a, n_sums)
                        _add_lanes(out, place, quads[q, 5 + 2 * s], b, n_sums)

    out = "float64" if fold else "{T}"
    positions = "intp[::1], intp[:, :, ::1], intp[:, ::1]"
    return Kernel(
        loop,
        f"void({{T}}[:, ::1], {positions}, {out}[:, :, :, ::1])",
        variant=f"_{kind.name.lower()}{'_folded' * fold}{'_shuffled' * shuffled}",
    )

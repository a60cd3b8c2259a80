"""The pair loop: the sums behind every measure and every averaging."""

from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np

from .compile import Kernel, inlined
from .simd import (
    VECTOR_BYTES,
    in_order,
    inverse_root,
    load,
    magnitude,
    prefetch,
    sign,
    store,
    total,
    zeros,
)

# Rows summed in one go: two seeds then stay in the first-level cache, and all
# targets of an EEG cap in the second.
_DEPTH = 4096 // VECTOR_BYTES
_MANY_REGISTERS = VECTOR_BYTES == 64  # 32 of them, and otherwise 16
# A complex product can do with three real ones, given registers for a third sum.
_THREE_PRODUCTS = _MANY_REGISTERS


class Term(IntEnum):
    """The two numbers that are summed, where ``S = seed * conj(target)``."""

    CROSS = 0  # Re S, Im S
    DIRECTION = 1  # the same for S / |S|
    IMAG = 2  # Im S, |Im S|
    SIGN = 3  # sign(Im S), |Im S|
    SQUARE = 4  # (Im S)^2, nothing
    SWAPPED = 5  # Re seed * Im target, Im seed * Re target
    SIZE = 6  # |S|, nothing


@inlined
def _product(term: int, seed: Any, target: Any) -> Any:
    (a, b), (c, d) = seed, target
    if term == Term.CROSS and _THREE_PRODUCTS:  # `_two_sums` combines their sums
        return a * c, b * d, (a + b) * (c - d)
    # Every branch must have one type. The compiler drops the unused third number.
    if term == Term.SWAPPED:
        return a * d, b * c, a
    return a * c + b * d, b * c - a * d, a


@inlined
def _plus(x: Any, y: Any) -> Any:
    return x[0] + y[0], x[1] + y[1], x[2] + y[2]


@inlined
def _add_term(term: int, sums: Any, product: Any) -> Any:
    real, imag, _ = product
    first, second, third = sums
    if term == Term.DIRECTION:
        scale = inverse_root(real * real + imag * imag)
        return first + real * scale, second + imag * scale, third
    if term == Term.SIZE:
        square = real * real + imag * imag
        return first + square * inverse_root(square), second, third
    if term == Term.IMAG:
        return first + imag, second + magnitude(imag), third
    if term == Term.SIGN:
        return first + sign(imag), second + magnitude(imag), third
    if term == Term.SQUARE:
        return first + imag * imag, second, third
    return _plus(sums, product)


@inlined
def _two_sums(term: int, sums: Any) -> Any:
    first, second, third = sums
    if term == Term.CROSS and _THREE_PRODUCTS:
        return first + second, third - first + second
    return first, second


@inlined
def _coefs(tiles: np.ndarray, channel: int, row: int, taper: int) -> Any:
    real = load(tiles, (channel, row, taper, 0, 0))
    return real, load(tiles, (channel, row, taper, 1, 0))


@inlined
def _add_target(term: int, sums: Any, seeds: Any, target: Any) -> Any:
    """Add one target's two terms, before the next target takes up registers."""
    first = _add_term(term, sums[0], _product(term, seeds[0], target))
    second = _add_term(term, sums[1], _product(term, seeds[1], target))
    in_order()
    return first, second


@inlined
def _products(term: int, tiles: np.ndarray, quad: Any, row: int, taper: int) -> Any:
    s, t, u, v = quad
    seed0, seed1 = _coefs(tiles, s, row, taper), _coefs(tiles, t, row, taper)
    target0, target1 = _coefs(tiles, u, row, taper), _coefs(tiles, v, row, taper)
    return (
        _product(term, seed0, target0),
        _product(term, seed0, target1),
        _product(term, seed1, target0),
        _product(term, seed1, target1),
    )


@inlined
def _quad_sums(
    term: int, tapered: bool, tiles: np.ndarray, quad: Any, rows: tuple[int, int]
) -> Any:
    a = b = c = d = (zeros(tiles), zeros(tiles), zeros(tiles))
    for row in range(rows[0], rows[1]):
        if not (tapered or _MANY_REGISTERS):
            seeds = _coefs(tiles, quad[0], row, 0), _coefs(tiles, quad[1], row, 0)
            a, c = _add_target(term, (a, c), seeds, _coefs(tiles, quad[2], row, 0))
            b, d = _add_target(term, (b, d), seeds, _coefs(tiles, quad[3], row, 0))
            continue
        w, x, y, z = _products(term, tiles, quad, row, 0)
        for taper in range(1, tiles.shape[2] if tapered else 1):
            more = _products(term, tiles, quad, row, taper)
            w, x = _plus(w, more[0]), _plus(x, more[1])
            y, z = _plus(y, more[2]), _plus(z, more[3])
        a, b = _add_term(term, a, w), _add_term(term, b, x)
        c, d = _add_term(term, c, y), _add_term(term, d, z)
    return (
        _two_sums(term, a),
        _two_sums(term, b),
        _two_sums(term, c),
        _two_sums(term, d),
    )


@inlined
def pass_depth(n_rows: int) -> int:
    """Return how many of a group's rows are summed in one go."""
    n_passes = (n_rows + _DEPTH - 1) // _DEPTH
    return (n_rows + n_passes - 1) // n_passes


@inlined
def _gather(
    tapered: bool, tiles: np.ndarray, first: int, order: np.ndarray, room: np.ndarray
) -> None:
    """Copy the rows ``first + order[channel]`` of each channel."""
    for channel in range(len(order)):
        following = min(channel + 1, len(order) - 1)
        for row in range(order.shape[1]):
            source, ahead = first + order[channel, row], first + order[following, row]
            for taper in range(tiles.shape[2] if tapered else 1):
                for part in range(2):
                    prefetch(tiles, (following, ahead, taper, part, 0))
                    vector = load(tiles, (channel, source, taper, part, 0))
                    store(room, (channel, row, taper, part, 0), vector)


@inlined
def _deposit_lanes(
    out: np.ndarray, group: int, pair: int, sums: Any, add: bool
) -> None:
    if pair >= 0:
        first, second = (0, group, pair, 0), (1, group, pair, 0)
        if add:
            sums = sums[0] + load(out, first), sums[1] + load(out, second)
        store(out, first, sums[0])
        store(out, second, sums[1])


@inlined
def _prefetch_quad(out: np.ndarray, group: int, quads: np.ndarray, q: int) -> None:
    for slot in range(4, 8):
        for part in range(2):
            prefetch(out, (part, group, max(quads[q, slot], 0), 0))


@inlined
def _deposit_quad(
    out: np.ndarray, group: int, quads: np.ndarray, q: int, sums: Any, add: bool
) -> None:
    _deposit_lanes(out, group, quads[q, 4], sums[0], add)
    _deposit_lanes(out, group, quads[q, 5], sums[1], add)
    _deposit_lanes(out, group, quads[q, 6], sums[2], add)
    _deposit_lanes(out, group, quads[q, 7], sums[3], add)


@inlined
def _deposit_total(
    out: np.ndarray, group: int, pair: int, sums: Any, add: bool
) -> None:
    if pair >= 0:
        first, second = (0, group, pair, 0), (1, group, pair, 0)
        out[first] = total(sums[0]) + (out[first] if add else 0.0)
        out[second] = total(sums[1]) + (out[second] if add else 0.0)


@cache
def pair_sums(kind: Term, tapered: bool, fold: bool) -> Kernel:
    """Return the loop that sums one term for all pairs.

    It fills ``out[2, group, pair, lane]``; with ``fold`` the lanes are added up,
    in float64. Each row of ``quads`` holds two seeds, two targets, and the
    positions of their four pairs in ``out`` (-1 for a pair that is not wanted).
    Four pairs at a time halve the loads and hide the latency of the additions.
    """
    term = int(kind)

    def loop(
        tiles: np.ndarray, bounds: np.ndarray, quads: np.ndarray, out: np.ndarray
    ) -> None:
        for group in range(len(bounds) - 1):
            first, last = bounds[group], bounds[group + 1]
            depth = pass_depth(last - first)
            for start in range(first, last, depth):
                rows = start, min(start + depth, last)
                for q in range(len(quads)):
                    quad = quads[q, 0], quads[q, 1], quads[q, 2], quads[q, 3]
                    e, f, g, h = _quad_sums(term, tapered, tiles, quad, rows)
                    add = start > first
                    if fold:
                        _deposit_total(out, group, quads[q, 4], e, add)
                        _deposit_total(out, group, quads[q, 5], f, add)
                        _deposit_total(out, group, quads[q, 6], g, add)
                        _deposit_total(out, group, quads[q, 7], h, add)
                    else:
                        _deposit_quad(out, group, quads, q, (e, f, g, h), add)

    out = "float64" if fold else "{T}"
    return Kernel(
        loop,
        "void({T}[:, :, :, :, ::1], intp[::1], intp[:, ::1], "
        + out
        + "[:, :, :, ::1])",
        variant=f"_{kind.name.lower()}{'_tapered' * tapered}{'_folded' * fold}",
    )


@cache
def shuffled_sums(kind: Term, tapered: bool) -> Kernel:
    """Return the same loop, for each of ``orders[shuffle, channel, row of a group]``.

    The groups of ``out`` count through shuffles and, faster, the groups of the tiles.
    The rows of each pass are copied to ``room``, which stays in the cache.
    """
    term = int(kind)

    def shuffled(
        tiles: np.ndarray,
        orders: np.ndarray,
        quads: np.ndarray,
        room: np.ndarray,
        out: np.ndarray,
    ) -> None:
        n_rows, n_groups = orders.shape[2], out.shape[1] // len(orders)
        depth = pass_depth(n_rows)
        for place in range(out.shape[1]):
            shuffle, group = divmod(place, n_groups)
            for start in range(0, n_rows, depth):
                order = orders[shuffle, :, start : start + depth]
                _gather(tapered, tiles, group * n_rows, order, room)
                rows = 0, order.shape[1]
                for q in range(len(quads)):
                    quad = quads[q, 0], quads[q, 1], quads[q, 2], quads[q, 3]
                    _prefetch_quad(out, place, quads, q)
                    sums = _quad_sums(term, tapered, room, quad, rows)
                    _deposit_quad(out, place, quads, q, sums, start > 0)

    tiles = "{T}[:, :, :, :, ::1]"
    return Kernel(
        shuffled,
        f"void({tiles}, intp[:, :, ::1], intp[:, ::1], {tiles}, {{T}}[:, :, :, ::1])",
        variant=f"_{kind.name.lower()}{'_tapered' * tapered}",
    )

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
    lanes_of,
    load,
    magnitude,
    prefetch,
    sign,
    store,
    total,
    zeros,
)

# Rows summed in one go: the seeds then stay in the first-level cache, and all
# targets of an EEG cap in the second.
_DEPTH = 2560 // VECTOR_BYTES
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
def _coefs(flat: np.ndarray, channel: int, place: int) -> Any:
    """Read tiles whose later axes are merged, so that all strides are constants."""
    first = 2 * place * lanes_of(flat)
    return load(flat, (channel, first)), load(flat, (channel, first + lanes_of(flat)))


@inlined
def _add_target(term: int, sums: Any, seeds: Any, target: Any) -> Any:
    """Add one target's two terms, before the next target takes up registers."""
    first = _add_term(term, sums[0], _product(term, seeds[0], target))
    second = _add_term(term, sums[1], _product(term, seeds[1], target))
    in_order()
    return first, second


@inlined
def _products(term: int, flat: np.ndarray, quad: Any, place: int) -> Any:
    s, t, u, v = quad
    seed0, seed1 = _coefs(flat, s, place), _coefs(flat, t, place)
    target0, target1 = _coefs(flat, u, place), _coefs(flat, v, place)
    return (
        _product(term, seed0, target0),
        _product(term, seed0, target1),
        _product(term, seed1, target0),
        _product(term, seed1, target1),
    )


@inlined
def _add_terms(term: int, sums: tuple, products: tuple) -> tuple:
    return (
        _add_term(term, sums[0], products[0]),
        _add_term(term, sums[1], products[1]),
        _add_term(term, sums[2], products[2]),
        _add_term(term, sums[3], products[3]),
    )


@inlined
def _quad_sums(
    term: int, n_tapers: int, flat: np.ndarray, quad: Any, rows: tuple[int, int]
) -> Any:
    a = b = c = d = (zeros(flat), zeros(flat), zeros(flat))
    for row in range(rows[0], rows[1]):
        if n_tapers == 1 and not _MANY_REGISTERS:
            seeds = _coefs(flat, quad[0], row), _coefs(flat, quad[1], row)
            a, c = _add_target(term, (a, c), seeds, _coefs(flat, quad[2], row))
            b, d = _add_target(term, (b, d), seeds, _coefs(flat, quad[3], row))
            continue
        w, x, y, z = _products(term, flat, quad, row * n_tapers)
        for taper in range(1, n_tapers):
            more = _products(term, flat, quad, row * n_tapers + taper)
            w, x = _plus(w, more[0]), _plus(x, more[1])
            y, z = _plus(y, more[2]), _plus(z, more[3])
        a, b, c, d = _add_terms(term, (a, b, c, d), (w, x, y, z))
    return a, b, c, d


@inlined
def _twin_sums(
    term: int, flat: np.ndarray, quad: tuple, twin: tuple, rows: tuple[int, int]
) -> tuple:
    """Sum two quads that have the same targets, which are then read once."""
    twin = twin[0], twin[1], quad[2], quad[3]
    empty = zeros(flat), zeros(flat), zeros(flat)
    first = second = (empty, empty, empty, empty)
    for row in range(rows[0], rows[1]):
        first = _add_terms(term, first, _products(term, flat, quad, row))
        second = _add_terms(term, second, _products(term, flat, twin, row))
    return first, second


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
def _deposit(term: int, out: np.ndarray, place: tuple, sums: tuple, add: bool) -> None:
    """Write or add one pair's sums; if ``out`` has no lanes, their totals."""
    (group, pair), (first, second) = place, _two_sums(term, sums)
    if pair < 0:
        return
    if out.ndim == 3:
        out[0, group, pair] = total(first) + (out[0, group, pair] if add else 0.0)
        out[1, group, pair] = total(second) + (out[1, group, pair] if add else 0.0)
    else:
        if add:
            first = first + load(out, (0, group, pair, 0))
            second = second + load(out, (1, group, pair, 0))
        store(out, (0, group, pair, 0), first)
        store(out, (1, group, pair, 0), second)


@inlined
def _deposit_quad(
    term: int, out: np.ndarray, group: int, pairs: tuple, sums: tuple, add: bool
) -> None:
    _deposit(term, out, (group, pairs[0]), sums[0], add)
    _deposit(term, out, (group, pairs[1]), sums[1], add)
    _deposit(term, out, (group, pairs[2]), sums[2], add)
    _deposit(term, out, (group, pairs[3]), sums[3], add)


@inlined
def _prefetch_quad(out: np.ndarray, group: int, pairs: tuple) -> None:
    if out.ndim == 4:
        for pair in pairs:
            prefetch(out, (0, group, max(pair, 0), 0))
            prefetch(out, (1, group, max(pair, 0), 0))


@inlined
def _four(quads: np.ndarray, q: int, k: int) -> tuple[int, int, int, int]:
    return quads[q, k], quads[q, k + 1], quads[q, k + 2], quads[q, k + 3]


@inlined
def _one_pass(
    term: int,
    tapered: bool,
    tiles: np.ndarray,
    rows: tuple[int, int],
    quads: np.ndarray,
    out: np.ndarray,
    group: int,
    add: bool,
) -> None:
    """Write or add the sums of some rows to a group of ``out``."""
    flat, n_tapers = tiles.reshape(len(tiles), -1), tiles.shape[2] if tapered else 1
    q, last = 0, len(quads) - 1
    while q <= last:
        quad, pairs = _four(quads, q, 0), _four(quads, q, 4)
        twin = _four(quads, min(q + 1, last), 0)
        twin_pairs = _four(quads, min(q + 1, last), 4)
        _prefetch_quad(out, group, pairs)
        if _MANY_REGISTERS and not tapered and q < last and twin[2:] == quad[2:]:
            _prefetch_quad(out, group, twin_pairs)
            sums, twin_sums = _twin_sums(term, flat, quad, twin, rows)
            _deposit_quad(term, out, group, twin_pairs, twin_sums, add)
            q += 1
        else:
            sums = _quad_sums(term, n_tapers, flat, quad, rows)
        _deposit_quad(term, out, group, pairs, sums, add)
        q += 1


@cache
def pair_sums(kind: Term, tapered: bool, fold: bool) -> Kernel:
    """Return the loop that sums one term for all pairs.

    It fills ``out[2, group, pair, lane]``; with ``fold`` the lanes are added up,
    in float64. Each row of ``quads`` holds two seeds, two targets, and the
    positions of their four pairs in ``out`` (-1 for a pair that is not wanted).
    Four pairs at a time halve the loads and hide the latency of the additions. With
    registers for eight, two quads that have the same targets go together.
    """
    term = int(kind)

    def loop(
        tiles: np.ndarray, bounds: np.ndarray, quads: np.ndarray, out: np.ndarray
    ) -> None:
        if fold:  # noqa: SIM108  (numba drops only the branch of a statement)
            sums = out.reshape(out.shape[:3])
        else:
            sums = out
        for group in range(len(bounds) - 1):
            first, last = bounds[group], bounds[group + 1]
            depth = pass_depth(last - first)
            for start in range(first, last, depth):
                rows = start, min(start + depth, last)
                _one_pass(term, tapered, tiles, rows, quads, sums, group, start > first)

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
                _one_pass(term, tapered, room, rows, quads, out, place, start > 0)

    tiles = "{T}[:, :, :, :, ::1]"
    return Kernel(
        shuffled,
        f"void({tiles}, intp[:, :, ::1], intp[:, ::1], {tiles}, {{T}}[:, :, :, ::1])",
        variant=f"_{kind.name.lower()}{'_tapered' * tapered}",
    )

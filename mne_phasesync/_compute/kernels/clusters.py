"""Join neighbouring scores into clusters, by union-find."""

import numpy as np

from .compile import inlined, kernel


@inlined
def _join(
    member: int,
    newest: int,
    heads: np.ndarray,
    parents: np.ndarray,
    extents: np.ndarray,
    heights: np.ndarray,
    exponent: float,
    scores: np.ndarray,
) -> None:
    """Hang a member's cluster under the newest score, and settle what it has earned."""
    while heads[member] != member:
        heads[member] = heads[heads[member]]
        member = heads[member]
    if member != newest:
        heads[member] = parents[member] = newest
        extents[newest] += extents[member]
        if heights[member] > heights[newest]:
            rise = heights[member] - heights[newest]
            scores[member] = extents[member] ** exponent * rise


@kernel(
    "void(intp[::1], boolean[::1], {T}[::1], {T}[::1], {T}, intp[::1], intp[:, ::1],"
    " intp[::1], intp[::1], boolean, int32[::1], int32[:, :, :, ::1], {T}[::1],"
    " int32[::1])"
)
def grow_clusters(
    cells: np.ndarray,
    is_negative: np.ndarray,
    extents: np.ndarray,
    heights: np.ndarray,
    exponent: float,
    shape: np.ndarray,
    ends: np.ndarray,
    starts: np.ndarray,
    adjacent: np.ndarray,
    rows_share_sign: bool,
    slots: np.ndarray,
    hubs: np.ndarray,
    scores: np.ndarray,
    parents: np.ndarray,
) -> None:
    """Score each cell by the integral of its cluster's ``extent ** exponent``.

    ``cells`` are flat positions in a map (epoch, row, and three axes), in order of
    falling height. Cells are neighbours along those three axes. So are rows that share
    one of their ``ends``, and a row with those in ``adjacent[starts[row]:]``.

    ``slots`` (cell) and ``hubs`` (epoch, sign, channel, place in a row) are work space
    that holds -1 before and after. ``parents`` ends up with one number a cluster.
    """
    n_rows, n_places = shape[0], shape[1] * shape[2] * shape[3]
    heads = np.empty(len(cells), np.int32)
    for k, cell in enumerate(cells):
        slots[cell] = heads[k] = parents[k] = k
        scores[k] = 0
        line, place = divmod(cell, n_places)
        epoch, row = divmod(line, n_rows)
        rest, stride = place, 1
        for axis in range(3, 0, -1):
            if shape[axis] == 1:
                continue
            rest, position = divmod(rest, shape[axis])
            for step in (-1, 1):
                if 0 <= position + step < shape[axis]:
                    j = slots[cell + step * stride]
                    if j >= 0 and is_negative[j] == is_negative[k]:
                        _join(j, k, heads, parents, extents, heights, exponent, scores)
            stride *= shape[axis]
        for other in adjacent[starts[row] : starts[row + 1]]:
            j = slots[cell + (other - row) * n_places]
            if j >= 0 and (is_negative[j] == is_negative[k] or not rows_share_sign):
                _join(j, k, heads, parents, extents, heights, exponent, scores)
        sign = 1 if is_negative[k] and rows_share_sign else 0
        for channel in ends[row]:
            j = hubs[epoch, sign, channel, place]
            hubs[epoch, sign, channel, place] = k
            if j >= 0:
                _join(j, k, heads, parents, extents, heights, exponent, scores)
    # A parent comes after its children, and passes on all that it earns.
    for k in range(len(cells) - 1, -1, -1):
        slots[cells[k]] = -1
        if parents[k] == k:
            scores[k] = extents[k] ** exponent * heights[k]
        else:
            scores[k] += scores[parents[k]]
            parents[k] = parents[parents[k]]
    hubs[:] = -1

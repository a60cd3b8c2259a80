"""Sum sliding windows, and move scores to their rows in the result."""

import numpy as np

from .compile import kernel
from .simd import VECTOR_BYTES, load, prefetch, store

_AHEAD = 8


@kernel("void({T}[:, :, ::1], intp[:, ::1], boolean, {T}[:, :, :])")
def scatter(scores: np.ndarray, routes: np.ndarray, add: bool, out: np.ndarray) -> None:
    """Copy or add ``scores[group, pair, lane]`` to ``out[epoch, row, column]``.

    Each route is a pair and a row. The group axis is (run of columns, epoch), and a
    run has a column in each lane. The columns of a row must be contiguous.
    """
    n_epochs, _, n_columns = out.shape
    n_lanes, width = scores.shape[2], VECTOR_BYTES // out.itemsize
    for epoch in range(n_epochs):
        if n_columns == 1:
            for route in range(len(routes)):
                pair, row = np.uintp(routes[route, 0]), np.uintp(routes[route, 1])
                score = scores[epoch, pair, 0]
                out[epoch, row, 0] = score + out[epoch, row, 0] if add else score
            continue
        for route in range(len(routes)):
            pair, row = np.uintp(routes[route, 0]), np.uintp(routes[route, 1])
            # Rows lie far apart, so the processor cannot guess the next.
            ahead = routes[min(route + _AHEAD, len(routes) - 1), 1]
            prefetch(out, (epoch, ahead, n_columns - 1))
            group, lane, column = epoch, 0, 0
            while column < n_columns:
                source = np.uintp(group), pair, np.uintp(lane)
                place = np.uintp(epoch), row, np.uintp(column)
                if n_lanes >= width and column + width <= n_columns:
                    prefetch(out, (epoch, ahead, column))
                    vector = load(scores, source)
                    store(out, place, vector + load(out, place) if add else vector)
                    lane, column = lane + width, column + width
                else:
                    out[place] = scores[source] + out[place] if add else scores[source]
                    lane, column = lane + 1, column + 1
                if lane == n_lanes:
                    group, lane = group + n_epochs, 0


@kernel("void({T}[:, ::1], intp[::1], intp[::1], {T}[:, ::1])")
def window_sums(
    blocks: np.ndarray, starts: np.ndarray, stops: np.ndarray, out: np.ndarray
) -> None:
    """Set ``out[k]`` to the sum of ``blocks[starts[k]:stops[k]]``, using up ``blocks``.

    Starts and stops must not decrease. Each window is a sum that runs back from a
    pivot plus one that runs forward from it. Nothing is subtracted, so a large
    artefact leaves no rounding error in the windows after it.
    """
    n_items = blocks.shape[1]
    forward = np.zeros(n_items, blocks.dtype)
    pivot = reached = 0
    for window in range(len(starts)):
        start, stop = starts[window], stops[window]
        if start >= pivot:
            pivot = reached = stop
            for item in range(n_items):
                forward[item] = 0
            for block in range(stop - 2, start - 1, -1):
                earlier, later = blocks[block], blocks[block + 1]
                for item in range(n_items):
                    earlier[item] += later[item]
        for block in range(reached, stop):
            new = blocks[block]
            for item in range(n_items):
                forward[item] += new[item]
        reached = stop
        backward, result = blocks[start], out[window]
        for item in range(n_items):
            result[item] = backward[item] + forward[item]

"""Sliding sums whose cost does not depend on the window's length."""

import numpy as np

from .compile import kernel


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

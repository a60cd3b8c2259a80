"""Sums of chosen trials, for many choices.

That is a product with a matrix of 0 and 1, less its multiplications and its zeros. The
terms lie in panels (trial, two vectors), each of which stays in the first-level cache.
"""

import numpy as np

from .compile import kernel
from .simd import lanes_of, load, store, zeros

_PANELS = "{T}[:, :, ::1]"


@kernel(f"void({{T}}[:, :, :, ::1], intp, intp, {_PANELS})")
def to_panels(
    terms: np.ndarray, n_trials: int, n_cells: int, panels: np.ndarray
) -> None:
    """Deal ``terms[number, (run of cells, trial), pair, lane]`` out to panels.

    The items count through pairs and, faster, cells. Spare ones are 1.
    """
    step, n_panels = lanes_of(terms), panels.shape[1]
    items = np.ones((2 * n_panels + 1) * step, terms.dtype)
    for number in range(len(terms)):
        for trial in range(n_trials):
            for pair in range(terms.shape[2]):
                for run, cell in enumerate(range(0, n_cells, step)):
                    vector = load(terms, (number, run * n_trials + trial, pair, 0))
                    store(items, (pair * n_cells + cell,), vector)
            for panel in range(n_panels):
                for half in range(2):
                    vector = load(items, ((2 * panel + half) * step,))
                    store(panels, (number, panel, (2 * trial + half) * step), vector)


@kernel(f"void({_PANELS}, uint32[:, ::1], intp[::1], {_PANELS})")
def subset_sums(
    panels: np.ndarray, members: np.ndarray, sizes: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out[number, draw, item]`` from the trials ``members[draw, :size]``."""
    step = lanes_of(panels)
    for number in range(len(panels)):
        for panel in range(panels.shape[1]):
            terms = panels[number, panel]
            for draw in range(len(sizes)):
                # Three trials at a time hide the latency of the additions.
                a = b = c = d = e = f = zeros(terms)
                size = sizes[draw]
                for place in range(0, size - 2, 3):
                    x = 2 * step * members[draw, np.uintp(place)]
                    y = 2 * step * members[draw, np.uintp(place + 1)]
                    z = 2 * step * members[draw, np.uintp(place + 2)]
                    a, b = a + load(terms, (x,)), b + load(terms, (x + step,))
                    c, d = c + load(terms, (y,)), d + load(terms, (y + step,))
                    e, f = e + load(terms, (z,)), f + load(terms, (z + step,))
                for place in range(size - size % 3, size):
                    x = 2 * step * members[draw, np.uintp(place)]
                    a, b = a + load(terms, (x,)), b + load(terms, (x + step,))
                store(out, (number, draw, 2 * panel * step), a + c + e)
                store(out, (number, draw, (2 * panel + 1) * step), b + d + f)

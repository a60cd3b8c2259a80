"""Move scores from the order of the pair loop to the order of the result."""

import numpy as np

from .compile import kernel


@kernel("void({T}[:, :, ::1], intp[:, ::1], float64, boolean, {T}[:, :, :])")
def scatter(
    scores: np.ndarray, routes: np.ndarray, share: float, add: bool, out: np.ndarray
) -> None:
    """Copy ``scores[group, pair, lane]`` to ``out[epoch, row, cell]``, or add a share.

    Each route is a pair and a row. Groups count through runs of cells, one for each
    lane, and faster through epochs.
    """
    n_epochs, _, n_cells = out.shape
    n_lanes = scores.shape[2]
    for epoch in range(n_epochs):
        for route in range(len(routes)):
            pair, row = np.uintp(routes[route, 0]), np.uintp(routes[route, 1])
            group = epoch
            for first in range(0, n_cells, n_lanes):
                for lane in range(min(n_lanes, n_cells - first)):
                    cell = np.uintp(first + lane)
                    score = scores[np.uintp(group), pair, lane]
                    if add:
                        out[epoch, row, cell] += share * score
                    else:
                        out[epoch, row, cell] = score
                group += n_epochs

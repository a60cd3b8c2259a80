"""Move scores from the order of the pair loop to the order of the result."""

import numpy as np

from .compile import kernel


@kernel("void({T}[:, :, ::1], intp[:, ::1], boolean, {T}[:, :])")
def scatter(scores: np.ndarray, routes: np.ndarray, add: bool, out: np.ndarray) -> None:
    """Copy or add ``scores[group, pair, lane]`` to ``out[row, cell]``.

    Each route is a pair and a row. Cells count through the lanes of each group.
    """
    n_groups, _, n_lanes = scores.shape
    n_cells = out.shape[1]
    for route in range(len(routes)):
        pair, row = np.uintp(routes[route, 0]), np.uintp(routes[route, 1])
        for group in range(n_groups):
            first = group * n_lanes
            for lane in range(min(n_lanes, n_cells - first)):
                cell = np.uintp(first + lane)
                if add:
                    out[row, cell] += scores[group, pair, lane]
                else:
                    out[row, cell] = scores[group, pair, lane]

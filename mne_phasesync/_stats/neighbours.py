"""Which scores lie beside which, and the clusters that they form."""

import math
import threading

import numpy as np
from scipy import sparse, spatial

from .._compute.kernels.clusters import grow_clusters
from .._utils.messages import bare_name, listing
from .._utils.types import Adjacency
from .layout import Layout

_NARROW = 2.0  # Hz; frequencies that are so close are always adjacent
_JUMP = 2.5  # times the steps beside it: a gap in a list of frequencies
_NEAREST = 12  # points, among which a point's neighbours are sought
_FAR = 3.0  # times the usual distance to the nearest point


def _places(axis: np.ndarray | None, n: int) -> np.ndarray:
    """Rank an axis's entries, and skip a rank between those that are not adjacent."""
    if axis is None or n == 1:
        return np.arange(n)
    if axis.ndim == 1:
        return axis.argsort(kind="stable").argsort()
    order = axis.mean(axis=1).argsort(kind="stable")
    lows, highs = axis[order].T
    gaps = lows[1:] - highs[:-1]
    is_apart = gaps > 1e-9
    if (lows == highs).all():  # single frequencies, which may be a grid
        beside = np.fmax(np.r_[np.nan, gaps[:-1]], np.r_[gaps[1:], np.nan])
        widest = np.fmin(highs[:-1], _JUMP * beside)
        is_apart = gaps > np.maximum(widest, _NARROW) + 1e-9
    return np.r_[0, np.cumsum(1 + is_apart)][order.argsort()]


class Neighbours(threading.local):
    """Grows clusters in flat maps. Each thread gets work space of its own."""

    def __init__(
        self,
        layout: Layout,
        shape: tuple[int, ...],
        adjacent_rows: sparse.csr_array | None,
        rows_share_sign: bool,
    ) -> None:
        n_rows, sizes = layout.ends.shape[1], shape[-len(layout.axes) :]
        n_epochs = math.prod(shape) // (n_rows * math.prod(sizes))
        ranks = list(map(_places, layout.axes, sizes))
        inner = [int(each.max()) + 1 for each in ranks]
        self._places = np.ravel_multi_index(np.ix_(*ranks), inner).ravel()
        self._n_places = math.prod(inner)
        self._is_plain = np.array_equal(self._places, np.arange(self._n_places))
        lattice = np.array([n_rows, *inner, 1, 1][:4], np.intp)
        used, ends = np.unique(layout.ends.T, return_inverse=True)
        ends = np.ascontiguousarray(ends.reshape(n_rows, 2))
        if adjacent_rows is None:
            adjacent_rows = sparse.csr_array((n_rows, n_rows))
        else:
            used, ends = used[:0], np.empty((n_rows, 0), np.intp)
        self._arguments = (
            lattice,
            ends,
            adjacent_rows.indptr.astype(np.intp),
            adjacent_rows.indices.astype(np.intp),
            rows_share_sign,
            np.full(n_epochs * int(lattice.prod()), -1, np.int32),
            np.full((n_epochs, 2, len(used), math.prod(inner)), -1, np.int32),
        )

    def grow(
        self,
        cells: np.ndarray,
        is_negative: np.ndarray,
        extents: np.ndarray,
        heights: np.ndarray,
        exponent: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the cells' scores, as `grow_clusters` defines them, and clusters."""
        if not self._is_plain:
            lines, places = np.divmod(cells, len(self._places))
            cells = lines * self._n_places + self._places[places]
        scores, clusters = np.empty(len(cells)), np.empty(len(cells), np.int32)
        grow_clusters[float](
            cells,
            is_negative,
            extents.astype(float),
            heights,
            exponent,
            *self._arguments,
            scores,
            clusters,
        )
        return scores, clusters


def row_adjacency(
    layout: Layout, given: Adjacency | None
) -> tuple[str, sparse.csr_array | None]:
    """Name and return which rows are neighbours; None is those that share a channel."""
    if given is not None:
        return "given", adjacent_rows(layout, given)
    if not (layout.is_seed_map or (layout.sources and layout.sources.points)):
        return "shared channel", None
    edges = [np.empty((0, 2), int)]
    for known in layout.positions():
        nodes = np.flatnonzero([name in known for name in layout.names])
        if len(nodes) > 1:
            points = np.array([known[layout.names[k]] for k in nodes], float)
            edges.append(nodes[_gabriel_graph(points)])
    ends, n = np.concatenate(edges).T, len(layout.names)
    matrix = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (n, n))
    return "positions" if ends.size else "none", adjacent_rows(layout, matrix)


def _gabriel_graph(points: np.ndarray) -> np.ndarray:
    """Return (edge, 2): the near points with no other in the sphere that they span.

    On a grid those are the six across a face. Points in one place count as one.
    """
    distinct, members = np.unique(points, axis=0, return_inverse=True)
    tree, n = spatial.KDTree(distinct), len(distinct)
    distances, nearest = tree.query(distinct, range(1, min(_NEAREST + 1, n) + 1))
    middles = (distinct[:, np.newaxis] + distinct[nearest]) / 2
    # The margin is for positions that were rounded.
    n_inside = tree.query_ball_point(middles, 0.53 * distances, return_length=True)
    is_near = distances <= _FAR * np.median(distances[:, min(1, n - 1)])
    rows, columns = np.nonzero(is_near & (n_inside <= 2))
    graph = sparse.csr_array((np.ones(len(rows)), (rows, nearest[rows, columns])))
    return np.transpose(graph[members.ravel()][:, members.ravel()].nonzero())


def adjacent_rows(layout: Layout, adjacency: Adjacency) -> sparse.csr_array:
    """Join two pairs if each end of one is at or beside an end of the other."""
    matrix = _of_channels(adjacency, layout.names, np.unique(layout.ends))
    near = (matrix + matrix.T + sparse.eye_array(matrix.shape[0])).astype(bool).tocsr()
    seeds, targets = layout.ends
    n, n_rows = near.shape[0], len(seeds)

    def around(first: np.ndarray, second: np.ndarray) -> sparse.csr_array:
        """Return (row, seed * n + target) for the pairs beside each row."""
        ends = near[first].tocoo()
        others = near[second[ends.row]].tocoo()
        codes = ends.col[others.row].astype(np.int64) * n + others.col
        return sparse.csr_array(
            (others.data, (ends.row[others.row], codes)), (n_rows, n * n)
        )

    reached = around(seeds, targets)
    if not layout.is_directed:
        reached = reached + around(targets, seeds)
    return reached[:, seeds * n + targets]


def _of_channels(
    adjacency: Adjacency, names: list[str], used: np.ndarray
) -> sparse.csr_array:
    """Return the matrix in the order of the result's channels."""
    matrix, listed = adjacency if isinstance(adjacency, tuple) else (adjacency, None)
    matrix = sparse.csr_array(matrix).astype(bool)
    n = len(names if listed is None else listed)
    if matrix.shape != (n, n):
        raise ValueError(
            f"adjacency has the shape {matrix.shape}, for {n} channels. Pass the "
            "matrix together with its names, as mne.channels.find_ch_adjacency returns "
            "them."
        )
    if listed is None:
        return matrix
    places = {bare_name(name): k for k, name in enumerate(listed)}
    places |= {name: k for k, name in enumerate(listed)}
    found = np.array([places.get(x, places.get(bare_name(x), -1)) for x in names])
    if missing := [names[k] for k in used if found[k] < 0]:
        raise ValueError(
            f"adjacency lacks {listing(missing)}. Make it from an info that has all "
            "the channels, or leave those out of the analysis."
        )
    return matrix[found][:, found]

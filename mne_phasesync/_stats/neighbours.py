"""Which scores lie beside which, and the clusters that they form."""

import math
import threading
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._engine.pairs import Pairs
from .._kernels.clusters import grow_clusters
from .._planning.plan import Plan
from .._planning.samples import SamplePlan
from .._results.labelled import Labels
from .._utils.messages import bare_name, listing
from .._utils.types import Adjacency


@dataclass(frozen=True)
class Layout:
    """What the axes of scores ([epoch,] row, *axes) stand for.

    ``ends`` is (2, row), as positions in ``names``; a row of one channel has it twice.
    ``axes`` holds the coordinates of up to three axes, with None for a lone entry.
    """

    names: list[str]
    ends: np.ndarray
    axes: tuple[np.ndarray | None, ...]
    is_directed: bool = False

    @classmethod
    def of_plan(cls, plan: Plan, pairs: Pairs) -> "Layout":
        """Describe the scores of a plan's distinct pairs."""
        axes = plan.transform.axis.freqs, plan.times
        is_directed = plan.sides.targets is not None
        return cls(plan.names, pairs.channels[pairs.ends], axes, is_directed)

    @classmethod
    def of_labels(cls, labels: Labels, pairs: Pairs, is_directed: bool) -> "Layout":
        """Describe the scores of a result's distinct pairs."""
        axes = labels.freqs, labels.times
        return cls(labels.names, pairs.channels[pairs.ends], axes, is_directed)

    @classmethod
    def of_listed(cls, plan: SamplePlan, *axes: np.ndarray | None) -> "Layout":
        """Describe scores from each listed seed to its target."""
        return cls(plan.signals.names, np.transpose(plan.listed()), axes, True)

    @classmethod
    def of_channels(cls, names: list[str], *axes: np.ndarray | None) -> "Layout":
        """Describe scores with a row for each channel."""
        return cls(names, np.tile(np.arange(len(names)), (2, 1)), axes)


class Neighbours(threading.local):
    """Grows clusters in flat maps. Each thread gets work space of its own."""

    def __init__(
        self,
        layout: Layout,
        shape: tuple[int, ...],
        adjacent_rows: sparse.csr_array | None,
        rows_share_sign: bool,
    ) -> None:
        n_rows, inner = layout.ends.shape[1], shape[-len(layout.axes) :]
        lattice = np.array([n_rows, *inner, 1, 1][:4], np.intp)
        n_epochs = math.prod(shape) // int(lattice.prod())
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
            np.full(math.prod(shape), -1, np.int32),
            np.full((n_epochs, 2, len(used), math.prod(inner)), -1, np.int32),
        )
        # Frequencies may have been given in any order.
        ranks = [
            np.arange(n) if axis is None else axis.argsort(kind="stable").argsort()
            for axis, n in zip(layout.axes, inner, strict=True)
        ]
        places = np.ravel_multi_index(np.ix_(*ranks), inner).ravel()
        self._moves = places - np.arange(len(places))

    def grow(
        self,
        cells: np.ndarray,
        is_negative: np.ndarray,
        extents: np.ndarray,
        heights: np.ndarray,
        exponent: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the cells' scores, as `grow_clusters` defines them, and clusters."""
        if self._moves.any():
            cells = cells + self._moves[cells % len(self._moves)]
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

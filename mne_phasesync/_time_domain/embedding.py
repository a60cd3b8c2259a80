"""Generalised synchronisation, by delay embedding."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from .._engine.signals import Signals
from .._engine.workers import Workers
from .._kernels import lanes
from .._kernels.neighbours import interdependences, nearest_states
from .._utils.memory import aligned

METHODS = ("gs_s", "gs_h", "gs_n", "sl")
_MOST_STATES = 20_000
_QUERY = 2**20  # neighbours asked of the tree at once
_ROUGH = np.dtype("float32")
_ROUNDING = 1e-5  # of a state's size, by which its distances may be off in float32


class Embedding(NamedTuple):
    """All in samples."""

    dimension: int
    delay: int
    n_neighbors: int
    theiler: int

    def times(self, signals: Signals) -> np.ndarray:
        """Return the first samples of the states that lie in clean data."""
        spans = signals.inner_spans((0, (self.dimension - 1) * self.delay))
        times = np.r_[np.arange(0), *(np.arange(*span) for span in spans)]
        fewest = 2 * (self.n_neighbors + 2 * self.theiler + 1)
        if len(times) < fewest:
            raise ValueError(
                f"The data hold {len(times)} states, and {fewest} are needed. Lower "
                "dimension, delay, theiler or n_neighbors, or use longer data."
            )
        if len(times) > _MOST_STATES:
            raise ValueError(
                f"A search for neighbours takes up to {_MOST_STATES} samples, and the "
                f"data have {len(times)}. Cut them into epochs, resample them, or "
                "narrow "
                "tmin and tmax."
            )
        return times

    def scores(
        self, data: np.ndarray, times: np.ndarray, wanted: np.ndarray, workers: Workers
    ) -> np.ndarray:
        """Return (method, seed, target) for one epoch, where ``wanted`` is true."""
        span = (self.dimension - 1) * self.delay + 1
        windows = sliding_window_view(data, span, axis=-1)[..., :: self.delay]
        neighbours = np.zeros((len(times), len(data), self.n_neighbors), np.uint32)
        result = np.full((len(METHODS), *wanted.shape), np.nan)

        def search(channel: int) -> None:
            neighbours[:, channel] = self._nearest(windows[channel, times], times)

        def compare(seed: int) -> None:
            states, targets = windows[seed, times], np.flatnonzero(wanted[seed])
            out = np.empty((len(METHODS), len(targets)))
            centred = _padded(states - states.mean(axis=0), np.dtype(float), 0.0)
            interdependences[float](
                centred, neighbours, seed, targets.astype(np.uintp), out
            )
            result[:, seed, targets] = out

        step = workers.split(2)
        step.run(search, np.flatnonzero((wanted | wanted.T).any(axis=0)).tolist())
        step.run(compare, np.flatnonzero(wanted.any(axis=1)).tolist())
        return result

    def _nearest(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Leave out those close in time, which are near only for being close."""
        shape = len(times), self.n_neighbors + 1
        squares, found = np.full(shape, np.inf, _ROUGH), np.zeros(shape, np.int32)
        order = states[:, 0].argsort()
        columns, places = _padded(states[order].T, _ROUGH, np.inf), order.argsort()
        nearest_states[_ROUGH](columns, times[order], self.theiler, squares, found)
        squares, nearest = squares[places], order[found[places]]
        last, following = np.sqrt(squares[:, -2:].T)
        sizes = np.linalg.norm(states, axis=1) + last
        tied = np.flatnonzero(following - last <= _ROUNDING * sizes)
        if tied.size:
            nearest[tied, :-1] = self._nearest_exactly(states, times, tied)
        return nearest[:, :-1]

    def _nearest_exactly(
        self, states: np.ndarray, times: np.ndarray, chosen: np.ndarray
    ) -> np.ndarray:
        """Do the same for some states, whose last neighbour float32 cannot tell."""
        tree, n_asked = KDTree(states), self.n_neighbors + 2 * self.theiler + 1
        nearest = []
        for rows in np.array_split(chosen, -(-len(chosen) * n_asked // _QUERY)):
            found = tree.query(states[rows], n_asked)[1]
            too_close = np.abs(times[found] - times[rows, np.newaxis]) <= self.theiler
            order = too_close.argsort(axis=1, kind="stable")[:, : self.n_neighbors]
            nearest.append(np.take_along_axis(found, order, axis=1))
        return np.concatenate(nearest)


def _padded(rows: np.ndarray, dtype: np.dtype, fill: float) -> np.ndarray:
    """Return a copy whose rows are filled up to whole vectors."""
    length = rows.shape[1]
    padded = aligned((len(rows), length + -length % lanes(dtype)), dtype)
    padded[:, :length], padded[:, length:] = rows, fill
    return padded

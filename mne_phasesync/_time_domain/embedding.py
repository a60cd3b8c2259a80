"""Generalised synchronisation, by delay embedding."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from .._engine.signals import Signals
from .._engine.workers import Workers
from .._kernels.neighbours import interdependences

METHODS = ("gs_s", "gs_h", "gs_n", "sl")
_MOST_STATES = 20_000
_QUERY = 2**20  # neighbours asked of the tree at once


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
        neighbours = np.zeros((len(data), len(times), self.n_neighbors), np.int32)
        result = np.full((len(METHODS), *wanted.shape), np.nan)

        def search(channel: int) -> None:
            neighbours[channel] = self._nearest(windows[channel, times], times)

        def compare(seed: int) -> None:
            states, targets = windows[seed, times], np.flatnonzero(wanted[seed])
            out = np.empty((len(METHODS), len(targets)))
            centred = np.ascontiguousarray(states - states.mean(axis=0))
            interdependences[float](centred, neighbours, seed, targets, out)
            result[:, seed, targets] = out

        step = workers.split(2)
        step.run(search, np.flatnonzero((wanted | wanted.T).any(axis=0)).tolist())
        step.run(compare, np.flatnonzero(wanted.any(axis=1)).tolist())
        return result

    def _nearest(self, states: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Leave out those close in time, which are near only for being close."""
        tree, n_asked = KDTree(states), self.n_neighbors + 2 * self.theiler + 1
        nearest = []
        for rows in np.array_split(
            np.arange(len(times)), -(-len(times) * n_asked // _QUERY)
        ):
            found = tree.query(states[rows], n_asked)[1]
            too_close = np.abs(times[found] - times[rows, np.newaxis]) <= self.theiler
            order = too_close.argsort(axis=1, kind="stable")[:, : self.n_neighbors]
            nearest.append(np.take_along_axis(found, order, axis=1))
        return np.concatenate(nearest)

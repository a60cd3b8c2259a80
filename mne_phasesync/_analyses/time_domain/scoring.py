"""The scores of `signal_connectivity`, an epoch at a time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree
from scipy.stats import rankdata

from ..._compute.engine.pairs import Pairs
from ..._compute.engine.screening import screen
from ..._compute.engine.signals import Signals, split
from ..._compute.engine.workers import Workers
from ..._compute.kernels import lanes
from ..._compute.kernels.histograms import mutual_information
from ..._compute.kernels.neighbours import interdependences, nearest_states
from ..._utils.messages import listing, warn
from ..._utils.resources import aligned, check_fits

EMBEDDED = ("gs_s", "gs_h", "gs_n", "sl")
_MOST_STATES = 20_000
_QUERY = 2**20  # neighbours asked of the tree at once
_ROUGH = np.dtype("float32")
_ROUNDING = 1e-5  # of a state's size, by which its distances may be off in float32

FUNCTION = "xcorr_function"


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
        result = np.full((len(EMBEDDED), *wanted.shape), np.nan)

        def search(channel: int) -> None:
            neighbours[:, channel] = self._nearest(windows[channel, times], times)

        def compare(seed: int) -> None:
            states, targets = windows[seed, times], np.flatnonzero(wanted[seed])
            out = np.empty((len(EMBEDDED), len(targets)))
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
        """Repeat the search where float32 cannot rank the last neighbour."""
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


class EpochScorer:
    """Scores one epoch at a time, as matrices over the channels that are used."""

    def __init__(
        self,
        signals: Signals,
        pairs: Pairs,
        options: dict[str, Any],
        warns: bool = True,
    ) -> None:
        self._signals, self._pairs, self._options = signals, pairs, options
        self._warns = warns
        self._ordered = pairs.ordered(pairs.ends)
        self._clean = signals.clean_mask()
        if "dimension" in options:
            delay, theiler = (
                round(options[k] * signals.sfreq) for k in ("delay", "theiler")
            )
            self._embedding = Embedding(
                options["dimension"], delay, options["n_neighbors"], theiler
            )
            self._times = self._embedding.times(signals)

    @property
    def lags(self) -> np.ndarray:
        """The lags of the cross-correlation, in samples."""
        reach = round(self._options["max_lag"] * self._signals.sfreq)
        return np.arange(-reach, reach + 1)

    def scores(self, names: list[str], workers: Workers) -> list[np.ndarray]:
        """Return (epoch, row, 1, lag) for each method; most have a single lag."""
        signals, pairs = self._signals, self._pairs
        size = 32 * len(pairs.channels) * signals.n_times
        widths = [len(self.lags) if name == FUNCTION else 1 for name in names]
        size += 8 * sum(widths) * signals.n_trials * pairs.n_rows
        check_fits(size, "The signals and the result", ["picks or indices", "cropping"])
        gains = screen(
            signals,
            pairs.channels,
            signals.spans,
            workers.without_progress(),
            self._warns,
        )
        outer, inner = workers, workers.serial()
        if signals.n_trials == 1:  # the threads then share the work within it
            outer, inner = inner, outer
        result = [np.zeros((signals.n_trials, pairs.n_rows, 1, n)) for n in widths]
        partly_flat = np.zeros(gains.shape, bool)

        def run(trial: int) -> None:
            workers.check()
            data = self._z_scores(trial, gains[trial])
            present = gains[trial] > 0
            if signals.n_trials > 1:
                present &= ~signals.is_dead(data[:, self._clean], pairs.channels).any(1)
            partly_flat[trial] = present != (gains[trial] > 0)
            found = self._matrices(data, present, inner)
            rows = {name: each[*self._ordered] for name, each in found.items()}
            if "max_lag" in self._options:
                rows |= self._correlate(data, FUNCTION in names, inner)
            is_absent = ~present[self._ordered].all(axis=0)
            for name, out in zip(names, result, strict=True):
                out[trial, pairs.ordered_rows, 0] = np.c_[rows[name]]
                out[trial, pairs.ordered_rows[is_absent]] = np.nan

        outer.run(run, range(signals.n_trials))
        flat = [signals.names[k] for k in pairs.channels[partly_flat.any(axis=0)]]
        if flat and self._warns:
            warn(
                f"Epochs with a flat stretch give NaN for the pairs of {listing(flat)}."
            )
        return result

    def _z_scores(self, trial: int, gains: np.ndarray) -> np.ndarray:
        """Return (channel, sample), with zeros outside the clean stretches."""
        signals, channels = self._signals, self._pairs.channels
        data = np.zeros((len(channels), signals.n_times))
        for span in signals.spans:
            clean = signals.read(slice(trial, trial + 1), channels, slice(*span))[0]
            data[:, slice(*span)] = (clean - clean.mean(axis=1, keepdims=True)) * np.c_[
                gains
            ]
        norms = np.linalg.norm(data, axis=1, keepdims=True)
        data *= np.sqrt(self._clean.sum()) / np.where(norms > 0, norms, 1)
        return data

    def _matrices(
        self, data: np.ndarray, present: np.ndarray, workers: Workers
    ) -> dict[str, np.ndarray]:
        found = {}
        if "n_bins" in self._options:
            found["mi"] = self._information(data, workers)
        if "dimension" in self._options:
            wanted = np.zeros((len(data),) * 2, bool)
            wanted[*self._ordered] = True
            wanted &= np.outer(present, present)
            scores = self._embedding.scores(data, self._times, wanted, workers)
            found |= dict(zip(EMBEDDED, scores, strict=True))
        return found

    def _correlate(
        self, data: np.ndarray, keeps_all: bool, workers: Workers
    ) -> dict[str, np.ndarray]:
        """Return the ordered pairs' extremes and their lags, and perhaps all lags."""
        signals, reach = self._signals, int(self.lags[-1])
        best, lags = np.zeros((2, self._ordered.shape[1]))
        function = np.empty((len(best), 2 * reach + 1 if keeps_all else 0))
        for lag in range(reach + 1):
            workers.check()
            spans = signals.inner_spans((0, lag))
            summed = sum(data[:, a:b] @ data[:, a + lag : b + lag].T for a, b in spans)
            forward = np.divide(summed, np.diff(spans).sum())
            for matrix, signed in ((forward, lag), (forward.T, -lag)):
                values = matrix[*self._ordered]
                better = np.abs(values) > np.abs(best) + 1e-12
                best[better], lags[better] = values[better], signed
                if keeps_all:
                    function[:, reach + signed] = values.clip(-1, 1)
        return {
            "xcorr": best.clip(-1, 1),
            "xcorr_lag": lags / signals.sfreq,
            FUNCTION: function,
        }

    def _information(self, data: np.ndarray, workers: Workers) -> np.ndarray:
        n_terms, ends = int(self._clean.sum()), self._pairs.ends
        ranks = (rankdata(data[:, self._clean], axis=1) - 0.5) / n_terms
        ranks = np.ascontiguousarray(ranks[np.newaxis])
        matrix = np.zeros((len(data),) * 2)

        def run(task: tuple[int, int]) -> None:
            seeds, targets = own = np.ascontiguousarray(ends[:, slice(*task)])
            out = np.empty((2, 1, 1, len(seeds)))
            whole = np.array([[0, n_terms]])
            mutual_information[float](ranks, whole, own, self._options["n_bins"], out)
            matrix[seeds, targets] = matrix[targets, seeds] = out[0, 0, 0].clip(0)

        workers.without_progress().run(run, split(0, ends.shape[1], 2**24 // n_terms))
        return matrix

"""The scores of `signal_connectivity`, an epoch at a time."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from .._engine.pairs import Pairs
from .._engine.screening import screen
from .._engine.signals import Signals, split
from .._engine.workers import Workers
from .._kernels.histograms import mutual_information
from .._utils.memory import check_fits
from .._utils.messages import listing, warn
from . import embedding

FUNCTION = "xcorr_function"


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
            self._embedding = embedding.Embedding(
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
            signals, pairs.channels, signals.spans, workers.uncounted(), self._warns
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
            found |= dict(zip(embedding.METHODS, scores, strict=True))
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

        workers.uncounted().run(run, split(0, ends.shape[1], 2**24 // n_terms))
        return matrix

"""The scores of `signal_connectivity`, an epoch at a time."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from .._engine.pairs import Pairs
from .._engine.screening import screen
from .._engine.signals import Signals, split
from .._engine.workers import Workers
from .._kernels.histograms import mutual_information
from .._utils.flat import in_flat_run
from .._utils.memory import check_fits
from .._utils.messages import listing, warn
from . import embedding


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
        self._clean = np.zeros(signals.n_times, bool)
        for span in signals.spans:
            self._clean[slice(*span)] = True
        if "dimension" in options:
            delay, theiler = (
                round(options[k] * signals.sfreq) for k in ("delay", "theiler")
            )
            self._embedding = embedding.Embedding(
                options["dimension"], delay, options["n_neighbors"], theiler
            )
            self._times = self._embedding.times(signals)

    def scores(self, names: list[str], workers: Workers) -> np.ndarray:
        """Return (method, epoch, row)."""
        signals, pairs = self._signals, self._pairs
        size = 32 * len(pairs.channels) * signals.n_times
        size += 8 * len(names) * signals.n_trials * pairs.n_rows
        check_fits(size, "The signals and the result", ["picks or indices", "cropping"])
        gains, _ = screen(
            signals, pairs.channels, signals.spans, workers.uncounted(), self._warns
        )
        outer, inner = workers, workers.serial()
        if signals.n_trials == 1:  # the threads then share the work within it
            outer, inner = inner, outer
        result = np.zeros((len(names), signals.n_trials, pairs.n_rows))

        partly_flat = np.zeros(gains.shape, bool)

        def run(trial: int) -> None:
            workers.check()
            data = self._z_scores(trial, gains[trial])
            present = gains[trial] > 0
            if signals.n_trials > 1:
                present &= ~in_flat_run(data[:, self._clean], signals.sfreq).any(axis=1)
            partly_flat[trial] = present != (gains[trial] > 0)
            found = self._matrices(data, present, inner)
            for name, out in zip(names, result, strict=True):
                matrix = np.where(np.outer(present, present), found[name], np.nan)
                out[trial, pairs.ordered_rows] = matrix[*self._ordered]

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
        if "max_lag" in self._options:
            found["xcorr"], found["xcorr_lag"] = self._correlate(data, workers)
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
        self, data: np.ndarray, workers: Workers
    ) -> tuple[np.ndarray, np.ndarray]:
        signals = self._signals
        best, lags = np.zeros((2, len(data), len(data)))
        for lag in range(round(self._options["max_lag"] * signals.sfreq) + 1):
            workers.check()
            spans = signals.inner_spans((0, lag))
            summed = sum(data[:, a:b] @ data[:, a + lag : b + lag].T for a, b in spans)
            forward = np.divide(summed, np.diff(spans).sum())
            for values, signed in ((forward, lag), (forward.T, -lag)):
                better = np.abs(values) > np.abs(best) + 1e-12
                best[better], lags[better] = values[better], signed
        return best.clip(-1, 1), lags / signals.sfreq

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

"""Connectivity between the signals as they are, with no phase."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import rankdata

from .._engine.pairs import Pairs
from .._engine.screening import screen
from .._engine.signals import Signals, split
from .._engine.workers import Workers
from .._kernels.histograms import mutual_information
from .._planning.diagnosis import Passes, Use, check_data
from .._planning.public import (
    per_method,
)
from .._planning.request import Request
from .._planning.run import working
from .._planning.samples import SamplePlan
from .._results.containers import make_container
from .._results.protocol import ConnectivityContainer
from .._utils.checks import (
    method_names,
    not_negative,
    number,
    refuse_unused,
    whole_number,
)
from .._utils.flat import in_flat_run
from .._utils.memory import check_fits
from .._utils.messages import listing, warn
from .._utils.types import (
    ChannelPairs,
    Data,
    Indices,
    Methods,
    Notch,
    Picks,
    Verbose,
)
from . import embedding

METHODS = ("xcorr", "xcorr_lag", "mi", *embedding.METHODS)
_DIMENSION, _N_NEIGHBORS = 5, 10


@per_method
def signal_connectivity(
    inst: Data,
    method: Methods = "xcorr",
    *,
    max_lag: float | None = None,
    n_bins: int | None = None,
    dimension: int = _DIMENSION,
    delay: float | None = None,
    n_neighbors: int = _N_NEIGHBORS,
    theiler: float | None = None,
    average: bool = False,
    notch: Notch | None = None,
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> ConnectivityContainer | list[ConnectivityContainer]:
    """Measure how two signals depend on each other over time, linearly or not.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The data, which are not filtered here. BAD spans are left out. So are a
        recording's flat stretches, and an epoch with one gives NaN.
    method : str | list of str
        One or more of the measures under Notes.
    max_lag : float | None
        The longest lag of the cross-correlation. The default is 0.5 s, or a quarter of
        the longest clean stretch if that is less.
    n_bins : int | None
        Equally full bins for ``"mi"``. The default is ``(n_samples / 5) ** (1 / 3)``.
    dimension : int
        The samples in an embedded state.
    delay : float | None
        The seconds between them. The default is one sample; for EEG, a quarter of the
        fastest period of interest serves better.
    n_neighbors : int
        The nearest states that are compared.
    theiler : float | None
        States within so many seconds are not neighbours. The default is twice a
        state's length. It should exceed the signals' correlation time.
    tmin, tmax : float | None
        The time range, ends included.

    Returns
    -------
    con : mne_connectivity container | list of them
        ``EpochConnectivity``, or ``Connectivity`` for ``Raw`` or with ``average``.

    Notes
    -----
    For a seed ``x`` and a target ``y``, ``R(x)`` is the mean squared distance from
    one of ``x``'s states to all others, ``R(x|x)`` that to its nearest neighbours, and
    ``R(x|y)`` that to its states at the times of ``y``'s neighbours.

    ========= ====================================================== ============
    method    formula                                                range
    ========= ====================================================== ============
    xcorr     ``mean(x[t] y[t + lag])`` of z-scores, at its extreme  -1, 1
    xcorr_lag that lag, in seconds; positive when the seed leads
    mi        ``sum p(x, y) ln(p(x, y) / (p(x) p(y)))``, in nats     0, ln n_bins
    gs_s      ``mean(R(x|x) / R(x|y))``                              0, 1
    gs_h      ``mean(ln(R(x) / R(x|y)))``                            from about 0
    gs_n      ``mean(1 - R(x|y) / R(x))``                            about 0, 1
    sl        the share of neighbours that ``x`` and ``y`` have both 0, 1
    ========= ====================================================== ============

    The interdependences tend to be larger when the seed drives the target, but unequal
    noise or complexity has the same effect. They and the synchronisation likelihood
    take up to 20,000 samples in an epoch. See Seraj 2016, section 1.3.
    """
    request = Request.of(locals())
    methods = method_names(request.method, METHODS)
    correlates, bins = bool({"xcorr", "xcorr_lag"} & set(methods)), "mi" in methods
    embeds = bool(set(embedding.METHODS) & set(methods))
    refuse_unused(
        f"it is not a setting of {listing(methods)}. Leave it out",
        max_lag=max_lag is not None and not correlates,
        n_bins=n_bins is not None and not bins,
        dimension=dimension != _DIMENSION and not embeds,
        delay=delay is not None and not embeds,
        n_neighbors=n_neighbors != _N_NEIGHBORS and not embeds,
        theiler=theiler is not None and not embeds,
    )
    with working(request) as workers:
        plan = SamplePlan.of(inst, request)
        listed = plan.pairs()
        plan = plan.without_flat_runs(listed.channels)
        signals = plan.signals
        options: dict[str, Any] = {}
        if correlates:
            options["max_lag"] = _max_lag(max_lag, signals) / signals.sfreq
        if bins:
            usual = max(round((np.diff(signals.spans).sum() / 5) ** (1 / 3)), 2)
            options["n_bins"] = whole_number(
                "n_bins", usual if n_bins is None else n_bins, minimum=2
            )
        if embeds:
            options |= _embedding(dimension, delay, n_neighbors, theiler, signals.sfreq)
        is_weighted = correlates and signals.n_trials == 1
        use = Use(
            signals, listed.channels, Passes.everything(), is_weighted=is_weighted
        )
        check_data(plan.recording, request, use)
        results = _Epochs(signals, listed, options).scores(methods, workers)
    by_epoch = not (average or signals.continuous)
    labels = plan.labels(None, by_epoch, {"average": average, "options": options})
    containers = []
    for name, scores in zip(methods, results, strict=True):
        if average:
            scores = (
                np.ma.masked_invalid(scores).mean(axis=0, keepdims=True).filled(np.nan)
            )
        containers.append(make_container(scores[..., None, None], name, labels))
    return request.one_or_all(containers)


def _max_lag(max_lag: Any, signals: Signals) -> int:
    longest = int(np.diff(signals.spans).max())
    if max_lag is None:
        return min(round(signals.sfreq / 2), longest // 4)
    n_lags = round(not_negative("max_lag", max_lag) * signals.sfreq)
    if n_lags > longest // 2:
        raise ValueError(
            f"max_lag, in seconds, can be at most half of the longest clean stretch, "
            f"{longest // 2 / signals.sfreq:g}; got {max_lag:g}."
        )
    return n_lags


def _embedding(
    dimension: Any, delay: Any, n_neighbors: Any, theiler: Any, sfreq: float
) -> dict[str, Any]:
    dimension = whole_number("dimension", dimension, minimum=1)
    step = 1 if delay is None else round(number("delay", delay, positive=True) * sfreq)
    if step < 1:
        raise ValueError(f"delay must be at least one sample, {1 / sfreq:g} s.")
    gap = 2 * dimension * step
    if theiler is not None:
        gap = round(not_negative("theiler", theiler) * sfreq)
    return {
        "dimension": dimension,
        "delay": step / sfreq,
        "n_neighbors": whole_number("n_neighbors", n_neighbors, minimum=1),
        "theiler": gap / sfreq,
    }


class _Epochs:
    """Scores one epoch at a time, as matrices over the channels that are used."""

    def __init__(self, signals: Signals, pairs: Pairs, options: dict[str, Any]) -> None:
        self._signals, self._pairs, self._options = signals, pairs, options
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
        gains, _ = screen(signals, pairs.channels, signals.spans, workers.uncounted())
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
        if flat := [signals.names[k] for k in pairs.channels[partly_flat.any(axis=0)]]:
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

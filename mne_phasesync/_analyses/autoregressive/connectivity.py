"""Connectivity from a multichannel autoregressive model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..._compute.engine.screening import screen
from ..._compute.engine.signals import Signals
from ..._compute.engine.workers import Workers
from ..._compute.measures import find_measures
from ..._compute.transforms.bands import parse_bands
from ..._compute.transforms.base import FrequencyAxis, select
from ..._description.facts import Facts
from ..._description.nulls import surrogate_sentences
from ..._inputs import Recording
from ..._planning.diagnosis import Passes, Use
from ..._planning.public import scores_or_test_per_method
from ..._planning.request import Request
from ..._planning.samples import SamplePlan
from ..._results.labelled import LabelledScores
from ..._results.protocol import ConnectivityContainer
from ..._results.record_parts import Testing
from ..._results.sync_test import SyncTest
from ..._stats.nulls.samples import SampleTests
from ..._stats.nulls.surrogates import TimeReversal
from ..._stats.result import refuse_without_surrogates
from ..._utils.checks import choice, numbers, refuse_unused
from ..._utils.messages import listing
from ..._utils.types import (
    Adjacency,
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Delays,
    Dropouts,
    Indices,
    Methods,
    Notch,
    Numbers,
    Picks,
    Seed,
    Verbose,
)
from ..runner import SampleAnalysis
from .measures import ModelFitter, stable_radius
from .model import OrderSearch
from .nulls import ModelTests, model_rows

_UNEVEN = 100  # between the channels' scales


@scores_or_test_per_method
def var_connectivity(
    inst: Data,
    method: Methods = "gpdc",
    *,
    order: int | None = None,
    freqs: Numbers | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    estimator: Literal["least_squares", "yule_walker"] = "least_squares",
    criterion: Literal["bic", "aic"] = "bic",
    max_order: int | None = None,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_surrogates: int = 0,
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    verbose: Verbose | None = None,
) -> ConnectivityContainer | SyncTest | list[ConnectivityContainer | SyncTest]:
    r"""Fit one autoregressive model to all picks, and read connectivity from it.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The data, best not band-passed. The epochs are pooled, each less its mean.
    method : str | list of str
        One or more of the measures under Notes.
    order : int | None
        The number of lags. By default ``criterion`` chooses it, and for ``"gc"`` that
        of each pair by itself.
    freqs : sequence of float | None
        The default is at most 0.5 Hz apart, from 0 to the Nyquist frequency.
    fmin, fmax, bands
        Two numbers limit the frequencies. Sequences or ``bands`` give means in bands.
    estimator : "least_squares" | "yule_walker"
        The second solves the modified Yule-Walker equations, at lags ``order + 1`` to
        ``2 * order``, which white sensor noise does not bias. It is more variable.
    criterion : "bic" | "aic"
        The information criterion.
    max_order : int | None
        The highest order tried, if the data are long enough. The default reaches
        delays of 200 ms, and is at least 20.
    picks : str | sequence | slice | None
        The channels, as in :func:`phase_sync`. The model holds all of them, whatever
        the pairs, except for ``"gc"``.
    n_surrogates : int
        With any, the result is a test, as described under Notes.
    correction : "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        As in :func:`phase_sync_test`. ``"max"`` is the maximum of the net flow, or of
        an undirected measure itself.

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity | SyncTest | list of them
        Directed measures run from seed to target. :func:`get_parameters` gives the
        order and the size of the largest root. An unstable model is an error.

    Notes
    -----
    :math:`A(f)` is the model's whitening filter, :math:`H` its inverse, :math:`C` the
    noise's covariance with standard deviations :math:`s`, :math:`S = H C H^H` and
    :math:`G = S^{-1}`. For a seed :math:`j` and a target :math:`i`:

    ``coh``
        The coherence, :math:`|S_{ij}| / \sqrt{S_{ii} S_{jj}}`, which counts any
        relation.
    ``pcoh``
        The partial coherence, :math:`|G_{ij}| / \sqrt{G_{ii} G_{jj}}`, which leaves out
        what the other channels explain.
    ``pdc``
        The partial directed coherence, :math:`|A_{ij}| / \sqrt{\sum_k |A_{kj}|^2}`,
        which counts direct paths :footcite:p:`Baccala2001`.
    ``gpdc``
        The same, for :math:`A_{ij} / s_i` :footcite:p:`Baccala2007`.
    ``dtf``
        The directed transfer function, :math:`|H_{ij}| / \sqrt{\sum_k |H_{ik}|^2}`,
        which counts all paths :footcite:p:`Kaminski1991`.
    ``dc``
        The directed coherence: the same, for :math:`H_{ij} s_j`.
    ``gc``
        Granger causality, :math:`-\ln(1 - (C_{jj} - C_{ij}^2 / C_{ii}) |H_{ij}|^2 /
        S_{ii})` :footcite:p:`Geweke1982`.

    All lie from 0 to 1, except ``gc``, which has no upper limit and comes from a model
    of the pair alone. ``pdc`` and ``dtf`` depend on the channels' units, and are
    refused if their scales differ 100-fold; ``gpdc`` and ``dc`` are their unit-free
    forms. See :footcite:t:`Seraj2016`, section 2.1.8.

    A directed measure is tested by time reversal :footcite:p:`Haufe2013`, which a
    shared source or unequal noise does not pass. What is tested is the net flow: the
    measure from seed to target minus that back, minus the same for the reversed data.
    Each surrogate reverses a random half of the epochs, or of blocks of 2 s or more. A
    small p-value says that the seed leads; two equal flows in both directions cancel.
    ``chance`` is the measure without the data's arrow of time, and ``zscores`` are the
    net flow's. The link must also pass an F test of the seed's lags in the model,
    which holds four further lags of all channels fixed. That test has
    Bonferroni's correction unless ``correction`` is None. For ``dtf`` and ``dc``, every
    link of some path must. The p-value is the larger of the two.

    ``coh`` and ``pcoh`` are tested against independent channels, by shuffling the
    epochs or shifting a recording in time.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> con = epochs.phase_sync.var("gpdc", bands="alpha", order=10)
    >>> con.get_data().shape  # seed, target, band
    (4, 4, 1)
    """
    return Autoregression.of(locals(), n_jobs=1).run(inst)


@dataclass
class Autoregression(SampleAnalysis):
    """The measures of one model of all channels, or of a model for each pair."""

    name, function = "var", "var_connectivity"

    order: int | None
    estimator: str
    criterion: str
    max_order: int | None

    def plan(self, recording: Recording, workers: Workers) -> SamplePlan:
        """Check the request against the data, and choose the frequencies."""
        request, measures = self.request, find_measures(self.request.method, self.name)
        refuse_without_surrogates(request)
        choice("estimator", self.estimator, ("least_squares", "yule_walker"))
        choice("criterion", self.criterion, ("bic", "aic"))
        if self.order is not None:
            refuse_unused(
                "it helps to choose the order, which is given. Leave out one of them",
                criterion=self.criterion != "bic",
                max_order=self.max_order is not None,
            )
        plan = SamplePlan.of(recording, request)
        self._has_model = any(measure.uses_all_channels for measure in measures)
        channels = (
            np.arange(len(plan.signals.names))
            if self._has_model
            else plan.pairs().channels
        )
        plan = plan.without_flat_runs(channels).without_dropped_epochs()
        self._channels, self._axis = channels, _frequencies(request, plan.signals.sfreq)
        self._gains = _gains(plan.signals, channels, workers)
        use = Use(
            plan.signals,
            channels,
            Passes.between(self._axis.edges, margin=1.0),
            fewest=min(len(channels), 2),
            is_fitted_whole=True,
            reads_lags=any(measure.is_directed for measure in measures),
            is_weighted=True,
            regresses="all" if self._has_model else None,
        )
        return plan.checked(request, use)

    def scores(self, plan: SamplePlan, workers: Workers) -> list[LabelledScores]:
        """Choose the orders, fit the models, and read the measures from them."""
        methods, channels, axis = self.request.methods, self._channels, self._axis
        signals, listed = plan.signals.of_channels(channels), plan.pairs()
        reach = 1 + (self.estimator == "yule_walker")
        ends = channels.searchsorted(listed.channels)[listed.ends]
        ends = np.unique(np.sort(ends[:, ends[0] != ends[1]], axis=0), axis=1)
        search = OrderSearch(
            signals, self._gains, self.order, self.criterion, self.max_order, reach
        )
        order, of_all = search.of_all() if self._has_model else (0, {})
        orders, of_pairs = (
            search.of_pairs(ends) if "gc" in methods else (ends[0, :0], {})
        )
        is_removed = plan.signals.is_removed(channels, axis.edges)
        fitter = ModelFitter(
            order, ends, orders, reach, axis, signals.sfreq, is_removed
        )
        sums = search.sums(fitter.n_lags)
        self._fitter, self._scales = fitter, sums.scales
        _refuse_uneven(methods, sums.scales)
        if self._has_model:
            of_all["radius"] = stable_radius(fitter.model(sums))
        if "gc" in methods:
            radii = (stable_radius(each) for _, each in fitter.pair_models(sums))
            of_pairs["radius"] = max(radii, default=0.0)
        labels = plan.labels(
            axis.freqs, mode="var", bands=tuple(axis.bands), amount=plan.pooled_seconds
        )
        measures, found = find_measures(methods, self.name), []
        for measure, matrix in zip(
            measures, fitter.matrices(methods, sums), strict=True
        ):
            fitted = of_all if measure.uses_all_channels else of_pairs
            own = labels.noting(
                freqs=axis.computed.tolist(),
                options={"estimator": self.estimator} | fitted,
            )
            found.append(
                LabelledScores(model_rows(plan, channels, matrix), own.of(measure))
            )
        return found

    def test_alike(self, tests: SampleTests, workers: Workers) -> list[LabelledScores]:
        """Test a direction by time reversal, and else against independence."""
        return ModelTests(tests, self._fitter, self._channels, self._scales).run(
            workers
        )

    @staticmethod
    def null_sentences(facts: Facts, test: Testing) -> Iterator[str]:
        """Say what the scores were compared with."""
        yield from surrogate_sentences(facts, test)
        if test.surrogate == TimeReversal.name:
            yield "The statistic was the net flow, less that of the time-reversed data."
        if test.forward_test:
            yield "A link also had to pass an F test of the seed's lags in the model."


def _gains(signals: Signals, channels: np.ndarray, workers: Workers) -> np.ndarray:
    gains = screen(signals, channels, signals.spans, workers.without_progress(), False)
    if flat := [signals.names[k] for k in channels[~gains.all(axis=0)]]:
        raise ValueError(
            "A model cannot hold channels that are flat in any epoch: "
            f"{listing(flat)}. Leave them out with picks, or drop those epochs."
        )
    return gains[0]


def _refuse_uneven(methods: list[str], scales: np.ndarray) -> None:
    if scales.max() > _UNEVEN * scales.min() and {"pdc", "dtf"} & set(methods):
        raise ValueError(
            f"The channels differ in scale over {_UNEVEN}-fold, which would decide "
            '"pdc" and "dtf". Use "gpdc" and "dc", their unit-free forms.'
        )


def _frequencies(request: Request, sfreq: float) -> FrequencyAxis:
    freqs, fmin, fmax, bands = request.freqs, request.fmin, request.fmax, request.bands
    grid = (
        np.r_[np.arange(0, sfreq / 2, 0.5), sfreq / 2]
        if freqs is None
        else numbers("freqs", freqs)
    )
    if grid.min() < 0 or grid.max() > sfreq / 2:
        raise ValueError(
            f"freqs must lie from 0 to the Nyquist frequency, {sfreq / 2:g} Hz."
        )
    if bands is None and not (isinstance(fmin, list) or isinstance(fmax, list)):
        limits = parse_bands(
            fmin or 0.0, sfreq / 2 if fmax is None else fmax, None, sfreq
        )
        return FrequencyAxis(select(grid, limits)[1].computed)
    return select(grid, parse_bands(fmin, fmax, bands, sfreq))[1]

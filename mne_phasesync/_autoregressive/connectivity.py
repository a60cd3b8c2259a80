"""Connectivity from a multichannel autoregressive model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from .._engine.screening import screen
from .._engine.signals import Signals
from .._engine.workers import Workers
from .._planning.diagnosis import Passes, Use
from .._planning.public import (
    scores_or_test_per_method,
)
from .._planning.request import Request
from .._planning.run import working
from .._planning.samples import SamplePlan
from .._results.containers import make_container
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._stats.result import Quantity, refuse_without_surrogates
from .._transforms.bands import parse_bands
from .._transforms.base import FrequencyAxis, select
from .._utils.checks import choice, method_names, numbers, refuse_unused
from .._utils.messages import listing
from .._utils.types import (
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
from .measures import DIRECTED, UNDIRECTED, Reader, stable_radius
from .nulls import ModelTests, model_rows
from .order import OrderSearch

METHODS = UNDIRECTED + DIRECTED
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
    measure from seed to target less that back, less the same for the reversed data.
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
    request = Request.of(locals(), n_jobs=1)
    methods = method_names(request.method, METHODS)
    refuse_without_surrogates(request)
    choice("estimator", estimator, ("least_squares", "yule_walker"))
    choice("criterion", criterion, ("bic", "aic"))
    if order is not None:
        refuse_unused(
            "it helps to choose the order, which is given. Leave out one of them",
            criterion=criterion != "bic",
            max_order=max_order is not None,
        )
    with working(request) as workers:
        plan = SamplePlan.of(inst, request)
        has_model, listed = methods != ["gc"], plan.pairs()
        channels = np.arange(len(plan.signals.names)) if has_model else listed.channels
        plan = plan.without_flat_runs(channels).without_dropped_epochs()
        axis = _frequencies(request, plan.signals.sfreq)
        gains = _gains(plan.signals, channels, workers)
        plan = plan.checked(request, _use(plan, channels, axis, methods))
        signals, reach = (
            plan.signals.of_channels(channels),
            1 + (estimator == "yule_walker"),
        )
        ends = channels.searchsorted(listed.channels)[listed.ends]
        ends = np.unique(np.sort(ends[:, ends[0] != ends[1]], axis=0), axis=1)
        search = OrderSearch(signals, gains, order, criterion, max_order, reach)
        order, record = search.of_all() if has_model else (0, {})
        orders, of_pairs = (
            search.of_pairs(ends) if "gc" in methods else (ends[0, :0], {})
        )
        is_removed = plan.signals.is_removed(channels, axis.edges)
        reader = Reader(order, ends, orders, reach, axis, signals.sfreq, is_removed)
        sums = search.sums(reader.n_lags)
        _refuse_uneven(methods, sums.scales)
        if has_model:
            record["radius"] = stable_radius(reader.model(sums))
        if "gc" in methods:
            radii = (stable_radius(each) for _, each in reader.pair_models(sums))
            of_pairs["radius"] = max(radii, default=0.0)
        matrices = reader.matrices(methods, sums)
        if n_surrogates:
            tests = ModelTests(plan, request, reader, channels, sums.scales)
            outcomes = tests.run(methods, workers)
    found: list[ConnectivityContainer | SyncTest] = []
    for name, scores in zip(methods, matrices, strict=True):
        parameters = {
            "mode": "var",
            "bands": [b._asdict() for b in axis.bands],
            "freqs": axis.computed.tolist(),
            "options": {"estimator": estimator}
            | (of_pairs if name == "gc" else record),
        }
        labels = plan.labels(axis.freqs, False, parameters)
        rows = model_rows(plan, channels, scores)
        if n_surrogates:
            found.append(outcomes[name].test(Quantity(name), labels, rows))
        else:
            found.append(make_container(rows, name, labels))
    return request.one_or_all(found)


def _gains(signals: Signals, channels: np.ndarray, workers: Workers) -> np.ndarray:
    gains = screen(signals, channels, signals.spans, workers.uncounted(), False)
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


def _use(
    plan: SamplePlan, channels: np.ndarray, axis: FrequencyAxis, methods: list[str]
) -> Use:
    """Say what the models take from the data, and which frequencies are read."""
    return Use(
        plan.signals,
        channels,
        Passes.between(axis.edges, margin=1.0),
        fewest=min(len(channels), 2),
        is_fitted_whole=True,
        reads_lags=not set(DIRECTED).isdisjoint(methods),
        is_weighted=True,
        regresses=None if methods == ["gc"] else "all",
    )

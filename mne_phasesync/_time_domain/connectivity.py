"""Connectivity between the signals as they are, with no phase."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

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
from .._results.labelled import mean_of_present
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._stats.result import Quantity, refuse_without_surrogates
from .._stats.samples import Outcome, SampleTests
from .._utils.checks import (
    MOST_BINS,
    method_names,
    not_negative,
    number,
    refuse_unused,
    whole_number,
)
from .._utils.messages import listing, warn
from .._utils.types import (
    Adjacency,
    ChannelPairs,
    Correction,
    Data,
    Delays,
    Dropouts,
    Indices,
    Methods,
    Notch,
    Picks,
    Seed,
    Verbose,
)
from . import embedding
from .scoring import FUNCTION, EpochScorer

_CORRELATIONS = ("xcorr", "xcorr_lag", FUNCTION)
METHODS = (*_CORRELATIONS, "mi", *embedding.METHODS)
_DIRECTED = ("gs_s", "gs_h", "gs_n")
_DIMENSION, _N_NEIGHBORS = 5, 10


@scores_or_test_per_method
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
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> ConnectivityContainer | SyncTest | list[ConnectivityContainer | SyncTest]:
    r"""Measure how two signals depend on each other over time, linearly or not.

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
    n_surrogates : int
        With any, the result is a test against independent channels: epochs are
        shuffled, which needs ``average=True``, and a recording is shifted in time, so
        it should be high-passed. Each surrogate takes as long as the scores.
    correction : "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        As in :func:`phase_sync_test`. ``"max"`` is the maximum of the scores
        themselves.

    Returns
    -------
    con : mne_connectivity container | SyncTest | list of them
        ``EpochConnectivity``, or ``Connectivity`` for ``Raw`` or with ``average``. With
        surrogates it is a test. ``"xcorr_function"`` has its lags as ``times``.

    Notes
    -----
    For a seed :math:`x` and a target :math:`y`, :math:`R(x)` is the mean squared
    distance from one of the seed's states to all others, :math:`R(x|x)` that to its
    nearest neighbours, and :math:`R(x|y)` that to its states at the times of the
    target's neighbours. :math:`\langle \cdot \rangle` is the mean over time.

    ``xcorr_function``
        The cross-correlation :math:`\langle x_t y_{t+\tau} \rangle` of z-scores at
        every lag, from -1 to 1.
    ``xcorr``, ``xcorr_lag``
        Its extreme, and that lag in seconds, which is positive when the seed leads.
    ``mi``
        The mutual information, :math:`\sum p_{xy} \ln(p_{xy} / p_x p_y)`, in nats, from
        0 to the logarithm of ``n_bins``.
    ``gs_s``, ``gs_h``
        The nonlinear interdependences :math:`\langle R(x|x) / R(x|y) \rangle`, from 0
        to 1, and :math:`\langle \ln(R(x) / R(x|y)) \rangle`, from about 0
        :footcite:p:`Arnhold1999`.
    ``gs_n``
        The normalised one, :math:`\langle 1 - R(x|y) / R(x) \rangle`, from about 0 to 1
        :footcite:p:`QuianQuiroga2002`.
    ``sl``
        The synchronisation likelihood: the share of neighbours that both have, from 0
        to 1 :footcite:p:`Stam2002`.

    The interdependences tend to be larger when the seed drives the target, but unequal
    noise or complexity has the same effect. They and the synchronisation likelihood
    take up to 20,000 samples in an epoch. See :footcite:t:`Seraj2016`, section 1.3.

    A p-value says that two signals are related, and a shared source relates them. It
    does not say which drives the other: for that, test a directed measure of
    :func:`var_connectivity`. The p-values of ``"xcorr_lag"`` are those of ``"xcorr"``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.common_source((1, 1), rng=0)
    >>> con = epochs.phase_sync.signal("xcorr", max_lag=0.02, average=True)
    >>> round(float(con.get_data()[0, 1]), 1)  # half of each signal is shared
    0.5
    """
    request = Request.of(locals())
    methods = method_names(request.method, METHODS)
    refuse_without_surrogates(request)
    correlates, bins = bool(set(_CORRELATIONS) & set(methods)), "mi" in methods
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
                "n_bins",
                usual if n_bins is None else n_bins,
                minimum=2,
                maximum=MOST_BINS,
            )
        if embeds:
            options |= _embedding(dimension, delay, n_neighbors, theiler, signals.sfreq)
        is_weighted = correlates and signals.n_trials == 1
        use = Use(
            signals, listed.channels, Passes.everything(), is_weighted=is_weighted
        )
        plan = plan.checked(request, use)
        signals = plan.signals
        if n_surrogates and signals.n_trials > 1 and not average:
            raise ValueError("A test pools the epochs, so it needs average=True.")
        brief = workers.uncounted() if n_surrogates else workers
        scorer = EpochScorer(signals, listed, options)
        results = scorer.scores(methods, brief)
        lags = scorer.lags / signals.sfreq if FUNCTION in methods else None
        outcomes = {}
        if n_surrogates:
            outcomes = _test(plan, request, methods, options, lags, workers)
    by_epoch = not (average or signals.continuous)
    labels = plan.labels(None, by_epoch, {"average": average, "options": options})
    found: list[ConnectivityContainer | SyncTest] = []
    for name, scores in zip(methods, results, strict=True):
        own = replace(labels, times=lags) if name == FUNCTION else labels
        rows = mean_of_present(scores, 0) if average else scores
        if n_surrogates:
            quantity = Quantity(name, np.negative if name == "xcorr_lag" else None)
            found.append(outcomes[name].test(quantity, own, rows))
        else:
            found.append(make_container(rows, name, own))
    return request.one_or_all(found)


def _test(
    plan: SamplePlan,
    request: Request,
    methods: list[str],
    options: dict[str, Any],
    lags: np.ndarray | None,
    workers: Workers,
) -> dict[str, Outcome]:
    if "xcorr_lag" in methods:
        warn(
            'The p-values of "xcorr_lag" are those of "xcorr": they say that the '
            "signals are related, not that the lag differs from zero."
        )
    tests = SampleTests(plan, request, None)
    outcomes: dict[str, Outcome] = {}

    def score(names: list[str], signals: Signals) -> list[np.ndarray]:
        epochs = EpochScorer(signals, plan.pairs(), options, warns=False)
        return [mean_of_present(x, 0) for x in epochs.scores(names, workers.serial())]

    # Those of one kind share their surrogates. A function differs between the orders.
    kinds = {
        name: (name in (*_DIRECTED, FUNCTION), name == FUNCTION) for name in methods
    }
    for is_directed, has_lags in (distinct := dict.fromkeys(kinds.values())):
        names = [name for name in kinds if kinds[name] == (is_directed, has_lags)]
        tested = [name.removesuffix("_lag") for name in names]
        found = tests.against_independence(
            partial(score, tested),
            [name in _CORRELATIONS for name in tested],
            is_directed,
            workers.split(len(distinct)),
            0.0 if set(_CORRELATIONS).isdisjoint(tested) else options["max_lag"],
            lags if has_lags else None,
        )
        outcomes |= dict(zip(names, found, strict=True))
    return outcomes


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

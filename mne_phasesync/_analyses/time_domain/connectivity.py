"""Connectivity between the signals as they are, with no phase."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._compute.engine.signals import Signals
from ..._compute.engine.workers import Workers
from ..._compute.measures import find_measures
from ..._description.facts import Facts
from ..._description.measures import measure_sentences
from ..._inputs import Recording
from ..._planning.diagnosis import Passes, Use
from ..._planning.public import scores_or_test_per_method
from ..._planning.samples import SamplePlan
from ..._results.labelled import LabelledScores, mean_of_present
from ..._results.protocol import ConnectivityContainer
from ..._results.sync_test import SyncTest
from ..._stats.result import refuse_without_surrogates
from ..._utils.checks import (
    MOST_BINS,
    not_negative,
    number,
    refuse_unused,
    whole_number,
)
from ..._utils.messages import listing, warn
from ..._utils.types import (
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
from ..runner import SampleAnalysis
from .scoring import EMBEDDED, FUNCTION, EpochScorer

_CORRELATIONS = ("xcorr", "xcorr_lag", FUNCTION)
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
    return SignalDependence.of(locals()).run(inst)


@dataclass
class SignalDependence(SampleAnalysis):
    """Correlation, information and generalised synchronisation of two signals."""

    name, function = "signal", "signal_connectivity"

    max_lag: float | None
    n_bins: int | None
    dimension: int
    delay: float | None
    n_neighbors: int
    theiler: float | None

    def plan(self, recording: Recording, workers: Workers) -> SamplePlan:
        """Check the request against the data, and settle the options."""
        request = self.request
        methods = [each.name for each in find_measures(request.method, self.name)]
        refuse_without_surrogates(request)
        correlates, bins = bool(set(_CORRELATIONS) & set(methods)), "mi" in methods
        embeds = bool(set(EMBEDDED) & set(methods))
        refuse_unused(
            f"it is not a setting of {listing(methods)}. Leave it out",
            max_lag=self.max_lag is not None and not correlates,
            n_bins=self.n_bins is not None and not bins,
            dimension=self.dimension != _DIMENSION and not embeds,
            delay=self.delay is not None and not embeds,
            n_neighbors=self.n_neighbors != _N_NEIGHBORS and not embeds,
            theiler=self.theiler is not None and not embeds,
        )
        plan = SamplePlan.of(recording, request)
        plan = plan.without_flat_runs(channels := plan.pairs().channels)
        signals = plan.signals
        self._options: dict[str, Any] = {}
        if correlates:
            self._options["max_lag"] = _max_lag(self.max_lag, signals) / signals.sfreq
        if bins:
            usual = max(round((np.diff(signals.spans).sum() / 5) ** (1 / 3)), 2)
            n_bins = usual if self.n_bins is None else self.n_bins
            self._options["n_bins"] = whole_number(
                "n_bins", n_bins, minimum=2, maximum=MOST_BINS
            )
        if embeds:
            given = self.dimension, self.delay, self.n_neighbors, self.theiler
            self._options |= _embedding(*given, signals.sfreq)
        if self.is_tested and signals.n_trials > 1 and not request.average:
            raise ValueError("A test pools the epochs, so it needs average=True.")
        if self.is_tested and "xcorr_lag" in methods:
            warn(
                'The p-values of "xcorr_lag" are those of "xcorr": they say that the '
                "signals are related, not that the lag differs from zero."
            )
        is_weighted = correlates and signals.n_trials == 1
        use = Use(signals, channels, Passes.everything(), is_weighted=is_weighted)
        return plan.checked(request, use)

    def scores(self, plan: SamplePlan, workers: Workers) -> list[LabelledScores]:
        """Score each epoch."""
        request, signals, found = self.request, plan.signals, []
        scorer = EpochScorer(signals, plan.pairs(), self._options, plan.warns)
        by_epoch = not (request.average or signals.continuous)
        labels = plan.labels(
            None, by_epoch, average=request.average, options=self._options
        )
        measures = find_measures(request.method, self.name)
        results = scorer.scores(request.methods, workers)
        for measure, scores in zip(measures, results, strict=True):
            lags = scorer.lags / signals.sfreq if measure.name == FUNCTION else None
            rows = mean_of_present(scores, 0) if request.average else scores
            found.append(LabelledScores(rows, replace(labels.of(measure), times=lags)))
        return found

    def longest_lag(self, methods: list[str]) -> float:
        """Return the seconds within which a shift leaves these measures as they are."""
        return (
            0.0 if set(_CORRELATIONS).isdisjoint(methods) else self._options["max_lag"]
        )

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed."""
        options = facts.record.options
        yield from measure_sentences(facts)
        if "max_lag" in options:
            yield f"Lags reached {options['max_lag']:g} s in each direction."
        if "n_bins" in options:
            yield f"Each signal's values were counted in {options['n_bins']} bins."
        if "dimension" in options:
            yield (
                f"The signals were embedded in {options['dimension']} dimensions with "
                f"a delay of {options['delay']:g} s, and each state had "
                f"{options['n_neighbors']} neighbours outside a Theiler window of "
                f"{options['theiler']:g} s."
            )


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

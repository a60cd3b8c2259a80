"""Phase-amplitude coupling."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from ..._compute.engine.workers import Workers
from ..._compute.measures import find_measures
from ..._compute.transforms.robust import Perturbation
from ..._description.facts import Facts
from ..._description.measures import directed_pairs, measure_names
from ..._description.modes import perturbation
from ..._description.nulls import compared_with
from ..._inputs import Recording
from ..._planning.diagnosis import Passes, Use
from ..._planning.public import coupling_per_method
from ..._planning.request import Request
from ..._planning.samples import SamplePlan
from ..._results.arrays import warn_if_out_of_reach
from ..._results.labelled import LabelledScores
from ..._results.record_parts import Amount, Testing
from ..._results.spectra import CrossFrequency, coupling_scores
from ..._stats.arrangements import shuffles
from ..._stats.driver import run_test
from ..._stats.evoked import samples_without_evoked
from ..._stats.layout import Layout
from ..._stats.nulls.surrogates import (
    NULLS,
    OF_SAMPLES,
    Case,
    SurrogateNull,
    TimeShift,
    TrialShuffle,
    choose_null,
)
from ..._stats.overlap import Overlap, instant_extent
from ..._stats.result import refuse_without_surrogates, with_test
from ..._stats.tally import Observed
from ..._utils.checks import MOST_BINS, MOST_ITERATIONS, refuse_unused, whole_number
from ..._utils.messages import series
from ..._utils.types import (
    Adjacency,
    ChannelPairs,
    Correction,
    Data,
    Delays,
    Dropouts,
    EvokedResponse,
    Indices,
    Methods,
    Notch,
    Numbers,
    Picks,
    Seed,
    Verbose,
)
from ..runner import Analysis
from .bands import Passband, Row, make_rows
from .comodulogram import FEWEST_TRIALS, Comodulograms, check_waveforms


@coupling_per_method
def phase_amplitude_coupling(
    inst: Data,
    phase_freqs: Numbers,
    amp_freqs: Numbers,
    method: Methods = "mi",
    *,
    phase_bandwidth: float = 2.0,
    amp_bandwidth: float | None = None,
    n_bins: int = 18,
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
    surrogate: Literal["time_shift", "trial_shuffle"] | None = None,
    evoked: EvokedResponse = "remove",
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    n_iter: int = 0,
    center_jitter: float = 0.01,
    bandwidth_jitter: float = 0.05,
    dither: float = 0.0,
    rng: Seed | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> CrossFrequency | list[CrossFrequency]:
    r"""Measure how the amplitude of fast rhythms follows the phase of slow ones.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The unfiltered data. BAD spans are left out, and epochs are pooled.
    phase_freqs, amp_freqs : sequence of float
        The centres of the bands. The result is NaN where two bands overlap.
    method : str | list of str
        One or more of the measures under Notes; ``"erpac"`` goes alone.
    phase_bandwidth : float
        The full width of each phase band, in Hz. Its edges are as in MNE's filters,
        but below 5 Hz no wider than a third of its upper limit.
    amp_bandwidth : float | None
        The same for amplitude, with edges 2 Hz wide. Phase frequencies above half of it
        are NaN, since their side bands are cut off. The default is twice each phase
        frequency, with the gentle edges of MNE's filters, which also catch a rhythm
        between two centres.
    n_bins : int
        The number of phase bins.
    indices : tuple of two sequences | None
        From each seed's phase to its target's amplitude. The default is each picked
        channel with itself.
    tmin, tmax : float | None
        The time range, applied after filtering.
    n_surrogates : int
        With any, the result has p-values and z-scores.
    surrogate : "time_shift" | "trial_shuffle" | None
        The default shuffles the amplitude's trials, if there are five or more, so that
        an evoked response does not count. Otherwise, and with ``evoked="keep"``, it is
        shifted circularly in time. A rhythm too steady for that has p = NaN.
    correction : "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        Over all pairs and frequencies, as in :func:`phase_sync_test`. Chance differs
        between bands, so ``"max"`` is the maximum of z-scores, as ``"maxz"`` is. For
        ``"erpac"`` it is that of the scores.
    n_iter : int
        With any, the result has the spread over so many perturbed filters, as in
        :func:`robust_phase`.

    Returns
    -------
    result : CrossFrequency | list of them
        ``data`` is ``(n_pairs, n_phase_freqs, n_amp_freqs)``, and for ``"erpac"`` has a
        last axis of times.

    Notes
    -----
    :math:`a` is the amplitude, :math:`u` the slow unit phasor, and
    :math:`\langle \cdot \rangle` the mean over samples. All but ``mvl`` lie from 0
    to 1.

    ``mi``
        The modulation index, :math:`1 + \sum P \ln P / \ln B`, where :math:`P` holds
        the mean amplitudes in :math:`B` bins of phase, scaled to sum to 1
        :footcite:p:`Tort2010`.
    ``mvl``
        The mean vector length, :math:`|\langle a u \rangle|`, in the data's unit
        :footcite:p:`Canolty2006`.
    ``nmvl``
        Its normalised form, :math:`|\langle a u \rangle| / \sqrt{\langle a^2 \rangle}`
        :footcite:p:`Ozkurt2011`.
    ``ndpac``
        The normalised direct coupling, :math:`|\langle z u \rangle|`, for the z-scores
        :math:`z` of the amplitude :footcite:p:`Ozkurt2012`.
    ``plv``
        The phase locking value, :math:`|\langle u \bar v \rangle|`, where :math:`v` is
        the phasor of the amplitude in the phase band :footcite:p:`Penny2008`.
    ``erpac``
        The event-related coupling: the correlation, across trials, of the amplitude
        with its best fit by the cosine and sine of the phase :footcite:p:`Voytek2013`.

    Canolty's own normalisation is the ``zscores`` of ``"mvl"``. Sharp or lopsided waves
    give coupling with no second rhythm. The call warns if, at the peak, the third
    harmonic is locked to the slow phase.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.modulated_rhythm(rng=0)  # 10 Hz modulates 40 Hz
    >>> pac = epochs.phase_sync.pac([6, 10, 14], [40, 60], picks="A")
    >>> pac.data.round(2).tolist()  # pair, phase frequency, amplitude frequency
    [[[0.0, 0.0], [0.02, 0.0], [0.0, 0.0]]]
    """
    spread = Perturbation.among(locals() | {"n_iter": n_iter or 1})
    jitters = _spread_settings(n_iter, spread)
    return PhaseAmplitude.of(locals()).run(inst)


@dataclass
class PhaseAmplitude(Analysis[SamplePlan]):
    """A comodulogram for each pair. ``jitters`` are those of any perturbed filters."""

    name, function = "pac", "phase_amplitude_coupling"

    phase_freqs: Numbers
    amp_freqs: Numbers
    phase_bandwidth: float
    amp_bandwidth: float | None
    n_bins: int
    jitters: dict[str, Any]

    def plan(self, recording: Recording, workers: Workers) -> SamplePlan:
        """Check the request against the data, and choose the bands."""
        request, jitters = self.request, self.jitters
        methods = [each.name for each in find_measures(request.method, "pac")]
        n_bins = whole_number("n_bins", self.n_bins, minimum=3, maximum=MOST_BINS)
        plan = SamplePlan.of(recording, request, paired=False)
        widths, signals = (self.phase_bandwidth, self.amp_bandwidth), plan.signals
        slow, fast, rows = make_rows(
            self.phase_freqs, self.amp_freqs, *widths, n_bins, signals
        )
        if (
            jitters["n_iter"]
            and jitters["center_jitter"] + jitters["bandwidth_jitter"] > widths[0] / 4
        ):
            raise ValueError("Together, the jitters must be under phase_bandwidth / 4.")
        plan = plan.checked(request, *_uses(plan, rows, methods))
        settings = jitters | {
            "n_bins": n_bins,
            "phase_bandwidth": float(widths[0]),
            "amp_bandwidth": widths[1] and float(widths[1]),
            "rng": request.seed if jitters["n_iter"] else None,
        }
        labels = plan.coupling_labels(slow, fast, analysis="pac", settings=settings)
        if "erpac" in methods:  # its rows share their times
            step = min(row.step for row in rows)
            rows = [replace(row, step=step) for row in rows]
            times = np.asarray(signals.time(np.arange(*signals.spans[0], step)))
            labels = replace(
                labels.noting(amount=Amount(signals.n_trials, "trials")), times=times
            )
        self._rows, self._labels = rows, labels
        return plan

    def scores(self, plan: SamplePlan, workers: Workers) -> list[LabelledScores]:
        """Score each pair."""
        _choose_null(self.request, plan.signals.n_trials)
        maps = self._comodulograms(plan, workers)
        check_waveforms(plan, maps, self._rows, None)
        return self._labelled(maps)

    def extent(self, plan: SamplePlan) -> float | None:
        """Return the samples of an epoch on which one term of a score depends."""
        if "erpac" in self.request.methods:
            return instant_extent(plan.signals, np.min(self.phase_freqs))
        return super().extent(plan)

    def without_overlap(self, plan: SamplePlan, overlap: Overlap) -> SamplePlan:
        """Return the plan of the epochs that can be tested."""
        fewest = FEWEST_TRIALS if "erpac" in self.request.methods else 1
        return plan.of_trials(overlap.thinned(fewest))

    def test(
        self, plan: SamplePlan, tested: SamplePlan, workers: Workers
    ) -> list[LabelledScores]:
        """Shuffle the trials, or shift the phase against the amplitude."""
        request, overlap, brief = self.request, self.overlap, workers.without_progress()
        kind = _choose_null(request, tested.signals.n_trials)
        if request.evoked == "remove" and not kind.keeps_evoked:
            plan = samples_without_evoked(plan)
            tested = plan.of_trials(overlap.kept) if overlap else plan
        maps = own = self._comodulograms(plan, brief, kind.needs_drift and not overlap)
        if overlap is not None:
            own = self._comodulograms(tested, brief, kind.needs_drift, n_iter=0)
        orders = None
        if isinstance(kind, TrialShuffle):
            trials = np.arange(tested.signals.n_trials)
            orders = shuffles(trials, request.n_surrogates, request.seed, False)
        null = own.null(orders, request)
        warn_if_out_of_reach(0.05, null.smallest_p)
        if request.correction == "max" and "erpac" not in request.methods:
            request = replace(request, correction="maxz")
        observed = list(map(Observed, np.where(own.is_steady, np.nan, own.scores)))
        layout = Layout.of_coupling(self._labels)
        warning_log = plan.recording.warning_log
        outcomes = run_test(observed, null, layout, request, warning_log, workers)
        check_waveforms(plan, maps, self._rows, outcomes[0])
        settings: dict[str, Any] = {
            "surrogate": kind.name,
            "n_surrogates": request.n_surrogates,
        }
        return [
            with_test(scores, outcome, "surrogates", **settings)
            for scores, outcome in zip(self._labelled(maps), outcomes, strict=True)
        ]

    def _comodulograms(
        self,
        plan: SamplePlan,
        workers: Workers,
        needs_drift: bool = False,
        **changes: int,
    ) -> Comodulograms:
        labels = self._labels
        shape = len(plan.listed()), *labels.lengths[: 2 if labels.times is None else 3]
        settings = labels.record.settings | changes
        maps = Comodulograms(
            plan, self._rows, self.request.methods, settings, shape, needs_drift
        )
        maps.run(workers)
        return maps

    def _labelled(self, maps: Comodulograms) -> list[LabelledScores]:
        return [
            coupling_scores(
                scores,
                self._labels.noting(measure_name=name),
                phase=maps.phase,
                std=std if self.jitters["n_iter"] else None,
                amplitudes=maps.amplitudes,
            )
            for name, scores, std in zip(
                self.request.methods, maps.scores, maps.spreads, strict=True
            )
        ]

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed."""
        settings, axes = facts.record.settings, facts.axes
        width = (
            "twice as wide as the phase frequency, with MNE's default transition bands"
        )
        if settings["amp_bandwidth"]:
            width = (
                f"{settings['amp_bandwidth']:g} Hz wide, with transition bands of 2 Hz"
            )
        yield (
            "Phase was taken from the analytic signal at "
            f"{series(axes.freqs or [], 'Hz')}, in bands "
            f"{settings['phase_bandwidth']:g} Hz wide, and amplitude at "
            f"{series(axes.f2 or [], 'Hz')}, in bands {width}. The filters had zero "
            "phase and raised-cosine edges."
        )
        yield f"{directed_pairs(facts)}, we computed {measure_names(facts)}."
        if facts.record.measure_name != "erpac":
            yield f"The amplitude was averaged in {settings['n_bins']} bins of phase."
        if settings.get("n_iter"):
            yield perturbation(dict(settings))

    @staticmethod
    def null_sentences(facts: Facts, test: Testing) -> Iterator[str]:
        """Say what the scores were compared with."""
        null = NULLS[test.surrogate or ""]
        yield compared_with(test, null.sentence.format("the phase and the amplitude"))


def _uses(plan: SamplePlan, rows: list[Row], methods: list[str]) -> list[Use]:
    """Say what the seeds' phases and the targets' amplitudes take from the data."""
    seeds, targets = map(np.unique, np.transpose(plan.listed()))
    slow = [row.phase for row in rows if row.amplitudes]
    fast = [band for row in rows for band in row.amplitudes]
    amplitudes = Use(
        plan.signals,
        targets,
        _passes(fast),
        modulations=[(band.low + band.high) / 2 for band in slow],
        is_weighted=methods != ["plv"],
    )
    return [Use(plan.signals, seeds, _passes(slow)), amplitudes]


def _passes(bands: list[Passband]) -> Passes:
    """Take each filter to reach half way down its slopes."""
    start, low, high, stop = np.unique(bands, axis=0).T
    reach = Passes.between(np.c_[start + low, high + stop] / 2)
    return replace(Passes.between(np.c_[low, high]), gains=reach.gains)


def _spread_settings(n_iter: int, spread: Perturbation) -> dict[str, Any]:
    """Return the record of the perturbed filters; None is not in force."""
    settings = asdict(spread) | {
        "n_iter": whole_number("n_iter", n_iter, minimum=0, maximum=MOST_ITERATIONS)
    }
    if n_iter:
        return settings
    refuse_unused(
        "no filters are perturbed. Give n_iter, or leave it out",
        center_jitter=spread.center_jitter not in (0, Perturbation.center_jitter),
        bandwidth_jitter=spread.bandwidth_jitter
        not in (0, Perturbation.bandwidth_jitter),
        dither=spread.dither > 0,
    )
    return dict.fromkeys(settings) | {"n_iter": 0}


def _choose_null(request: Request, n_trials: int) -> SurrogateNull:
    """Check the methods against the trials, and return the null that a test takes."""
    refuse_without_surrogates(request)
    is_across = "erpac" in (names := request.methods)
    if is_across and (len(names) > 1 or request.surrogate == TimeShift.name):
        raise ValueError(
            '"erpac" has a time axis: compute it alone, with trial shuffling.'
        )
    if is_across and n_trials < FEWEST_TRIALS:
        raise ValueError(
            f'"erpac" is across trials, and needs at least {FEWEST_TRIALS}.'
        )
    # Under trial shuffles an evoked response can never count.
    case = Case(n_trials, not is_across, pools_trials=request.evoked == "remove")
    return choose_null(case, request.surrogate, OF_SAMPLES)

"""Phase-amplitude coupling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, Literal

import numpy as np

from .._engine.workers import Workers
from .._inputs.origin import Origin
from .._planning.diagnosis import Passes, Use
from .._planning.public import (
    coupling_per_method,
)
from .._planning.request import Request
from .._planning.run import working
from .._planning.samples import SamplePlan
from .._results.records import as_saved
from .._results.sync_test import warn_if_out_of_reach
from .._stats.arrangements import shuffles
from .._stats.driver import Verdict, run_test
from .._stats.evoked import samples_without_evoked
from .._stats.layout import Layout
from .._stats.nulls import (
    OF_SAMPLES,
    Case,
    SurrogateNull,
    TimeShift,
    TrialShuffle,
    choose_null,
)
from .._stats.overlap import Overlap, instant_extent
from .._stats.result import refuse_without_surrogates
from .._stats.tally import Observed
from .._transforms.robust import Perturbation
from .._utils.checks import (
    MOST_BINS,
    MOST_ITERATIONS,
    method_names,
    refuse_unused,
    whole_number,
)
from .._utils.types import (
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
from .bands import Passband
from .comodulogram import Row, make_rows
from .indices import METHODS
from .pac_run import FEWEST_TRIALS, Comodulograms
from .result import CrossFrequency
from .waveform import check_waveforms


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
    request = Request.of(locals())
    methods = method_names(request.method, METHODS)
    n_bins = whole_number("n_bins", n_bins, minimum=3, maximum=MOST_BINS)
    spread = Perturbation.among(locals() | {"n_iter": n_iter or 1})
    used: dict[str, Any] = {"n_bins": n_bins} | _spread_settings(n_iter, spread)
    with working(request) as workers:
        plan = SamplePlan.of(inst, request, paired=False)
        signals = plan.signals
        used["rng"] = request.seed if n_surrogates or n_iter else None
        slow, fast, rows = make_rows(
            phase_freqs, amp_freqs, phase_bandwidth, amp_bandwidth, n_bins, signals
        )
        if n_iter and center_jitter + bandwidth_jitter > phase_bandwidth / 4:
            raise ValueError("Together, the jitters must be under phase_bandwidth / 4.")
        plan = plan.checked(request, *uses_of(plan, rows, methods))
        tested, overlap = plan, _overlap(plan, methods, slow) if n_surrogates else None
        if overlap is not None:
            fewest = FEWEST_TRIALS if "erpac" in methods else 1
            tested = plan.of_trials(overlap.thinned(fewest))
            used |= overlap.record()
        null = _choose_null(request, methods, tested.signals.n_trials)
        if n_surrogates and request.evoked == "remove" and not null.keeps_evoked:
            plan = samples_without_evoked(plan)
            tested = plan.of_trials(overlap.kept) if overlap else plan
        used |= {"n_surrogates": n_surrogates, "correction": None}
        used["surrogate"] = null.name if n_surrogates else None
        times = None
        if "erpac" in methods:  # its rows share their times
            step = min(row.step for row in rows)
            rows = [replace(row, step=step) for row in rows]
            times = np.asarray(signals.time(np.arange(*signals.spans[0], step)))
        shape: tuple[int, ...] = (len(plan.listed()), len(slow), len(fast))
        shape += () if times is None else times.shape
        drifts = bool(n_surrogates) and null.needs_drift
        analysis = test = Comodulograms(
            plan, rows, methods, used, shape, drifts and not overlap
        )
        analysis.run(workers.uncounted() if n_surrogates else workers)
        if overlap is not None:
            test = Comodulograms(
                tested, rows, methods, used | {"n_iter": 0}, shape, drifts
            )
            test.run(workers.uncounted())
        verdicts: Sequence[Verdict | None] = [None] * len(methods)
        if n_surrogates:
            layout = Layout.of_listed(plan, slow, fast, times)
            verdicts = _test(test, tested, null, layout, request, workers)
        check_waveforms(plan, analysis, rows, verdicts[0])
    used |= plan.parameters()
    used |= {"phase_bandwidth": float(phase_bandwidth), "n_epochs": signals.n_trials}
    used |= {"amp_bandwidth": amp_bandwidth and float(amp_bandwidth)}
    named = [(signals.names[a], signals.names[b]) for a, b in plan.listed()]
    results = [
        CrossFrequency(
            scores,
            slow,
            fast,
            named,
            name,
            as_saved(used | (verdict.record if verdict else {})),
            analysis.phase,
            verdict.pvalues if verdict else None,
            verdict.zscores if verdict else None,
            std if n_iter else None,
            analysis.amplitudes,
            times,
            _origin=Origin(plan.recording.origin.sensors),
            _clusters=verdict.clusters if verdict else None,
        )
        for name, scores, verdict, std in zip(
            methods, analysis.scores, verdicts, analysis.spreads, strict=True
        )
    ]
    return request.one_or_all(results)


def _test(
    maps: Comodulograms,
    plan: SamplePlan,
    kind: SurrogateNull,
    layout: Layout,
    request: Request,
    workers: Workers,
) -> list[Verdict]:
    orders = None
    if isinstance(kind, TrialShuffle):
        trials = np.arange(plan.signals.n_trials)
        orders = shuffles(trials, request.n_surrogates, request.seed, False)
    null = maps.null(orders)
    warn_if_out_of_reach(0.05, null.smallest_p)
    if request.correction == "max" and "erpac" not in request.methods:
        request = replace(request, correction="maxz")
    observed = [
        Observed(each) for each in np.where(maps.is_steady, np.nan, maps.scores)
    ]
    return run_test(observed, null, layout, request, plan.recording.findings, workers)


def _overlap(plan: SamplePlan, methods: list[str], slow: np.ndarray) -> Overlap | None:
    extent = np.diff(plan.signals.spans).sum()
    if "erpac" in methods:
        extent = instant_extent(plan.signals, slow.min())
    return Overlap.find(plan.recording, extent)


def uses_of(plan: SamplePlan, rows: list[Row], methods: list[str]) -> list[Use]:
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


def _choose_null(request: Request, names: list[str], n_trials: int) -> SurrogateNull:
    """Check the methods against the trials, and return the null that a test takes."""
    refuse_without_surrogates(request)
    is_across = "erpac" in names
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

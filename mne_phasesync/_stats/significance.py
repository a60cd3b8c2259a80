"""Test synchrony against surrogates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.held import Held, Region
from .._engine.pairs import Pairs
from .._engine.signals import Span
from .._engine.workers import Workers
from .._inputs import Recording
from .._measures import MEASURES, Measure
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import (
    per_method,
)
from .._planning.request import Request
from .._planning.run import (
    announce,
    compute,
    make_labels,
    open_recording,
    working,
)
from .._results.sync_test import SyncTest, warn_if_out_of_reach
from .._transforms import ModeName
from .._utils.checks import whole_number
from .._utils.messages import listing, warn
from .._utils.types import (
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    Seed,
    SurrogateName,
    Verbose,
)
from ..pitfalls import PeriodicWarning
from .overlap import Overlap, plan_extent
from .resampling import Resampling
from .result import make_test, smallest_p
from .shifts import (
    FEWEST_SHIFTS,
    count_by_fft,
    distinct_shifts,
    fft_applies,
    well_shifted,
)
from .shuffles import count_shuffles, shuffles_apply
from .surrogates import SURROGATES, Draws, surrogate_signals
from .tally import Tally

_CIRCULAR = ("time_shift", "phase_randomization")
# Angles and complex numbers have no order, so these are tested in their place.
_STAND_INS = {"lag": "plv", "cohy": "coh"}


@per_method
def phase_sync_test(
    inst: Data,
    method: Methods = "plv",
    *,
    n_surrogates: int = 1000,
    surrogate: SurrogateName | None = None,
    correction: Correction | None = "max",
    rng: Seed | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    notch: Notch | None = None,
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> SyncTest | list[SyncTest]:
    """Test phase synchrony against surrogates in which the channels are unrelated.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR | RawTFR | EpochsSpectrum | array
        The data. An array needs ``sfreq``, as in :func:`phase_sync_array`.
    method : str | list of str
        The measures. Each is tested, and corrected, on its own.

    Returns
    -------
    test : SyncTest | list of SyncTest
        A list if ``method`` is one.

    Notes
    -----
    ``p = (k + 1) / (n + 1)``, where ``k`` of ``n`` surrogates score at least as high
    (Lachaux 1999). Signed measures are tested on both sides. For ``cohy`` and ``lag``
    the p-values, z-scores and chance are those of ``coh`` and ``plv``. Epochs that
    overlap are allowed for, as :doc:`/statistics` describes.

    Examples
    --------
    >>> from mne_phasesync import phase_sync_test, simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> test = phase_sync_test(epochs, bands="alpha", n_surrogates=99, rng=0)
    >>> bool(test.significant()[0, 1].all()), bool(test.significant()[2, 3].any())
    (True, False)
    """
    request = Request.of(locals())
    return request.one_or_all(surrogate_tests(inst, request))


def surrogate_tests(inst: Data, request: Request) -> list[SyncTest]:
    """Carry out a request, and return a test for each of its methods."""
    n_surrogates = whole_number("n_surrogates", request.n_surrogates, minimum=1)
    with working(request) as workers:
        recording = open_recording(inst, request)
        plan = make_plan(recording, request, memory_factor=14)
        surrogate = _choose_surrogate(request.surrogate, plan)
        tested, cycle, overlap_record = _allow_for_overlap(plan, recording, surrogate)
        n_arrangements, n_trials = math.inf, tested.signals.n_trials
        if cycle is not None:
            n_arrangements = n_trials
        elif surrogate == "trial_shuffle":
            n_arrangements = (
                n_trials**2 if plan.by_epoch else math.factorial(min(n_trials, 20))
            )
        warn_if_out_of_reach(0.05, smallest_p(n_surrogates, n_arrangements))
        pairs = plan.pairs()
        announce("Testing", plan, pairs)
        of_all = None
        if tested is not plan:
            of_all = compute(plan, pairs.distinct(), workers.uncounted())
        results = tested.in_passes(
            lambda one_pass, threads: _Test(
                one_pass, pairs.distinct(), surrogate, n_surrogates, request.seed, cycle
            ).run(threads),
            workers,
        )
        labels = make_labels(plan, recording)
        record = {
            "surrogate": surrogate,
            "n_surrogates": n_surrogates,
            "correction": request.correction,
            "rng": request.seed,
        } | overlap_record

        def finish(k: int) -> SyncTest:
            (tally, observed), measure = results[k], plan.measures[k]
            observed = observed if of_all is None else of_all[k]
            return make_test(
                tally, measure, pairs, labels, record, n_arrangements, observed
            )

        return list(workers.uncounted().map(finish, range(len(results))))


def _allow_for_overlap(
    plan: Plan, recording: Recording, surrogate: str
) -> tuple[Plan, np.ndarray | None, dict[str, object]]:
    """Return the plan to test, any order in which to rotate it, and the record."""
    if plan.by_epoch:  # no score pools epochs
        return plan, None, {}
    if (overlap := Overlap.find(recording, plan_extent(plan, recording))) is None:
        return plan, None, {}
    can_rotate = surrogate == "trial_shuffle" and not plan.transform.by_pair
    if can_rotate and overlap.cycle is not None:
        return plan, overlap.cycle, overlap.record(rotated=True)
    return plan.of_trials(overlap.thinned()), None, overlap.record()


def _choose_surrogate(surrogate: str | None, plan: Plan) -> str:
    if surrogate is None:
        # A circular shift adds a discontinuity, whose small bias a mean would add up.
        pools = not plan.over_time or (plan.average and plan.signals.n_trials > 1)
        surrogate = "trial_shuffle" if pools else "time_shift"
    if surrogate == "trial_shuffle" and plan.signals.n_trials == 1:
        raise ValueError('There are no trials to shuffle. Use surrogate="time_shift".')
    if surrogate in ("time_shift", "scramble") and not plan.transform.time_resolved:
        raise ValueError(
            f'mode="{plan.mode}" has no time axis for surrogate="{surrogate}". Use '
            '"trial_shuffle" or "phase_randomization".'
        )
    if surrogate == "noise" and not plan.over_time:
        raise ValueError(
            'surrogate="noise" is for single trials. Use over="time", or '
            'surrogate="trial_shuffle".'
        )
    if surrogate == "noise" and (
        plan.mode == "tfr" or plan.request.pfa or np.isnan(plan.transform.axis.lowest)
    ):
        raise ValueError(
            'surrogate="noise" must treat noise as the data were treated, so it needs '
            'unfiltered data, a band, and no pfa. Use surrogate="time_shift".'
        )
    if plan.transform.by_pair and surrogate in ("scramble", "phase_randomization"):
        raise ValueError(
            'A bivariate mode needs "trial_shuffle", "time_shift" or "noise".'
        )
    if surrogate == "scramble":
        warn(
            "Scrambling makes neighbouring samples independent, which those of a "
            'filtered signal are not, so its p-values are too small. Use "time_shift".'
        )
    if any(measure.circular for measure in plan.measures):
        warn(
            'The p-values of "lag" are those of "plv": they say that there is a '
            'consistent lag, not that it differs from zero. For that, test "imcoh".'
        )
    return surrogate


class _Test:
    """One pass over the data, for measures that share their coefficients."""

    def __init__(
        self,
        plan: Plan,
        pairs: Pairs,
        surrogate: str,
        n_surrogates: int,
        seed: int,
        cycle: np.ndarray | None,
    ) -> None:
        self._plan, self._pairs, self._surrogate = plan, pairs, surrogate
        self._tested: list[Measure] = [
            MEASURES[_STAND_INS[each.name]] if each.name in _STAND_INS else each
            for each in plan.measures
        ]
        self._scorer = replace(plan, measures=self._tested).scorer(pairs)
        self._draws = Draws(seed, plan.signals.n_trials, len(pairs.channels), cycle)
        shape = plan.shape(len(pairs))
        self._tallies = [
            Tally(np.empty(shape, plan.precision), np.empty(shape), n_surrogates)
            for _ in self._tested
        ]
        self._originals = {
            k: np.empty(shape, measure.dtype(plan.precision))
            for k, measure in enumerate(plan.measures)
            if measure.name in _STAND_INS
        }

    def run(self, workers: Workers) -> list[tuple[Tally, np.ndarray | None]]:
        """Return each measure's tally, and its scores if another stood in for it."""
        opening, workers = self._plan.stages(workers)
        source = open_source(self._plan, self._pairs, opening)
        # A joint transform ties a pair together, so its surrogates must come before it.
        if self._surrogate == "noise" or self._plan.transform.by_pair:
            self._observe(source, (), workers.uncounted())
            self._count_signals(workers)
        else:
            mixed = SURROGATES[self._surrogate].mixes
            resampling = Resampling.of(source, self._scorer, mixed)
            n_shifts = np.full(source.n_channels, np.inf)
            for batch, held, threads in resampling.batches(workers):
                self._observe(
                    held.source(), resampling.index(batch), threads.uncounted()
                )
                self._count(resampling, batch, held, threads)
                if self._surrogate in _CIRCULAR and self._plan.over_time:
                    np.minimum(n_shifts, distinct_shifts(held.coefs), out=n_shifts)
            self._warn_of_few_shifts(n_shifts)
        for tally in self._tallies:
            tally.add_unchanged(*self._draws.undrawn_shares())
        return [(t, self._originals.get(k)) for k, t in enumerate(self._tallies)]

    def _observe(self, source: Any, index: Any, workers: Workers) -> None:
        results = self._scorer(source, workers)
        for tally, measure, scores in zip(
            self._tallies, self._tested, results, strict=True
        ):
            tally.observed[index] = scores
            tally.strengths[index] = measure.strength(scores)
        if self._originals:
            results = self._plan.scorer(self._pairs)(source, workers)
            for k, original in self._originals.items():
                original[index] = results[k]

    def _count(
        self, resampling: Resampling, batch: Region, held: Held, workers: Workers
    ) -> None:
        scorer, tallies = self._scorer, self._tallies
        n_surrogates, n_cells = len(tallies[0].maxima), held.coefs[0].shape[-1]
        if self._surrogate == "trial_shuffle" and shuffles_apply(held, scorer):
            count_shuffles(
                resampling, batch, held, scorer, self._draws, tallies, workers
            )
            return
        shifted_duration = 0.0  # in seconds; 0 keeps near-equal shifts in the maximum
        if (
            self._surrogate == "time_shift"
            and self._plan.over_time
            and not self._plan.average
        ):
            shifted_duration = n_cells * held.like.grid.decim / self._plan.signals.sfreq
        if self._surrogate == "time_shift" and fft_applies(held, scorer, n_surrogates):
            regions = resampling.regions(held)
            for region in regions:
                place, threads = region.shifted(batch), workers.split(len(regions))
                where = place.trials, resampling.index(place)
                count_by_fft(
                    held.within(region),
                    *where,
                    scorer,
                    self._draws,
                    shifted_duration,
                    tallies,
                    threads,
                )
            return

        def rescore(own: Held, place: Region, number: int, inner: Workers) -> Any:
            make = SURROGATES[self._surrogate].make
            return scorer(make(own, self._draws, number, place.trials), inner)

        def strength(k: int, scores: np.ndarray, index: Any) -> np.ndarray:
            return self._tested[k].strength(scores)

        def in_maximum(number: int, place: Region) -> np.ndarray | None:
            if not shifted_duration:
                kept = self._draws.parted(Span(number, number + 1), self._pairs.ends)
                return None if kept is None else kept.reshape(-1, 1, 1)
            shifts = self._draws.shifts(Span(number, number + 1), place.trials, n_cells)
            return well_shifted(shifts, self._pairs.ends, n_cells, shifted_duration)

        resampling.count(batch, held, rescore, strength, tallies, workers, in_maximum)

    def _count_signals(self, workers: Workers) -> None:
        """Transform the signals of each surrogate afresh."""
        n_surrogates = len(self._tallies[0].maxima)
        for number in range(n_surrogates):
            rng = self._draws.generator(number)
            signals = surrogate_signals(self._plan.signals, self._surrogate, rng)
            plan = replace(self._plan, signals=signals, warns=False)
            opening, scoring = plan.stages(workers.split(n_surrogates))
            source = open_source(plan, self._pairs, opening)
            for tally, measure, scores in zip(
                self._tallies,
                self._tested,
                self._scorer(source, scoring),
                strict=True,
            ):
                strengths = measure.strength(scores)
                if self._surrogate == "noise":  # S-PLS takes the largest in a trial
                    peak = np.fmax.reduce(strengths, axis=-1, keepdims=True)
                    strengths = peak.repeat(scores.shape[-1], -1)
                tally.add(number, scores[np.newaxis], strengths[np.newaxis])

    def _warn_of_few_shifts(self, n_shifts: np.ndarray) -> None:
        signals = self._plan.signals
        # A shift's discontinuity lowers each surrogate by about 0.25 / n_shifts
        # standard deviations.
        fewest = max(
            FEWEST_SHIFTS, 2.5 * math.sqrt(signals.n_trials) * self._plan.average
        )
        if few := [
            signals.names[k] for k in np.unique(self._pairs.channels[n_shifts < fewest])
        ]:
            self._plan.findings.report(
                PeriodicWarning,
                f"In {listing(few)} the time analysed is too short for the band, or "
                "the phase is nearly periodic, so few shifts differ and the p-values "
                "cannot be trusted. Analyse a longer time, or use "
                'surrogate="trial_shuffle".',
            )

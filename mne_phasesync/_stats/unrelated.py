"""The null of unrelated channels, by the fastest strategy that fits."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._engine.held import Held, Region
from .._engine.pairs import Pairs
from .._engine.scorer import Scorer
from .._engine.signals import Span
from .._engine.source import Source
from .._engine.workers import Workers
from .._engine.wrappers import in_precision
from .._measures import MEASURES, Measure
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._planning.rates import suggest_lower_rate
from .._utils.messages import listing
from ..pitfalls import PeriodicWarning, SharedSourceWarning
from .driver import AT_ONCE, Block, Round, Rounds, Task, Verdict, run_test
from .neighbours import Layout
from .precision import ROUGH, agree, rough_scorer
from .resampling import Resampling
from .shifts import (
    FEWEST_SHIFTS,
    SHIFTS_AT_ONCE,
    distinct_shifts,
    fft_applies,
    fft_pays,
    shifts_by_fft,
    well_shifted,
)
from .shuffles import shuffles_apply, tiled_shuffles
from .surrogates import (
    SURROGATES,
    Draws,
    channel_groups,
    moving_groups,
    surrogate_signals,
)
from .tally import Observed

_CIRCULAR = ("time_shift", "phase_randomization")
# Angles and complex numbers have no order, so these are tested in their place.
_STAND_INS = {"lag": "plv", "cohy": "coh", "csd": "coh"}
_MIXED = 0.3  # the zero-lag locking of a typical channel with its closest other
_MIXING_TERMS = 2000  # from which that is estimated


class Unrelated:
    """Tests a plan against one kind of surrogate. ``outline`` is its null's size."""

    def __init__(
        self, plan: Plan, pairs: Pairs, surrogate: str, cycle: np.ndarray | None
    ) -> None:
        self._plan, self._pairs, self._surrogate = plan, pairs.distinct(), surrogate
        # A joint transform ties a pair together, so its surrogates must come before it.
        self._is_of_signals = surrogate == "noise" or plan.transform.by_pair
        if self._is_of_signals:
            groups = channel_groups(plan.indices, len(plan.signals.names))
        else:
            seeds, targets = pairs.ordered(pairs.ends)
            groups = moving_groups(seeds, targets, len(pairs.channels))
        self._keeps_mixing = groups.max() < 2 or surrogate == "time_reversal"
        # No surrogate parts a signal from itself, whose score would set each maximum.
        is_self = np.equal(*self._pairs.ends) & (surrogate != "time_reversal")
        self._is_fixed = is_self[:, np.newaxis, np.newaxis]
        request = plan.request
        self._draws = Draws(request.seed, plan.signals.n_trials, groups, cycle)
        self.outline = self._draws.outline(
            surrogate, request.n_surrogates, plan.by_epoch
        )

    def test(
        self, plan: Plan, layout: Layout, workers: Workers
    ) -> list[tuple[Verdict, np.ndarray | None]]:
        """Return each measure's verdict, and its scores if another stood in for it.

        ``plan`` is one pass of the whole, for measures that share their coefficients.
        """
        tested = [MEASURES.get(_STAND_INS.get(m.name, ""), m) for m in plan.measures]
        scorers = [replace(plan, measures=tested).scorer(self._pairs)]
        if tested != plan.measures:
            scorers.append(plan.scorer(self._pairs))

        opening, workers = plan.stages(workers)
        source = open_source(plan, self._pairs, opening)
        by_fft = self._surrogate == "time_shift" and fft_applies(source, scorers[0])
        if not by_fft:
            suggest_lower_rate(plan, len(self._pairs), self.outline.n_draws)
        rough, shuffles = None, self._surrogate == "trial_shuffle"
        if shuffles and not self._is_of_signals and shuffles_apply(source, scorers[0]):
            where = self._pairs, source, self.outline.n_draws
            rough = rough_scorer(replace(plan, measures=tested), *where)

        def score(source: Source, threads: Workers) -> list[np.ndarray]:
            scores = [each for scorer in scorers for each in scorer(source, threads)]
            if rough is not None:
                scores += rough(in_precision(source, ROUGH), threads)
            return scores

        rounds: Rounds = partial(self._of_signals, plan, scorers[0])
        at_once = AT_ONCE
        if self._is_of_signals:
            scores = score(source, workers.uncounted())
            own = scores[: len(tested)]
        else:
            mixed = SURROGATES[self._surrogate].mixes
            resampling = Resampling.of(source, scorers[0], mixed)
            survey = _Survey(plan, self._pairs, self._surrogate, self._keeps_mixing)
            scores = resampling.observe(
                lambda held, threads: score(survey.add(held).source(), threads),
                plan.shape(len(self._pairs)),
                workers,
            )
            survey.warn()
            own, scorer = scores[: len(tested)], scorers[0]
            if rough is not None and agree(own, scores[-len(tested) :]):
                own, scorer = scores[-len(tested) :], rough
            rounds = resampling.rounds(partial(self._of_held, resampling, scorer))
            at_once = SHIFTS_AT_ONCE if by_fft else at_once
        if self._is_fixed.any():
            own = [np.where(self._is_fixed, np.nan, each) for each in own]
        observed = list(map(_observed, tested, own))
        null = self.outline.null(rounds, at_once)
        verdicts = run_test(
            observed, null, layout, plan.request, plan.findings, workers
        )
        verdicts = list(map(self._with_scores, verdicts, scores))
        return [
            (verdict, scores[len(tested) + k] if measure.name in _STAND_INS else None)
            for k, (measure, verdict) in enumerate(
                zip(plan.measures, verdicts, strict=True)
            )
        ]

    def _with_scores(self, verdict: Verdict, scores: np.ndarray) -> Verdict:
        """Put back the exact scores, and the untested pairs as being at chance."""
        is_fixed = self._is_fixed & ~np.isnan(scores)
        np.copyto(verdict.pvalues, 1.0, where=is_fixed)
        np.copyto(verdict.chance, scores, where=is_fixed)
        return verdict.reporting(scores)

    def _of_held(
        self,
        resampling: Resampling,
        scorer: Scorer,
        batch: Region,
        held: Held,
        wanted: Span,
        workers: Workers,
    ) -> Iterator[Round]:
        plan, draws, ends = self._plan, self._draws, self._pairs.ends
        where, n_cells = (batch, held, wanted, workers), held.coefs[0].shape[-1]
        is_shifted = self._surrogate == "time_shift"
        shifted_duration = 0.0  # in seconds; 0 keeps near-equal shifts in the maximum
        if is_shifted and plan.over_time and not plan.average:
            shifted_duration = n_cells * held.like.grid.decim / plan.signals.sfreq

        def rescore(
            own: Held, place: Region, number: int, inner: Workers
        ) -> list[np.ndarray]:
            make = SURROGATES[self._surrogate].make
            return scorer(make(own, draws, number, place.trials), inner)

        def in_maximum(number: int, place: Region) -> np.ndarray | None:
            if not shifted_duration:
                kept = draws.parted(Span(number, number + 1), ends)
                return None if kept is None else kept.reshape(-1, 1, 1)
            shifts = draws.shifts(Span(number, number + 1), place.trials, n_cells)
            return well_shifted(shifts, ends, n_cells, shifted_duration)

        if self._surrogate == "trial_shuffle" and shuffles_apply(held.like, scorer):
            yield from tiled_shuffles(scorer, draws, *where)
        elif is_shifted and fft_pays(held, scorer, self.outline.n_draws):
            yield from shifts_by_fft(
                resampling, scorer, draws, shifted_duration, *where
            )
        else:
            n_scores = math.prod(plan.shape(len(self._pairs)))
            yield from resampling.rescoring(rescore, n_scores, in_maximum)(*where)

    def _of_signals(
        self, plan: Plan, scorer: Scorer, wanted: Span, workers: Workers
    ) -> Iterator[Round]:
        """Transform the signals of each surrogate afresh."""

        def blocks() -> Iterator[Block]:
            for number in range(*wanted):
                made = surrogate_signals(
                    plan.signals, self._surrogate, self._draws, number
                )
                own = replace(plan, signals=made, warns=False)
                opening, scoring = own.stages(workers.split(wanted.stop - wanted.start))
                source = open_source(own, self._pairs, opening)
                scores = [each[np.newaxis] for each in scorer(source, scoring)]
                peaks = list(map(_trial_peaks, scorer.measures, scores))
                yield Block(scores, peaks if self._surrogate == "noise" else None)

        yield [Task(wanted, (...,), blocks())], workers.serial()


def _observed(measure: Measure, scores: np.ndarray) -> Observed:
    assert measure.limits is not None
    is_signed = measure.mirror is not None
    return Observed(
        scores,
        is_signed,
        measure.centre,
        ceiling=measure.limits[1] - measure.centre,
        is_mirrored=is_signed,
    )


def _trial_peaks(measure: Measure, scores: np.ndarray) -> np.ndarray:
    """Give each window the largest strength in its trial, as S-PLS does."""
    peaks = np.fmax.reduce(measure.strength(scores), axis=-1, keepdims=True)
    return peaks.repeat(scores.shape[-1], -1)


class _Survey:
    """Looks in the coefficients for what would make the surrogates unfit."""

    def __init__(
        self, plan: Plan, pairs: Pairs, surrogate: str, keeps_mixing: bool
    ) -> None:
        self._plan, self._pairs = plan, pairs
        self._is_circular = surrogate in _CIRCULAR and plan.over_time
        self._n_shifts = np.full(len(pairs.channels), np.inf)
        self._lagged = [m.name for m in plan.measures if m.ignores_zero_lag]
        self._needs_mixing = (
            plan.request.forms_clusters and bool(self._lagged) and not keeps_mixing
        )
        self._is_mixed = False

    def add(self, held: Held) -> Held:
        """Look at one batch, and return it."""
        if self._is_circular:
            np.minimum(self._n_shifts, distinct_shifts(held.coefs), out=self._n_shifts)
        if self._needs_mixing:
            self._is_mixed = self._is_mixed or self._shares_sources(held.coefs[0])
        return held

    def _shares_sources(self, coefs: np.ndarray) -> bool:
        n_trials, n_channels, _, n_cells = coefs.shape
        step = n_trials * n_cells // _MIXING_TERMS + 1
        phasors = np.sign(coefs[:, :, 0, ::step]).swapaxes(0, 1).reshape(n_channels, -1)
        locking = np.abs((phasors @ phasors.conj().T).real) / phasors.shape[1]
        np.fill_diagonal(locking, 0)
        plan = self._plan
        seconds = (plan.grid.stop - plan.grid.start) / plan.signals.sfreq
        n_independent = min(n_trials * max(2 * seconds, 1), phasors.shape[1])
        return np.median(locking.max(axis=1)) > max(_MIXED, 2.5 * n_independent**-0.5)

    def warn(self) -> None:
        """Report what was found."""
        signals, findings = self._plan.signals, self._plan.findings
        # A shift's discontinuity lowers each surrogate by about 0.25 / n_shifts
        # standard deviations.
        fewest = max(
            FEWEST_SHIFTS, 2.5 * math.sqrt(signals.n_trials) * self._plan.average
        )
        channels = np.unique(self._pairs.channels[self._n_shifts < fewest])
        if few := [self._plan.names[k] for k in channels]:
            findings.report(
                PeriodicWarning,
                f"In {listing(few)} the time analysed is too short for the band, or "
                "the phase is nearly periodic, so few shifts differ and the p-values "
                "cannot be trusted. Analyse a longer time, or use "
                'surrogate="trial_shuffle".',
            )
        if self._is_mixed:
            findings.report(
                SharedSourceWarning,
                "The channels share signals at zero lag, as by volume conduction, so "
                f"their values of {listing(self._lagged)} rise and fall together. "
                "These surrogates lose that, and clusters will be significant too "
                'often. Use surrogate="time_reversal" on epochs, or correction="maxz".',
            )

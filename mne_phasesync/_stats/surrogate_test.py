"""The null of unrelated channels, by the fastest strategy that fits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._engine.held import Held, Region
from .._engine.pairs import Pairs
from .._engine.scorer import Scorer
from .._engine.signals import Span
from .._engine.source import Source
from .._engine.terms import Terms
from .._engine.workers import Workers
from .._engine.wrappers import in_precision
from .._measures import MEASURES, Measure
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._planning.rates import suggest_lower_rate
from .draws import Draws, channel_groups, moving_groups
from .driver import AT_ONCE, Block, Round, Rounds, Task, Verdict, run_test
from .layout import Layout
from .nulls import Noise, SurrogateNull, TimeReversal, TimeShift, TrialShuffle
from .precision import ROUGH, agree, rough_scorer
from .resampling import Resampling, pools_terms
from .shifts import (
    SHIFTS_AT_ONCE,
    fft_applies,
    fft_pays,
    shifts_by_fft,
    well_shifted,
)
from .shuffles import shuffles_apply, tiled_shuffles
from .subsets import FIRST, LEFT_OUT, dealt_terms
from .suitability import Suitability
from .tally import Observed

# Angles and complex numbers have no order, so these are tested in their place.
_STAND_INS = {"lag": "plv", "cohy": "coh", "csd": "coh"}


class SurrogateTest:
    """Tests a plan against one null. ``outline`` is that null's size."""

    def __init__(
        self, plan: Plan, pairs: Pairs, null: SurrogateNull, cycle: np.ndarray | None
    ) -> None:
        self._plan, self._pairs, self._null = plan, pairs.distinct(), null
        # A joint transform ties a pair together, so its surrogates must come before it.
        self._is_of_signals = isinstance(null, Noise) or plan.transform.by_pair
        if self._is_of_signals:
            groups = channel_groups(plan.indices, len(plan.signals.names))
        else:
            seeds, targets = pairs.ordered(pairs.ends)
            groups = moving_groups(seeds, targets, len(pairs.channels))
        self._keeps_mixing = groups.max() < 2 or null.keeps_mixing
        # No surrogate parts a signal from itself, whose score would set each maximum.
        is_self = np.equal(*self._pairs.ends) & (not null.keeps_mixing)
        self._is_fixed = is_self[:, np.newaxis, np.newaxis]
        self._draws = Draws(plan.request.seed, plan.signals.n_trials, groups, cycle)
        self.outline = null.outline(self._draws, plan.request.n_surrogates)

    def test(
        self,
        plan: Plan,
        layout: Layout,
        workers: Workers,
        enhance: Callable[[int], Verdict | None],
    ) -> list[tuple[Verdict, np.ndarray | None]]:
        """Return each measure's verdict, and its scores if another stood in for it.

        ``plan`` is one pass of the whole, for measures that share their coefficients.
        ``enhance`` is as in `run_test`.
        """
        tested = [MEASURES.get(_STAND_INS.get(m.name, ""), m) for m in plan.measures]
        scorers = [replace(plan, measures=tested).scorer(self._pairs)]
        if tested != plan.measures:
            scorers.append(plan.scorer(self._pairs))

        opening, workers = plan.stages(workers)
        source = open_source(plan, self._pairs, opening)
        by_fft = isinstance(self._null, TimeShift) and fft_applies(source, scorers[0])
        if not by_fft:
            suggest_lower_rate(plan, len(self._pairs), self.outline.n_draws)
        rough, shuffles = None, isinstance(self._null, TrialShuffle)
        shuffles = shuffles and shuffles_apply(source, scorers[0])
        if (shuffles or self._reverses_terms(scorers[0])) and not self._is_of_signals:
            where = self._pairs, source, self.outline.n_draws
            rough = rough_scorer(replace(plan, measures=tested), *where)

        def score(source: Source, threads: Workers) -> list[np.ndarray]:
            scores = [each for scorer in scorers for each in scorer(source, threads)]
            if rough is not None:
                scores += rough(in_precision(source, ROUGH), threads)
            return scores

        rounds: Rounds = partial(self._of_signals, plan, scorers[0])
        at_once, is_untested = AT_ONCE, self._is_fixed
        if self._is_of_signals:
            scores = score(source, workers.uncounted())
            own = scores[: len(tested)]
        else:
            resampling = Resampling.of(source, scorers[0], self._null.mixes)
            survey = Suitability(plan, self._pairs, self._null, self._keeps_mixing)

            def look_and_score(
                batch: Region, held: Held, threads: Workers
            ) -> list[np.ndarray]:
                survey.add(batch, held)
                return score(held.source(), threads)

            shape = plan.shape(len(self._pairs))
            scores = resampling.observe(look_and_score, shape, workers)
            is_untested = is_untested | survey.conclude()
            own, scorer = scores[: len(tested)], scorers[0]
            if rough is not None and agree(own, scores[-len(tested) :]):
                own, scorer = scores[-len(tested) :], rough
            rounds = resampling.rounds(partial(self._of_held, resampling, scorer))
            at_once = SHIFTS_AT_ONCE if by_fft else at_once
        if is_untested.any():
            own = [np.where(is_untested, np.nan, each) for each in own]
        observed = list(map(_observed, tested, own))
        null = self.outline.null(rounds, at_once)
        verdicts = run_test(
            observed, null, layout, plan.request, plan.findings, workers, enhance
        )
        verdicts = list(map(self._with_scores, verdicts, scores))
        return [
            (verdict, scores[len(tested) + k] if measure.name in _STAND_INS else None)
            for k, (measure, verdict) in enumerate(
                zip(plan.measures, verdicts, strict=True)
            )
        ]

    def _reverses_terms(self, scorer: Scorer) -> bool:
        return isinstance(self._null, TimeReversal) and pools_terms(scorer)

    def _reversed_trials(self, surrogates: Span) -> np.ndarray:
        return np.where(self._draws.flips(surrogates)[..., 0] < 0, FIRST, LEFT_OUT)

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
        null, is_shifted = self._null, isinstance(self._null, TimeShift)
        shifted_duration = 0.0  # in seconds; 0 keeps near-equal shifts in the maximum
        if is_shifted and plan.over_time and not plan.average:
            shifted_duration = n_cells * held.like.grid.decim / plan.signals.sfreq

        def rescore(
            own: Held, place: Region, number: int, inner: Workers
        ) -> list[np.ndarray]:
            return scorer(null.source(own, draws, number, place.trials), inner)

        def in_maximum(number: int, place: Region) -> np.ndarray | None:
            if isinstance(null, TrialShuffle) and null.parts_in_maximum:
                partners = draws.partners(number)
                return np.not_equal(*partners[:, ends].swapaxes(0, 1))[..., None, None]
            if not shifted_duration:
                kept = draws.parted(Span(number, number + 1), ends)
                return None if kept is None else kept.reshape(-1, 1, 1)
            shifts = draws.shifts(Span(number, number + 1), place.trials, n_cells)
            return well_shifted(shifts, ends, n_cells, shifted_duration)

        if isinstance(null, TrialShuffle) and shuffles_apply(held.like, scorer):
            yield from tiled_shuffles(scorer, draws, *where)
        elif self._reverses_terms(scorer):
            how = resampling, scorer, self._reversed_trials, np.subtract
            yield from dealt_terms(*how, *where, Terms.with_reversed)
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
                made = self._null.signals(plan.signals, self._draws, number)
                own = replace(plan, signals=made, warns=False)
                opening, scoring = own.stages(workers.split(wanted.stop - wanted.start))
                source = open_source(own, self._pairs, opening)
                scores = [each[np.newaxis] for each in scorer(source, scoring)]
                peaks = list(map(_trial_peaks, scorer.measures, scores))
                yield Block(scores, peaks if isinstance(self._null, Noise) else None)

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

"""Test coefficients against a null, by the fastest strategy that fits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._compute.engine.cache import (
    CachedCoefficients,
    Region,
    Terms,
    cache_coefficients,
)
from ..._compute.engine.pairs import Pairs
from ..._compute.engine.scorer import Scorer
from ..._compute.engine.signals import Span
from ..._compute.engine.source import Source
from ..._compute.engine.workers import Workers
from ..._compute.engine.wrappers import in_precision
from ..._compute.measures import MEASURES, SpectralMeasure
from ..._planning.coefficients import open_source
from ..._planning.limits import suggest_lower_rate
from ..._planning.plan import Plan
from ..._utils.messages import listing
from ...pitfalls import PeriodicWarning, SharedSourceWarning
from ..designs.trials import FIRST, LEFT_OUT, permuted_terms
from ..driver import AT_ONCE, Block, Round, Rounds, Task, TestOutcome, run_test
from ..layout import Layout
from ..resampling import ROUGH, Resampling, agree, pools_terms, rough_scorer
from ..tally import Observed
from .draws import Draws, channel_groups, moving_groups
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
    Noise,
    SurrogateNull,
    TimeReversal,
    TimeShift,
    TrialShuffle,
    needs_mixing,
)

_SHORT = 5.0  # seconds; in longer epochs, few distinct shifts mean a steady rhythm
_SAMPLED_TRIALS = 8
_MIXED = 0.3  # the zero-lag locking of a typical channel with its closest other
_MIXING_TERMS = 2000  # from which that is estimated


def _seconds(plan: Plan) -> float:
    return (plan.grid.stop - plan.grid.start) / plan.signals.sfreq


def _shifts_by_band(cached: CachedCoefficients) -> np.ndarray:
    counts = distinct_shifts(cached.coefs)
    return np.array([np.median(counts[layers], axis=0) for layers in cached.like.bands])


def is_short(plan: Plan, workers: Workers) -> bool:
    """Say whether its epochs hold too few cycles to be shifted."""
    cycles = _seconds(plan) * plan.transform.axis.lowest
    if _seconds(plan) >= _SHORT and not cycles < 4 * _SHORT:
        return False
    some = plan.of_trials(np.arange(min(plan.signals.n_trials, _SAMPLED_TRIALS)))
    cached = cache_coefficients(
        open_source(some, plan.pairs().distinct(), workers), workers
    )
    return bool(_shifts_by_band(cached).min() < 1.25 * FEWEST_SHIFTS)


class Suitability:
    """Sees each batch of a plan's coefficients, and then says what it has found."""

    def __init__(
        self, plan: Plan, pairs: Pairs, null: SurrogateNull, keeps_mixing: bool
    ) -> None:
        self._plan, self._pairs = plan, pairs
        self._needs_drift = null.needs_drift and plan.over_time
        shape = len(plan.transform.axis.freqs), len(pairs.channels)
        self._n_shifts = np.full(shape, np.inf)
        self._n_cells = 0
        self._lagged = [m.name for m in plan.measures if needs_mixing(m, plan.request)]
        self._needs_mixing = bool(self._lagged) and not keeps_mixing
        self._is_mixed = False

    def add(self, batch: Region, cached: CachedCoefficients) -> None:
        """Look at one batch."""
        if self._needs_drift:
            counts, own = _shifts_by_band(cached), self._n_shifts[slice(*batch.bands)]
            if self._plan.groups:  # whose coefficients lie side by side
                counts = counts.min(axis=1, keepdims=True)
            np.minimum(own, counts, out=own)
            self._n_cells = cached.coefs[0].shape[-1]
        if self._needs_mixing:
            self._is_mixed = self._is_mixed or self._shares_sources(cached.coefs[0])

    def _shares_sources(self, coefs: np.ndarray) -> bool:
        n_trials, n_channels, _, n_cells = coefs.shape
        step = n_trials * n_cells // _MIXING_TERMS + 1
        phasors = np.sign(coefs[:, :, 0, ::step]).swapaxes(0, 1).reshape(n_channels, -1)
        locking = np.abs((phasors @ phasors.conj().T).real) / phasors.shape[1]
        np.fill_diagonal(locking, 0)
        n_terms = min(n_trials * max(2 * _seconds(self._plan), 1), phasors.shape[1])
        return np.median(locking.max(axis=1)) > max(_MIXED, 2.5 * n_terms**-0.5)

    def conclude(self) -> np.ndarray:
        """Report, and return the scores (pair, band, 1) that cannot be tested."""
        if self._is_mixed:
            self._report_mixing()
        plan, fewest = self._plan, float(FEWEST_SHIFTS)
        if plan.transform.hop > 1:  # few segments can still be shuffled
            fewest = min(fewest, self._n_cells / 5)
        is_steady = self._n_shifts < fewest
        if plan.request.surrogate and plan.signals.n_trials > 1:
            # A discontinuity lowers each surrogate by about 0.25 / n_shifts standard
            # deviations, which a mean adds up.
            least = max(fewest, 2.5 * math.sqrt(plan.signals.n_trials) * plan.average)
            is_steady &= _seconds(plan) >= _SHORT
            if not is_steady.any() and (names := self._names(self._n_shifts < least)):
                plan.warning_log.report(
                    PeriodicWarning,
                    f"In {names} the time analysed is too short for the band, so few "
                    "shifts differ and the p-values are too small. Leave surrogate at "
                    "its default.",
                )
        if names := self._names(is_steady):
            plan.warning_log.report(
                PeriodicWarning,
                f"In {names} the rhythm is nearly periodic, or the time analysed is "
                "too short for the band. A shift in time cannot undo its coupling, so "
                "those p-values are NaN. Analyse a longer time, or test across trials.",
            )
        return is_steady.T[self._pairs.ends].any(axis=0)[..., np.newaxis]

    def _names(self, mask: np.ndarray) -> str:
        channels = np.unique(self._pairs.channels[mask.any(axis=0)])
        return listing([self._plan.names[k] for k in channels]) if channels.size else ""

    def _report_mixing(self) -> None:
        cause = (
            "The channels share signals at zero lag, as by volume conduction, and a "
            f"test of {listing(self._lagged)} must keep that."
        )
        if not self._plan.request.surrogate:
            clusters = ", or leave correction at its default"
            raise ValueError(
                f"{cause} No surrogate does so in such short epochs or windows. Test "
                "across trials or over a whole recording"
                f"{clusters * self._plan.request.forms_clusters}."
            )
        self._plan.warning_log.report(
            SharedSourceWarning,
            f"{cause} These surrogates lose it, and so reject too often. Leave "
            "surrogate at its default.",
        )


class SurrogateTest:
    """Tests a plan against one null. ``null_size`` is that null's size."""

    def __init__(
        self, plan: Plan, pairs: Pairs, null: SurrogateNull, cycle: np.ndarray | None
    ) -> None:
        self._plan, self._pairs, self._null = plan, pairs.distinct(), null
        # A joint transform ties a pair together, so its surrogates must come before it.
        self._is_of_signals = null.is_of_signals or plan.transform.by_pair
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
        self.null_size = null.null_size(self._draws, plan.request.n_surrogates)

    def test(
        self,
        plan: Plan,
        layout: Layout,
        workers: Workers,
        enhance: Callable[[int], TestOutcome | None],
    ) -> list[tuple[TestOutcome, np.ndarray | None]]:
        """Return each measure's outcome, and its scores if another stood in for it.

        ``plan`` is one pass of the whole, for measures that share their coefficients.
        ``enhance`` is as in `run_test`.
        """
        tested = [MEASURES.get(m.tested_as or "", m) for m in plan.measures]
        scorers = [replace(plan, measures=tested).scorer(self._pairs)]
        if tested != plan.measures:
            scorers.append(plan.scorer(self._pairs))

        opening, workers = plan.stages(workers)
        source = open_source(plan, self._pairs, opening)
        by_fft = isinstance(self._null, TimeShift) and fft_applies(source, scorers[0])
        if not by_fft:
            suggest_lower_rate(plan, len(self._pairs), self.null_size.n_draws)
        rough, shuffles = None, isinstance(self._null, TrialShuffle)
        shuffles = shuffles and shuffles_apply(source, scorers[0])
        if (shuffles or self._reverses_terms(scorers[0])) and not self._is_of_signals:
            where = self._pairs, source, self.null_size.n_draws
            rough = rough_scorer(replace(plan, measures=tested), *where)

        def score(source: Source, threads: Workers) -> list[np.ndarray]:
            scores = [each for scorer in scorers for each in scorer(source, threads)]
            if rough is not None:
                scores += rough(in_precision(source, ROUGH), threads)
            return scores

        rounds: Rounds = partial(self._of_signals, plan, scorers[0])
        at_once, is_untested = AT_ONCE, self._is_fixed
        if self._is_of_signals:
            scores = score(source, workers.without_progress())
            own = scores[: len(tested)]
        else:
            resampling = Resampling.of(source, scorers[0], self._null.mixes)
            survey = Suitability(plan, self._pairs, self._null, self._keeps_mixing)

            def look_and_score(
                batch: Region, cached: CachedCoefficients, threads: Workers
            ) -> list[np.ndarray]:
                survey.add(batch, cached)
                return score(cached.source(), threads)

            shape = plan.shape(len(self._pairs))
            scores = resampling.observe(look_and_score, shape, workers)
            is_untested = is_untested | survey.conclude()
            own, scorer = scores[: len(tested)], scorers[0]
            if rough is not None and agree(own, scores[-len(tested) :]):
                own, scorer = scores[-len(tested) :], rough
            rounds = resampling.rounds(partial(self._of_cached, resampling, scorer))
            at_once = SHIFTS_AT_ONCE if by_fft else at_once
        if is_untested.any():
            own = [np.where(is_untested, np.nan, each) for each in own]
        observed = list(map(_observed, tested, own))
        null = self.null_size.null(rounds, at_once)
        outcomes = run_test(
            observed, null, layout, plan.request, plan.warning_log, workers, enhance
        )
        outcomes = list(map(self._with_scores, outcomes, scores))
        return [
            (outcome, scores[len(tested) + k] if measure.tested_as else None)
            for k, (measure, outcome) in enumerate(
                zip(plan.measures, outcomes, strict=True)
            )
        ]

    def _reverses_terms(self, scorer: Scorer) -> bool:
        return isinstance(self._null, TimeReversal) and pools_terms(scorer)

    def _reversed_trials(self, surrogates: Span) -> np.ndarray:
        return np.where(self._draws.flips(surrogates)[..., 0] < 0, FIRST, LEFT_OUT)

    def _with_scores(self, outcome: TestOutcome, scores: np.ndarray) -> TestOutcome:
        """Put back the exact scores, and the untested pairs as being at chance."""
        is_fixed = self._is_fixed & ~np.isnan(scores)
        np.copyto(outcome.pvalues, 1.0, where=is_fixed)
        np.copyto(outcome.chance, scores, where=is_fixed)
        return outcome.reporting(scores)

    def _of_cached(
        self,
        resampling: Resampling,
        scorer: Scorer,
        batch: Region,
        cached: CachedCoefficients,
        wanted: Span,
        workers: Workers,
    ) -> Iterator[Round]:
        plan, draws, ends = self._plan, self._draws, self._pairs.ends
        where, n_cells = (batch, cached, wanted, workers), cached.coefs[0].shape[-1]
        null, is_shifted = self._null, isinstance(self._null, TimeShift)
        shifted_duration = 0.0  # in seconds; 0 keeps near-equal shifts in the maximum
        if is_shifted and plan.over_time and not plan.average:
            shifted_duration = n_cells * cached.like.grid.decim / plan.signals.sfreq

        def rescore(
            own: CachedCoefficients, place: Region, number: int, inner: Workers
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

        if isinstance(null, TrialShuffle) and shuffles_apply(cached.like, scorer):
            yield from tiled_shuffles(scorer, draws, *where)
        elif self._reverses_terms(scorer):
            how = resampling, scorer, self._reversed_trials, np.subtract
            yield from permuted_terms(*how, *where, Terms.with_reversed)
        elif is_shifted and fft_pays(cached, scorer, self.null_size.n_draws):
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


def _observed(measure: SpectralMeasure, scores: np.ndarray) -> Observed:
    assert measure.limits is not None
    is_signed = measure.mirror is not None
    return Observed(
        scores,
        is_signed,
        measure.centre,
        ceiling=measure.limits[1] - measure.centre,
        is_mirrored=is_signed,
    )


def _trial_peaks(measure: SpectralMeasure, scores: np.ndarray) -> np.ndarray:
    """Give each window the largest strength in its trial, as S-PLS does."""
    peaks = np.fmax.reduce(measure.strength(scores), axis=-1, keepdims=True)
    return peaks.repeat(scores.shape[-1], -1)

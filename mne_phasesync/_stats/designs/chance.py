"""Scores over time, on a scale that their chance level does not move.

A narrower rhythm has fewer independent samples, and scores higher by chance. To
subtract chance would overcorrect where coupling is strong. A squared score ``s`` is
about ``r + (1 - r) c``, for the true value ``r`` and the chance level ``c``, so the
scale is ``(s - c) / (1 - c)``. ``c`` comes from the channels of different trials. For
coherence and wPLI it fades faster with coupling, as `chance_decay` says.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._compute.engine.cache import Region, restrict
from ..._compute.engine.pairs import Pairs
from ..._compute.engine.signals import Span
from ..._compute.engine.workers import Workers
from ..._compute.measures import MEASURES, SpectralMeasure
from ..._planning.coefficients import open_source
from ..._planning.plan import Plan
from ..._planning.run import compute
from ..._results.labelled import mean_of_present
from ...pitfalls import PeriodicWarning
from ..driver import TestOutcome
from ..nulls.draws import Draws
from ..resampling import Resampling

N_SHUFFLES = 8  # whose noise then adds 6% to a standard error
_MOST_TRIALS = 32  # that are held at once, and shuffled among themselves
_SATURATED = 0.98  # a chance level that leaves no room for coupling


class TrialScores(NamedTuple):
    """One measure's scores (trial, pair, frequency, time), and their chance levels.

    ``chance`` is on the squared scale, and None for a signed measure. An unbiased
    square is so only near chance. Its root is tested, and it is what is ``reported``.
    """

    measure: SpectralMeasure
    scores: np.ndarray
    chance: np.ndarray | None
    reported: np.ndarray
    is_stand_in: bool = False

    def of_trials(self, chosen: slice | np.ndarray) -> "TrialScores":
        """Return some trials."""
        chance = None if self.chance is None else self.chance[chosen]
        scores, reported = self.scores[chosen], self.reported[chosen]
        return self._replace(scores=scores, chance=chance, reported=reported)

    @property
    def _mean_chance(self) -> np.ndarray:
        """As a share of the highest score."""
        assert self.chance is not None
        return mean_of_present(self.chance, 0) / self.measure.real_limits[1]

    @property
    def is_saturated(self) -> bool:
        """Whether chance alone gives some scores their highest value."""
        return self.chance is not None and bool((self._mean_chance > _SATURATED).any())

    def scaled(self) -> np.ndarray:
        """Return each trial's share in the scale's mean, to first order.

        So their spread includes that of the chance level.
        """
        if self.chance is None:
            return self.scores
        squares, level = _squared(self.measure, self.scores), self._mean_chance
        room = np.where(level > _SATURATED, np.nan, 1 - level)
        mean = mean_of_present(self.chance, 0)
        slope = (1 - mean_of_present(squares, 0) / self.measure.real_limits[1]) / room
        return (squares - mean - slope * np.nan_to_num(self.chance - mean)) / room


def _common_coupling(first: TrialScores, second: TrialScores) -> np.ndarray:
    means = [mean_of_present(each.scaled(), 0) for each in (first, second)]
    return np.clip(np.mean(means, axis=0), 0, first.measure.real_limits[1])


def at_common_coupling(
    first: TrialScores, second: TrialScores
) -> tuple[TrialScores, TrialScores]:
    """Return two sides with the part of chance that counts, if they do not differ."""
    decay = first.measure.chance_decay
    if first.chance is None or second.chance is None or decay == 1:
        return first, second
    part = (1 - np.nan_to_num(_common_coupling(first, second))) ** (decay - 1)
    return (
        first._replace(chance=part * first.chance),
        second._replace(chance=part * second.chance),
    )


def on_own_scale(
    outcome: TestOutcome,
    difference: np.ndarray,
    first: TrialScores,
    second: TrialScores,
) -> TestOutcome:
    """Give an outcome the plain difference, and about what it is at equal coupling."""
    if first.chance is None or second.chance is None:
        return outcome
    measure = first.measure
    coupling = _common_coupling(first, second)
    share = 1 - coupling / measure.real_limits[1]
    a, b = (
        coupling + share * mean_of_present(c, 0) for c in (first.chance, second.chance)
    )
    chance = a - b if measure.is_squared else np.sqrt(np.abs(a)) - np.sqrt(np.abs(b))
    record = outcome.record | {"chance_shuffles": N_SHUFFLES}
    if first.is_stand_in:
        chance, record = outcome.chance, record | {"tested_as": measure.name}
    return replace(outcome, scores=difference, chance=chance, record=record)


def report_saturation(plan: Plan, *sides: TrialScores) -> None:
    """Give the reason for the p-values that `TrialScores.scaled` makes NaN."""
    if any(each.is_saturated for each in sides):
        plan.warning_log.report(
            PeriodicWarning,
            "Some signals are so nearly periodic, or the time analysed so short, that "
            "they are fully locked even between different trials. Their coupling "
            "cannot be compared over time, so those p-values are NaN. Test across "
            "trials.",
        )


def trial_scores(plan: Plan, pairs: Pairs, workers: Workers) -> list[TrialScores]:
    """Score each trial, and find its chance level within its own condition."""

    def one_pass(own: Plan, threads: Workers) -> list[TrialScores]:
        if all(measure.mirror for measure in own.measures):
            both = zip(own.measures, compute(own, pairs, threads), strict=True)
            return [TrialScores(measure, each, None, each) for measure, each in both]
        roots = [MEASURES.get(m.square_of or "", m) for m in own.measures]
        tested = list(_with_chance(replace(own, measures=roots), pairs, threads))
        if roots == own.measures:
            return tested
        found = compute(own, pairs, threads.without_progress())
        return [
            each._replace(reported=scores, is_stand_in=bool(measure.square_of))
            for measure, each, scores in zip(own.measures, tested, found, strict=True)
        ]

    return replace(plan, average=False).in_passes(one_pass, workers)


def _with_chance(plan: Plan, pairs: Pairs, workers: Workers) -> Iterator[TrialScores]:
    opening, workers = plan.stages(workers)
    source, scorer = open_source(plan, pairs, opening), plan.scorer(pairs)
    runs = [run for group in plan.signals.groups for run in _even_runs(group)]
    shape = len(plan.measures), *plan.shape(len(pairs))
    scores, chance = np.zeros((2, *shape), plan.precision)
    for run in runs:
        own = restrict(source, Region.whole(source)._replace(trials=run))
        draws = Draws(plan.request.seed, own.n_trials, np.arange(own.n_channels))
        resampling = Resampling(own, None)
        for batch, cached, threads in resampling.batches(workers.split(len(runs))):
            place = np.s_[:, slice(*run), :, slice(*batch.bands)]
            threads = threads.split(1 + N_SHUFFLES)
            scores[place] = scorer(cached.source(), threads)
            counts = np.zeros(scores[place].shape, np.uint8)
            for partners in map(draws.partners, range(N_SHUFFLES)):
                is_apart = np.not_equal(*partners[:, pairs.ends].swapaxes(0, 1))
                found = scorer(cached.source(partners=partners), threads)
                squares = np.array(list(map(_squared, plan.measures, found)))
                is_used = is_apart[..., np.newaxis, np.newaxis] & (squares == squares)
                np.add(chance[place], squares, out=chance[place], where=is_used)
                counts += is_used
            with np.errstate(invalid="ignore"):
                chance[place] /= counts
    for measure, each, level in zip(plan.measures, scores, chance, strict=True):
        yield TrialScores(measure, each, None if measure.mirror else level, each)


def _even_runs(trials: Span) -> list[Span]:
    """Cut trials into runs of about one size, so that none is left alone."""
    n = -(-(trials.stop - trials.start) // _MOST_TRIALS)
    edges = np.linspace(*trials, n + 1).round().astype(int).tolist()
    return list(map(Span, edges, edges[1:]))


def _squared(measure: SpectralMeasure, scores: np.ndarray) -> np.ndarray:
    return scores if measure.is_squared else scores * np.abs(scores)

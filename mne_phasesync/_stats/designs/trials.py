"""Permute trials between two conditions, or leave some out.

A pair's term in a trial is the same whichever set the trial is put in, so a
permutation needs no products.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from ..._compute.engine import budget
from ..._compute.engine.cache import CachedCoefficients, Region, Terms, restrict
from ..._compute.engine.pairs import Pairs
from ..._compute.engine.scorer import Scorer
from ..._compute.engine.signals import Span, split
from ..._compute.engine.source import Source
from ..._compute.engine.workers import Workers
from ..._compute.measures import Sums
from ..._planning.coefficients import open_source
from ..._planning.limits import suggest_lower_rate
from ..._planning.plan import Plan
from ..._planning.request import Request
from ..._utils.messages import setting
from ..._utils.resources import check_fits, in_pieces
from ..arrangements import Arrangements, shuffles, uniform_rows
from ..driver import (
    Block,
    Null,
    Round,
    Rounds,
    Task,
    TestOutcome,
    all_scores,
    tally_only,
)
from ..resampling import Resampling, agree, band_means, pools_terms, rough_scorer
from ..tally import Tally
from .permutations import cohens_d

FIRST, SECOND, LEFT_OUT = range(3)
Rows = Callable[[Span], np.ndarray]  # from draws to those labels, as (draw, trial)
Compare = Callable[[np.ndarray, np.ndarray], np.ndarray]

_FEWEST_DRAWS = 50  # for each time that the terms are fetched
# Each draw's trials with the members of one set first, and how many those are.
_Sets = tuple[np.ndarray, np.ndarray]

MOST_GROUPS = 50  # that a jackknife leaves out in turn
_AT_ONCE = 128  # draws, for each time that the trials' terms are computed
_N_CENTRING = 100  # further permutations, which find the bias of unequal counts

# From rows to the rounds that give the first set's scores minus any second set's.
Permuter = Callable[[Rows], Rounds]


def permuted_terms(
    resampling: Resampling,
    scorer: Scorer,
    rows: Rows,
    compare: Compare,
    batch: Region,
    cached: CachedCoefficients,
    wanted: Span,
    workers: Workers,
    add_up: Callable[[Terms, np.ndarray, np.ndarray], Sums] = Terms.sums,
) -> Iterator[Round]:
    """Yield tasks for the same scores that `Resampling.rescoring` would give.

    They have the scorer's precision, which may be lower than that of the coefficients.
    """
    source = cached.like
    accumulator = scorer.accumulator
    whole = Region.whole(cached.like)
    item_bytes = 2 * len(accumulator.needs) * accumulator.precision.itemsize
    widest = max(map(len, source.bands))
    n_items = budget.TERMS // (item_bytes * source.n_trials * widest)
    # Few cells and many pairs, since each channel's coefficients serve all its pairs.
    cell_runs = [whole.cells]
    if resampling.axis == "cells":
        cell_runs = split(*whole.cells, n_items // len(scorer.pairs), accumulator.lanes)
    width = max(cell_runs[0].stop, accumulator.lanes)
    pair_runs = split(0, len(scorer.pairs), n_items // width)
    dtype = np.result_type(accumulator.precision, np.complex64)
    accumulators = [accumulator.of_some(pairs) for pairs in pair_runs]
    at_once = budget.SHUFFLED_SUMS // (item_bytes * pair_runs[0].stop * width)

    def blocks(sets: list[_Sets], band: int, cells: Span, run: int) -> Iterator[Block]:
        own = accumulators[run]
        place = np.s_[:, own.pairs.channels, :, slice(*cells)]
        layers = [
            Terms(
                cached.coefs[layer][place].astype(dtype, copy=False), own, f"layer {k}"
            )
            for k, layer in enumerate(source.bands[band])
        ]
        for first, stop in split(0, len(sets[0][0]), max(at_once, _FEWEST_DRAWS)):
            sides = []
            for members, sizes in sets:
                some = members[first:stop], sizes[first:stop]
                sums = (add_up(terms, *some) for terms in layers)
                means = band_means(sums, scorer.measures)
                sides.append(
                    [_as_maps(layers[0].by_pair(each), source) for each in means]
                )
            yield Block(sides[0] if len(sides) == 1 else list(map(compare, *sides)))

    numbers = split(*wanted, budget.SHUFFLES // (8 * source.n_trials))
    for some in numbers:
        labels, tasks = rows(some), []
        sets = [_members(labels == k) for k in range(1 + (SECOND in labels))]
        for band, cells in product(range(len(source.bands)), cell_runs):
            region = Region(Span(band, band + 1), whole.trials, cells)
            epochs, _, *rest = resampling.index(region.shifted(batch))
            tasks += [
                Task(some, (epochs, slice(*pairs), *rest), blocks(sets, band, cells, k))
                for k, pairs in enumerate(pair_runs)
            ]
        yield tasks, workers.split(len(numbers))


def _members(chosen: np.ndarray) -> _Sets:
    order = np.argsort(~chosen, axis=1, kind="stable").astype(np.uint32)
    return order, chosen.sum(axis=1, dtype=np.intp)


def _as_maps(scores: np.ndarray, source: Source) -> np.ndarray:
    """Turn one band's (draw, pair, cell) into (draw, 1, pair, frequency, time)."""
    if source.time_resolved:
        return scores[:, np.newaxis, :, np.newaxis]
    if source.members is not None:
        scores = np.stack([scores[..., bins].mean(-1) for bins in source.members], -1)
    return scores[:, np.newaxis, ..., np.newaxis]


def scores_of_trials(
    cached: CachedCoefficients, scorer: Scorer, chosen: np.ndarray, workers: Workers
) -> list[np.ndarray]:
    """Score the trials that a mask chooses."""
    permuted = cached.source(partners=np.argsort(~chosen, kind="stable")[:, np.newaxis])
    region = Region.whole(permuted)._replace(trials=Span(0, int(chosen.sum())))
    return scorer(restrict(permuted, region), workers)


def _observe(
    permuter: Permuter, labels: np.ndarray, shape: tuple[int, ...], workers: Workers
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return each measure's scores in the first set, and in the second.

    They are computed as the permutations' are, so that even their rounding is alike.
    """
    rows = np.where(labels == np.c_[[FIRST, SECOND]], FIRST, LEFT_OUT)
    both = all_scores(permuter(lambda draws: rows[slice(*draws)]), 2, shape, workers)
    return [each[0] for each in both], [each[1] for each in both]


def _permuter(
    resampling: Resampling,
    scorer: Scorer,
    n_scores: int,
    compare: Compare,
) -> Permuter:
    """Return what scores permutations of the cached coefficients."""

    def permuter(rows: Rows) -> Rounds:
        if pools_terms(scorer):
            strategy = partial(permuted_terms, resampling, scorer, rows, compare)
            return resampling.rounds(strategy)

        def rescore(
            cached: CachedCoefficients, place: Region, number: int, workers: Workers
        ) -> list[np.ndarray]:
            (labels,), half = rows(Span(number, number + 1)), workers.split(2)
            first = scores_of_trials(cached, scorer, labels == FIRST, half)
            if SECOND not in labels:
                return first
            second = scores_of_trials(cached, scorer, labels == SECOND, half)
            return list(map(compare, first, second))

        return resampling.rounds(resampling.rescoring(rescore, n_scores))

    return permuter


class TrialPermutation:
    """Permutes a plan's trials. ``sides`` are the scores of ``labels``' two sets.

    ``permuter`` and ``differences`` have the plan's precision. A test takes `null`
    and ``tested`` in their place, which may be in float32.
    """

    def __init__(
        self,
        plan: Plan,
        pairs: Pairs,
        source: Source,
        labels: np.ndarray,
        n_draws: int,
        workers: Workers,
        compare: Compare = np.subtract,
        mixed: str = "trials",
    ) -> None:
        suggest_lower_rate(plan, len(pairs), n_draws)
        scorer, shape = plan.scorer(pairs), plan.shape(len(pairs))
        resampling, size = Resampling.of(source, scorer, mixed), math.prod(shape)
        self.permuter = self._quick = _permuter(resampling, scorer, size, compare)
        self.sides = _observe(self.permuter, labels, shape, workers)
        self.differences = self.tested = list(map(compare, *self.sides))
        if rough := rough_scorer(plan, pairs, source, n_draws):
            quick = _permuter(resampling, rough, size, compare)
            sides = _observe(quick, labels, shape, workers)
            if all(map(agree, self.sides, sides)):
                self._quick, self.tested = quick, list(map(compare, *sides))

    def null(self, arrangements: Arrangements, rows: Rows) -> Null:
        """Return the null of some arrangements, whose labels come from ``rows``."""
        return arrangements.null(self._quick(rows), _AT_ONCE)

    def with_exact_scores(self, outcomes: list[TestOutcome]) -> list[TestOutcome]:
        """Put the differences in place of those that were tested."""
        return list(map(TestOutcome.reporting, outcomes, self.differences))


@dataclass(frozen=True)
class Jackknife:
    """The bias and variance of an estimate, from leaving out each group of terms."""

    bias: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, replicates: Tally) -> "Jackknife":
        """Take the tally of the replicates."""
        n = len(replicates.maxima)
        bias, variance = replicates.chance(), replicates.spread()
        bias -= replicates.observed
        bias *= n - 1
        variance *= variance
        variance *= (n - 1) ** 2 / n
        return cls(bias, variance)

    @classmethod
    def over_trials(
        cls,
        scores: Sequence[np.ndarray],
        permuter: Permuter,
        labels: np.ndarray,
        groups: Sequence[np.ndarray],
        workers: Workers,
    ) -> list["Jackknife"]:
        """Leave each group of trials out of the sets that gave these scores."""
        rows = np.tile(labels, (len(groups), 1))
        for row, group in zip(rows, groups, strict=True):
            row[group] = LEFT_OUT
        null = Null(len(rows), rounds=permuter(lambda draws: rows[slice(*draws)]))
        return list(map(cls.of, tally_only(scores, null, workers)))


def pseudo_values(plan: Plan, pairs: Pairs, workers: Workers) -> list[np.ndarray]:
    """Return each measure's jackknife pseudo-values, (trial, pair, band, time)."""
    n, shape = plan.signals.n_trials, plan.shape(len(pairs))
    size = (n + 1) * math.prod(shape) * plan.precision.itemsize * len(plan.measures)
    remedies = [setting("decim", "auto"), "a shorter time range", "fewer pairs"]
    check_fits(2 * size, "The trials' pseudo-values", remedies)
    (opening, workers), scorer = plan.stages(workers), plan.scorer(pairs)
    resampling = Resampling.of(open_source(plan, pairs, opening), scorer, "trials")
    permuter = _permuter(resampling, scorer, math.prod(shape), np.subtract)

    def rows(draws: Span) -> np.ndarray:  # the last leaves none out
        return np.where(np.c_[slice(*draws)] == np.arange(n), LEFT_OUT, FIRST)

    every = all_scores(permuter(rows), n + 1, shape, workers)
    for scores in every:
        scores[:n] -= scores[n]
        scores[:n] *= 1 - n
        scores[:n] += scores[n]
    return [scores[:n, 0] for scores in every]


def trial_groups(trials: np.ndarray, most: int = MOST_GROUPS) -> list[np.ndarray]:
    """Cut trials into runs for a jackknife; of one trial each, if they are few."""
    return np.array_split(trials, min(len(trials), most))


class TwoConditions:
    """Permutes trials between two conditions, and keeps their counts."""

    def __init__(self, n_first: int, n_all: int, request: Request) -> None:
        self.labels = np.where(np.arange(n_all) < n_first, FIRST, SECOND)
        self._seed, self._counts = request.seed, (n_first, n_all - n_first)
        self.arrangements: Arrangements = shuffles(
            self.labels, request.n_permutations, request.seed, True
        ).checked()

    def biases(
        self, differences: list[np.ndarray], permuter: Permuter, workers: Workers
    ) -> list[float | np.ndarray]:
        """Return the mean differences under the null, which unequal counts give."""
        if self._counts[0] == self._counts[1]:
            return [0.0] * len(differences)
        if self.arrangements.is_exact:
            null = self.arrangements.null(permuter(self.arrangements.rows))
            share = 1 / (null.n_draws + 1)
            return [
                share * tally.observed + (1 - share) * tally.chance()
                for tally in tally_only(differences, null, workers)
            ]
        # With each order its reverse, so that most of their noise cancels.
        wanted = Span(0, _N_CENTRING // 2)
        ranks = uniform_rows(self._seed + 1, wanted, len(self.labels)).argsort()
        rows = np.r_[self.labels[ranks], self.labels[::-1][ranks]]
        null = Null(len(rows), rounds=permuter(lambda draws: rows[slice(*draws)]))
        return [tally.chance() for tally in tally_only(differences, null, workers)]

    def effect_sizes(
        self,
        sides: tuple[list[np.ndarray], list[np.ndarray]],
        biases: list[float | np.ndarray],
        permuter: Permuter,
        workers: Workers,
    ) -> list[np.ndarray]:
        """Return Cohen's d, with each trial's spread found by the jackknife."""

        def variances(label: int, scores: list[np.ndarray]) -> list[np.ndarray]:
            labels = np.where(self.labels == label, FIRST, LEFT_OUT)
            groups = trial_groups(np.flatnonzero(self.labels == label))
            spreads = Jackknife.over_trials(scores, permuter, labels, groups, workers)
            return [each.variance for each in spreads]

        def size(
            a: np.ndarray, b: np.ndarray, bias: np.ndarray, x: np.ndarray, y: np.ndarray
        ) -> np.ndarray:
            return cohens_d(a - b - bias, self._counts, (x, y))

        first, second = map(variances, (FIRST, SECOND), sides)
        every = zip(*sides, map(np.asarray, biases), first, second, strict=True)
        return [in_pieces(size, *arrays) for arrays in every]

"""Scores that pool trials, with the trials dealt into two sets or left out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._engine.held import Held, Region, restrict
from .._engine.pairs import Pairs
from .._engine.scorer import Scorer
from .._engine.signals import Span
from .._engine.source import Source
from .._engine.workers import Workers
from .._planning.plan import Plan
from .._planning.rates import suggest_lower_rate
from .._planning.request import Request
from .._utils.memory import in_pieces
from .arrangements import Arrangements, shuffles, uniform_rows
from .driver import Null, Rounds, Verdict, all_scores, tally_only
from .permutations import cohens_d
from .precision import agree, rough_scorer
from .resampling import Resampling, pools_terms
from .subsets import FIRST, LEFT_OUT, SECOND, Compare, Rows, dealt_terms
from .tally import Tally

MOST_GROUPS = 50  # that a jackknife leaves out in turn
_AT_ONCE = 128  # draws, for each time that the trials' terms are computed
_N_CENTRING = 100  # further permutations, which find the bias of unequal counts

# From rows to the rounds that give the first set's scores less the second's, if any.
Dealer = Callable[[Rows], Rounds]


def scores_of(
    held: Held, scorer: Scorer, chosen: np.ndarray, workers: Workers
) -> list[np.ndarray]:
    """Score the trials that a mask chooses."""
    dealt = held.source(partners=np.argsort(~chosen, kind="stable")[:, np.newaxis])
    region = Region.whole(dealt)._replace(trials=Span(0, int(chosen.sum())))
    return scorer(restrict(dealt, region), workers)


def _observe(
    dealer: Dealer, labels: np.ndarray, shape: tuple[int, ...], workers: Workers
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return each measure's scores in the first set, and in the second.

    They are computed as the permutations' are, so that even their rounding is alike.
    """
    rows = np.where(labels == np.c_[[FIRST, SECOND]], FIRST, LEFT_OUT)
    both = all_scores(dealer(lambda draws: rows[slice(*draws)]), 2, shape, workers)
    return [each[0] for each in both], [each[1] for each in both]


def _dealer(
    resampling: Resampling,
    scorer: Scorer,
    n_scores: int,
    compare: Compare,
) -> Dealer:
    """Return the dealer of held coefficients."""

    def dealer(rows: Rows) -> Rounds:
        if pools_terms(scorer):
            strategy = partial(dealt_terms, resampling, scorer, rows, compare)
            return resampling.rounds(strategy)

        def rescore(
            held: Held, place: Region, number: int, workers: Workers
        ) -> list[np.ndarray]:
            (labels,), half = rows(Span(number, number + 1)), workers.split(2)
            first = scores_of(held, scorer, labels == FIRST, half)
            if SECOND not in labels:
                return first
            second = scores_of(held, scorer, labels == SECOND, half)
            return list(map(compare, first, second))

        return resampling.rounds(resampling.rescoring(rescore, n_scores))

    return dealer


class Dealing:
    """Deals a plan's trials. ``sides`` are the scores of the two sets of ``labels``.

    ``dealer`` and ``differences`` have the plan's precision. A test takes `null`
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
        self.dealer = self._quick = _dealer(resampling, scorer, size, compare)
        self.sides = _observe(self.dealer, labels, shape, workers)
        self.differences = self.tested = list(map(compare, *self.sides))
        if rough := rough_scorer(plan, pairs, source, n_draws):
            quick = _dealer(resampling, rough, size, compare)
            sides = _observe(quick, labels, shape, workers)
            if all(map(agree, self.sides, sides)):
                self._quick, self.tested = quick, list(map(compare, *sides))

    def null(self, arrangements: Arrangements, rows: Rows) -> Null:
        """Return the null of some arrangements, whose labels come from ``rows``."""
        return arrangements.null(self._quick(rows), _AT_ONCE)

    def with_exact_scores(self, verdicts: list[Verdict]) -> list[Verdict]:
        """Put the differences in place of those that were tested."""
        return list(map(Verdict.reporting, verdicts, self.differences))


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
        dealer: Dealer,
        labels: np.ndarray,
        groups: Sequence[np.ndarray],
        workers: Workers,
    ) -> list["Jackknife"]:
        """Leave each group of trials out of a dealing that gave these scores."""
        rows = np.tile(labels, (len(groups), 1))
        for row, group in zip(rows, groups, strict=True):
            row[group] = LEFT_OUT
        null = Null(len(rows), rounds=dealer(lambda draws: rows[slice(*draws)]))
        return list(map(cls.of, tally_only(scores, null, workers)))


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
        self, differences: list[np.ndarray], dealer: Dealer, workers: Workers
    ) -> list[float | np.ndarray]:
        """Return the mean differences under the null, which unequal counts give."""
        if self._counts[0] == self._counts[1]:
            return [0.0] * len(differences)
        if self.arrangements.is_exact:
            null = self.arrangements.null(dealer(self.arrangements.rows))
            share = 1 / (null.n_draws + 1)
            return [
                share * tally.observed + (1 - share) * tally.chance()
                for tally in tally_only(differences, null, workers)
            ]
        # With each order its reverse, so that most of their noise cancels.
        wanted = Span(0, _N_CENTRING // 2)
        ranks = uniform_rows(self._seed + 1, wanted, len(self.labels)).argsort()
        rows = np.r_[self.labels[ranks], self.labels[::-1][ranks]]
        null = Null(len(rows), rounds=dealer(lambda draws: rows[slice(*draws)]))
        return [tally.chance() for tally in tally_only(differences, null, workers)]

    def effect_sizes(
        self,
        sides: tuple[list[np.ndarray], list[np.ndarray]],
        biases: list[float | np.ndarray],
        dealer: Dealer,
        workers: Workers,
    ) -> list[np.ndarray]:
        """Return Cohen's d, with each trial's spread found by the jackknife."""

        def variances(label: int, scores: list[np.ndarray]) -> list[np.ndarray]:
            labels = np.where(self.labels == label, FIRST, LEFT_OUT)
            groups = trial_groups(np.flatnonzero(self.labels == label))
            spreads = Jackknife.over_trials(scores, dealer, labels, groups, workers)
            return [each.variance for each in spreads]

        def size(
            a: np.ndarray, b: np.ndarray, bias: np.ndarray, x: np.ndarray, y: np.ndarray
        ) -> np.ndarray:
            return cohens_d(a - b - bias, self._counts, (x, y))

        first, second = map(variances, (FIRST, SECOND), sides)
        every = zip(*sides, map(np.asarray, biases), first, second, strict=True)
        return [in_pieces(size, *arrays) for arrays in every]

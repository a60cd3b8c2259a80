"""Scores that pool trials, with the trials dealt into two sets or left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._engine.held import Held, Region, restrict
from .._engine.scorer import Scorer
from .._engine.signals import Span
from .._engine.workers import Workers
from .._planning.request import Request
from .arrangements import Arrangements, shuffles, uniform_rows
from .driver import Null, Rounds, tally_only
from .permutations import cohens_d
from .resampling import Resampling
from .tally import Tally

FIRST, SECOND, LEFT_OUT = range(3)
MOST_GROUPS = 50  # that a jackknife leaves out in turn
_N_CENTRING = 100  # further permutations, which find the bias of unequal counts

Rows = Callable[[Span], np.ndarray]  # from draws to those labels, as (draw, trial)
# From rows to the rounds that give the first set's scores less the second's, if any.
Dealer = Callable[[Rows], Rounds]
Compare = Callable[[np.ndarray, np.ndarray], np.ndarray]


def scores_of(
    held: Held, scorer: Scorer, chosen: np.ndarray, workers: Workers
) -> list[np.ndarray]:
    """Score the trials that a mask chooses."""
    dealt = held.source(partners=np.argsort(~chosen, kind="stable")[:, np.newaxis])
    region = Region.whole(dealt)._replace(trials=Span(0, int(chosen.sum())))
    return scorer(restrict(dealt, region), workers)


def observe_sets(
    resampling: Resampling,
    scorer: Scorer,
    labels: np.ndarray,
    shape: tuple[int, ...],
    workers: Workers,
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return each measure's scores in the first set, and in the second."""

    def score(held: Held, threads: Workers) -> list[np.ndarray]:
        sets = (scores_of(held, scorer, labels == k, threads) for k in (FIRST, SECOND))
        return [each for scores in sets for each in scores]

    scores = resampling.observe(score, shape, workers)
    return scores[: len(scorer.measures)], scores[len(scorer.measures) :]


def held_dealer(
    resampling: Resampling,
    scorer: Scorer,
    n_scores: int,
    compare: Compare = np.subtract,
) -> Dealer:
    """Return the dealer of held coefficients."""

    def dealer(rows: Rows) -> Rounds:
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


@dataclass(frozen=True)
class Jackknife:
    """The bias and variance of an estimate, from leaving out each group of terms."""

    bias: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, replicates: Tally) -> "Jackknife":
        """Take the tally of the replicates."""
        n, shift = len(replicates.maxima), replicates.chance() - replicates.observed
        return cls((n - 1) * shift, (n - 1) ** 2 / n * replicates.spread() ** 2)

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
        first, second = (
            Jackknife.over_trials(
                scores,
                dealer,
                np.where(self.labels == label, FIRST, LEFT_OUT),
                trial_groups(np.flatnonzero(self.labels == label)),
                workers,
            )
            for label, scores in zip((FIRST, SECOND), sides, strict=True)
        )
        return [
            cohens_d(a - b - bias, self._counts, (x.variance, y.variance))
            for a, b, bias, x, y in zip(*sides, biases, first, second, strict=True)
        ]

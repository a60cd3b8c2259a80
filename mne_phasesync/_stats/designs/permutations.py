"""Permutation tests of scores that are independent along their first axis.

Few subjects say little about one score, so both are judged over all scores together.

The scores are compared as t or F, so that noisy ones do not dominate the maximum. A
unit with NaN is left out of that score alone.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ..._compute.engine import budget
from ..._compute.engine.signals import Span, split
from ..._compute.engine.workers import Workers
from ..._compute.kernels.resampling import flipped_t
from ..._inputs.warning_log import WarningLog
from ..._planning.request import Request
from ..._results.labelled import mean_of_present
from ..arrangements import Arrangements, shuffles, sign_flips
from ..driver import Block, Round, Task, TestOutcome, run_test
from ..layout import Layout
from ..tally import Observed

_MOST_SCORES = 20_000
_SCORES_PER_INDEPENDENT = 4  # about, since neighbours are alike
_FEWEST = 4  # subjects in a group, for its spread to be known at all

_BATCH = 64
_CLUSTER_FORMING_P = 0.01
# It keeps scores that are all equal, to rounding, from giving 0 / 0.
_LEAST_VARIANCE = 1e-18


def some_columns(values: np.ndarray) -> np.ndarray:
    """Return (unit, score) for enough scores to judge them all."""
    columns = values.reshape(len(values), -1)
    return columns[:, :: columns.shape[1] // _MOST_SCORES + 1]


def spreads_differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Say whether one group (unit, ...) varies more than the other, beyond chance."""
    if min(len(first), len(second)) < _FEWEST:
        return False
    both = [some_columns(each) for each in (first, second)]
    dof = np.array([(each == each).sum(axis=0) - 1 for each in both])
    squares = np.array([np.nansum((each - _mean(each)) ** 2, axis=0) for each in both])
    if not (usable := ((dof > 0) & (squares > 0)).all(axis=0)).any():
        return False
    dof, squares = dof[:, usable], squares[:, usable]
    shares = special.fdtr(*dof, np.divide(*squares / dof))
    zscores = special.ndtri(shares.clip(1e-9, 1 - 1e-9))
    n_independent = max(len(zscores) / _SCORES_PER_INDEPENDENT, 1)
    return bool(abs(zscores.mean()) * np.sqrt(n_independent) > 2)


def common_skewness(values: np.ndarray) -> float:
    """Return the mean skewness over (unit, ...), or 0 if it may be chance."""
    columns, n = some_columns(values), len(values)
    residuals = columns - _mean(columns)
    counts, variances = (residuals == residuals).sum(axis=0), _mean(residuals**2)
    if not (usable := (counts > 2) & (variances > 0)).any():
        return 0.0
    counts = counts[usable]
    residuals = residuals[:, usable] / np.sqrt(variances[usable])
    each = _mean(residuals**3) * np.sqrt(counts * (counts - 1)) / (counts - 2)
    error = np.sqrt(6 / n * _SCORES_PER_INDEPENDENT / len(each))
    return float(each.mean()) if abs(each.mean()) > 2 * error else 0.0


def less_skew(t_values: np.ndarray, skewness: float, n: float) -> np.ndarray:
    """Apply Hall's (1992) transformation, on the side where it shrinks the t.

    With a long upper tail, a low mean comes with a small variance, so a negative t is
    large too often.
    """
    a = skewness / (3 * np.sqrt(n))
    moved = t_values + a * t_values**2 + a * a * t_values**3 / 3 + a / 2
    return np.where(np.abs(moved) < np.abs(t_values), moved, t_values)


def _mean(columns: np.ndarray) -> np.ndarray:
    return mean_of_present(columns, 0)[0]


class Fit(NamedTuple):
    """Estimates and statistics (arrangement, column), with the degrees of freedom."""

    estimates: np.ndarray
    statistics: np.ndarray
    dof: np.ndarray


# From rows of an `Arrangements`, to the fit of some columns.
Fitter = Callable[[np.ndarray], Fit]


class Model(ABC):
    """A statistic, and the arrangements that are equally likely under its null."""

    arrangements: Arrangements
    dof: float  # of the statistic, where no unit is missing
    n_effects = 1  # with more, the statistic is an F
    tail = 0  # the sign of the only effects that count, if not both
    skewness = 0.0  # of the scores, which sign flips lose

    def skewness_of_estimate(self, values: np.ndarray) -> float:
        """Return the size of that which the arrangements lack, for (unit, ...)."""
        return 0.0

    def record(self) -> dict[str, object]:
        """Return its statistic, as fields of a `Testing`."""
        return {
            "statistic": "t" if self.n_effects == 1 else "F",
            "two_sided": not self.tail,
            "dof": [self.n_effects, round(float(self.dof), 2)],
        }

    @abstractmethod
    def fitter(self, columns: np.ndarray) -> Fitter:
        """Prepare for values (unit, column)."""

    @abstractmethod
    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        """Return the standardised effects, given the observed fit."""


class Paired(Model):
    """A mean against zero, by sign flips. The effect size is Cohen's d_z."""

    def __init__(self, n: int, request: Request, tail: int = 0) -> None:
        self.dof, self.tail = n - 1, tail
        self.arrangements = sign_flips(
            n, request.n_permutations, request.seed, not tail
        )

    def fitter(self, columns: np.ndarray) -> Fitter:
        """Prepare for values (unit, column)."""
        present, filled, squares = _moments(columns)
        count = _usable(present.sum(axis=0))
        shares = np.ascontiguousarray(filled / count)
        fixed = np.array([squares.sum(axis=0) / count, 1 / (count - 1)])

        def fit(signs: np.ndarray) -> Fit:
            means, t_values = np.empty((2, len(signs), len(count)))
            flipped_t[float](signs, shares, fixed, _LEAST_VARIANCE, means, t_values)
            return Fit(means, t_values, count[np.newaxis] - 1)

        return fit

    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        """Return the means, in standard deviations."""
        return fit.statistics / np.sqrt(fit.dof + 1)


class Unpaired(Model):
    """The first units against the rest, by Welch's t. The effect size is Cohen's d."""

    def __init__(self, n_first: int, n: int, request: Request, tail: int = 0) -> None:
        self.dof = float(_welch_dof(np.array(n_first), np.array(n - n_first)))
        labels, self.tail = (np.arange(n) >= n_first).astype(int), tail
        self.arrangements = shuffles(
            labels, request.n_permutations, request.seed, not tail
        )

    def fitter(self, columns: np.ndarray) -> Fitter:
        """Prepare for values (unit, column)."""
        moments = _moments(columns)

        def fit(labels: np.ndarray) -> Fit:
            (n, a, a_error), (m, b, b_error) = _both_groups(labels, moments)
            errors = np.sqrt(np.maximum(a_error + b_error, _LEAST_VARIANCE))
            return Fit(a - b, (a - b) / errors, _welch_dof(n, m))

        return fit

    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        """Return the differences, in pooled standard deviations."""
        labels = self.arrangements.actual[np.newaxis]
        (n, _, a_error), (m, _, b_error) = _both_groups(labels, _moments(columns))
        return cohens_d(fit.estimates, (n, m), (a_error, b_error))


def one_sample_t(values: np.ndarray) -> Fit:
    """Fit the means of (arrangement, unit, column)."""
    present, filled, squares = _moments(values)
    count = _usable(present.sum(axis=1))
    means = filled.sum(axis=1) / count
    variances = (squares.sum(axis=1) / count - means**2) / (count - 1)
    return Fit(
        means, means / np.sqrt(np.maximum(variances, _LEAST_VARIANCE)), count - 1
    )


def cohens_d(
    differences: np.ndarray,
    counts: tuple[np.ndarray | int, np.ndarray | int],
    variances: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Divide by the pooled standard deviation, given the variances of two means."""
    (n, m), (first, second) = counts, variances
    pooled = (n * (n - 1) * first + m * (m - 1) * second) / (n + m - 2)
    return differences / np.sqrt(np.where(pooled > _LEAST_VARIANCE, pooled, np.nan))


def compare_units(
    values: np.ndarray,
    model: Model,
    layout: Layout,
    request: Request,
    warning_log: WarningLog,
    workers: Workers,
    is_mirrored: bool,
    bias: np.ndarray | None = None,
) -> tuple[TestOutcome, np.ndarray]:
    """Test values (unit, row, frequency, time), and also return the effect sizes.

    An effect counts only beyond any ``bias`` in its direction, in standard errors.
    """
    inner, arrangements = values.shape[2:], model.arrangements
    limit = budget.TASK // (8 * max(_BATCH, len(values)) * math.prod(inner))
    regions = split(0, values.shape[1], limit)
    skewness = model.skewness_of_estimate(values)
    is_levelled = request.correction not in (None, "fdr", "max")

    def columns(rows: Span) -> np.ndarray:
        return values[:, slice(*rows)].reshape(len(values), -1).astype(float)

    def fitter(rows: Span) -> Fitter:
        return model.fitter(columns(rows))

    if values.nbytes < budget.CACHE:
        fitter = cache(fitter)

    def shaped(fit: Fit) -> list[np.ndarray]:
        statistics = _with_full_dof(fit, model) if is_levelled else fit.statistics
        return [x.reshape(len(x), 1, -1, *inner) for x in (fit.estimates, statistics)]

    def observe(rows: Span) -> list[np.ndarray]:
        fit = fitter(rows)(arrangements.actual[np.newaxis])
        sizes = model.effect_sizes(columns(rows), fit).reshape(1, 1, -1, *inner)
        return [*shaped(fit), sizes]

    def blocks(rows: Span, draws: Span) -> Iterator[Block]:
        fit = fitter(rows)
        for some in split(*draws, _BATCH):
            estimates, statistics = shaped(fit(arrangements.rows(some)))
            if skewness:
                statistics = _widened(statistics, skewness, model.n_effects)
            yield Block([estimates], [-statistics if model.tail < 0 else statistics])

    def rounds(draws: Span, threads: Workers) -> Iterator[Round]:
        yield (
            [Task(draws, np.s_[:, slice(*r)], blocks(r, draws)) for r in regions],
            threads,
        )

    parts = zip(*workers.without_progress().map(observe, regions), strict=True)
    estimates, statistic, sizes = (np.concatenate(each, axis=2)[0] for each in parts)
    if model.skewness:
        statistic = less_skew(statistic, model.skewness, len(values))
    is_t = model.n_effects == 1
    if bias is not None and is_t:
        statistic = statistic - statistic.clip(bias.clip(max=0), bias.clip(min=0))
    elif bias is not None:
        length = np.sqrt(model.n_effects * statistic) - bias
        statistic = length.clip(0) ** 2 / model.n_effects
    threshold = stats.f.isf(_CLUSTER_FORMING_P, model.n_effects, model.dof)
    threshold *= statistic.size > 1  # a lone score is its own cluster, however small
    observed = Observed(
        estimates,
        is_t and not model.tail,
        statistic=-statistic if model.tail < 0 else statistic,
        chance=0.0 if is_t else None,
        cluster_threshold=float(np.sqrt(threshold) if is_t else threshold),
        is_mirrored=is_mirrored and is_t,
    )
    null = arrangements.null(rounds, _BATCH)
    (outcome,) = run_test([observed], null, layout, request, warning_log, workers)
    if skewness:
        outcome.record["null_skewness"] = round(skewness, 4)
    if model.tail < 0 and outcome.statistic is not None:  # give it its own sign again
        clusters = outcome.clusters
        clusters = clusters and replace(clusters, masses=-clusters.masses)
        outcome = replace(outcome, statistic=-outcome.statistic, clusters=clusters)
    return outcome, sizes


def _widened(statistics: np.ndarray, skewness: float, n_effects: int) -> np.ndarray:
    """Give a symmetric null the tail of a t or F whose estimate is skewed.

    By Hall's (1992) expansion, one tail of the t is longer by ``skewness * t**2 / 3``.
    The other is shorter, so both get half of that.
    """
    if n_effects == 1:
        return statistics * (1 + skewness / 6 * np.abs(statistics))
    return statistics * (1 + skewness / 6 * np.sqrt(n_effects * statistics)) ** 2


def _with_full_dof(fit: Fit, model: Model) -> np.ndarray:
    """Where units are missing, return the statistic that is as rare with none missing.

    A t from three subjects is often huge, and would set every maximum. The conversion
    keeps Bartlett's corrected likelihood ratio, which is nearly chi-squared.
    """
    statistics, q, full = fit.statistics, model.n_effects, model.dof
    short = np.flatnonzero((np.abs(fit.dof - full) > 1e-9).any(axis=0))
    if not short.size:
        return statistics
    own, dof = statistics[:, short], fit.dof[:, short]
    ratio = np.log1p((own**2 if q == 1 else q * own) / dof) * (dof + q / 2 - 1)
    f_values = full / q * np.expm1(np.minimum(ratio / (full + q / 2 - 1), 100))
    statistics = statistics.copy()
    statistics[:, short] = np.copysign(np.sqrt(f_values), own) if q == 1 else f_values
    return statistics


def _moments(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    present = ~np.isnan(columns)
    filled = np.where(present, columns, 0)
    return present.astype(float), filled, filled**2


def _usable(count: np.ndarray) -> np.ndarray:
    return np.where(count > 1.5, count, np.nan)


def _both_groups(
    labels: np.ndarray, moments: tuple[np.ndarray, np.ndarray, np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each group's count, mean and variance of the mean."""
    present, filled, squares = moments
    if present.all():
        present = present[:, :1]
    for members in (1.0 - labels, labels.astype(float)):
        count, summed = _usable(members @ present), members @ filled
        mean = summed / count
        yield count, mean, (members @ squares - summed * mean) / (count * (count - 1))


def _welch_dof(n: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Return Welch's degrees of freedom, if the groups vary equally."""
    return (1 / n + 1 / m) ** 2 / (1 / (n * n * (n - 1)) + 1 / (m * m * (m - 1)))

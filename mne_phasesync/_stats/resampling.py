"""Surrogates from held coefficients, which are scored a region at a time.

The observed scores are then compared as they are in float32 too, so that they stay
exchangeable with the surrogates. The scores that are reported keep their precision.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from .._compute.engine import budget
from .._compute.engine.cache import (
    CachedCoefficients,
    Region,
    cache_coefficients,
    cut,
    restrict,
)
from .._compute.engine.pairs import Pairs
from .._compute.engine.scorer import Scorer
from .._compute.engine.signals import Span, split
from .._compute.engine.source import Source
from .._compute.engine.workers import Workers
from .._compute.kernels import lanes
from .._compute.measures import Kind, SpectralMeasure, Sums
from .._planning.plan import Plan
from .driver import Block, Round, Rounds, Task

_SURROGATES_PER_TASK = 25

# From a region, its place, a surrogate's number and threads, to each measure's scores.
Rescore = Callable[[CachedCoefficients, Region, int, Workers], list[np.ndarray]]
# From a batch's place and coefficients, some draws and threads, to rounds of tasks.
Strategy = Callable[[Region, CachedCoefficients, Span, Workers], Iterable[Round]]

ROUGH = np.dtype("float32")
_LARGEST_ERROR = 1e-5  # in any observed score
_MANY_TERMS = 4e9  # in all surrogates, which then take about half a second


def pools_terms(scorer: Scorer) -> bool:
    """Say whether scores come from sums, across trials, of their own pair's terms."""
    is_summed = scorer.kind in (Kind.SUMS, Kind.ENVELOPE, Kind.WEIGHTED)
    return is_summed and not scorer.averaging.over_time


def band_means(
    layers: Iterable[Sums], measures: Sequence[SpectralMeasure]
) -> list[np.ndarray]:
    """Return each measure's mean score over some layers."""
    scores = ([measure.score(sums) for measure in measures] for sums in layers)
    totals, count = next(scores), 1
    for more in scores:
        count += 1
        for total, each in zip(totals, more, strict=True):
            total += each
    return totals if count == 1 else [total / count for total in totals]


class Resampling:
    """Cuts a source along ``axis``: "trials", "cells" or None."""

    def __init__(self, source: Source, axis: str | None) -> None:
        self.source, self.axis = source, axis
        self._only_batch: CachedCoefficients | None = None

    @classmethod
    def of(cls, source: Source, scorer: Scorer, mixed: str | None) -> "Resampling":
        """Choose an axis that neither the scores nor the surrogates run along."""
        axis: str | None = "cells"
        if scorer.averaging.over_time:
            axis = None if scorer.averaging.average else "trials"
        elif not source.time_resolved and source.members is not None:
            axis = None
        return cls(source, None if axis == mixed else axis)

    def batches(
        self, workers: Workers
    ) -> Iterator[tuple[Region, CachedCoefficients, Workers]]:
        """Yield each batch with threads for its work. A lone batch is kept."""
        regions = self._cut(self.source, budget.RESAMPLING_BATCH)
        if len(regions) == 1:
            self._only_batch = self._only_batch or cache_coefficients(
                self.source, workers.without_progress()
            )
            yield regions[0], self._only_batch, workers
            return
        for region in regions:
            cached = cache_coefficients(
                restrict(self.source, region), workers.without_progress()
            )
            yield region, cached, workers.split(len(regions))
            cached.coefs.clear()  # before the next is made

    def observe(
        self,
        score: Callable[[Region, CachedCoefficients, Workers], list[np.ndarray]],
        shape: tuple[int, ...],
        workers: Workers,
    ) -> list[np.ndarray]:
        """Put together what a function gives for each batch."""
        results: list[np.ndarray] = []
        for batch, cached, threads in self.batches(workers.without_progress()):
            parts = score(batch, cached, threads)
            results = results or [np.empty(shape, part.dtype) for part in parts]
            for result, part in zip(results, parts, strict=True):
                result[self.index(batch)] = part
        return results

    def rounds(self, strategy: Strategy) -> Rounds:
        """Return the rounds of a null that applies a strategy to each batch."""

        def rounds(draws: Span, workers: Workers) -> Iterator[Round]:
            for batch, cached, threads in self.batches(workers):
                yield from strategy(batch, cached, draws, threads)

        return rounds

    def regions(self, cached: CachedCoefficients) -> list[Region]:
        """Cut a batch into regions for one thread."""
        return self._cut(cached.like, budget.WORKSPACE)

    def index(self, region: Region) -> tuple[slice, ...]:
        """Return a region's place in scores (epoch, pair, band, time)."""
        index = [slice(None)] * 4
        if self.source.time_resolved:
            index[2] = slice(*region.bands)
        if self.axis == "trials":
            index[0] = slice(*region.trials)
        elif self.axis == "cells":
            index[3 if self.source.time_resolved else 2] = slice(*region.cells)
        return tuple(index)

    def rescoring(
        self,
        rescore: Rescore,
        n_scores: int,
        in_maximum: Callable[[int, Region], np.ndarray | None] = lambda *_: None,
    ) -> Strategy:
        """Return the strategy that serves any surrogate: to score it in full."""

        def blocks(
            cached: CachedCoefficients,
            region: Region,
            place: Region,
            draws: Span,
            workers: Workers,
        ) -> Iterator[Block]:
            own = cached.within(region)
            for number in range(*draws):
                scores = [each[None] for each in rescore(own, place, number, workers)]
                yield Block(scores, None, in_maximum(number, place))

        def strategy(
            batch: Region, cached: CachedCoefficients, draws: Span, workers: Workers
        ) -> Iterator[Round]:
            regions, outer, inner = self.regions(cached), workers, workers.serial()
            size = sum(coefs.nbytes for coefs in cached.coefs) + 8 * n_scores
            # Regions that could not be cut small are each shared among the threads.
            if size > 4 * budget.WORKSPACE * len(regions):
                n_steps = (draws.stop - draws.start) * len(regions)
                outer, inner = inner, workers.split(n_steps)
            tasks = []
            for some, region in product(split(*draws, _SURROGATES_PER_TASK), regions):
                place = region.shifted(batch)
                work = blocks(cached, region, place, some, inner)
                tasks.append(Task(some, self.index(place), work))
            yield tasks, outer

        return strategy

    def _cut(self, source: Source, limit: int) -> list[Region]:
        whole = Region.whole(source)
        return cut(source, whole, limit, self.axis, lanes(source.precision))


def rough_scorer(
    plan: Plan, pairs: Pairs, source: Source, n_draws: int
) -> Scorer | None:
    """Return a scorer in float32, if the null is long enough to gain from it."""
    n_terms = source.n_layers * source.n_cells * source.n_trials * len(pairs) * n_draws
    if plan.precision == ROUGH or n_terms < _MANY_TERMS:
        return None
    scorer = replace(plan, precision=ROUGH).scorer(pairs)
    return scorer if pools_terms(scorer) else None


def agree(exact: Sequence[np.ndarray], rough: Sequence[np.ndarray]) -> bool:
    """Say whether float32 holds these scores, which beside a huge glitch it may not."""
    return all(
        np.allclose(a, b, rtol=0, atol=_LARGEST_ERROR, equal_nan=True)
        for a, b in zip(exact, rough, strict=True)
    )

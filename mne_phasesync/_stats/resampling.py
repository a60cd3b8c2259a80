"""Surrogates from held coefficients, which are scored a region at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from .._engine import budget
from .._engine.held import Held, Region, cut, hold, restrict
from .._engine.scorer import Scorer
from .._engine.signals import Span, split
from .._engine.source import Source
from .._engine.workers import Workers
from .._kernels import lanes
from .._measures import Kind, Measure, Sums
from .driver import Block, Round, Rounds, Task

_SURROGATES_PER_TASK = 25

# From a region, its place, a surrogate's number and threads, to each measure's scores.
Rescore = Callable[[Held, Region, int, Workers], list[np.ndarray]]
# From a batch's place and coefficients, some draws and threads, to rounds of tasks.
Strategy = Callable[[Region, Held, Span, Workers], Iterable[Round]]


def pools_terms(scorer: Scorer) -> bool:
    """Say whether scores come from sums, across trials, of their own pair's terms."""
    is_summed = scorer.kind in (Kind.SUMS, Kind.ENVELOPE, Kind.WEIGHTED)
    return is_summed and not scorer.averaging.over_time


def band_means(layers: Iterable[Sums], measures: Sequence[Measure]) -> list[np.ndarray]:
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
        self._only_batch: Held | None = None

    @classmethod
    def of(cls, source: Source, scorer: Scorer, mixed: str | None) -> "Resampling":
        """Choose an axis that neither the scores nor the surrogates run along."""
        axis: str | None = "cells"
        if scorer.averaging.over_time:
            axis = None if scorer.averaging.average else "trials"
        elif not source.time_resolved and source.members is not None:
            axis = None
        return cls(source, None if axis == mixed else axis)

    def batches(self, workers: Workers) -> Iterator[tuple[Region, Held, Workers]]:
        """Yield each batch with threads for its work. A lone batch is kept."""
        regions = self._cut(self.source, budget.RESAMPLING_BATCH)
        if len(regions) == 1:
            self._only_batch = self._only_batch or hold(
                self.source, workers.uncounted()
            )
            yield regions[0], self._only_batch, workers
            return
        for region in regions:
            held = hold(restrict(self.source, region), workers.uncounted())
            yield region, held, workers.split(len(regions))
            held.coefs.clear()  # before the next is made

    def observe(
        self,
        score: Callable[[Region, Held, Workers], list[np.ndarray]],
        shape: tuple[int, ...],
        workers: Workers,
    ) -> list[np.ndarray]:
        """Put together what a function gives for each batch."""
        results: list[np.ndarray] = []
        for batch, held, threads in self.batches(workers.uncounted()):
            parts = score(batch, held, threads)
            results = results or [np.empty(shape, part.dtype) for part in parts]
            for result, part in zip(results, parts, strict=True):
                result[self.index(batch)] = part
        return results

    def rounds(self, strategy: Strategy) -> Rounds:
        """Return the rounds of a null that applies a strategy to each batch."""

        def rounds(draws: Span, workers: Workers) -> Iterator[Round]:
            for batch, held, threads in self.batches(workers):
                yield from strategy(batch, held, draws, threads)

        return rounds

    def regions(self, held: Held) -> list[Region]:
        """Cut a batch into regions for one thread."""
        return self._cut(held.like, budget.WORKSPACE)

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
            held: Held, region: Region, place: Region, draws: Span, workers: Workers
        ) -> Iterator[Block]:
            own = held.within(region)
            for number in range(*draws):
                scores = [each[None] for each in rescore(own, place, number, workers)]
                yield Block(scores, None, in_maximum(number, place))

        def strategy(
            batch: Region, held: Held, draws: Span, workers: Workers
        ) -> Iterator[Round]:
            regions, outer, inner = self.regions(held), workers, workers.serial()
            size = sum(coefs.nbytes for coefs in held.coefs) + 8 * n_scores
            # Regions that could not be cut small are each shared among the threads.
            if size > 4 * budget.WORKSPACE * len(regions):
                n_steps = (draws.stop - draws.start) * len(regions)
                outer, inner = inner, workers.split(n_steps)
            tasks = []
            for some, region in product(split(*draws, _SURROGATES_PER_TASK), regions):
                place = region.shifted(batch)
                work = blocks(held, region, place, some, inner)
                tasks.append(Task(some, self.index(place), work))
            yield tasks, outer

        return strategy

    def _cut(self, source: Source, limit: int) -> list[Region]:
        whole = Region.whole(source)
        return cut(source, whole, limit, self.axis, lanes(source.precision))

"""Score held coefficients again and again, a region at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine import budget
from .._engine.held import Held, Region, cut, hold, restrict
from .._engine.scorer import Scorer
from .._engine.signals import Span, split
from .._engine.source import Source
from .._engine.workers import Workers
from .._kernels import lanes
from .tally import Tally

_SURROGATES_PER_TASK = 25

# From a region, its place, a surrogate's number and threads, to each measure's scores.
Rescore = Callable[[Held, Region, int, Workers], list[np.ndarray]]
# From a measure's position, its scores and their index in the result, to strengths.
Strength = Callable[[int, np.ndarray, Any], np.ndarray]


@dataclass(frozen=True)
class Resampling:
    """Cuts a source along ``axis``: "trials", "cells" or None."""

    source: Source
    axis: str | None

    @classmethod
    def of(cls, source: Source, scorer: Scorer, mixed: str) -> "Resampling":
        """Choose an axis that neither the scores nor the surrogates run along."""
        axis: str | None = "cells"
        if scorer.averaging.over_time:
            axis = None if scorer.averaging.average else "trials"
        elif not source.time_resolved and source.members is not None:
            axis = None
        return cls(source, None if axis == mixed else axis)

    def batches(self, workers: Workers) -> Iterator[tuple[Region, Held, Workers]]:
        """Transform each batch once, and yield it with threads for its work."""
        regions = self._cut(self.source, budget.RESAMPLING_BATCH)
        for region in regions:
            held = hold(restrict(self.source, region), workers.uncounted())
            yield region, held, workers.split(len(regions))
            held.coefs.clear()  # before the next is made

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

    def count(
        self,
        batch: Region,
        held: Held,
        rescore: Rescore,
        strength: Strength,
        tallies: list[Tally],
        workers: Workers,
        in_maximum: Callable[[int, Region], np.ndarray | None] = lambda *_: None,
    ) -> None:
        """Add every surrogate of one batch to the tallies."""
        regions, n_surrogates = self.regions(held), len(tallies[0].maxima)
        tasks = [
            (b, region)
            for b in split(0, n_surrogates, _SURROGATES_PER_TASK)
            for region in regions
        ]
        outer, inner = workers, workers.serial()
        size = sum(c.nbytes for c in held.coefs) + 8 * tallies[0].observed.size
        # Regions that could not be cut small are each shared among the threads.
        if size > 4 * budget.WORKSPACE * len(regions):
            outer, inner = inner, workers.split(n_surrogates * len(regions))

        def run(task: tuple[Span, Region]) -> list[Tally]:
            numbers, region = task
            own, place = held.within(region), region.shifted(batch)
            index = self.index(place)
            counts = [
                each.subset(index, numbers.stop - numbers.start) for each in tallies
            ]
            for step, number in enumerate(range(*numbers)):
                workers.check()
                kept = in_maximum(number, place)
                for k, scores in enumerate(rescore(own, place, number, inner)):
                    counts[k].add(
                        step, scores[None], strength(k, scores, index)[None], kept
                    )
            return counts

        for (numbers, region), counts in zip(tasks, outer.map(run, tasks), strict=True):
            for tally, subset in zip(tallies, counts, strict=True):
                tally.merge(self.index(region.shifted(batch)), numbers.start, subset)

    def _cut(self, source: Source, limit: int) -> list[Region]:
        whole = Region.whole(source)
        return cut(source, whole, limit, self.axis, lanes(source.precision))

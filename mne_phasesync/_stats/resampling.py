"""Score held coefficients again and again, a slab at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.held import Held, Region, cut, hold, restrict
from .._engine.scorer import Scorer
from .._engine.signals import Span, split
from .._engine.source import Source
from .._engine.workers import Workers
from .._kernels.simd import lanes
from .._utils.memory import MB
from .tally import Tally

_LOAD_BYTES = 256 * MB  # coefficients in memory, where they can be cut that small
_SLAB_BYTES = 8 * MB  # what one thread rescores
_BATCH = 25  # surrogates in a task

# From a slab, its place, a surrogate's number and threads, to each measure's scores.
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

    def loads(self, workers: Workers) -> Iterator[tuple[Region, Held, Workers]]:
        """Transform each part once, and yield it with threads for its share."""
        regions = self._cut(self.source, _LOAD_BYTES)
        for region in regions:
            share = workers.part(1 / len(regions))
            held = hold(restrict(self.source, region), share.part(0.02))
            yield region, held, share.part(0.98)
            held.coefs.clear()  # before the next is made

    def slabs(self, held: Held) -> list[Region]:
        """Cut a load into parts for one thread."""
        return self._cut(held.like, _SLAB_BYTES)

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
        load: Region,
        held: Held,
        rescore: Rescore,
        strength: Strength,
        tallies: list[Tally],
        workers: Workers,
        in_maximum: Callable[[int, Region], np.ndarray | None] = lambda *_: None,
    ) -> None:
        """Add every surrogate of one load to the tallies."""
        slabs, n_surrogates = self.slabs(held), len(tallies[0].maxima)
        tasks = [(b, slab) for b in split(0, n_surrogates, _BATCH) for slab in slabs]
        outer, inner = workers, workers.serial()
        size = sum(c.nbytes for c in held.coefs) + 8 * tallies[0].observed.size
        if size > 4 * _SLAB_BYTES * len(slabs):  # threads share a slab that is large
            outer, inner = inner, workers.part(1 / (n_surrogates * len(slabs)))

        def run(task: tuple[Span, Region]) -> list[Tally]:
            batch, slab = task
            part, place = held.part(slab), slab.shifted(load)
            index = self.index(place)
            counts = [each.part(index, batch.stop - batch.start) for each in tallies]
            for step, number in enumerate(range(*batch)):
                workers.check()
                kept = in_maximum(number, place)
                for k, scores in enumerate(rescore(part, place, number, inner)):
                    counts[k].add(
                        step, scores[None], strength(k, scores, index)[None], kept
                    )
            return counts

        for (batch, slab), counts in zip(tasks, outer.map(run, tasks, 1), strict=True):
            for tally, part in zip(tallies, counts, strict=True):
                tally.merge(self.index(slab.shifted(load)), batch.start, part)

    def _cut(self, source: Source, limit: int) -> list[Region]:
        whole = Region.whole(source)
        return cut(source, whole, limit, self.axis, lanes(source.precision))

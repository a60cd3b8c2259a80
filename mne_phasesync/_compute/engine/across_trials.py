"""Average across trials, at each time or frequency.

For each range of cells and each layer, threads first transform a batch of trials, and
then sum it, a few cells in each task. Only that batch is ever in memory.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..kernels.tiles import tile_trials
from ..measures import Sums
from ..transforms.base import Layers
from . import budget
from .scores import Job
from .signals import Span, split


def across_trials(job: Job) -> list[np.ndarray]:
    """Return an array (1, row, frequency, time) for each measure."""
    run = _Run(job)
    run.scores.map_pages(job.workers)
    for cells in run.cell_ranges:
        run.score(cells)
    source, scores = job.source, run.scores
    if source.time_resolved:
        return scores.finish()
    if source.members is not None:
        scores.arrays = [
            np.stack([array[..., bins].mean(-1) for bins in source.members], -1)
            for array in scores.arrays
        ]
    return [array.swapaxes(2, 3) for array in scores.finish()]


class _Run:
    def __init__(self, job: Job) -> None:
        self._job = job
        source, accumulator = job.source, job.accumulator
        self._n_trials = source.n_trials
        self._sums_bytes = accumulator.numbers_per_cell * accumulator.precision.itemsize
        # A range of cells either fits in one batch, or has totals of a bearable size.
        limit = max(
            budget.TRIAL_BATCH // (self._n_trials * source.coef_bytes),
            min(
                budget.TOTALS // self._sums_bytes,
                budget.TRIAL_BATCH // (32 * source.coef_bytes),
            ),
        )
        self.cell_ranges = split(0, source.n_cells, limit, accumulator.lanes)
        self.scores = job.scores(1, source.n_cells)

    def score(self, cells: Span) -> None:
        """Fill in the scores of some cells."""
        job, source = self._job, self._job.source
        n_cells, n_layers = cells.stop - cells.start, source.n_layers
        batches = split(
            0, self._n_trials, budget.TRIAL_BATCH // (n_cells * source.coef_bytes)
        )
        cell_bytes = max(batches[0].stop * source.coef_bytes, self._sums_bytes)
        cell_tasks = split(*cells, budget.SUM_TASK // cell_bytes, job.accumulator.lanes)
        trial_bytes = 8 * source.n_channels * source.n_samples(cells)

        def layers(trials: Span) -> Layers:
            return source.open(trials, cells)

        def computed(trials: Span) -> Layers:
            opened = source.open(trials, cells)
            kept = [opened(k, job.accumulator.scratch).copy() for k in range(n_layers)]
            return lambda index, scratch: kept[index]

        # Keep the smaller: the forward FFTs, or at a low rate all that they give.
        layers_bytes = n_layers * n_cells * source.coef_bytes
        if (
            n_layers > 1
            and self._n_trials * min(trial_bytes, layers_bytes) <= budget.FORWARD_FFTS
        ):
            layers = cache(computed if layers_bytes < trial_bytes else layers)
        workers = job.workers.split(2 * len(self.cell_ranges) * n_layers * len(batches))
        for layer in range(n_layers):
            totals = [Sums(job.accumulator.precision) for _ in cell_tasks]
            for batch in batches:
                tiles, fill = self._tiles(layers, layer, batch, cell_tasks)
                trial_tasks = split(*batch, budget.TRANSFORM_TASK // (2 * trial_bytes))
                workers.run(fill, trial_tasks)
                tasks = list(zip(cell_tasks, tiles, totals, strict=True))
                workers.run(partial(self._add, batch, layer), tasks)

    def _tiles(
        self,
        layers: Callable[[Span], Layers],
        layer: int,
        batch: Span,
        cell_tasks: list[Span],
    ) -> tuple[np.ndarray, Callable[[Span], None]]:
        """Return room for a batch, and the function that transforms trials into it."""
        accumulator = self._job.accumulator
        n_trials = batch.stop - batch.start
        n_groups = -((cell_tasks[0].start - cell_tasks[0].stop) // accumulator.lanes)
        shape = accumulator.tile_shape(n_groups * n_trials, self._job.source.n_tapers)
        tiles = accumulator.scratch.array(
            "batch", (len(cell_tasks), *shape), accumulator.precision
        )

        def fill(trials: Span) -> None:
            coefs = layers(trials)(layer, accumulator.scratch)
            first = trials.start - batch.start
            tile_trials[accumulator.precision](
                coefs, first, n_trials, n_groups, len(cell_tasks) > 1, tiles
            )

        return tiles, fill

    def _add(
        self, batch: Span, layer: int, task: tuple[Span, np.ndarray, Sums]
    ) -> None:
        cells, tiles, total = task
        n_trials, n_cells = batch.stop - batch.start, cells.stop - cells.start
        sums = self._job.accumulator.over_trials(tiles, n_trials, n_cells)
        if n_trials < self._n_trials:
            total.add(sums)
            sums = total
        if batch.stop == self._n_trials:
            self.scores.put(sums, Span(0, 1), layer, cells)

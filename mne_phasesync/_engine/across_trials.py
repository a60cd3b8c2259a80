"""Average across trials, at each time or frequency.

For each chunk of cells and each layer, threads first transform a batch of trials
and then sum it, a slab of cells each. Only that batch is ever in memory.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from .._kernels.tiles import tile_trials
from .._measures import Sums
from .._transforms.base import Layers
from .._utils.memory import MB
from .job import Job
from .signals import Span, split
from .workers import count_threads

_BATCH_BYTES = 144 * MB  # coefficients held at once
_TOTALS_BYTES = 128 * MB  # sums carried from batch to batch
_SPECTRA_BYTES = 96 * MB  # forward FFTs kept for the next layer
# Large tasks spend less time in Python, but many cores need many tasks.
_FEW_CORES = count_threads(-1) <= 4
_TASK_BYTES = (6 if _FEW_CORES else 2) * MB  # what one thread sums at a time
_FILL_BYTES = (8 if _FEW_CORES else 4) * MB  # and what it transforms


def across_trials(job: Job) -> list[np.ndarray]:
    """Return an array (1, row, frequency, time) for each measure."""
    run = _Run(job)
    run.scores.map_pages(job.workers)
    for chunk in run.chunks:
        run.score(chunk)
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
        source, summer = job.source, job.summer
        self._n_trials = source.n_trials
        self._sums_bytes = summer.numbers_per_cell * summer.precision.itemsize
        # A chunk either fits in one batch, or has totals of a bearable size.
        limit = max(
            _BATCH_BYTES // (self._n_trials * source.coef_bytes),
            min(
                _TOTALS_BYTES // self._sums_bytes,
                _BATCH_BYTES // (32 * source.coef_bytes),
            ),
        )
        self.chunks = split(0, source.n_cells, limit, summer.lanes)
        self.scores = job.scores(1, source.n_cells)

    def score(self, chunk: Span) -> None:
        """Fill in the scores of some cells."""
        job, source = self._job, self._job.source
        n_cells, n_layers = chunk.stop - chunk.start, source.n_layers
        batches = split(
            0, self._n_trials, _BATCH_BYTES // (n_cells * source.coef_bytes)
        )
        cell_bytes = max(batches[0].stop * source.coef_bytes, self._sums_bytes)
        slabs = split(*chunk, _TASK_BYTES // cell_bytes, job.summer.lanes)
        trial_bytes = 8 * source.n_channels * source.n_samples(chunk)

        def layers(trials: Span) -> Layers:
            return source.open(trials, chunk)

        if n_layers > 1 and self._n_trials * trial_bytes <= _SPECTRA_BYTES:
            layers = cache(layers)
        share = 1 / (len(self.chunks) * n_layers * len(batches))
        for layer in range(n_layers):
            totals = [Sums(job.summer.precision) for _ in slabs]
            for batch in batches:
                tiles, fill = self._tiles(layers, layer, batch, slabs)
                parts = split(*batch, _FILL_BYTES // (2 * trial_bytes))
                job.workers.run(fill, parts, 0.3 * share)
                tasks = list(zip(slabs, tiles, totals, strict=True))
                job.workers.run(partial(self._add, batch, layer), tasks, 0.7 * share)

    def _tiles(
        self,
        layers: Callable[[Span], Layers],
        layer: int,
        batch: Span,
        slabs: list[Span],
    ) -> tuple[np.ndarray, Callable[[Span], None]]:
        """Return room for a batch, and the function that transforms trials into it."""
        summer = self._job.summer
        n_trials = batch.stop - batch.start
        n_groups = -((slabs[0].start - slabs[0].stop) // summer.lanes)
        shape = summer.tile_shape(n_groups * n_trials, self._job.source.n_tapers)
        tiles = summer.scratch.array("batch", (len(slabs), *shape), summer.precision)

        def fill(trials: Span) -> None:
            coefs = layers(trials)(layer, summer.scratch)
            first = trials.start - batch.start
            tile_trials[summer.precision](
                coefs, first, n_trials, n_groups, len(slabs) > 1, tiles
            )

        return tiles, fill

    def _add(
        self, batch: Span, layer: int, task: tuple[Span, np.ndarray, Sums]
    ) -> None:
        cells, tiles, total = task
        n_trials, n_cells = batch.stop - batch.start, cells.stop - cells.start
        sums = self._job.summer.over_trials(tiles, n_trials, n_cells)
        if n_trials < self._n_trials:
            total.add(sums)
            sums = total
        if batch.stop == self._n_trials:
            self.scores.put(sums, Span(0, 1), layer, cells)

"""Average across trials, at each time or frequency.

For each chunk of cells and each layer, threads first transform a batch of trials
and then sum it, a slab of cells each. Only that batch is ever in memory.
"""

from functools import cache, partial

import numpy as np

from .._measures import Sums
from .._transforms.base import Layers
from .._utils.memory import MB, Scratch
from .job import SHARE, Job
from .signals import Span, split

_BATCH_BYTES = 144 * MB  # coefficients held at once
_TOTALS_BYTES = 128 * MB  # sums carried from batch to batch
_SPECTRA_BYTES = 96 * MB  # forward FFTs kept for the next layer
_TASK_BYTES = 2 * MB  # what one thread handles at a time


def across_trials(job: Job) -> list[np.ndarray]:
    """Return an array (1, row, frequency, time) for each measure."""
    run = _Run(job)
    for chunk in run.chunks:
        run.score(chunk)
    transform, scores = job.source.transform, run.scores
    if transform.time_resolved:
        return scores.finish()
    if transform.axis.members is not None:
        scores.arrays = [
            np.stack([array[..., bins].mean(-1) for bins in transform.axis.members], -1)
            for array in scores.arrays
        ]
    return [array.swapaxes(2, 3) for array in scores.finish()]


class _Run:
    def __init__(self, job: Job) -> None:
        self._job = job
        source, summer = job.source, job.summer
        self._n_trials = source.signals.n_trials
        self._sums_bytes = summer.numbers_per_cell * summer.precision.itemsize
        # A chunk either fits in one batch, or has totals of a bearable size.
        limit = max(
            _BATCH_BYTES // (self._n_trials * job.coef_bytes),
            min(
                _TOTALS_BYTES // self._sums_bytes, _BATCH_BYTES // (32 * job.coef_bytes)
            ),
        )
        self.chunks = split(0, source.n_cells, limit, summer.lanes)
        self.scores = job.scores(1, source.n_cells)
        self._store = Scratch()

    def score(self, chunk: Span) -> None:
        """Fill in the scores of some cells."""
        job, source = self._job, self._job.source
        n_cells, n_layers = chunk.stop - chunk.start, source.transform.n_layers
        batches = split(0, self._n_trials, _BATCH_BYTES // (n_cells * job.coef_bytes))
        cell_bytes = max(batches[0].stop * job.coef_bytes, self._sums_bytes)
        slabs = split(0, n_cells, _TASK_BYTES // cell_bytes, job.summer.lanes)
        trial_bytes = 8 * len(source.channels) * source.n_samples(chunk)
        self._open = partial(source.open, cells=chunk)
        if n_layers > 1 and self._n_trials * trial_bytes <= _SPECTRA_BYTES:
            self._open = cache(self._open)  # type: ignore[assignment]
        share = SHARE / (len(self.chunks) * n_layers * len(batches))
        for layer in range(n_layers):
            totals = {slab: Sums(job.summer.precision) for slab in slabs}
            for batch in batches:
                coefs = self._batch(batch, layer, n_cells, trial_bytes, share * 0.3)
                add = partial(self._add, coefs, totals, batch, layer, chunk.start)
                job.workers.run(add, slabs, share * 0.7)

    def _batch(
        self, batch: Span, layer: int, n_cells: int, trial_bytes: int, share: float
    ) -> np.ndarray:
        job, source = self._job, self._job.source
        shape = (len(source.channels), source.transform.n_tapers, n_cells)
        coefs = self._store.array(
            "batch", (batch.stop - batch.start, *shape), job.complex_dtype
        )

        def transform(trials: Span) -> None:
            layers: Layers = self._open(trials)
            rows = slice(trials.start - batch.start, trials.stop - batch.start)
            coefs[rows] = layers(layer, job.summer.scratch)

        job.workers.run(
            transform, split(*batch, _TASK_BYTES // (2 * trial_bytes)), share
        )
        return coefs

    def _add(
        self,
        coefs: np.ndarray,
        totals: dict[Span, Sums],
        batch: Span,
        layer: int,
        first_cell: int,
        slab: Span,
    ) -> None:
        sums = self._job.summer.over_trials(coefs[..., slice(*slab)])
        if batch != (0, self._n_trials):
            totals[slab].add(sums)
            sums = totals[slab]
        if batch.stop == self._n_trials:
            cells = Span(first_cell + slab.start, first_cell + slab.stop)
            self.scores.put(sums, Span(0, 1), layer, cells)

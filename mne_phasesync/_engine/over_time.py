"""Average over time in each trial: all of it, or in sliding windows.

A task transforms a piece of a few trials and sums it in blocks, so each sample is
visited once however the windows overlap.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import groupby, pairwise, product

import numpy as np

from .._kernels.windows import window_sums
from .._measures import Sums
from .._utils.memory import MB
from .job import Job
from .scores import Scores
from .signals import Span, Windows, split
from .workers import Task

_PIECE_BYTES = 2 * MB  # coefficients of one piece, if the filter is short
_LARGEST_PIECE_BYTES = 24 * MB
_BLOCKS_BYTES = 48 * MB  # block sums of one task
_FINISH_BYTES = 1 * MB  # sums of the layers that are finished together
_KEPT_BYTES = 64 * MB  # what a task keeps from one layer to the next


def over_time(job: Job, windows: Windows | None, average: bool) -> list[np.ndarray]:
    """Return an array (epoch, row, frequency, window) for each measure."""
    n_trials = job.source.n_trials
    n_cells = 1 if windows is None else len(windows.starts)
    result = _Result(job, n_cells, average and n_trials > 1)
    if windows is None:
        _whole(job, result)
    else:
        _sliding(job, windows, result)
        clean = np.zeros(n_cells, bool)
        for span in job.source.spans:
            clean[slice(*windows.inside(span))] = True
        result.scores.blank(np.flatnonzero(~clean))
    return result.scores.finish()


# The scores of some trials, if they are to be averaged, and their cells.
_Part = tuple[Scores | None, Span]


class _Result:
    """Takes each trial's scores, and keeps either them or their mean."""

    def __init__(self, job: Job, n_cells: int, average: bool) -> None:
        self._job = job
        self._average = average
        n_epochs = 1 if average else job.source.n_trials
        self.scores = job.scores(n_epochs, n_cells, average)

    def put(
        self,
        layers: Iterable[tuple[int | range, Sums]],
        trials: Span,
        cells: Span,
        min_count: int | np.ndarray,
    ) -> _Part:
        """Finish the sums of each layer. Threads may call this."""
        scores, place = self.scores, cells
        if self._average:
            trials, place = (Span(0, stop - start) for start, stop in (trials, cells))
            scores = self._job.scores(trials.stop, place.stop, averaged=True)
        for layer, sums in layers:
            scores.put(sums, trials, layer, place, min_count)
        return (scores if self._average else None), cells

    def run(self, score: Callable[[Task], _Part], tasks: Sequence[Task]) -> None:
        """Do tasks that each call `put`."""
        if self._average:
            self.collect(self._job.workers.map(score, tasks, 1.0))
        else:
            self._job.workers.run(score, tasks, 1.0)

    def collect(self, parts: Iterable[_Part]) -> None:
        """Average, in order and leaving out NaN, the parts that share their cells."""
        for cells, group in groupby(parts, key=lambda part: part[1]):
            totals = [array[0, ..., slice(*cells)] for array in self.scores.arrays]
            counts = [np.zeros(t.shape, np.int32) for t in totals if self._average]
            for scores, _ in group:
                for k, array in enumerate(scores.arrays if scores else ()):
                    for trial in array:
                        valid = trial == trial
                        np.add(totals[k], trial, out=totals[k], where=valid)
                        counts[k] += valid
            with np.errstate(invalid="ignore"):
                for total, count in zip(totals, counts, strict=False):
                    total /= count


def _piece_cells(job: Job) -> int:
    """Return how many cells, of all its trials together, a task handles at a time."""
    reach = job.source.reach
    # A piece should be long beside the samples that the filter needs around it.
    n_samples = max(
        _PIECE_BYTES // job.source.coef_bytes,
        min(8 * reach, _LARGEST_PIECE_BYTES // job.source.coef_bytes),
        2 * reach,
    )
    return max(n_samples // job.source.grid.decim, 1)


def _batches(job: Job, n_cells: int, n_blocks: int) -> list[Span]:
    """Group short trials, so that a task is worth its overhead."""
    source = job.source
    n_samples = n_cells * source.grid.decim + 2 * source.reach
    sums_bytes = 8 * job.summer.numbers_per_cell * n_blocks * source.n_layers
    limit = min(
        _PIECE_BYTES // (n_samples * job.source.coef_bytes), _BLOCKS_BYTES // sums_bytes
    )
    return split(0, source.n_trials, limit)


def _whole(job: Job, result: _Result) -> None:
    source, summer, enough = job.source, job.summer, job.source.enough or 2
    pieces = [p for span in source.cell_spans for p in split(*span, _piece_cells(job))]
    batches = _batches(job, max(stop - start for start, stop in pieces), 1)
    limit = _FINISH_BYTES // (8 * summer.numbers_per_cell * batches[0].stop)
    groups = [range(*each) for each in split(0, source.n_layers, limit)]

    def group_sums(trials: Span, piece: Span) -> Iterator[Sums]:
        layers = source.open(trials, piece)

        def layer(index: int) -> np.ndarray:
            job.workers.check()
            return layers(index, summer.scratch)

        return (summer.over_cells(layer, group) for group in groups)

    def put(sums: Iterable[Sums], trials: Span) -> _Part:
        return result.put(zip(groups, sums, strict=True), trials, Span(0, 1), enough)

    def copy_sums(task: tuple[Span, Span]) -> list[Sums]:
        return [sums.map(np.copy) for sums in group_sums(*task)]

    def added_up() -> Iterator[_Part]:
        results = job.workers.map(copy_sums, list(product(batches, pieces)), 1.0)
        for trials in batches:
            totals = next(results)
            for _ in pieces[1:]:
                for total, sums in zip(totals, next(results), strict=True):
                    total.add(sums)
            yield put(totals, trials)

    if len(pieces) == 1:
        result.run(lambda trials: put(group_sums(trials, pieces[0]), trials), batches)
    else:
        result.collect(added_up())


def _sliding(job: Job, windows: Windows, result: _Result) -> None:
    source, grid = job.source, job.source.grid
    starts = grid.cells(windows.starts)
    stops = grid.cells(windows.starts + windows.length)
    overlap = -(-windows.length // windows.step)
    blocks_per_step = 1 + (windows.length % windows.step > 0)
    affordable = _BLOCKS_BYTES // (8 * job.summer.numbers_per_cell * blocks_per_step)
    # Neighbouring runs both sum the blocks of one window, so a run holds many.
    wanted = max(_piece_cells(job) * grid.decim // windows.step, 8 * overlap)
    limit = min(wanted, max(affordable, overlap))
    runs = [run for span in source.spans for run in split(*windows.inside(span), limit)]
    longest = max(stop - start for start, stop in runs) + overlap
    n_cells = longest * windows.step // grid.decim
    batches = _batches(job, n_cells, longest * blocks_per_step)

    def score(task: tuple[Span, Span]) -> _Part:
        run, trials = task
        first, last = starts[slice(*run)], stops[slice(*run)]
        # A window with a sample missing has another chance level than the rest.
        full = (last - first).repeat(trials.stop - trials.start).reshape(-1, 1, 1)
        sums = _window_sums(job, trials, first, last)
        return result.put(enumerate(sums), trials, run, source.enough or full)

    result.run(score, list(product(runs, batches)))


def _window_sums(
    job: Job, trials: Span, starts: np.ndarray, stops: np.ndarray
) -> Iterator[Sums]:
    """Yield the sums of a run of windows, layer by layer."""
    source, summer = job.source, job.summer
    n_trials, n_cells = trials.stop - trials.start, int(stops[-1] - starts[0])
    pieces = split(int(starts[0]), int(stops[-1]), 2 * _piece_cells(job))
    edges = np.unique(np.concatenate([starts, stops, np.ravel(pieces)]))
    cuts = edges.searchsorted([*(piece.start for piece in pieces), stops[-1]])
    first, last = edges.searchsorted(starts), edges.searchsorted(stops)
    open_piece: Callable = partial(source.open, trials)
    if (
        len(pieces) == 1
        or n_cells * source.grid.decim * job.source.coef_bytes <= _KEPT_BYTES
    ):
        open_piece = cache(open_piece)

    def slide(blocks: np.ndarray) -> np.ndarray:
        out = np.empty((len(blocks), len(starts) * n_trials, *blocks.shape[2:]))
        for part, summed in zip(blocks, out, strict=True):
            by_block = part.reshape(len(edges) - 1, -1)
            window_sums[float](by_block, first, last, summed.reshape(len(starts), -1))
        return out

    for layer in range(source.n_layers):
        blocks = Sums(summer.precision)
        for piece, (low, high) in zip(pieces, pairwise(cuts), strict=True):
            job.workers.check()
            coefs = open_piece(piece)(layer, summer.scratch)
            sums = summer.over_blocks(coefs, edges[low : high + 1] - piece.start)
            if len(pieces) == 1:
                blocks = sums
            else:
                _insert(blocks, sums, low * n_trials, (len(edges) - 1) * n_trials)
        yield blocks.map(slide)


def _insert(blocks: Sums, sums: Sums, first: int, n_groups: int) -> None:
    """Copy the sums of one piece to their place among those of the run."""
    for key, value in sums.items():
        if key not in blocks:
            blocks[key] = np.zeros((len(value), n_groups, *value.shape[2:]))
        if blocks[key].shape[2] < value.shape[2]:  # counts begin to differ by pair
            blocks[key] = blocks[key].repeat(value.shape[2], axis=2)
        blocks[key][:, first : first + value.shape[1]] = value

"""Average over time in each trial: all of it, or in sliding windows.

A task transforms some cells of a few trials and sums them in blocks, so each sample is
visited once however the windows overlap.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import groupby, pairwise, product

import numpy as np

from ..kernels.scores import window_sums
from ..measures import Sums
from ..measures.spectral import block_edges
from . import budget
from .scores import Job, Scores
from .signals import Span, Windows, split
from .workers import TaskT


def over_time(
    job: Job, windows: Windows | None, average: bool, n_blocks: int
) -> list[np.ndarray]:
    """Return an array (epoch, row, frequency, window) for each measure.

    With ``n_blocks`` above 1, each score's sums keep those of so many blocks.
    """
    n_trials = job.source.n_trials
    n_windows = 1 if windows is None else len(windows.starts)
    result = _Result(job, n_windows, average and n_trials > 1)
    if windows is None:
        _whole(job, result, n_blocks)
    else:
        _sliding(job, windows, result, n_blocks)
        clean = np.zeros(n_windows, bool)
        for span in job.source.spans:
            clean[slice(*windows.inside(span))] = True
        result.scores.blank(np.flatnonzero(~clean))
    return result.scores.finish()


# A task's scores, if they are still to be averaged over trials, and their windows.
_MeasureTest = tuple[Scores | None, Span]


class _Result:
    """Takes each trial's scores, and keeps either them or their mean."""

    def __init__(self, job: Job, n_windows: int, average: bool) -> None:
        self._job = job
        self._average = average
        n_epochs = 1 if average else job.source.n_trials
        self.scores = job.scores(n_epochs, n_windows, average)

    def put(
        self,
        layers: Iterable[tuple[int | range, Sums]],
        trials: Span,
        windows: Span,
        min_count: int | np.ndarray,
    ) -> _MeasureTest:
        """Finish the sums of each layer. Threads may call this."""
        scores, place = self.scores, windows
        if self._average:
            trials, place = (Span(0, stop - start) for start, stop in (trials, windows))
            scores = self._job.scores(trials.stop, place.stop, averaged=True)
        for layer, sums in layers:
            scores.put(sums, trials, layer, place, min_count)
        return (scores if self._average else None), windows

    def run(
        self, score: Callable[[TaskT], _MeasureTest], tasks: Sequence[TaskT]
    ) -> None:
        """Do tasks that each call `put`."""
        if self._average:
            self.collect(self._job.workers.map(score, tasks))
        else:
            self._job.workers.run(score, tasks)

    def collect(self, outcomes: Iterable[_MeasureTest]) -> None:
        """Average, in order and leaving out NaN, the outcomes of the same windows."""
        for windows, group in groupby(outcomes, key=lambda outcome: outcome[1]):
            totals = [array[0, ..., slice(*windows)] for array in self.scores.arrays]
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


def _cells_per_task(job: Job) -> int:
    """Return how many cells, of all its trials together, a task handles at a time."""
    reach = job.source.reach
    # A task should be long beside the samples that the filter needs around it.
    n_samples = max(
        budget.TASK // job.source.coef_bytes,
        min(8 * reach, budget.LONG_TASK // job.source.coef_bytes),
        2 * reach,
    )
    return max(n_samples // job.source.stride, 1)


def _trial_ranges(job: Job, n_cells: int, n_blocks: int) -> list[Span]:
    """Group short trials, so that a task is worth its overhead."""
    source = job.source
    n_samples = n_cells * source.stride + 2 * source.reach
    sums_bytes = 8 * job.accumulator.numbers_per_cell * n_blocks * source.n_layers
    limit = min(
        budget.TASK // (n_samples * job.source.coef_bytes),
        budget.BLOCK_SUMS // sums_bytes,
    )
    return split(0, source.n_trials, limit)


def _clean_edges(spans: list[Span], n_blocks: int) -> np.ndarray:
    """Return the cells at which even shares of the clean ones begin and end."""
    ends = np.cumsum([stop - start for start, stop in spans])
    counts = block_edges(0, int(ends[-1]), n_blocks)
    places = ends.searchsorted(counts)
    return np.array(spans)[places, 1] - (ends[places] - counts)


def _whole(job: Job, result: _Result, n_blocks: int) -> None:
    source = job.source
    accumulator = job.accumulator
    min_count = job.source.min_count or 2
    cell_ranges = [
        p for span in source.cell_spans for p in split(*span, _cells_per_task(job))
    ]
    trial_ranges = _trial_ranges(
        job, max(stop - start for start, stop in cell_ranges), n_blocks
    )
    limit = budget.FINISH // (8 * accumulator.numbers_per_cell * trial_ranges[0].stop)
    groups = [range(*each) for each in split(0, source.n_layers, limit)]
    edges = _clean_edges(source.cell_spans, n_blocks) if n_blocks > 1 else None

    def group_sums(trials: Span, cells: Span) -> Iterator[Sums]:
        layers = source.open(trials, cells)

        def layer(index: int) -> np.ndarray:
            job.workers.check()
            return layers(index, accumulator.scratch)

        if edges is None:
            return (accumulator.over_cells(layer, group) for group in groups)
        own = edges.clip(*cells) - cells.start
        is_here = (np.diff(own) > 0).repeat(trials.stop - trials.start)

        def of_all_blocks(some: np.ndarray) -> np.ndarray:
            every = np.zeros((len(some), len(is_here), *some.shape[2:]), some.dtype)
            every[:, is_here] = some
            return every

        return (
            accumulator.over_blocks(layer(k), np.unique(own)).map(of_all_blocks)
            for k in range(source.n_layers)
        )

    def put(sums: Iterable[Sums], trials: Span) -> _MeasureTest:
        layers: Iterable[tuple[int | range, Sums]] = zip(groups, sums, strict=True)
        if edges is not None:
            layers = enumerate(each.added_up(n_blocks) for each in sums)
        return result.put(layers, trials, Span(0, 1), min_count)

    def copy_sums(task: tuple[Span, Span]) -> list[Sums]:
        return [sums.map(np.copy) for sums in group_sums(*task)]

    def added_up() -> Iterator[_MeasureTest]:
        results = job.workers.map(copy_sums, list(product(trial_ranges, cell_ranges)))
        for trials in trial_ranges:
            totals = next(results)
            for _ in cell_ranges[1:]:
                for total, sums in zip(totals, next(results), strict=True):
                    total.add(sums)
            yield put(totals, trials)

    if len(cell_ranges) == 1:
        result.run(
            lambda trials: put(group_sums(trials, cell_ranges[0]), trials), trial_ranges
        )
    else:
        result.collect(added_up())


def _sliding(job: Job, windows: Windows, result: _Result, n_blocks: int) -> None:
    source, grid = job.source, job.source.grid
    starts = grid.cells(windows.starts)
    stops = grid.cells(windows.starts + windows.length)
    overlap = -(-windows.length // windows.step)
    blocks_per_step = n_blocks + (windows.length % windows.step > 0)
    affordable = budget.BLOCK_SUMS // (
        8 * job.accumulator.numbers_per_cell * blocks_per_step
    )
    # Neighbouring runs both sum the blocks of one window, so a run holds many.
    wanted = max(_cells_per_task(job) * grid.decim // windows.step, 8 * overlap)
    limit = min(wanted, max(affordable, overlap))
    runs = [run for span in source.spans for run in split(*windows.inside(span), limit)]
    longest = max(stop - start for start, stop in runs) + overlap
    n_cells = longest * windows.step // grid.decim
    trial_ranges = _trial_ranges(job, n_cells, longest * blocks_per_step)

    def score(task: tuple[Span, Span]) -> _MeasureTest:
        run, trials = task
        first, last = starts[slice(*run)], stops[slice(*run)]
        # A window with a sample missing has another chance level than the rest.
        full = (last - first).repeat(trials.stop - trials.start).reshape(-1, 1, 1)
        sums = _window_sums(job, trials, block_edges(first, last, n_blocks))
        if n_blocks > 1:
            sums = (each.added_up(n_blocks) for each in sums)
        return result.put(enumerate(sums), trials, run, source.min_count or full)

    result.run(score, list(product(runs, trial_ranges)))


def _window_sums(job: Job, trials: Span, bounds: np.ndarray) -> Iterator[Sums]:
    """Yield, layer by layer, the sums between the bounds (edge, window) of a run."""
    source = job.source
    accumulator = job.accumulator
    starts = bounds[0]
    stops = bounds[-1]
    n_trials, n_cells = trials.stop - trials.start, int(stops[-1] - starts[0])
    cell_ranges = split(int(starts[0]), int(stops[-1]), 2 * _cells_per_task(job))
    edges = np.unique(np.concatenate([bounds.ravel(), np.ravel(cell_ranges)]))
    cuts = edges.searchsorted([*(cells.start for cells in cell_ranges), stops[-1]])
    places = edges.searchsorted(bounds)
    firsts, lasts = places[:-1].ravel(), places[1:].ravel()
    # The blocks of all windows are summed in one sweep, in the order of time.
    order = np.lexsort((lasts, firsts))
    order = order[firsts[order] < lasts[order]] if len(bounds) > 2 else order
    open_cells: Callable = partial(source.open, trials)
    if (
        len(cell_ranges) == 1
        or n_cells * source.stride * job.source.coef_bytes <= budget.CACHE
    ):
        open_cells = cache(open_cells)

    def slide(blocks: np.ndarray) -> np.ndarray:
        out = np.empty((len(blocks), len(order) * n_trials, *blocks.shape[2:]))
        for part, summed in zip(blocks, out, strict=True):
            by_block = part.reshape(len(edges) - 1, -1)
            own = summed.reshape(len(order), -1)
            window_sums[float](by_block, firsts[order], lasts[order], own)
        if len(bounds) == 2:
            return out
        by_window = np.zeros((len(out), len(firsts), n_trials, *out.shape[2:]))
        by_window[:, order] = out.reshape(len(out), len(order), *by_window.shape[2:])
        return by_window.reshape(len(out), -1, *out.shape[2:])

    for layer in range(source.n_layers):
        blocks = Sums(accumulator.precision)
        for cells, (low, high) in zip(cell_ranges, pairwise(cuts), strict=True):
            job.workers.check()
            coefs = open_cells(cells)(layer, accumulator.scratch)
            sums = accumulator.over_blocks(coefs, edges[low : high + 1] - cells.start)
            if len(cell_ranges) == 1:
                blocks = sums
            else:
                _insert(blocks, sums, low * n_trials, (len(edges) - 1) * n_trials)
        yield blocks.map(slide)


def _insert(blocks: Sums, sums: Sums, first: int, n_groups: int) -> None:
    """Copy the sums of some blocks to their place among those of the run."""
    for key, value in sums.items():
        if key not in blocks:
            blocks[key] = np.zeros((len(value), n_groups, *value.shape[2:]))
        if blocks[key].shape[2] < value.shape[2]:  # counts begin to differ by pair
            blocks[key] = blocks[key].repeat(value.shape[2], axis=2)
        blocks[key][:, first : first + value.shape[1]] = value

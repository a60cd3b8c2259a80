"""Measures that need all of an average's terms at once, to sort them into bins."""

import math
from collections.abc import Sequence

import numpy as np

from .._kernels.histograms import difference_entropy, mutual_information
from .._measures import Measure, Sum, Sums
from . import budget
from .held import Held, Region, cut, hold, restrict
from .pairs import Pairs
from .signals import Windows, split
from .source import Source
from .workers import Workers

_KERNELS = {Sum.ENTROPY: difference_entropy, Sum.INFORMATION: mutual_information}
_TASK_TERMS = 2**23


def binned(
    source: Source,
    measures: Sequence[Measure],
    pairs: Pairs,
    over_time: bool,
    windows: Windows | None,
    workers: Workers,
) -> list[np.ndarray]:
    """Return (epoch, distinct pair, layer, column) for each measure, ignoring bands."""
    n_columns = source.n_cells
    if over_time:
        n_columns = 1 if windows is None else len(windows.starts)
    shape = (
        source.n_trials if over_time else 1,
        len(pairs),
        source.n_layers,
        n_columns,
    )
    results = [np.full(shape, np.nan, source.precision) for _ in measures]
    regions = cut(
        source,
        Region.whole(source),
        budget.HISTOGRAM_BATCH,
        "trials" if over_time else "cells",
    )
    for region in regions:
        held = hold(restrict(source, region), workers.uncounted())
        step = workers.split(len(regions) * len(measures) * len(held.coefs))
        kept, ranges, min_count = _ranges(held, over_time, windows)
        for layer, coefs in enumerate(held.coefs, region.bands.start):
            cycles = np.angle(coefs[:, :, 0]).astype(float) / (2 * np.pi) + 0.5
            cycles[coefs[:, :, 0] == 0] = np.nan
            cycles = cycles if over_time else np.ascontiguousarray(cycles.T)
            for measure, result in zip(measures, results, strict=True):
                scores = measure.score(
                    _sums(measure, cycles, ranges, pairs, step), min_count
                )
                if over_time:
                    result[slice(*region.trials), :, layer][..., kept] = (
                        scores.swapaxes(1, 2)
                    )
                else:
                    result[0, :, layer, slice(*region.cells)] = scores[:, 0].T
    return results


def _ranges(
    held: Held, over_time: bool, windows: Windows | None
) -> tuple[np.ndarray, np.ndarray, int | np.ndarray]:
    """Return the clean windows, their terms, and how many of those a score needs."""
    like = held.like
    if windows is None:
        n_terms = held.coefs[0].shape[-1 if over_time else 0]
        min_count = like.min_count if over_time else None
        return np.array([0]), np.array([[0, n_terms]]), min_count or 2
    kept = np.r_[*(np.arange(*windows.inside(span)) for span in like.spans)]
    starts = like.grid.cells(windows.starts[kept])
    lengths = like.grid.cells(windows.starts[kept] + windows.length) - starts
    starts = held.positions(starts)
    return (
        kept,
        np.c_[starts, starts + lengths],
        like.min_count or lengths[:, np.newaxis],
    )


def _sums(
    measure: Measure,
    cycles: np.ndarray,
    ranges: np.ndarray,
    pairs: Pairs,
    workers: Workers,
) -> Sums:
    n_terms, (key,) = int(np.diff(ranges).max()), measure.needs
    # Tass's number of bins
    n_bins = measure.n_bins or round(
        math.exp(0.626 + 0.4 * math.log(max(n_terms - 1, 1)))
    )

    def run(task: tuple[int, int]) -> np.ndarray:
        ends = np.ascontiguousarray(pairs.ends[:, slice(*task)])
        out = np.empty((2, len(cycles), len(ranges), ends.shape[1]))
        _KERNELS[key][float](cycles, ranges, ends, n_bins, out)
        return out

    tasks = split(0, len(pairs), _TASK_TERMS // (len(cycles) * len(ranges) * n_terms))
    nats, count = np.concatenate(list(workers.map(run, tasks)), axis=-1)
    sums = Sums(cycles.dtype)
    sums.update(
        {key: nats[np.newaxis] / math.log(n_bins), Sum.COUNT: count[np.newaxis]}
    )
    return sums

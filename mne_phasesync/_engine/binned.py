"""Measures that need all of an average's terms at once, to sort them into bins."""

import math
from collections.abc import Sequence

import numpy as np

from .._kernels.histograms import difference_entropy, mutual_information
from .._measures import Measure, Sum, Sums
from .._utils.memory import MB
from .held import Held, Region, cut, hold, restrict
from .pairs import Pairs
from .signals import Windows, split
from .source import Source
from .workers import Workers

_KERNELS = {Sum.ENTROPY: difference_entropy, Sum.INFORMATION: mutual_information}
_LOAD_BYTES = 64 * MB
_TASK_TERMS = 2**23


def binned(
    source: Source,
    measures: Sequence[Measure],
    pairs: Pairs,
    over_time: bool,
    windows: Windows | None,
    workers: Workers,
) -> list[np.ndarray]:
    """Return (epoch, distinct pair, layer, cell) for each measure, ignoring bands."""
    n_cells = source.n_cells
    if over_time:
        n_cells = 1 if windows is None else len(windows.starts)
    shape = (source.n_trials if over_time else 1, len(pairs), source.n_layers, n_cells)
    results = [np.full(shape, np.nan, source.precision) for _ in measures]
    regions = cut(
        source, Region.whole(source), _LOAD_BYTES, "trials" if over_time else "cells"
    )
    for region in regions:
        share = workers.part(1 / len(regions))
        held = hold(restrict(source, region), share.part(0.1))
        kept, ranges, enough = _ranges(held, over_time, windows)
        for layer, coefs in enumerate(held.coefs, region.bands.start):
            turns = np.angle(coefs[:, :, 0]).astype(float) / (2 * np.pi) + 0.5
            turns[coefs[:, :, 0] == 0] = np.nan
            turns = turns if over_time else np.ascontiguousarray(turns.T)
            part = share.part(0.9 / len(measures) / len(held.coefs))
            for measure, result in zip(measures, results, strict=True):
                scores = measure.score(
                    _sums(measure, turns, ranges, pairs, part), enough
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
        enough = like.enough if over_time else None
        return np.array([0]), np.array([[0, n_terms]]), enough or 2
    kept = np.r_[*(np.arange(*windows.inside(span)) for span in like.spans)]
    starts = like.grid.cells(windows.starts[kept])
    lengths = like.grid.cells(windows.starts[kept] + windows.length) - starts
    starts = held.positions(starts)
    return kept, np.c_[starts, starts + lengths], like.enough or lengths[:, np.newaxis]


def _sums(
    measure: Measure,
    turns: np.ndarray,
    ranges: np.ndarray,
    pairs: Pairs,
    workers: Workers,
) -> Sums:
    n_terms, (key,) = int(np.diff(ranges).max()), measure.needs
    # Tass's number of bins
    n_bins = measure.n_bins or round(
        math.exp(0.626 + 0.4 * math.log(max(n_terms - 1, 1)))
    )

    def run(block: tuple[int, int]) -> np.ndarray:
        ends = np.ascontiguousarray(pairs.ends[:, slice(*block)])
        out = np.empty((2, len(turns), len(ranges), ends.shape[1]))
        _KERNELS[key][float](turns, ranges, ends, n_bins, out)
        return out

    blocks = split(0, len(pairs), _TASK_TERMS // (len(turns) * len(ranges) * n_terms))
    nats, count = np.concatenate(list(workers.map(run, blocks, 1.0)), axis=-1)
    sums = Sums(turns.dtype)
    sums.update(
        {key: nats[np.newaxis] / math.log(n_bins), Sum.COUNT: count[np.newaxis]}
    )
    return sums

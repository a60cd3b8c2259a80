"""Trial shuffles of scores across trials, a few cells at a time.

The cells are tiled once and stay in the cache for many shuffles, whose scores go
straight to the tallies. A shuffle then costs little more than its pair loops.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, product

import numpy as np

from ..._compute.engine import budget
from ..._compute.engine.accumulator import CrossSpectrumAccumulator
from ..._compute.engine.cache import CachedCoefficients, Region
from ..._compute.engine.scorer import Scorer
from ..._compute.engine.signals import Span, split
from ..._compute.engine.source import Source
from ..._compute.engine.workers import Workers
from ..driver import Block, Round, Task
from ..resampling import band_means, pools_terms
from ..tally import Index
from .draws import Draws

_MOST_PER_TASK = 250

# Cells that share tiles, band by band. A short band fills its lanes from the next.
_Strip = list[tuple[int, Span]]


def shuffles_apply(source: Source, scorer: Scorer) -> bool:
    """Say whether each score comes from the sums of one cell."""
    return pools_terms(scorer) and (source.time_resolved or source.members is None)


def tiled_shuffles(
    scorer: Scorer,
    draws: Draws,
    batch: Region,
    cached: CachedCoefficients,
    wanted: Span,
    workers: Workers,
) -> Iterator[Round]:
    """Yield tasks for the same surrogates that `Resampling.rescoring` would give.

    They have the scorer's precision, which may be lower than that of the coefficients.
    """
    source, accumulator = cached.like, scorer.accumulator
    sums_bytes = accumulator.numbers_per_cell * accumulator.precision.itemsize
    limit = budget.TILES // max(source.n_trials * source.coef_bytes, sums_bytes)
    width = max(limit // accumulator.lanes, 1) * accumulator.lanes
    at_once = budget.SHUFFLED_SUMS // (sums_bytes * width)

    @lru_cache(maxsize=2)
    def orders(numbers: Span) -> np.ndarray:
        return np.array([draws.partners(number).T for number in range(*numbers)])

    def blocks(numbers: Span, strip: _Strip) -> Iterator[Block]:
        shuffles, layers = orders(numbers), _tiled(cached, strip, accumulator)
        n_cells = sum(cells.stop - cells.start for _, cells in strip)
        for first, stop in split(0, len(shuffles), at_once):
            some = shuffles[first:stop]
            sums = (
                accumulator.over_trials(t, source.n_trials, n_cells, some)
                for t in layers
            )
            shape = len(some), 1, len(scorer.pairs), -1
            own = Span(numbers.start + first, numbers.start + stop)
            kept = draws.parted(own, scorer.pairs.ends)
            yield Block(
                [
                    each.swapaxes(1, 2).reshape(shape)[..., :n_cells]
                    for each in band_means(sums, scorer.measures)
                ],
                in_maximum=None if kept is None else kept[:, None, :, None],
            )

    size = min(
        _MOST_PER_TASK, budget.SHUFFLES // (8 * source.n_trials * source.n_channels)
    )
    tasks = [
        Task(some, _index(strip, batch, source.time_resolved), blocks(some, strip))
        for some, strip in product(split(*wanted, size), _strips(source, width))
    ]
    yield tasks, workers


def _strips(source: Source, width: int) -> Iterator[_Strip]:
    """Cut all cells into strips. Bands can share one if they have as many layers."""
    bands, n_cells = source.bands, source.n_cells
    for _, group in groupby(range(len(bands)), lambda band: len(bands[band])):
        alike = list(group)
        end = (alike[-1] + 1) * n_cells
        for start in range(alike[0] * n_cells, end, width):
            stop = min(start + width, end)
            yield [
                (
                    band,
                    Span(
                        max(start - band * n_cells, 0),
                        min(stop - band * n_cells, n_cells),
                    ),
                )
                for band in range(start // n_cells, -(-stop // n_cells))
            ]


def _index(strip: _Strip, batch: Region, time_resolved: bool) -> Index:
    """Return what takes (epoch, pair, cell of the strip) out of all scores."""
    every, first = slice(None), batch.cells.start
    if len(strip) > 1:
        bands = np.concatenate([np.full(stop - start, k) for k, (start, stop) in strip])
        cells = np.concatenate([np.arange(*each) for _, each in strip])
        return every, every, batch.bands.start + bands, first + cells
    band, (start, stop) = strip[0]
    run = slice(first + start, first + stop)
    return (
        (every, every, batch.bands.start + band, run)
        if time_resolved
        else (every, every, run, 0)
    )


def _tiled(
    cached: CachedCoefficients, strip: _Strip, accumulator: CrossSpectrumAccumulator
) -> list[np.ndarray]:
    """Return tiles of the first layer of a strip's bands, of the second, and so on."""
    bands = cached.like.bands
    dtype = np.result_type(accumulator.precision, np.complex64)
    layers = []
    for k in range(len(bands[strip[0][0]])):
        parts = [
            cached.coefs[bands[band][k]][..., slice(*cells)] for band, cells in strip
        ]
        coefs = np.concatenate(parts, axis=-1, dtype=dtype)
        layers.append(accumulator.tiled(coefs, f"layer {k}"))
    return layers

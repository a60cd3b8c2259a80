"""Trial shuffles of scores across trials, a few cells at a time.

The cells are tiled once and stay in the cache for many shuffles, whose scores go
straight to the tallies. A shuffle then costs little more than its pair loops.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from .._engine import budget
from .._engine.held import Held, Region
from .._engine.scorer import Scorer
from .._engine.signals import Span, split
from .._engine.summer import Summer
from .._engine.workers import Workers
from .._kernels.tiles import tile_trials
from .._measures import Kind
from .driver import Block, Round, Task
from .resampling import Resampling
from .surrogates import Draws

_MOST_PER_TASK = 250


def shuffles_apply(held: Held, scorer: Scorer) -> bool:
    """Say whether each score comes from the sums of one cell."""
    return (
        not scorer.averaging.over_time
        and scorer.kind in (Kind.SUMS, Kind.ENVELOPE, Kind.WEIGHTED)
        and (held.like.time_resolved or held.like.members is None)
    )


def tiled_shuffles(
    resampling: Resampling,
    scorer: Scorer,
    draws: Draws,
    batch: Region,
    held: Held,
    wanted: Span,
    workers: Workers,
) -> Iterator[Round]:
    """Yield tasks for the same surrogates that `Resampling.rescoring` would give."""
    source, summer = held.like, scorer.summer
    sums_bytes = summer.numbers_per_cell * summer.precision.itemsize
    limit = budget.TILES // max(source.n_trials * source.coef_bytes, sums_bytes)
    regions = [
        Region(Span(band, band + 1), Span(0, source.n_trials), cells)
        for band in range(len(source.bands))
        for cells in split(0, source.n_cells, limit, summer.lanes)
    ]
    at_once = budget.SHUFFLES // (sums_bytes * max(regions[0].cells.stop, summer.lanes))

    @lru_cache(maxsize=2)
    def orders(numbers: Span) -> np.ndarray:
        return np.array([draws.partners(number).T for number in range(*numbers)])

    def blocks(numbers: Span, region: Region) -> Iterator[Block]:
        shuffles = orders(numbers)
        layers = [
            _tiled(held.coefs[layer][..., slice(*region.cells)], summer, f"layer {k}")
            for k, layer in enumerate(source.bands[region.bands.start])
        ]
        n_cells = region.cells.stop - region.cells.start
        for first, stop in split(0, len(shuffles), at_once):
            some = shuffles[first:stop]
            results = _band_scores(layers, n_cells, some, scorer, workers)
            own = Span(numbers.start + first, numbers.start + stop)
            kept = draws.parted(own, scorer.pairs.ends)
            yield Block(
                [each[:, None, :, None] for each in results]
                if source.time_resolved
                else [each[:, None, :, :, None] for each in results],
                in_maximum=None if kept is None else kept[:, None, :, None, None],
            )

    size = min(
        _MOST_PER_TASK, budget.SHUFFLES // (8 * source.n_trials * source.n_channels)
    )
    tasks = [
        Task(some, resampling.index(region.shifted(batch)), blocks(some, region))
        for some, region in product(split(*wanted, size), regions)
    ]
    yield tasks, workers


def _tiled(coefs: np.ndarray, summer: Summer, name: str) -> np.ndarray:
    n_trials, _, n_tapers, n_cells = coefs.shape
    n_groups = -(-n_cells // summer.lanes)
    shape = summer.tile_shape(n_groups * n_trials, n_tapers)
    tiles = summer.scratch.array(name, shape, summer.precision)
    tile_trials[summer.precision](coefs, 0, n_trials, n_groups, False, tiles[None])
    return tiles


def _band_scores(
    layers: list[np.ndarray],
    n_cells: int,
    shuffles: np.ndarray,
    scorer: Scorer,
    workers: Workers,
) -> list[np.ndarray]:
    """Return each measure's mean over the layers, as (shuffle, pair, cell)."""
    means: list[np.ndarray] = []
    for tiles in layers:
        workers.check()
        sums = scorer.summer.over_trials(tiles, shuffles.shape[2], n_cells, shuffles)
        for k, measure in enumerate(scorer.measures):
            scores = measure.score(sums)
            if len(layers) > 1:
                scores /= len(layers)
            if k < len(means):
                means[k] += scores
            else:
                means.append(scores)
    shape = len(shuffles), len(scorer.pairs), -1
    return [mean.swapaxes(1, 2).reshape(shape)[..., :n_cells] for mean in means]

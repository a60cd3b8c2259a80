"""Scores of sets of trials, added up from terms that are computed once.

A pair's term in a trial is the same whichever set the trial is dealt to, so a
permutation needs no products.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from .._engine import budget
from .._engine.held import Held, Region
from .._engine.scorer import Scorer
from .._engine.signals import Span, split
from .._engine.source import Source
from .._engine.terms import Terms
from .._engine.workers import Workers
from .._measures import Sums
from .driver import Block, Round, Task
from .resampling import Resampling, band_means

FIRST, SECOND, LEFT_OUT = range(3)
Rows = Callable[[Span], np.ndarray]  # from draws to those labels, as (draw, trial)
Compare = Callable[[np.ndarray, np.ndarray], np.ndarray]

_FEWEST_DRAWS = 50  # for each time that the terms are fetched
# Each draw's trials with the members of one set first, and how many those are.
_Sets = tuple[np.ndarray, np.ndarray]


def dealt_terms(
    resampling: Resampling,
    scorer: Scorer,
    rows: Rows,
    compare: Compare,
    batch: Region,
    held: Held,
    wanted: Span,
    workers: Workers,
    add_up: Callable[[Terms, np.ndarray, np.ndarray], Sums] = Terms.sums,
) -> Iterator[Round]:
    """Yield tasks for the same scores that `Resampling.rescoring` would give.

    They have the scorer's precision, which may be lower than that of the coefficients.
    """
    source, summer, whole = held.like, scorer.summer, Region.whole(held.like)
    item_bytes = 2 * len(summer.needs) * summer.precision.itemsize
    widest = max(map(len, source.bands))
    n_items = budget.TERMS // (item_bytes * source.n_trials * widest)
    # Few cells and many pairs, since each channel's coefficients serve all its pairs.
    cell_runs = [whole.cells]
    if resampling.axis == "cells":
        cell_runs = split(*whole.cells, n_items // len(scorer.pairs), summer.lanes)
    width = max(cell_runs[0].stop, summer.lanes)
    pair_runs = split(0, len(scorer.pairs), n_items // width)
    dtype = np.result_type(summer.precision, np.complex64)
    summers = [summer.of_some(pairs) for pairs in pair_runs]
    at_once = budget.SHUFFLED_SUMS // (item_bytes * pair_runs[0].stop * width)

    def blocks(sets: list[_Sets], band: int, cells: Span, run: int) -> Iterator[Block]:
        own = summers[run]
        place = np.s_[:, own.pairs.channels, :, slice(*cells)]
        layers = [
            Terms(held.coefs[layer][place].astype(dtype, copy=False), own, f"layer {k}")
            for k, layer in enumerate(source.bands[band])
        ]
        for first, stop in split(0, len(sets[0][0]), max(at_once, _FEWEST_DRAWS)):
            sides = []
            for members, sizes in sets:
                some = members[first:stop], sizes[first:stop]
                sums = (add_up(terms, *some) for terms in layers)
                means = band_means(sums, scorer.measures)
                sides.append(
                    [_as_maps(layers[0].by_pair(each), source) for each in means]
                )
            yield Block(sides[0] if len(sides) == 1 else list(map(compare, *sides)))

    numbers = split(*wanted, budget.SHUFFLES // (8 * source.n_trials))
    for some in numbers:
        labels, tasks = rows(some), []
        sets = [_members(labels == k) for k in range(1 + (SECOND in labels))]
        for band, cells in product(range(len(source.bands)), cell_runs):
            region = Region(Span(band, band + 1), whole.trials, cells)
            epochs, _, *rest = resampling.index(region.shifted(batch))
            tasks += [
                Task(some, (epochs, slice(*pairs), *rest), blocks(sets, band, cells, k))
                for k, pairs in enumerate(pair_runs)
            ]
        yield tasks, workers.split(len(numbers))


def _members(chosen: np.ndarray) -> _Sets:
    order = np.argsort(~chosen, axis=1, kind="stable").astype(np.uint32)
    return order, chosen.sum(axis=1, dtype=np.intp)


def _as_maps(scores: np.ndarray, source: Source) -> np.ndarray:
    """Turn one band's (draw, pair, cell) into (draw, 1, pair, frequency, time)."""
    if source.time_resolved:
        return scores[:, np.newaxis, :, np.newaxis]
    if source.members is not None:
        scores = np.stack([scores[..., bins].mean(-1) for bins in source.members], -1)
    return scores[:, np.newaxis, ..., np.newaxis]

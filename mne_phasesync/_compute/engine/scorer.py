"""From any source of coefficients to scores."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.histograms import difference_entropy, mutual_information
from ..measures import Kind, SpectralMeasure, Sum, Sums
from ..measures.coherence import phase_slope
from . import budget
from .accumulator import CrossSpectrumAccumulator
from .across_trials import across_trials
from .cache import CachedCoefficients, Region, cache_coefficients, cut, restrict
from .groups import Group, Unfolding
from .over_time import over_time
from .pairs import Pairs
from .scores import Job
from .signals import Windows, split
from .source import Source
from .workers import Workers

_KERNELS = {Sum.ENTROPY: difference_entropy, Sum.INFORMATION: mutual_information}
_TASK_TERMS = 2**23


def binned(
    source: Source,
    measures: Sequence[SpectralMeasure],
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
        cached = cache_coefficients(
            restrict(source, region), workers.without_progress()
        )
        step = workers.split(len(regions) * len(measures) * len(cached.coefs))
        kept, ranges, min_count = _ranges(cached, over_time, windows)
        for layer, coefs in enumerate(cached.coefs, region.bands.start):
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
    cached: CachedCoefficients, over_time: bool, windows: Windows | None
) -> tuple[np.ndarray, np.ndarray, int | np.ndarray]:
    """Return the clean windows, their terms, and how many of those a score needs."""
    like = cached.like
    if windows is None:
        n_terms = cached.coefs[0].shape[-1 if over_time else 0]
        min_count = like.min_count if over_time else None
        return np.array([0]), np.array([[0, n_terms]]), min_count or 2
    kept = np.r_[*(np.arange(*windows.inside(span)) for span in like.spans)]
    starts = like.grid.cells(windows.starts[kept])
    lengths = like.grid.cells(windows.starts[kept] + windows.length) - starts
    starts = cached.positions(starts)
    return (
        kept,
        np.c_[starts, starts + lengths],
        like.min_count or lengths[:, np.newaxis],
    )


def _sums(
    measure: SpectralMeasure,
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


class Averaging(NamedTuple):
    """What a score is the average of."""

    over_time: bool
    windows: Windows | None = None
    average: bool = False  # single-trial scores are averaged in turn
    n_blocks: int = 1  # of time, for the measures that compare distant ones


class Scorer:
    """Scores pairs with measures of one kind. Several threads may call it at once."""

    def __init__(
        self,
        measures: Sequence[SpectralMeasure],
        pairs: Pairs,
        precision: np.dtype,
        averaging: Averaging,
        groups: Sequence[Group] = (),
    ) -> None:
        self.measures = measures
        self.pairs = pairs
        self.averaging = averaging
        self.kind = measures[0].kind
        if self.kind is Kind.SLOPE:
            pairs = pairs.distinct()
        if self.kind is Kind.GROUPS:
            self._unfolding = Unfolding(pairs, groups)
            pairs = self._unfolding.pairs
        self.accumulator = CrossSpectrumAccumulator(measures, pairs, precision)

    def __call__(self, source: Source, workers: Workers) -> list[np.ndarray]:
        """Return an array (epoch, row, frequency, time) for each measure."""
        if self.kind is Kind.BINNED:
            bandless = replace(source, members=None)
            results = binned(
                bandless, self.measures, self.pairs, *self.averaging[:2], workers
            )
            if not source.time_resolved:
                results = [each.swapaxes(2, 3) for each in results]
            return self._by_band(results, source, lambda scores: scores.mean(axis=2))
        if self.kind is Kind.SLOPE:
            coherencies = [replace(m, limits=None) for m in self.measures]
            bandless = replace(source, members=None)
            job = Job(
                bandless, coherencies, self.accumulator, workers, self.accumulator.pairs
            )
            return self._by_band(self._summed(job, False), source, phase_slope)
        measures = self.measures
        if self.kind is Kind.GROUPS:
            source = self._unfolding.source(source)
            measures = [self._unfolding.bound(measure) for measure in measures]
        job = Job(source, measures, self.accumulator, workers, self.pairs)
        return self._summed(job, self.averaging.average)

    def _summed(self, job: Job, average: bool) -> list[np.ndarray]:
        if self.averaging.over_time:
            return over_time(
                job, self.averaging.windows, average, self.averaging.n_blocks
            )
        return across_trials(job)

    def _by_band(
        self,
        results: list[np.ndarray],
        source: Source,
        reduce: Callable[[np.ndarray], np.ndarray],
    ) -> list[np.ndarray]:
        """Finish the scores of each epoch, distinct pair and frequency."""
        finished = []
        for measure, scores in zip(self.measures, results, strict=True):
            if source.members is not None:
                scores = np.stack([reduce(scores[:, :, m]) for m in source.members], 2)
            if self.averaging.average:
                with np.errstate(invalid="ignore"):
                    count = (scores == scores).sum(axis=0, dtype=scores.dtype)
                    scores = np.nansum(scores, axis=0, keepdims=True) / count
            finished.append(self.pairs.to_rows(scores, measure.mirror))
        return finished

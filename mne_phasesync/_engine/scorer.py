"""From any source of coefficients to scores."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._measures import Kind, Measure
from .._measures.coherence import phase_slope
from .across_trials import across_trials
from .binned import binned
from .groups import Group, Unfolding
from .job import Job
from .over_time import over_time
from .pairs import Pairs
from .signals import Windows
from .source import Source
from .summer import Summer
from .workers import Workers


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
        measures: Sequence[Measure],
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
        self.summer = Summer(measures, pairs, precision)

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
            job = Job(bandless, coherencies, self.summer, workers, self.summer.pairs)
            return self._by_band(self._summed(job, False), source, phase_slope)
        measures = self.measures
        if self.kind is Kind.GROUPS:
            source = self._unfolding.source(source)
            measures = [self._unfolding.bound(measure) for measure in measures]
        job = Job(source, measures, self.summer, workers, self.pairs)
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

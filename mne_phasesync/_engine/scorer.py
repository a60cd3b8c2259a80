"""From any source of coefficients to scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._measures import Measure
from .across_trials import across_trials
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


class Scorer:
    """Scores pairs with some measures. Several threads may call it at once."""

    def __init__(
        self,
        measures: Sequence[Measure],
        pairs: Pairs,
        precision: np.dtype,
        averaging: Averaging,
    ) -> None:
        self.measures = measures
        self.pairs = pairs
        self.averaging = averaging
        self._summer = Summer(measures, pairs, precision)

    def __call__(self, source: Source, workers: Workers) -> list[np.ndarray]:
        """Return an array (epoch, row, frequency, time) for each measure."""
        job = Job(source, self.measures, self._summer, workers)
        if self.averaging.over_time:
            return over_time(job, self.averaging.windows, self.averaging.average)
        return across_trials(job)

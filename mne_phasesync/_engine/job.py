"""What both ways of averaging work with."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._measures import Measure
from .pairs import Pairs
from .scores import Scores
from .source import Source
from .summer import Summer
from .workers import Workers


@dataclass(frozen=True)
class Job:
    """Coefficients, the sums and measures to make of them, and threads to do it."""

    source: Source
    measures: Sequence[Measure]
    summer: Summer
    workers: Workers
    pairs: Pairs  # of the scores; for groups of channels, not those that are summed

    def scores(self, n_epochs: int, n_columns: int, averaged: bool = False) -> Scores:
        """Return arrays of zeros for the result, or for one task's share of it."""
        source = self.source
        return Scores(
            self.measures,
            self.pairs,
            self.summer.precision,
            (n_epochs, source.n_layers, n_columns),
            source.members if source.time_resolved else None,
            averaged or source.members is not None,
        )

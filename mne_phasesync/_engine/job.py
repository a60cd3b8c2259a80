"""What both ways of averaging work with."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._measures import Measure
from .scores import Scores
from .source import Source
from .summer import Summer
from .workers import Workers

# The part of the progress bar that is left after screening.
SHARE = 0.95


@dataclass(frozen=True)
class Job:
    """Coefficients, the sums and measures to make of them, and threads to do it."""

    source: Source
    measures: Sequence[Measure]
    summer: Summer
    workers: Workers

    @property
    def coef_bytes(self) -> int:
        """The size of all channels' coefficients at one cell of one trial."""
        n_signals = len(self.source.channels) * self.source.transform.n_tapers
        return 2 * self.summer.precision.itemsize * n_signals

    def scores(self, n_epochs: int, n_cells: int, averaged: bool = False) -> Scores:
        """Return arrays of zeros for the result, or for a part of it."""
        transform = self.source.transform
        members = transform.axis.members
        return Scores(
            self.measures,
            self.summer.pairs,
            self.summer.precision,
            (n_epochs, transform.n_layers, n_cells),
            members if transform.time_resolved else None,
            averaged or members is not None,
        )

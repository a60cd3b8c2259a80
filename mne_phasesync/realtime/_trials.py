"""The values before and after each marker."""

import numpy as np

from ._filter_kernels import LATE, SETTLING
from ._records import Trial, Update
from ._scoring import Ending, Reporter
from ._setup import Setup
from ._signals import Signals

MARKER_GRACE = 5.0  # seconds by which a marker may trail its sample


class Trials:
    """Holds markers until their samples are in. All lengths are in samples."""

    def __init__(
        self, setup: Setup, reporter: Reporter, before: int, after: int
    ) -> None:
        self._setup, self._reporter = setup, reporter
        self._before, self._after = before, after
        self._delays = np.round(setup.delays * setup.sfreq).astype(int).tolist()
        self._timed: list[tuple[float, str]] = []
        self._placed: list[tuple[int, float, str]] = []

    @property
    def n_kept(self) -> int:
        """How many samples must stay at hand."""
        grace = round(MARKER_GRACE * self._setup.sfreq)
        return self._before + self._after + max(self._delays) + grace

    @property
    def waiting(self) -> list[float]:
        """The times of the markers that have no trial yet."""
        return sorted([m[0] for m in self._timed] + [m[1] for m in self._placed])

    def add(self, time: float, label: str) -> None:
        """Add a marker at a stream time, past or future."""
        self._timed.append((time, label))

    def add_at(self, sample: int, time: float, label: str) -> None:
        """Add a marker whose sample is known."""
        self._placed.append((sample, time, label))

    def advance(self, signals: Signals, arrived: float) -> list[Trial]:
        """Return the trials that the latest samples complete, in order of time."""
        if self._timed and signals.stop:
            self._place(signals)
        if not self._placed:
            return []
        last = signals.stop - max(self._delays) - self._after
        ready = sorted(marker for marker in self._placed if marker[0] <= last)
        self._placed = [marker for marker in self._placed if marker[0] > last]
        return [
            Trial(
                time,
                label,
                self._window(signals, sample, time, -self._before, 0, arrived),
                self._window(signals, sample, time, 0, self._after, arrived),
            )
            for sample, time, label in ready
        ]

    def _place(self, signals: Signals) -> None:
        times = signals.times(signals.start, signals.stop)
        for time, label in self._timed:
            if time <= times[-1]:
                # From the newest backwards, since a clock may have restarted.
                earlier = np.flatnonzero(times <= time)
                if earlier.size:
                    last = int(earlier[-1])
                    nearest = last + int(np.abs(times[last : last + 2] - time).argmin())
                else:
                    nearest = round((time - times[0]) * self._setup.sfreq)
                self.add_at(signals.start + nearest, time, label)
        self._timed = [marker for marker in self._timed if marker[0] > times[-1]]

    def _window(
        self,
        signals: Signals,
        sample: int,
        time: float,
        first: int,
        last: int,
        arrived: float,
    ) -> Update:
        """Score the samples from ``first`` to ``last`` around a marker.

        Each band's window is later by that band's own delay.
        """
        setup, length = self._setup, last - first
        starts = [sample + first + delay for delay in self._delays]
        start, stop = min(starts), max(starts) + length
        if start >= signals.start:
            coefs = np.array(
                [signals.paired(k, k + length)[band] for band, k in enumerate(starts)]
            )
            totals = np.array(self._reporter.blocks(coefs, [0, length]))
            ending = Ending(
                signals.time_at(stop - 1),
                signals.faults_in(start, stop),
                signals.analytic(stop - 1),
                coefs,
            )
        else:
            totals = np.ones((1, *self._reporter.block_shape))
            cause = SETTLING if start < 0 else LATE
            ending = Ending(
                time + (stop - 1 - sample) / setup.sfreq,
                np.full(len(setup.pairs.channels), cause, np.uint8),
                np.full((len(setup.names), len(setup.bands)), np.nan, complex),
                np.ones((len(setup.bands), len(setup.pairs.channels), length), complex),
            )
        return self._reporter.updates(totals, length, [ending], arrived)[0]

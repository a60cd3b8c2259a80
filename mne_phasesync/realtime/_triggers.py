"""The values before and after each marker."""

import numpy as np

from ._buffers import Recent
from ._filter_kernels import SETTLING
from ._records import Trial, Update
from ._scoring import LATE, Scorer, faults_in

MARKER_GRACE = 5.0  # seconds by which a marker may trail its sample


class Triggers:
    """Holds markers until their samples are in. All lengths are in samples."""

    def __init__(
        self, scorer: Scorer, sfreq: float, before: int, after: int, delay: int
    ) -> None:
        self._scorer = scorer
        self._sfreq = sfreq
        self._before, self._after, self._delay = before, after, delay
        self._timed: list[tuple[float, str]] = []
        self._placed: list[tuple[int, float, str]] = []
        self._last_code = np.nan

    @property
    def n_kept(self) -> int:
        """How many samples must stay at hand."""
        return (
            self._before + self._after + self._delay + round(MARKER_GRACE * self._sfreq)
        )

    @property
    def waiting(self) -> list[float]:
        """The times of the markers that have no trial yet."""
        return sorted([m[0] for m in self._timed] + [m[1] for m in self._placed])

    def add(self, time: float, label: str) -> None:
        """Add a marker at a stream time, past or future."""
        self._timed.append((time, label))

    def scan(self, codes: np.ndarray, times: np.ndarray, first: int) -> None:
        """Add a marker wherever a stim channel steps up, as `mne.find_events` does."""
        known = np.flatnonzero(np.isfinite(codes))
        values = np.abs(np.r_[self._last_code, codes[known]].astype(float))
        self._last_code = values[-1]
        for k in known[values[1:] > values[:-1]].tolist():
            self._placed.append((first + k, float(times[k]), f"{codes[k]:.15g}"))

    def advance(self, recent: Recent, arrived: float) -> list[Trial]:
        """Return the trials that the latest samples complete, in order of time."""
        if self._timed and recent.stop:
            self._place(recent)
        if not self._placed:
            return []
        last = recent.stop - self._delay - self._after
        ready = sorted(marker for marker in self._placed if marker[0] <= last)
        self._placed = [marker for marker in self._placed if marker[0] > last]
        trials = []
        for sample, time, label in ready:
            middle = sample + self._delay
            spans = (middle - self._before, middle), (middle, middle + self._after)
            sides = (
                self._window(
                    recent,
                    start,
                    stop,
                    time + (stop - 1 - sample) / self._sfreq,
                    arrived,
                )
                for start, stop in spans
            )
            trials.append(Trial(time, label, *sides))
        return trials

    def _place(self, recent: Recent) -> None:
        _, _, times = recent.view(recent.start, recent.stop)
        for time, label in self._timed:
            if time <= times[-1]:
                # From the newest backwards, since a clock may have restarted.
                earlier = np.flatnonzero(times <= time)
                if earlier.size:
                    last = int(earlier[-1])
                    nearest = last + int(np.abs(times[last : last + 2] - time).argmin())
                else:
                    nearest = round((time - times[0]) * self._sfreq)
                self._placed.append((recent.start + nearest, time, label))
        self._timed = [marker for marker in self._timed if marker[0] > times[-1]]

    def _window(
        self, recent: Recent, start: int, stop: int, time: float, arrived: float
    ) -> Update:
        if start >= recent.start:
            coefs, bits, times = recent.view(start, stop)
            totals = np.array(self._scorer.blocks(coefs, np.array([0, stop - start])))
            time, fault = float(times[-1]), faults_in(bits)
        else:
            totals = np.ones((1, *self._scorer.block_shape))
            n_channels = len(recent.view(recent.stop, recent.stop)[0])
            fault = np.full(n_channels, SETTLING if start < 0 else LATE, np.uint8)
        return self._scorer.updates(totals, stop - start, [time], [fault], arrived)[0]

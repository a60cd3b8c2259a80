"""When each sample was taken, from timestamps that may be late."""

from collections import deque

import numpy as np

_BLOCK_SECONDS = 0.25  # the least late stamp of each block is a point of the line
USUAL_MAX_JITTER = 0.05
# These count blocks.
_WARM_UP = 4
_RECENT = 16
_YOUNG = 20
_JITTER_MEMORY = 40
_SLOPE_MEMORY = 240


class Timeline:
    """A line from a sample's number to its time, along the least late stamps.

    A stamp can be late but never early, so the line runs below them. Its slope
    follows an amplifier whose clock drifts, or whose declared rate is wrong.
    """

    def __init__(
        self, sample: int, stamp: float, period: float, max_jitter: float
    ) -> None:
        self.period = self._expected_period = period
        self.doubt = np.inf  # the share by which the period may be wrong
        self.tolerance = max_jitter  # how much later than usual a stamp may be
        self._usual = 0.0  # how late the least late stamp of a block tends to be
        self._max_jitter = max_jitter
        self._is_early = False  # the last block was below the line
        self._anchor = float(sample), stamp
        self._points = np.empty((0, 2))
        self._jitters: deque[float] = deque(maxlen=_JITTER_MEMORY)
        self._block_size = max(round(_BLOCK_SECONDS / period), 2)
        self._block: list[np.ndarray] = []
        self.room = self._block_size  # the samples until the line is next fitted

    @property
    def is_young(self) -> bool:
        """Whether the rate may still turn out to be another."""
        return len(self._points) < _YOUNG

    def times(self, first: int, n_samples: int) -> np.ndarray:
        """Return the times of some consecutive samples."""
        start = first - self._anchor[0]
        return self._anchor[1] + self.period * np.arange(start, start + n_samples)

    def lateness(self, first: int, stamps: np.ndarray) -> np.ndarray:
        """Return how much later than usual each stamp is."""
        return stamps - self._usual - self.times(first, len(stamps))

    def add(self, first: int, stamps: np.ndarray) -> None:
        """Learn from the next stamps, of which there are at most ``room``."""
        self._block.append(stamps)
        self.room -= len(stamps)
        if not self.room:
            block = np.concatenate(self._block)
            self._block, self.room = [], self._block_size
            self._add_block(first + len(stamps) - len(block), block)

    def shift(self, seconds: float) -> None:
        """Move the line, and begin a new block."""
        self._anchor = self._anchor[0], self._anchor[1] + seconds
        self._points[:, 1] += seconds
        self._block, self.room = [], self._block_size

    def _add_block(self, first: int, stamps: np.ndarray) -> None:
        late = self.lateness(first, stamps)
        self._jitters.append(float(np.abs(late).max()))
        least = int(late.argmin())
        was_early, self._is_early = self._is_early, late[least] < -self.tolerance
        if self._is_early and not self.is_young:
            if not was_early:  # one stamp may be a stray
                return
            self.shift(late[least])  # the sender's clock was set back
        if late[least] <= self.tolerance:
            point = [first + least, stamps[least]]
            self._points = np.vstack([self._points[1 - _SLOPE_MEMORY :], point])
            self._fit()
        if len(self._jitters) >= _WARM_UP:
            self.tolerance = max(self._tolerance(), 0.75 * self.period)

    def _tolerance(self) -> float:
        """Return less for a punctual sender, and more for an erratic one."""
        jitters = sorted(self._jitters)
        is_raised = self._max_jitter > USUAL_MAX_JITTER
        if is_raised and jitters[-1] > self.period / 4:  # only exact stamps overrule it
            limit = self._max_jitter
        else:
            limit = min(4 * jitters[-1], self._max_jitter)
        return max(limit, 0.7 * jitters[len(jitters) // 2])

    def _fit(self) -> None:
        last_sample, last_stamp = self._points[-1]
        samples, stamps = (self._points - self._points[-1]).T
        if len(samples) >= _WARM_UP:
            self._fit_period(samples, stamps)
        offsets = (stamps - self.period * samples)[-_RECENT:]
        offsets.sort()
        low = offsets[len(offsets) // 4]  # the very lowest is noisier
        self._anchor = last_sample, last_stamp + low
        self._usual = float(offsets[len(offsets) // 2] - low)

    def _fit_period(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        """Take the lowest chord across the middle, as far as it stands out of noise."""
        half = len(samples) // 2
        left, middle = np.s_[:half, np.newaxis], samples[half - 1 : half + 1].mean()
        slopes = (stamps[half:] - stamps[left]) / (samples[half:] - samples[left])
        heights = stamps[left] + slopes * (middle - samples[left])
        slope = float(slopes.flat[heights.argmin()])
        offsets = np.sort(stamps - slope * samples)
        noise = 3 * (offsets[3 * (len(offsets) - 1) // 4] - offsets[0]) + 1e-9
        evidence = ((slope - self._expected_period) * samples[0] / noise) ** 2
        if slope > self._expected_period / 100:  # or the samples came all at once
            share = evidence / (1 + evidence)
            self.period = share * slope + (1 - share) * self._expected_period
        if -stamps[0] > 2.0:
            jitter = sorted(self._jitters)[len(self._jitters) // 2]
            self.doubt = (noise + jitter / 4) / -stamps[0]

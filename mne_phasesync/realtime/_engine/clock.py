"""When each sample was taken, from timestamps that may be late or uneven."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ..._utils.messages import warn
from ..._utils.types import Numbers

_BLOCK_SECONDS = 0.25  # the least late stamp of each block is a point of the line
USUAL_MAX_JITTER = 0.05
# These count blocks.
_WARM_UP = 4
_RECENT = 16
_YOUNG = 20
_JITTER_MEMORY = 40
_SLOPE_MEMORY = 240

# All are in seconds.
_LASTING = 0.5  # for which stamps must stay late before samples count as lost
_LONGEST_WAIT = 3.0  # for stamps that are catching up slowly
_LONGEST_FILL = 10.0  # of a gap for which updates are still made
_LONGEST_STEP_BACK = 1.0  # chunks that leave in a burst overlap by their own length
_LONG_BURST = 0.2  # of samples that all came at one moment
_EXACT = 1e-4  # a stamp this near the line is kept as it is

_RATE_ERROR = 0.01

# Samples (channel, sample), their times, and whether they are NaN that fill a gap.
Run = tuple[np.ndarray, np.ndarray, bool]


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


class Clock:
    """Gives each sample a time, and fills gaps in the timestamps with NaN.

    A late sample is held back until later ones have caught up, or have shown that
    samples before it were lost. So no value is ever computed across a gap.
    """

    def __init__(
        self, sfreq: float, max_jitter: float, name: str = "the stream"
    ) -> None:
        self.newest: float | None = None  # the time of the last sample that came
        self._sfreq, self._name = sfreq, name
        self._max_jitter = max(max_jitter, 0.75 / sfreq)
        self._count = 0  # of the samples that have been passed on or lost
        self._stamped: bool | None = None
        self._line: Timeline | None = None
        self._held: tuple[np.ndarray, np.ndarray] | None = None
        self._last_stamp = self._last_accepted = self._last_time = -np.inf
        self._has_warned = False

    def check(self, timestamps: Numbers | None, n_samples: int) -> np.ndarray:
        """Return the stamps of the next samples; raise before anything is changed."""
        stamped = timestamps is not None
        if self._stamped not in (None, stamped):
            raise ValueError("Give timestamps with every chunk, or with none.")
        if stamped:
            times = np.array(timestamps, float)
            if times.shape != (n_samples,) or not np.isfinite(times).all():
                raise ValueError(
                    f"timestamps must be {n_samples} finite numbers, one for each "
                    f"sample, got the shape {times.shape}."
                )
            if self._count < self._sfreq and n_samples > 2:
                self._check_unit(np.diff(times).min())
        else:
            times = np.arange(self._count, self._count + n_samples) / self._sfreq
        self._stamped = stamped
        return times

    def _check_unit(self, spacing: float) -> None:
        if spacing * self._sfreq > 100:
            raise ValueError(
                f"timestamps must be in seconds, {1 / self._sfreq:g} apart at "
                f"{self._sfreq:g} Hz, but are {spacing:g} apart."
            )

    def runs(self, chunk: np.ndarray, stamps: np.ndarray) -> list[Run]:
        """Return each unbroken run and each gap that these samples decide."""
        if not stamps.size:
            return []
        if self._stamped is False:
            self._count, self.newest = self._count + len(stamps), float(stamps[-1])
            return [(chunk, stamps, False)]
        steps = stamps - np.concatenate([[self._last_stamp], stamps[:-1]])
        restarts = np.flatnonzero(steps < -max(_LONGEST_STEP_BACK, self._max_jitter))
        self._last_stamp = stamps[-1]
        if len(stamps) > _LONG_BURST * self._sfreq:
            stamps = self._spread_bursts(stamps)
        runs: list[Run] = []
        for k, (start, stop) in enumerate(pairwise([0, *restarts, len(stamps)])):
            if k:  # the loss is unknown, and times follow the new clock
                runs.append(self._filling(len(chunk), 1))
                self._line, self._held, self._last_time = None, None, -np.inf
            runs += self._sort_out(chunk[:, start:stop], stamps[start:stop])
        self.newest = float(stamps[-1] if self._held else self._last_time)
        return runs

    def joined(
        self, chunks: Iterable[tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return all chunks' samples, with NaN for those lost, and their times."""
        runs = [run for data, stamps in chunks for run in self.runs(data, stamps)]
        return (
            np.hstack([data for data, _, _ in runs]),
            np.concatenate([times for _, times, _ in runs]),
        )

    def _spread_bursts(self, stamps: np.ndarray) -> np.ndarray:
        """Count back from the end of long bursts, whose other stamps say nothing."""
        period = self._line.period if self._line else 1 / self._sfreq
        is_end = np.abs(np.diff(stamps, append=np.inf)) > period / 20
        stops, spread = np.flatnonzero(is_end) + 1, stamps.copy()
        lengths = np.diff(stops, prepend=0)
        for k in np.flatnonzero(lengths > _LONG_BURST * self._sfreq):
            back = period * np.arange(lengths[k])[::-1]
            spread[stops[k] - lengths[k] : stops[k]] = stamps[stops[k] - 1] - back
        return spread

    def warn_of_rate(self) -> None:
        """Warn once if the stamps show another rate than the declared one."""
        if self._has_warned or self._line is None:
            return
        ratio = 1 / (self._line.period * self._sfreq)
        if abs(ratio - 1) > max(_RATE_ERROR, 10 * self._line.doubt):
            self._has_warned = True
            warn(
                f"The timestamps of {self._name} give {ratio * self._sfreq:.4g} Hz, "
                f"but it declares {self._sfreq:g} Hz. If the stamps are right, what it "
                f"calls 10 Hz is {10 * ratio:.3g} Hz. Correct the rate in the sender"
                + (", or find why it loses samples." if ratio < 1 else ".")
            )

    def _sort_out(self, chunk: np.ndarray, stamps: np.ndarray) -> Iterator[Run]:
        if self._held:
            chunk = np.concatenate([self._held[0], chunk], axis=1)
            stamps = np.concatenate([self._held[1], stamps])
            self._held = None
        first = 0  # of the samples that have been accepted but not yet yielded
        done, times = 0, []
        while done < len(stamps):
            line = self._line or self._new_line(stamps[done], 1 / self._sfreq)
            verdict = self._judge(line, stamps[done:])
            if verdict is None:
                self._held = chunk[:, done:].copy(), stamps[done:]
                break
            n_good, shortfall = verdict
            times += self._accept(line, stamps[done : done + n_good])
            done += n_good
            if shortfall:
                if times:
                    yield chunk[:, first:done], np.concatenate(times), False
                first, times = done, []
                n_lost = round(shortfall / line.period)
                yield self._filling(len(chunk), n_lost)
                self._count += n_lost
                line.shift(shortfall - n_lost * line.period)
        if times:
            yield chunk[:, first:done], np.concatenate(times), False

    def _new_line(self, stamp: float, period: float) -> Timeline:
        self._line = Timeline(self._count, float(stamp), period, self._max_jitter)
        return self._line

    def _judge(self, line: Timeline, stamps: np.ndarray) -> tuple[int, float] | None:
        """Return how many samples follow on, or the seconds lost; None is undecided."""
        on_time = line.lateness(self._count, stamps[: line.room]) <= line.tolerance
        if on_time[-1]:
            return len(on_time), 0.0
        if on_time.any():
            return int(np.flatnonzero(on_time)[-1]) + 1, 0.0
        late, elapsed = line.lateness(self._count, stamps), stamps - stamps[0]
        caught_up = np.flatnonzero(late <= line.tolerance)
        n_late = int(caught_up[0]) if caught_up.size else len(stamps)
        elapsed = np.maximum.accumulate(elapsed[:n_late])
        for end in np.arange(_LASTING, _LONGEST_WAIT + 0.1, _LASTING):
            edges = elapsed.searchsorted(end - _LASTING * np.array([3, 2, 1, 0]) / 3)
            if edges[-1] == n_late:
                return (n_late + 1, 0.0) if caught_up.size else None
            thirds = [a + late[a:b].argmin() for a, b in pairwise(edges) if b > a]
            earlier, later = late[thirds[:1] + thirds[-1:]] if thirds else (0.0, 0.0)
            if earlier - later < max(later / 12, 0.01):
                break  # at this pace they would not catch up in time
        if line.is_young and _falls_behind_steadily(late[thirds], line.tolerance):
            period = np.ptp(stamps[thirds]) / np.ptp(thirds)
            self._new_line(stamps[0], float(period))
            return 0, 0.0
        shortfall = float(late[: edges[-1]].min())
        steps = np.diff(stamps[: edges[-1]], prepend=self._last_accepted) - line.period
        if steps.max() < shortfall / 4:  # the clock has crept, and skipped nothing
            line.shift(shortfall)
            return 0, 0.0
        return 0, shortfall

    def _accept(self, line: Timeline, stamps: np.ndarray) -> list[np.ndarray]:
        """Return the times of samples that follow on, block by block."""
        blocks = []
        while stamps.size:
            block, stamps = stamps[: line.room], stamps[line.room :]
            times = line.times(self._count, len(block))
            blocks.append(self._rising(np.where(block < times + _EXACT, block, times)))
            line.add(self._count, block)
            self._count, self._last_accepted = self._count + len(block), block[-1]
        return blocks

    def _rising(self, times: np.ndarray) -> np.ndarray:
        """Keep time from running backwards where the line has been corrected."""
        if times[0] <= self._last_time or (times[1:] <= times[:-1]).any():
            least = np.arange(1, len(times) + 1) / (10 * self._sfreq)
            floor = np.maximum(times - least, self._last_time)
            times = np.maximum.accumulate(floor) + least
        self._last_time = times[-1]
        return times

    def _filling(self, n_channels: int, n_lost: int) -> Run:
        period = self._line.period if self._line else 1 / self._sfreq
        n_filled = min(n_lost, round(_LONGEST_FILL * self._sfreq))
        times = self._last_time + period * np.arange(1, n_filled + 1)
        self._last_time = times[-1]
        return np.broadcast_to(np.nan, (n_channels, n_filled)), times, True


def _falls_behind_steadily(lateness: np.ndarray, tolerance: float) -> bool:
    """Say whether three readings show a slower rate, and not the step of a loss."""
    if len(lateness) < 3:
        return False
    rise = np.diff(lateness).min()
    return bool(rise > tolerance / 25 and lateness[0] < tolerance + 2 * rise)

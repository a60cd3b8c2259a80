"""Stream time, and the samples that a feed has lost."""

from collections.abc import Iterator
from typing import Any

import numpy as np

_LONGEST_FILL = 10.0  # seconds of a gap for which updates are still made
_PROBATION = 10.0  # seconds of exact stamps that make up for an inexact one
_ROUNDING = 5e-6  # seconds by which an exact stamp may be off


class Clock:
    """Gives each sample a time, and fills gaps in the timestamps with NaN."""

    def __init__(self, sfreq: float, max_jitter: float) -> None:
        self.latest: float | None = None
        self._sfreq = sfreq
        self._max_jitter = max(max_jitter * sfreq, 0.75)  # in samples
        # Chunks that leave in a burst overlap in time, by their own length.
        self._longest_step_back = max(self._max_jitter, sfreq)
        self._count = 0
        self._stamped: bool | None = None
        self._trusted_from = sfreq  # the sample, if the stamps are exact until then
        self._last_nudge = -np.inf  # the sample whose stamp was last a little off

    def check(self, timestamps: Any, n_samples: int) -> np.ndarray:
        """Return the times of the next samples; raise before anything is changed."""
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

    def runs(
        self, chunk: np.ndarray, times: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
        """Yield (samples, times, lost) for each unbroken run and each gap."""
        previous = np.empty_like(times)
        previous[0] = times[0] - 1 / self._sfreq if self.latest is None else self.latest
        previous[1:] = times[:-1]
        first = 0
        for position, n_lost in self._gaps((times - previous) * self._sfreq - 1):
            if position > first:
                yield chunk[:, first:position], times[first:position], False
            n_filled = min(n_lost, round(_LONGEST_FILL * self._sfreq))
            filling = previous[position] + np.arange(1, n_filled + 1) / self._sfreq
            yield np.broadcast_to(np.nan, (len(chunk), n_filled)), filling, True
            first = position
        self._count += len(times)
        self.latest = float(times[-1])
        yield chunk[:, first:], times[first:], False

    def _gaps(self, excess: np.ndarray) -> Iterator[tuple[int, int]]:
        """Yield where samples are missing, and how many.

        A sender that stamps by its clock is often late by many samples, so only a
        long step counts. After a second of exact stamps, one sample does. A long
        step back is a clock that has restarted, and an unknown loss.

        LSL nudges exact stamps as it corrects the clock, every 2 s. Two nudges in a
        second are a punctual sender's own clock, which may yet be late by a sample.
        """
        rounding = min(_ROUNDING * self._sfreq, 0.25)
        for position in np.flatnonzero(np.abs(excess) > rounding).tolist():
            late, sample = float(excess[position]), self._count + position
            if abs(late) <= 0.25:
                previous, self._last_nudge = self._last_nudge, sample
                if sample - previous > self._sfreq:
                    continue
            trusted = sample >= self._trusted_from
            whole = late > 0.75 and abs(late - round(late)) <= 0.25
            if late > self._max_jitter or (trusted and whole):
                yield position, round(late)
                continue
            self._trusted_from = sample + _PROBATION * self._sfreq
            if -late > self._longest_step_back:
                yield position, 1

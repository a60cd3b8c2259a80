"""Stream time, and the samples that a feed has lost."""

from collections.abc import Iterator
from typing import Any

import numpy as np

_LONGEST_FILL = 10.0  # seconds of a gap for which updates are still made


class Clock:
    """Gives each sample a time, and fills gaps in the timestamps with NaN."""

    def __init__(self, sfreq: float, max_jitter: float) -> None:
        self.latest: float | None = None
        self._sfreq = sfreq
        self._max_jitter = max(max_jitter * sfreq, 0.75)  # in samples
        self._count = 0
        self._stamped: bool | None = None
        self._exact = True  # so far, the stamps have followed the sampling rate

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
        else:
            times = np.arange(self._count, self._count + n_samples) / self._sfreq
        self._stamped = stamped
        return times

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
        long step counts. After a second of exact stamps, one sample does.
        """
        for position in np.flatnonzero(np.abs(excess) > 0.25).tolist():
            late = float(excess[position])
            trusted = self._exact and self._count + position >= self._sfreq
            whole = late > 0.75 and abs(late - round(late)) <= 0.25
            if late > self._max_jitter or (trusted and whole):
                yield position, round(late)
            else:
                self._exact = False

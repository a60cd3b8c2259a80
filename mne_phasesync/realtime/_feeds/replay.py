"""A recording, played at its own pace."""

import time

import numpy as np
from mne.io import BaseRaw

from ..._inputs.annotations import clean_spans, is_break
from .base import Chunk, Feed

_TICK = 0.01  # seconds between chunks
_BLOCK = 1.0  # seconds read from the file at a time


class Replay(Feed):
    """Bad spans are played as NaN, and other annotations as markers."""

    name = "The recording"

    def __init__(self, raw: BaseRaw) -> None:
        self.info = raw.info
        self._raw = raw
        self._spans = clean_spans(raw)
        onsets = (raw.annotations.onset - raw.first_time).tolist()
        self._markers = tuple(
            (str(label), onset)
            for label, onset in zip(raw.annotations.description, onsets, strict=True)
            if not is_break(label)
        )
        self._next_marker = self._position = 0
        self._block = np.empty((0, 0))

    def start(self) -> None:
        """Start the clock."""
        self._began = time.perf_counter()

    def pull(self) -> Chunk | None:
        """Wait until the next samples are due."""
        sfreq, start = self.info["sfreq"], self._position
        if not self._block.size:
            self._block = self._read(
                start, min(start + round(_BLOCK * sfreq), self._raw.n_times)
            )
        n_samples = min(max(round(_TICK * sfreq), 1), self._block.shape[1])
        data, self._block = self._block[:, :n_samples], self._block[:, n_samples:]
        self._position += n_samples
        self.ended = self._position >= self._raw.n_times
        due = self._began + self._position / sfreq
        time.sleep(max(due - time.perf_counter(), 0))
        times, first = np.arange(start, self._position) / sfreq, self._next_marker
        while (
            self._next_marker < len(self._markers)
            and self._markers[self._next_marker][1] <= times[-1]
        ):
            self._next_marker += 1
        return Chunk(data, times, due, self._markers[first : self._next_marker])

    def _read(self, start: int, stop: int) -> np.ndarray:
        data = self._raw.get_data(start=start, stop=stop)
        clean = np.zeros(stop - start, bool)
        for span in self._spans:
            # A span's first sample is given up, so that a mere boundary shows too.
            first = span.start + (span.start > 0)
            clean[max(first - start, 0) : max(span.stop - start, 0)] = True
        return np.where(clean, data, np.nan)

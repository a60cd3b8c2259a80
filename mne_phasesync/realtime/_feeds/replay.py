"""A recording, played at its own pace."""

import time

import numpy as np
from mne.io import BaseRaw

from ..._inputs.annotations import clean_spans, is_break, read_with_gaps
from ..._inputs.edf import with_pauses
from .._codes import Codes
from .base import TICK, Chunk, Feed, due_markers

_BLOCK = 1.0  # seconds read from the file at a time


class Replay(Feed):
    """Bad spans are played as NaN, and other annotations as markers."""

    name = "The recording"

    def __init__(self, raw: BaseRaw) -> None:
        raw = with_pauses(raw)
        self.info = raw.info
        self._raw = raw
        self._spans = clean_spans(raw)
        self._markers: list[tuple[str, float]] = []
        self._position = 0
        self._block = np.empty((0, 0))

    def prepare(self, codes: Codes, stim_channel: str | None) -> None:
        """Choose among the annotations."""
        super().prepare(codes, stim_channel)
        annotations = self._raw.annotations
        onsets = (annotations.onset - self._raw.first_time).tolist()
        for text, onset in zip(annotations.description, onsets, strict=True):
            if not is_break(text) and (label := codes.label(str(text))) is not None:
                self._markers.append((label, onset))
        self._markers.reverse()

    def start(self) -> None:
        """Start the clock."""
        self._began = time.perf_counter()

    def now(self) -> float:
        """Return the recording's time."""
        return time.perf_counter() - self._began

    def pull(self) -> Chunk | None:
        """Wait until the next samples are due."""
        sfreq, start = self.info["sfreq"], self._position
        if not self._block.size:
            stop = min(start + round(_BLOCK * sfreq), self._raw.n_times)
            self._block = read_with_gaps(self._raw, self._spans, start, stop)
        n_samples = min(max(round(TICK * sfreq), 1), self._block.shape[1])
        data, self._block = self._block[:, :n_samples], self._block[:, n_samples:]
        self._position += n_samples
        self.ended = self._position >= self._raw.n_times
        due = self._began + self._position / sfreq
        time.sleep(max(due - time.perf_counter(), 0))
        times = np.arange(start, self._position) / sfreq
        return Chunk(data, times, due, due_markers(self._markers, times[-1]))

"""What the client needs of a source."""

import queue
import time
from abc import ABC, abstractmethod
from typing import NamedTuple

import mne
import numpy as np

POLL_SECONDS = 0.05  # the longest wait between checks for a stop


class Chunk(NamedTuple):
    """Samples (channel, sample), with their stream times and any markers among them."""

    data: np.ndarray
    times: np.ndarray
    arrived: float  # time.perf_counter()
    markers: tuple[tuple[str, float], ...] = ()


class Feed(ABC):
    """A connected source."""

    info: mne.Info
    name: str
    ended = False  # no sample will ever follow
    patience = 2.0  # seconds of silence after which the sender counts as lost
    has_lsl_times = False
    on_lsl_clock = False  # whether those are surely on this machine's clock

    def start(self) -> None:  # noqa: B027
        """Begin to deliver samples."""

    @abstractmethod
    def pull(self) -> Chunk | None:
        """Wait briefly for samples. If the sender has gone, try to reconnect."""

    def close(self) -> None:  # noqa: B027
        """Release what was opened here, and nothing that the user opened."""

    def check_unchanged(self, before: object, after: object) -> None:
        """Refuse a sender that has come back with another layout."""
        if before != after:
            raise ConnectionError(
                f"{self.name} came back with other channels or another sampling "
                "frequency. Start a new client."
            )


class CalledFeed(Feed):
    """A source that delivers samples on a thread of its own."""

    def __init__(self) -> None:
        self._chunks: queue.SimpleQueue[Chunk] = queue.SimpleQueue()

    def deliver(self, data: np.ndarray, times: np.ndarray) -> None:
        """Queue a copy, since the source may reuse its buffer."""
        self._chunks.put(Chunk(np.array(data), np.array(times), time.perf_counter()))

    def wait(self, seconds: float = POLL_SECONDS) -> Chunk | None:
        """Return the next chunk, if one comes in time."""
        try:
            return self._chunks.get(timeout=seconds)
        except queue.Empty:
            return None

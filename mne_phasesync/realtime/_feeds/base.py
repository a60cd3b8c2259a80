"""What the client needs of a source."""

import queue
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np

from ..._inputs.channels import pick_channels
from ..._inputs.streams import Fields, correct_info
from ..._utils.checks import positive
from .._codes import Codes
from .clocks import StreamClock

POLL_SECONDS = 0.05  # the longest wait between checks for a stop
TICK = 0.01  # seconds between a replay's chunks
THREAD_NAME = "phase_sync_live"


@dataclass(frozen=True)
class FeedOptions:
    """The client's arguments that matter in opening a source."""

    timeout: float
    max_jitter: float
    stream_type: str | None = None
    markers: str | None = None

    def __post_init__(self) -> None:
        positive("timeout", self.timeout)
        positive("max_jitter", self.max_jitter)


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
    clock: StreamClock | None = None  # of an LSL stream
    has_own_markers = False  # it has been opened with the markers that were asked for
    nan_is_gap = False
    demoted: Sequence[str] = ()  # channels that mne-lsl alone would take for data
    stim_rows: Sequence[int] = ()
    _scale: np.ndarray | None = None

    def adopt(self, info: mne.Info, channels: Sequence[Fields]) -> None:
        """Take an LSL stream's ``Info``, and correct it by the stream's description."""
        before = pick_channels(info, None)
        self.info, self._scale = info, correct_info(info, channels)[:, np.newaxis]
        demoted = np.setdiff1d(before, pick_channels(info, None))
        self.demoted = [info["ch_names"][k] for k in demoted]

    def prepare(self, codes: Codes, stim_channel: str | None) -> None:
        """Take the settings for triggers, before the start."""
        self.stim_rows = [
            row
            for row, name in enumerate(self.info["ch_names"])
            if name == stim_channel or mne.channel_type(self.info, row) == "stim"
        ]
        if self._scale is not None:  # codes have no unit, whatever the sender says
            self._scale[self.stim_rows] = 1

    def in_si_units(self, data: np.ndarray) -> np.ndarray:
        """Return a scaled copy of samples (channel, sample)."""
        return data * (1.0 if self._scale is None else self._scale)

    @abstractmethod
    def now(self) -> float:
        """Return the stream time of this moment."""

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


def due_markers(
    markers: list[tuple[str, float]], time: float
) -> tuple[tuple[str, float], ...]:
    """Take the markers up to a time off a list whose earliest comes last."""
    due = []
    while markers and markers[-1][1] <= time:
        due.append(markers.pop())
    return tuple(due)


class CalledFeed(Feed):
    """A source that delivers samples on a thread of its own."""

    def __init__(self) -> None:
        self._chunks: queue.SimpleQueue[Chunk] = queue.SimpleQueue()

    def deliver(self, data: np.ndarray, times: np.ndarray) -> None:
        """Queue a copy, since the source may reuse its buffer."""
        self._chunks.put(
            Chunk(self.in_si_units(data), np.array(times), time.perf_counter())
        )

    def wait(self, seconds: float = POLL_SECONDS) -> Chunk | None:
        """Return the next chunk, if one comes in time."""
        try:
            return self._chunks.get(timeout=seconds)
        except queue.Empty:
            return None

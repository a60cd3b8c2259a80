"""An LSL stream of markers."""

import numpy as np

from .._codes import Codes, MarkerReader
from .clocks import StreamClock
from .connection import Connection


class Markers:
    """A stream of text, of numbers, or of mne-lsl's one-hot annotations."""

    def __init__(
        self, name: str, timeout: float, codes: Codes, clock: StreamClock
    ) -> None:
        self._connection = Connection(name, timeout, "Markers")
        self.close = self._connection.close
        described, self._clock = self._connection.description, clock
        one_hot = None
        if described.stype == "annotations" and described.dtype != "string":
            one_hot = described.get_channel_names()
        self._reader = MarkerReader(codes, described.name, described.sfreq, one_hot)
        self._waiting: list[tuple[str, float, float]] = []

    def pull(self) -> list[tuple[str, float]]:
        """Wait briefly, and return labels with their times on the samples' clock."""
        sample, stamp = self._connection.pull(patience=np.inf)
        if (
            stamp is not None
            and (label := self._reader.read(sample, stamp)) is not None
        ):
            self._waiting.append((label, stamp, self._clock.local()))
        if not self._waiting or self._clock.kind is None:  # no sample has come yet
            return []
        waiting, self._waiting = self._waiting, []
        correction = self._connection.correction()
        return [
            (label, self._clock.marker_time(stamp, arrived, correction))
            for label, stamp, arrived in waiting
        ]

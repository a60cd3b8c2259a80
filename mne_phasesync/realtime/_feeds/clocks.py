"""Which clock a sender stamps with, and how far it is from this machine's."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ..._utils.messages import warn

_SAME_CLOCK = 5.0  # seconds by which a stamp may differ from the clock that gave it
_AHEAD = 0.5  # seconds by which a sample may seem to lie in the future
_JUMP = 1.0  # seconds between two stamps, after which the clock may be another
_MEMORY = 10.0  # seconds over which the quickest arrival is remembered
_LONG_AGO, _FAR_AHEAD = -60.0, 86400.0  # no marker on the right clock lies further
USE_LSL_CLOCK = (
    "Have the sender stamp with LSL's local_clock(); for a Muse, that is "
    "muselsl stream --lsltime."
)


class Offset:
    """How far a clock is ahead of another, from readings that arrive late."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._best: deque[tuple[float, float]] = deque()  # falling, from the oldest

    def observe(self, reading: float, arrived: float) -> None:
        """Take a reading, and the other clock's time at its arrival."""
        while self._best and self._best[-1][1] <= reading - arrived:
            self._best.pop()
        self._best.append((arrived, reading - arrived))
        while self._best[0][0] < arrived - _MEMORY:
            self._best.popleft()
        self.seconds = self._best[0][1]


class StreamClock:
    """The clock of an LSL stream's stamps. ``local`` is LSL's clock on this machine."""

    def __init__(self, local: Callable[[], float]) -> None:
        self.kind: Literal["lsl", "wall", "other"] | None = None
        self.offset = 0.0  # stream time less LSL's time
        self.local = local
        self._newest = 0.0
        self._offsets = {"wall": Offset(), "other": Offset()}
        self._has_warned = False

    def now(self) -> float:
        """Return the stream time of this moment."""
        return self.local() + self.offset

    def observe(
        self,
        stamps: Sequence[float] | np.ndarray,
        correction: Callable[[], float] = lambda: 0.0,
    ) -> None:
        """Take a chunk's stamps. ``correction`` tells what LSL has added to them."""
        first, last = float(stamps[0]), float(stamps[-1])
        has_jumped = abs(first - self._newest) > _JUMP
        if abs(last - first) > _JUMP and np.abs(np.diff(stamps)).max() > _JUMP:
            first, has_jumped = last, True
        self._newest = last
        if has_jumped:
            self._offsets = {"wall": Offset(), "other": Offset()}
        elif self.kind == "lsl":  # an old stamp is then a backlog, and no other clock
            return
        wall, now = time.time(), self.local()
        if last > now - _SAME_CLOCK and first < now + _AHEAD:
            self.offset, self.kind = 0.0, "lsl"
            return
        added, stays = correction(), self.kind == "wall" and not has_jumped
        if stays or -_JUMP < last - added - wall < _AHEAD:
            self._offsets["wall"].observe(wall, now)
            self.offset, self.kind = self._offsets["wall"].seconds + added, "wall"
        else:
            self._offsets["other"].observe(last, now)
            self.offset, self.kind = self._offsets["other"].seconds, "other"

    def marker_time(self, stamp: float, arrived: float, correction: float) -> float:
        """Return the stream time of a marker that came at LSL's time ``arrived``."""
        expected = arrived + self.offset
        from_samples = min(abs(stamp - expected), abs(stamp - self._newest))
        if from_samples <= min(abs(stamp - arrived), _SAME_CLOCK):
            return stamp
        if abs(stamp - arrived) < _SAME_CLOCK:
            if self.kind == "lsl":
                return stamp
            how = "the samples' arrival, which may be off by tens of milliseconds"
            if self.kind == "wall":
                how = "the wall clock, which is exact only on one machine"
            self._warn(
                "The samples are not stamped with LSL's clock, as the markers are. "
                f"The two are matched by {how}."
            )
            return stamp + self.offset
        from_wall = stamp - correction - time.time() + self.local()
        if abs(from_wall - arrived) < _SAME_CLOCK:
            self._warn(
                "The markers are stamped with the wall clock, and not with LSL's. They "
                "are moved to the samples' clock, which is exact only on one machine."
            )
            return from_wall + self.offset
        is_usable = _LONG_AGO < stamp - self._newest < _FAR_AHEAD
        self._warn(
            f"A marker's stamp is {stamp - self._newest:+.4g} s from the samples', so "
            "the two seem to be on different clocks. "
            + ("" if is_usable else "Such markers are placed at their arrival. ")
        )
        return stamp if is_usable else expected

    def _warn(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(f"{message.rstrip()} {USE_LSL_CLOCK}")

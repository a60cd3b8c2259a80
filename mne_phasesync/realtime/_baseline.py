"""A client's baseline: one that it is given, or the first seconds of its run."""

import threading
from numbers import Real

import numpy as np
from mne.io import BaseRaw

from .._utils.checks import positive
from ._calibration import longest_baseline, shortest_baseline
from ._clock import Clock
from ._feeds import Chunk
from ._feeds.base import POLL_SECONDS
from ._live import LiveSync


class Baseline:
    """Calibrates an engine at once, or collects samples and does so later."""

    def __init__(
        self,
        engine: LiveSync,
        given: float | BaseRaw | np.ndarray | None,
        max_jitter: float,
    ) -> None:
        self._engine, self._max_jitter = engine, max_jitter
        self._chunks: list[Chunk] = []
        self._n_missing = 0
        self._is_full, self._has_stretch = threading.Event(), threading.Event()
        engine._chance.on_stretch = self._has_stretch.set
        self.is_pending = isinstance(given, Real)
        if isinstance(given, Real):
            setup, seconds = engine._setup, positive("calibrate", given)
            if seconds < (least := shortest_baseline(setup)):
                raise ValueError(
                    f"A baseline of {seconds:g} s is too short: these settings need at "
                    f"least {least:.2g} s. About 30 s are advised."
                )
            self._n_missing = min(round(seconds * setup.sfreq), longest_baseline(setup))
            engine._may_fire = False
        elif given is not None:
            engine.calibrate(given)

    @property
    def seconds_left(self) -> float:
        """How much of the baseline is still to come."""
        return max(self._n_missing, 0) / self._engine._setup.sfreq

    def collect(self, chunk: Chunk) -> None:
        """Keep a chunk, if the baseline is not yet full."""
        if self._n_missing > 0:
            self._chunks.append(chunk)
            self._n_missing -= len(chunk.times)
            if self._n_missing <= 0:
                self._is_full.set()

    def follow(self, stopping: threading.Event) -> None:
        """Find the chance levels, on a thread of its own so that the updates go on."""
        if self.is_pending:
            return self._calibrate_when_full(stopping)
        while not stopping.is_set() or self._has_stretch.is_set():
            if self._has_stretch.wait(POLL_SECONDS):
                self._has_stretch.clear()
                self._engine._chance.renew()

    def _calibrate_when_full(self, stopping: threading.Event) -> None:
        while not self._is_full.wait(POLL_SECONDS):
            if stopping.is_set() and not self._is_full.is_set():
                return
        chunks, self._chunks = self._chunks, []
        clock = Clock(self._engine._setup.sfreq, self._max_jitter)
        data, _ = clock.joined((chunk.data, chunk.times) for chunk in chunks)
        self._engine.calibrate(data)
        self.is_pending, self._engine._may_fire = False, True

"""Fit a client's arguments to its source, and find its baseline."""

import threading
from collections.abc import Mapping, Sequence
from numbers import Real

import mne
import numpy as np
from mne.channels import DigMontage
from mne.io import BaseRaw

from ..._inputs.channels import person_of, pick_channels, pick_listed
from ..._inputs.montage import set_montage
from ..._planning.request import Request
from ..._utils.checks import positive
from ..._utils.types import Picks
from .._engine.calibration import longest_baseline, shortest_baseline
from .._engine.clock import Clock
from .._engine.live import LiveSync
from .._engine.setup import Setup
from .._feeds import Chunk, Feed
from .._feeds.base import POLL_SECONDS
from .._feeds.merged import Merged


def info_of(
    feed: Feed, bads: Sequence[str] | None, montage: str | DigMontage | None
) -> mne.Info:
    """Return the source's channels, with further bad ones and a montage."""
    info = feed.info.copy()
    names = info["ch_names"]
    if bads:
        added = [names[k] for k in pick_listed(names, bads)]
        info["bads"] = list(dict.fromkeys(info["bads"] + added))
    if montage is None:
        return info
    if not isinstance(feed, Merged):
        set_montage(info, montage)
    else:
        for label in feed.rates:
            rows = [k for k, name in enumerate(names) if person_of(name) == label]
            own = mne.pick_info(info, rows)
            own.rename_channels(lambda name: name.partition(":")[2])
            set_montage(own, montage)
            for row, channel in zip(rows, own["chs"], strict=True):
                info["chs"][row]["loc"][:] = channel["loc"]
    return info


def picks_for_pairs(
    info: mne.Info, demoted: Sequence[str], settings: Mapping[str, object]
) -> Picks | None:
    """Return the picks, with auxiliary channels if the pairs may mean them.

    A pair may name such a channel, or count positions among all that mne-lsl takes
    for data.
    """
    request = Request.of(settings)
    ends, names = request.listed_channels, info["ch_names"]
    if (
        request.picks not in (None, ["eeg"], ["data"])
        or not ends
        or settings["spatial_filters"] is not None
    ):
        return request.picks
    by_position = not all(isinstance(end, str) for end in ends)
    wanted = [name for name in demoted if by_position or name in ends]
    if not wanted:
        return request.picks
    return sorted(
        {*pick_channels(info, request.picks).tolist(), *map(names.index, wanted)}
    )


def check_rates(feed: Feed, setup: Setup) -> None:
    """Refuse a band that a slower amplifier cannot hold."""
    if not isinstance(feed, Merged):
        return
    highest = max(band.fmax for band in setup.bands)
    for label in {person_of(name) for name in setup.mixing.input_names}:
        if highest >= feed.rates[label] / 2:
            raise ValueError(
                f"The band reaches {highest:g} Hz, but the amplifier {label!r} samples "
                f"at {feed.rates[label]:g} Hz, and holds nothing above half of that."
            )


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
        engine.chance.on_stretch = self._has_stretch.set
        self.is_pending = isinstance(given, Real)
        if isinstance(given, Real):
            setup, seconds = engine.setup, positive("calibrate", given)
            if seconds < (least := shortest_baseline(setup)):
                raise ValueError(
                    f"A baseline of {seconds:g} s is too short: these settings need at "
                    f"least {least:.2g} s. About 30 s are advised."
                )
            self._n_missing = min(round(seconds * setup.sfreq), longest_baseline(setup))
            engine.may_fire = False
        elif given is not None:
            engine.calibrate(given)

    @property
    def seconds_left(self) -> float:
        """How much of the baseline is still to come."""
        return max(self._n_missing, 0) / self._engine.setup.sfreq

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
                self._engine.chance.renew()

    def _calibrate_when_full(self, stopping: threading.Event) -> None:
        while not self._is_full.wait(POLL_SECONDS):
            if stopping.is_set() and not self._is_full.is_set():
                return
        chunks, self._chunks = self._chunks, []
        clock = Clock(self._engine.setup.sfreq, self._max_jitter)
        data, _ = clock.joined((chunk.data, chunk.times) for chunk in chunks)
        self._engine.calibrate(data)
        self.is_pending, self._engine.may_fire = False, True

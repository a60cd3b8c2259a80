"""Runs the live engine on a source, in the background."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, Literal, Self

from mne.io import BaseRaw

from .._engine import budget
from .._planning.public import suggests_keywords
from .._utils.checks import number
from .._utils.messages import listing, unknown, warn
from .._utils.types import (
    ChannelPairs,
    FileName,
    Indices,
    Methods,
    Notch,
    Picks,
)
from ._backlog import Backlog
from ._feeds import Chunk, Feed, open_feed
from ._feeds.base import POLL_SECONDS
from ._feeds.lsl import Markers, Outlet, lsl
from ._live import LiveSync
from ._log import Log, sidecar
from ._records import Trial, Update

_BACKLOG_RANGE = (50, 30_000)
_KINDS = {Update: "update", Trial: "trial", str: "status"}


class SyncClient:
    """Compute live synchrony from a source, as a context manager and an iterable.

    Samples are acquired on a thread of their own, and callbacks run on another, so
    slow code never holds up acquisition.

    Parameters
    ----------
    source : str | mne_lsl.stream.StreamLSL | mne-realtime client | mne.io.Raw
        An LSL stream or its name, a connected FieldTrip or Neuromag client, or a
        recording to replay at its own pace, with its annotations as markers.
    method : str | list of str
        As in :class:`LiveSync`.
    markers : str | None
        The name of an LSL stream of markers, for a source that is an LSL stream. A
        ``StreamLSL`` from another machine must be connected with ``"clocksync"``.
    outlet : str | None
        The name under which to publish the values as an LSL stream.
    log : path-like | None
        A table to which each update and trial is written before it is handed out.
        See :func:`read_log`.
    overwrite : bool
        Whether the log may replace a file.
    duration : float | None
        Seconds after which the run ends by itself.
    timeout : float
        Seconds to wait for an LSL stream to appear.
    fmin, fmax, preset, window, step, picks, indices, pairs, filter, fir_order
        As in :class:`LiveSync`.
    notch, rectify, stim_channel, before, after, max_jitter, history
        As in :class:`LiveSync`.

    Attributes
    ----------
    engine : LiveSync
        Once started, the engine: for ``mark``, ``history``, ``chance_level`` and
        ``delay``.
    info : mne.Info
        Once started, the source's channels.
    trials : collections.deque of Trial
        Once started, the trials so far, or the latest that about 128 MB hold.
    status : str
        ``"new"``, ``"running"``, ``"lost"`` while the sender is silent, or ``"ended"``.

    Notes
    -----
    An exception in a callback ends the run, and is raised by the iterator, by
    :meth:`wait`, or at the end of the ``with`` block.
    """

    @suggests_keywords
    def __init__(
        self,
        source: str | BaseRaw | object,
        method: Methods = "plv",
        *,
        markers: str | None = None,
        outlet: str | None = None,
        log: FileName | None = None,
        overwrite: bool = False,
        duration: float | None = None,
        timeout: float = 10.0,
        fmin: float | None = None,
        fmax: float | None = None,
        preset: Literal["eeg", "emg"] | None = None,
        window: float = 0.4,
        step: float = 0.02,
        picks: Picks | None = None,
        indices: Indices | None = None,
        pairs: ChannelPairs | None = None,
        filter: Literal["iir", "fir"] = "iir",
        fir_order: int | None = None,
        notch: Notch | None = None,
        rectify: bool | Sequence[str] = False,
        stim_channel: str | None = None,
        before: float = 0.4,
        after: float = 0.4,
        max_jitter: float = 0.05,
        history: float | None = None,
    ) -> None:
        call = locals()
        _, *settings = signature(LiveSync).parameters
        self._source, self._settings = source, {name: call[name] for name in settings}
        self._marker_name, self._outlet_name = markers, outlet
        self._log_path, self._overwrite = Path(log) if log else None, overwrite
        if duration is not None:
            duration = number("duration", duration, positive=True)
        self._duration = duration
        self._timeout = number("timeout", timeout, positive=True)
        self._callbacks: dict[str, list[Callable[[Any], Any]]] = {
            kind: [] for kind in _KINDS.values()
        }
        self._stopping = threading.Event()
        self._wants_updates = True
        self._errors: list[BaseException] = []
        self._threads: list[threading.Thread] = []
        self._resources = ExitStack()
        self.status = "new"

    def add_callback(
        self,
        callback: Callable[[Update], object]
        | Callable[[Trial], object]
        | Callable[[str], object],
        on: Literal["update", "trial", "status"] = "update",
    ) -> Self:
        """Call a function with each update, trial or change of status.

        Parameters
        ----------
        callback : callable
            It receives an :class:`Update`, a :class:`Trial` or the new ``status``.
        on : "update" | "trial" | "status"
            Which of them.

        Returns
        -------
        client : SyncClient
            The client itself.
        """
        if on not in self._callbacks:
            raise ValueError(unknown("value of on", on, self._callbacks))
        if not callable(callback):
            raise TypeError(f"callback must be callable, got {callback!r}.")
        self._callbacks[on].append(callback)
        return self

    def __enter__(self) -> Self:
        if self.status != "new":
            raise RuntimeError("A SyncClient runs once. Make a new one.")
        if self._log_path and self._log_path.is_dir():
            raise IsADirectoryError(f"log must name a file, not {self._log_path}.")
        if self._log_path and not self._overwrite:
            for path in (self._log_path, sidecar(self._log_path)):
                if path.exists():
                    raise FileExistsError(
                        f"{path} exists. Pass overwrite=True, or another log."
                    )
        with ExitStack() as resources:
            feed, markers = self._open(resources)
            self._resources = resources.pop_all()
        self.status = "running"
        jobs: list[Callable[[], None]] = [self._dispatch, lambda: self._acquire(feed)]
        if markers is not None:
            jobs.append(lambda: self._listen(markers))
        for job in jobs:
            thread = threading.Thread(target=self._guarded, args=(job,), daemon=True)
            thread.name = "phase_sync_live"
            self._threads.append(thread)
            thread.start()
        return self

    def _open(self, resources: ExitStack) -> tuple[Feed, Markers | None]:
        feed = open_feed(self._source, self._timeout)
        resources.callback(feed.close)
        self.info = feed.info
        self.engine = LiveSync(feed.info, **self._settings)
        setup, markers = self.engine._setup, None
        self._outlet = self._log = None
        if self._marker_name is not None:
            if not feed.has_lsl_times:
                raise ValueError(
                    "LSL markers share no clock with this source. Use stim_channel, or "
                    "engine.mark()."
                )
            markers = Markers(self._marker_name, self._timeout)
            resources.callback(markers.close)
        if self._outlet_name is not None:
            self._outlet = Outlet(self._outlet_name, setup)
            resources.callback(self._outlet.close)
        if self._log_path:
            self._log = Log(self._log_path, setup)
            resources.callback(self._log.close)
        update_bytes = 8 * setup.pairs.n_rows * (len(setup.measures) + 1)
        size = min(
            max(budget.LIVE_QUEUE // update_bytes, _BACKLOG_RANGE[0]), _BACKLOG_RANGE[1]
        )
        self._updates, self._events = Backlog(size), Backlog(size)
        self.trials: deque[Trial] = deque(maxlen=size)
        feed.start()
        return feed, markers

    def __exit__(self, kind: Any, *details: Any) -> None:
        self.stop()
        with self._resources:
            for thread in self._threads:
                thread.join(None if kind is None else 2.0)
        if kind is None:
            self._raise_error()
            if waiting := self.engine._triggers.waiting:
                warn(
                    "The run ended before the windows of some markers were full, so "
                    f"they have no trial: {listing([f'{t:.3f}' for t in waiting])} s."
                )

    def __iter__(self) -> Iterator[Update]:
        """Yield each update, until the run ends."""
        self._check_started()
        for update in self._updates:
            self._raise_error()
            yield update
        self.wait()

    def wait(self) -> None:
        """Block until the run has ended and the callbacks are done."""
        self._check_started()
        for thread in self._threads:
            while thread.is_alive():
                thread.join(POLL_SECONDS)
        self._raise_error()

    def stop(self) -> None:
        """End the run; any thread may call this, and so may a callback.

        Callbacks still get the trials that are waiting, but not the updates.
        """
        self._wants_updates = False
        self._stopping.set()

    def _check_started(self) -> None:
        if self.status == "new":
            raise RuntimeError("The client has not started. Use it in a with block.")

    def _raise_error(self) -> None:
        if self._errors:
            raise self._errors.pop(0)

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except BaseException as error:
            self._errors.append(error)
            self.stop()

    def _dispatch(self) -> None:
        for item in self._events:
            kind = _KINDS[type(item)]
            if kind == "update" and not self._wants_updates:
                continue
            for callback in self._callbacks[kind]:
                callback(item)

    def _listen(self, markers: Markers) -> None:
        while not self._stopping.is_set():
            if marker := markers.pull():
                self.engine.mark(*marker)

    def _acquire(self, feed: Feed) -> None:
        heard = began = time.monotonic()
        end = began + (self._duration or float("inf"))
        try:
            while not (
                self._stopping.is_set() or feed.ended or time.monotonic() >= end
            ):
                chunk = feed.pull()
                if chunk is not None:
                    heard = time.monotonic()
                    self._set_status("running")
                    self._handle(chunk, feed)
                elif (
                    self.status == "running"
                    and time.monotonic() - heard > feed.patience
                ):
                    self._set_status("lost")
                    if not self._callbacks["status"]:
                        warn(
                            f"{feed.name} has stopped sending. Waiting for it to "
                            "return."
                        )
        except BaseException as error:  # recorded before the iterator wakes
            self._errors.append(error)
        self._stopping.set()
        self._set_status("ended")
        self._events.close()
        self._updates.close()

    def _set_status(self, status: str) -> None:
        if status != self.status:
            self.status = status
            self._events.put([status])

    def _handle(self, chunk: Chunk, feed: Feed) -> None:
        for marker in chunk.markers:
            self.engine.mark(*marker)
        updates = self.engine.push(chunk.data, chunk.times)
        trials = self.engine.pop_trials()
        if not updates and not trials:
            return
        waited = time.perf_counter() - chunk.arrived
        now = lsl().local_clock() if feed.on_lsl_clock else -float("inf")
        updates = [replace(u, latency=max(waited, now - u.time)) for u in updates]
        if self._outlet is not None:
            for update in updates:
                self._outlet.send(update, update.time if feed.on_lsl_clock else 0.0)
        if self._log is not None:
            self._log.write([*updates, *trials])
        self._updates.put(updates)
        self.trials.extend(trials)
        if events := [*(updates if self._callbacks["update"] else ()), *trials]:
            self._events.put(events)

"""Lab Streaming Layer, through mne-lsl: samples, markers and an outlet."""

import time
from typing import Any

import mne
import numpy as np

from ..._utils.extras import require
from ..._utils.messages import listing
from .._log import PairList
from .._records import Update
from .._setup import Setup
from .base import POLL_SECONDS, CalledFeed, Chunk, Feed

_SEARCH_SECONDS = 0.8  # liblsl asks its known peers only after 0.5 s
_OPEN_SECONDS = 3.0


def lsl() -> Any:
    """Import mne-lsl's bindings, which loads liblsl and reads its configuration."""
    return require("mne_lsl.lsl", "live")


def _layout(info: mne.Info) -> tuple[Any, ...]:
    return info["ch_names"], info["sfreq"]


class _Connection:
    """An inlet that is replaced whenever its sender is."""

    def __init__(self, name: str, timeout: float) -> None:
        self.name = name
        found = lsl().resolve_streams(max(timeout, _SEARCH_SECONDS), name=name)
        if not found:
            others = sorted(repr(each.name) for each in lsl().resolve_streams(1.0))
            raise TimeoutError(
                f"No LSL stream named {name!r} appeared in {timeout:g} s. Found: "
                f"{listing(others, 20) or 'none'}. Check the name, and that it is "
                "sending."
            )
        # The first answer ends a search, so a namesake would go unseen.
        found = lsl().resolve_streams(_SEARCH_SECONDS, name=name, minimum=2) or found
        if len({each.uid for each in found}) > 1:
            hosts = listing([each.hostname for each in found])
            raise ConnectionError(
                f"Several LSL streams are named {name!r}, on {hosts}. Rename one, or "
                "pass a StreamLSL with a source_id."
            )
        try:
            self._open(found[0])
        except RuntimeError as error:
            raise ConnectionError(
                f"Cannot open the LSL stream {name!r}: {error}"
            ) from None

    def _open(self, found: Any) -> None:
        inlet = lsl().StreamInlet(found, recover=False, processing_flags=["clocksync"])
        inlet.open_stream(_OPEN_SECONDS)
        inlet.time_correction(_OPEN_SECONDS)  # or the first pull would wait for it
        self.description = inlet.get_sinfo(_OPEN_SECONDS)
        self._inlet, self._uid, self._heard = inlet, found.uid, time.monotonic()

    def pull(self, patience: float) -> tuple[Any, float | None]:
        """Return a sample and its time; after a silence, look for a new sender."""
        if self._inlet is not None:
            try:
                sample, stamp = self._inlet.pull_sample(POLL_SECONDS)
            except (RuntimeError, TimeoutError):
                self._inlet = self._uid = None
            else:
                if stamp is not None:
                    self._heard = time.monotonic()
                if time.monotonic() - self._heard < patience:
                    return sample, stamp
                self._heard = time.monotonic()
        for found in lsl().resolve_streams(_SEARCH_SECONDS, name=self.name):
            if found.uid != self._uid:
                try:
                    self._open(found)
                except (RuntimeError, TimeoutError):  # it has gone again
                    continue
                break
        return None, None

    def pull_rest(self) -> tuple[Any, Any]:
        """Return the samples that are waiting."""
        try:
            return self._inlet.pull_chunk(0.0)
        except RuntimeError:  # the next pull notices the loss
            return (), ()

    def flush(self) -> None:
        """Discard the samples that are waiting."""
        self._inlet.flush()

    def close(self) -> None:
        """Drop the inlet, which closes it."""
        self._inlet = None


class NamedStream(Feed):
    """A stream that is opened here, with its times brought to this machine's clock."""

    has_lsl_times = on_lsl_clock = True

    def __init__(self, name: str, timeout: float) -> None:
        self.name = f"The LSL stream {name!r}"
        self._connection = _Connection(name, timeout)
        self._description = description = self._connection.description
        if description.sfreq == 0 or description.dtype == "string":
            self.close()
            raise ValueError(
                f"{self.name} has no regular samples. If it carries markers, pass it "
                "as markers."
            )
        self.info = description.get_channel_info()

    def start(self) -> None:
        """Skip what came while the rest was set up, which is stale as feedback."""
        self._connection.flush()

    def pull(self) -> Chunk | None:
        """Wait for one sample, and take those that came with it."""
        sample, stamp = self._connection.pull(self.patience)
        if self._connection.description is not self._description:
            self._description = self._connection.description
            self.check_unchanged(
                _layout(self.info), _layout(self._description.get_channel_info())
            )
        if stamp is None:
            return None
        arrived = time.perf_counter()
        rest, stamps = self._connection.pull_rest()
        data, times = np.empty((1 + len(rest), len(sample))), np.empty(1 + len(rest))
        data[0], times[0] = sample, stamp
        if len(rest):
            data[1:], times[1:] = rest, stamps
        return Chunk(data.T, times, arrived)

    def close(self) -> None:
        """Close the inlet."""
        self._connection.close()


class Markers:
    """A stream of text, of numbers, or of mne-lsl's one-hot annotations."""

    def __init__(self, name: str, timeout: float) -> None:
        self._connection = _Connection(name, timeout)
        self.close = self._connection.close

    def pull(self) -> tuple[str, float] | None:
        """Wait briefly for a marker's label and time."""
        sample, stamp = self._connection.pull(patience=np.inf)
        if stamp is None:
            return None
        if isinstance(sample, list):
            return sample[0], stamp
        codes = np.flatnonzero(sample)
        if not codes.size:
            return None
        description = self._connection.description
        if description.stype == "annotations":
            return description.get_channel_names()[codes[0]], stamp
        return f"{sample[codes[0]]:.15g}", stamp


class WrappedStream(CalledFeed):
    """The user's StreamLSL, after its picks, reference and filters."""

    has_lsl_times = True

    def __init__(self, stream: Any, timeout: float) -> None:
        super().__init__()
        self._stream = stream
        self._opened_here = not stream.connected
        if self._opened_here:
            self._connect(timeout)
        self.name = f"The LSL stream {stream.name!r}"
        self.info = stream.info.copy()
        self._processed = bool(stream.filters or stream.info["custom_ref_applied"])
        self._listening = False

    def _connect(self, timeout: float) -> None:
        try:
            self._stream.connect(processing_flags=["clocksync"], timeout=timeout)
        except RuntimeError as error:
            raise ConnectionError(f"The StreamLSL cannot connect: {error}") from None

    def start(self) -> None:
        """Listen through a callback, since get_data() would reset the user's count."""
        self._listening = True
        self._stream.add_callback(self._receive)
        try:
            self._stream.acquire()
            self._manual = True
        except RuntimeError:  # it acquires on its own thread
            self._manual = False

    def _receive(self, data: np.ndarray, times: np.ndarray, info: mne.Info) -> Any:
        if self._listening:  # a callback cannot be removed
            self.deliver(data.T, times)
        return data, times

    def pull(self) -> Chunk | None:
        """Return what the stream has acquired."""
        if self._manual and self._stream.connected:
            self._stream.acquire()
        chunk = self.wait(0.001 if self._manual else POLL_SECONDS)
        if chunk is None and not self._is_connected():
            self._reconnect()
        return chunk

    def _is_connected(self) -> bool:
        try:
            return bool(self._stream.connected)
        except AssertionError:  # its thread is just disconnecting it
            return True

    def _reconnect(self) -> None:
        if self._processed:
            raise ConnectionError(
                f"{self.name} was disconnected, and mne-lsl has dropped its filters "
                "and reference. Give the sender a source_id, so that LSL resumes by "
                "itself."
            )
        try:
            self._connect(3 * _SEARCH_SECONDS)  # shared by name, type and source_id
        except (ConnectionError, TimeoutError):
            return
        if set(self._stream.ch_names) > set(self.info["ch_names"]):
            self._stream.pick(self.info["ch_names"])
        self.check_unchanged(_layout(self.info), _layout(self._stream.info))
        self.start()

    def close(self) -> None:
        """Stop listening, and disconnect a stream that was connected here."""
        self._listening = False
        if self._opened_here and self._stream.connected:
            self._stream.disconnect()


class Outlet:
    """Publishes each update: a channel for each method and pair, then for each lag."""

    def __init__(self, name: str, setup: Setup) -> None:
        self._pairs = pairs = PairList(setup)
        labels = pairs.columns
        rate, source_id = setup.sfreq / setup.step, f"mne-phasesync-{name}"
        description = lsl().StreamInfo(
            name, "misc", len(labels), rate, "float32", source_id
        )
        description.set_channel_names(labels)
        self._outlet = lsl().StreamOutlet(description)

    def send(self, update: Update, stamp: float) -> None:
        """Send an update; a stamp of 0 means now."""
        self._outlet.push_sample(self._pairs.values(update).ravel(), stamp)

    def close(self) -> None:
        """Drop the outlet, which closes it."""
        self._outlet = None

"""Finds an LSL stream, and keeps an inlet to it."""

import time
from typing import Any
from xml.etree import ElementTree

from ..._inputs.streams import Fields, declared_delay
from ..._utils.messages import listing, require
from .base import POLL_SECONDS

SEARCH_SECONDS = 0.8  # liblsl asks its known peers only after 0.5 s
_OPEN_SECONDS = 3.0
_WINDOWS = "cp1252"  # in which some senders write, where mne-lsl reads only UTF-8


def lsl() -> Any:
    """Import mne-lsl's bindings, which loads liblsl and reads its configuration."""
    return require("mne_lsl.lsl", "live")


def channel_fields(description: Any) -> list[Fields]:
    """Return what a stream's description says of each channel."""
    channels = _parsed(description).iterfind("desc/channels/channel")
    return [{each.tag: (each.text or "").strip() for each in ch} for ch in channels]


def delay_of(description: Any) -> float:
    """Return the seconds by which a stream says that its stamps are late."""
    text = _parsed(description).findtext("desc/synchronization/offset_mean")
    return declared_delay(description.name, text)


def _parsed(description: Any) -> ElementTree.Element:
    try:
        xml = description.as_xml
    except UnicodeDecodeError as error:
        xml = error.object.decode(_WINDOWS, "replace")
    try:
        return ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return ElementTree.Element("info")


class Connection:
    """An inlet that is replaced whenever its sender is.

    ``name`` may also be a source id. Among namesakes, ``stream_type`` chooses, and
    without it the ``preferred`` type does.
    """

    def __init__(
        self, name: str, timeout: float, preferred: str, stream_type: str | None = None
    ) -> None:
        self.name = name
        found = self._choose(self._find(timeout), preferred, stream_type)
        self._type = found.stype
        try:
            self._open(found)
        except RuntimeError as error:
            raise ConnectionError(
                f"Cannot open the LSL stream {name!r}: {error}"
            ) from None

    def _find(self, timeout: float) -> list[Any]:
        deadline = time.monotonic() + timeout
        while True:
            for key in ("name", "source_id"):
                self._query = {key: self.name}
                if found := lsl().resolve_streams(SEARCH_SECONDS, **self._query):
                    # The first answer ends a search, so a namesake would go unseen.
                    return self._search() or found
            if time.monotonic() > deadline:
                others = sorted(repr(each.name) for each in lsl().resolve_streams(1.0))
                raise TimeoutError(
                    f"No LSL stream named {self.name!r} appeared in {timeout:g} s. "
                    f"Found: {listing(others, 20) or 'none'}. Check the name, and that "
                    "it is sending."
                )

    def _search(self) -> list[Any]:
        return list(lsl().resolve_streams(SEARCH_SECONDS, **self._query, minimum=99))

    def _choose(self, found: list[Any], preferred: str, stream_type: str | None) -> Any:
        wanted = (stream_type or preferred).casefold()
        chosen = [each for each in found if each.stype.casefold() == wanted]
        types = listing(sorted({repr(each.stype) for each in found}))
        if not chosen and stream_type is not None:
            raise ConnectionError(
                f"No LSL stream named {self.name!r} has the type {stream_type!r}. "
                f"Found: {types}."
            )
        is_markers = preferred == "Markers"
        chosen = chosen or [s for s in found if (s.sfreq == 0) == is_markers] or found
        if len({each.stype for each in chosen}) > 1:
            raise ConnectionError(
                f"The LSL streams named {self.name!r} have the types {types}. Choose "
                "one with stream_type (--type)."
            )
        if len({each.uid for each in chosen}) > 1:
            senders = [f"{each.source_id!r} on {each.hostname}" for each in chosen]
            raise ConnectionError(
                f"Several LSL streams are named {self.name!r}: {listing(senders)}. "
                "Rename one, or give its source id in place of the name."
            )
        return chosen[0]

    def _open(self, found: Any) -> None:
        inlet = lsl().StreamInlet(found, recover=False, processing_flags=["clocksync"])
        inlet.open_stream(_OPEN_SECONDS)
        # Or the first pull would wait for it.
        self._correction = float(inlet.time_correction(_OPEN_SECONDS))
        self.description = inlet.get_sinfo(_OPEN_SECONDS)
        self._delay = delay_of(self.description)
        self._is_text = self.description.dtype == "string"
        self._inlet, self._uid, self._heard = inlet, found.uid, time.monotonic()
        self._source_id = found.source_id

    def correction(self) -> float:
        """Return what LSL adds to the sender's stamps, for this machine's clock."""
        try:
            if self._inlet is not None:
                self._correction = float(self._inlet.time_correction(0.0))
        except (RuntimeError, TimeoutError):  # the next pull notices a loss
            pass
        return self._correction

    def pull(self, patience: float) -> tuple[Any, float | None]:
        """Return a sample and its time; after a silence, look for a new sender."""
        if self._inlet is not None:
            try:
                sample, stamp = self._pull_one()
            except (RuntimeError, TimeoutError):
                self._inlet = self._uid = None
            else:
                if stamp is not None:
                    stamp, self._heard = stamp - self._delay, time.monotonic()
                if time.monotonic() - self._heard < patience:
                    return sample, stamp
                self._heard = time.monotonic()
        self._reconnect()
        return None, None

    def _pull_one(self) -> tuple[Any, float | None]:
        if not self._is_text:
            sample, stamp = self._inlet.pull_sample(POLL_SECONDS)
            return sample, stamp
        try:
            samples, stamps = self._inlet.pull_chunk(POLL_SECONDS, max_samples=1)
        except UnicodeDecodeError:
            # mne-lsl has no public way to the bytes or the stamp.
            texts = self._inlet._buffer_data[self.description.n_channels]
            samples = [[text.decode(_WINDOWS, "replace") for text in texts]]
            stamps = self._inlet._buffer_ts[1]
        return (samples[0], float(stamps[0])) if samples else (None, None)

    def _reconnect(self) -> None:
        found = lsl().resolve_streams(SEARCH_SECONDS, **self._query)
        if found and all(each.stype != self._type for each in found):
            found = self._search()  # a namesake was the first to answer
        new = [s for s in found if s.stype == self._type and s.uid != self._uid]
        for each in sorted(new, key=lambda s: s.source_id != self._source_id):
            try:
                return self._open(each)
            except (RuntimeError, TimeoutError):  # it has gone again
                continue

    def pull_rest(self) -> tuple[Any, Any]:
        """Return the samples that are waiting."""
        try:
            samples, stamps = self._inlet.pull_chunk(0.0)
        except RuntimeError:  # the next pull notices the loss
            return (), ()
        return samples, stamps - self._delay

    def flush(self) -> None:
        """Discard the samples that are waiting."""
        self._inlet.flush()

    def close(self) -> None:
        """Drop the inlet, which closes it."""
        self._inlet = None

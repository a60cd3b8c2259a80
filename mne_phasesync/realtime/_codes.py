"""From what devices send as triggers to markers: one for each pulse, at its onset."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from .._utils.checks import as_list, whole_number

Labels: TypeAlias = (
    str | int | Sequence[str | int] | Mapping[str, str] | Mapping[int, str]
)

_UNCHANGED = -1  # what Brain Products' apps send while the port stays as it is
_TRIGGER_BITS = 0xFFFF  # of BioSemi's status word
_UNPLUGGED = 0xFF00  # its upper eight inputs, which read as 1 without a cable
_PULLED_UP = (0xFF, 0xFFFF)  # a port that rests with all its lines high
_LONGEST_PULSE = 0.5  # seconds within which a 0 is the end of the code before it
_MOST_SKIPPED = 20


class Codes:
    """The user's mask, and choice of labels."""

    def __init__(self, mask: int | None = None, labels: Labels | None = None) -> None:
        self.mask = None if mask is None else whole_number("mask", mask, minimum=1)
        self.labels: dict[str, str] | None = None
        if isinstance(labels, Mapping):
            self.labels = {_text(code): str(name) for code, name in labels.items()}
        elif labels is not None:
            self.labels = {_text(code): _text(code) for code in as_list(labels)}
        if self.labels == {}:
            raise ValueError("labels is empty. List at least one, or leave it out.")
        self.skipped: dict[str, None] = {}  # some codes that were seen but not chosen
        self.has_matched = False

    def masked(self, value: float) -> float:
        """Return the bits of a code that count."""
        return value if self.mask is None else round(value) & self.mask

    def is_listed(self, code: str | float) -> bool:
        """Say whether the user has named a code."""
        return self.labels is not None and _text(code) in self.labels

    def label(self, code: str | float) -> str | None:
        """Return a code's label, or None if it is not chosen."""
        text = _text(code)
        if self.labels is None:
            return text
        if text in self.labels:
            self.has_matched = True
        elif len(self.skipped) < _MOST_SKIPPED:
            self.skipped[text] = None
        return self.labels.get(text)


def _text(code: str | float) -> str:
    return code if isinstance(code, str) else f"{code:.15g}"


class Port:
    """Reads the samples of a trigger channel.

    As for `mne.find_events`, only a step up is a marker, unless ``any_step`` is set
    or the code is listed.
    """

    def __init__(self, codes: Codes, any_step: bool = False) -> None:
        self._codes, self._any_step = codes, any_step
        self._value = self._code = np.nan  # the last, as sent and as read
        self._n_seen = 0
        self._status_mask: int | None = None
        self._idle: float | None = None
        self._sends_changes = False

    def onsets(self, values: np.ndarray) -> Iterator[tuple[int, str]]:
        """Yield the position and label of each marker among the next samples."""
        known = np.flatnonzero(np.isfinite(values))
        values = values[known].astype(float)
        for value in values[: max(2 - self._n_seen, 0)]:
            self._sends_changes |= value == _UNCHANGED
        self._n_seen += len(values)
        before = np.concatenate([[self._value], values[:-1]])
        for k in np.flatnonzero(values != before).tolist():
            if (label := self.read(float(values[k]))) is not None:
                yield int(known[k]), label

    def rest(self) -> None:
        """Take the port to be at rest, so that any code next is a marker."""
        self._value = self._code = 0.0

    def read(self, value: float) -> str | None:
        """Return the label, if a marker begins with this sample."""
        previous_value, self._value = self._value, value
        if value == previous_value:
            return None
        if value == _UNCHANGED and (self._sends_changes or np.isnan(previous_value)):
            self._sends_changes = True
            return None
        if is_first := np.isnan(previous_value):
            self._learn_rest(value)
        code, previous = self._decode(value), self._code
        self._code = code
        if is_first:  # its onset is unknown
            return None
        if self._sends_changes:  # only the mask can hide a change
            is_new = code != previous or self._codes.mask is None
        elif self._any_step or self._codes.is_listed(code):
            is_new = code != previous
        else:
            is_new = abs(code) > abs(previous)
        if is_new and (code or self._codes.is_listed(0)):
            return self._codes.label(code)
        return None

    def _learn_rest(self, value: float) -> None:
        if abs(value) > _TRIGGER_BITS and self._codes.mask is None:
            is_unplugged = round(value) & _UNPLUGGED == _UNPLUGGED
            self._status_mask = _TRIGGER_BITS ^ _UNPLUGGED * is_unplugged
        if (code := self._decode(value)) in _PULLED_UP:
            self._idle = code

    def _decode(self, value: float) -> float:
        if self._status_mask is not None:
            value = round(value) & self._status_mask
        code = self._codes.masked(value)
        if code == 0:  # so what came first was a pulse, and not the rest
            self._idle = None
        return 0 if code == self._idle else code


class MarkerReader:
    """Reads the samples of a marker stream, which hold text or numbers.

    ``one_hot`` names the channels of mne-lsl's annotations.
    """

    def __init__(
        self,
        codes: Codes,
        name: str,
        sfreq: float,
        one_hot: Sequence[str] | None = None,
    ) -> None:
        self._codes, self._one_hot = codes, one_hot
        self._pause = max(3 / sfreq, 0.25) if sfreq else None
        self._port = Port(codes, any_step=True)
        # These apps send every change of the port, so 0 is always a pulse's end.
        self._sends_ends = name.startswith(("actiCHampMarkers", "LiveAmpSN-"))
        self._last: tuple[float, str | float] = (-np.inf, "")

    def read(self, sample: Iterable[str | float], time: float) -> str | None:
        """Return the label, if this sample is a marker."""
        fields = list(sample)
        first = next((k for k, field in enumerate(fields) if field), None)
        if self._one_hot is not None:
            return None if first is None else self._codes.label(self._one_hot[first])
        code = _as_code(fields[first or 0])
        (last_time, last), self._last = self._last, (time, code)
        if isinstance(code, float) and not np.isfinite(code):
            return None
        if self._pause is not None:
            return self._read_sampled(code, last, time - last_time > self._pause)
        if isinstance(code, str):
            return self._codes.label(code)
        if (masked := self._codes.masked(code)) or self._codes.is_listed(0):
            return self._codes.label(masked)
        follows_code = isinstance(last, float) and last != 0
        is_end = self._sends_ends or (
            follows_code and time - last_time < _LONGEST_PULSE
        )
        is_blank = code != 0 or len(fields) > 1
        return None if is_end or is_blank else self._codes.label(0)

    def _read_sampled(
        self, code: str | float, last: str | float, paused: bool
    ) -> str | None:
        """Read a stream with a regular rate, in which a code may be held."""
        if isinstance(code, str):
            self._port.rest()
            return (
                self._codes.label(code) if code and (paused or code != last) else None
            )
        if paused and code != _UNCHANGED and abs(code) <= _TRIGGER_BITS:
            self._port.rest()
        return self._port.read(code)


def _as_code(field: str | float) -> str | float:
    """Return a whole number as such, even if it came as text."""
    if not isinstance(field, str):
        return float(field)
    is_whole = field.isascii() and field.isdigit() and len(field) < 16
    return float(field) if is_whole and field == str(int(field)) else field

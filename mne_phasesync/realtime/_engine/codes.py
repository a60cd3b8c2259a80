"""From what devices send as triggers to markers: one for each pulse, at its onset."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from numbers import Integral

import numpy as np

from ..._planning.live import MarkerLabels
from ..._utils.checks import as_list, whole_number

_UNCHANGED = -1  # what Brain Products' apps send while the port stays as it is
_TRIGGER_BITS = 0xFFFF  # of BioSemi's status word
_UNPLUGGED = 0xFF00  # its upper eight inputs, which read as 1 without a cable
_PULLED_UP = (0xFF, 0xFFFF)  # a port that rests with all its lines high
_BRIEF = 5  # samples of 0 that say nothing about where a port rests
_LONGEST_PULSE = 0.5  # seconds within which a 0 is the end of the code before it
_MOST_SKIPPED = 20


class Codes:
    """The user's mask, and choice of labels."""

    def __init__(
        self, mask: int | None = None, labels: MarkerLabels | None = None
    ) -> None:
        self.mask = (
            None
            if mask is None
            else whole_number("mask", mask, minimum=1, maximum=2**53)
        )
        self.labels: dict[str, str] | None = None
        if isinstance(labels, Mapping):
            # A number as the value is a code, as in MNE's event_id.
            self.labels = dict(
                (_text(value), key)
                if isinstance(value, Integral) and isinstance(key, str)
                else (_text(key), str(value))
                for key, value in labels.items()
            )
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

    As for `mne.find_events`, only a step up is a marker, unless the code is listed. On
    a stream that carries only markers, any step is, and every value but -1 is a code.
    """

    def __init__(self, codes: Codes, only_markers: bool = False) -> None:
        self._codes, self._only_markers = codes, only_markers
        self._value = np.nan  # the last sample
        self._word = self._code = np.nan  # the last other than -1, and what it meant
        self._status_mask: int | None = None
        # The samples so far at each value at which a port may rest.
        self._dwell = dict.fromkeys((0.0, _UNCHANGED, *_PULLED_UP), 0)

    def onsets(self, values: np.ndarray) -> Iterator[tuple[int, str]]:
        """Yield the position and label of each marker among the next samples."""
        known = np.flatnonzero(np.isfinite(values))
        values = values[known].astype(float)
        starts = np.flatnonzero(np.diff(values, prepend=np.nan)).tolist()
        for start, stop in pairwise([*starts, len(values)]):
            if (label := self.read(float(values[start]), stop - start)) is not None:
                yield int(known[start]), label

    def rest(self) -> None:
        """Take the port to be at rest, so that any code next is a marker."""
        self._value = self._word = self._code = 0.0

    def read(self, value: float, n_samples: int = 1) -> str | None:
        """Take samples of one value. Return the label, if a marker begins with them."""
        previous, self._value = self._value, value
        is_first = np.isnan(previous)
        word = self._without_status(value, is_first)
        is_rest = self._rests_at(word)
        if word in self._dwell:
            self._dwell[word] += n_samples
        if value == previous or (is_rest and word == _UNCHANGED):
            return None
        code = 0 if is_rest else self._codes.masked(word)
        if self._rests_at(_UNCHANGED) and previous == _UNCHANGED:
            # Only a change is sent, unless it is in the bits that the mask hides.
            is_new = code != self._code or word == self._word
        elif self._only_markers or self._codes.is_listed(code):
            is_new = code != self._code
        else:
            is_new = abs(code) > abs(self._code)
        self._word, self._code = word, code
        if is_new and not is_first and (code or self._codes.is_listed(0)):
            return self._codes.label(code)
        return None

    def _without_status(self, value: float, is_first: bool) -> float:
        if is_first and abs(value) > _TRIGGER_BITS and self._codes.mask is None:
            is_unplugged = round(value) & _UNPLUGGED == _UNPLUGGED
            self._status_mask = _TRIGGER_BITS ^ _UNPLUGGED * is_unplugged
        elif value == 0:  # which a status word never is: the first was a large code
            self._status_mask = None
        return value if self._status_mask is None else round(value) & self._status_mask

    def _rests_at(self, word: float) -> bool:
        """Say whether a port may rest at this, and has done so more than at 0."""
        if word != _UNCHANGED and (word not in _PULLED_UP or self._only_markers):
            return False
        return self._dwell[word] + _BRIEF > self._dwell[0]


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
        self._port = Port(codes, only_markers=True)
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
        if paused:
            self._port.rest()
        return self._port.read(code)


def _as_code(field: str | float) -> str | float:
    """Return a whole number as such, even if it came as text."""
    if not isinstance(field, str):
        return float(field)
    is_whole = field.isascii() and field.isdigit() and len(field) < 16
    return float(field) if is_whole and field == str(int(field)) else field

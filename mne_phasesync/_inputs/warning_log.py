"""What one call has found in its data: the faults that it mended, and its warnings."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne

from .._utils.entries import Entries
from .._utils.messages import listing, warn
from ..pitfalls import PitfallWarning


@dataclass(frozen=True)
class GivenWarning(Entries):
    """A warning, as a record keeps it."""

    category: str
    message: str
    result: str | None = None  # that gave it, among several that were combined


class WarningLog:
    """Says each thing once, and keeps it for the result's record."""

    def __init__(self) -> None:
        self._messages: dict[type[PitfallWarning], str] = {}
        self._waiting: list[Callable[[], None]] = []
        self.flat: dict[str, int] = {}  # the channels that are flat, in so many epochs
        self.mends: dict[str, Any] = {}  # plain values, which `describe` words

    def report(self, kind: type[PitfallWarning], message: str) -> None:
        """Warn, unless this call has already warned of that kind."""
        if kind not in self._messages:
            self._messages[kind] = message
            warn(message, kind)

    def mended(
        self, kind: str, details: object, message: str, level: int = logging.INFO
    ) -> None:
        """Record what was done about a kind of fault, and log it."""
        if self.mends.get(kind) != details:
            self.mends[kind] = details
            mne.utils.logger.log(level, message)

    def retyped(self, kinds: dict[str, str]) -> None:
        """Record the channels that were typed as EEG, and taken as something else."""
        if kinds:
            words = listing([f"{name} as {kind}" for name, kind in kinds.items()])
            self.mended("types", kinds, f"By their names, not EEG: taking {words}.")

    def include(self, other: "WarningLog") -> None:
        """Add what was mended in other data of the same analysis."""
        seconds = [each.mends.get("dropouts", 0.0) for each in (self, other)]
        self.mends = other.mends | self.mends
        if any(seconds):
            self.mends["dropouts"] = sum(seconds)

    def defer(self, check: Callable[[], None]) -> None:
        """Keep a check that needs the coefficients until they have been computed."""
        self._waiting.append(check)

    def conclude(self) -> None:
        """Run the deferred checks."""
        while self._waiting:
            self._waiting.pop(0)()

    @property
    def warnings(self) -> tuple[GivenWarning, ...]:
        """Those that it has given."""
        return tuple(
            GivenWarning(k.__name__, text) for k, text in self._messages.items()
        )

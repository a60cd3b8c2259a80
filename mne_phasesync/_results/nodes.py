"""The channels of several results together."""

import numpy as np

from .._inputs.origin import Sensors
from .._measures import Mirror
from .._utils.messages import bare_name
from .labelled import Labels


class Nodes:
    """Matches channels by name. ``C3`` and ``c3..`` are one, unless a list has both."""

    def __init__(self, lists: list[list[str]]) -> None:
        is_safe = all(len(set(map(bare_name, names))) == len(names) for names in lists)
        self._plain = bare_name if is_safe else str
        spelt: dict[str, str] = {}
        for name in (name for names in lists for name in names):
            spelt.setdefault(self._plain(name), name)
        self.names = list(spelt.values())
        self._places = {key: k for k, key in enumerate(spelt)}
        self._noted: list[Sensors] = []

    def pairs(self, labels: Labels) -> list[tuple[int, int]]:
        """Return a result's pairs, as positions among all the channels."""
        seeds, targets = self._ends(labels).tolist()
        return list(zip(seeds, targets, strict=True))

    def rows(
        self,
        values: np.ndarray,
        labels: Labels,
        indices: tuple[list[int], list[int]] | None,
        reverse: Mirror = None,
    ) -> np.ndarray:
        """Lay a result's (epoch, row, ...) out by common pairs; NaN if it lacks one.

        ``reverse`` supplies a pair that the result has only in the other order.
        """
        source = np.full((len(self.names),) * 2, -1)
        source[*self._ends(labels)] = labels.pair_rows()[0]
        own, other = (s[indices] if indices else s.ravel() for s in (source, source.T))
        aligned = values[:, own]
        aligned[:, own < 0] = np.nan
        if reverse is not None:
            is_reversed = (own < 0) & (other >= 0)
            aligned[:, is_reversed] = reverse(values[:, other[is_reversed]])
        return aligned

    def note_sensors(self, sensors: Sensors | None) -> None:
        """Keep a result's channel types and positions."""
        if sensors is not None and sensors not in self._noted:
            self._noted.append(sensors)

    def sensors(self) -> Sensors | None:
        """Give each channel its first known position; None if any was not noted."""
        noted = [channel for sensors in self._noted for channel in sensors.channels]
        noted.sort(key=lambda channel: not channel["loc"])
        first = {self._plain(channel["name"]): channel for channel in reversed(noted)}
        if len(first) < len(self.names):
            return None
        channels = [first[key] for key in self._places]
        return Sensors(channels, self._noted[0].dev_head_t).renamed(self.names)

    def _ends(self, labels: Labels) -> np.ndarray:
        places = np.array([self._places[self._plain(name)] for name in labels.names])
        return places[np.array(labels.pair_rows()[1:])]

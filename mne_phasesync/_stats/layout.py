"""What the axes of a test's scores stand for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._compute.engine.pairs import Pairs
from .._inputs.origin import Sensors, SourceRecord
from .._planning.plan import Plan
from .._results.labelled import Labels, frequency_edges

_HUB = 4  # times the usual number of pairs that a channel is in


@dataclass(frozen=True)
class Layout:
    """What the axes of scores ([epoch,] row, *axes) stand for.

    ``ends`` is (2, row), as positions in ``names``; a row of one channel has it twice.
    ``axes`` holds the coordinates of up to three axes, with None for a lone entry.
    Frequencies are given by their edges, (entry, 2).
    """

    names: list[str]
    ends: np.ndarray
    axes: tuple[np.ndarray | None, ...]
    is_directed: bool = False
    sensors: Sensors | None = None
    sources: SourceRecord | None = None

    @classmethod
    def of_plan(cls, plan: Plan, pairs: Pairs) -> "Layout":
        """Describe the scores of a plan's distinct pairs."""
        axis, recording = plan.transform.axis, plan.recording
        axes = frequency_edges(axis.freqs, axis.bands), plan.times
        is_directed = plan.sides.targets is not None
        places = recording.origin.sensors, recording.sources
        return cls(plan.names, pairs.channels[pairs.ends], axes, is_directed, *places)

    @classmethod
    def of_labels(
        cls, labels: Labels, pairs: Pairs | None = None, is_directed: bool = False
    ) -> "Layout":
        """Describe the scores of a result's distinct pairs, or else of its rows."""
        ends = np.array(labels.indices) if pairs is None else pairs.channels[pairs.ends]
        second = [] if labels.f2 is None else [frequency_edges(labels.f2)]
        axes = labels.edges, *second, labels.times
        places = labels.origin.sensors, labels.record.sources
        return cls(
            labels.names, ends, axes, is_directed or labels.record.is_directed, *places
        )

    @classmethod
    def of_coupling(cls, labels: Labels) -> "Layout":
        """Describe scores (row, f1, f2[, time])."""
        layout = cls.of_labels(labels)
        return replace(layout, axes=layout.axes[: 2 if labels.times is None else 3])

    @property
    def is_seed_map(self) -> bool:
        """Whether a few channels are in all pairs, which sharing one would join."""
        ends = self.ends[:, self.ends[0] != self.ends[1]]
        ends = np.unique(np.sort(ends, axis=0), axis=1)
        if ends.shape[1] < 2:
            return False
        counts = np.bincount(ends.ravel())
        is_hub = counts >= min(_HUB * np.median(counts[counts > 0]), ends.shape[1])
        return bool(is_hub[ends].any(axis=0).all())

    def positions(self) -> Iterator[dict[str, Sequence[float]]]:
        """Yield the known positions by name, for each type of signal."""
        if self.sources:
            yield dict(self.sources.centres or {})
            yield {str(k): point for k, point in enumerate(self.sources.points or ())}
        channels = self.sensors.channels if self.sensors else []
        # The heads of several people have the same coordinates.
        kinds: dict[object, dict[str, Sequence[float]]] = {}
        for each in (each for each in channels if each["loc"]):
            kind = each["type"], each["name"].rpartition(":")[0]
            kinds.setdefault(kind, {})[each["name"]] = each["loc"][:3]
        yield from kinds.values()

"""What the axes of a test's scores stand for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.pairs import Pairs
from .._inputs.origin import Sensors, SourceRecord
from .._planning.plan import Plan
from .._planning.samples import SamplePlan
from .._results.clusters import frequency_edges
from .._results.labelled import Labels
from .._transforms.base import FrequencyAxis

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
    sources: Mapping[str, Any] | None = None  # their record

    @classmethod
    def of_plan(cls, plan: Plan, pairs: Pairs) -> "Layout":
        """Describe the scores of a plan's distinct pairs."""
        axes = edges_of(plan.transform.axis), plan.times
        is_directed = plan.sides.targets is not None
        places = plan.sensors, _settings(plan.sources)
        return cls(plan.names, pairs.channels[pairs.ends], axes, is_directed, *places)

    @classmethod
    def of_labels(cls, labels: Labels, pairs: Pairs, is_directed: bool) -> "Layout":
        """Describe the scores of a result's distinct pairs."""
        axes = as_edges(labels.freqs, labels.parameters.get("bands", ())), labels.times
        places = labels.origin.sensors, labels.parameters.get("sources")
        return cls(labels.names, pairs.channels[pairs.ends], axes, is_directed, *places)

    @classmethod
    def of_listed(
        cls,
        plan: SamplePlan,
        lows: np.ndarray,
        highs: np.ndarray,
        times: np.ndarray | None = None,
    ) -> "Layout":
        """Describe scores from each listed seed to its target, at two frequencies."""
        axes = as_edges(lows), as_edges(highs), *[times] * (times is not None)
        return cls.of_samples(plan, np.transpose(plan.listed()), axes, True)

    @classmethod
    def of_samples(
        cls,
        plan: SamplePlan,
        ends: np.ndarray,
        axes: tuple[np.ndarray | None, ...],
        is_directed: bool,
    ) -> "Layout":
        """Describe the scores of an analysis that has no mode."""
        recording = plan.recording
        places = (
            recording.origin.sensors,
            _settings(recording.sources),
        )
        return cls(plan.signals.names, ends, axes, is_directed, *places)

    @classmethod
    def of_channels(cls, names: list[str], *axes: np.ndarray | None) -> "Layout":
        """Describe scores with a row for each channel."""
        return cls(names, np.tile(np.arange(len(names)), (2, 1)), axes)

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
        sources = self.sources or {}
        yield sources.get("centres", {})
        yield {str(k): point for k, point in enumerate(sources.get("points", ()))}
        channels = self.sensors.channels if self.sensors else []
        # The heads of several people have the same coordinates.
        kinds: dict[object, dict[str, Sequence[float]]] = {}
        for each in (each for each in channels if each["loc"]):
            kind = each["type"], each["name"].rpartition(":")[0]
            kinds.setdefault(kind, {})[each["name"]] = each["loc"][:3]
        yield from kinds.values()


def as_edges(
    freqs: np.ndarray | None, bands: Sequence[Mapping[str, float]] = ()
) -> np.ndarray | None:
    """Return an axis of frequencies as `Layout` takes it."""
    edges = frequency_edges(freqs, bands)
    return None if edges is None else np.c_[edges][:, [0, -1]]


def edges_of(axis: FrequencyAxis) -> np.ndarray | None:
    """Do the same for a transform's axis."""
    return as_edges(axis.freqs, [band._asdict() for band in axis.bands])


def _settings(sources: SourceRecord | None) -> Mapping[str, Any] | None:
    return sources.settings if sources else None

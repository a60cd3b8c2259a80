"""A result's content as plain arrays with named axes, as other layers see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._compute.measures.base import Measure
from .._compute.transforms.bands import Band
from .._inputs.origin import Origin
from .record import Record
from .record_parts import DERIVATIONS, Amount, ComputedAxes, Step


@dataclass(frozen=True, eq=False)
class Labels:
    """Everything in a result but its arrays. An axis that it lacks is None.

    A row that is one channel's has that channel as its seed and its target.
    """

    names: list[str]
    indices: tuple[list[int], list[int]] | None  # None is all pairs
    freqs: np.ndarray | None
    times: np.ndarray | None
    by_epoch: bool
    n_epochs_used: int
    record: Record
    origin: Origin = field(default_factory=Origin)
    f2: np.ndarray | None = None  # a second axis of frequencies, within the first

    def noting(self, **changes: Any) -> Self:
        """Return the labels with some changes to their record."""
        return replace(self, record=replace(self.record, **changes))

    def then(self, step: Step | str, **changes: Any) -> Self:
        """Return the labels after one more step."""
        return replace(self, record=self.record.then(step, **changes))

    def of(self, measure: Measure) -> Self:
        """Return the labels of a measure's scores."""
        return self.noting(analysis=measure.analysis, measure_name=measure.name)

    def without_epochs(self, **changes: Any) -> Self:
        """Describe a mean over any epochs."""
        average = self.record.average or self.by_epoch
        return replace(self.noting(average=average, **changes), by_epoch=False)

    def by_channel(self, channels: Sequence[int] | None = None) -> Self:
        """Describe scores with a row for each channel, or for some."""
        own = list(range(len(self.names)) if channels is None else channels)
        return replace(self.noting(rows="channels"), indices=(own, own))

    def in_one_row(self) -> Self:
        """Describe scores of all channels together. The sensors stay as they are."""
        labels = self.noting(rows="all", computed=self.computed, groups=None)
        return replace(labels, names=["all"], indices=([0], [0]))

    @property
    def bands(self) -> list[str]:
        """The label of each entry on the frequency axis, if they are bands."""
        return [] if self.freqs is None else [band.label for band in self.record.bands]

    @property
    def is_within_channels(self) -> bool:
        """Whether each row is of one channel alone."""
        return self.indices is not None and self.indices[0] == self.indices[1]

    @property
    def edges(self) -> np.ndarray | None:
        """The lowest and highest frequency of each entry on that axis."""
        return frequency_edges(self.freqs, self.record.bands)

    @property
    def lengths(self) -> tuple[int, int, int]:
        """Those of ``freqs``, ``f2`` and ``times``, with 1 for a missing axis."""
        a, b, c = (
            1 if x is None else len(x) for x in (self.freqs, self.f2, self.times)
        )
        return a, b, c

    @property
    def inner_shape(self) -> tuple[int, ...]:
        """The shape of one row's scores, in which any ``f2`` has an axis of its own."""
        return self.lengths[::2] if self.f2 is None else self.lengths

    @property
    def computed(self) -> ComputedAxes:
        """The axes before any selection or mean, with only the channels in use."""
        record, names = self.record, self.names
        if record.computed:
            return record.computed
        used, pairs = list(range(len(names))), None
        if self.indices is not None and record.rows == "pairs":
            pairs = [[names[a], names[b]] for a, b in zip(*self.indices, strict=True)]
            if not record.measure.uses_all_channels:
                used = np.union1d(*self.indices).tolist()
        channels, sensors = [names[k] for k in used], self.origin.sensors
        types = [sensors.channels[k]["type"] for k in used] if sensors else []
        if record.groups:  # of which the sensors keep only the first member's type
            channels, types = sorted({n for k in used for n in record.groups[k]}), []
        freqs, f2 = (
            None if axis is None else axis[np.isfinite(axis)].tolist()
            for axis in (self.freqs, self.f2)
        )
        bands = [list(band) for band in record.bands]
        return ComputedAxes(channels, types, pairs, bands, freqs, f2, self.by_epoch)

    @property
    def amount(self) -> Amount:
        """The data behind one score."""
        record = self.record
        if record.amount is None and record.over == "trials":
            return Amount(self.n_epochs_used / (record.n_results or 1), "trials")
        return record.amount or Amount(record.duration, "seconds")

    def pair_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rows that hold a pair, with their seeds and targets."""
        if self.indices is not None:
            seeds, targets = np.array(self.indices, int)
            return np.arange(len(seeds)), seeds, targets
        rows = np.flatnonzero(~np.eye(len(self.names), dtype=bool))
        return rows, *np.divmod(rows, len(self.names))

    def distinct_rows(self) -> np.ndarray:
        """Return the rows of the pairs, with only one order of a mirrored pair."""
        rows, seeds, targets = self.pair_rows()
        test = self.record.test
        if self.record.is_directed or (test and test.directed):
            return rows
        codes = np.minimum(seeds, targets) * len(self.names) + np.maximum(
            seeds, targets
        )
        return rows[np.sort(np.unique(codes, return_index=True)[1])]

    def refuse_without_pairs(self, what: str) -> None:
        """Raise unless each row is a pair with one axis of frequencies."""
        if self.record.rows != "pairs" or self.f2 is not None:
            raise ValueError(
                f"{what} needs scores by pair of channels and by one frequency, which "
                f"this result of {self.record.method} does not have. Its own plot() "
                "draws it, and to_data_frame() lists it."
            )


@dataclass(frozen=True, eq=False)
class Clusters:
    """``labels`` gives each score's cluster, or -1. The largest cluster is first."""

    labels: np.ndarray
    masses: np.ndarray
    pvalues: np.ndarray


@dataclass(frozen=True, eq=False)
class LabelledScores:
    """Values (epoch, row, frequency, time), where a missing axis has length 1.

    With two axes of frequencies, the third axis runs through every combination.
    ``maps`` are further arrays of that shape, by their column in a table.
    """

    values: np.ndarray
    labels: Labels
    maps: Mapping[str, np.ndarray] = field(default_factory=dict)
    clusters: Clusters | None = None
    maxima: np.ndarray | None = None  # of each surrogate
    smallest_p: float = 0.0  # that the test could have given

    @property
    def record(self) -> Record:
        """How they were made."""
        return self.labels.record

    @property
    def method(self) -> str:
        """Their name."""
        return self.record.method

    @property
    def is_tested(self) -> bool:
        """Whether they have p-values."""
        return "pvalue" in self.maps

    def noting(self, **changes: Any) -> Self:
        """Return the scores with some changes to their record."""
        return replace(self, labels=self.labels.noting(**changes))

    def labels_of(self, name: str) -> Labels:
        """Return the labels of one of the maps."""
        if name in DERIVATIONS:
            return self.labels.then(name)
        steps = self.record.steps
        if name in ("before", "after"):
            steps = tuple(step for step in steps if step.name != "difference")
        return self.labels.noting(steps=steps)

    def mean(self, axes: int | tuple[int, ...] = 0) -> np.ndarray:
        """Average along some axes, by default the epochs, which keep a length of 1."""
        return mean_of_present(self.values, axes, self.record.circular)

    def summary(self) -> "LabelledScores":
        """Return the mean over epochs and times."""
        labels = replace(self.labels, times=None, by_epoch=False)
        return LabelledScores(self.mean((0, 3)), labels)


def mean_of_present(
    values: np.ndarray, axes: int | tuple[int, ...], circular: bool = False
) -> np.ndarray:
    """Return the mean of what is not NaN, and keep the axes. It never warns."""
    if circular:
        return np.angle(mean_of_present(np.exp(1j * values), axes))
    with np.errstate(invalid="ignore"):
        mean = values.mean(axes, keepdims=True)
        if np.isnan(mean).any():
            count = (values == values).sum(axes, keepdims=True)
            mean = np.nansum(values, axes, keepdims=True) / count
    return mean


def means_by(
    groups: np.ndarray,
    members: np.ndarray,
    n_groups: int,
    values: np.ndarray,
    circular: bool = False,
) -> np.ndarray:
    """Average the first axis, of which each listed member goes into a listed group.

    NaN is left out, and is the mean of a group with nothing else.
    """
    if circular:
        return np.angle(means_by(groups, members, n_groups, np.exp(1j * values)))
    flat, ones = (
        values.reshape(len(values), -1),
        np.ones(len(groups), values.real.dtype),
    )
    matrix = sparse.csr_array((ones, (groups, members)), (n_groups, len(flat)))
    with np.errstate(invalid="ignore"):
        means = matrix @ np.nan_to_num(flat) / (matrix @ (flat == flat))
    return means.reshape(n_groups, *values.shape[1:])


def wrapped(angles: np.ndarray) -> np.ndarray:
    """Bring angles within half a turn of zero."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def frequency_edges(
    freqs: np.ndarray | None, bands: Sequence[Band] = ()
) -> np.ndarray | None:
    """Return (entry, 2): the edges of any bands, or else each frequency twice."""
    if freqs is None:
        return None
    return (
        np.array([band[1:] for band in bands], float) if bands else np.c_[freqs, freqs]
    )

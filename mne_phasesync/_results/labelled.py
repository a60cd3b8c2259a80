"""A container's content as plain arrays, which is how other layers see it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._inputs.origin import Origin
from .records import band_labels


@dataclass(frozen=True, eq=False)
class Labels:
    """Everything in a result but its scores. An axis that it lacks is None."""

    names: list[str]
    indices: tuple[list[int], list[int]] | None  # None is all pairs
    freqs: np.ndarray | None
    times: np.ndarray | None
    by_epoch: bool
    n_epochs_used: int
    parameters: dict[str, Any]
    origin: Origin = field(default_factory=Origin)

    @property
    def bands(self) -> list[str]:
        """The label of each entry on the frequency axis, if they are bands."""
        return band_labels(self.parameters)

    def pair_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rows that hold a pair, with their seeds and targets."""
        if self.indices is not None:
            seeds, targets = np.array(self.indices, int)
            return np.arange(len(seeds)), seeds, targets
        rows = np.flatnonzero(~np.eye(len(self.names), dtype=bool))
        return rows, *np.divmod(rows, len(self.names))


@dataclass(frozen=True, eq=False)
class LabelledScores:
    """Values (epoch, row, frequency, time), where a missing axis has length 1."""

    values: np.ndarray
    method: str
    labels: Labels

    def mean(self, keep_times: bool) -> np.ndarray:
        """Return (row, frequency, time), leaving out NaN; angles stay as phasors."""
        values = np.exp(1j * self.values) if self.method == "lag" else self.values
        return mean_of_present(values, (0,) if keep_times else (0, 3))[0]

    def summary(self) -> Self:
        """Return the mean over epochs and times."""
        means = self.mean(keep_times=False)[np.newaxis]
        return replace(
            self,
            values=np.angle(means) if self.method == "lag" else means,
            labels=replace(self.labels, times=None, by_epoch=False),
        )


def mean_of_present(values: np.ndarray, axes: int | tuple[int, ...]) -> np.ndarray:
    """Return the mean of what is not NaN, and keep the axes. It never warns."""
    with np.errstate(invalid="ignore"):
        mean = values.mean(axes, keepdims=True)
        if np.isnan(mean).any():
            count = (values == values).sum(axes, keepdims=True)
            mean = np.nansum(values, axes, keepdims=True) / count
    return mean

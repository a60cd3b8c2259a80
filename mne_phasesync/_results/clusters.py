"""The clusters of a test, their table, and their place in a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._utils.checks import probability

Variables = dict[str, tuple[Sequence[str], np.ndarray]]  # as xarray takes them


@dataclass(frozen=True, eq=False)
class Clusters:
    """``labels`` gives each score's cluster, or -1. The largest cluster is first."""

    labels: np.ndarray
    masses: np.ndarray
    pvalues: np.ndarray

    def table(
        self,
        rows: Mapping[str, Sequence[object]],
        axes: Mapping[str, np.ndarray | None],
        by_epoch: bool = False,
    ) -> pd.DataFrame:
        """Describe clusters in scores ([epoch,] row, *axes).

        ``rows`` is one column's name with each row's entry, or None to leave it out.
        An axis holds coordinates, or (entry, 2) for the edges of bands; None has one
        entry, or is missing from the scores.
        """
        ((heading, entries),) = rows.items()
        lengths = [1 if axis is None else len(axis) for axis in axes.values()]
        labels = self.labels.reshape(-1, len(entries), *lengths)
        is_listed = np.array([entry is not None for entry in entries])
        epochs, places, *positions = where = np.nonzero(
            (labels >= 0) & is_listed.reshape(-1, *[1] * len(axes))
        )
        numbers = labels[where]
        members: list[list[object]] = [[] for _ in self.masses]
        for code in np.unique(
            numbers.astype(np.int64) * len(entries) + places
        ).tolist():
            members[code // len(entries)].append(entries[code % len(entries)])
        table = pd.DataFrame({"pvalue": self.pvalues, "mass": self.masses})
        table[heading] = pd.Series(members, dtype=object)
        for (name, axis), position in zip(axes.items(), positions, strict=True):
            edges = np.full((1, 1), np.nan) if axis is None else np.c_[axis]
            table[f"{name}min"] = pd.Series(edges[position, 0]).groupby(numbers).min()
            table[f"{name}max"] = pd.Series(edges[position, -1]).groupby(numbers).max()
        if by_epoch:
            table["epoch"] = pd.Series(epochs).groupby(numbers).min()
        return table.rename_axis("cluster")

    def variables(self, dims: Sequence[str]) -> Variables:
        """Return what a file keeps. ``dims`` are those of the scores."""
        return {
            "cluster_labels": (dims, self.labels),
            "cluster_masses": (["cluster"], self.masses),
            "cluster_pvalues": (["cluster"], self.pvalues),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self | None:
        """Do the reverse, if the file has clusters."""
        if "cluster_labels" not in arrays:
            return None
        return cls(*(arrays[f"cluster_{k}"] for k in ("labels", "masses", "pvalues")))


def frequency_edges(
    freqs: np.ndarray | None, bands: Sequence[Mapping[str, float]]
) -> np.ndarray | None:
    """Return the edges of the recorded bands, or without any the frequencies."""
    return np.array([(b["fmin"], b["fmax"]) for b in bands], float) if bands else freqs


def below(pvalues: np.ndarray | None, alpha: float) -> np.ndarray:
    """Say where ``p < alpha``, for a result that may not have been tested."""
    if pvalues is None:
        raise ValueError("There are no p-values. Compute them with n_surrogates.")
    return pvalues < probability("alpha", alpha)

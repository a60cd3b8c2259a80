"""The weights that reduce a point to one orientation, and a region to one signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from ..._compute.engine import budget
from ..._compute.engine.screening import screen
from ..._compute.engine.signals import Signals, split
from ..._compute.engine.workers import Workers
from .kernel import Kernel
from .regions import Region

RegionMode: TypeAlias = Literal["mean_flip", "pca_flip"]


class Scatter:
    """Sums the products of signals (..., signal, sample), from piece to piece."""

    def __init__(self) -> None:
        self._products: np.ndarray | float = 0.0
        self._of_offsets: np.ndarray | float = 0.0

    def add(self, piece: np.ndarray) -> None:
        """Add an epoch, or a stretch of a recording."""
        means = piece.mean(axis=-1, keepdims=True)
        centred = piece - means
        self._products += (centred @ centred.conj().swapaxes(-1, -2)).real
        self._of_offsets += (
            piece.shape[-1] * (means * means.conj().swapaxes(-1, -2)).real
        )

    def total(self) -> np.ndarray:
        """Return the sums, without the offsets if those outweigh any signal."""
        both = np.array([self._products, self._of_offsets])
        varying, constant = np.diagonal(both, axis1=-2, axis2=-1)
        return both[0] if (constant > varying).any() else both.sum(axis=0)


def scatter_root(sensors: Signals) -> np.ndarray:
    """Return a matrix that stands in for the clean samples: it has their products."""
    channels, scatter = np.arange(len(sensors.names)), Scatter()
    with Workers(1) as workers:  # it refuses NaN, and says where
        screen(sensors, channels, sensors.spans, workers, warns=False)
    for trial in range(sensors.n_trials):
        for span in sensors.spans:
            for samples in split(*span, budget.CACHE // (16 * len(channels))):
                where = slice(trial, trial + 1), channels, slice(*samples)
                scatter.add(sensors.read(*where)[0])
    products = scatter.total()
    # Tesla would be lost in the rounding error of volts.
    sizes = np.sqrt(np.where(products.diagonal() > 0, products.diagonal(), 1))
    powers, vectors = np.linalg.eigh(products / np.outer(sizes, sizes))
    return (
        np.sqrt(products.diagonal())[:, np.newaxis] * vectors * np.sqrt(powers.clip(0))
    )


def main_directions(products: np.ndarray, normals: np.ndarray | None) -> np.ndarray:
    """From (point, 3, 3), return each point's direction of most power.

    It points out of the cortex if there is one, and else up its largest coordinate.
    """
    directions = np.linalg.eigh(products)[1][..., -1]
    if normals is None:
        normals = np.eye(3)[np.abs(directions).argmax(axis=1)]
    return directions * _signs(np.vecdot(directions, normals))[:, np.newaxis]


@dataclass(frozen=True, eq=False)
class Reduction:
    """How an inverse's output becomes signals. Without regions, each point is one."""

    kernel: Kernel
    regions: list[Region] | None
    mode: RegionMode

    @property
    def depends_on_data(self) -> bool:
        """Whether the weights follow from the data, and not from anatomy alone."""
        if self.regions is None:
            return self.kernel.matrix.shape[1] > 1
        return self.mode != "mean_flip" or not self.kernel.is_normal

    def is_like(self, other: "Reduction") -> bool:
        """Say whether the same weights would serve both."""

        def layout(of: Reduction) -> tuple[object, ...]:
            points = [each.tolist() for each in of.kernel.vertices]
            regions = [(r.name, r.points.tolist()) for r in of.regions or ()]
            return points, regions, of.mode, of.kernel.matrix.shape[1]

        return layout(self) == layout(other)

    def fit(self, roots: Sequence[tuple[Kernel, np.ndarray]]) -> sparse.csr_array:
        """Return weights (signal, point and orientation), from some `scatter_root`s."""
        kernel = self.kernel
        n_points, n_orientations, _ = kernel.matrix.shape
        directions, courses = np.ones((n_points, 1)), np.empty((n_points, 0))
        if roots:
            # These few columns have the same products as the time courses.
            vectors = np.concatenate(
                [own.matrix @ root for own, root in roots], axis=-1
            )
            if n_orientations > 1:
                products = vectors @ vectors.swapaxes(1, 2)
                directions = main_directions(products, kernel.normals)
            courses = np.einsum("po,pos->ps", directions, vectors)
        weights = _rows(
            np.arange(directions.size).reshape(directions.shape), directions
        )
        if self.regions is None:
            return weights
        own = [self._of_region(region, courses) for region in self.regions]
        return _rows([each.points for each in self.regions], own, n_points) @ weights

    def _of_region(self, region: Region, courses: np.ndarray) -> np.ndarray:
        """Return a region's weights. Along normals, they are MNE's."""
        flips, normals = np.ones(len(region.points)), self.kernel.normals
        if self.kernel.is_normal and normals is not None:
            own = normals[region.points]
            dots = own @ np.linalg.svd(own, full_matrices=False)[2][0]
            flips = np.sign(dots) * _signs(dots.mean())
        if not self.depends_on_data:
            return flips * region.shares
        roots = np.sqrt(region.shares)
        weighted = courses[region.points] * roots[:, np.newaxis]
        vectors, sizes, _ = np.linalg.svd(weighted, full_matrices=False)
        component = vectors[:, 0] * _signs(vectors[:, 0] @ flips)
        if self.mode == "mean_flip":
            return _signs(component) * region.shares
        # The component gets the mean power of the points.
        return component * roots * (np.linalg.norm(sizes) / sizes[0] if sizes[0] else 1)


def _signs(values: np.ndarray) -> np.ndarray:
    return np.where(values < 0, -1.0, 1.0)


def _rows(
    columns: Sequence[np.ndarray] | np.ndarray,
    values: Sequence[np.ndarray] | np.ndarray,
    width: int | None = None,
) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, columns)])
    entries = np.concatenate(values), np.concatenate(columns), starts
    return sparse.csr_array(entries, (len(columns), width or starts[-1]))

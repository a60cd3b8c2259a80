"""The arrays of the result, and the job that fills them task by task."""

from collections.abc import Sequence
from dataclasses import dataclass
from mmap import PAGESIZE
from typing import Any

import numpy as np

from ..kernels.scores import scatter
from ..measures import SpectralMeasure, Sums
from . import budget
from .accumulator import CrossSpectrumAccumulator
from .pairs import Pairs
from .signals import Span
from .source import Source
from .workers import Workers


class Scores:
    """One array (epoch, row, band, column) for each measure.

    A column is a cell across trials, and a window over time.
    ``members`` lists the layers of each band; with None every layer is a band.
    Angles that will be ``averaged`` are held as phasors until `finish`.
    """

    def __init__(
        self,
        measures: Sequence[SpectralMeasure],
        pairs: Pairs,
        precision: np.dtype,
        shape: tuple[int, int, int],
        members: list[np.ndarray] | None,
        averaged: bool,
    ) -> None:
        n_epochs, n_layers, n_columns = shape
        self._measures = measures
        self._pairs = pairs
        self._adds = members is not None
        bands: Sequence[Any] = (
            [[layer] for layer in range(n_layers)] if members is None else members
        )
        self._shares: list[list[tuple[int, float]]] = [[] for _ in range(n_layers)]
        for band, layers in enumerate(bands):
            for layer in layers:
                self._shares[layer].append((band, 1 / len(layers)))
        self._as_phasors = [averaged and measure.circular for measure in measures]
        self.arrays = [
            np.zeros(
                (n_epochs, pairs.n_rows, len(bands), n_columns),
                np.result_type(precision, 1j)
                if as_phasors
                else measure.dtype(precision),
            )
            for measure, as_phasors in zip(measures, self._as_phasors, strict=True)
        ]

    def map_pages(self, workers: Workers) -> None:
        """Have each thread write first to its own pages of the still empty arrays.

        Threads that reach a fresh page together both wait while the system clears it.
        """
        pages = [
            array.reshape(-1).view(np.uint8)[first : first + budget.PAGES : PAGESIZE]
            for array in self.arrays
            for first in range(0, array.nbytes - budget.PAGES, budget.PAGES)
        ]
        workers.without_progress().run(lambda each: each.fill(0), pages)

    def put(
        self,
        sums: Sums,
        epochs: Span,
        layer: int | range,
        columns: Span,
        min_count: int | np.ndarray = 2,
    ) -> None:
        """Turn sums into scores. The group axis is (run of columns, epoch).

        Where the result has one column, the sums may have an axis for several layers.
        """
        route: Any = self._route_layers if isinstance(layer, range) else self._route
        for measure, as_phasors, array in zip(
            self._measures, self._as_phasors, self.arrays, strict=True
        ):
            scores, mirror = measure.score(sums, min_count), measure.mirror
            if as_phasors:
                scores, mirror = np.exp(1j * scores), np.conjugate
            scores = scores.astype(array.dtype, copy=False)
            out = array[slice(*epochs), :, :, slice(*columns)]
            if mirror is None:
                route(scores, self._pairs.routes, layer, out)
            else:
                route(scores, self._pairs.direct, layer, out)
                route(mirror(scores), self._pairs.mirrored, layer, out)

    def blank(self, columns: np.ndarray) -> None:
        """Make some columns NaN for every pair."""
        rows = self._pairs.routes[:, 1, np.newaxis]
        for array in self.arrays:
            array[:, rows, :, columns] = np.nan

    def finish(self) -> list[np.ndarray]:
        """Return the arrays."""
        return [
            np.angle(array) if as_phasors else array
            for array, as_phasors in zip(self.arrays, self._as_phasors, strict=True)
        ]

    def _route(
        self, scores: np.ndarray, routes: np.ndarray, layer: int, out: np.ndarray
    ) -> None:
        real = out.real.dtype  # a complex score is moved as two real ones
        for band, share in self._shares[layer]:
            weighted = (scores if share == 1 else scores * share).view(real)
            scatter[real](weighted, routes, self._adds, out[:, :, band].view(real))

    def _route_layers(
        self, scores: np.ndarray, routes: np.ndarray, layers: range, out: np.ndarray
    ) -> None:
        if self._adds:
            for layer, each in zip(layers, scores, strict=True):
                self._route(each, routes, layer, out)
            return
        real = out.real.dtype  # the layers stand in for columns
        groups = scores.reshape(-1, *scores.shape[2:]).view(real)
        bands = out[:, :, layers.start : layers.stop, 0].view(real)
        scatter[real](groups, routes, False, bands)


@dataclass(frozen=True)
class Job:
    """Coefficients, the sums and measures to make of them, and threads to do it."""

    source: Source
    measures: Sequence[SpectralMeasure]
    accumulator: CrossSpectrumAccumulator
    workers: Workers
    pairs: Pairs  # of the scores; for groups of channels, not those that are summed

    def scores(self, n_epochs: int, n_columns: int, averaged: bool = False) -> Scores:
        """Return arrays of zeros for the result, or for one task's share of it."""
        source = self.source
        return Scores(
            self.measures,
            self.pairs,
            self.accumulator.precision,
            (n_epochs, source.n_layers, n_columns),
            source.members if source.time_resolved else None,
            averaged or source.members is not None,
        )

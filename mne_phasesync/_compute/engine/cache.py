"""Coefficients, or each trial's terms, that are kept in memory for resampling."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._utils.resources import Scratch, check_fits
from ..kernels.resampling import gather, subset_sums, to_panels
from ..measures import Sum, Sums
from ..transforms.base import Layers
from . import budget
from .accumulator import CrossSpectrumAccumulator
from .signals import Span, split
from .source import Source
from .workers import Workers

Task = tuple[Span, Span]  # trials and cells

# Which number of a sum changes its sign when time runs backwards.
_ODD = {Sum.IMAG: 0, Sum.SIGN: 0, Sum.CROSS: 1, Sum.PHASE: 1}


class Region(NamedTuple):
    """Some bands, trials and cells of a source, which can be scored alone."""

    bands: Span
    trials: Span
    cells: Span

    @classmethod
    def whole(cls, source: Source) -> "Region":
        """Return all of a source."""
        sizes = len(source.bands), source.n_trials, source.n_cells
        return cls(*(Span(0, size) for size in sizes))

    def shifted(self, outer: "Region") -> "Region":
        """Place a region within ``outer`` in the source that holds them both."""
        return Region(
            *(
                Span(start + origin, stop + origin)
                for (start, stop), (origin, _) in zip(self, outer, strict=True)
            )
        )


def cut(
    source: Source, region: Region, limit: int, axis: str | None, multiple: int = 1
) -> list[Region]:
    """Cut a region down to ``limit`` bytes: by bands, then along ``axis``."""
    sizes = {"trials": np.diff(region.trials)[0], "cells": np.diff(region.cells)[0]}
    widest = max(map(len, source.bands[slice(*region.bands)]))
    band_bytes = int(widest * source.coef_bytes * math.prod(sizes.values()))
    groups = [
        region._replace(bands=bands)
        for bands in split(*region.bands, limit // band_bytes)
    ]
    if band_bytes <= limit or axis is None:
        return groups
    length = int(sizes[axis]) * limit // band_bytes
    if axis == "trials":
        runs = split(*region.trials, length)
        return [group._replace(trials=run) for group in groups for run in runs]
    runs = split(*region.cells, length, multiple)
    return [group._replace(cells=run) for group in groups for run in runs]


def restrict(source: Source, region: Region) -> Source:
    """Return a region as a source. Only one without gaps can be cut into cells."""
    if region == Region.whole(source):
        return source
    bands = source.bands[slice(*region.bands)]
    layers = np.unique(np.concatenate(bands))
    first_trial, first_cell = region.trials.start, region.cells.start

    def open_region(trials: Span, cells: Span) -> Layers:
        opened = source.open(
            Span(trials.start + first_trial, trials.stop + first_trial),
            Span(cells.start + first_cell, cells.stop + first_cell),
        )
        return lambda index, scratch: opened(int(layers[index]), scratch)

    restricted = replace(
        source,
        open=open_region,
        n_trials=region.trials.stop - first_trial,
        n_layers=len(layers),
    )
    if source.time_resolved and source.members is not None:
        restricted = replace(
            restricted, members=[layers.searchsorted(band) for band in bands]
        )
    if (n_cells := region.cells.stop - first_cell) < source.n_cells:
        restricted = replace(restricted, n_cells=n_cells, cell_spans=[Span(0, n_cells)])
    return restricted


@dataclass(frozen=True)
class CachedCoefficients:
    """A source's coefficients: for each layer, (trial, channel, taper, cell).

    Clean stretches follow one another with no gap.
    """

    coefs: list[np.ndarray]
    like: Source

    def positions(self, cells: Any) -> Any:
        """Return where one cell, or an array of them, is held."""
        starts, offsets = self._gaps
        return cells + offsets[starts.searchsorted(cells, side="right") - 1]

    @cached_property
    def _gaps(self) -> tuple[np.ndarray, np.ndarray]:
        starts, stops = np.transpose(self.like.cell_spans)
        return starts, np.cumsum(stops - starts) - stops

    def within(self, region: Region) -> "CachedCoefficients":
        """Return a region, which is a copy only if it is cut along the cells."""
        layers = np.unique(np.concatenate(self.like.bands[slice(*region.bands)]))
        place = np.s_[slice(*region.trials), ..., slice(*region.cells)]
        coefs = [np.ascontiguousarray(self.coefs[layer][place]) for layer in layers]
        return CachedCoefficients(coefs, restrict(self.like, region))

    def source(
        self, partners: np.ndarray | None = None, shifts: np.ndarray | None = None
    ) -> Source:
        """Return the coefficients as a source, rearranged by arrays (trial, channel).

        Each signal is taken from the trial in ``partners``, and starts ``shifts``
        cells later, wrapping round.
        """
        order = None
        if partners is not None or shifts is not None:
            order = np.zeros((2, *self.coefs[0].shape[:2]), np.intp)
            order[0] = np.c_[: self.like.n_trials] if partners is None else partners
            order[1] = 0 if shifts is None else shifts

        def open_region(trials: Span, cells: Span) -> Layers:
            first = self.positions(cells.start)
            n_cells, rows = cells.stop - cells.start, slice(*trials)

            def layer(index: int, scratch: Scratch) -> np.ndarray:
                coefs = self.coefs[index]
                if order is None:
                    return coefs[rows, ..., first : first + n_cells]
                shape = (trials.stop - trials.start, *coefs.shape[1:3], n_cells)
                out = scratch.array("gathered", shape, coefs.dtype)
                gather[self.like.precision](coefs, *order[:, rows], first, out)
                return out

            return layer

        return replace(self.like, open=open_region, reach=0, stride=1)


def cache_coefficients(source: Source, workers: Workers) -> CachedCoefficients:
    """Compute all of a source."""
    n_clean = int(np.diff(source.cell_spans).sum())
    shape = (source.n_layers, source.n_trials, source.n_channels, source.n_tapers)
    check_fits(
        math.prod(shape[:2]) * n_clean * source.coef_bytes,
        "The coefficients that are needed at once",
        ["indices or picks for fewer channels", "tmin and tmax", "decim"],
    )
    coefs = np.empty((*shape, n_clean), np.result_type(source.precision, 1j))
    scratch = Scratch()

    cached = CachedCoefficients(list(coefs), source)

    def fill(task: Task) -> None:
        trials, cells = task
        layers, first = source.open(trials, cells), cached.positions(cells.start)
        place = np.s_[slice(*trials), ..., first : first + cells.stop - cells.start]
        for index, out in enumerate(coefs):
            workers.check()
            out[place] = layers(index, scratch)

    workers.run(fill, tasks_of(source))
    return cached


def tasks_of(source: Source) -> list[Task]:
    """Cut all of a source into tasks."""
    n_samples = max(budget.TASK // source.coef_bytes, 4 * source.reach)
    length = n_samples // source.stride if source.time_resolved else n_samples
    return [
        (trials, cells)
        for span in source.cell_spans
        for cells in split(*span, max(length, 8))
        for trials in split(
            0,
            source.n_trials,
            budget.TASK // (source.n_samples(cells) * source.coef_bytes),
        )
    ]


class Terms:
    """The terms of one layer (trial, channel, taper, cell), for some pairs.

    They live under ``name`` in the calling thread's scratch space.
    """

    def __init__(
        self, coefs: np.ndarray, accumulator: CrossSpectrumAccumulator, name: str
    ) -> None:
        self._accumulator, sums = accumulator, accumulator.of_each_trial(coefs)
        if sums.count.shape[1:] == (1, 1):  # no term is missing
            del sums[Sum.COUNT]
        self._shape = (len(accumulator.pairs), coefs.shape[3])
        width = 2 * accumulator.lanes
        n_panels = -(-math.prod(self._shape) // width)
        self._width = n_panels * width
        self._panels: dict[Sum, np.ndarray] = {}
        self._totals: Sums | None = None
        for key, terms in sums.items():
            shape = len(terms), n_panels, len(coefs) * width
            panels = accumulator.scratch.array(
                f"{key.name} of {name}", shape, terms.dtype
            )
            to_panels[terms.dtype](terms, len(coefs), coefs.shape[3], panels)
            self._panels[key] = panels

    def sums(self, members: np.ndarray, sizes: np.ndarray) -> Sums:
        """Sum the trials ``members[draw, :size]``. They last until the next call."""
        precision, scratch = self._accumulator.precision, self._accumulator.scratch
        sums = Sums(precision)
        sums[Sum.COUNT] = sizes.astype(precision).reshape(1, -1, 1, 1)
        for key, panels in self._panels.items():
            shape = len(panels), len(sizes), self._width
            out = scratch.array(f"{key.name} of sets", shape, precision)
            subset_sums[precision](panels, members, sizes, out)
            sums[key] = out[:, :, np.newaxis]
        return sums

    def with_reversed(self, members: np.ndarray, sizes: np.ndarray) -> Sums:
        """Sum all trials, with those reversed in time."""
        precision, scratch = self._accumulator.precision, self._accumulator.scratch
        if self._totals is None:
            every = np.array([members.shape[1]], np.intp)
            self._totals = self.sums(members[:1], every).map(np.copy)
        sums = self._totals.map(np.asarray)
        for key in _ODD.keys() & self._panels.keys():
            odd, shape = _ODD[key], (2, len(sizes), self._width)
            out = scratch.array(f"{key.name} of sets", shape, precision)
            own, totals = slice(odd, odd + 1), sums[key][:, :, 0]
            subset_sums[precision](self._panels[key][own], members, sizes, out[own])
            out[odd] *= -2
            out[odd] += totals[odd]
            out[1 - odd] = totals[1 - odd]
            sums[key] = out[:, :, np.newaxis]
        return sums

    def by_pair(self, scores: np.ndarray) -> np.ndarray:
        """Return the scores of those sums as (draw, pair, cell)."""
        return scores[:, 0, : math.prod(self._shape)].reshape(-1, *self._shape)

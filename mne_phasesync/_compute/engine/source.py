"""Coefficients on demand, of signals or of white noise."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ..transforms.base import Layers, Transform
from .screening import screen
from .signals import Grid, Signals, Span
from .workers import Workers


def uniform_runs(seed: int, starts: Iterable[int], length: int) -> np.ndarray:
    """Return runs (run, length) of one endless sequence of numbers in [0, 1)."""
    starts, bits = list(starts), np.random.PCG64(seed)
    generator, position = np.random.Generator(bits), 0
    runs = np.empty((len(starts), length))
    for start, run in zip(starts, runs, strict=True):
        bits.advance(start - position)
        generator.random(out=run)
        position = start + length
    return runs


def white_noise(like: Signals, seed: int) -> Signals:
    """Return signals of the same shape that hold independent Gaussian noise."""

    def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
        starts = [
            (trial * len(like.names) + channel) * like.n_times + int(samples.start)
            for trial in range(trials.start, trials.stop)
            for channel in channels.tolist()
        ]
        noise = uniform_runs(seed, starts, int(samples.stop - samples.start))
        ndtri(noise.clip(2.0**-53, out=noise), out=noise)
        return noise.reshape(-1, len(channels), noise.shape[1])

    return replace(like, read=read)


@dataclass(frozen=True)
class Source:
    """Coefficients and their shape. Surrogates and masks wrap one in another.

    ``open(trials, cells)`` returns the layers of cells within one of ``cell_spans``.
    """

    open: Callable[[Span, Span], Layers]
    precision: np.dtype
    n_trials: int
    n_channels: int
    n_tapers: int
    n_layers: int
    n_cells: int
    members: list[np.ndarray] | None  # of each band: layers, or a spectrum's cells
    time_resolved: bool
    grid: Grid
    spans: list[Span]  # the clean samples
    cell_spans: list[Span]
    reach: int  # samples that are read on each side of the cells
    stride: int  # samples that are read for each cell
    min_count: int | None = None  # terms for a score, where some are missing by design

    @property
    def coef_bytes(self) -> int:
        """The size of all channels' coefficients at one cell of one trial."""
        return 2 * self.precision.itemsize * self.n_channels * self.n_tapers

    @property
    def bands(self) -> list[np.ndarray]:
        """The layers behind each entry of the result's axis of bands."""
        if self.time_resolved and self.members is not None:
            return self.members
        return list(np.arange(self.n_layers)[:, np.newaxis])

    def n_samples(self, cells: Span) -> int:
        """Return how many samples of each signal the cells need, at most."""
        if not self.time_resolved:
            return self.grid.stop - self.grid.start
        wanted = (cells.stop - cells.start) * self.stride + 2 * self.reach
        return min(wanted, max(stop - start for start, stop in self.spans))


def screened_gains(
    signals: Signals,
    channels: np.ndarray,
    transform: Transform,
    grid: Grid,
    workers: Workers,
    warns: bool = True,
    are_mixed: bool = False,
) -> np.ndarray:
    """Check the samples that a transform will read, and return `screen`'s gains.

    If the signals ``are_mixed`` afterwards, a flat one is a term like any other.
    """
    cell_spans = _cell_spans(signals.inner_spans(transform.margins), grid)
    spans = [_context(signals, grid, transform.reach, each)[0] for each in cell_spans]
    return screen(signals, channels, spans, workers, warns, keeps_flat=are_mixed)


def transformed(
    signals: Signals,
    channels: np.ndarray,
    transform: Transform,
    grid: Grid,
    gains: np.ndarray,
    precision: np.dtype,
) -> Source:
    """Return a transform of some channels, each scaled by its gain in each trial."""
    resolved, spans = transform.time_resolved, signals.inner_spans(transform.margins)

    def open_region(trials: Span, cells: Span) -> Layers:
        kept = cells if resolved else Span(0, grid.n_cells)
        context, keep = _context(signals, grid, transform.reach, kept)

        def read(*layer: int, dither: float = 0.0, seed: int = 0) -> np.ndarray:
            where = slice(*trials), channels, slice(*context)
            data = signals.read(*where, *layer)
            if dither:
                data += dither * white_noise(signals, seed).read(*where)
            scale = gains[slice(*trials)]
            data *= scale.reshape(scale.shape + (1,) * (data.ndim - 2))
            return data

        return transform.open(read, keep if resolved else slice(*cells))

    n_cells = grid.n_cells if resolved else len(transform.axis.computed)
    source = Source(
        open_region,
        precision,
        signals.n_trials,
        len(channels),
        transform.n_tapers,
        transform.n_layers,
        n_cells,
        transform.axis.members,
        resolved,
        grid,
        spans,
        _cell_spans(spans, grid) if resolved else [Span(0, n_cells)],
        transform.reach,
        grid.decim,
    )
    return (
        _opened_once(source) if transform.is_global and signals.continuous else source
    )


def _opened_once(source: Source) -> Source:
    """Transform each whole stretch once, so that no task has to repeat it."""
    whole = [source.open(Span(0, 1), span) for span in source.cell_spans]

    def open_region(trials: Span, cells: Span) -> Layers:
        index = span_holding(source.cell_spans, cells.start)
        first = source.cell_spans[index].start
        return _cut(whole[index], slice(cells.start - first, cells.stop - first))

    return replace(source, open=open_region, reach=0, stride=1)


def span_holding(spans: list[Span], position: int) -> int:
    """Return the index of the span in which a sample or cell lies."""
    return bisect_right(spans, position, key=lambda span: span.start) - 1


def _cell_spans(spans: list[Span], grid: Grid) -> list[Span]:
    cells = grid.cells(np.array(spans, int).reshape(-1, 2)).tolist()
    return [Span(start, stop) for start, stop in cells if stop > start]


def _context(
    signals: Signals, grid: Grid, reach: int, cells: Span
) -> tuple[Span, slice]:
    """Return the samples to read for some cells, and the cells' place in them."""
    first = grid.start + cells.start * grid.decim
    last = grid.start + (cells.stop - 1) * grid.decim + 1
    span = signals.spans[span_holding(signals.spans, first)]
    context = Span(max(span.start, first - reach), min(span.stop, last + reach))
    return context, slice(first - context.start, last - context.start, grid.decim)


def _cut(layers: Layers, cells: slice) -> Layers:
    return lambda index, scratch: layers(index, scratch)[..., cells]

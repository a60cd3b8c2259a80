"""Coefficients on demand, for any piece of the signals."""

from bisect import bisect_right

import numpy as np

from .._transforms.base import Layers, Transform
from .._utils.messages import listing, warn
from .screening import screen
from .signals import Grid, Signals, Span
from .workers import Workers


class Source:
    """A transform applied to the used channels. Making one screens the samples."""

    def __init__(
        self,
        signals: Signals,
        channels: np.ndarray,
        transform: Transform,
        grid: Grid,
        workers: Workers,
    ) -> None:
        self.signals = signals
        self.channels = channels
        self.transform = transform
        self.grid = grid
        cells = grid.cells(np.array(signals.spans)).tolist()
        self.cell_spans = [Span(start, stop) for start, stop in cells if stop > start]
        needed = [self._context(*cells)[0] for cells in self.cell_spans]
        self._gains, has_offset = screen(signals, channels, needed, workers)
        if transform.pads_with_zeros and has_offset.any() and self._reaches_an_end():
            names = [signals.names[each] for each in channels[has_offset]]
            warn(
                f"Channels with a large offset ({listing(names)}) step to zero at the "
                "ends of the data, which looks like synchrony there. High-pass or "
                'baseline-correct them, pass pad="edge", or narrow tmin and tmax.'
            )
        self.reach = transform.reach
        self._whole: dict[Span, Layers] = {}
        if transform.is_global and signals.continuous:  # or each piece would redo it
            self._whole = {
                span: self.open(Span(0, 1), span) for span in self.cell_spans
            }
            self.reach = 0

    @property
    def n_cells(self) -> int:
        """The length of a layer's last axis."""
        if self.transform.time_resolved:
            return self.grid.n_cells
        return len(self.transform.axis.computed)

    def n_samples(self, cells: Span) -> int:
        """Return how many samples of each signal the cells need."""
        if not self.transform.time_resolved:
            cells = Span(0, self.grid.n_cells)
        context, _ = self._context(*cells)
        return context.stop - context.start

    def open(self, trials: Span, cells: Span) -> Layers:
        """Return the layers of some trials and of cells within one clean stretch."""
        for span, whole in self._whole.items():
            if span.start <= cells.start < span.stop:
                part = slice(cells.start - span.start, cells.stop - span.start)
                return _cut(whole, part)
        resolved, gains = self.transform.time_resolved, self._gains[slice(*trials)]
        context, keep = self._context(*(cells if resolved else (0, self.grid.n_cells)))

        def read(*layer: int) -> np.ndarray:
            data = self.signals.read(
                slice(*trials), self.channels, slice(*context), *layer
            )
            data *= gains.reshape(gains.shape + (1,) * (data.ndim - 2))
            return data

        layers = self.transform.open(read, keep)
        return layers if resolved else _cut(layers, slice(*cells))

    def _context(self, start: int, stop: int) -> tuple[Span, slice]:
        """Return the samples to read for some cells, and the cells' place in them."""
        grid, spans, reach = self.grid, self.signals.spans, self.transform.reach
        first = grid.start + start * grid.decim
        last = grid.start + (stop - 1) * grid.decim + 1
        span = spans[bisect_right(spans, first, key=lambda span: span.start) - 1]
        context = Span(max(span.start, first - reach), min(span.stop, last + reach))
        return context, slice(first - context.start, last - context.start, grid.decim)

    def _reaches_an_end(self) -> bool:
        for cells in self.cell_spans:
            context, keep = self._context(*cells)
            if (
                min(keep.start, context.stop - context.start - keep.stop)
                < self.transform.reach
            ):
                return True
        return False


def _cut(layers: Layers, cells: slice) -> Layers:
    return lambda index, scratch: layers(index, scratch)[..., cells]

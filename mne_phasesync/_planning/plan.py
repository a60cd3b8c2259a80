"""What will be computed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from .._compute.engine.groups import Group
from .._compute.engine.pairs import Pairs, make_pairs
from .._compute.engine.scorer import Averaging, Scorer
from .._compute.engine.signals import Grid, Signals, Windows
from .._compute.engine.workers import Workers
from .._compute.measures import Kind, SpectralMeasure
from .._compute.measures.spectral import count_blocks
from .._compute.transforms import Sides, Transform
from .._inputs import Recording
from .._inputs.warning_log import WarningLog
from .mends import Faults
from .request import Request

T = TypeVar("T")


@dataclass(frozen=True)
class Plan:
    """A call whose arguments have all been checked."""

    signals: Signals
    measures: list[SpectralMeasure]
    mode: str
    sides: Sides
    indices: tuple[list[int], list[int]] | None
    grid: Grid
    windows: Windows | None
    over_time: bool
    average: bool
    precision: np.dtype
    request: Request  # for the options that are used as they were given
    recording: Recording
    warns: bool = True  # not for surrogates or a subset of data that have warned
    trims_ends: bool = False  # envelopes then leave out the data's ends, as any break
    groups: Sequence[Group] = ()  # if there are any, ``indices`` counts among them
    faults: Faults = field(default_factory=Faults)  # that it allows for

    @property
    def warning_log(self) -> WarningLog:
        """What the call has mended, and warned of."""
        return self.recording.warning_log

    @property
    def names(self) -> list[str]:
        """The result's nodes: the signals, or groups of them such as ``C3+Cz``."""
        names = self.signals.names
        return ["+".join(names[k] for k in g.members) for g in self.groups] or names

    def channels_of(self, nodes: np.ndarray) -> np.ndarray:
        """Return the signals behind some nodes."""
        if not self.groups:
            return nodes
        return np.unique([k for node in nodes.flat for k in self.groups[node].members])

    @property
    def transform(self) -> Transform:
        """The seeds' transform, whose axes are those of the result."""
        return self.sides.seeds

    @property
    def by_epoch(self) -> bool:
        """Whether the result has an entry for each epoch."""
        return self.over_time and not self.average and not self.signals.continuous

    @property
    def times(self) -> np.ndarray | None:
        """The result's times, if it has any."""
        if self.windows is not None:
            return np.asarray(self.signals.time(self.windows.centres))
        if self.over_time or not self.transform.time_resolved:
            return None
        return np.asarray(self.signals.time(self.grid.samples))

    def shape(self, n_rows: int) -> tuple[int, int, int, int]:
        """Return the number of epochs, rows, frequencies and times in the result."""
        times = self.times
        return (
            self.signals.n_trials if self.by_epoch else 1,
            n_rows,
            len(self.transform.axis.freqs),
            1 if times is None else len(times),
        )

    def of_trials(self, chosen: np.ndarray) -> "Plan":
        """Return the same plan for some of the trials."""
        return replace(self, signals=self.signals.of_trials(chosen), warns=False)

    def in_passes(
        self, work: Callable[["Plan", Workers], list[T]], workers: Workers
    ) -> list[T]:
        """Do some work for each set of measures that can share a pass."""

        def kind_of(measure: SpectralMeasure) -> tuple[Kind, bool]:
            # A spike train's silence has a size, which is zero, but no phase.
            counts_zeros = bool(self.signals.spike_trains) and measure.weights_by_size
            return measure.kind, counts_zeros

        kinds = dict.fromkeys(map(kind_of, self.measures))
        results = {}
        for kind in kinds:
            one_pass = replace(
                self, measures=[m for m in self.measures if kind_of(m) == kind]
            )
            results[kind] = iter(work(one_pass, workers.split(len(kinds))))
        self.warning_log.conclude()
        return [next(results[kind_of(measure)]) for measure in self.measures]

    def stages(self, workers: Workers) -> tuple[Workers, Workers]:
        """Share the progress between opening the coefficients and using them."""
        if self.transform.is_costly:
            return workers.split(2), workers.split(2)
        return workers.without_progress(), workers

    def pairs(self, with_diagonal: bool = False) -> Pairs:
        """Return the pairs to compute."""
        pairs = make_pairs(self.indices, len(self.signals.names), with_diagonal)
        if self.sides.targets is not None:
            return pairs.sided()
        return pairs.apart() if self.transform.by_pair else pairs

    @property
    def cell_grid(self) -> Grid:
        """The samples at which there are coefficients; a segment's is its middle."""
        (start, stop, decim), (before, after) = self.grid, self.transform.margins
        return Grid(start + before, stop - after, decim * self.transform.hop)

    @property
    def cell_windows(self) -> Windows | None:
        """The windows, cut to the samples on which a segment inside can be centred."""
        if self.windows is None:
            return None
        (starts, length, step), (before, after) = self.windows, self.transform.margins
        return Windows(starts + before, length - before - after, step)

    @property
    def duration(self) -> float:
        """The clean seconds of one trial that are analysed."""
        spans = np.clip(self.signals.spans, *self.grid[:2])
        return float(np.diff(spans).sum() / self.signals.sfreq)

    @property
    def score_duration(self) -> float:
        """Those behind one score over time."""
        return (
            self.windows.length / self.signals.sfreq if self.windows else self.duration
        )

    @property
    def n_blocks(self) -> int:
        """The blocks into which an unbiased measure cuts them, or else 1."""
        if not (self.over_time and any(m.of_blocks for m in self.measures)):
            return 1
        samples = self.score_duration * self.signals.sfreq - sum(self.transform.margins)
        n_cells = math.ceil(round(samples) / self.cell_grid.decim)
        return count_blocks(self.score_duration, n_cells)

    def scorer(self, pairs: Pairs) -> Scorer:
        """Return what turns coefficients into the scores of some pairs."""
        averaging = Averaging(
            self.over_time, self.cell_windows, self.average, self.n_blocks
        )
        return Scorer(self.measures, pairs, self.precision, averaging, self.groups)

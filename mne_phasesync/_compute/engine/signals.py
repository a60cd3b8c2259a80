"""The signals as the engine sees them, and the samples that it keeps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._utils.artefacts import in_flat_run

_TELLING = 128


class Span(NamedTuple):
    """A run of samples or cells; ``stop`` is not in it."""

    start: int
    stop: int


Reader = Callable[..., np.ndarray]
Edges = tuple[float, float]  # of a band, in Hz; a single frequency has equal ones


@dataclass(frozen=True, eq=False)
class Mixture:
    """Reads weighted sums of other signals. ``weights`` is (signal, sensor)."""

    sensors: Reader
    names: list[str]  # of the sensors
    weights: np.ndarray

    def __call__(
        self, trials: slice, channels: np.ndarray, samples: slice
    ) -> np.ndarray:
        """Read as `Signals` does."""
        every = np.arange(len(self.names))
        return self.weights[channels] @ self.sensors(trials, every, samples)

    def is_like(self, other: "Mixture") -> bool:
        """Say whether both mix the same sensors in the same way."""
        return self.names == other.names and np.array_equal(self.weights, other.weights)


@dataclass(frozen=True, eq=False)
class Filtered:
    """Reads through a filter that leaves a NaN, and a flat signal, as they are.

    So the search for those can spare itself the filter, and read the ``original``.
    """

    read: Reader
    original: Reader

    def __call__(self, *where: object) -> np.ndarray:
        """Read as `Signals` does."""
        return self.read(*where)


@dataclass(frozen=True)
class Signals:
    """Trials of equal length. A continuous recording is one trial.

    ``read(trials, channels, samples)`` takes a slice, positions and a slice, and
    returns a new array (trial, channel, sample). Stored coefficients have the axes
    taper and frequency before the last, and a fourth argument picks one frequency.
    ``spans`` are the clean stretches, and nothing outside them is read.
    """

    read: Reader
    names: list[str]
    sfreq: float
    first_time: float
    n_trials: int
    n_times: int
    spans: list[Span]
    continuous: bool = False
    is_complex: bool = False
    n_layers: int = 1  # of stored coefficients
    passband: tuple[float, float] = (0.0, np.inf)  # what earlier filters have left
    conditions: tuple[Span, ...] = ()  # the trials of each, if several are pooled
    dropouts: np.ndarray | None = None  # (trial, sample): the bad samples of epochs
    spike_trains: frozenset[str] = frozenset()  # whose flat stretches are data
    # The channels from which an earlier filter has removed each band.
    removed: Mapping[Edges, frozenset[str]] = field(default_factory=dict)

    @property
    def groups(self) -> tuple[Span, ...]:
        """The trials of each condition, or else all trials as one."""
        return self.conditions or (Span(0, self.n_trials),)

    def by_group(self) -> list["Signals"]:
        """Return the signals of each of those groups."""
        return [self.of_trials(np.arange(*each)) for each in self.conditions] or [self]

    def of_trials(self, chosen: np.ndarray) -> "Signals":
        """Return some trials. If there are conditions, they must be in rising order."""

        def read(whole: Reader, trials: slice, *where: object) -> np.ndarray:
            wanted = chosen[trials]
            runs = np.split(wanted, np.flatnonzero(np.diff(wanted) != 1) + 1)
            slices = [slice(int(run[0]), int(run[-1]) + 1) for run in runs]
            return np.concatenate([whole(each, *where) for each in slices])

        conditions = (Span(*chosen.searchsorted(c).tolist()) for c in self.conditions)
        return replace(
            self.through(read),
            n_trials=len(chosen),
            conditions=tuple(conditions),
            dropouts=None if self.dropouts is None else self.dropouts[chosen],
        )

    def of_channels(self, chosen: np.ndarray) -> "Signals":
        """Return some channels."""
        whole, names = self.read, [self.names[k] for k in chosen]
        if isinstance(whole, Mixture):
            mixture = replace(whole, weights=whole.weights[chosen])
            return replace(self, read=mixture, names=names)

        def of(read: Reader) -> Reader:
            if isinstance(read, Filtered):
                return Filtered(of(read.read), of(read.original))
            return lambda trials, channels, *rest: read(trials, chosen[channels], *rest)

        return replace(self, read=of(whole), names=names)

    def unfiltered(self) -> "Signals":
        """Return the signals without the filters of `Filtered`."""
        if isinstance(self.read, Filtered):
            return replace(self, read=self.read.original).unfiltered()
        return self

    def sensors(self) -> "Signals":
        """Return the signals that were recorded: a mixture's sensors, or else these."""
        if not isinstance(self.read, Mixture):
            return self
        return replace(self, read=self.read.sensors, names=self.read.names)

    def through(self, change: Reader) -> "Signals":
        """Read by ``change(read, ...)``, which treats every channel alike and linearly.

        A mixture stays one, and the change is made to its sensors.
        """
        if isinstance(self.read, Mixture):
            sensors = partial(change, self.read.sensors)
            return replace(self, read=replace(self.read, sensors=sensors))
        return replace(self, read=partial(change, self.read))

    def informative_channels(self, channels: np.ndarray) -> np.ndarray:
        """Return enough of some channels to judge the data by, evenly spread.

        Thousands of mixtures hold no more than their few sensors do.
        """
        if not isinstance(self.read, Mixture):
            return channels
        return channels[:: -(-len(channels) // _TELLING) or 1]

    def is_spike_train(self, channels: np.ndarray) -> np.ndarray:
        """Say which of some channels are spike trains."""
        return np.array([self.names[k] in self.spike_trains for k in channels], bool)

    def is_dead(self, data: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """Say which samples (..., channel, sample) lie in a faulty flat run."""
        return in_flat_run(data, self.sfreq) & ~np.c_[self.is_spike_train(channels)]

    def is_removed(self, channels: np.ndarray, bands: Sequence[Edges]) -> np.ndarray:
        """Say which bands have been filtered out, as (channel, band)."""
        mask = np.zeros((len(channels), len(bands)), bool)
        for column, edges in zip(mask.T, bands, strict=True):
            if lacking := self.removed.get(edges):
                column[:] = [self.names[k] in lacking for k in channels]
        return mask

    def clean_mask(self) -> np.ndarray:
        """Say which samples lie in the spans."""
        is_clean = np.zeros(self.n_times, bool)
        for span in self.spans:
            is_clean[slice(*span)] = True
        return is_clean

    def dropout_mask(self) -> np.ndarray:
        """Return ``dropouts``, even if there are none."""
        none = np.zeros((self.n_trials, self.n_times), bool)
        return none if self.dropouts is None else self.dropouts

    def inner_spans(self, margins: tuple[int, int]) -> list[Span]:
        """Return the clean samples that have so many more before and after them."""
        spans = (Span(a + margins[0], b - margins[1]) for a, b in self.spans)
        return [span for span in spans if span.stop > span.start]

    def time(self, sample: float | np.ndarray) -> float | np.ndarray:
        """Return a sample's time, free of rounding error where it is a whole one."""
        first = self.first_time * self.sfreq
        if abs(first - round(first)) < 1e-6:
            first = round(first)
        return (first + sample) / self.sfreq


class Grid(NamedTuple):
    """The kept samples. Cell ``k`` is sample ``start + k * decim``."""

    start: int
    stop: int
    decim: int

    @property
    def samples(self) -> np.ndarray:
        """The kept samples."""
        return np.arange(*self)

    @property
    def n_cells(self) -> int:
        """The number of kept samples."""
        return len(range(*self))

    def cells(self, samples: np.ndarray) -> np.ndarray:
        """Return the first cell at or after each sample."""
        return np.clip(-((self.start - samples) // self.decim), 0, self.n_cells)


class Windows(NamedTuple):
    """Sliding windows, by their first samples."""

    starts: np.ndarray
    length: int
    step: int

    @property
    def centres(self) -> np.ndarray:
        """The middle of each window, in samples."""
        return self.starts + (self.length - 1) / 2

    def inside(self, span: Span) -> Span:
        """Return the windows that lie wholly in a span of samples."""
        first = int(self.starts.searchsorted(span.start))
        stop = int(self.starts.searchsorted(span.stop - self.length, side="right"))
        return Span(first, max(first, stop))


def split(start: int, stop: int, limit: int, multiple: int = 1) -> list[Span]:
    """Cut a range into even spans of at most ``limit``, rounded up to a multiple."""
    if stop <= start:
        return []
    n_spans = -(-(stop - start) // max(limit, 1))
    size = -(-(stop - start) // (n_spans * multiple)) * multiple
    return [Span(first, min(first + size, stop)) for first in range(start, stop, size)]

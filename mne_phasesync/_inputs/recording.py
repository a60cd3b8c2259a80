"""A recording, and how an array becomes one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from mne import Info

from .._compute.engine.signals import Mixture, Signals, Span
from .._utils.checks import number
from .channels import pick_listed, reasons_unlisted, refuse_repeats
from .origin import Origin, SourceRecord
from .warning_log import WarningLog

_FEW_CHANNELS, _MOST_CHANNELS = 32, 512  # that an amplifier has

_HIGHEST_RATE = 1_000_000  # Hz


@dataclass(frozen=True)
class Onsets:
    """The epochs' events, as samples of the recording from which they were cut."""

    samples: np.ndarray
    rate: float | None  # of those samples; None if MNE has not kept it
    spectrum_samples: float = 1.0  # behind each epoch of an EpochsSpectrum


@dataclass(frozen=True)
class Unpicked:
    """Every channel of the data, since a reference or a delay concerns them all."""

    signals: Signals
    picks: np.ndarray  # the recording's signals among them, or else its sensors
    info: Info | None = None
    applied: Sequence[str] = ()  # the projectors that an inverse applies itself


@dataclass(frozen=True)
class Recording:
    """The picked signals, and what a result keeps of where they came from."""

    signals: Signals
    left_out: dict[str, str] = field(default_factory=dict)  # name: why it is not picked
    origin: Origin = field(default_factory=Origin)
    stored_freqs: np.ndarray | None = None  # of ready-made coefficients
    taper_weights: np.ndarray | None = None  # (taper, frequency)
    is_spectrum: bool = False  # the coefficients have no time axis
    counted_names: list[str] = field(default_factory=list)  # as a user may count them
    unpicked: Unpicked | None = None
    line_freq: float | None = None
    is_skewed: bool = False  # its channels were sampled in turn, and cannot be aligned
    onsets: Onsets | None = None
    sources: SourceRecord | None = None
    warning_log: WarningLog = field(default_factory=WarningLog)

    @property
    def extent(self) -> list[float]:
        """The times of the first and the last sample."""
        return [float(self.signals.time(k)) for k in (0, self.signals.n_times - 1)]

    def with_channels(self, every: Signals) -> "Recording":
        """Return the same picks of other signals, in place of the unpicked ones."""
        assert self.unpicked is not None
        signals, mixture = every.of_channels(self.unpicked.picks), self.signals.read
        if isinstance(mixture, Mixture):
            read = replace(mixture, sensors=signals.read)
            signals = replace(signals, read=read, names=self.signals.names)
        unpicked = replace(self.unpicked, signals=every)
        return replace(self, signals=signals, unpicked=unpicked)


@dataclass(frozen=True, eq=False)
class ArrayReader:
    """Copies samples from (trial, channel, ..., sample)."""

    data: np.ndarray

    def __call__(
        self, trials: slice, channels: np.ndarray, samples: slice, *layer: int
    ) -> np.ndarray:
        """Read as `Signals` does."""
        dtype = complex if np.iscomplexobj(self.data) else float
        index: tuple[Any, ...] = (trials, ..., *layer, samples)
        view = self.data[index]
        if (channels[1:] - channels[:-1] == 1).all():
            return view[:, channels[0] : channels[-1] + 1].astype(dtype, order="C")
        return np.ascontiguousarray(view[:, channels], dtype)


def from_array(
    data: Any, sfreq: Any, names: Any, first_time: Any, picks: Any
) -> Recording:
    """Wrap (epoch, signal, sample), or (signal, sample) as a continuous recording."""
    array = _as_array(data)
    continuous = array.ndim == 2
    trials = array[np.newaxis] if continuous else array
    n_trials, n_signals, n_times = trials.shape
    labels = [str(name) for name in (range(n_signals) if names is None else names)]
    if len(labels) != n_signals:
        raise ValueError(
            f"names must list the {n_signals} signals, but has {len(labels)} entries. "
            f"Is the shape {array.shape} in the order ([epochs,] signals, times)?"
        )
    refuse_repeats("names", labels)
    chosen = pick_listed(labels, picks)
    every = Signals(
        ArrayReader(trials),
        labels,
        _checked_rate(sfreq),
        number("first_time", first_time),
        n_trials,
        n_times,
        spans=[Span(0, n_times)],
        continuous=continuous,
        is_complex=np.iscomplexobj(array),
    )
    if names is None and not every.is_complex:
        _refuse_swapped_axes(array, every.sfreq)
    signals = every.of_channels(chosen)
    left_out = reasons_unlisted(labels, signals.names)
    return Recording(signals, left_out, unpicked=Unpicked(every, chosen))


def _checked_rate(sfreq: object) -> float:
    if (rate := number("sfreq", sfreq, positive=True)) > _HIGHEST_RATE:
        raise ValueError(
            f"sfreq is in Hz, and at most {_HIGHEST_RATE:,}; got {rate:g}."
        )
    return rate


def _refuse_swapped_axes(array: np.ndarray, sfreq: float) -> None:
    """Raise for a table that plainly has a row for each sample."""
    *_, n_signals, n_times = array.shape
    if n_signals < max(2 * n_times, _FEW_CHANNELS) or n_times > _MOST_CHANNELS:
        return
    table = np.nan_to_num(array[(0,) * (array.ndim - 2)][:_MOST_CHANNELS].astype(float))
    # Neighbouring samples are alike, and more so than neighbouring channels.
    down, across = (np.abs(np.diff(table, axis=axis)).sum() for axis in (0, 1))
    is_brief = n_times < max(sfreq / 2, _FEW_CHANNELS) or array.ndim == 2
    is_tall = is_brief and n_signals >= 4 * n_times
    if across >= 2 * down or (is_tall and across >= down / 2):
        raise ValueError(
            f"The shape {array.shape} gives {n_signals} signals of {n_times} samples, "
            "so its last two axes seem to be swapped. Pass data.swapaxes(-1, -2). If "
            "the shape is right, give the signals' names."
        )


def _as_array(data: Any) -> np.ndarray:
    if np.ma.is_masked(data):
        raise ValueError("data has masked values. Fill them or cut them out first.")
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError("Every epoch in data must have the same shape.") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"data must hold numbers, got an array of {array.dtype}.")
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(
            "data must have the shape (n_epochs, n_signals, n_times) or "
            f"(n_signals, n_times), with no empty axis, got {array.shape}."
        )
    return array

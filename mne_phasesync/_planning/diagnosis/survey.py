"""What an analysis takes from the data, and the spectra by which that is checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..._compute.engine.signals import Signals, Span
from ..._compute.transforms import Transform
from ..._compute.transforms.bands import Band
from ..._compute.transforms.segments import centred, segment_spectra
from ..._inputs import Recording

# All channels are regressed on one another, or the first on the rest.
Regression = Literal["all", "first"]

_SECONDS = 2.0
_CYCLES = 6  # of the lowest frequency asked for, if they take longer
_LONGEST = 2**14  # samples in a segment
_N_SAMPLES = 2**18  # of all segments and channels together
_FEWEST, _FEW, _MOST = 2, 5, 24  # segments
_FAR_BELOW_MAINS = 20.0  # Hz; only a huge line gets through, which few segments show
_SHORTEST = 16


@dataclass(frozen=True)
class Passes:
    """The frequencies that are asked for, and those that get through.

    ``gains(freqs)`` is the power gain of each filter, as (filter, frequency).
    """

    bands: Sequence[Band]  # a single frequency has equal edges
    gains: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def of(cls, transform: Transform, sfreq: float) -> Self:
        """Describe a transform."""
        gains = partial(transform.power_gains, sfreq=sfreq)
        return cls(transform.axis.ranges, gains)

    @classmethod
    def between(cls, edges: ArrayLike, margin: float = 0.0) -> Self:
        """Describe ideal filters that pass some ranges, and a margin around them."""
        bands = [
            Band(f"{low:g} Hz" if low == high else f"{low:g}-{high:g} Hz", low, high)
            for low, high in np.asarray(edges).tolist()
        ]
        lows, highs = np.transpose(edges)[..., np.newaxis]
        return cls(
            bands, lambda f: 1.0 * ((f >= lows - margin) & (f <= highs + margin))
        )

    @classmethod
    def everything(cls) -> Self:
        """Describe an analysis of the signals as they are."""
        return cls([], lambda freqs: np.ones((1, len(freqs))))


@dataclass(frozen=True)
class Use:
    """Some channels and samples, and how they are used."""

    signals: Signals
    channels: np.ndarray  # distinct positions among the picks
    passes: Passes
    samples: Span | None = None  # by default, all of the clean stretches
    fewest: int = 1  # of the channels, for any score
    modulations: Sequence[float] = ()  # in Hz; a line with such side bands is a rhythm
    is_fitted_whole: bool = False  # so that a strong line at any frequency counts
    needs_narrow_band: bool = False
    pads_with_zeros: bool = False  # and some of its scores see them
    # What the phases are multiplied by, if an average over time skips samples.
    aliased_harmonic: int | None = None
    reads_lags: bool = False
    is_weighted: bool = False  # loud segments count for more
    regresses: Regression | None = None

    @property
    def names(self) -> list[str]:
        """The channels' names."""
        return [self.signals.names[channel] for channel in self.channels]

    def names_where(self, mask: np.ndarray) -> list[str]:
        """Return the names of some of the channels."""
        return [self.signals.names[channel] for channel in self.channels[mask]]


@dataclass(frozen=True)
class Survey:
    """``segments`` is (segment, channel, sample)."""

    segments: np.ndarray
    sfreq: float

    @classmethod
    def of(cls, use: Use) -> Self | None:
        """Take evenly spread segments, unless the data are too short to judge."""
        sfreq = use.signals.sfreq
        lowest = min((b.fmax for b in use.passes.bands if b.fmax > 0), default=np.inf)
        wanted = round(max(_SECONDS, _CYCLES / lowest) * sfreq)
        wanted = _LONGEST if use.needs_narrow_band else min(wanted, _LONGEST)
        places, length = segment_places(use.signals, wanted, use.samples)
        if length < _SHORTEST:
            return None
        count = max(_N_SAMPLES // (length * len(use.channels)), _FEWEST)
        if use.regresses:  # a covariance needs many samples for each channel
            count = max(count, -(-50 * len(use.channels) // length), _MOST)
        else:
            highest = max((band.fmax for band in use.passes.bands), default=np.inf)
            count = min(count, _MOST if highest > _FAR_BELOW_MAINS else _FEW)
        chosen = evenly(places, count)
        return cls(read_segments(use.signals, use.channels, chosen, length).real, sfreq)

    @cached_property
    def freqs(self) -> np.ndarray:
        """The frequencies of the spectra."""
        return fft.rfftfreq(self.segments.shape[-1], 1 / self.sfreq)

    @cached_property
    def centred(self) -> np.ndarray:
        """The segments minus their means, with each channel scaled to at most 1."""
        segments = centred(self.segments)
        sizes = np.maximum(segments.max(axis=(0, 2)), np.finfo(float).tiny)
        segments /= sizes[:, np.newaxis]
        return segments

    @cached_property
    def periodograms(self) -> np.ndarray:
        """The power of each scaled segment, as (segment, channel, frequency)."""
        return periodograms(self.centred)

    @cached_property
    def spectrum(self) -> np.ndarray:
        """Their mean."""
        return self.periodograms.mean(axis=0)


def periodograms(segments: np.ndarray) -> np.ndarray:
    """Return the power under a Hann window."""
    spectra = segment_spectra(segments, np.hanning(segments.shape[-1] + 1)[:-1])
    return spectra.real**2 + spectra.imag**2


def look_at(
    signals: Signals, channels: np.ndarray, length: int, count: int
) -> np.ndarray:
    """Return at most so many evenly spread segments, of at most some length."""
    places, length = segment_places(signals, length)
    return read_segments(signals, channels, evenly(places, count), length)


def real_segments(
    recording: Recording, signals: Signals, channels: np.ndarray, n_samples: int
) -> np.ndarray:
    """Return about so many real values of each channel, as (segment, channel, value).

    Ready-made coefficients serve too, for what is true of every sample.
    """
    length = max(n_samples // _FEW, _SHORTEST)
    if recording.stored_freqs is not None:
        length = -(-length // signals.n_layers)
    per_segment = min(length, signals.n_times) * signals.n_layers
    segments = look_at(signals, channels, length, -(-n_samples // per_segment))
    return centred(segments.real.reshape(*segments.shape[:2], -1))


def evenly(places: np.ndarray, count: int) -> np.ndarray:
    """Choose at most so many, evenly spread."""
    count = min(count, len(places))
    return places[(2 * np.arange(count) + 1) * len(places) // (2 * count)]


def read_segments(
    signals: Signals, channels: np.ndarray, places: np.ndarray, length: int
) -> np.ndarray:
    """Return (segment, channel, ..., sample), at some trials and first samples."""
    segments = np.concatenate(
        [
            signals.read(
                slice(trial, trial + 1), channels, slice(start, start + length)
            )
            for trial, start in places.tolist()
        ]
    )
    # Screening refuses these, with their place, if the analysis reads them.
    segments[~np.isfinite(segments).all(axis=-1)] = 0
    return segments


def segment_places(
    signals: Signals, wanted: int, samples: Span | None = None
) -> tuple[np.ndarray, int]:
    """Return the trial and first sample of each whole segment, and their length.

    A time range that is shorter than a segment is widened within its clean stretch.
    """
    first, stop = samples or Span(0, signals.n_times)
    margin = max(wanted - (stop - first), 0)
    spans = np.clip(signals.spans, first - margin, stop + margin)
    length = max(min(wanted, int(np.diff(spans).max())), 1)
    starts = np.concatenate(
        [np.arange(a + (b - a) % length // 2, b - length + 1, length) for a, b in spans]
    )
    trials, columns = np.divmod(np.arange(signals.n_trials * len(starts)), len(starts))
    return np.column_stack([trials, starts[columns]]), length

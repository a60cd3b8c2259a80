"""A cheap look at the samples: a few segments from all over the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from ..._engine.signals import Signals, Span
from ..._inputs import Recording
from ..._transforms.segments import centred, segment_spectra
from .use import Use

_SECONDS = 2.0
_CYCLES = 6  # of the lowest frequency asked for, if they take longer
_LONGEST = 2**14  # samples in a segment
_N_SAMPLES = 2**18  # of all segments and channels together
_FEWEST, _FEW, _MOST = 2, 5, 24  # segments
_FAR_BELOW_MAINS = 20.0  # Hz; only a huge line gets through, which few segments show
_SHORTEST = 16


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
        """The segments less their means, with each channel scaled to at most 1."""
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

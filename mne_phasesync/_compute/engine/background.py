"""The background power in a band, from the spectrum on both sides of it.

EEG falls as 1/f, so the two flanks are joined by a power law, which is then weighted
by the filter's own response.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._utils.artefacts import is_flat
from ..transforms.segments import centred, segment_spectra
from . import budget
from .signals import Signals, Span, split

_EDGE = 0.01  # the flanks begin where the filter's power gain falls below this
_PEAK = 4.0  # a bin this far above its flank's median is mains, or another rhythm
_INDEPENDENT = 0.49  # terms for each bin of a half-overlapping Hann segment


class Level(NamedTuple):
    """Powers at a filter's output, and the independent terms behind ``background``."""

    total: np.ndarray
    background: np.ndarray
    n_terms: np.ndarray

    @property
    def snr(self) -> np.ndarray:
        """The foreground's power over the background's."""
        return np.maximum(self.total / self.background - 1, 0)

    def threshold(self, pfa: float) -> np.ndarray:
        """Return the power that background exceeds with probability ``pfa``.

        It tends to ``-ln(pfa)`` times the background, and is higher by as much as
        that is uncertain.
        """
        return self.background * self.n_terms * np.expm1(-np.log(pfa) / self.n_terms)


class Background:
    """Welch's spectrum of some channels, pooled over trials, around one filter."""

    def __init__(
        self, signals: Signals, channels: np.ndarray, taps: np.ndarray
    ) -> None:
        self._signals, self._channels = signals, channels
        longest = max(stop - start for start, stop in signals.spans)
        self._length = min(2 * len(taps), longest)
        freqs = fft.rfftfreq(self._length, 1 / signals.sfreq)
        fine = -(-len(taps) // self._length)
        gain = np.abs(fft.fft(taps, fine * self._length)[::fine][: len(freqs)]) ** 2
        flanks = _flanks(gain, freqs, signals)
        summed, count = np.zeros((len(channels), len(freqs))), np.zeros(len(channels))
        for _, _, power in self._periodograms():
            summed += np.nansum(power, axis=(0, 2))
            count += (~np.isnan(power[..., 0])).sum(axis=(0, 2))
        self._count = np.where(count > 0, count, np.nan)
        self._spectrum = summed / self._count[:, np.newaxis]
        # Weights for the filter's output, and for each flank's mean of f x power.
        self._weights = np.zeros((len(channels), len(freqs), 3))
        self._weights[..., 0] = gain
        for side, bins in enumerate(flanks, 1):
            level = self._spectrum[:, bins] * freqs[bins]
            used = ~(level > _PEAK * np.median(level, axis=1, keepdims=True))
            if self._count.min(initial=np.inf, where=count > 0) < 16:
                used[:] = True  # too few segments to tell a peak from noise
            self._weights[:, bins, side] = used * freqs[bins] / np.c_[used.sum(1)]
        self._n_bins = np.count_nonzero(self._weights[..., 1:], axis=1).T
        passed = np.flatnonzero((gain > _EDGE**2 * gain.max()) & (freqs > 0))
        low, high = (np.log(freqs[bins]).mean() for bins in flanks)
        self._places = (np.log(freqs[passed]) - low) / (high - low)
        self._gains = gain[passed] / freqs[passed]

    def whole(self) -> Level:
        """Return the levels of each channel."""
        powers = np.einsum("cf,cfk->kc", self._spectrum, self._weights)
        return self._level(powers, self._count, self._n_bins)

    def sliding(self, n_samples: int) -> Level:
        """Return levels (trial, channel, sample) from the segments around each."""
        signals, hop = self._signals, self._length // 2
        shape = (signals.n_trials, len(self._channels), signals.n_times)
        result = np.full((3, *shape), np.nan)
        by_trials: dict[Span, list[tuple[np.ndarray, np.ndarray]]] = {}
        for trials, centres, power in self._periodograms():
            by_trials.setdefault(trials, []).append((centres, power @ self._weights))
        reach = max(n_samples - self._length, hop) / 2
        for trials, found in by_trials.items():
            centres = np.concatenate([each for each, _ in found])
            powers = np.moveaxis(np.concatenate([p for _, p in found], axis=2), -1, 0)
            terms = np.concatenate([np.nan_to_num(powers), ~np.isnan(powers[:1])])
            running = np.pad(terms.cumsum(-1), [(0, 0)] * 3 + [(1, 0)])
            first = centres.searchsorted(centres - reach)
            stop = centres.searchsorted(centres + reach, side="right")
            sums = running[..., stop] - running[..., first]
            count = np.where(sums[3] > 0, sums[3], np.nan)
            level = self._level(sums[:3] / count, count, self._n_bins[..., np.newaxis])
            middles = (centres[1:] + centres[:-1]) / 2
            nearest = middles.searchsorted(np.arange(signals.n_times))
            result[:, slice(*trials)] = np.array(level)[..., nearest]
        return Level(*result)

    def _level(self, powers: np.ndarray, count: np.ndarray, n_bins: Any) -> Level:
        total, low, high = powers
        n_low, n_high = (np.maximum(_INDEPENDENT * count * n, count) for n in n_bins)
        background = sum(
            gain * low ** (1 - place) * high**place
            for gain, place in zip(self._gains, self._places, strict=True)
        )
        share = np.average(self._places, weights=self._gains)
        variance = (1 - share) ** 2 / n_low + share**2 / n_high
        # A product of powers of means falls short by this much, on a log scale.
        bias = ((1 - share) / n_low + share / n_high - variance) / 2
        return Level(total, background * np.exp(bias), 1 / variance)

    def _periodograms(self) -> Iterator[tuple[Span, np.ndarray, np.ndarray]]:
        """Yield trials, centres, and power (trial, channel, segment, bin) or NaN."""
        signals, length, hop = self._signals, self._length, self._length // 2
        taper = np.hanning(length + 1)[:-1]
        taper /= np.sqrt(length * (taper @ taper))
        limit = max(budget.WORKSPACE // (8 * len(self._channels) * length), 1)
        for trials in split(0, signals.n_trials, limit * hop // signals.n_times):
            for start, stop in signals.spans:
                starts = np.arange(start, stop - length + 1, hop)
                for first, last in split(0, len(starts), limit):
                    samples = slice(starts[first], starts[last - 1] + length)
                    data = signals.read(slice(*trials), self._channels, samples)
                    data[np.isinf(data)] = np.nan
                    segments = sliding_window_view(data, length, -1)[:, :, ::hop]
                    power = np.abs(segment_spectra(centred(segments), taper)) ** 2
                    power[is_flat(segments)] = np.nan
                    yield trials, starts[first:last] + length / 2, power


def _flanks(gain: np.ndarray, freqs: np.ndarray, signals: Signals) -> list[np.ndarray]:
    """Return the bins on each side; with no room on one, two runs on the other."""
    inside = np.flatnonzero(gain > _EDGE * gain.max())
    first, last = inside[0], inside[-1]
    width = max((last - first) // 2, 2)
    bins = np.arange(len(freqs))
    usable = (bins > 1) & (freqs > signals.passband[0])
    usable &= freqs < min(signals.passband[1], 0.45 * signals.sfreq)
    below = bins[usable & (bins < first) & (bins >= first / 2)][-width:]
    above = bins[usable & (bins > last)]
    if below.size and above.size:
        return [below, above[:width]]
    side = (
        above[: 4 * width]
        if above.size
        else bins[usable & (bins < first)][-2 * width :]
    )
    if side.size < 2:
        raise ValueError(
            f"The background beside {freqs[first]:.3g}-{freqs[last]:.3g} Hz cannot be "
            "measured: the data are too short, or filtered so that nothing is left "
            "there. Pass longer data that are not band-passed."
        )
    return np.array_split(side, 2)

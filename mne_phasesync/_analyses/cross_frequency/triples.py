"""Segments' spectra, and their triple products."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from ..._compute.engine import budget
from ..._compute.engine.signals import Signals, split
from ..._compute.kernels import lanes
from ..._compute.kernels.coupling import triple_sums
from ..._compute.transforms.bands import make_band
from ..._compute.transforms.segments import centred, segment_spectra
from ..._compute.transforms.tapers import named_taper
from ..._utils.artefacts import is_flat
from ..._utils.checks import number
from ..._utils.messages import warn
from ..._utils.resources import check_fits

_FEW_SEGMENTS = 10
_OVERLAP = 0.05  # the squared correlation of two bins under one taper


class Segmenter:
    """Cuts the clean data into segments, and gives each one spectrum or many.

    Transforming the cumulants under the triple correlation of a window equals summing
    triple products over every position of that window. The second form is used, since
    it also gives the normalisation that holds the bicoherence below 1.
    """

    def __init__(
        self, signals: Signals, segment: Any, taper: Any, indirect: bool, max_lag: Any
    ) -> None:
        longest, sfreq = int(np.diff(signals.spans).max()), signals.sfreq
        if segment is None:
            segment = 1.0 if signals.n_trials == 1 else longest / sfreq
        self._length = length = round(number("segment", segment, positive=True) * sfreq)
        count = signals.n_trials * int((np.diff(signals.spans) // max(length, 1)).sum())
        if length < 8 or count < 2:
            raise ValueError(
                f"A bispectrum needs at least 2 segments of 8 samples, and segment="
                f"{segment:g} s gives {count} of {length}. Change it, or use more data."
            )
        if count < _FEW_SEGMENTS:
            warn(
                f"With {count} segments, the bicoherence of noise is about "
                f"{count**-0.5:.2f}."
            )
        self.settings = {"segment": length / sfreq, "taper": taper}
        self._signals = signals
        self._indirect = indirect
        self.n_fft = length
        self.scale = 1.0
        if indirect:
            seconds = segment / 2 if max_lag is None else number("max_lag", max_lag)
            if not 4 <= (length := round(seconds * sfreq)) <= self._length:
                raise ValueError(
                    f"max_lag must be from {4 / sfreq:g} s to one segment."
                )
            self.settings["max_lag"], self.n_fft = length / sfreq, 2 * length
        self._taper = named_taper(taper, length, periodic=False)
        self._n_terms = count * (self._length + length - 1 if indirect else 1)
        if indirect:  # so that the lag window is 1 at the origin
            self.scale = self._n_terms / count / (self._taper**3).sum()

    @property
    def times(self) -> np.ndarray:
        """The middle of each of a trial's segments."""
        length, spans = self._length, self._signals.spans
        starts = np.r_[*(np.arange(a, b - length + 1, length) for a, b in spans)]
        return np.asarray(self._signals.time(starts + length / 2))

    def of(self, signals: Signals) -> "Segmenter":
        """Return one that cuts other signals, such as some trials, in the same way."""
        other = copy(self)
        other._signals = signals
        return other

    def testable(self, grid: "Grid") -> np.ndarray:
        """Say where the bins lie far enough apart for the taper not to mix them."""
        overlap = np.abs(fft.rfft(self._taper**2, self.n_fft)) ** 2
        nearest = np.argmax(overlap < _OVERLAP * overlap[0]) + grid.margin
        return np.minimum.outer(*grid.axes()) >= nearest

    def spectra(
        self, pair: tuple[int, int], n_bins: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (segment, term, bin) for each channel, and where neither is flat."""
        check_fits(
            96 * self._n_terms * n_bins,
            "The spectra",
            ["a lower f1, f2 or smooth", "tmax"],
        )
        signals, length, parts = self._signals, self._length, []
        for start, stop in signals.spans:
            samples = slice(start, stop - (stop - start) % length)
            if samples.stop > start:
                data = signals.read(
                    slice(0, signals.n_trials), np.unique(pair), samples
                )
                parts.append(data.swapaxes(0, 1).reshape(data.shape[1], -1, length))
        segments = np.concatenate(parts, axis=1)
        is_live = ~is_flat(segments).max(axis=0)
        segments = centred(segments[:, is_live])
        if self._indirect:
            margin = len(self._taper) - 1
            segments = np.pad(segments, ((0, 0), (0, 0), (margin, margin)))
        windows = sliding_window_view(segments, len(self._taper), axis=-1)
        out = np.zeros((*windows.shape[:3], n_bins), complex)
        used = slice(1, min(n_bins, (self.n_fft + 1) // 2))  # not 0 Hz or Nyquist
        for some in split(
            0, out.shape[1], budget.WORKSPACE // (8 * windows.shape[2] * self.n_fft)
        ):
            spectra = segment_spectra(windows[:, slice(*some)], self._taper, self.n_fft)
            out[:, slice(*some), :, used] = spectra[..., used]
        return out[-(pair[0] > pair[1])], out[-(pair[1] > pair[0])], is_live


class Grid(NamedTuple):
    """The bins of both axes, with a margin for smoothing that stops at 0 Hz."""

    lows: range
    highs: range
    margin: int
    n_fft: int

    @classmethod
    def of(cls, f1: Any, f2: Any, n_fft: int, sfreq: float, smooth: int) -> "Grid":
        """Check the two ranges."""
        freqs, axes = np.arange(1, (n_fft + 1) // 2) * sfreq / n_fft, []
        for name, edges in (("f1", f1), ("f2", f2)):
            bins = make_band(name, edges, sfreq).members(freqs) + 1
            if not bins.size:
                raise ValueError(
                    f"{name}={edges!r} holds no frequency of the spectrum, whose bins "
                    f"are {freqs[0]:.3g} Hz apart. Widen it, or use longer segments."
                )
            axes.append(range(bins[0], bins[-1] + 1))
        if 2 * (axes[0].start + axes[1].start) >= n_fft:
            raise ValueError(
                f"f1 + f2 must be below the Nyquist frequency, {sfreq / 2:g} Hz."
            )
        return cls(axes[0], axes[1], smooth // 2, n_fft)

    @property
    def n_bins(self) -> int:
        """How many bins of a spectrum are needed."""
        return self.lows.stop + self.highs.stop + 2 * self.margin

    def axes(self) -> list[np.ndarray]:
        """Return the bins of the result."""
        return [np.array(self.lows), np.array(self.highs)]


class Triples:
    """The sums of one pair's ``X(f1) X(f2) conj(Y(f1 + f2))``."""

    def __init__(self, seed: np.ndarray, target: np.ndarray, grid: Grid) -> None:
        self.n_segments, self._n_terms, self._grid = len(seed), seed[..., 0].size, grid
        lows, highs = (
            np.arange(axis.start - grid.margin, axis.stop + grid.margin)
            for axis in grid[:2]
        )
        both = np.arange(lows[0] + highs[0], lows[-1] + highs[-1] + 1)
        parts = (seed, lows), (seed, highs), (target, both)
        padding = -len(highs) % lanes(np.dtype(float))
        self._planes = [_planes(z[..., bins.clip(0)], padding) for z, bins in parts]
        self._shape = (len(lows), len(highs))
        self._is_valid = 2 * np.add.outer(*grid.axes()) < grid.n_fft
        self._is_valid &= self.n_segments > 1
        self.mean, products = self._add_up(self._planes)
        powers = np.square(self._planes[2][..., : len(both)]).sum(axis=(0, 1, 2))
        powers = self._smoothed(sliding_window_view(powers, len(highs)))
        self._norms = np.sqrt(self._smoothed(products)) * np.sqrt(powers)

    def turned(self, angles: np.ndarray) -> np.ndarray:
        """Return the bispectrum, with each of the target's segments turned in phase.

        Unlike a shuffle, that keeps a segment that is loud in the seed beside the same
        segment of the target.
        """
        lows, highs, sums = self._planes
        cos, sin = np.cos(angles), np.sin(angles)
        turns = np.moveaxis(np.array([[cos, -sin], [sin, cos]]), -1, 0)[:, np.newaxis]
        return self._add_up([lows, highs, turns @ sums])[0]

    def pvalues(self) -> np.ndarray:
        """Return how often `turned` would reach the bispectrum, for one term a segment.

        Rayleigh's z, for vectors of unequal length, is taken to have the gamma
        distribution with its exact mean and variance.
        """
        powers, scale = [], 1.0
        for planes in self._planes:
            power = np.zeros_like(planes)
            np.square(planes).sum(axis=2, out=power[:, :, 0])
            largest = power.max(initial=1e-300)
            powers.append(power / largest)  # tesla would underflow
            scale *= np.sqrt(largest)
        second = self._add_up(powers)[0].real * self._n_terms
        fourth = self._add_up([power**2 for power in powers])[0].real * self._n_terms
        with np.errstate(invalid="ignore", divide="ignore"):
            z = np.abs(self.mean * self._n_terms / scale) ** 2 / second
            # A gamma variable's cube root is nearly normal (Wilson and Hilferty), and
            # the exact tail would take longer than the bispectrum.
            variance = np.maximum(1 - fourth / second**2, 1e-9) / 9
            return special.ndtr((1 - variance - np.cbrt(z)) / np.sqrt(variance))

    def _add_up(self, planes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean triple product, and the sums of ``|X(f1) X(f2)|^2``."""
        (lows, highs, sums), (n_lows, n_highs) = planes, self._shape
        out = np.zeros((3, n_lows, highs.shape[-1]))
        terms = (p.reshape(-1, *p.shape[2:]) for p in (lows, highs, sums))
        triple_sums[float](*terms, self._grid.lows == self._grid.highs, out)
        real, imag, products = out[..., :n_highs]
        values = self._smoothed(real + 1j * imag)
        return np.where(self._is_valid, values, np.nan), products

    def normalised(self, values: np.ndarray) -> np.ndarray:
        """Return the bicoherence."""
        with np.errstate(invalid="ignore"):
            return np.minimum(np.abs(values) / self._norms, 1)

    def _smoothed(self, sums: np.ndarray) -> np.ndarray:
        size = 2 * self._grid.margin + 1
        means = (
            sliding_window_view(sums, (size, size)).mean(axis=(2, 3))
            if size > 1
            else sums
        )
        return means / max(self._n_terms, 1)


def _planes(spectra: np.ndarray, padding: int) -> np.ndarray:
    """Return (segment, term, part, bin), with some zeros after the last bin."""
    *leading, n_bins = spectra.shape
    planes = np.zeros((*leading, 2, n_bins + padding))
    planes[..., 0, :n_bins], planes[..., 1, :n_bins] = spectra.real, spectra.imag
    return planes

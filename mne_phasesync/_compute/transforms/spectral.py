"""Spectra: of whole epochs, or of their segments."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any

import mne.time_frequency
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._utils.checks import choice, flag, not_negative, number, refuse_unused
from ..._utils.messages import setting, warn
from ..kernels.fft import tapered_bins
from ..kernels.filters import adaptive_factors
from .base import FrequencyAxis, Layers, Sides, Spec, Transform, select
from .segments import centred, segment_spectra
from .tapers import FEWEST_SAMPLES, named_taper, own_tapers, segment_length
from .wavelets import sliding

_MIN_CYCLES = 5
_FEWEST_ADAPTIVE = 3


def fourier(spec: Spec, *, taper: str = "hann") -> Transform:
    """Take the spectrum under one window."""
    _check_range(spec)
    window = named_taper(taper, spec.n_kept, periodic=False)
    return TaperedSpectrum(window[np.newaxis], spec, {"taper": taper})


def multitaper(
    spec: Spec,
    *,
    bandwidth: float | None = None,
    low_bias: bool = True,
    adaptive: bool = False,
    tapers: Any = None,
    cross_covariance: Any = None,
    n_tapers: int | None = None,
) -> Transform | Sides:
    """Take the spectra under DPSS tapers weighted by their concentration, or others."""
    _check_range(spec)
    if sets := own_tapers(tapers, cross_covariance, n_tapers, spec.n_kept):
        refuse_unused(
            "it does not apply to own tapers",
            bandwidth=bandwidth is not None,
            low_bias=not low_bias,
            adaptive=bool(adaptive),
        )
        seeds, *targets = (TaperedSpectrum(s, spec, {"tapers": sets}) for s in sets)
        return Sides(seeds, targets[0] if targets else None)
    low_bias = flag("low_bias", low_bias)
    resolution = spec.sfreq / spec.n_kept
    if bandwidth is None:
        half_width, bandwidth = 4.0, 8 * resolution
    else:
        bandwidth = number("bandwidth", bandwidth)
        half_width = bandwidth * spec.n_kept / (2 * spec.sfreq)
    if not 0.5 <= half_width < spec.n_kept / 2:
        raise ValueError(
            f"With {spec.n_kept} samples, bandwidth must be at least "
            f"{resolution:g} Hz and below {spec.sfreq:g} Hz, got {bandwidth:g}."
        )
    tapers, concentrations = weighted_tapers(spec.n_kept, half_width, low_bias)
    settings = {"bandwidth": bandwidth, "low_bias": low_bias}
    if flag("adaptive", adaptive):
        return AdaptiveSpectrum(
            tapers, spec, settings | {"adaptive": True}, concentrations
        )
    return TaperedSpectrum(tapers, spec, settings, concentrations)


def _check_range(spec: Spec) -> None:
    if spec.n_kept < FEWEST_SAMPLES:
        raise ValueError(
            f"The time range is too short: a spectrum needs at least {FEWEST_SAMPLES} "
            f"samples, and it holds {spec.n_kept}. Widen tmin and tmax."
        )


@lru_cache(maxsize=4)
def weighted_tapers(
    n_times: int, half_width: float, low_bias: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the DPSS tapers, scaled by their weights, and their concentrations."""
    tapers, concentrations = mne.time_frequency.dpss_windows(
        n_times, half_width, int(2 * half_width), sym=False, low_bias=low_bias
    )
    return tapers * np.sqrt(concentrations)[:, np.newaxis], concentrations


class TaperedSpectrum(Transform):
    """The Fourier coefficients of the samples from tmin to tmax."""

    time_resolved = False
    is_linear = True

    def __init__(
        self,
        tapers: np.ndarray,
        spec: Spec,
        settings: dict[str, Any],
        concentrations: np.ndarray | None = None,
    ) -> None:
        self._concentrations = concentrations
        self._bins, self.axis = choose_bins(spec)
        self._fourier = tapered_bins(tapers, self._bins)
        self._dtype = spec.complex_dtype
        self.windows, self.n_tapers = tapers, len(tapers)
        self.settings = settings

    @property
    def noise_gains(self) -> np.ndarray | None:
        """As in MNE, each DPSS taper is taken to have had the energy 1."""
        if self._concentrations is None:
            return super().noise_gains
        return np.full(len(self._bins), self._concentrations.sum())

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Remove the mean, taper and transform."""
        data = read()
        data -= data.mean(axis=-1, keepdims=True)
        shape = (*data.shape[:2], self.n_tapers, len(self._bins[keep]))
        coefs = np.empty(shape, self._dtype)
        self._fourier.transform(data, keep, coefs)
        return lambda index, scratch: coefs


class AdaptiveSpectrum(TaperedSpectrum):
    """Thomson's weights, which mute the leakier tapers where a signal is weak."""

    is_linear = False
    _concentrations: np.ndarray

    def __init__(
        self,
        tapers: np.ndarray,
        spec: Spec,
        settings: dict[str, Any],
        concentrations: np.ndarray,
    ) -> None:
        if len(tapers) < _FEWEST_ADAPTIVE:
            raise ValueError(
                f"{setting('adaptive', True)} needs at least {_FEWEST_ADAPTIVE} "
                f"tapers, and this bandwidth gives {len(tapers)}. Raise it, or use "
                "longer epochs."
            )
        super().__init__(tapers, spec, settings, concentrations)
        self._tapers, self._workspace = tapers, spec.workspace_bytes

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Remove the mean, taper, transform and weight."""
        data = read()
        rows = data.reshape(-1, 1, data.shape[-1])
        coefs = np.empty((len(rows), self.n_tapers, len(self._bins[keep])), self._dtype)
        size = max(self._workspace // (4 * self._tapers.nbytes), 1)
        for first in range(0, len(rows), size):
            some = slice(first, first + size)
            coefs[some] = self._weighted(centred(rows[some]))[..., keep]
        return lambda index, scratch: coefs.reshape(*data.shape[:2], *coefs.shape[1:])

    def _weighted(self, rows: np.ndarray) -> np.ndarray:
        spectra = segment_spectra(rows, self._tapers)
        powers = spectra.real**2 + spectra.imag**2
        powers[..., [0] if rows.shape[-1] % 2 else [0, -1]] /= 2  # they have no twin
        # The level that leaks in is the whole spectrum's, as MNE takes it.
        levels = np.trapezoid(powers.sum(axis=1)) / (2 * powers.shape[-1])
        levels /= self._concentrations.sum()
        chosen = powers.take(self._bins, axis=-1)
        factors = np.empty_like(chosen)
        adaptive_factors[float](chosen, self._concentrations, levels, factors)
        return spectra[..., self._bins] * factors


def choose_bins(spec: Spec) -> tuple[np.ndarray, FrequencyAxis]:
    freqs = fft.rfftfreq(spec.n_kept, 1 / spec.sfreq)
    reliable = _MIN_CYCLES / (spec.n_kept / spec.sfreq)
    if spec.freqs is not None:
        wanted = spec.checked_freqs()
        nearest = np.abs(freqs - wanted[:, np.newaxis]).argmin(axis=1)
        if len(set(nearest)) < len(set(wanted)):
            raise ValueError(
                f"freqs are closer together than the spectrum's {freqs[1]:g} Hz "
                "resolution. Space them wider, or give fmin and fmax for every bin."
            )
        used, axis = select(wanted, spec.band_list())
        bins = nearest[used]
        axis = replace(axis, computed=freqs[bins])
    elif spec.bands is None and np.ndim(spec.fmin) == np.ndim(spec.fmax) == 0:
        fmax = spec.sfreq / 2 if spec.fmax is None else spec.fmax
        fmin = spec.fmin
        if fmin is None:
            fmin = freqs[freqs >= reliable].min(initial=np.inf)
            if fmin > number("fmax", fmax):
                raise ValueError(
                    f"{spec.n_kept} samples hold {_MIN_CYCLES} cycles only from "
                    f"{reliable:g} Hz, above fmax. Use longer epochs or segments, or "
                    "give fmin."
                )
        bins, _ = select(freqs, replace(spec, fmin=fmin, fmax=fmax).band_list())
        axis = FrequencyAxis(freqs[bins])
    else:
        bins, axis = select(freqs, spec.band_list())
    if bins.min() < _MIN_CYCLES:
        warn(
            f"The {spec.n_kept / spec.sfreq:.3g} s analysed hold fewer than "
            f"{_MIN_CYCLES} cycles below {reliable:.3g} Hz, where the spectrum is "
            "unreliable. Raise the lowest frequency, or use longer epochs or segments."
        )
    return bins, axis


def welch(
    spec: Spec, *, segment: float = 1.0, overlap: float = 0.5, taper: str = "hann"
) -> Transform:
    """Take the spectra of segments that lie wholly in clean data."""
    length = segment_length("segment", segment, spec, min(spec.n_kept, spec.n_times))
    if not_negative("overlap", overlap) >= 1:
        raise ValueError(f"overlap is a share of a segment, below 1, got {overlap:g}.")
    settings = {"segment": segment, "overlap": overlap, "taper": taper}
    hop = length - int(overlap * length)
    return Segments(named_taper(taper, length), hop, spec, settings)


class Segments(Transform):
    """Over time a segment is a cell, and across trials it counts as a taper."""

    is_linear = True

    def __init__(
        self, taper: np.ndarray, hop: int, spec: Spec, settings: dict[str, Any]
    ) -> None:
        self._bins, self.axis = choose_bins(replace(spec, n_kept=len(taper)))
        self._taper, self._hop, self._dtype = taper, hop, spec.complex_dtype
        self.settings, self.time_resolved = settings, spec.over_time
        self.windows = taper[np.newaxis]
        if spec.over_time:
            self.hop, self.reach = hop, len(taper) // 2
            self.margins = self.reach, (len(taper) - 1) // 2
        else:
            self.n_tapers = (spec.n_kept - len(taper)) // hop + 1

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Remove each segment's mean, taper it and transform it."""
        segments = sliding_window_view(read(), len(self._taper), axis=-1)
        if not self.time_resolved:
            coefs = self._spectra(segments[:, :, :: self._hop], self._bins[keep])
            return lambda index, scratch: coefs
        starts = slice(keep.start - self.reach, keep.stop - self.reach, keep.step)
        spectra = self._spectra(segments[:, :, starts], self._bins)
        layers = np.ascontiguousarray(np.moveaxis(spectra, -1, 0))
        return lambda index, scratch: layers[index, :, :, np.newaxis]

    def _spectra(self, segments: np.ndarray, bins: np.ndarray) -> np.ndarray:
        spectra = segment_spectra(centred(segments), self._taper)
        return spectra[..., bins].astype(self._dtype, order="C")


def blackman_tukey(
    spec: Spec, *, max_lag: float = 0.5, lag_window: str = "parzen"
) -> Transform:
    """Transform the correlation functions under a lag window.

    That window is a kernel's correlation with itself, so the spectrum equals the mean
    power at the output of that kernel as a filter, and no pair needs its own function.
    """
    length = segment_length("max_lag", max_lag, spec, min(spec.n_kept, spec.n_times))
    boxes = [length]
    if choice("lag_window", lag_window, ("parzen", "bartlett")) == "parzen":
        boxes = [(length + 1) // 2] * 2
    settings = {"max_lag": max_lag, "lag_window": lag_window}
    n_fft = min(2 * length, spec.n_kept) if spec.over_time else spec.n_kept
    _, axis = choose_bins(replace(spec, n_kept=n_fft))
    if not spec.over_time:
        return _Correlated(boxes, axis, spec, settings)
    return sliding([_kernel(boxes)], axis, spec, settings, True, "edge").seeds


def _kernel(boxes: list[int]) -> np.ndarray:
    return reduce(np.convolve, map(np.ones, boxes))[np.newaxis]


class _Correlated(Transform):
    """Every position of the kernel, partial ones too, counts as a taper."""

    time_resolved = False
    is_linear = True

    def __init__(
        self, boxes: list[int], axis: Any, spec: Spec, settings: dict[str, Any]
    ) -> None:
        self.axis, self.settings, self.windows = axis, settings, _kernel(boxes)
        self.n_tapers = spec.n_kept + sum(boxes) - len(boxes)
        self._boxes, self._dtype = boxes, spec.complex_dtype
        self._angles = 2 * np.pi * np.c_[: spec.n_kept] / spec.sfreq

    @property
    def noise_gains(self) -> np.ndarray:
        kernel = _kernel(self._boxes) / np.prod(self._boxes)
        return np.full(len(self.axis.computed), len(self._angles) * (kernel**2).sum())

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        data = read()
        data -= data.mean(axis=-1, keepdims=True)
        waves = np.exp(-1j * self._angles * self.axis.computed[keep])
        coefs = np.zeros((*data.shape[:2], self.n_tapers, waves.shape[1]), complex)
        np.multiply(data[..., np.newaxis], waves, out=coefs[:, :, : len(waves)])
        for box in self._boxes:
            coefs.cumsum(axis=2, out=coefs)
            coefs[:, :, box:] -= coefs[:, :, :-box]
        coefs = (coefs / np.prod(self._boxes)).astype(self._dtype, copy=False)
        return lambda index, scratch: coefs

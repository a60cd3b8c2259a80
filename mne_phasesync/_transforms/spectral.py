"""One tapered spectrum for each epoch."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import mne.time_frequency
import numpy as np
from scipy import fft

from .._kernels.fft import tapered_bins
from .._utils.checks import flag, number, refuse_unused
from .._utils.messages import warn
from .base import FrequencyAxis, Layers, Sides, Spec, Transform, select
from .tapers import FEWEST_SAMPLES, named_taper, own_tapers

_MIN_CYCLES = 5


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
    tapers = _weighted_tapers(spec.n_kept, half_width, low_bias)
    settings = {"bandwidth": bandwidth, "low_bias": low_bias}
    return TaperedSpectrum(tapers, spec, settings)


def _check_range(spec: Spec) -> None:
    if spec.n_kept < FEWEST_SAMPLES:
        raise ValueError(
            f"The time range is too short: a spectrum needs at least {FEWEST_SAMPLES} "
            f"samples, and it holds {spec.n_kept}. Widen tmin and tmax."
        )


@lru_cache(maxsize=4)
def _weighted_tapers(n_times: int, half_width: float, low_bias: bool) -> np.ndarray:
    tapers, concentrations = mne.time_frequency.dpss_windows(
        n_times, half_width, int(2 * half_width), sym=False, low_bias=low_bias
    )
    return tapers * np.sqrt(concentrations)[:, np.newaxis]


class TaperedSpectrum(Transform):
    """The Fourier coefficients of the samples from tmin to tmax."""

    time_resolved = False

    def __init__(
        self, tapers: np.ndarray, spec: Spec, settings: dict[str, Any]
    ) -> None:
        self._bins, self.axis = choose_bins(spec)
        self._fourier = tapered_bins(tapers, self._bins)
        self._dtype = spec.complex_dtype
        self.windows, self.n_tapers = tapers, len(tapers)
        self.settings = settings

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Remove the mean, taper and transform."""
        data = read()
        data -= data.mean(axis=-1, keepdims=True)
        shape = (*data.shape[:2], self.n_tapers, len(self._bins[keep]))
        coefs = np.empty(shape, self._dtype)
        self._fourier.transform(data, keep, coefs)
        return lambda index, scratch: coefs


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

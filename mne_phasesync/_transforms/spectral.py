"""One tapered spectrum for each epoch."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import mne.time_frequency
import numpy as np
from scipy import fft

from .._utils.checks import flag, number
from .._utils.messages import warn
from .base import FrequencyAxis, Layers, Request, Transform, select
from .strands import Strands
from .tapers import named_taper, own_tapers

_MIN_CYCLES = 5


def fourier(request: Request, *, taper: str = "hann") -> Transform:
    """Take the spectrum under one window."""
    window = named_taper(taper, request.n_kept, periodic=False)
    return TaperedSpectrum(window[np.newaxis], request, {"taper": taper})


def multitaper(
    request: Request,
    *,
    bandwidth: float | None = None,
    low_bias: bool = True,
    tapers: Any = None,
    cross_covariance: Any = None,
    n_tapers: int | None = None,
) -> Transform:
    """Take the spectra under DPSS tapers weighted by their concentration, or others."""
    if sets := own_tapers(tapers, cross_covariance, n_tapers, request.n_kept):
        if bandwidth is not None:
            raise ValueError("bandwidth does not apply to own tapers.")
        first, *rest = (TaperedSpectrum(s, request, {"tapers": sets}) for s in sets)
        return first.against(*rest)
    low_bias = flag("low_bias", low_bias)
    resolution = request.sfreq / request.n_kept
    if bandwidth is None:
        half_width, bandwidth = 4.0, 8 * resolution
    else:
        bandwidth = number("bandwidth", bandwidth)
        half_width = bandwidth * request.n_kept / (2 * request.sfreq)
    if not 0.5 <= half_width < request.n_kept / 2:
        raise ValueError(
            f"With {request.n_kept} samples, bandwidth must be at least "
            f"{resolution:g} Hz and below {request.sfreq:g} Hz, got {bandwidth:g}."
        )
    tapers = _weighted_tapers(request.n_kept, half_width, low_bias)
    settings = {"bandwidth": bandwidth, "low_bias": low_bias}
    return TaperedSpectrum(tapers, request, settings)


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
        self, tapers: np.ndarray, request: Request, settings: dict[str, Any]
    ) -> None:
        self._bins, self.axis = choose_bins(request)
        self._tapers = tapers
        self._strands = Strands.if_quicker(tapers, self._bins)
        self._dtype = request.complex_dtype
        self.n_tapers = len(tapers)
        self.settings = settings

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Remove the mean, taper and transform."""
        data = read()
        data -= data.mean(axis=-1, keepdims=True)
        bins = self._bins[keep]
        coefs = np.empty((*data.shape[:2], self.n_tapers, len(bins)), self._dtype)
        if self._strands is not None:
            self._strands.transform(data, keep, coefs)
            return lambda index, scratch: coefs
        tapered = data if self.n_tapers == 1 else np.empty_like(data)
        for index, taper in enumerate(self._tapers):
            np.multiply(data, taper, out=tapered)
            coefs[:, :, index] = fft.rfft(tapered).take(bins, axis=-1)
        return lambda index, scratch: coefs


def choose_bins(request: Request) -> tuple[np.ndarray, FrequencyAxis]:
    freqs = fft.rfftfreq(request.n_kept, 1 / request.sfreq)
    reliable = _MIN_CYCLES / (request.n_kept / request.sfreq)
    if request.freqs is not None:
        wanted = request.checked_freqs()
        nearest = np.abs(freqs - wanted[:, np.newaxis]).argmin(axis=1)
        if len(set(nearest)) < len(set(wanted)):
            raise ValueError(
                f"freqs are closer together than the spectrum's {freqs[1]:g} Hz "
                "resolution. Space them wider, or give fmin and fmax for every bin."
            )
        used, axis = select(wanted, request.band_list())
        bins = nearest[used]
        axis = replace(axis, computed=freqs[bins])
    elif request.bands is None and np.ndim(request.fmin) == np.ndim(request.fmax) == 0:
        fmax = request.sfreq / 2 if request.fmax is None else request.fmax
        fmin = request.fmin
        if fmin is None:
            fmin = freqs[freqs >= reliable].min(initial=np.inf)
            if fmin > number("fmax", fmax):
                raise ValueError(
                    f"{request.n_kept} samples hold {_MIN_CYCLES} cycles only from "
                    f"{reliable:g} Hz, above fmax. Use longer epochs or segments, or "
                    "give fmin."
                )
        bins, _ = select(freqs, replace(request, fmin=fmin, fmax=fmax).band_list())
        axis = FrequencyAxis(freqs[bins])
    else:
        bins, axis = select(freqs, request.band_list())
    if bins.min() < _MIN_CYCLES:
        warn(
            f"The {request.n_kept / request.sfreq:.3g} s analysed hold fewer than "
            f"{_MIN_CYCLES} cycles below {reliable:.3g} Hz, where the spectrum is "
            "unreliable. Raise the lowest frequency, or use longer epochs or segments."
        )
    return bins, axis

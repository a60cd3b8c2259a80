"""The analytic signal of a band, or of the signal as it is."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from mne.filter import create_filter
from scipy import fft, signal

from ..._utils.artefacts import is_flat
from ..._utils.messages import setting, warn
from ..._utils.resources import check_fits
from .bands import Band
from .base import FrequencyAxis, Layers, Spec, Transform
from .filter_bank import FilterBank

_BYTES_PER_TAP = 400  # while the filter and its transform are made


def hilbert(
    spec: Spec,
    *,
    filter_length: str | int = "auto",
    l_trans_bandwidth: str | float = "auto",
    h_trans_bandwidth: str | float = "auto",
    fir_window: str = "hamming",
    fir_design: str = "firwin",
    pad: str | None = None,
) -> Transform:
    """Filter each band with MNE's zero-phase FIR and its Hilbert transform."""
    if spec.freqs is not None:
        raise ValueError(
            f"{setting('mode', 'hilbert')} takes bands, not freqs. Give fmin and fmax "
            f"or bands, or use {setting('mode', 'morlet')}."
        )
    design = {
        "filter_length": filter_length,
        "l_trans_bandwidth": l_trans_bandwidth,
        "h_trans_bandwidth": h_trans_bandwidth,
        "fir_window": fir_window,
        "fir_design": fir_design,
    }
    bands = spec.band_list()
    if not bands:
        if pad or any(v not in ("auto", "hamming", "firwin") for v in design.values()):
            raise ValueError(
                "Filter options need a band: give fmin and fmax, or bands."
            )
        return Unfiltered(spec)
    filters = []
    for band in bands:
        taps = band_pass(band, spec.sfreq, **design)
        if len(taps) > spec.n_times:
            warn(
                f"The filter for {band.label} ({len(taps) / spec.sfreq:.3g} s) is "
                f"longer than {spec.stretch}, so every phase depends on the padding "
                "at its ends. Use longer data with tmin and tmax, or a wider "
                "l_trans_bandwidth and h_trans_bandwidth."
            )
        filters.append(analytic_taps(taps)[np.newaxis])
    if pad is None:  # as Raw.filter and Epochs.filter do
        pad = "reflect_limited" if spec.continuous else "edge"
    centres = np.array([(band.fmin + band.fmax) / 2 for band in bands])
    axis = FrequencyAxis(centres, bands)
    return FilterBank(filters, axis, spec, {**design, "pad": pad}, pad)


def check_pass_band(band: Band, sfreq: float) -> None:
    """Raise unless a band-pass filter can have these edges."""
    if not 0 < band.fmin < band.fmax < sfreq / 2:
        raise ValueError(
            f"A band-pass filter needs 0 < fmin < fmax < {sfreq / 2:g} Hz, the Nyquist "
            f"frequency, but the band is {band.fmin:g}-{band.fmax:g} Hz."
        )


def transition_widths(
    band: Band, sfreq: float, below: str | float = "auto", above: str | float = "auto"
) -> tuple[float, float]:
    """Return the widths in Hz, with ``"auto"`` resolved as MNE resolves it."""
    if isinstance(below, str):
        below = min(max(band.fmin / 4, 2), band.fmin)
    if isinstance(above, str):
        above = min(max(band.fmax / 4, 2), sfreq / 2 - band.fmax)
    return below, above


@lru_cache(maxsize=64)
def band_pass(band: Band, sfreq: float, **design: str | float) -> np.ndarray:
    """Return the taps of MNE's zero-phase FIR."""
    check_pass_band(band, sfreq)
    widths = transition_widths(
        band, sfreq, *(design.get(f"{end}_trans_bandwidth", "auto") for end in "lh")
    )
    length = design.get("filter_length", "auto")
    if isinstance(length, str) and (
        typed := re.fullmatch(r"([\d.e+]+) *(m?)s", length)
    ):
        length = float(typed[1]) * sfreq / (1000 if typed[2] else 1)
    elif isinstance(length, str):  # MNE's own, for the usual window
        length = 3.3 * sfreq / min(widths) if min(widths) > 0 else 0
    check_fits(
        _BYTES_PER_TAP * length,
        f"The filter for {band.label}",
        [
            "filter_length",
            "a wider l_trans_bandwidth or a higher fmin",
            "a lower sfreq",
        ],
    )
    return create_filter(None, sfreq, band.fmin, band.fmax, verbose="warning", **design)


def analytic_taps(taps: np.ndarray) -> np.ndarray:
    """Add the Hilbert transform of a filter as its imaginary part.

    That part has no end, but an eighth more on each side holds all but 0.1% of it.
    A finite filter can be applied in blocks, and cannot reach into a bad span.
    """
    real = np.pad(taps, len(taps) // 8)
    lags = np.arange(1 - len(real), len(real))
    odd = lags % 2 == 1
    transformer = np.zeros(len(lags))
    transformer[odd] = 2 / (np.pi * lags[odd])
    imag = signal.fftconvolve(transformer, real, mode="valid")
    ramp = np.arange(len(real)) - (len(real) - 1) / 2
    imag -= ramp * (imag @ ramp) / (ramp @ ramp)  # cut short, it would pass a drift
    return real + 1j * imag


class Unfiltered(Transform):
    """The analytic signal of data that the user has filtered."""

    is_linear = True

    def __init__(self, spec: Spec) -> None:
        self.axis = FrequencyAxis(np.array([np.nan]))
        self.settings = {}
        self.is_global = not spec.is_complex
        self.reach = spec.n_times if self.is_global else 0
        self._dtype, self._workspace = spec.complex_dtype, spec.workspace_bytes
        self._has_offsets = spec.has_offsets

    def power_gains(self, freqs: np.ndarray, sfreq: float) -> np.ndarray:
        """Pass everything."""
        return np.ones((1, len(freqs)))

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Transform whole epochs; samples that are complex are taken as they are."""
        data = read()
        coefs = np.empty(data[:, :, np.newaxis, keep].shape, self._dtype)
        if np.iscomplexobj(data):
            coefs[:, :, 0] = data[..., keep]
        else:
            if self._has_offsets:
                data -= data.mean(axis=-1, keepdims=True)
            n_channels = max(self._workspace // (4 * data[:, 0].nbytes), 1)
            for first in range(0, data.shape[1], n_channels):
                channels = slice(first, first + n_channels)
                coefs.real[:, channels, 0] = data[:, channels, keep]
                coefs.imag[:, channels, 0] = _quadrature(data[:, channels])[..., keep]
            coefs[is_flat(data)] = 0
        return lambda index, scratch: coefs


def _quadrature(data: np.ndarray) -> np.ndarray:
    """Return the imaginary part of SciPy's ``hilbert``, in half its time."""
    spectra = fft.rfft(data)
    spectra *= -1j  # which the inverse drops at 0 Hz and at the Nyquist frequency
    return fft.irfft(spectra, data.shape[-1], overwrite_x=True)

"""The transforms' interface, written with SciPy alone."""

import numpy as np
from scipy import fft

from ...._utils.resources import Scratch


class PlainConvolution:
    """Circular convolution of real signals with complex filters, at some samples.

    ``n_fft`` is a length that is quick to transform, and at least ``shortest``.
    """

    def __init__(self, shortest: int, precision: np.dtype, keep: slice) -> None:
        self.n_fft, self._keep = fft.next_fast_len(shortest), keep
        self._dtype = np.result_type(precision, np.complex64)

    @property
    def layout(self) -> tuple[type, int, int]:
        """What two convolutions have in common, if they can share a response."""
        return type(self), self.n_fft, self._keep.step

    def spectra(self, signals: np.ndarray) -> np.ndarray:
        """Transform (signal, sample) once, for any number of filters."""
        # Rounding each frequency apart, float32 loses nothing to an offset or mains.
        return fft.rfft(signals, self.n_fft).astype(self._dtype, copy=False)

    def response(self, taps: np.ndarray) -> np.ndarray:
        """Transform centred filters (taper, sample)."""
        return fft.fft(self._wrapped(taps), norm="forward")

    def apply(
        self, spectra: np.ndarray, response: np.ndarray, scratch: Scratch
    ) -> np.ndarray:
        """Return the kept samples of the filtered signals: (signal, taper, sample)."""
        whole = fft.fft(fft.irfft(spectra.astype(complex), self.n_fft))
        filtered = fft.ifft(whole[:, np.newaxis] * response, norm="forward")
        return filtered[..., self._keep].astype(self._dtype)

    def _wrapped(self, taps: np.ndarray) -> np.ndarray:
        wrapped = np.zeros((len(taps), self.n_fft), complex)
        wrapped[:, np.arange(taps.shape[1]) - (taps.shape[1] - 1) // 2] = taps
        return wrapped


class PlainTaperedBins:
    """Some bins of the spectra of real signals, under tapers (taper, sample)."""

    def __init__(self, tapers: np.ndarray, bins: np.ndarray) -> None:
        self._tapers, self._bins = tapers, bins

    def transform(self, data: np.ndarray, keep: slice, out: np.ndarray) -> None:
        """Fill ``out[..., taper, bin]`` with ``bins[keep]``; may overwrite ``data``."""
        tapered = data if len(self._tapers) == 1 else np.empty_like(data)
        for index, taper in enumerate(self._tapers):
            np.multiply(data, taper, out=tapered)
            out[..., index, :] = fft.rfft(tapered).take(self._bins[keep], axis=-1)

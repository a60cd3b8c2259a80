"""The transforms' interface, written with SciPy alone."""

import numpy as np
from scipy import fft

from ..._utils.memory import Scratch


class PlainConvolution:
    """Circular convolution of real signals with complex filters.

    ``n_fft`` is a length that is quick to transform, and at least ``shortest``.
    """

    def __init__(self, shortest: int, precision: np.dtype) -> None:
        self.n_fft = fft.next_fast_len(shortest)
        self._dtype = np.result_type(precision, np.complex64)

    def spectra(self, signals: np.ndarray) -> np.ndarray:
        """Transform (signal, sample) once, for any number of filters."""
        # Rounding each frequency apart, float32 loses nothing to an offset or mains.
        return fft.rfft(signals, self.n_fft).astype(self._dtype, copy=False)

    def response(self, taps: np.ndarray) -> np.ndarray:
        """Transform centred filters (taper, sample)."""
        wrapped = np.zeros((len(taps), self.n_fft), complex)
        wrapped[:, np.arange(taps.shape[1]) - (taps.shape[1] - 1) // 2] = taps
        return fft.fft(wrapped, norm="forward")

    def apply(
        self, spectra: np.ndarray, response: np.ndarray, keep: slice, scratch: Scratch
    ) -> np.ndarray:
        """Return some samples of the filtered signals, as (signal, taper, sample)."""
        whole = fft.fft(fft.irfft(spectra.astype(complex), self.n_fft))
        filtered = fft.ifft(whole[:, np.newaxis] * response, norm="forward")
        return filtered[..., keep].astype(self._dtype)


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

"""The spectra of short segments, for Welch's method, backgrounds and checks."""

import numpy as np
from scipy import fft

from ..._utils.artefacts import is_flat


def centred(segments: np.ndarray) -> np.ndarray:
    """Return each segment less its mean. A flat one becomes exactly zero."""
    result = segments - segments.mean(axis=-1, keepdims=True)
    result[is_flat(segments)] = 0
    return result


def segment_spectra(
    segments: np.ndarray, taper: np.ndarray, n_fft: int | None = None
) -> np.ndarray:
    """Return the one-sided Fourier transform of each tapered segment, unscaled."""
    return fft.rfft(segments * taper, n_fft, overwrite_x=True)


def window_gain(windows: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Return the summed power gain of (window, sample), at cycles per sample."""
    n_fft = fft.next_fast_len(8 * windows.shape[1])
    power = (np.abs(fft.fft(windows, n_fft)) ** 2).sum(axis=0)
    places, gains = fft.fftshift([fft.fftfreq(n_fft), power], 1)
    return np.interp(cycles, places, gains, left=0, right=0)

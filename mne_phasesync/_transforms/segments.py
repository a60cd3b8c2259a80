"""The spectra of short segments, for Welch's method, backgrounds and bispectra."""

import numpy as np
from scipy import fft

from .._utils.flat import is_flat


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

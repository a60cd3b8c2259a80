"""Band-pass filters in the frequency domain, for the many bands of a comodulogram.

Each is flat between its edges and falls as a half cosine, over MNE's default transition
widths or, if sharp, over 2 Hz. Its output is computed only at the samples that are
kept.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 48])  # all divide the last


class Passband(NamedTuple):
    """In Hz: the gain rises from 0 at ``start`` to 1 at ``low``, and so on."""

    start: float
    low: float
    high: float
    stop: float

    @classmethod
    def around(
        cls,
        centre: float,
        width: float,
        sfreq: float,
        floor: float = 0.0,
        sharp: bool = False,
        least_slope: float = 2.0,
    ) -> "Passband":
        """Return a band that passes nothing below ``floor``."""
        low, high = centre - width / 2, centre + width / 2
        below, above = (2 if sharp else max(f / 4, least_slope) for f in (low, high))
        return cls(max(low - below, floor), low, high, min(high + above, sfreq / 2))

    def moved(self, centre: float, width: float) -> "Passband":
        """Shift and widen it."""
        return Passband(*np.add(self, centre + width / 2 * np.array([-1, -1, 1, 1])))

    def gain(self, freqs: np.ndarray) -> np.ndarray:
        """Return the response."""
        return np.sin(np.interp(freqs, self, (0, np.pi / 2, np.pi / 2, 0))) ** 2


def widest_step(sfreq: float, rate: float) -> int:
    """Return the largest step between samples that keeps at least some rate."""
    return int(_STEPS[max(sfreq / rate, 1) >= _STEPS][-1])


class Spectrum:
    """The spectrum of a stretch (trial, sample), less the line through its ends."""

    def __init__(self, data: np.ndarray, sfreq: float, origin: int = 0) -> None:
        n_times, unit = data.shape[1], int(_STEPS[-1])
        # Ends that step to the padding would show in a slow and a fast band together.
        data = data - np.linspace(data[:, 0], data[:, -1], n_times, axis=1)
        # A second of zeros keeps the two ends apart. Sample 0 becomes the first kept.
        self._n_fft = unit * fft.next_fast_len(
            int((n_times + sfreq) / unit) + 1, real=True
        )
        padded = np.zeros((len(data), self._n_fft))
        padded[:, : n_times - origin] = data[:, origin:]
        padded[:, self._n_fft - origin :] = data[:, :origin]
        self._values = fft.rfft(padded, norm="forward", overwrite_x=True)
        self._resolution = sfreq / self._n_fft

    def analytic(
        self, band: Passband, n_kept: int, step: int, centred: bool = False
    ) -> np.ndarray:
        """Return every ``step``-th of some samples; ``centred`` keeps only sizes."""
        first = max(int(band.start / self._resolution), 0) + 1
        stop = min(int(band.stop / self._resolution) + 1, self._values.shape[1])
        gain = 2 * band.gain(np.arange(first, stop) * self._resolution)
        narrow = np.zeros((len(self._values), self._n_fft // step), complex)
        place = slice(stop - first) if centred else slice(first, stop)
        np.multiply(self._values[:, first:stop], gain, out=narrow[:, place])
        coefs = fft.ifft(narrow, norm="forward", overwrite_x=True)
        return coefs[:, : -(-n_kept // step)]

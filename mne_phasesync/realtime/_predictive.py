"""A causal filter that estimates the present value of the offline analytic signal.

It is the FIR Wiener filter: of all filters of its length, it has the least squared
error for signals of a given spectrum.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import fft, linalg, signal

from .._transforms.bands import Band
from .._transforms.hilbert import analytic_taps, band_pass
from .._utils.mains import USUAL_MAINS, harmonics
from ._filter_design import Design

_SHORTEST = 0.5  # seconds, which is enough to block mains
_CYCLES = 5
_SEGMENT = 4  # filter lengths over which a spectrum is estimated
# Of the typical spectrum, added to a measured one so that the filter does not rely on
# the absence of drift, muscle or mains from the baseline.
_TYPICAL_SHARE = 0.02


def default(front: Design, band: Band) -> Design:
    """Return the filter for a typical EEG, to follow the notches in ``front``."""
    wiener = _Wiener(front, band)
    return wiener.design(wiener.typical)


def fit(
    design: Design, band: Band, steps: np.ndarray, clean: np.ndarray, pooled: np.ndarray
) -> tuple[Design, np.ndarray]:
    """Return one filter for the ``pooled`` signals, and each signal's own taps.

    Synchrony needs one filter for all, since different filters would shift a shared
    source by different phases, and that would pass for a lag.
    """
    wiener = _Wiener(replace(design, taps=None), band)
    spectra = np.array(
        [wiener.spectrum(*each) for each in zip(steps, clean, strict=True)]
    )
    own = np.array([wiener.taps(spectrum) for spectrum in spectra])
    return wiener.design(spectra[pooled].mean(axis=0)), own


class _Wiener:
    """Solves for the taps. A spectrum has a mean of 1 within the band."""

    def __init__(self, front: Design, band: Band) -> None:
        self._front, sfreq = front, front.sfreq
        seconds = max(_SHORTEST, 2 * _CYCLES / (band.fmin + band.fmax))
        self._n_taps = math.ceil(seconds * sfreq)
        offline = analytic_taps(band_pass(band, sfreq))
        size = fft.next_fast_len(max(16 * self._n_taps, 2 * len(offline)))
        freqs = fft.fftfreq(size, 1 / sfreq)
        self._difference = 4 * np.sin(np.pi * freqs / sfreq) ** 2
        self._difference[0] = self._difference[1]
        self._gain = front.response(freqs)
        centred = np.roll(
            np.pad(offline, (0, size - len(offline))), -(len(offline) // 2)
        )
        # The target lacks what the notches remove, or the taps would undo them.
        self._target = fft.fft(centred) * np.abs(self._gain) ** 2 / self._difference
        self._in_band = np.abs(np.abs(freqs) - (band.fmin + band.fmax) / 2) <= max(
            (band.fmax - band.fmin) / 2, freqs[1]
        )
        self.typical = self._typical(np.abs(freqs), band)

    def _typical(self, freqs: np.ndarray, band: Band) -> np.ndarray:
        """Return a falling background with a rhythm in the band, and strong mains."""
        centre, width = (band.fmin + band.fmax) / 2, band.fmax - band.fmin
        power = (centre / np.maximum(freqs, 0.1)) ** 1.5 + 0.02
        power += 3 * np.exp(-8 * ((freqs - centre) / width) ** 2)
        power /= power[self._in_band].mean()
        for mains in harmonics(USUAL_MAINS, min(self._front.sfreq / 2, 200)):
            if not 0.9 * band.fmin < mains < 1.1 * band.fmax:
                power[np.abs(freqs - mains) < 0.3] += 1e4
        return power

    def spectrum(self, steps: np.ndarray, clean: np.ndarray) -> np.ndarray:
        """Return a signal's spectrum, from its clean first differences."""
        power = np.zeros(len(self._gain))
        taper = signal.get_window("hann", _SEGMENT * self._n_taps)
        for segment in _clean_segments(steps, clean, len(taper)):
            power += np.abs(fft.fft(taper * segment, len(power))) ** 2
        power /= self._difference
        if not (in_band := power[self._in_band].mean()):
            return self.typical
        return power / in_band + _TYPICAL_SHARE * self.typical

    def taps(self, spectrum: np.ndarray) -> np.ndarray:
        """Solve the normal equations, and give the output the target's power."""
        covariance = fft.ifft(spectrum * np.abs(self._gain) ** 2).real
        with_target = fft.ifft(spectrum * self._gain.conj() * self._target)
        n = self._n_taps
        taps = linalg.solve_toeplitz(covariance[:n], with_target[:n])
        # Least squares shrinks what it cannot predict, which understates amplitudes.
        wanted = np.mean(spectrum * np.abs(self._target) ** 2)
        return taps * np.sqrt(wanted / np.vdot(with_target[:n], taps).real)

    def design(self, spectrum: np.ndarray) -> Design:
        """Return the whole filter."""
        return replace(self._front, taps=self.taps(spectrum), is_predictive=True)


def _clean_segments(
    steps: np.ndarray, clean: np.ndarray, length: int
) -> Iterable[np.ndarray]:
    for start in range(0, len(steps) - length + 1, length // 4):
        if clean[start : start + length].all():
            yield steps[start : start + length]

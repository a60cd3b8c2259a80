"""Causal filters whose output is a band's analytic signal.

All of them take the signal's first difference, which removes an offset exactly.

It is the FIR Wiener filter: of all filters of its length, it has the least squared
error for signals of a given spectrum.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, linalg, signal

from ..._compute.transforms.bands import Band
from ..._compute.transforms.hilbert import analytic_taps, band_pass, transition_widths
from ..._utils.artefacts import USUAL_MAINS, harmonics

_IMAGE = 0.01  # the gain at -f over that at f, anywhere in the band
_WIDENING = 1.03  # keeps the delay under 120 ms even at the edges of 8-13 Hz
_SETTLED = 1e-3  # what is left of a transient
_NOTCH_WIDTH = 4.0  # Hz
_N_DELAY_TAPS = 16
_EMG_HIGH_PASS = 20.0  # Hz; movement artefacts would be rectified with the EMG

_SHORTEST = 0.5  # seconds, which is enough to block mains
_CYCLES = 5
_SEGMENT = 4  # filter lengths over which a spectrum is estimated
# Of the typical spectrum, added to a measured one so that the filter does not rely on
# the absence of drift, muscle or mains from the baseline.
_TYPICAL_SHARE = 0.02


@dataclass(frozen=True)
class Design:
    """First-order sections, as rows (gain, zero, pole), and then FIR taps."""

    sfreq: float
    sections: np.ndarray
    taps: np.ndarray | None = None
    is_predictive: bool = False  # its output estimates the present

    def response(self, freqs: np.ndarray) -> np.ndarray:
        """Return the complex gain, the first difference included."""
        delay = np.exp(-2j * np.pi * np.asarray(freqs) / self.sfreq)
        gain = 1 - delay
        for scale, zero, pole in self.sections:
            gain = gain * scale * (1 - zero * delay) / (1 - pole * delay)
        return gain if self.taps is None else gain * np.polyval(self.taps[::-1], delay)

    def delay(self, band: Band) -> float:
        """Return the median group delay over a band, in seconds."""
        if self.is_predictive:
            return 0.0
        freqs, nudge = np.linspace(band.fmin, band.fmax, 101), 1e-4
        turn = self.response(freqs - nudge) * self.response(freqs + nudge).conj()
        return float(np.median(np.angle(turn))) / (4 * np.pi * nudge)

    def images(self, freqs: np.ndarray) -> np.ndarray:
        """Return the gain at -f over that at f, which makes the phase wobble."""
        return np.abs(self.response(-freqs) / self.response(freqs))

    @property
    def n_settle(self) -> int:
        """The samples after which the output no longer depends on the start."""
        slowest = np.abs(self.sections[:, 2]).max(initial=1e-9)
        n_taps = 0 if self.taps is None else len(self.taps)
        return math.ceil(math.log(_SETTLED) / math.log(slowest)) + n_taps

    def notched(self, freqs: list[float]) -> "Design":
        """Return the design with notches added."""
        notches = [
            _sections(*signal.tf2zpk(*signal.iirnotch(f, f / _NOTCH_WIDTH, self.sfreq)))
            for f in freqs
        ]
        return replace(self, sections=np.concatenate([*notches, self.sections]))

    def aligned(self, band: Band) -> "Design":
        """Return the design whose output has its input's phase of `delay` ago."""
        freqs = np.linspace(band.fmin, band.fmax, 101)
        rest = self.response(freqs) * np.exp(2j * np.pi * freqs * self.delay(band))
        turn = np.exp(-1j * np.angle(rest.sum()))
        if self.taps is not None:
            return replace(self, taps=turn * self.taps)
        sections = self.sections.copy()
        sections[0, 0] *= turn
        return replace(self, sections=sections)


def iir(band: Band, sfreq: float) -> Design:
    """Shift a Butterworth low-pass up to the band, and add a high-pass.

    It is about 3 dB down where MNE's default filter is 6 dB down, so that live and
    offline values are alike.
    """
    below, above = transition_widths(band, sfreq)
    low, high = band.fmin - below / 2, band.fmax + above / 2
    centre, half_width = (low + high) / 2, (high - low) / 2
    half_width = min(_WIDENING * half_width, 0.49 * sfreq)
    zeros, poles, gain = signal.butter(3, half_width, fs=sfreq, output="zpk")
    turn = np.exp(2j * np.pi * centre / sfreq)
    # A narrow band has a steep lower edge of its own, so its high-pass can lie lower
    # and add less delay.
    high_pass = _high_pass(low * half_width / centre, sfreq)
    base = np.concatenate([high_pass, _sections(zeros * turn, poles * turn, gain)])
    design = Design(sfreq, base)
    freqs = np.geomspace(band.fmin, band.fmax, 501)
    while (images := design.images(freqs)).max() > _IMAGE:
        null = _image_null(float(freqs[images.argmax()]), sfreq)
        design = Design(sfreq, np.concatenate([design.sections, null]))
    gain = np.abs(design.response(freqs)).max()
    design.sections[0, 0] *= 2 / gain
    return design


def fir(band: Band, sfreq: float, order: int | None) -> Design:
    """Return the offline call's filter, or a windowed sinc of a given order."""
    if order is None:
        taps = analytic_taps(band_pass(band, sfreq))
    else:
        low_pass = signal.firwin(order + 1, (band.fmax - band.fmin) / 2, fs=sfreq)
        times = (np.arange(order + 1) - order / 2) / sfreq
        taps = low_pass * np.exp(1j * np.pi * (band.fmin + band.fmax) * times)
        taps = 2 * (taps - low_pass * taps.sum())  # no gain at 0 Hz
    return replace(plain(sfreq), taps=taps.cumsum()[:-1])


def plain(sfreq: float) -> Design:
    """Return the first difference alone."""
    return Design(sfreq, np.empty((0, 3), complex))


def restoring(sfreq: float) -> Design:
    """Return the running sum that gives the signal back, without its offset."""
    return Design(sfreq, np.array([[1, 0, 1]], complex))


def before_rectifier(sfreq: float) -> Design:
    """Return the real high-pass that centres an EMG on zero."""
    return Design(sfreq, _high_pass(min(_EMG_HIGH_PASS, sfreq / 8), sfreq))


def delaying(seconds: np.ndarray, designs: list[Design]) -> np.ndarray:
    """Return causal taps (signal, tap) that delay each signal before it is filtered."""
    sfreq, angles = designs[0].sfreq, np.linspace(0.01, np.pi, 256)
    shifts = seconds * sfreq
    # No causal filter is true at every frequency, so each counts as far as it passes.
    gains = np.abs([each.response(angles * sfreq / (2 * np.pi)) for each in designs])
    weights = np.c_[(gains / np.c_[gains.max(axis=1)]).max(axis=0) + 1e-3]
    firsts = np.maximum(shifts.astype(int) - _N_DELAY_TAPS // 2 + 1, 0)
    basis, targets = (
        weights * np.exp(-1j * np.outer(angles, lags))
        for lags in (np.arange(_N_DELAY_TAPS), shifts - firsts)
    )
    own = np.linalg.lstsq(
        np.r_[basis.real, basis.imag], np.r_[targets.real, targets.imag]
    )
    taps = np.zeros((len(shifts), firsts.max() + _N_DELAY_TAPS))
    np.put_along_axis(taps, np.c_[firsts] + np.arange(_N_DELAY_TAPS), own[0].T, axis=1)
    return taps


def _sections(zeros: np.ndarray, poles: np.ndarray, gain: float) -> np.ndarray:
    gains = np.full(len(poles), gain ** (1 / len(poles)))
    return np.column_stack([gains, zeros, poles]).astype(complex)


def _high_pass(corner: float, sfreq: float) -> np.ndarray:
    _, poles, gain = signal.butter(2, corner, "highpass", fs=sfreq, output="zpk")
    return _sections(np.array([0, 1]), poles, gain)  # the difference is the other zero


def _image_null(freq: float, sfreq: float) -> np.ndarray:
    """Return a section that passes a frequency and blocks its negative."""
    warped = np.tan(np.pi * freq / sfreq)
    return np.array(
        [[1, np.exp(-2j * np.pi * freq / sfreq), (1 - warped) / (1 + warped)]]
    )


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

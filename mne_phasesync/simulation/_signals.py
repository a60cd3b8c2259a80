"""The rhythms and the noise of which the simulations are made."""

import mne
import numpy as np

from .._utils.checks import number, whole_number
from .._utils.memory import check_fits

AMPLITUDE = 10e-6
_LINE_WIDTH = 1.0  # Hz; real rhythms drift in phase


def sample_times(
    duration: float, sfreq: float, freq: float, n_epochs: int, n_signals: int
) -> np.ndarray:
    """Return the times of an epoch from 0, after checking that it can hold a rhythm."""
    sfreq = number("sfreq", sfreq, positive=True)
    if number("The frequency", freq, positive=True) >= sfreq / 2:
        raise ValueError(
            f"{freq:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz."
        )
    n_times = round(number("The duration", duration, positive=True) * sfreq)
    if n_times < 2:
        raise ValueError(
            f"The duration must be at least 2 samples, got {duration:g} s."
        )
    count = whole_number("n_epochs", n_epochs, minimum=1) * n_signals * n_times
    remedies = ["fewer n_epochs", "a shorter duration", "a lower sfreq"]
    check_fits(48 * count, "The simulation", remedies)
    return np.arange(n_times) / sfreq


def drifting_phases(
    shape: tuple[int, ...], freq: float, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """Return phases that start at random, and drift about a frequency."""
    jitter = np.sqrt(2 * np.pi * _LINE_WIDTH / sfreq)
    steps = rng.normal(2 * np.pi * freq / sfreq, jitter, shape)
    return rng.uniform(-np.pi, np.pi, (*shape[:-1], 1)) + steps.cumsum(axis=-1)


def pink_noise(
    shape: tuple[int, ...], snr: float, rng: np.random.Generator
) -> np.ndarray:
    """Return 1/f noise at a given ratio to a sine of amplitude 1."""
    spectrum = np.fft.rfft(rng.standard_normal(shape))
    spectrum[..., 0] = 0
    spectrum[..., 1:] /= np.sqrt(np.arange(1, spectrum.shape[-1]))
    noise = np.fft.irfft(spectrum, shape[-1])
    return noise / (noise.std() * np.sqrt(2 * number("snr", snr, positive=True)))


def as_epochs(
    data: np.ndarray, names: list[str], sfreq: float, tmin: float
) -> mne.EpochsArray:
    """Wrap signals of about unit size as EEG epochs."""
    info = mne.create_info(names, sfreq, "eeg")
    events = np.zeros((len(data), 3), int)
    events[:, 0], events[:, 2] = np.arange(len(data)) * data.shape[-1], 1
    return mne.EpochsArray(
        AMPLITUDE * data, info, events, tmin, {"simulated": 1}, verbose="warning"
    )

"""Simulated scalp EEG, sound or with a fault."""

import mne
import numpy as np
from scipy import fft


def scalp_eeg(
    rng: np.random.Generator, n_channels: int, n_times: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return volume-conducted pink noise, and positions from the front to the back."""
    places = rng.uniform(-1, 1, (n_channels, 2))
    places = places[places[:, 1].argsort()[::-1]]
    sources = rng.uniform(-1, 1, (2 * n_channels, 2))
    gains = np.exp(-np.square(places[:, np.newaxis] - sources).sum(axis=-1) / 0.4)
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    shape = (freqs > 0.3) / np.maximum(freqs, 1) ** rng.uniform(0.5, 1)
    courses = fft.irfft(
        fft.rfft(rng.standard_normal((len(sources), n_times))) * shape, n_times
    )
    data = gains @ courses
    return data / data.std() + 0.05 * rng.standard_normal(data.shape), places


def delayed(data: np.ndarray, seconds: np.ndarray, sfreq: float) -> np.ndarray:
    """Return what is recorded if each channel is sampled so much later."""
    freqs = fft.rfftfreq(data.shape[-1], 1 / sfreq)
    turns = np.exp(2j * np.pi * np.outer(seconds, freqs))
    return fft.irfft(fft.rfft(data) * turns, data.shape[-1])


def as_raw(data: np.ndarray, sfreq: float) -> mne.io.RawArray:
    """Return it as EEG."""
    return mne.io.RawArray(1e-5 * data, mne.create_info(len(data), sfreq, "eeg"))

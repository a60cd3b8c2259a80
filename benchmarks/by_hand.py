"""The timed jobs, as a careful user would write them in NumPy.

Those that return a list give the lower triangle of every measure, laid out as our
containers are.
"""

from collections.abc import Iterator, Sequence

import mne
import numpy as np
from scipy import fft

from .harness import FREQS, SFREQ

LOWER = (..., *np.tril_indices(64, -1))


def wavelets(epochs: mne.BaseEpochs, over: str) -> list[np.ndarray]:
    """Return PLV as a matrix product, and wPLI by a loop over the seeds."""
    scores = []
    for coefs in _convolved(epochs, FREQS, zero_mean=over == "trials"):
        coefs = np.ascontiguousarray(coefs.T if over == "trials" else coefs)
        locking = np.abs(_products(coefs / np.abs(coefs)))[LOWER] / coefs.shape[-1]
        scores.append((locking, _wpli(coefs)))
    order = (2, 0, 1) if over == "trials" else (1, 2, 0)
    return [np.transpose(each, order) for each in zip(*scores, strict=True)]


def plv(epochs: mne.BaseEpochs, freq: float) -> np.ndarray:
    """Return each trial's matrix over time."""
    (coefs,) = _convolved(epochs, [freq], zero_mean=True)
    return np.abs(_products(coefs / np.abs(coefs))) / coefs.shape[-1]


def contrast(
    epochs: mne.BaseEpochs, method: str, decim: int, n_permutations: int
) -> list[np.ndarray]:
    """Compare two halves of the trials; return the differences and their p-values.

    The permutations are one matrix product, (permutation, trial) x (trial, term).
    """
    is_first = np.arange(len(epochs)) < len(epochs) // 2
    rows = np.random.default_rng(0).permuted(
        np.tile(is_first, (n_permutations, 1)), axis=1
    )
    rows, (seeds, targets) = np.vstack([is_first, rows]).astype(float), LOWER[1:]
    observed, maxima = [], np.zeros(len(rows))
    for coefs in _convolved(epochs, FREQS, zero_mean=True):
        for cell in np.moveaxis(coefs[..., ::decim], -1, 0):
            cross = cell[:, seeds] * cell[:, targets].conj()
            if method == "plv":
                terms = np.ascontiguousarray(cross / np.abs(cross)).view(float)
                first = (rows @ terms).view(complex)
                second = terms.sum(axis=0).view(complex) - first
                differences = (np.abs(first) - np.abs(second)) / is_first.sum()
            else:
                terms = np.hstack([cross.imag, np.abs(cross.imag)])
                first = rows @ terms
                a, b, c, d = np.hsplit(first, 2) + np.hsplit(
                    terms.sum(axis=0) - first, 2
                )
                differences = np.abs(a) / b - np.abs(c) / d
            observed.append(differences[0].copy())
            np.maximum(maxima, np.abs(differences).max(axis=1), out=maxima)
    scores = np.transpose(observed).reshape(len(seeds), len(FREQS), -1)
    return [scores, 1 - np.sort(maxima).searchsorted(np.abs(scores)) / len(rows)]


def spectra(
    epochs: mne.BaseEpochs, mode: str, fmin: float, fmax: float
) -> list[np.ndarray]:
    """Return coherence and wPLI from each trial's cross-spectra."""
    data, n_times = epochs.get_data(), len(epochs.times)
    tapers = np.hanning(n_times)[np.newaxis]
    if mode == "multitaper":
        tapers, weights = mne.time_frequency.dpss_windows(n_times, 4, 8, sym=False)
        tapers = tapers * np.sqrt(weights)[:, np.newaxis]
    freqs = fft.rfftfreq(n_times, 1 / SFREQ)
    kept = (freqs >= fmin) & (freqs <= fmax)
    data = data - data.mean(axis=-1, keepdims=True)
    total, sizes = 0, 0
    for trial in data:
        coefs = fft.rfft(trial * tapers[:, np.newaxis], workers=-1)[..., kept]
        cross = _products(np.ascontiguousarray(coefs.T))
        total, sizes = total + cross, sizes + np.abs(cross.imag)
    power = np.einsum("fii->fi", total).real
    coh = np.abs(total) / np.sqrt(power[:, :, np.newaxis] * power[:, np.newaxis])
    return [coh[LOWER].T, (np.abs(total.imag)[LOWER] / sizes[LOWER]).T]


def sliding(raw: mne.io.BaseRaw) -> list[np.ndarray]:
    """Return the alpha PLV in windows of 400 ms, every 100 ms."""
    analytic = raw.copy().filter(8, 13).apply_hilbert().get_data(tmin=5, tmax=595.002)
    phasors = analytic / np.abs(analytic)
    windows = (phasors[:, k : k + 200] for k in range(0, phasors.shape[1] - 199, 50))
    scores = np.array([np.abs(_products(window)) / 200 for window in windows])
    return [scores[LOWER].T[:, np.newaxis]]


def _convolved(
    epochs: mne.BaseEpochs, freqs: Sequence[float], zero_mean: bool
) -> Iterator[np.ndarray]:
    data, n_times = epochs.get_data(), len(epochs.times)
    kernels = mne.time_frequency.morlet(SFREQ, freqs, 5, zero_mean=zero_mean)
    n_fft = fft.next_fast_len(n_times + len(kernels[0]) - 1)
    spectra = fft.fft(data, n_fft, workers=-1)
    for kernel in kernels:
        coefs = fft.ifft(spectra * fft.fft(kernel, n_fft), workers=-1)
        yield coefs[..., len(kernel) // 2 :][..., :n_times]


def _products(coefs: np.ndarray) -> np.ndarray:
    return coefs @ coefs.conj().mT


def _wpli(coefs: np.ndarray) -> np.ndarray:
    """Take (batch, channel, term) in pieces that stay in the cache."""
    sizes = np.ones((*coefs.shape[:2], coefs.shape[1]))
    step = max(2**16 // coefs[0].size, 1)
    for first in range(0, len(coefs), step):
        piece = slice(first, first + step)
        real, imag = coefs[piece].real.copy(), coefs[piece].imag.copy()
        for k in range(1, coefs.shape[1]):
            terms = real[:, :k] * imag[:, k : k + 1]
            terms -= imag[:, :k] * real[:, k : k + 1]
            sizes[piece, k, :k] = np.abs(terms, out=terms).sum(axis=-1)
    return np.abs(_products(coefs).imag)[LOWER] / sizes[LOWER]

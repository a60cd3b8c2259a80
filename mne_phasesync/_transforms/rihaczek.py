"""The reduced-interference Rihaczek distribution (Aviyente and Mutlu)."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, signal

from .._utils.checks import number
from .base import Layers, Spec, Transform, select

_LONGEST = 2**14
_NEGLIGIBLE = 30.0  # the kernel counts as zero below exp(-this)


def rihaczek(spec: Spec, *, sigma: float = 1.0) -> Transform:
    """Smooth Rihaczek's distribution with the Choi-Williams kernel."""
    if spec.n_times > _LONGEST:
        raise ValueError(
            f'mode="rihaczek" takes up to {_LONGEST} samples at a time, and '
            f"{spec.stretch} is longer. Cut the data into epochs, or resample."
        )
    return Rihaczek(spec, number("sigma", sigma, positive=True))


class Rihaczek(Transform):
    """The kernel is ``exp(-(theta tau)^2 / sigma)``, in radians a sample and samples.

    It vanishes away from its two axes, so the ambiguity function is computed only for
    the short lags ``tau``, and then for the small shifts ``theta`` at longer lags.
    """

    is_global = is_costly = True

    def __init__(self, spec: Spec, sigma: float) -> None:
        _, self.axis = select(spec.freqs_or_grid(), spec.band_list())
        self.settings, self.reach = {"sigma": sigma}, spec.n_times
        self._angles = 2 * np.pi * self.axis.computed / spec.sfreq
        self._dtype, self._workspace = spec.complex_dtype, spec.workspace_bytes

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Transform whole epochs."""
        data = read()
        rows = data.reshape(-1, data.shape[-1])
        coefs = np.empty((self.n_layers, *rows[:, keep].shape), self._dtype)
        size = max(self._workspace // (4 * rows[0].nbytes * self.n_layers), 1)
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            analytic = signal.hilbert(some - some.mean(axis=-1, keepdims=True))
            coefs[:, first : first + size] = self._distribution(analytic)[..., keep]
        layers = coefs.reshape(self.n_layers, *data.shape[:2], 1, -1)
        return lambda index, scratch: layers[index]

    def _distribution(self, analytic: np.ndarray) -> np.ndarray:
        """Return (frequency, signal, sample), followed by padding."""
        sigma, n_times = self.settings["sigma"], analytic.shape[1]
        n_fft = fft.next_fast_len(2 * n_times)
        padded = np.pad(analytic, ((0, 0), (0, n_fft - n_times)))
        places = np.rint(fft.fftfreq(n_fft, 1 / n_fft)).astype(int)
        reach = math.sqrt(n_fft * math.sqrt(sigma * _NEGLIGIBLE) / (2 * np.pi))
        is_near = np.abs(places) <= reach
        waves = np.exp(-1j * np.outer(self._angles, places)) / n_times
        far_waves = (waves * ~is_near).T
        result = np.zeros((len(padded), self.n_layers, n_fft), complex)
        spectra = fft.fft(padded)
        n_steps = -(-16 * n_fft * is_near.sum() // self._workspace)
        for near in np.array_split(places[is_near], n_steps):
            kernel = np.exp(
                -((2 * np.pi / n_fft * np.outer(near, places)) ** 2) / sigma
            )
            kernel[kernel < math.exp(-_NEGLIGIBLE)] = 0  # denormal numbers are slow
            earlier = (np.arange(n_fft) - near[:, np.newaxis]) % n_fft
            later = (np.arange(n_fft) + near[:, np.newaxis]) % n_fft
            for x, spectrum, out in zip(padded, spectra, result, strict=True):
                by_lag = fft.fft(x * x.conj()[earlier], overwrite_x=True)
                out += waves[:, near] @ (by_lag * kernel)
                by_shift = fft.ifft(spectrum[later] * spectrum.conj(), overwrite_x=True)
                out[:, near] += ((by_shift * kernel) @ far_waves).T
        return fft.ifft(result, overwrite_x=True).swapaxes(0, 1)

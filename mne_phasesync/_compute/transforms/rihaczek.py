"""The reduced-interference Rihaczek distribution (Aviyente and Mutlu)."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft, signal

from ..._utils.checks import number
from ..._utils.messages import setting
from .base import Layers, Spec, Transform, select

_LONGEST = 2**14
_NEGLIGIBLE = 30.0  # the kernel counts as zero below exp(-this)


def rihaczek(spec: Spec, *, sigma: float = 1.0) -> Transform:
    """Smooth Rihaczek's distribution with the Choi-Williams kernel."""
    if spec.n_times > _LONGEST:
        raise ValueError(
            f"{setting('mode', 'rihaczek')} takes up to {_LONGEST} samples at a time, "
            f"and {spec.stretch} is longer. Cut the data into epochs, or resample."
        )
    return Rihaczek(spec, number("sigma", sigma, positive=True))


class Rihaczek(Transform):
    """The kernel is ``exp(-(theta tau)^2 / sigma)``, in radians a sample and samples.

    It vanishes away from its two axes, so the ambiguity function is computed only for
    the short lags ``tau``, and then for the small shifts ``theta`` at longer lags. Half
    of it gives the rest: ``A(-theta, -tau) = exp(-i theta tau) conj(A(theta, tau))``.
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
        n_times = analytic.shape[1]
        n_fft = fft.next_fast_len(2 * n_times)
        places = np.arange(n_fft) - n_fft // 2  # of lags and shifts alike
        waves = np.exp(-1j * np.outer(self._angles, places)) / n_times
        # The kernel counts where shift times lag, both in steps, is at most this.
        extent = n_fft * math.sqrt(self.settings["sigma"] * _NEGLIGIBLE) / (2 * np.pi)
        reach = min(int(math.sqrt(extent)), n_fft // 2)
        far_waves = waves * (np.abs(places) > reach)
        result = np.zeros((len(analytic), self.n_layers, n_fft), complex)
        spectra, earlier = fft.fft(analytic, n_fft), analytic.conj()
        later, conjugates = np.tile(spectra, 2), spectra.conj()
        products = np.empty_like(spectra)
        for near in range(reach + 1):
            farthest = extent / near if near else n_fft
            kept = slice(*places.searchsorted([-farthest, farthest + 1e-9]))
            n_overlap = max(n_times - near, 0)
            products.fill(0)
            out = products[:, near : near + n_overlap]
            np.multiply(analytic[:, near:], earlier[:, :n_overlap], out=out)
            by_lag = fft.fft(products, overwrite_x=True)
            for lag, values in self._halves(by_lag, near, places[kept]):
                for wave, layer in zip(
                    waves[:, lag], result.swapaxes(0, 1), strict=True
                ):
                    layer[:, kept] += wave * values
            np.multiply(later[:, near : near + n_fft], conjugates, out=products)
            by_shift = fft.ifft(products, overwrite_x=True)
            for shift, values in self._halves(by_shift, near, places[kept]):
                result[..., shift] += np.einsum("sl,fl->sf", values, far_waves[:, kept])
        return fft.ifft(fft.ifftshift(result, -1), overwrite_x=True).swapaxes(0, 1)

    def _halves(
        self, line: np.ndarray, near: int, places: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield where ``near`` and ``-near`` lie, each with its weighted line."""
        n_fft = line.shape[1]
        angles = 2 * np.pi / n_fft * near * places
        kernel = np.exp(-(angles**2) / self.settings["sigma"])
        if 2 * near < n_fft:
            yield n_fft // 2 + near, line.take(places, 1) * kernel
        if near:
            mirrored = line.take(-places, 1).conj()
            yield n_fft // 2 - near, mirrored * (kernel * np.exp(1j * angles))

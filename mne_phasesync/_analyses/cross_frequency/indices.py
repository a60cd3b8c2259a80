"""The indices of phase-amplitude coupling, for one phase and several amplitudes."""

from functools import cached_property

import numpy as np

from ..._compute.kernels.coupling import binned_sums
from ..._results.spectra import bin_centres
from ..._stats.nulls.shifts import distinct_shifts


class Coupling:
    """A slow analytic signal (trial, sample), and values (trial, sample, column).

    The values are amplitudes, with as many columns as fill whole vectors. For "plv",
    ``followers`` are the envelopes' own unit phasors.
    """

    def __init__(
        self,
        slow: np.ndarray,
        amplitudes: np.ndarray,
        n_bins: int,
        followers: np.ndarray | None = None,
    ) -> None:
        self._slow, self._amplitudes, self._followers = slow, amplitudes, followers
        turns = np.angle(slow) / (2 * np.pi) + 0.5
        self._bins = np.minimum(turns * n_bins, n_bins - 1).astype(np.intp, order="C")
        self.counts = np.bincount(self._bins.ravel(), minlength=n_bins)
        self.in_order = np.arange(len(slow)), np.zeros(len(slow), np.intp)

    def binned(self, partners: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return the mean amplitudes, as (column, bin)."""
        sums = np.zeros((len(self.counts), self._amplitudes.shape[2]))
        binned_sums[float](self._bins, self._amplitudes, partners, shifts, sums)
        return sums.T / self.counts

    def count_shifts(self) -> float:
        """Estimate how many shifts of the phase differ, summed over the trials."""
        layer = self._slow[:, np.newaxis, np.newaxis]
        return len(layer) * float(distinct_shifts([layer])[0, 0])

    def preferred(self, binned: np.ndarray) -> np.ndarray:
        """Return the phase of the cosine that best fits the binned amplitudes."""
        return np.angle(np.vecdot(binned, np.exp(1j * bin_centres(len(self.counts)))))

    def score(
        self, method: str, partners: np.ndarray, shifts: np.ndarray
    ) -> np.ndarray:
        """Pair each trial's phase with its partner's amplitude, some samples later."""
        if method == "mi":
            return _modulation_index(self.binned(partners, shifts))
        if method == "erpac":
            return self.across_trials(partners)[0]
        phasors = self._moved(partners, shifts)
        if self._followers is not None and method == "plv":
            return np.abs(
                phasors.conj() @ self._followers.reshape(len(phasors), -1)
            ) / len(phasors)
        real, imag = phasors.view(float).reshape(-1, 2).T @ self._columns
        vector = (real + 1j * imag) / len(phasors)
        return _vector_length(
            method, vector, phasors.mean(), *self._moments, len(phasors)
        )

    def trial_sums(self, method: str, n_columns: int) -> np.ndarray:
        """Return (trial, column, term), from whose sums `pooled_score` follows."""
        amplitudes, phasors = self._amplitudes[..., :n_columns], np.sign(self._slow)
        if method == "mi":
            is_in = self._bins[:, np.newaxis] == np.c_[: len(self.counts)]
            sums = (is_in.astype(float) @ amplitudes).mT
            counts = np.broadcast_to(is_in.sum(axis=2)[:, np.newaxis], sums.shape)
            return np.concatenate([sums, counts], axis=2)
        followers = amplitudes
        if self._followers is not None and method == "plv":
            followers = self._followers.conj()
        vectors = (phasors[:, np.newaxis] @ followers)[:, 0]
        slow = phasors.sum(axis=1, keepdims=True)
        terms = [vectors.real, vectors.imag, slow.real, slow.imag]
        terms += [amplitudes.sum(axis=1), (amplitudes**2).sum(axis=1)]
        return np.stack(np.broadcast_arrays(*terms, phasors.shape[1]), axis=2)

    def across_trials(self, partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the correlation and the best phase, as (column, sample)."""
        basis, inverse, amplitudes = self._regression
        parts = basis[:, partners.argsort()].mT @ amplitudes
        along_cos, along_sin = (inverse @ parts).transpose(1, 2, 0)
        return np.linalg.norm(parts, axis=1).T.clip(0, 1), np.arctan2(
            along_sin, along_cos
        )

    def _moved(self, partners: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Move the phases the other way, which is cheaper than moving amplitudes."""
        n_samples = self._phasors.shape[1] // 2
        windows = np.lib.stride_tricks.sliding_window_view(self._phasors, n_samples, 1)
        order = partners.argsort()
        return windows[order, n_samples - shifts[order]].ravel()

    @cached_property
    def _phasors(self) -> np.ndarray:
        return np.tile(np.sign(self._slow), 2)

    @cached_property
    def _columns(self) -> np.ndarray:
        return self._amplitudes.reshape(self._slow.size, -1)

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        return self._columns.mean(axis=0), self._columns.var(axis=0)

    @cached_property
    def _regression(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each sample: a basis of cos and sin, its inverse, and unit amplitudes."""
        phasors = np.sign(self._slow).T
        phasors = phasors - phasors.mean(axis=1, keepdims=True)
        basis, sizes, turn = np.linalg.svd(
            np.stack([phasors.real, phasors.imag], -1), False
        )
        sizes = np.where(sizes > 1e-9, sizes, np.nan)[:, np.newaxis]  # all phases alike
        amplitudes = (self._amplitudes - self._amplitudes.mean(axis=0)).swapaxes(0, 1)
        amplitudes = amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)
        return (
            basis * (sizes / sizes),
            turn.mT / sizes,
            np.ascontiguousarray(amplitudes),
        )


def pooled_score(method: str, sums: np.ndarray) -> np.ndarray:
    """Finish what `Coupling.trial_sums` gives, once it has been summed over trials."""
    if method == "mi":
        return _modulation_index(np.divide(*np.split(sums, 2, axis=-1)))
    *terms, n = np.moveaxis(sums, -1, 0)
    real, imag, slow_real, slow_imag, mean, square = (term / n for term in terms)
    if method == "plv":
        return np.hypot(real, imag)
    slow = slow_real + 1j * slow_imag
    return _vector_length(method, real + 1j * imag, slow, mean, square - mean**2, n)


def _modulation_index(binned: np.ndarray) -> np.ndarray:
    shares = binned / binned.sum(axis=-1, keepdims=True)
    return 1 + np.vecdot(shares, np.log(shares)) / np.log(binned.shape[-1])


def _vector_length(
    method: str,
    vector: np.ndarray,
    mean_phasor: np.ndarray | complex,
    mean: np.ndarray,
    variance: np.ndarray,
    n: np.ndarray | int,
) -> np.ndarray:
    """Normalise the mean of ``n`` phasors, each weighted by its amplitude."""
    if method == "ndpac":
        return np.abs(vector - mean * mean_phasor) / np.sqrt(variance * n / (n - 1))
    return np.abs(vector) / (1 if method == "mvl" else np.sqrt(variance + mean**2))

"""The indices of phase-amplitude coupling, for one phase and several amplitudes."""

from functools import cached_property

import numpy as np

from .._kernels.coupling import binned_sums
from .._stats.shifts import distinct_shifts
from .result import bin_centres

METHODS = ("mi", "mvl", "nmvl", "ndpac", "plv", "erpac")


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
        return len(layer) * float(distinct_shifts([layer])[0])

    def preferred(self, binned: np.ndarray) -> np.ndarray:
        """Return the phase of the cosine that best fits the binned amplitudes."""
        return np.angle(np.vecdot(binned, np.exp(1j * bin_centres(len(self.counts)))))

    def score(
        self, method: str, partners: np.ndarray, shifts: np.ndarray
    ) -> np.ndarray:
        """Pair each trial's phase with its partner's amplitude, some samples later."""
        if method == "mi":
            shares = self.binned(partners, shifts)
            shares /= shares.sum(axis=1, keepdims=True)
            return 1 + np.vecdot(shares, np.log(shares)) / np.log(len(self.counts))
        if method == "erpac":
            return self.across_trials(partners)[0]
        phasors = self._moved(partners, shifts)
        if self._followers is not None and method == "plv":
            return np.abs(
                phasors.conj() @ self._followers.reshape(len(phasors), -1)
            ) / len(phasors)
        real, imag = phasors.view(float).reshape(-1, 2).T @ self._columns
        vector, (mean, variance) = (real + 1j * imag) / len(phasors), self._moments
        if method == "ndpac":
            spread = np.sqrt(variance * len(phasors) / (len(phasors) - 1))
            return np.abs(vector - mean * phasors.mean()) / spread
        return np.abs(vector) / (1 if method == "mvl" else np.sqrt(variance + mean**2))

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

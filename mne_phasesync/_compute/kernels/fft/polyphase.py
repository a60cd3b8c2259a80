"""Some bins of tapered spectra, with a signal in each lane."""

import numpy as np
from scipy import fft

from ...._utils.resources import aligned
from ..compile import inlined, kernel
from ..simd import lanes, load, spread, store
from .plain import PlainTaperedBins
from .rows import down_rows, in_parts, row_tables

_TRIPLE = "float64[:, :, ::1]"

_FLOAT = np.dtype(float)
_SHORT = 160  # samples in a branch whose FFT stays in the first-level cache
_MAX_BINS_PER_SAMPLE = 6  # of a branch; beyond that, whole FFTs are quicker


@inlined
def _lay_out(signals: np.ndarray, columns: np.ndarray) -> None:
    n_branches, length, n_lanes = columns.shape
    for row in range(length):
        for branch in range(n_branches):
            sample = np.uintp(row * n_branches + branch)
            for lane in range(n_lanes):
                signal = np.uintp(min(lane, len(signals) - 1))
                columns[branch, row, lane] = signals[signal, sample]


@inlined
def _separate(sums: np.ndarray, first: int, out: np.ndarray) -> None:
    """Tell two real sequences' bins from those of ``a + ib`` at ``k`` and ``-k``."""
    n_signals, n_tapers, n_bins = out.shape
    for signal in range(n_signals):
        for k in range(n_bins):
            a, b = sums[k, 0, signal], sums[k, 1, signal]
            c, d = sums[k + n_bins, 0, signal], sums[k + n_bins, 1, signal]
            out[signal, first, k] = complex(c + a, d - b)
            if first + 1 < n_tapers:
                out[signal, first + 1, k] = complex(d + b, a - c)


@kernel(
    f"void(float64[:, ::1], float64[:, :, :, ::1], intp[::1], float64[:, ::1], "
    f"uintp[::1], {_TRIPLE}, {_TRIPLE}, {_TRIPLE}, {_TRIPLE}, {{C}}[:, :, ::1])"
)
def branch_spectra(
    signals: np.ndarray,
    tapers: np.ndarray,
    radices: np.ndarray,
    roots: np.ndarray,
    rows: np.ndarray,
    twiddles: np.ndarray,
    columns: np.ndarray,
    work: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out[signal, taper, bin]``; `Polyphase` says how, and makes the tables."""
    n_branches, length, n_lanes = columns.shape
    for start in range(0, len(signals), n_lanes):
        _lay_out(signals[start : start + n_lanes], columns)
        for pair in range(len(tapers)):
            sums.fill(0)
            for branch in range(n_branches):
                for row in range(length):
                    samples = load(columns, (branch, row, 0))
                    for part in range(2):
                        weight = spread(tapers, (pair, branch, row, part))
                        store(work, (row, part, 0), samples * weight)
                down_rows(work, radices, roots)
                for k in range(len(rows)):
                    a, b = load(work, (rows[k], 0, 0)), load(work, (rows[k], 1, 0))
                    c = spread(twiddles, (branch, k, 0))
                    d = spread(twiddles, (branch, k, 1))
                    store(sums, (k, 0, 0), load(sums, (k, 0, 0)) + a * c - b * d)
                    store(sums, (k, 1, 0), load(sums, (k, 1, 0)) + a * d + b * c)
            _separate(sums, 2 * pair, out[start : start + n_lanes])


def tapered_bins(tapers: np.ndarray, bins: np.ndarray) -> PlainTaperedBins:
    """Use branches, but SciPy for one taper or a length with too few small factors."""
    n_tapers, n_times = tapers.shape
    lengths = [
        length
        for length in range(2, max(_SHORT, len(bins)) + 1)
        if n_times % length == 0
        and fft.next_fast_len(length, real=True) == length
        and _MAX_BINS_PER_SAMPLE * length >= len(bins)
    ]
    if n_tapers == 1 or not lengths:
        return PlainTaperedBins(tapers, bins)
    return Polyphase(tapers, bins, lengths[-1])


class Polyphase(PlainTaperedBins):
    """Splits a signal into polyphase branches, whose FFTs add up to the wanted bins.

    With ``P`` branches ``x[r::P]`` of ``Q`` samples and spectra ``F_r``,
    ``X[k] = sum(F_r[k % Q] * exp(-2 pi i r k / (P Q)))``. Two tapers share each FFT,
    as its real and imaginary part.
    """

    def __init__(self, tapers: np.ndarray, bins: np.ndarray, length: int) -> None:
        self._n_times, self._bins = tapers.shape[1], bins
        halves = np.pad(tapers / 2, ((0, len(tapers) % 2), (0, 0)))
        permuted = halves.reshape(-1, 2, length, self._n_times // length)
        self._tapers = np.ascontiguousarray(permuted.transpose(0, 3, 2, 1), float)
        *self._tables, self._order = row_tables(length, _FLOAT)
        self._twiddles: dict[tuple[int, int], np.ndarray] = {}

    def transform(self, data: np.ndarray, keep: slice, out: np.ndarray) -> None:
        """Fill ``out[..., taper, bin]`` with some of the bins of real signals."""
        _, n_branches, length, _ = self._tapers.shape
        bins, n_lanes = np.r_[self._bins[keep], -self._bins[keep]], lanes(_FLOAT)
        if (key := (keep.start, keep.stop)) not in self._twiddles:
            steps = np.outer(np.arange(n_branches), bins) % self._n_times
            self._twiddles[key] = in_parts(np.exp(2j * np.pi / self._n_times * steps))
        branch_spectra[out.real.dtype](
            np.ascontiguousarray(data, float).reshape(-1, self._n_times),
            self._tapers,
            *self._tables,
            self._order[bins % length],
            self._twiddles[key],
            aligned((n_branches, length, n_lanes), float),
            aligned((length, 2, n_lanes), float),
            aligned((len(bins), 2, n_lanes), float),
            out.reshape(-1, *out.shape[-2:]),
        )

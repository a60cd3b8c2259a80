"""Only the wanted bins of a spectrum, under many tapers."""

import numpy as np
from scipy import fft

from ..._utils.memory import aligned
from ..simd import lanes
from .plain import PlainTaperedBins
from .rows import in_parts, row_tables
from .strand_loops import strand_spectra

_FLOAT = np.dtype(float)
_SHORT = 160  # samples in a strand whose FFT stays in the first-level cache
_MAX_BINS_PER_SAMPLE = 6  # of a strand; beyond that, whole FFTs are quicker


def tapered_bins(tapers: np.ndarray, bins: np.ndarray) -> PlainTaperedBins:
    """Use strands, but SciPy for one taper or a length with too few small factors."""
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
    return Strands(tapers, bins, lengths[-1])


class Strands(PlainTaperedBins):
    """Deals samples out to short strands, whose FFTs add up to the wanted bins.

    With ``P`` strands ``x[r::P]`` of ``Q`` samples and spectra ``F_r``,
    ``X[k] = sum(F_r[k % Q] * exp(-2 pi i r k / (P Q)))``. Two tapers share each FFT,
    as its real and imaginary part.
    """

    def __init__(self, tapers: np.ndarray, bins: np.ndarray, length: int) -> None:
        self._n_times, self._bins = tapers.shape[1], bins
        halves = np.pad(tapers / 2, ((0, len(tapers) % 2), (0, 0)))
        dealt = halves.reshape(-1, 2, length, self._n_times // length)
        self._tapers = np.ascontiguousarray(dealt.transpose(0, 3, 2, 1), float)
        *self._tables, self._order = row_tables(length, _FLOAT)
        self._twiddles: dict[tuple[int, int], np.ndarray] = {}

    def transform(self, data: np.ndarray, keep: slice, out: np.ndarray) -> None:
        """Fill ``out[..., taper, bin]`` with some of the bins of real signals."""
        _, n_strands, length, _ = self._tapers.shape
        bins, n_lanes = np.r_[self._bins[keep], -self._bins[keep]], lanes(_FLOAT)
        if (key := (keep.start, keep.stop)) not in self._twiddles:
            steps = np.outer(np.arange(n_strands), bins) % self._n_times
            self._twiddles[key] = in_parts(np.exp(2j * np.pi / self._n_times * steps))
        strand_spectra[out.real.dtype](
            np.ascontiguousarray(data, float).reshape(-1, self._n_times),
            self._tapers,
            *self._tables,
            self._order[bins % length],
            self._twiddles[key],
            aligned((n_strands, length, n_lanes), float),
            aligned((length, 2, n_lanes), float),
            aligned((len(bins), 2, n_lanes), float),
            out.reshape(-1, *out.shape[-2:]),
        )

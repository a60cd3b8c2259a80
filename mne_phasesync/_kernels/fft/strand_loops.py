"""Some bins of tapered spectra, with a signal in each lane."""

import numpy as np

from ..compile import inlined, kernel
from ..simd import load, spread, store
from .rows import down_rows

_TRIPLE = "float64[:, :, ::1]"


@inlined
def _lay_out(signals: np.ndarray, columns: np.ndarray) -> None:
    n_strands, length, n_lanes = columns.shape
    for row in range(length):
        for strand in range(n_strands):
            sample = np.uintp(row * n_strands + strand)
            for lane in range(n_lanes):
                signal = np.uintp(min(lane, len(signals) - 1))
                columns[strand, row, lane] = signals[signal, sample]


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
def strand_spectra(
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
    """Fill ``out[signal, taper, bin]``; `Strands` says how, and makes the tables."""
    n_strands, length, n_lanes = columns.shape
    for start in range(0, len(signals), n_lanes):
        _lay_out(signals[start : start + n_lanes], columns)
        for pair in range(len(tapers)):
            sums.fill(0)
            for strand in range(n_strands):
                for row in range(length):
                    samples = load(columns, (strand, row, 0))
                    for part in range(2):
                        weight = spread(tapers, (pair, strand, row, part))
                        store(work, (row, part, 0), samples * weight)
                down_rows(work, radices, roots)
                for k in range(len(rows)):
                    a, b = load(work, (rows[k], 0, 0)), load(work, (rows[k], 1, 0))
                    c, d = (
                        spread(twiddles, (strand, k, 0)),
                        spread(twiddles, (strand, k, 1)),
                    )
                    store(sums, (k, 0, 0), load(sums, (k, 0, 0)) + a * c - b * d)
                    store(sums, (k, 1, 0), load(sums, (k, 1, 0)) + a * d + b * c)
            _separate(sums, 2 * pair, out[start : start + n_lanes])

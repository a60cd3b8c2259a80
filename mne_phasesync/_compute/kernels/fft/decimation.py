"""Convolution at a lower rate, of which no sample in between is ever computed."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ...._utils.resources import Scratch, aligned
from ..compile import kernel
from ..simd import lanes, load, prefetch, spread, store, zeros
from .plain import PlainConvolution
from .rows import down_rows, in_parts, row_tables

_FLOAT = np.dtype(float)
_LANES = lanes(_FLOAT)
_SPECTRA = "float64[:, :, :, :, ::1]"
_TABLES = "intp[::1], float64[:, ::1]"
_tables = lru_cache(maxsize=8)(row_tables)


class Decimation(PlainConvolution):
    """Polyphase decimation, by ``P`` branches ``x[r::P]``, where ``P`` is the step.

    The kept samples add up the branches' convolutions with the filter's own,
    so all FFTs are ``P`` times shorter, and nothing is approximated. Two branches share
    an FFT, as its real and imaginary part, and each lane holds a signal.
    """

    def __init__(self, shortest: int, precision: np.dtype, keep: slice) -> None:
        super().__init__(shortest, precision, keep)
        self._length = fft.next_fast_len(max(-(-shortest // keep.step), 2), real=True)
        self.n_fft = self._length * keep.step
        *self._tables, order = _tables(self._length, _FLOAT)
        bins = np.arange(self._length)
        self._rows = np.stack([order, order[-bins]])
        self._n_signals = 0

    def spectra(self, signals: np.ndarray) -> np.ndarray:
        """Return (block of signals, two branches, row, part, lane)."""
        self._n_signals = len(signals)
        start, step = self._keep.start, self._keep.step
        shape = (-(-len(signals) // _LANES), -(-step // 2), self._length, 2, _LANES)
        spectra = aligned(shape, _FLOAT)
        signals = np.ascontiguousarray(signals, _FLOAT)
        _branch_spectra[_FLOAT](signals, start, step, *self._tables, spectra)
        return spectra

    def response(self, taps: np.ndarray) -> np.ndarray:
        """Return the factors of bins ``k`` and ``-k``: (taper, branch, k, 2, part)."""
        step = self._keep.step
        lags = step * np.arange(self._length) - np.c_[: step + step % 2]
        branches = fft.ifft(self._wrapped(taps)[:, lags % self.n_fft])
        even, odd = branches[:, ::2] / 2, branches[:, 1::2] / 2
        odd[:, step // 2 :] = 0  # an odd step leaves its last branch without a partner
        return in_parts(np.stack([even - 1j * odd, even + 1j * odd], axis=-1))

    def apply(
        self, spectra: np.ndarray, response: np.ndarray, scratch: Scratch
    ) -> np.ndarray:
        """Return a view of the scratch space, which is valid until its next use."""
        n_kept = len(range(self._keep.start, self._keep.stop, self._keep.step))
        shape = (self._n_signals, len(response), n_kept)
        out = scratch.array("filtered", shape, self._dtype)
        work = scratch.array("fourier", spectra.shape[2:], _FLOAT)
        _filter[out.real.dtype](spectra, response, *self._tables, self._rows, work, out)
        return out


@kernel(f"void(float64[:, ::1], intp, intp, {_TABLES}, {_SPECTRA})")
def _branch_spectra(
    signals: np.ndarray,
    start: int,
    step: int,
    radices: np.ndarray,
    roots: np.ndarray,
    spectra: np.ndarray,
) -> None:
    """Transform the branches of signals that are padded, and begin at ``start``."""
    n_blocks, n_branches, length, _, _ = spectra.shape
    for block in range(n_blocks):
        for row in range(length):
            for branch in range(2 * n_branches):
                sample = start + row * step + branch
                sample -= length * step * (sample >= length * step)
                place = block, branch >> 1, row, branch & 1, 0
                store(spectra, place, zeros(spectra))
                if branch < step and sample < signals.shape[1]:
                    for lane in range(_LANES):
                        signal = np.uintp(min(block * _LANES + lane, len(signals) - 1))
                        value = signals[signal, np.uintp(sample)]
                        spectra[block, branch >> 1, row, branch & 1, lane] = value
        for branches in range(n_branches):
            down_rows(spectra[block, branches], radices, roots)


@kernel(
    f"void({_SPECTRA}, {_SPECTRA}, {_TABLES}, uintp[:, ::1], float64[:, :, ::1], "
    "{C}[:, :, ::1])"
)
def _filter(
    spectra: np.ndarray,
    response: np.ndarray,
    radices: np.ndarray,
    roots: np.ndarray,
    rows: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out[signal, taper, sample]``. ``rows`` says where ``k`` and ``-k`` lie."""
    n_blocks, n_branches, length, _, n_lanes = spectra.shape
    for block in range(n_blocks):
        for taper in range(len(response)):
            work.fill(0)
            for branches in range(n_branches):
                ahead = min(branches + 1, n_branches - 1)
                for k in range(length):
                    prefetch(spectra, (block, ahead, k, 0, 0))
                    prefetch(spectra, (block, ahead, k, 1, 0))
                    real, imag = load(work, (k, 0, 0)), load(work, (k, 1, 0))
                    for side in range(2):
                        a = load(spectra, (block, branches, rows[side, k], 0, 0))
                        b = load(spectra, (block, branches, rows[side, k], 1, 0))
                        b = zeros(work) - b if side else b
                        c = spread(response, (taper, branches, k, side, 0))
                        d = spread(response, (taper, branches, k, side, 1))
                        real, imag = real + a * c - b * d, imag + a * d + b * c
                    store(work, (k, 0, 0), real)
                    store(work, (k, 1, 0), imag)
            # The same transform twice reverses time.
            down_rows(work, radices, roots)
            for lane in range(min(n_lanes, len(out) - block * n_lanes)):
                kept = out[block * n_lanes + lane, taper]
                for sample in range(len(kept)):
                    row = rows[1, sample]
                    kept[sample] = complex(work[row, 0, lane], work[row, 1, lane])

"""Align channels that were not sampled at the same moment."""

from dataclasses import replace

import numpy as np
from scipy.special import i0

from .._kernels.interpolation import interpolate
from .signals import Filtered, Signals
from .source import span_holding

# A sinc under Kaiser's window, true to 0.1% up to 85% of the Nyquist frequency.
_REACH, _BETA = 15, 7.0


def aligned(signals: Signals, seconds: np.ndarray) -> Signals:
    """Return the values at the nominal times, of channels sampled so much later."""
    shifts = seconds * signals.sfreq
    whole = np.rint(shifts).astype(np.intp)
    places = np.arange(-_REACH, _REACH + 1) + np.c_[shifts - whole]
    taps = np.sinc(places) * i0(_BETA * np.sqrt(1 - (places / (_REACH + 1)) ** 2))
    taps /= taps.sum(axis=1, keepdims=True)
    taps[shifts == whole] = 0  # np.sinc is not exactly 0 at the other samples
    margin = _REACH + int(np.abs(whole).max())

    def shifted(data: np.ndarray, channels: np.ndarray) -> np.ndarray:
        rows = np.ascontiguousarray(data).reshape(-1, data.shape[-1])
        out = np.empty((len(rows), rows.shape[1] - 2 * margin))
        interpolate[float](rows, margin - whole[channels], taps[channels], out)
        return out.reshape(*data.shape[:2], -1)

    def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
        span = signals.spans[span_holding(signals.spans, samples.start)]
        start, stop = samples.start - margin, samples.stop + margin
        inside = slice(max(start, span.start), min(stop, span.stop))
        data = signals.read(trials, channels, inside)
        if any(lacking := (inside.start - start, stop - inside.stop)):
            data = np.pad(
                data, ((0, 0), (0, 0), lacking), "reflect", reflect_type="odd"
            )
        if signals.is_complex:
            return shifted(data.real, channels) + 1j * shifted(data.imag, channels)
        return shifted(data, channels)

    return replace(signals, read=Filtered(read, signals.read))


def rotated(signals: Signals, seconds: np.ndarray, freqs: np.ndarray) -> Signals:
    """Do the same for ready-made coefficients at some frequencies."""
    turns = np.exp(-2j * np.pi * np.outer(seconds, freqs))

    def read(
        trials: slice, channels: np.ndarray, samples: slice, *layer: int
    ) -> np.ndarray:
        own = turns[channels][:, np.newaxis, *layer, ..., np.newaxis]
        return signals.read(trials, channels, samples, *layer) * own

    return replace(signals, read=read)

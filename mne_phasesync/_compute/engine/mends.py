"""Remove mains and sampling delays from signals, as they are read.

In each window, every harmonic is a sinusoid whose amplitude and phase change as a
polynomial, so that it follows the grid's drifting frequency. The fits of overlapping
windows are blended. The windows are fixed in each clean stretch, so a sample does not
depend on the range in which it is read.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import i0

from ..._utils.artefacts import (
    FLAT_SECONDS,
    bridge,
    in_flat_run,
    is_flat,
    live_runs,
    may_have_run,
    shortest_run,
)
from ..kernels.filters import interpolate
from .signals import Filtered, Mixture, Reader, Signals, Span
from .source import span_holding

_WINDOW_SECONDS = 2.0
NOTCH_WIDTH = 1.5  # of each notch, in Hz, if the window is long enough

# A sinc under Kaiser's window, true to 0.1% up to 85% of the Nyquist frequency.
_REACH, _BETA = 15, 7.0


def notched(signals: Signals, lines: list[float]) -> Signals:
    """Return the same signals, without the sinusoids at some frequencies."""
    window = round(_WINDOW_SECONDS * signals.sfreq)
    dropouts = signals.dropouts

    def subtract(rows: np.ndarray, starts: np.ndarray, length: int) -> None:
        for part in (rows.real, rows.imag) if signals.is_complex else (rows,):
            _subtract(part, starts, length, tuple(lines), signals.sfreq)

    def around_dropouts(noisy: Reader, trial: int, channels: np.ndarray) -> np.ndarray:
        """Fit each side alone, since the line that bridges one has no mains."""
        assert dropouts is not None
        (rows,) = noisy(slice(trial, trial + 1), channels, slice(0, signals.n_times))
        for start, stop in live_runs(dropouts[trial]).tolist():
            subtract(rows[:, start:stop], *_windows(Span(0, stop - start), window))
        bridge(rows, dropouts[trial])
        return rows

    def read(
        noisy: Reader, trials: slice, channels: np.ndarray, samples: slice
    ) -> np.ndarray:
        span = signals.spans[span_holding(signals.spans, samples.start)]
        starts, length = _windows(span, window)
        starts = starts[(starts < samples.stop) & (starts + length > samples.start)]
        first = int(starts[0])
        data = noisy(trials, channels, slice(first, int(starts[-1]) + length))
        rows = data.reshape(-1, data.shape[-1])
        subtract(rows, starts - first, length)
        kept = rows[:, samples.start - first : samples.stop - first]
        data = np.ascontiguousarray(kept).reshape(*data.shape[:2], -1)
        if dropouts is not None:
            for k in np.flatnonzero(dropouts[trials].any(axis=1)).tolist():
                data[k] = around_dropouts(noisy, trials.start + k, channels)[:, samples]
        return data

    clean = signals.through(read)
    if isinstance(clean.read, Mixture):
        return clean
    return replace(clean, read=Filtered(clean.read, signals.read))


def _windows(span: Span, window: int) -> tuple[np.ndarray, int]:
    """Return the first samples of windows that overlap by half or more, and a size."""
    n_times = span.stop - span.start
    if n_times <= 1.5 * window:
        return np.array([span.start]), n_times
    count = -(-2 * (n_times - window) // window) + 1
    return np.linspace(span.start, span.stop - window, count).astype(int), window


def _subtract(
    rows: np.ndarray,
    starts: np.ndarray,
    length: int,
    lines: tuple[float, ...],
    sfreq: float,
) -> None:
    """Take the fitted mains from each row, except where the row is flat."""
    analysis, waves, blend = _regression(length, lines, sfreq)
    suspects = may_have_run(rows, int(shortest_run(FLAT_SECONDS, sfreq)))
    before, places = rows[suspects], [slice(k, k + length) for k in starts]
    weights = np.zeros(rows.shape[1])
    with np.errstate(invalid="ignore"):
        amplitudes = np.array([rows[:, place] @ analysis for place in places])
    if not np.isfinite(amplitudes).all():  # a NaN is refused if it is analysed
        finite = np.where(np.isfinite(rows), rows, 0)
        amplitudes = np.array([finite[:, place] @ analysis for place in places])
    for place in places:
        weights[place] += blend
    for place, own in zip(places, amplitudes, strict=True):
        rows[:, place] -= own @ (waves * (blend / weights[place]))
    is_kept = in_flat_run(before, sfreq) | np.c_[is_flat(before)]
    rows[suspects] = np.where(is_kept, before, rows[suspects])


@lru_cache(maxsize=8)
def _regression(
    length: int, lines: tuple[float, ...], sfreq: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the matrices from samples to amplitudes and back, and blending weights."""
    places = (np.arange(length) + 0.5) / length
    degree = max(round(NOTCH_WIDTH * length / sfreq) - 1, 0)
    shapes = np.polynomial.legendre.legvander(2 * places - 1, max(degree, 1)).T
    angles = 2 * np.pi * np.outer(lines, np.arange(length)) / sfreq
    carriers = np.r_[np.cos(angles), np.sin(angles)]
    waves = (shapes[: degree + 1, np.newaxis] * carriers).reshape(-1, length)
    # The weights and the trend keep large, slow signals out of the fitted mains.
    weights = np.sin(np.pi * places)
    design = np.r_[waves, shapes[:2]]
    inverse = np.linalg.pinv((design * weights) @ design.T, 1e-9, hermitian=True)
    return (inverse[: len(waves)] @ (design * weights)).T, waves, weights**2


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

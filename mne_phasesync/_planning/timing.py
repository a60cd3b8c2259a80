"""From seconds to samples: the time range and the windows."""

from typing import Any

import numpy as np

from .._compute.engine.signals import Grid, Signals, Span, Windows
from .._utils.checks import number
from .._utils.messages import setting, warn

_LEAST_BLOCK = 0.5  # its seconds times the filter's width


def make_grid(signals: Signals, tmin: float | None, tmax: float | None) -> Grid:
    """Return the samples from the one nearest tmin to the one nearest tmax."""

    def nearest(time: float | None, default: int) -> int:
        if time is None:
            return default
        return round(time * signals.sfreq - signals.time(0) * signals.sfreq)

    final = signals.n_times - 1
    first, last = nearest(tmin, 0), nearest(tmax, final)
    limits = f"{signals.time(0):g} to {signals.time(final):g} s"
    if min(last, final) < max(first, 0):
        raise ValueError(
            f"The time range from {setting('tmin', tmin)} to {setting('tmax', tmax)} "
            f"is empty. Choose tmin <= tmax within the data, which run from {limits}."
        )
    if first < 0 or last > final + 1:  # tmax may be the duration
        warn(
            f"{setting('tmin', tmin)} to {setting('tmax', tmax)} is cut to the data, "
            f"which run from {limits}."
        )
    return Grid(max(first, 0), min(last, final) + 1, 1)


def analysed_spans(signals: Signals, grid: Grid) -> list[Span]:
    """Return the clean stretches that hold a kept sample."""
    spans = [
        span for span in signals.spans if np.diff(grid.cells(np.array(span))).item() > 0
    ]
    if not spans:
        raise ValueError(
            f"Every sample from {signals.time(grid.start):g} to "
            f"{signals.time(grid.stop - 1):g} s is in a BAD annotation or a dropout. "
            "Change tmin and tmax, or the annotations."
        )
    return spans


def make_windows(
    signals: Signals, grid: Grid, window: float | None, step: float | None
) -> Windows | None:
    """Return the windows that lie wholly in the time range."""
    if window is None:
        if step is not None:
            raise ValueError("step is the distance between windows: give window too.")
        return None
    length, stride = window_samples(window, step, signals.sfreq)
    longest = max(min(b, grid.stop) - max(a, grid.start) for a, b in signals.spans)
    windows = Windows(
        np.arange(grid.start, grid.stop - length + 1, stride), length, stride
    )
    if not any(stop > start for start, stop in map(windows.inside, signals.spans)):
        stretch = "longest clean stretch" if len(signals.spans) > 1 else "time range"
        raise ValueError(
            f"No window of {window:g} s fits in the {stretch}, which is "
            f"{longest / signals.sfreq:g} s. Shorten the window, which is in seconds."
        )
    return windows


def window_samples(
    window: Any, step: Any, sfreq: float, name: str = "window"
) -> tuple[int, int]:
    """Return the length and step in samples; the default step is a quarter window."""
    length = round(number(name, window, positive=True) * sfreq)
    if length < 2:
        raise ValueError(
            f"{name} must be at least {2 / sfreq:g} s, or 2 samples, got {window:g} s."
        )
    if step is None:
        return length, max(round(window / 4 * sfreq), 1)
    stride = round(number("step", step, positive=True) * sfreq)
    if stride < 1:
        raise ValueError(
            f"step must be at least one sample, {1 / sfreq:g} s, got {step:g}."
        )
    return length, stride


def check_cycles(seconds: float, lowest_freq: float, highest_freq: float) -> None:
    """Refuse an average over too short a time, or warn if only some of it is."""
    if 0 < seconds * highest_freq < 0.95:
        raise ValueError(
            f"The window of {seconds:.3g} s holds less than one cycle, even at "
            f"{highest_freq:g} Hz. Phases cannot drift apart in that time, so even "
            "unrelated signals would score near 1. Use a longer window, in seconds."
        )
    if 0 < seconds * lowest_freq < 0.95:
        warn(
            f"The window of {seconds:.3g} s holds less than one cycle at "
            f"{lowest_freq:g} Hz. Phases hardly drift apart in that time, so the "
            "chance level is high. Use a longer window."
        )


def check_blocks(seconds: float, width: float) -> None:
    """Refuse blocks that are too short to part the samples of a filter, in Hz."""
    if seconds * width < _LEAST_BLOCK:
        raise ValueError(
            "An unbiased measure over time compares samples that are independent, and "
            f"in a band {width:.2g} Hz wide, so short a time has none. Lengthen the "
            'window or the time range, or use a measure such as "plv".'
        )

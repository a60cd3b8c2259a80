"""The lowest rate that a plan's filters allow, and the tests that need it."""

from dataclasses import replace

import mne
import numpy as np
from scipy import fft

from .._engine.workers import count_threads
from .._measures import Kind
from .._transforms import Transform
from .plan import Plan
from .timing import analysed_spans

_LEFT_OUT = 1e-3  # the share of a filter's power that lies beyond its width
# Samples a second for each hertz of width. A phase changes faster than its signal, and
# over time the samples in between are lost to the average.
_ACROSS_TRIALS, _OVER_TIME = 1.5, 2.0
_SAFE = 1.5  # and the least that a given decim may leave, for a flat band's width
_FEWEST_SAMPLES = 64  # in an average over time
_SECONDS_PER_TERM = 1.5e-10  # of one pair, measure and surrogate, on one core
_LONG_SECONDS = 60.0


def decimated(plan: Plan, decim: int) -> Plan:
    """Return a plan at the full rate with only every so many of its samples."""
    grid = plan.grid._replace(decim=decim)
    signals = replace(plan.signals, spans=analysed_spans(plan.signals, grid))
    request = replace(plan.request, decim=decim)
    return replace(plan, grid=grid, signals=signals, request=request)


def safe_decim(plan: Plan, decim: int, width: float) -> int:
    """Lower ``decim`` if two frequencies in a range of this width could look locked."""
    sfreq = plan.signals.sfreq
    if plan.mode == "tfr" and sfreq < 0.97 * width:
        raise ValueError(
            f"These coefficients have {sfreq:.3g} samples a second, so in an average "
            f"over time two rhythms {sfreq:.3g} Hz apart would look locked. Compute "
            f"them with a lower decim, for at least {np.ceil(width):g} a second, or "
            "pass the signals themselves."
        )
    if decim == 1 or sfreq / decim >= _SAFE * width:
        return decim
    safe = max(int(sfreq / (2 * _SAFE * width)), 1)
    if plan.transform.filters:
        safe = min(largest_decim(plan), decim)
    if safe < decim:
        message = (
            f"With decim={decim}, different frequencies would look locked in an "
            f"average over time, so it is taken with decim={safe}."
        )
        plan.findings.mended("decim", decim, message)
    return safe


def largest_decim(plan: Plan) -> int:
    """Return what the widest filter allows, and 1 in a mode that has no filters."""
    sides, grid = plan.sides, plan.grid
    is_histogram = any(measure.kind is Kind.BINNED for measure in plan.measures)
    if not sides.seeds.filters or (is_histogram and plan.over_time):
        return 1
    n, m = sides.ratio or (1, 1)
    width = n * max(filter_widths(sides.seeds))
    if sides.targets is not None:
        width = max(width, m * max(filter_widths(sides.targets)))
    if not plan.over_time:
        return max(int(1 / (_ACROSS_TRIALS * width)), 1)
    n_samples = np.diff(np.clip(plan.signals.spans, grid.start, grid.stop)).sum()
    if plan.windows is not None:
        n_samples = plan.windows.length
    return max(int(min(1 / (_OVER_TIME * width), n_samples / _FEWEST_SAMPLES)), 1)


def filter_widths(transform: Transform) -> list[float]:
    """Return each filter's width, in cycles a sample."""
    widths = []
    for taps in transform.filters:
        n_fft = fft.next_fast_len(16 * taps.shape[1])
        power = fft.fftshift((np.abs(fft.fft(taps, n_fft)) ** 2).sum(axis=0))
        shares = power.cumsum() / power.sum()
        low, high = shares.searchsorted([_LEFT_OUT / 2, 1 - _LEFT_OUT / 2])
        widths.append((high - low + 1) / n_fft)
    return widths


def noise_bandwidth(taps: np.ndarray) -> float:
    """Return the independent values in each sample of filtered white noise."""
    power = (np.abs(fft.fft(taps, 2 * taps.shape[1])) ** 2).sum(axis=0)
    return float(power.mean() ** 2 / (power**2).mean())


def suggest_lower_rate(plan: Plan, n_pairs: int, n_draws: int) -> None:
    """Say so if scoring a plan so many times will take minutes, and need not."""
    n_cells = np.diff(plan.grid.cells(np.array(plan.signals.spans))).sum()
    n_terms = float(n_cells) * plan.signals.n_trials * plan.transform.n_layers * n_pairs
    seconds = n_terms * n_draws * len(plan.measures) * _SECONDS_PER_TERM
    seconds *= plan.transform.n_tapers / count_threads(plan.request.n_jobs)
    if seconds < _LONG_SECONDS:
        return
    decim = largest_decim(plan)
    if (gain := decim // plan.grid.decim) > 1:
        mne.utils.logger.warning(
            'This test will take minutes or more. With decim="auto" (--decim auto), '
            f"which is {decim} here, it would be up to {gain} times as quick."
        )

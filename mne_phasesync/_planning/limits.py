"""What a plan cannot do, or cannot do well, and the lowest rate that it allows."""

import math
from dataclasses import replace

import mne
import numpy as np
from scipy import fft

from .._compute.engine.workers import count_threads
from .._compute.measures import Kind
from .._compute.transforms import Transform
from .._compute.transforms.filter_bank import FilterBank
from .._utils.messages import setting, warn
from .._utils.resources import check_fits
from .plan import Plan
from .timing import analysed_spans, check_blocks, check_cycles

_LEFT_OUT = 1e-3  # the share of a filter's power that lies beyond its width
# Samples a second for each hertz of width. A phase changes faster than its signal, and
# over time the samples in between are lost to the average.
_ACROSS_TRIALS, _OVER_TIME = 1.5, 2.0
_SAFE = 1.5  # and the least that a given decim may leave, for a flat band's width
_FEWEST_SAMPLES = 64  # in an average over time
_SECONDS_PER_TERM = 1.5e-10  # of one pair, measure and surrogate, on one core
_LONG_SECONDS = 60.0

_FEW_EPOCHS = 10
_SHORT_SHARE = 0.1  # of the clean samples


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
            f"With {setting('decim', decim)}, different frequencies would look locked "
            f"in an average over time, so it is taken with {setting('decim', safe)}."
        )
        plan.warning_log.mended("decim", decim, message)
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
            f"This test will take minutes or more. With {setting('decim', 'auto')}, "
            f"which is {decim} here, it would be up to {gain} times as quick."
        )


def check_size(plan: Plan, memory_factor: int) -> None:
    """Refuse a plan if so many times its result would not fit in memory."""
    n_rows = len(plan.indices[0]) if plan.indices else len(plan.signals.names) ** 2
    if plan.sides.targets is not None and memory_factor > 1:
        memory_factor *= 2  # no pair mirrors another, so statistics keep both orders
    axis_names = ("epochs", "pairs", "frequencies", "times")
    shape = dict(zip(axis_names, plan.shape(n_rows), strict=True))
    item_bytes = sum(each.dtype(plan.precision).itemsize for each in plan.measures)
    if plan.average or plan.transform.axis.members:  # angles are averaged as phasors
        item_bytes += sum(
            2 * plan.precision.itemsize * m.circular for m in plan.measures
        )
    if any(m.kind in (Kind.BINNED, Kind.SLOPE) for m in plan.measures):
        # These first score every frequency and epoch.
        shape["frequencies"] = len(plan.transform.axis.computed)
        shape["epochs"] = plan.signals.n_trials if plan.over_time else 1
    remedies = ["indices or picks for fewer pairs", "bands in place of freqs"]
    if plan.times is not None:
        remedies += ["tmin and tmax", "a larger step" if plan.windows else "decim"]
    if plan.by_epoch:
        remedies.append(f"{setting('average', True)}")
    if plan.precision.itemsize > 4:
        remedies.append(f"{setting('dtype', 'float32')}")
    axes = " x ".join(f"{n} {name}" for name, n in shape.items() if n > 1)
    what = f"The result ({axes})"
    if memory_factor > 1:
        what += " and its statistics"
    check_fits(math.prod(shape.values()) * item_bytes * memory_factor, what, remedies)


def check_sampling(plan: Plan) -> None:
    """Check that the average has enough terms to mean something."""
    signals, grid = plan.signals, plan.grid
    if plan.request.pfa and not (
        plan.transform.filters and plan.transform.n_tapers == 1
    ):
        raise ValueError(
            "pfa compares a filter's output with the spectrum beside it, so it needs "
            'unfiltered data and a mode such as "hilbert" with a band, or "morlet".'
        )
    if not plan.over_time:
        _check_components(plan, signals.n_trials, "trials")
        if signals.n_trials < _FEW_EPOCHS:
            chance = math.sqrt(math.pi / (4 * signals.n_trials))
            warn(
                f"With only {signals.n_trials} epochs the scores are noisy, and most "
                "are biased upwards: unrelated signals give a PLV of about "
                f'{chance:.2f}. Use more epochs, or an unbiased method such as "ppc".'
            )
        return
    n_samples = plan.windows.length if plan.windows else grid.stop - grid.start
    n_terms = n_samples / grid.decim
    if any(plan.transform.margins):
        n_terms = _check_segments(plan)
    if n_samples <= grid.decim:
        raise ValueError(
            "An average over time needs at least 2 samples, and the window or the "
            "time range holds one. Lengthen it, or lower decim."
        )
    axis = plan.transform.axis
    highest = max((band.fmax for band in axis.ranges), default=0.0)
    check_cycles(n_samples / signals.sfreq, axis.lowest, highest)
    if plan.n_blocks > 1 and plan.transform.filters:
        width = min(map(noise_bandwidth, plan.transform.filters)) * signals.sfreq
        check_blocks(plan.score_duration / plan.n_blocks, width)
    if plan.groups and plan.transform.filters:  # a narrow band changes slowly
        n_terms = min(n_terms, n_samples * min(filter_widths(plan.transform)))
    _check_components(plan, n_terms, "independent samples")


def without_short_stretches(plan: Plan) -> Plan:
    """Leave out stretches whose phases are the padding's, if they would matter."""
    if not (plan.over_time and isinstance(plan.transform, FilterBank)):
        return plan
    signals, reach = plan.signals, plan.transform.reach
    lengths = np.diff(signals.spans).ravel()
    n_short = lengths[lengths < reach].sum()
    if not _SHORT_SHARE < n_short / lengths.sum() < 1:
        return plan
    seconds = float(n_short / signals.sfreq)
    message = (
        f"{seconds:.3g} s are left out, in stretches under half the filter's length."
    )
    plan.warning_log.mended("short_stretches", seconds, message)
    spans = [span for span in signals.spans if span.stop - span.start >= reach]
    return replace(plan, signals=replace(signals, spans=spans))


def _check_components(plan: Plan, count: float, what: str) -> None:
    if not (plan.groups and plan.indices):
        return
    ranks = np.array([group.rank for group in plan.groups])
    n_components = ranks[np.array(plan.indices)].sum(axis=0).max()
    if (n_terms := math.ceil(count * plan.transform.n_tapers)) < n_components:
        raise ValueError(
            f"A pair of groups has {n_components} channels, and only {n_terms} {what} "
            "or tapers to weight them by, so even unrelated groups would score near "
            "the top. Keep fewer components with rank, or use smaller groups."
        )


def _check_segments(plan: Plan) -> int:
    grid, windows = plan.cell_grid, plan.cell_windows
    if windows is None:
        spans = np.array(plan.signals.inner_spans(plan.transform.margins))
        count = int(np.diff(grid.cells(spans)).sum())
    else:
        count = max(windows.length // grid.decim, 0)
    if count < 2:
        raise ValueError(
            "Each average needs at least 2 whole segments: with one, any two signals "
            "are coherent. Shorten segment, or lengthen the window or the time range."
        )
    if count < _FEW_EPOCHS // 2:
        warn(
            f"With only {count} segments in each average, the scores are far too high."
        )
    return count


def check_kinds(plan: Plan) -> None:
    """Refuse the methods that the mode cannot serve."""
    transform, axis = plan.transform, plan.transform.axis
    for measure in plan.measures:
        name = f"{setting('method', measure.name)}"
        if measure.needs_one_taper and transform.n_tapers > 1:
            raise ValueError(
                f"{name} needs each channel's own phase, which several tapers or "
                f'segments do not give. Use {setting("mode", "hilbert")} or "morlet".'
            )
        if measure.kind is Kind.WEIGHTED and not transform.time_resolved:
            raise ValueError(
                f"{name} weights by power over time, which "
                f"{setting('mode', plan.mode)} does not have. Use "
                f'{setting("mode", "hilbert")} or "morlet".'
            )
        if measure.kind in (Kind.DENSITY, Kind.GROUPS):
            _check_cross_spectra(plan, name)
        if measure.kind is Kind.DENSITY and transform.noise_gains is None:
            raise ValueError(
                f"{name} is a power per hertz, so it needs a known bandwidth. Use a "
                'mode such as "multitaper", "welch" or "morlet" on the signals '
                "themselves."
            )
        if measure.kind is Kind.SLOPE and not (
            axis.members
            and all(
                len(m) > 1 and (np.diff(axis.computed[m]) > 0).all()
                for m in axis.members
            )
        ):
            raise ValueError(
                f"{name} is a slope within a band, so it needs bands that each hold at "
                "least 2 rising frequencies. Give bands with "
                f"{setting('mode', 'multitaper')}, "
                '"welch" or "morlet".'
            )


def _check_cross_spectra(plan: Plan, name: str) -> None:
    if plan.precision.itemsize < 8:
        raise ValueError(
            f"{name} works on cross-spectra in the units of the data, for which "
            '"float32" is too coarse. Leave out dtype.'
        )
    if plan.sides.targets is not None or plan.transform.by_pair or plan.request.pfa:
        raise ValueError(
            f"{name} needs one transform for all channels and samples. Leave out "
            "ratio, pfa, bivariate and any second set of tapers."
        )

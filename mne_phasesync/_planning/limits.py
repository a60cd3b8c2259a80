"""What a plan cannot do, or cannot do well."""

import math
from dataclasses import replace

import numpy as np

from .._measures import Kind
from .._transforms.filter_bank import FilterBank
from .._utils.memory import check_fits
from .._utils.messages import warn
from .plan import Plan
from .rates import filter_widths, noise_bandwidth
from .timing import check_blocks, check_cycles

_FEW_EPOCHS = 10
_SHORT_SHARE = 0.1  # of the clean samples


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
        remedies.append("average=True")
    if plan.precision.itemsize > 4:
        remedies.append('dtype="float32"')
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
    plan.findings.mended("short_stretches", seconds, message)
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
        name = f'method="{measure.name}"'
        if measure.needs_one_taper and transform.n_tapers > 1:
            raise ValueError(
                f"{name} needs each channel's own phase, which several tapers or "
                'segments do not give. Use mode="hilbert" or "morlet".'
            )
        if measure.kind is Kind.WEIGHTED and not transform.time_resolved:
            raise ValueError(
                f'{name} weights by power over time, which mode="{plan.mode}" does not '
                'have. Use mode="hilbert" or "morlet".'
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
                'least 2 rising frequencies. Give bands with mode="multitaper", '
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

"""A plan's coefficients, as its measures need them."""

from dataclasses import replace

import numpy as np

from .._compute.engine import wrappers
from .._compute.engine.cache import cache_coefficients
from .._compute.engine.groups import folded
from .._compute.engine.pairs import Pairs
from .._compute.engine.screening import flat_trials
from .._compute.engine.signals import Mixture, Span, split
from .._compute.engine.source import Source, screened_gains, transformed
from .._compute.engine.workers import Workers
from .._compute.engine.wrappers import (
    mixed,
    sensors_to_transform,
    without_dropouts,
    without_edges,
)
from .._compute.measures import Kind
from .._compute.transforms import Transform
from .._utils.messages import warn
from .diagnosis.outliers import PowerProbe, check_outliers
from .plan import Plan

_CHANNELS_PER_TASK = 4


def open_source(plan: Plan, pairs: Pairs, workers: Workers) -> Source:
    """Check the samples of the pairs' channels, and return their coefficients."""
    channels = plan.channels_of(pairs.channels)
    if plan.sides.targets is None:
        source = open_channels(plan, plan.transform, channels, workers)
    else:
        source = _open_sides(plan, pairs, workers)
    # Other scores are of one trial or window, which a loud one spoils for itself alone.
    pools = not plan.over_time or (plan.signals.n_trials == 1 and plan.windows is None)
    if plan.warns and pools and any(m.weights_by_size for m in plan.measures):
        source = _watched_for_outliers(plan, source, channels)
    if plan.groups:
        source = folded(source, channels, [plan.groups[k] for k in pairs.channels])
    return source


def _watched_for_outliers(plan: Plan, source: Source, channels: np.ndarray) -> Source:
    signals, grid = plan.signals, plan.cell_grid
    watched = signals.informative_channels(np.arange(len(channels)))
    probe = PowerProbe(source, signals.sfreq / grid.decim, watched)

    def check() -> None:
        powers, cells = probe.powers()
        times = None if cells is None else signals.time(grid.start + cells * grid.decim)
        names = [signals.names[channel] for channel in channels[watched]]
        check_outliers(plan.warning_log, powers, times, names)

    plan.warning_log.defer(check)
    return probe.source()


def _open_sides(plan: Plan, pairs: Pairs, workers: Workers) -> Source:
    sides = plan.sides
    assert sides.targets is not None
    seeds, targets = np.split(pairs.channels, [pairs.ends[0].max() + 1])
    n, m = sides.ratio or (1, 1)
    return wrappers.joined(
        open_channels(plan, sides.seeds, seeds, workers.split(2), n),
        open_channels(plan, sides.targets, targets, workers.split(2), m),
    )


def open_channels(
    plan: Plan,
    transform: Transform,
    channels: np.ndarray,
    workers: Workers,
    harmonic: int = 1,
) -> Source:
    """Do the same for some channels, under one transform and factor of the phases."""
    source, gains = _transformed(plan, transform, channels, workers)
    if transform.is_costly:
        cached = cache_coefficients(
            source, workers.without_progress() if plan.signals.continuous else workers
        )
        if plan.warns:
            _warn_of_missing(cached.coefs, gains)
        source = cached.source()
    source = _with_mends(source, plan, transform, channels)
    if plan.request.pfa is not None:
        source = wrappers.reliable_only(
            source, plan.signals, channels, transform.filters, gains, plan.request.pfa
        )
        source = _with_gaps_allowed(source, plan, transform)
    if harmonic > 1:
        source = wrappers.harmonic(source, harmonic)
    kind = plan.measures[0].kind
    if kind is Kind.WEIGHTED:
        source = wrappers.weighted(source, workers.without_progress())
    elif kind is Kind.ENVELOPE and plan.over_time:
        source = without_edges(source, plan.signals, transform.filters, plan.trims_ends)
    elif kind is Kind.GROUPS:
        source = wrappers.in_units(source, gains, np.ones(len(transform.axis.computed)))
    elif kind is Kind.DENSITY:
        source = wrappers.in_units(source, gains, _per_root_hertz(plan))
    return source


def in_data_units(plan: Plan, channels: np.ndarray, workers: Workers) -> Source:
    """Return some channels' coefficients, unscaled and with no mask."""
    source, gains = _transformed(plan, plan.transform, channels, workers)
    return wrappers.in_units(source, gains, np.ones(len(plan.transform.axis.computed)))


def _with_mends(
    source: Source, plan: Plan, transform: Transform, channels: np.ndarray
) -> Source:
    """Count a spike train's silence, and blank dropouts and filtered-out bands."""
    signals, measure = plan.signals, plan.measures[0]
    if (is_spike_train := signals.is_spike_train(channels)).any():
        if measure.weights_by_size:
            source = wrappers.counting_zeros(source, is_spike_train)
        else:
            source = _with_gaps_allowed(source, plan, transform)
    if signals.dropouts is not None and source.time_resolved:
        filters = transform.filters if measure.kind is Kind.ENVELOPE else ()
        source = without_dropouts(
            source, signals.dropouts, transform.margins[0], filters, plan.trims_ends
        )
    elif signals.dropouts is not None:
        dropouts = signals.dropouts[:, plan.grid.start : plan.grid.stop]
        is_bad = np.asarray(dropouts.any(axis=1))
        if is_bad.mean() < 0.5:  # else they are padding, which a spectrum can bear
            source = wrappers.without_trials(source, is_bad)
    if signals.removed:
        is_removed = signals.is_removed(channels, transform.axis.edges)
        source = wrappers.without_frequencies(source, transform.axis.within(is_removed))
    return source


def _with_gaps_allowed(source: Source, plan: Plan, transform: Transform) -> Source:
    """Let one cycle's worth of terms give a score, where others lack a phase."""
    lowest = transform.axis.lowest
    cycle = plan.signals.sfreq / lowest / plan.cell_grid.decim if lowest > 0 else 0
    return replace(source, min_count=max(round(cycle), 2))


def _transformed(
    plan: Plan, transform: Transform, channels: np.ndarray, workers: Workers
) -> tuple[Source, np.ndarray]:
    """Return the coefficients, and the gains by which the signals were scaled."""
    if isinstance(plan.signals.read, Mixture):
        workers.hold_back_blas()
    sensors = sensors_to_transform(plan.signals, channels, transform)
    if sensors is None:
        inputs = plan.signals, channels, transform, plan.cell_grid
    else:
        every = np.arange(len(sensors.names))
        inputs = sensors, every, transform.of_sensors(), plan.cell_grid
    are_mixed = sensors is not None
    gains = screened_gains(*inputs, workers.without_progress(), plan.warns, are_mixed)
    if transform.is_costly and plan.signals.continuous:
        source = _by_channels(plan, transform, channels, gains, workers)
    else:
        source = transformed(*inputs, gains, plan.precision)
    if sensors is None:
        counts = flat_trials(plan.signals, gains).sum(axis=0)
        for k in np.flatnonzero(counts) if plan.warns else ():
            plan.warning_log.flat[plan.signals.names[channels[k]]] = int(counts[k])
        return source, gains
    return mixed(source, gains, plan.signals, channels)


def _by_channels(
    plan: Plan,
    transform: Transform,
    channels: np.ndarray,
    gains: np.ndarray,
    workers: Workers,
) -> Source:
    """Share a recording's channels among the threads, for want of trials."""

    def some(run: Span) -> Source:
        own, grid = slice(*run), plan.cell_grid
        return transformed(
            plan.signals, channels[own], transform, grid, gains[:, own], plan.precision
        )

    runs = split(0, len(channels), _CHANNELS_PER_TASK, 1 + transform.by_pair)
    return wrappers.joined(*workers.map(some, runs))


def _per_root_hertz(plan: Plan) -> np.ndarray:
    """Return the factors that make each frequency's power a one-sided density."""
    freqs, sfreq = plan.transform.axis.computed, plan.signals.sfreq
    has_twin = (freqs > 0) & ~np.isclose(freqs, sfreq / 2)
    assert plan.transform.noise_gains is not None
    return np.sqrt((1 + has_twin) / (sfreq * plan.transform.noise_gains))


def _warn_of_missing(layers: list[np.ndarray], gains: np.ndarray) -> None:
    share = max((~coefs.any(axis=(2, 3)) & (gains > 0)).mean() for coefs in layers)
    if share > 0.1:
        warn(
            f"In {share:.0%} of the signals no mode lies in the range asked for. They "
            "count in no average, and their own scores are NaN. Widen the range."
        )

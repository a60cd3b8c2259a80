"""A plan's coefficients, as its measures need them."""

from dataclasses import replace

import numpy as np

from .._engine import wrappers
from .._engine.held import hold
from .._engine.pairs import Pairs
from .._engine.source import Source, screened_gains, transformed
from .._engine.workers import Workers
from .._measures import Kind
from .._transforms import Transform
from .._utils.messages import warn
from .plan import Plan


def open_source(
    plan: Plan, pairs: Pairs, workers: Workers, warns: bool = True
) -> Source:
    """Check the samples of the pairs' channels, and return their coefficients."""
    sides = plan.sides
    if sides.targets is None:
        return open_channels(plan, sides.seeds, pairs.channels, workers, warns)
    seeds, targets = np.split(pairs.channels, [pairs.ends[0].max() + 1])
    n, m = sides.ratio or (1, 1)
    return wrappers.joined(
        open_channels(plan, sides.seeds, seeds, workers.split(2), warns, n),
        open_channels(plan, sides.targets, targets, workers.split(2), warns, m),
    )


def open_channels(
    plan: Plan,
    transform: Transform,
    channels: np.ndarray,
    workers: Workers,
    warns: bool = True,
    harmonic: int = 1,
) -> Source:
    """Do the same for some channels, under one transform and factor of the phases."""
    inputs = plan.signals, channels, transform, plan.cell_grid
    gains = screened_gains(*inputs, workers.uncounted(), warns)
    source = transformed(*inputs, gains, plan.precision)
    if transform.is_costly:
        held = hold(source, workers)
        if warns:
            _warn_of_missing(held.coefs, gains)
        source = held.source()
    if plan.request.pfa is not None:
        source = wrappers.reliable_only(
            source, plan.signals, channels, transform.filters, gains, plan.request.pfa
        )
        cycle = plan.signals.sfreq / transform.axis.lowest / plan.grid.decim
        source = replace(source, min_count=max(round(cycle), 2))
    if harmonic > 1:
        source = wrappers.harmonic(source, harmonic)
    if plan.measures[0].kind is Kind.WEIGHTED:
        source = wrappers.weighted(source, workers.uncounted())
    return source


def _warn_of_missing(layers: list[np.ndarray], gains: np.ndarray) -> None:
    share = max((~coefs.any(axis=(2, 3)) & (gains > 0)).mean() for coefs in layers)
    if share > 0.1:
        warn(
            f"In {share:.0%} of the signals no mode lies in the range asked for. They "
            "count in no average, and their own scores are NaN. Widen the range."
        )

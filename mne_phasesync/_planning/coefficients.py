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
    partner = plan.transform.partner
    if partner is None:
        return open_channels(plan, plan.transform, pairs.channels, workers, warns)
    seeds, targets = np.split(pairs.channels, [pairs.ends[0].max() + 1])
    return wrappers.joined(
        open_channels(plan, plan.transform, seeds, workers.part(0.5), warns),
        open_channels(plan, partner, targets, workers.part(0.5), warns),
    )


def open_channels(
    plan: Plan,
    transform: Transform,
    channels: np.ndarray,
    workers: Workers,
    warns: bool = True,
) -> Source:
    """Do the same for some channels, under one transform."""
    inputs = plan.signals, channels, transform, plan.cell_grid
    gains = screened_gains(
        *inputs, workers.part(0.1 if transform.is_costly else 1), warns
    )
    source = transformed(*inputs, gains, plan.precision)
    if transform.is_costly:
        held = hold(source, workers.part(0.9))
        if warns:
            _warn_of_missing(held.coefs, gains)
        source = held.source()
    if plan.pfa is not None:
        source = wrappers.reliable_only(
            source, plan.signals, channels, transform.filters, gains, plan.pfa
        )
        cycle = plan.signals.sfreq / transform.axis.lowest / plan.grid.decim
        source = replace(source, enough=max(round(cycle), 2))
    if transform.harmonic > 1:
        source = wrappers.harmonic(source, transform.harmonic)
    if plan.measures[0].kind is Kind.WEIGHTED:
        source = wrappers.weighted(source, workers.part(0))
    return source


def _warn_of_missing(layers: list[np.ndarray], gains: np.ndarray) -> None:
    share = max((~coefs.any(axis=(2, 3)) & (gains > 0)).mean() for coefs in layers)
    if share > 0.1:
        warn(
            f"In {share:.0%} of the signals no mode lies in the range asked for. They "
            "count in no average, and their own scores are NaN. Widen the range."
        )

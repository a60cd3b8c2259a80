"""Sources that mask, weight or combine others.

All channels have those at the same moments, so their envelopes rise and fall together.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._utils.messages import setting
from ..._utils.resources import Scratch
from ..transforms import Transform
from ..transforms.base import Layers
from .background import Background
from .cache import Task, tasks_of
from .signals import Mixture, Signals, Span
from .source import Source
from .workers import Workers

# Shares of a trial's mean power at which the weights of wplv reach 0 and 1.
_WEAK, _STRONG = 0.3, 1.5
_TINY = 1e-15  # adds nothing but still counts, which an exact zero would not

_NEGLIGIBLE = 1e-4  # of a filter's energy, which may lie beyond an edge
_MANY = 2  # signals for each sensor, from which this order is the quicker


def mapped(
    source: Source, change: Callable[[np.ndarray, Span, Span, int], np.ndarray]
) -> Source:
    """Pass each layer, with its trials, cells and position, through a function."""

    def open_region(trials: Span, cells: Span) -> Layers:
        layers = source.open(trials, cells)
        return lambda index, scratch: change(
            layers(index, scratch), trials, cells, index
        )

    return replace(source, open=open_region)


def without_frequencies(source: Source, is_absent: np.ndarray) -> Source:
    """Blank some of the channels' frequencies, given as (channel, frequency)."""
    is_kept = ~is_absent[:, np.newaxis]

    def blank(coefs: np.ndarray, trials: Span, cells: Span, index: int) -> np.ndarray:
        return coefs * is_kept[..., [index] if source.time_resolved else slice(*cells)]

    return mapped(source, blank)


def without_trials(source: Source, is_absent: np.ndarray) -> Source:
    """Blank some trials."""
    is_kept = ~is_absent.reshape(-1, 1, 1, 1)
    return mapped(source, lambda coefs, trials, *_: coefs * is_kept[slice(*trials)])


def counting_zeros(source: Source, rows: np.ndarray) -> Source:
    """Let the zeros of some channels count, as terms of no size."""

    def fill(coefs: np.ndarray, *_: object) -> np.ndarray:
        return np.where((coefs == 0) & rows[:, np.newaxis, np.newaxis], _TINY, coefs)

    return mapped(source, fill)


def reliable_only(
    source: Source,
    signals: Signals,
    channels: np.ndarray,
    filters: Sequence[np.ndarray],
    gains: np.ndarray,
    pfa: float,
) -> Source:
    """Blank the coefficients that background alone could well have given.

    Each condition has its own background, or a louder one would keep more samples.
    """
    floors = np.empty((len(filters), signals.n_trials, len(channels), 1, 1))
    for trials, own in zip(signals.groups, signals.by_group(), strict=True):
        for taps, out in zip(filters, floors[:, slice(*trials), :, 0, 0], strict=True):
            level = Background(own, channels, taps[0]).whole()
            out[:] = np.sqrt(level.threshold(pfa)) * gains.max(axis=0)

    def blank(coefs: np.ndarray, trials: Span, cells: Span, index: int) -> np.ndarray:
        return coefs * (np.abs(coefs) > floors[index, slice(*trials)])

    return mapped(source, blank)


def weighted(source: Source, workers: Workers) -> Source:
    """Give each phasor a length from 0 to 1, by its power beside its trial's mean."""

    def survey(task: Task) -> np.ndarray:
        layers, scratch = source.open(*task), Scratch()
        each = (layers(index, scratch)[:, :, 0] for index in range(source.n_layers))
        return np.array([(np.vecdot(c, c).real, (c != 0).sum(-1)) for c in each])

    totals = np.zeros((source.n_layers, 2, source.n_trials, source.n_channels))
    tasks = tasks_of(source)
    for (trials, _), sums in zip(tasks, workers.map(survey, tasks), strict=True):
        totals[:, :, slice(*trials)] += sums
    means = np.where(totals[:, 1] > 0, totals[:, 0] / np.maximum(totals[:, 1], 1), 1)
    floors = (_WEAK * means).astype(source.precision)[..., np.newaxis, np.newaxis]

    def weigh(coefs: np.ndarray, trials: Span, cells: Span, index: int) -> np.ndarray:
        ratios = (coefs.real**2 + coefs.imag**2) / floors[index, slice(*trials)]
        weights = np.log(np.maximum(ratios, 1)) / math.log(_STRONG / _WEAK)
        return np.sign(coefs) * weights.clip(_TINY, 1)

    return mapped(source, weigh)


def in_units(source: Source, gains: np.ndarray, factors: np.ndarray) -> Source:
    """Undo the channels' gains, and multiply each frequency by a factor."""
    largest = gains.max(axis=0)[:, np.newaxis, np.newaxis]
    sizes = 1 / np.where(largest > 0, largest, 1)

    def scale(coefs: np.ndarray, trials: Span, cells: Span, index: int) -> np.ndarray:
        own = factors[index if source.time_resolved else slice(*cells)]
        return coefs * (sizes * own)

    return mapped(source, scale)


def in_precision(source: Source, precision: np.dtype) -> Source:
    """Round the coefficients to another precision."""
    dtype = np.result_type(precision, np.complex64)
    rounded = mapped(source, lambda coefs, *_: coefs.astype(dtype))
    return replace(rounded, precision=precision)


def harmonic(source: Source, order: int) -> Source:
    """Multiply every phase, and keep the amplitudes."""
    return mapped(source, lambda coefs, *_: coefs * np.sign(coefs) ** (order - 1))


def joined(*sources: Source) -> Source:
    """Return the channels of some sources, one after another."""
    edges = np.cumsum([0, *(source.n_channels for source in sources)]).tolist()

    def open_region(trials: Span, cells: Span) -> Layers:
        parts = [source.open(trials, cells) for source in sources]

        def layer(index: int, scratch: Scratch) -> np.ndarray:
            for part, (first, stop) in zip(parts, pairwise(edges), strict=True):
                coefs = part(index, scratch)
                shape = (len(coefs), edges[-1], *coefs.shape[2:])
                out = scratch.array(f"{edges[-1]} joined", shape, coefs.dtype)
                out[:, first:stop] = coefs
            return out

        return layer

    reach = max(source.reach for source in sources)
    return replace(sources[0], open=open_region, n_channels=edges[-1], reach=reach)


def stacked(first: Source, second: Source) -> Source:
    """Put the trials of one source after those of another, which has the same shape."""
    n_first = first.n_trials

    def open_region(trials: Span, cells: Span) -> Layers:
        own = Span(trials.start, min(trials.stop, n_first))
        later = Span(max(trials.start - n_first, 0), trials.stop - n_first)
        parts = [
            source.open(span, cells)
            for source, span in ((first, own), (second, later))
            if span.stop > span.start
        ]
        # The copy frees the scratch space for the next part.
        return lambda index, scratch: np.concatenate(
            [part(index, scratch).copy() for part in parts]
        )

    return replace(first, open=open_region, n_trials=n_first + second.n_trials)


def without_edges(
    source: Source, signals: Signals, filters: Sequence[np.ndarray], trims_ends: bool
) -> Source:
    """Blank the cells beside each break, and with ``trims_ends`` beside both ends."""
    edges = np.ravel(signals.spans)
    if not trims_ends:
        edges = edges[(edges > 0) & (edges < signals.n_times)]
    if not (edges.size and filters):
        return source
    samples = source.grid.samples + 0.5
    fenced = np.r_[-np.inf, edges, np.inf]
    following = fenced.searchsorted(samples)
    distances = np.minimum(fenced[following] - samples, samples - fenced[following - 1])
    reaches = [_effective_reach(taps[0]) for taps in filters]
    farthest = max(distances[slice(*span)].max() for span in source.cell_spans)
    if farthest <= max(reaches):
        raise ValueError(
            f"An envelope is distorted within {max(reaches) / signals.sfreq:.2g} s of "
            "an edge of the clean data, and no sample lies further inside. Use longer "
            "stretches or a shorter filter. To test short epochs, pass "
            f"{setting('average', True)}."
        )

    def blank(coefs: np.ndarray, trials: Span, cells: Span, index: int) -> np.ndarray:
        is_kept = distances[slice(*cells)] > reaches[index]
        return coefs if is_kept.all() else coefs * is_kept

    return mapped(source, blank)


def without_dropouts(
    source: Source,
    dropouts: np.ndarray,
    margin: int,
    filters: Sequence[np.ndarray],
    trims_ends: bool,
) -> Source:
    """Blank each epoch's cells in its dropouts, and within ``margin`` samples of one.

    With ``filters``, also blank beside each dropout as `without_edges` does. One that
    pads an epoch is then an end of its data, and any other a break.
    """
    is_end = np.logical_and.accumulate(dropouts, axis=1)
    is_end |= np.logical_and.accumulate(dropouts[:, ::-1], axis=1)[:, ::-1]
    breaks = dropouts if trims_ends else dropouts & ~is_end

    @cache
    def is_kept(reach: int) -> np.ndarray:
        is_near = maximum_filter1d(dropouts, 2 * margin + 1)
        is_near |= maximum_filter1d(breaks, 2 * reach + 1)
        return ~is_near[:, np.newaxis, np.newaxis, source.grid.samples]

    reaches = [_effective_reach(taps[0]) for taps in filters] or [0] * source.n_layers

    def blank(coefs: np.ndarray, trials: Span, cells: Span, index: int) -> np.ndarray:
        return coefs * is_kept(reaches[index])[slice(*trials), ..., slice(*cells)]

    return mapped(source, blank)


def _effective_reach(taps: np.ndarray) -> int:
    energy = np.cumsum(np.abs(taps) ** 2)
    return len(taps) // 2 - int(energy.searchsorted(_NEGLIGIBLE * energy[-1]))


def sensors_to_transform(
    signals: Signals, channels: np.ndarray, transform: Transform
) -> Signals | None:
    """Return the signals' sensors, if it pays to transform those and mix afterwards."""
    mixture = signals.read
    if not (isinstance(mixture, Mixture) and transform.is_linear):
        return None
    if len(channels) < _MANY * len(mixture.names):
        return None
    return signals.sensors()


def mixed(
    source: Source, gains: np.ndarray, signals: Signals, channels: np.ndarray
) -> tuple[Source, np.ndarray]:
    """From the sensors' coefficients and gains, return those of some signals."""
    assert isinstance(signals.read, Mixture)
    largest = gains.max(axis=0)
    weights = signals.read.weights[channels] / np.where(largest > 0, largest, np.inf)
    own = np.ldexp(1.0, -np.frexp(np.abs(weights).max(axis=1))[1])
    weights = (weights * own[:, np.newaxis]).astype(source.precision)

    def mix(coefs: np.ndarray, *_: object) -> np.ndarray:
        parts = np.ascontiguousarray(coefs).view(source.precision)
        result = weights @ parts.reshape(*coefs.shape[:2], -1)
        return result.view(coefs.dtype).reshape(len(coefs), -1, *coefs.shape[2:])

    # The samples around the cells are needed of the sensors alone, and cost little.
    reach = source.reach * source.n_channels // len(channels)
    source = replace(mapped(source, mix), n_channels=len(channels), reach=reach)
    return source, np.outer(gains.any(axis=1), own)

"""Leave out the coefficients that a filter made partly from its padding.

All channels have those at the same moments, so their envelopes rise and fall together.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter1d

from .signals import Signals, Span
from .source import Source
from .wrappers import mapped

_NEGLIGIBLE = 1e-4  # of a filter's energy, which may lie beyond an edge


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
            "stretches or a shorter filter. To test short epochs, pass average=True."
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

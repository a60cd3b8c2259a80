"""Sources whose weak coefficients count for less, or not at all."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._transforms.base import Layers
from .background import Background
from .signals import Signals, Span
from .source import Source


def mapped(
    source: Source, change: Callable[[np.ndarray, Span, int], np.ndarray]
) -> Source:
    """Pass each layer, with its trials and position, through a function."""

    def open_piece(trials: Span, cells: Span) -> Layers:
        layers = source.open(trials, cells)
        return lambda index, scratch: change(layers(index, scratch), trials, index)

    return replace(source, open=open_piece)


def reliable_only(
    source: Source,
    signals: Signals,
    channels: np.ndarray,
    filters: Sequence[np.ndarray],
    gains: np.ndarray,
    pfa: float,
) -> Source:
    """Blank the coefficients that background alone could well have given."""
    levels = [Background(signals, channels, taps[0]).whole() for taps in filters]
    floors = [np.sqrt(level.threshold(pfa)) * gains.max(axis=0) for level in levels]

    def blank(coefs: np.ndarray, trials: Span, index: int) -> np.ndarray:
        return coefs * (np.abs(coefs) > floors[index].reshape(-1, 1, 1))

    return mapped(source, blank)

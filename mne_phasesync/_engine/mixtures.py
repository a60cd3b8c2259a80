"""The coefficients of many spatial filters, from those of their few sensors."""

from dataclasses import replace

import numpy as np

from .._transforms.base import Transform
from .signals import Mixture, Signals
from .source import Source
from .wrappers import mapped

_MANY = 2  # signals for each sensor, from which this order is the quicker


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

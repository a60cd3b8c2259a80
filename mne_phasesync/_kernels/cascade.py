"""A causal filter of many signals, with one in each lane."""

import numpy as np

from .compile import inlined, kernel
from .simd import lanes_of, load, spread, store


@inlined
def _times(value: tuple, sections: np.ndarray, section: int, first: int) -> tuple:
    (a, b), c, d = (
        value,
        spread(sections, (section, first)),
        spread(sections, (section, first + 1)),
    )
    return a * c - b * d, a * d + b * c


@kernel(
    "void({T}[:, ::1], uint8[:, ::1], uint8, {T}[:, ::1], {T}[:, :, ::1], {C}[:, ::1])"
)
def cascade(
    signals: np.ndarray,
    faults: np.ndarray,
    broken: int,
    sections: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Apply first-order sections; a sample with the ``broken`` bit resets them.

    Each has the real and imaginary part of its gain, zero and pole. ``state`` is
    (section, part, signal), padded to whole vectors.
    """
    values = np.zeros((2, state.shape[2]), signals.dtype)
    for k in range(signals.shape[1]):
        for signal in range(len(signals)):
            values[0, signal], values[1, signal] = signals[signal, k], 0
            if faults[signal, k] & broken:
                for section in range(len(state)):
                    state[section, 0, signal] = state[section, 1, signal] = 0
        for section in range(len(sections)):
            for first in range(0, state.shape[2], lanes_of(state)):
                value = load(values, (0, first)), load(values, (1, first))
                value = _times(value, sections, section, 0)
                real = value[0] + load(state, (section, 0, first))
                imag = value[1] + load(state, (section, 1, first))
                lost, kept = (
                    _times(value, sections, section, 2),
                    _times((real, imag), sections, section, 4),
                )
                store(state, (section, 0, first), kept[0] - lost[0])
                store(state, (section, 1, first), kept[1] - lost[1])
                store(values, (0, first), real)
                store(values, (1, first), imag)
        for signal in range(len(signals)):
            out[signal, k] = complex(values[0, signal], values[1, signal])

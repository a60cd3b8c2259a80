"""Frequency bands, by name or by their edges."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._utils.checks import as_list, numbers
from ..._utils.messages import unknown

NAMED_BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "mu": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}

# A frequency that misses an edge only by rounding, as in np.arange, is on it.
_SLACK = 1e-9


class Band(NamedTuple):
    """A labelled range of frequencies, edges included."""

    label: str
    fmin: float
    fmax: float

    def members(self, freqs: np.ndarray) -> np.ndarray:
        """Return the positions of the frequencies that lie in the band."""
        low, high = self.fmin * (1 - _SLACK), self.fmax * (1 + _SLACK)
        return np.flatnonzero((freqs >= low) & (freqs <= high))


def make_band(label: str | None, edges: Any, sfreq: float) -> Band:
    """Check a band's edges; without a label, they become its label."""
    values = numbers(f"The edges of band {label!r}", edges).tolist()
    if len(values) != 2:
        raise ValueError(f"Band {label!r} must be (fmin, fmax), got {edges!r}.")
    fmin, fmax = values
    span = f"{fmin:g}-{fmax:g} Hz"
    name = f"The band {span}" if label is None else f"The band {label!r} ({span})"
    if not 0 <= fmin <= fmax:
        raise ValueError(f"{name} must have 0 <= fmin <= fmax.")
    if fmax > sfreq / 2:
        raise ValueError(
            f"{name} reaches past the Nyquist frequency, {sfreq / 2:g} Hz. "
            "Lower its edges."
        )
    return Band(span if label is None else str(label), fmin, fmax)


def parse_bands(fmin: Any, fmax: Any, bands: Any, sfreq: float) -> list[Band]:
    """Return the bands that either ``fmin`` and ``fmax`` or ``bands`` describe."""
    if bands is not None:
        if fmin is not None or fmax is not None:
            raise ValueError("Give either bands, or fmin and fmax, not both.")
        return [make_band(*item, sfreq) for item in labelled_edges(bands)]
    if fmin is None and fmax is None:
        return []
    if fmin is None or fmax is None:
        raise ValueError("A band has two edges: give both fmin and fmax.")
    lows, highs = numbers("fmin", fmin), numbers("fmax", fmax)
    if len(lows) != len(highs):
        raise ValueError(
            f"fmin and fmax must have the same length, got {len(lows)} and "
            f"{len(highs)}."
        )
    return [make_band(None, edges, sfreq) for edges in zip(lows, highs, strict=True)]


def labelled_edges(bands: Any) -> list[tuple[str, Any]]:
    """Return the label and the unchecked edges of each band."""
    if isinstance(bands, Mapping):
        items = list(bands.items())
    else:
        items = [(name, edges_of(name)) for name in as_list(bands)]
    if not items:
        raise ValueError('bands is empty. Name at least one, such as "alpha".')
    return items


def edges_of(name: Any) -> tuple[float, float]:
    """Return the edges of a named band."""
    if not isinstance(name, str):
        raise TypeError(
            'bands must be a name, a list of names, or a dict such as {"mu": (8, 13)}, '
            f"but it holds {name!r}. Edges without a name go in fmin and fmax."
        )
    if name not in NAMED_BANDS:
        raise ValueError(unknown("band", name, NAMED_BANDS))
    return NAMED_BANDS[name]

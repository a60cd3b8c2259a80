"""The methods. Each family has a file, and is registered here."""

from collections.abc import Iterable
from typing import Any

from .._utils.messages import unknown
from . import coherence, phase_lag, phase_locking
from .base import Measure, Sum, Sums

__all__ = ["MEASURES", "Measure", "Sum", "Sums", "find_measures"]

MEASURES = {
    measure.name: measure
    for family in (phase_locking, phase_lag, coherence)
    for measure in family.MEASURES
}


def find_measures(method: Any) -> list[Measure]:
    """Look up one name or several."""
    several = isinstance(method, Iterable) and not isinstance(method, str)
    names = list(method) if several else [method]
    if not names:
        raise ValueError('method is empty. Name at least one, such as "plv".')
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"method must be a name or a list of names, got {name!r}.")
        if name not in MEASURES:
            raise ValueError(unknown("method", name, MEASURES))
    return [MEASURES[name] for name in names]

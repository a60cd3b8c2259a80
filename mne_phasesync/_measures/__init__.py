"""The methods. Each family has a file, and is registered here."""

from typing import Any

from .._utils.checks import method_names
from . import coherence, envelope, information, multivariate, phase_lag, phase_locking
from .base import Kind, Measure, Mirror, Sum, Sums

__all__ = [
    "MEASURES",
    "Kind",
    "Measure",
    "Mirror",
    "Sum",
    "Sums",
    "find_measures",
]

MEASURES = {
    measure.name: measure
    for family in (
        phase_locking,
        phase_lag,
        coherence,
        envelope,
        information,
        multivariate,
    )
    for measure in family.MEASURES
}


def find_measures(method: Any) -> list[Measure]:
    """Look up one name or several."""
    return [MEASURES[name] for name in method_names(method, MEASURES)]

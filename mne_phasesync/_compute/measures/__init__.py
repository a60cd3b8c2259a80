"""The measures. Each family has a file, and is registered here."""

from typing import Any

from ..._utils.checks import as_list, choice
from . import (
    coherence,
    envelope,
    information,
    multivariate,
    others,
    phase_lag,
    phase_locking,
)
from .base import Measure, Mirror
from .spectral import Kind, SpectralMeasure, Sum, Sums

__all__ = [
    "MEASURES",
    "MEASURES_OF",
    "Kind",
    "Measure",
    "Mirror",
    "SpectralMeasure",
    "Sum",
    "Sums",
    "find_measures",
    "register",
]

MEASURES: dict[str, SpectralMeasure] = {}  # those of phase_sync
MEASURES_OF: dict[str, dict[str, Any]] = {"phase_sync": MEASURES}  # by analysis


def register(*measures: Measure) -> None:
    """Make some measures known to their analysis, and to every result."""
    for measure in measures:
        MEASURES_OF.setdefault(measure.analysis, {})[measure.name] = measure


def find_measures(method: Any, analysis: str = "phase_sync") -> list[Any]:
    """Look up one name or several."""
    known = MEASURES_OF[analysis]
    return [known[choice("method", name, known)] for name in as_list(method)]


for _family in (
    phase_locking,
    phase_lag,
    coherence,
    envelope,
    information,
    multivariate,
    others,
):
    register(*_family.MEASURES)

"""MNE objects, sources and arrays, brought to one form."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.types import Data, Picks
from .inverse.estimates import Estimates, holds_estimates, oriented_together
from .inverse.sources import Sources, fitted_together
from .objects import from_mne
from .recording import Recording, from_array

__all__ = [
    "Recording",
    "Sources",
    "as_recording",
    "from_array",
    "from_mne",
    "materialised",
    "with_shared_weights",
]


def materialised(inst: Data | Estimates) -> Data | Estimates:
    """Return data that can be opened more than once, with source estimates checked."""
    if isinstance(inst, Iterator) and not hasattr(inst, "ch_names"):
        inst = list(inst)
    return Estimates.of(inst) if holds_estimates(inst) else inst


def as_recording(
    inst: Any, picks: Any, sfreq: Any = None, names: Any = None, first_time: Any = None
) -> Recording:
    """Wrap an MNE object, sources, or an array with its sampling frequency."""
    if hasattr(inst, "ch_names"):
        if not (sfreq is None and names is None and first_time is None):
            raise TypeError(
                "sfreq, names and first_time describe an array. An MNE object has its "
                "own: leave them out."
            )
        return (
            inst._recording(picks)
            if isinstance(inst, Sources)
            else from_mne(inst, picks)
        )
    kind, inst = type(inst), materialised(inst)
    if isinstance(inst, Estimates):
        return _from_estimates(inst, picks, sfreq, names, first_time)
    if sfreq is None:
        raise TypeError(
            f"Pass Epochs, Raw, sources, or an array with sfreq; got {kind.__name__} "
            "and no sfreq."
        )
    if isinstance(inst, np.ndarray) and inst.ndim == 1:
        inst = inst[np.newaxis]
    return from_array(inst, sfreq, names, first_time or 0.0, picks)


def with_shared_weights(first: Data, second: Data) -> Sequence[Data | Estimates]:
    """Fit the weights of two conditions in source space to both together.

    Weights of their own would make the conditions differ, and favour the true labels
    over every permutation.
    """
    a, b = materialised(first), materialised(second)
    if isinstance(a, Estimates) and isinstance(b, Estimates):
        if a.is_like(b):
            return oriented_together([a, b])
    elif isinstance(a, Sources) and isinstance(b, Sources):
        if a._reduction.is_like(b._reduction):
            if replace(a._record, weights=b._record.weights) != b._record:
                raise ValueError(
                    "The conditions have different inverses, which alone can make them "
                    "differ. Use one for both, with a covariance from all the epochs."
                )
            if a._record.weights == b._record.weights:
                return a, b
            return fitted_together([(each._inst, each._reduction) for each in (a, b)])
    else:
        return a, b
    raise ValueError(
        "The conditions differ in their source points, regions, orientations or times. "
        "Take both to source space with the same inverse and arguments."
    )


def _from_estimates(
    estimates: Estimates,
    picks: Picks | None,
    sfreq: float | None,
    names: Sequence[str] | None,
    first_time: float | None,
) -> Recording:
    recording = estimates.recording(picks, names)
    signals = recording.signals
    # The default of first_time is 0 in places, so that counts as not given.
    for name, given in (("sfreq", sfreq), ("first_time", first_time)):
        own = getattr(signals, name)
        if given and not math.isclose(given, own, rel_tol=1e-6):
            raise ValueError(
                f"{name} is {given:g}, but the source estimates have {own:g}. Pass "
                "them to phase_sync, which takes it from them."
            )
    return recording

"""MNE objects and arrays, brought to one form."""

from typing import Any

import numpy as np

from .arrays import from_array, refuse_source_estimates
from .objects import from_mne
from .recording import Recording

__all__ = ["Recording", "as_recording", "from_array", "from_mne"]


def as_recording(
    inst: Any, picks: Any, sfreq: Any = None, names: Any = None, first_time: Any = None
) -> Recording:
    """Wrap an MNE object, or an array with its sampling frequency."""
    if hasattr(inst, "ch_names"):
        if not (sfreq is None and names is None and first_time is None):
            raise TypeError(
                "sfreq, names and first_time describe an array. An MNE object has its "
                "own: leave them out."
            )
        return from_mne(inst, picks)
    if sfreq is None:
        refuse_source_estimates(inst)
        raise TypeError(
            f"Pass Epochs or Raw, or an array with sfreq; got {type(inst).__name__} "
            "and no sfreq."
        )
    if isinstance(inst, np.ndarray) and inst.ndim == 1:
        inst = inst[np.newaxis]
    return from_array(inst, sfreq, names, first_time or 0.0, picks)

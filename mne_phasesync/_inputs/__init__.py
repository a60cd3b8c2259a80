"""MNE objects and arrays, brought to one form."""

from .arrays import from_array
from .objects import from_mne
from .recording import Recording

__all__ = ["Recording", "from_array", "from_mne"]

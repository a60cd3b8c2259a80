"""Fast phase synchrony for MNE-Python.

Importing the package adds ``.phase_sync`` to every ``Epochs`` and ``Raw``.
"""

import importlib
from types import ModuleType

from . import _accessor, simulation
from ._phase_sync import phase_sync, phase_sync_array
from ._results.parameters import get_parameters
from ._results.tables import to_data_frame
from ._version import __version__

__all__ = [
    "__version__",
    "get_parameters",
    "phase_sync",
    "phase_sync_array",
    "realtime",
    "simulation",
    "to_data_frame",
]

_accessor.install()


def __getattr__(name: str) -> ModuleType:
    if name == "realtime":  # it loads numba, which most imports do not need
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

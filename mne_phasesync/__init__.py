"""Fast phase synchrony for MNE-Python.

Importing the package adds ``.phase_sync`` to every ``Epochs`` and ``Raw``, and to their
time-frequency arrays and spectra.
"""

import lazy_loader

from . import _accessor

# The public names are in __init__.pyi. Each loads on first use, as in MNE.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_accessor.install()

"""The package's own Fourier transforms, each a subclass of its twin in SciPy.

The rest of the package uses these two names and nothing else in this folder. The
twins in `plain` define what they do, and the tests compare the two.
"""

from .convolution import Convolution
from .strands import tapered_bins

__all__ = ["Convolution", "tapered_bins"]

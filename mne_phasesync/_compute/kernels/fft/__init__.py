"""The package's own Fourier transforms, each a subclass of its twin in SciPy.

The rest of the package uses these names and nothing else in this folder. The
twins in `plain` define what they do, and the tests compare the two.
"""

from .convolutions import convolution
from .plain import PlainConvolution
from .polyphase import tapered_bins

__all__ = ["PlainConvolution", "convolution", "tapered_bins"]

"""Compiled loops, which check nothing.

Of the vector code in `simd`, other layers see only `lanes`, to pad their arrays.
"""

from .compile import JitDisabledError
from .simd import lanes

__all__ = ["JitDisabledError", "lanes"]

"""Compile a kernel on first use, and cache it on disk."""

import os
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from mne.utils import logger
from numba.core import event
from numpy.typing import DTypeLike

from . import simd

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_CACHED = (".nbi", ".nbc")  # numba's index, and its machine code

# numba notices a change in a kernel's own file only.
_SHARED = b"".join(
    (Path(__file__).parent / f"{name}.py").read_bytes()
    for name in ("simd", "formulas", "fft/butterflies", "fft/rows")
)
_STAMP = f"{zlib.crc32(_SHARED):x}_{simd.VECTOR_BYTES}"

inlined = numba.njit(forceinline=True, **_OPTIONS)


class JitDisabledError(RuntimeError):
    """numba has been told not to compile."""


class Kernel:
    """A function that is compiled once for each number type: ``kernel[dtype](...)``.

    In the signature, ``{T}`` is that type and ``{C}`` its complex counterpart.
    """

    def __init__(self, function: Any, signature: str, variant: str = "") -> None:
        self._function = function
        self._signature = signature
        self._variant = variant
        self._compiled: dict[np.dtype, Callable[..., Any]] = {}
        self._lock = threading.Lock()

    def __getitem__(self, dtype: DTypeLike) -> Callable[..., Any]:
        dtype = np.dtype(dtype)
        if dtype not in self._compiled:
            with self._lock:
                if dtype not in self._compiled:
                    self._compiled[dtype] = self._compile(dtype)
        return self._compiled[dtype]

    def _compile(self, dtype: np.dtype) -> Callable[..., Any]:
        if numba.config.DISABLE_JIT:
            raise JitDisabledError(
                "NUMBA_DISABLE_JIT is set, but mne_phasesync's kernels are vector code "
                "that only runs compiled. Unset it, and start Python again."
            )
        source = self._function
        function = FunctionType(
            source.__code__, source.__globals__, closure=source.__closure__
        )
        # A name, and so a cache file, for each variant: processes that add two
        # variants to one file at the same moment can swap their machine code.
        name = f"{source.__name__}{self._variant}_{dtype}_{_STAMP}"
        function.__qualname__ = name
        signature = self._signature.format(
            T=dtype, C=np.result_type(dtype, np.complex64)
        )
        with event.install_listener("numba:compile", _Notice()):
            try:
                return _cached(function, signature)
            except (RuntimeError, OSError):  # nowhere to write the cache
                return numba.njit(signature, **_OPTIONS)(function)


def _cached(function: FunctionType, signature: str) -> Callable[..., Any]:
    """Load machine code only if it has its checksum, since numba would run any."""
    compiled = numba.njit(cache=True, **_OPTIONS)(function)
    folder = Path(compiled.stats.cache_path)
    name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
    record = folder / f"{name}.crc32"

    def files() -> list[Path]:
        names = (each for each in os.listdir(folder) if each.startswith(f"{name}-"))
        return [folder / each for each in sorted(names) if each.endswith(_CACHED)]

    def checksum() -> bytes:
        return b"%08x" % zlib.crc32(b"".join(map(Path.read_bytes, files())))

    if not (record.exists() and record.read_bytes() == checksum()):
        for path in files():
            path.unlink(missing_ok=True)
    compiled.compile(signature)
    compiled.disable_compile()
    if compiled.stats.cache_misses:
        record.write_bytes(checksum())
    return compiled


class _Notice(event.Listener):
    """Says once why the call is slow. Loading from the cache is no compile event."""

    is_given = False

    def on_start(self, _: event.Event) -> None:
        if not _Notice.is_given:
            _Notice.is_given = True
            logger.info(
                "Compiling mne_phasesync's kernels for this processor. That takes "
                "about 15 s, and later calls load them from disk."
            )

    def on_end(self, _: event.Event) -> None:
        pass


def kernel(signature: str) -> Callable[[Any], Kernel]:
    """Make a function a `Kernel`."""
    return lambda function: Kernel(function, signature)

"""Memory: how much there is, and scratch arrays that are reused."""

import math
import threading
from collections.abc import Callable

import numpy as np
import psutil
from numpy.typing import DTypeLike

from .job_limits import memory_left

MB = 2**20
_CACHE_LINE = 64
_PIECE = 16_384  # items


def available_bytes() -> int:
    """Return the free memory, or what is left to this job if that is less."""
    return min([psutil.virtual_memory().available, *memory_left()])


def check_fits(n_bytes: float, what: str, remedies: list[str]) -> None:
    """Raise if something is too large for the free memory."""
    if n_bytes >= 64 * MB and n_bytes > (free := available_bytes()):
        raise MemoryError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, but {free / 1e9:.1f} GB of "
            f"memory is free. Shrink it with {'; '.join(remedies)}."
        )


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return an uninitialised array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.empty(size + _CACHE_LINE, np.uint8)
    first = -buffer.ctypes.data % _CACHE_LINE
    return buffer[first : first + size].view(dtype).reshape(shape)


def in_pieces(
    function: Callable[..., np.ndarray],
    *arrays: np.ndarray,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Apply a function item by item, so that its temporary arrays stay small.

    The result is in float64, unless ``out`` is given, which may be one of the arrays.
    """
    if out is None:
        out = np.empty(np.broadcast_shapes(*map(np.shape, arrays)))
    modes: list = [["readonly"]] * len(arrays) + [["writeonly"]]
    with np.nditer(
        [*arrays, out],
        ["external_loop", "buffered", "zerosize_ok"],
        modes,
        buffersize=_PIECE,
    ) as pieces:
        for *inputs, result in pieces:
            result[...] = function(*inputs)
    return out


class Scratch(threading.local):
    """Named, aligned work arrays, private to each thread.

    A fresh array costs a page fault for every 4 kB, which is more than the
    arithmetic done on it.
    """

    def __init__(self) -> None:
        self._buffers: dict[str, np.ndarray] = {}
        self._latest: dict[str, np.ndarray] = {}

    def array(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """Return an uninitialised array, valid until the name is asked for again."""
        latest = self._latest.get(name)
        if latest is not None and latest.shape == shape and latest.dtype == dtype:
            return latest
        size = math.prod(shape) * np.dtype(dtype).itemsize
        buffer = self._buffers.get(name)
        if buffer is None or buffer.size < size:
            buffer = self._buffers[name] = aligned((size,), np.uint8)
        array = self._latest[name] = buffer[:size].view(dtype).reshape(shape)
        return array

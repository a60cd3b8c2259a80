"""The cores and the memory that a call may use, and scratch arrays.

Linux keeps the limits in a tree of control groups, and each level's limit binds. SLURM
sets them some levels above the process. joblib reads only the root, and no memory.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import joblib
import numpy as np
import psutil
from numpy.typing import DTypeLike

from .checks import whole_number

_MOUNT = Path("/sys/fs/cgroup")
# The limit, the use, and the prefix in memory.stat, for cgroups v2 and v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
_MEGABYTES = "MNE_PHASESYNC_MEM_MB"  # for each process
_NO_LIMIT = 2**60  # v1 writes a huge number where v2 writes "max"


MB = 2**20
_CACHE_LINE = 64
_PIECE = 16_384  # items


@contextmanager
def limited(n_cpus: int | None, mem_mb: int | None, n_processes: int) -> Iterator[None]:
    """Share so much between some processes, which find it in their environment."""
    limits = {}
    if n_cpus is not None:
        limits["OMP_NUM_THREADS"] = whole_number("n_cpus", n_cpus, minimum=1)
    if mem_mb is not None:
        count = n_processes if n_processes > 0 else n_cpus or usable_cores()
        limits[_MEGABYTES] = (
            whole_number("mem_mb", mem_mb, minimum=1, maximum=math.inf) // count
        )
    before = {name: os.environ[name] for name in limits if name in os.environ}
    os.environ.update({name: str(limit) for name, limit in limits.items()})
    try:
        yield
    finally:
        for name in limits:
            del os.environ[name]
        os.environ.update(before)


def usable_cores() -> int:
    """Return the cores that affinity, CPU quotas and OMP_NUM_THREADS leave."""
    limits = [joblib.cpu_count()]
    for group in _groups("cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us")
        if len(quota) == 1:
            quota += _numbers(group / "cpu.cfs_period_us")
        if len(quota) == 2:
            limits.append(math.ceil(quota[0] / quota[1]))
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost):
        limits.append(int(outermost))
    return min(limits)


def memory_left() -> Iterator[int]:
    """Yield the bytes that are left under each memory limit."""
    process = psutil.Process()
    in_use = process.memory_info()
    if (megabytes := os.environ.get(_MEGABYTES, "")).isdecimal():
        yield max(int(megabytes) * 2**20 - in_use.rss, 0)
    # Those of ulimit -v and -d, on the systems that enforce them.
    for name, field in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")):
        if hasattr(psutil, name) and hasattr(in_use, field):
            limit, _ = process.rlimit(getattr(psutil, name))
            if limit != psutil.RLIM_INFINITY:
                yield max(limit - getattr(in_use, field), 0)
    for group in _groups("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            for limit in _numbers(group / limit_file):
                # The use includes cached files, which give way when memory is needed.
                words = _words(group / "memory.stat")
                stat = dict(zip(words[::2], words[1::2], strict=False))
                cached = sum(
                    int(stat.get(f"{prefix}{kind}_file", 0))
                    for kind in ("active", "inactive")
                )
                used = max(sum(_numbers(group / use_file)) - cached, 0)
                yield max(limit - used, 0)


def _groups(controller: str) -> set[Path]:
    """Return this process's groups, and all above them."""
    groups = {_MOUNT, _MOUNT / controller}
    for line in _text(Path("/proc/self/cgroup")).splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(name.lstrip("/"))
            groups |= {_MOUNT / controllers / each for each in (own, *own.parents)}
    return groups


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _numbers(path: Path) -> list[int]:
    """Return a file's numbers, or none if it is missing or says "no limit"."""
    words = _words(path)
    if all(word.isdecimal() and 0 < int(word) < _NO_LIMIT for word in words):
        return list(map(int, words))
    return []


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

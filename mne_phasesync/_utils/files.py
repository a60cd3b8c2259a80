"""Write files so that nothing is lost."""

import errno
import io
import os
import re
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Self

PARTIAL_FILES = ".*.part"  # which only a killed process leaves behind
_NO_ROOM = ("ENOSPC", "EDQUOT", "EFBIG")


class DiskFullError(OSError):
    """The disk, a quota or a limit on the size of files leaves no room."""


class Staged:
    """Files that are all written whole before the first of them takes its place."""

    def __init__(self) -> None:
        self._temporaries: dict[Path, Path] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for temporary in self._temporaries.values():
            temporary.unlink(missing_ok=True)

    @property
    def paths(self) -> list[Path]:
        """Where the files will go."""
        return list(self._temporaries)

    def size(self, path: Path) -> int:
        """Return the bytes of a file that has been written."""
        return self._temporaries[path].stat().st_size

    @contextmanager
    def file(self, path: Path) -> Iterator[Path]:
        """Yield the temporary path to which to write."""
        with named_if_full(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            name = f".{path.name[:200]}.{secrets.token_hex(4)}.part"
            yield (temporary := self._temporaries.setdefault(path, path.parent / name))
            with open(temporary, "rb+") as file:
                os.fsync(file.fileno())

    def hdf5(self, path: Path, save: Callable[..., object]) -> None:
        """Write through memory, since a failed write inside HDF5 crashes Python."""
        # Beside a Dask client, xarray asks the scheduler for a lock, by a file's name.
        dask = sys.modules.get("dask")
        with dask.config.set(scheduler="synchronous") if dask else nullcontext():
            save(content := io.BytesIO())
        with self.file(path) as temporary:
            temporary.write_bytes(content.getbuffer())

    def commit(self) -> None:
        """Put every file in its place."""
        for path, temporary in self._temporaries.items():
            temporary.replace(path)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that becomes ``path`` only if the block succeeds."""
    with Staged() as staged:
        with staged.file(path) as temporary:
            yield temporary
        staged.commit()


@contextmanager
def named_if_full(path: Path) -> Iterator[None]:
    """Say which file found no room, and what to do."""
    try:
        yield
    except DiskFullError:
        raise
    except OSError as error:
        if errno.errorcode.get(error.errno or 0) not in _NO_ROOM:
            raise
        full = DiskFullError(
            f"{path} could not be written: {error.strerror}. What was finished is "
            "kept, so make room and try again."
        )
        full.errno = error.errno
        raise full from None


def refuse_existing(paths: Iterable[Path]) -> None:
    """Raise if writing would replace a file."""
    for path in paths:
        if path.exists():
            raise FileExistsError(f"{path} exists. Pass --overwrite, or another --out.")


def safe_name(text: str) -> str:
    """Make text from the data fit to be part of a file's name."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60] or "unnamed"

"""Files: their text, their checksums, and writing them whole.

It must be tested before HDF5 sees the file, since damage can hang that library. So it
follows the HDF5 content, where other readers do not look.
"""

import errno
import io
import math
import os
import re
import secrets
import sys
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path
from typing import Self

import charset_normalizer

_ENCODINGS = ["utf_8", "utf_16", "cp1252"]

_MARK = b"\nmne_phasesync crc32 "
_LENGTH = len(_MARK) + 8
_BLOCK = 2**22
# Where HDF5's superblock states the content's length, by the superblock's version.
_LENGTH_AT = {b"\0": 40, b"\1": 44, b"\2": 28, b"\3": 28}


PARTIAL_FILES = ".*.part"  # which only a killed process leaves behind
OUTDATED = "outdated"  # the folder for results that no longer hold
_NO_ROOM = ("ENOSPC", "EDQUOT", "EFBIG")


def to_text(content: bytes) -> str | None:
    """Return None if it is in none of the encodings that labs use."""
    readings = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=math.inf
    )
    # Its own ranking takes UTF-8's minus sign, among others, for three Western letters.
    text = min(readings, key=lambda each: each.encoding == "cp1252", default=None)
    return None if text is None else str(text)


class DamagedFileError(ValueError):
    """A file's bytes are not those that were written."""


def trailer(content: bytes | memoryview) -> bytes:
    """Return the bytes that follow some content."""
    return _trailer_of(zlib.crc32(content))


def has_checksum(path: Path) -> bool:
    """Say whether a file ends in one, as those of earlier releases do not."""
    length = max(path.stat().st_size - _LENGTH, 0)
    with open(path, "rb") as file:
        head = file.read(64)
        file.seek(length)
        place = _LENGTH_AT.get(head[8:9], 0)
        stated = int.from_bytes(head[place : place + 8], "little")
        # The damage may have hit the mark itself.
        return file.read().startswith(_MARK) or 0 < stated == length


def verify(path: Path) -> None:
    """Raise if a file has a checksum, and fails it."""
    if not has_checksum(path):
        return
    length, checksum = max(path.stat().st_size - _LENGTH, 0), 0
    with open(path, "rb") as file:
        for first in range(0, length, _BLOCK):
            checksum = zlib.crc32(file.read(min(_BLOCK, length - first)), checksum)
        if file.read() != _trailer_of(checksum):
            raise DamagedFileError(
                f"{path} is not a whole file: it is damaged, by its checksum. Copy or "
                "compute it again."
            )


def _trailer_of(checksum: int) -> bytes:
    return _MARK + b"%08x" % checksum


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

    def temporary(self, path: Path) -> Path:
        """Return where a file is until it takes its place."""
        return self._temporaries[path]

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
            with open(temporary, "ab") as file:
                file.write(trailer(content.getbuffer()))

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


def check_writable(folder: Path) -> None:
    """Raise if no file can be made in a folder, which need not exist yet."""
    nearest = next(filter(os.path.lexists, [folder, *folder.absolute().parents]))
    if not nearest.is_dir():
        raise NotADirectoryError(
            f"{nearest} must be a folder, to write in {folder}. Choose another place."
        )
    try:
        with named_if_full(folder):
            tempfile.TemporaryFile(dir=nearest, prefix=".", suffix=".part").close()
    except DiskFullError:
        raise
    except OSError as error:
        raise PermissionError(
            f"{folder} cannot be written: {error.strerror}. Choose another folder."
        ) from None


def move_aside(paths: Iterable[Path], top: Path) -> Path | None:
    """Move files below ``top`` into a new folder there. Return it, if any exist."""
    if not (present := [path for path in paths if path.exists()]):
        return None
    with named_if_full(top / OUTDATED):
        (top / OUTDATED).mkdir(exist_ok=True)
        for number in count(1):
            with suppress(FileExistsError):  # which another process may just have made
                (aside := top / OUTDATED / str(number)).mkdir()
                break
    for path in present:
        target = aside / path.relative_to(top)
        with named_if_full(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            path.rename(target)
    return aside


def safe_names(texts: Iterable[str]) -> dict[str, str]:
    """Give each text from the data a part of a file's name, which no other has."""
    names = {text: _safe_name(text) for text in texts}
    counts = Counter(name.casefold() for name in names.values())
    return {
        text: name if counts[name.casefold()] == 1 else _with_checksum(name, text)
        for text, name in names.items()
    }


def _safe_name(text: str) -> str:
    """Keep apart even texts that come in separate runs, such as CS+ and CS-."""
    spelt = re.sub(r"(?<![^\W_])-|-(?![^\W_])", "minus", text.replace("+", "plus"))
    spelt = re.sub(r"[\s/.,:]+", "-", spelt).strip("-")
    name = re.sub(r"[^\w-]+", "-", spelt).strip("-")[:60]
    return name if name == spelt else _with_checksum(name, text)


def _with_checksum(name: str, text: str) -> str:
    return f"{name}-{zlib.crc32(text.encode()):08x}".lstrip("-")

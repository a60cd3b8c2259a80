"""The checksum at the end of a saved result.

It must be tested before HDF5 sees the file, since damage can hang that library. So it
follows the HDF5 content, where other readers do not look.
"""

import zlib
from pathlib import Path

_MARK = b"\nmne_phasesync crc32 "
_LENGTH = len(_MARK) + 8
_BLOCK = 2**22
# Where HDF5's superblock states the content's length, by the superblock's version.
_LENGTH_AT = {b"\0": 40, b"\1": 44, b"\2": 28, b"\3": 28}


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

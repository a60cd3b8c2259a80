"""Whether a recording's files are still those that were analysed."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path

_LARGEST_HASHED = 2**18  # bytes; records hold these hashes, so it cannot change
_HASH = "sha256:"


def fingerprints(root: Path, paths: Iterable[Path]) -> dict[str, str]:
    """Describe files quickly: small ones by content, others by size and time."""
    return {path.relative_to(root).as_posix(): _fingerprint(path) for path in paths}


def checksums(root: Path, sources: Mapping[str, str]) -> dict[str, str]:
    """Hash the large files, by which they are known after a copy."""
    large = {name: each for name, each in sources.items() if _size(each)}
    return {name: _checksum(root / name, each) for name, each in large.items()}


def is_same_file(path: Path, before: str, checksum: str | None) -> bool:
    """Compare a file with its earlier fingerprint, and if need be its checksum."""
    now = _fingerprint(path)
    if now == before or not (checksum and has_same_size(path, before)):
        return now == before
    return _checksum(path, now) == checksum


def has_same_size(path: Path, before: str) -> bool:
    """Say whether a large file is as long as it was."""
    return bool(size := _size(before)) and size == _size(_fingerprint(path))


def _size(fingerprint: str) -> str:
    return fingerprint.rpartition(" bytes")[0]


def _fingerprint(path: Path) -> str:
    try:
        status = path.stat()
        if status.st_size <= _LARGEST_HASHED:
            return _HASH + hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:  # such as a link to content that has not been fetched
        return "unreadable"
    return f"{status.st_size} bytes, modified {status.st_mtime_ns}"


@lru_cache(maxsize=4096)
def _checksum(path: Path, fingerprint: str) -> str:
    """Hash a file once for as long as its fingerprint holds."""
    return checksum_of(path)


def checksum_of(path: Path) -> str:
    """Hash a file's content."""
    with open(path, "rb") as file:
        return _HASH + hashlib.file_digest(file, "sha256").hexdigest()

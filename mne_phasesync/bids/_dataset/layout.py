"""A recording of a dataset: its labels, its files, and whether they have changed."""

import hashlib
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ..._utils.messages import require

_LONGEST = 40

Series = tuple[str | None, ...]

_LARGEST_HASHED = 2**18  # bytes; records hold these hashes, so it cannot change
_HASH = "sha256:"


def label_of(text: str) -> str:
    """Keep the ASCII letters and digits; transliterate a name that has none."""
    return _kept(text) or _transliterated(text) or "unnamed"


def distinct_labels(names: Iterable[str]) -> dict[str, str]:
    """Give each name a label of its own, also where file names ignore case."""
    labels = {name: label_of(name) for name in names}
    longer: Callable[[str], str]
    for longer in (_transliterated, with_checksum):
        counts = Counter(label.lower() for label in labels.values())
        labels = {
            name: label if counts[label.lower()] == 1 else longer(name) or label
            for name, label in labels.items()
        }
    return labels


def with_checksum(text: str) -> str:
    """Return a label that differs for any other text."""
    return f"{_transliterated(text)[: _LONGEST - 8]}{zlib.crc32(text.encode()):08x}"


def _kept(text: str) -> str:
    return re.sub("[^a-zA-Z0-9]", "", text)[:_LONGEST]


def _transliterated(text: str) -> str:
    return _kept(require("anyascii", "bids").anyascii(text))


def entities_of(name: str) -> dict[str, str]:
    """Return the keys and labels in a file's name."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([a-zA-Z0-9+]+)", name))


@dataclass(frozen=True)
class Item:
    """One recording, or one file of epochs."""

    root: Path
    path: Path  # relative to the root

    def __str__(self) -> str:
        return self.path.as_posix()

    @property
    def entities(self) -> dict[str, str]:
        """Its labels, and its ``datatype``."""
        found = entities_of(self.path.name)
        found.pop("split", None)
        return found | {"datatype": self.path.parent.name}

    @property
    def stem(self) -> str:
        """Its name, less suffix and split."""
        return "_".join(f"{k}-{v}" for k, v in self.entities.items() if k != "datatype")

    @property
    def suffix(self) -> str:
        """Such as "eeg" or "epo"."""
        return self.path.stem.rpartition("_")[2]

    @property
    def kind(self) -> tuple[str | None, str]:
        """Its task and datatype. Recordings of one kind are analysed alike."""
        return self.entities.get("task"), self.entities["datatype"]

    @property
    def series(self) -> Series:
        """Its task, datatype and session. Each has group results of its own."""
        return *self.kind, self.entities.get("ses")

    def data_files(self) -> list[Path]:
        """Return it with its companions, such as markers and further splits."""
        files = []
        for path in sorted(
            (self.root / self.path).parent.glob(f"sub-*_{self.suffix}*")
        ):
            twin = Item(self.root, self.path.with_name(path.name))
            is_twin = (twin.stem, twin.suffix) == (self.stem, self.suffix)
            if is_twin and path.suffix != ".json":
                files.append(path)
        return files

    def sidecars(self, ending: str) -> list[Path]:
        """Return the files that apply to it by inheritance, the most specific last."""
        own, found = self.entities, []
        for folder in reversed(self.path.parents):
            matches = []
            for path in (self.root / folder).glob(f"*{ending}"):
                labels = entities_of(path.name)
                if ending.startswith(("electrodes", "coordsystem")):
                    labels.pop("space", None)
                is_named = re.fullmatch(
                    rf"([a-z]+-[^_.]+_)*{re.escape(ending)}", path.name
                )
                if is_named and labels.items() <= own.items():
                    matches.append((len(labels), "space-" not in path.name, path))
            found += [path for *_, path in sorted(matches)]
        return found

    def inverse_file(self) -> Path | None:
        """Return its inverse operator, as MNE-BIDS-Pipeline names it."""
        return next(reversed(self.sidecars("inv.fif")), None)

    def sources(self, uses_inverse: bool) -> list[Path]:
        """Return every file on which its results depend."""
        paths = self.data_files()
        for ending in (
            "channels.tsv",
            "events.tsv",
            "electrodes.tsv",
            "coordsystem.json",
        ):
            paths += self.sidecars(ending)
        paths += self.sidecars(f"{self.suffix}.json")
        paths += self.sidecars("inv.fif")[-1:] if uses_inverse else []
        paths += [inner for path in paths for inner in sorted(path.rglob("[!.]*"))]
        return [path for path in paths if not path.is_dir()]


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

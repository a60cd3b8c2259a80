"""The recordings of a dataset, and the files that belong to each."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._utils.messages import listing
from ._settings import Selection

_DATATYPES = ("eeg", "ieeg", "meg", "emg")
_EXTENSIONS = (
    ".vhdr",
    ".edf",
    ".bdf",
    ".set",
    ".fif",
    ".con",
    ".sqd",
    ".ds",
    ".mefd",
    ".nwb",
)
_NAME = re.compile(r"(sub-[a-zA-Z0-9+]+(?:_[a-z]+-[a-zA-Z0-9+]+)*)_([a-z]+)")
_FILTERS = {
    "participant_label": "sub",
    "session_label": "ses",
    "task": "task",
    "run": "run",
    "datatype": "datatype",
    "processing": "proc",
}
_LARGEST_HASHED = 2**18  # bytes; records hold these hashes, so it cannot change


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

    def data_files(self) -> list[Path]:
        """Return it with its companions, such as markers and further splits."""
        files = []
        for path in sorted((self.root / self.path).parent.glob(f"*_{self.suffix}.*")):
            twin = Item(self.root, self.path.with_name(path.name))
            if twin.stem == self.stem and path.suffix != ".json":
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

    def fingerprint(self) -> dict[str, Any]:
        """Describe every source: small ones by content, others by size and time."""
        paths = self.data_files()
        for ending in (
            "channels.tsv",
            "events.tsv",
            "electrodes.tsv",
            f"{self.suffix}.json",
        ):
            paths += self.sidecars(ending)
        paths += [
            inner
            for path in paths
            if path.is_dir()
            for inner in sorted(path.rglob("*"))
        ]
        return {
            p.relative_to(self.root).as_posix(): _stamp(p)
            for p in paths
            if not p.is_dir()
        }


def _stamp(path: Path) -> str:
    try:
        status = path.stat()
        if status.st_size <= _LARGEST_HASHED:
            return f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"
    except OSError:  # such as a link to content that has not been fetched
        return "unreadable"
    return f"{status.st_size} bytes, modified {status.st_mtime_ns}"


def find_items(root: Path, selection: Selection) -> tuple[list[Item], dict[str, str]]:
    """Return the selected recordings, and those that cannot be told apart or named."""
    if not root.is_dir():
        raise FileNotFoundError(f"There is no folder {root}.")
    items = []
    for path in sorted(
        [*root.glob("sub-*/*/sub-*"), *root.glob("sub-*/ses-*/*/sub-*")]
    ):
        item = Item(root, path.relative_to(root))
        is_first = (
            int(re.sub(r"\D", "", entities_of(path.name).get("split", "1")) or 1) == 1
        )
        is_data = (
            item.suffix in (path.parent.name, "epo")
            and path.suffix.lower() in _EXTENSIONS
        )
        if path.parent.name in _DATATYPES and is_data and is_first:
            items.append(item)
    # Calibration files and empty rooms hold no brain.
    items = [
        i for i in items if i.entities.get("acq") not in ("crosstalk", "calibration")
    ]
    items = [i for i in items if i.entities.get("sub") != "emptyroom"]
    if not items:
        raise ValueError(
            f"{root} holds no EEG, iEEG, MEG or EMG in sub-*/[ses-*/]<datatype>."
        )
    for name, key in _FILTERS.items():
        if (wanted := getattr(selection, name)) is not None:
            items = _having(items, key, wanted, name)
    seen: dict[Path, Item] = {}
    refused = {}
    for item in items:
        twin = seen.setdefault(item.path.with_name(item.stem), item)
        if not _NAME.fullmatch(item.path.stem):
            refused[str(item)] = (
                "Its name is not a BIDS name: labels hold only letters and digits."
            )
        elif twin is not item:
            refused[str(item)] = refused[str(twin)] = (
                "Two files differ only in their format."
            )
    return [item for item in items if str(item) not in refused], refused


def _having(items: list[Item], key: str, wanted: list[str], name: str) -> list[Item]:
    def plain(label: str) -> str:
        label = label.removeprefix(f"{key}-")
        return str(int(label)) if key == "run" and label.isdigit() else label

    present = {plain(item.entities[key]) for item in items if key in item.entities}
    if missing := [label for label in wanted if plain(label) not in present]:
        raise ValueError(
            f"No recording has the {name.replace('_', ' ')} {listing(missing)}. There "
            f"are: {listing(sorted(present), 24) or 'none'}."
        )
    labels = set(map(plain, wanted))
    return [item for item in items if plain(item.entities.get(key, "")) in labels]

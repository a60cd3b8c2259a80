"""The derivative: where results go, and which of them are finished.

Each recording has a record. It says "writing" while the results change, and "done" only
once all of them are whole.
"""

import re
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne

from .._inputs.objects import pending_projectors
from .._pipeline.text import read_settings, write_json
from .._utils.messages import listing
from .._version import __version__
from ._layout import Item
from ._settings import Settings

FORMAT_VERSION = 1
_NAME = "mne_phasesync"


def label_of(text: str) -> str:
    """Keep the letters and digits, which are all that a BIDS label may hold."""
    return re.sub(r"[^a-zA-Z0-9]", "", text)[:40] or "unnamed"


@cache
def stamp() -> dict[str, Any]:
    """Return what every JSON file starts with."""
    packages = ("mne", "mne-bids", "mne-connectivity", "numba", "numpy", "scipy")
    versions = {_NAME: __version__} | {name: version(name) for name in packages}
    return {"FormatVersion": FORMAT_VERSION, "Versions": versions}


def read_record(path: Path) -> dict[str, Any] | None:
    """Read one of our own JSON files, if it exists."""
    if not path.exists():
        return None
    record = read_settings(path)
    if not isinstance(record.get("FormatVersion"), int):
        raise ValueError(f"{path} was not written by {_NAME}. Move it away.")
    if record["FormatVersion"] > FORMAT_VERSION:
        raise ValueError(f"{path} was written by a later release. Upgrade {_NAME}.")
    return record


def differences(old: dict[str, Any], new: dict[str, Any]) -> str:
    """List the parameters that differ, or return an empty string."""
    # A record of an earlier release lacks the later settings, which were all unset.
    old, new = ({k: v for k, v in each.items() if v != {}} for each in (old, new))
    names = [name for name in new | old if old.get(name) != new.get(name)]
    return listing([f"{k} was {old.get(k)}, not {new.get(k)}" for k in names], 3)


def lacks_projectors(item: Item, record: dict[str, Any]) -> bool:
    """Say whether an earlier release analysed it, and left a projector unapplied."""
    if record.get("ProjectorsApplied") or item.path.suffix.lower() != ".fif":
        return False
    info = mne.io.read_info(item.root / item.path, verbose="error")
    return bool(pending_projectors(info))


@dataclass(frozen=True)
class Store:
    """The output folder."""

    out: Path

    def check(self, root: Path) -> None:
        """Refuse a folder that is part of the source, or another program's."""
        inside = (
            self.out.relative_to(root).parts if self.out.is_relative_to(root) else None
        )
        if inside is not None and not (len(inside) > 1 and inside[0] == "derivatives"):
            raise ValueError(
                "The output cannot go into the source dataset. Choose a folder "
                f"outside it, or {root / 'derivatives' / 'phasesync'}."
            )
        if self.out.exists() and not self.out.is_dir():
            raise NotADirectoryError(f"{self.out} must be a folder.")
        path = self.out / "dataset_description.json"
        if path.exists() and _NAME not in str(read_settings(path).get("GeneratedBy")):
            raise ValueError(
                f"{self.out} holds another dataset. Choose an empty folder."
            )

    def describe(self, root: Path) -> None:
        """Make the folder a BIDS derivative."""
        if not (path := self.out / "dataset_description.json").exists():
            description = {
                "Name": "Phase synchrony",
                "BIDSVersion": "1.10.0",
                "DatasetType": "derivative",
                "GeneratedBy": [{"Name": _NAME, "Version": __version__}],
                "DatasetLinks": {"source": root.as_uri()},
            }
            write_json(path, description)

    def folder(self, item: Item) -> Path:
        """Return where a recording's results go."""
        return self.out / item.path.parent

    def record_path(self, item: Item) -> Path:
        """Return where its record goes."""
        return self.folder(item) / f"{item.stem}_phasesync.json"

    def record(self, item: Item) -> dict[str, Any]:
        """Return its record, which is empty if it was never tried."""
        return read_record(self.record_path(item)) or {}

    def update(self, item: Item, status: str, **fields: Any) -> None:
        """Change its record."""
        record = (
            self.record(item) | stamp() | {"Status": status, "Error": None} | fields
        )
        write_json(self.record_path(item), record)

    def files(self, item: Item, record: dict[str, Any]) -> dict[Path, int | None]:
        """Return the results that a record lists, with their sizes."""
        listed = record.get("Files", {})
        return {
            self.folder(item) / Path(name).name: size for name, size in listed.items()
        }

    def problem(self, item: Item, record: dict[str, Any]) -> str:
        """Say why results cannot be used, or return an empty string."""
        if record.get("Status") != "done":
            return record.get("Error") or "It has not been analysed."
        if record["Sources"] != item.fingerprint():
            return "Its source has changed since it was analysed."
        for path, size in self.files(item, record).items():
            if not path.exists() or path.stat().st_size != size:
                return f"{path.name} is missing or has changed."
        return ""

    def is_finished(self, item: Item, settings: Settings) -> bool:
        """Say whether its results are whole, current, and of these parameters."""
        record = self.record(item)
        return not (
            self.problem(item, record)
            or lacks_projectors(item, record)
            or differences(record["Parameters"], settings.analysis_record())
        )

    def refuse_other_parameters(self, items: list[Item], settings: Settings) -> None:
        """Raise if results of these recordings or tasks would be mixed or lost."""
        paths = [self.record_path(item) for item in items]
        for task, datatype in {
            (i.entities.get("task"), i.entities["datatype"]) for i in items
        }:
            pattern = f"sub-*/**/{datatype}/*_task-{task}_*phasesync.json"
            finished = (
                p for p in self.out.glob(pattern) if (read_record(p) or {}).get("Files")
            )
            paths += [path for path in [next(finished, None)] if path]
        for path in paths:
            record = read_record(path) or {}
            if record.get("Files") and (
                changes := differences(record["Parameters"], settings.analysis_record())
            ):
                raise ValueError(
                    f"{path} has other parameters: {changes}. Choose another output "
                    "folder, or overwrite."
                )

"""The derivative: where results go, and which of them are finished.

Each recording has a record. It says "writing" while the results change, and "done" only
once all of them are whole.
"""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne

from .._pipeline.text import read_settings, write_json
from .._utils.files import Staged
from .._utils.messages import listing
from .._version import __version__
from ._fingerprints import is_same_file
from ._layout import Item
from ._settings import Settings

FORMAT_VERSION = 1
NAME = "mne_phasesync"
GROUP = "group"  # the folder

Record = dict[str, Any]  # the content of a JSON file


@cache
def stamp() -> Record:
    """Return what every JSON file starts with."""
    packages = ("mne", "mne-bids", "mne-connectivity", "numba", "numpy", "scipy")
    versions = {NAME: __version__} | {name: version(name) for name in packages}
    return {"FormatVersion": FORMAT_VERSION, "Versions": versions}


def read_record(path: Path) -> Record | None:
    """Read one of our own JSON files, if it exists."""
    if not path.exists():
        return None
    record = read_settings(path)
    if not isinstance(record.get("FormatVersion"), int):
        raise ValueError(f"{path} was not written by {NAME}. Move it away.")
    if record["FormatVersion"] > FORMAT_VERSION:
        raise ValueError(f"{path} was written by a later release. Upgrade {NAME}.")
    return record


def differences(old: Record, new: Record) -> str:
    """List the parameters that differ, or return an empty string."""
    # A record of an earlier release lacks the later settings, which were all unset.
    old, new = map(_in_force, (old, new))
    names = [name for name in new | old if old.get(name) != new.get(name)]
    return listing([f"{k} was {old.get(k)}, not {new.get(k)}" for k in names], 3)


def _in_force(parameters: Record) -> Record:
    """Leave out what cannot have changed the results."""
    idle = ["subjects_dir"]  # which moves with its dataset
    if not parameters.get("surrogates", True):
        idle += ["evoked", "correction", "cluster_threshold"]
    return {k: v for k, v in parameters.items() if v != {} and k not in idle}


def lacks_projectors(item: Item, record: Record) -> bool:
    """Say whether an earlier release analysed it, and left a projector unapplied."""
    knows_them = "proj" in record["Parameters"] or record.get("ProjectorsApplied")
    if knows_them or item.path.suffix.lower() != ".fif":
        return False
    info = mne.io.read_info(item.root / item.path, verbose="error")
    return not all(each["active"] for each in info["projs"])


def uses_inverse(parameters: Record) -> bool:
    """Say whether an analysis takes each subject's own inverse operator."""
    return bool(parameters.get("parcellation") and not parameters.get("template"))


def _has_same_sources(item: Item, record: Record) -> bool:
    paths = item.sources(uses_inverse(record["Parameters"]))
    names = {path.relative_to(item.root).as_posix() for path in paths}
    checksums = record.get("Checksums", {})
    return names == record["Sources"].keys() and all(
        is_same_file(item.root / name, before, checksums.get(name))
        for name, before in record["Sources"].items()
    )


@dataclass(frozen=True)
class Store:
    """The output folder."""

    out: Path

    def folder(self, item: Item) -> Path:
        """Return where a recording's results go."""
        return self.out / item.path.parent

    def record_path(self, item: Item) -> Path:
        """Return where its record goes."""
        return self.folder(item) / f"{item.stem}_phasesync.json"

    def record(self, item: Item) -> Record:
        """Return its record, which is empty if it was never tried."""
        return read_record(self.record_path(item)) or {}

    def update(
        self, item: Item, status: str, staged: Staged | None = None, **fields: object
    ) -> None:
        """Change its record."""
        record = (
            self.record(item) | stamp() | {"Status": status, "Error": None} | fields
        )
        write_json(self.record_path(item), record, staged)

    def files(self, item: Item, record: Record) -> dict[Path, int | None]:
        """Return the results that a record lists, with their sizes."""
        listed = record.get("Files", {})
        return {
            self.folder(item) / Path(name).name: size for name, size in listed.items()
        }

    def problem(self, item: Item, record: Record) -> str:
        """Say why results cannot be used, or return an empty string."""
        if record.get("Status") != "done":
            return record.get("Error") or "It has not been analysed."
        if not _has_same_sources(item, record):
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
            or differences(record["Parameters"], settings.analysis_record())
        )

    def refuse_other_parameters(self, items: list[Item], settings: Settings) -> None:
        """Raise if results of these recordings or tasks would be mixed or lost."""
        paths = [self.record_path(item) for item in items]
        for task, datatype in {item.kind for item in items}:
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

"""The derivative: where results go, and which of them are finished.

Each recording has a record, with an entry for each measure. An entry says "writing"
while its results change, and "done" only once all of them are whole.
"""

import json
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne

from ..._inputs.channel_types import type_by_name
from ..._inputs.edf import read_header
from ..._pipeline.tables import read_settings, write_json
from ..._results.upgrades import DERIVATIVE_VERSION, Json, upgrade_derivative
from ..._utils.entries import as_saved
from ..._utils.files import DamagedFileError, Staged, move_aside
from ..._utils.messages import listing, warn
from ..._version import __version__
from .._dataset.layout import Item, checksum_of, is_same_file
from .._settings import Settings, without_local_paths

NAME = "mne_phasesync"
GROUP = "group"  # the folder
RECORDS = "sub-*/**/sub-*_phasesync.json"
GROUP_FILES = (
    "[!.]*meas-*",
    "connectivity.tsv",
    "graph.tsv",
    "regions.tsv",
    "report.html",
    "group.json",
)


# What the entry of a finished measure has.
_FIELDS = {"Parameters": dict, "Sources": dict, "Results": list, "Files": dict}

_PICKED_BY_DEFAULT = ("eeg", "emg", "ecog", "seeg", "dbs")


@cache
def stamp() -> Json:
    """Return what every JSON file starts with."""
    packages = ("mne", "mne-bids", "mne-connectivity", "numba", "numpy", "scipy")
    versions = {NAME: __version__} | {name: version(name) for name in packages}
    return {"FormatVersion": DERIVATIVE_VERSION, "Versions": versions}


def read_record(path: Path) -> Json | None:
    """Read one of our own JSON files, if it exists."""
    if not path.exists():
        return None
    try:
        record = read_settings(path)
    except ValueError:
        record = {}
    if not isinstance(record.get("FormatVersion"), int):
        raise DamagedFileError(f"{path.name} is damaged.")
    if record["FormatVersion"] > DERIVATIVE_VERSION:
        raise ValueError(f"{path} was written by a later release. Upgrade {NAME}.")
    stated = record.pop("Checksum", None)  # which is optional
    if stated not in (None, _checksum(record)):
        raise DamagedFileError(f"{path.name} is damaged.")
    return upgrade_derivative(record, path)


def write_record(path: Path, record: Json, staged: Staged | None = None) -> None:
    """Write a recording's or the group's record, with a checksum of its content."""
    record = as_saved(stamp() | {k: v for k, v in record.items() if k not in stamp()})
    write_json(path, record | {"Checksum": _checksum(record)}, staged)


def _checksum(record: Json) -> str:
    return f"crc32:{zlib.crc32(json.dumps(record, sort_keys=True).encode()):08x}"


def recording_record(path: Path) -> Json:
    """Read a recording's record, in today's format. It is empty if there is none."""
    try:
        if (record := read_record(path)) is None:
            return {}
        for entry in record["Measures"].values():
            fields = _FIELDS if entry["Status"] == "done" or entry.get("Files") else {}
            if not all(isinstance(entry[k], kind) for k, kind in fields.items()):
                raise TypeError
        return record
    except (DamagedFileError, KeyError, TypeError, AttributeError):
        error = f"Its record, {path.name}, is damaged. Run the participant level again."
        return {"IsDamaged": True, "Error": error, "Measures": {}}


def differences(old: Json, new: Json) -> str:
    """List the parameters that differ, or return an empty string."""
    # A record of an earlier release lacks the later settings, which were all unset.
    old, new = map(_in_force, (old, new))
    names = [name for name in new | old if old.get(name) != new.get(name)]
    return listing([f"{k} was {old.get(k)}, not {new.get(k)}" for k in names], 3)


def _in_force(parameters: Json) -> Json:
    """Leave out what cannot have changed the results."""
    idle = ["subjects_dir"]  # which moves with its dataset
    if not (parameters.get("surrogates", True) or parameters.get("analysis")):
        idle += ["evoked", "correction", "cluster_threshold"]
    used = without_local_paths(parameters)
    # Each measure is computed as if alone, except that psi chooses the mode for all.
    if "psi" in used.pop("method", ()) and not (used.get("mode") or used.get("freqs")):
        used["mode"] = "psi's default"
    return {k: v for k, v in used.items() if v != {} and k not in idle}


def uses_inverse(parameters: Json) -> bool:
    """Say whether an analysis takes each subject's own inverse operator."""
    return bool(parameters.get("parcellation") and not parameters.get("template"))


def _has_same_sources(item: Item, entry: Json) -> bool:
    paths = item.sources(uses_inverse(entry["Parameters"]))
    names = {path.relative_to(item.root).as_posix() for path in paths}
    sources, checksums = entry["Sources"], entry.get("Checksums", {})
    names = {name for name in names if not name.endswith((*entry.get("Unlisted", ()),))}
    return names == sources.keys() and all(
        is_same_file(item.root / name, before, checksums.get(name))
        for name, before in sources.items()
    )


def _is_whole(path: Path, size: int | None, checksum: str | None) -> bool:
    if path.stat().st_size != size:
        return False
    if checksum:
        return checksum == checksum_of(path)
    try:  # without one, only a sidecar can be tried
        return path.suffix != ".json" or bool(read_record(path))
    except DamagedFileError:
        return False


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

    def record(self, item: Item) -> Json:
        """Return its record, which is empty if it was never tried."""
        return recording_record(self.record_path(item))

    def measures(self, item: Item) -> dict[str, Json]:
        """Return the entry of each measure that was tried."""
        return self.record(item).get("Measures", {})

    def every_entry(self, pattern: str = RECORDS) -> Iterator[tuple[Path, str, Json]]:
        """Yield the record's path, the measure and the entry, of all with files."""
        for path in self.out.glob(pattern):
            for method, entry in recording_record(path).get("Measures", {}).items():
                if entry.get("Files"):
                    yield path, method, entry

    def update(
        self,
        item: Item,
        entries: dict[str, Json],
        staged: Staged | None = None,
        **state: object,
    ) -> None:
        """Replace some measures' entries. The ``state`` is theirs, and the record's."""
        state = {"Error": None, "Warnings": []} | state
        changed = {method: entry | state for method, entry in entries.items()}
        record = state | {"Measures": self.measures(item) | changed}
        write_record(self.record_path(item), record, staged)

    def note_failure(self, item: Item, methods: Collection[str], cause: str) -> None:
        """Json that some measures have failed. Whole earlier results stay."""
        if self.record(item).get("IsDamaged"):
            return
        state, measures = {"Status": "failed", "Error": cause}, self.measures(item)
        for method in methods:
            entry = measures.get(method, {})
            change = state if self.problem(item, entry) else {"LaterError": cause}
            measures[method] = entry | change
        write_record(
            self.record_path(item), state | {"Warnings": [], "Measures": measures}
        )

    def files(self, item: Item, entry: Json) -> dict[Path, int | None]:
        """Return the results that an entry lists, with their sizes."""
        listed = entry.get("Files", {})
        return {
            self.folder(item) / Path(name).name: size for name, size in listed.items()
        }

    def set_aside_if_damaged(self, item: Item) -> None:
        """Move away a damaged record, and the results that it must have listed."""
        if self.record(item).get("IsDamaged"):
            folder, record = self.folder(item), self.record_path(item)
            patterns = (f"{item.stem}_{entity}-*" for entity in ("cond", "meas"))
            paths = [path for each in patterns for path in folder.glob(each)]
            aside = move_aside([*paths, record], self.out)
            warn(f"{record.name} was damaged. Its results are moved into {aside}.")

    def problem(self, item: Item, entry: Json) -> str:
        """Say why a measure's results cannot be used, or return an empty string."""
        if entry.get("Status") != "done":
            return entry.get("Error") or "It has not been analysed."
        if not _has_same_sources(item, entry):
            return "Its source has changed since it was analysed."
        checksums = entry.get("FileChecksums", {})
        for path, size in self.files(item, entry).items():
            if not path.exists():
                return f"{path.name} is missing. Run the participant level again."
            if not _is_whole(path, size, checksums.get(path.name)):
                return (
                    f"{path.name} is damaged, or has been changed. Run the participant "
                    "level again."
                )
        return ""

    def misreading(self, item: Item, entry: Json) -> str:
        """Say how an earlier release analysed it wrongly, or return an empty string."""
        if not entry.get("MayBeMisread"):
            return ""
        sidecars = [p for p in self.files(item, entry) if p.suffix == ".json"]
        try:
            channels = [n for p in sidecars for n in (read_record(p) or {})["Channels"]]
            return misreading(item, entry, channels)
        except (ValueError, KeyError, OSError):
            return "into files that can no longer be checked"

    def is_finished(self, item: Item, settings: Settings) -> bool:
        """Say whether its results are whole, current, and of these parameters."""
        measures, wanted = self.measures(item), settings.analysis_record()
        return not any(
            self.problem(item, entry)
            or differences(entry["Parameters"], wanted)
            or self.misreading(item, entry)
            for entry in (measures.get(method, {}) for method in wanted["method"])
        )

    def refuse_other_parameters(self, items: list[Item], settings: Settings) -> None:
        """Raise if a measure's results for these tasks would be mixed or lost."""
        wanted = settings.analysis_record()
        found = [
            (self.record_path(item), method, entry)
            for item in items
            for method, entry in self.measures(item).items()
            if entry.get("Files")
        ]
        for task, datatype in {item.kind for item in items}:
            pattern = f"sub-*/**/{datatype}/sub-*_task-{task}_*phasesync.json"
            seen = set()
            for each in self.every_entry(pattern):
                found.append(each)
                seen.add(each[1])
                if seen.issuperset(wanted["method"]):
                    break
        for path, method, entry in found:
            if method in wanted["method"] and (
                changes := differences(entry["Parameters"], wanted)
            ):
                raise ValueError(
                    f"{path} has other parameters: {changes}. Choose another output "
                    "folder, or overwrite."
                )


def misreading(item: Item, entry: Mapping[str, Any], channels: Sequence[str]) -> str:
    """Say how a result of some ``channels`` was analysed wrongly, if it was."""
    path, used = item.root / item.path, entry["Parameters"]
    suffix = path.suffix.lower()
    if suffix == ".fif" and not ("proj" in used or entry.get("ProjectorsApplied")):
        info = mne.io.read_info(path, verbose="error")
        if not all(each["active"] for each in info["projs"]):
            return "without its projectors"
    names = [] if used.get("picks") or used.get("pair") else list(channels)
    if suffix in (".edf", ".bdf"):
        if (header := read_header(path)).is_discontinuous:
            return "without regard to any pauses"
        if used.get("reference") and not item.sidecars("channels.tsv"):
            names += [name for name in header.labels if name != "Status"]
    for name in names:
        if type_by_name(name) not in _PICKED_BY_DEFAULT:
            return f"with {name} as EEG"
    if (
        used.get("template")
        and not used.get("montage")
        and item.sidecars("electrodes.tsv")
    ):
        return "without regard to its electrodes' coordinate system"
    return ""

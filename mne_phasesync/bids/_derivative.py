"""What makes the output a BIDS derivative, and of which dataset."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from .._pipeline.text import read_settings, read_text, write_json, write_text
from .._version import __version__
from ._fingerprints import fingerprints, has_same_size, is_same_file
from ._store import GROUP, NAME, Record, read_record

_DESCRIPTION = "dataset_description.json"
# BIDS has no names yet for connectivity results.
_NOT_IN_BIDS = (
    "*_relmat.*",
    "*_pvalues.nc",
    "*_graph.tsv",
    "*_phasesync.json",
    f"/{GROUP}",
)
_README = """\
Phase synchrony, computed by mne_phasesync from the dataset that
dataset_description.json names. Start with group/report.html.

For each recording, condition and measure, in sub-*/:

  *_relmat.nc       The scores, in HDF5. In Python, mne_phasesync.read opens them.
  *_relmat.tsv      Their mean over epochs and time, for each pair and band.
  *_relmat.json     The parameters, versions, sources, trial counts and warnings.
  *_pvalues.nc      The p-values, if surrogates were drawn.
  *_graph.tsv       Graph measures, if they were asked for.
  *_phasesync.json  The recording's status. Only results that are "done" count.

After the group level, in group/:

  connectivity.tsv  Every recording's means, with the columns of participants.tsv.
  *_mean.nc         The mean of the subjects; *_count.nc says how many had each score.
  *_test.nc         A test across subjects, also as tables and containers beside it.
  group.json        What was included and tested, and the warnings.

BIDS does not yet define these files, so .bidsignore lists them.
"""


def check_folder(root: Path, out: Path) -> None:
    """Refuse a folder that is part of the source, or another program's."""
    inside = out.relative_to(root).parts if out.is_relative_to(root) else None
    if inside is not None and not (len(inside) > 1 and inside[0] == "derivatives"):
        raise ValueError(
            "The output cannot go into the source dataset. Choose a folder "
            f"outside it, or {root / 'derivatives' / 'phasesync'}."
        )
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} must be a folder.")
    if (described := _described(out)) and NAME not in str(described.get("GeneratedBy")):
        raise ValueError(f"{out} holds another dataset. Choose an empty folder.")


def other_source(root: Path, out: Path) -> Path | None:
    """Return where the results' dataset was, if it is not this one.

    A dataset that has moved, or changed its name, is known by its recordings.
    """
    described = _described(out)
    if not described or _is_named(root, described):
        return None
    link = described.get("DatasetLinks", {}).get("source", root.as_uri())
    source = Path(url2pathname(urlparse(link).path))
    verdicts = {_is_in(root, record, source.exists()) for _, record in _records(out)}
    return source if verdicts and verdicts - {None} != {True} else None


def remove_results(out: Path) -> None:
    """Remove what the records list, and nothing else."""
    group = out / GROUP
    for folder in (group / "equalized", out):
        for path in folder.glob("sub-*/**/*_phasesync.json"):
            _remove(path)
    _remove(group / "group.json")


def describe(root: Path, out: Path) -> None:
    """Make the folder a derivative of this dataset. What a user has added stays."""
    described = _described(out)
    if not _is_named(root, described) or "SourceDatasets" not in described:
        _follow_copies(root, out)
        usual = {
            "Name": "Phase synchrony",
            "BIDSVersion": "1.10.0",
            "DatasetType": "derivative",
            "GeneratedBy": [{"Name": NAME, "Version": __version__}],
        }
        links = described.get("DatasetLinks", {}) | {"source": root.as_uri()}
        source = {"URL": root.as_uri(), "Name": _name_of(root)}
        own = {"DatasetLinks": links, "SourceDatasets": [source]}
        write_json(out / _DESCRIPTION, usual | described | own)
    if not any(out.glob("README*")):
        write_text(out / "README", _README)
    path = out / ".bidsignore"
    lines = read_text(path).splitlines() if path.exists() else []
    if missing := [line for line in _NOT_IN_BIDS if line not in lines]:
        write_text(path, "".join(f"{line}\n" for line in lines + missing))


def _described(folder: Path) -> dict[str, Any]:
    path = folder / _DESCRIPTION
    return read_settings(path) if path.exists() else {}


def _name_of(root: Path) -> str:
    with suppress(ValueError, OSError):  # nothing else needs that file
        return str(_described(root).get("Name", ""))
    return ""


def _is_named(root: Path, described: dict[str, Any]) -> bool:
    """Compare the name too, since containers show every dataset at one path."""
    source, name = (described.get("SourceDatasets") or [{}])[0], _name_of(root)
    link = described.get("DatasetLinks", {}).get("source")
    return link == root.as_uri() and source.get("Name", name) == name


def _records(out: Path) -> Iterator[tuple[Path, Record]]:
    for path in out.glob("sub-*/**/*_phasesync.json"):
        if (record := read_record(path) or {}).get("Sources"):
            yield path, record


def _is_in(root: Path, record: Record, has_original: bool) -> bool | None:
    """Say whether a dataset has a record's data; None if it has no such files."""
    verdicts = []
    for name, before in record["Sources"].items():
        path, checksum = root / name, record.get("Checksums", {}).get(name)
        if path.exists() and path.suffix not in (".tsv", ".json"):
            # Records of earlier releases know a large file's content only by its size.
            may_be_copy = not (checksum or has_original) and has_same_size(path, before)
            verdicts.append(may_be_copy or is_same_file(path, before, checksum))
    return all(verdicts) if verdicts else None


def _follow_copies(root: Path, out: Path) -> None:
    """Note the new times of copied files, so that they are hashed only once."""
    for path, record in _records(out):
        sources = record["Sources"]
        same = [
            root / name
            for name, checksum in record.get("Checksums", {}).items()
            if is_same_file(root / name, sources[name], checksum)
        ]
        if (current := sources | fingerprints(root, same)) != sources:
            write_json(path, record | {"Sources": current})


def _remove(record_path: Path) -> None:
    for name in (read_record(record_path) or {}).get("Files", ()):
        record_path.with_name(Path(name).name).unlink(missing_ok=True)
    record_path.unlink(missing_ok=True)

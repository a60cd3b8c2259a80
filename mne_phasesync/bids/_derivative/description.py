"""What makes the output a BIDS derivative, and of which dataset."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from ..._pipeline.tables import read_settings, read_text, write_json, write_text
from ..._results.upgrades import Json
from ..._utils.files import OUTDATED, move_aside
from ..._utils.messages import warn
from ..._version import __version__
from .._dataset.layout import Item, fingerprints, has_same_size, is_same_file
from .messages import path_checksum, relative_link
from .store import GROUP, GROUP_FILES, NAME, RECORDS, Store, write_record

_DESCRIPTION = "dataset_description.json"
# BIDS has no names yet for connectivity results.
_NOT_IN_BIDS = (
    "*_relmat.*",
    "*_pvalues.nc",
    "*_graph.tsv",
    "*_phasesync.json",
    f"/{GROUP}",
    f"/{OUTDATED}",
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
  *_phasesync.json  Each measure's status. Only results that are "done" count.

After the group level, in group/:

  connectivity.tsv  Every recording's means, with the columns that tests used.
  *_mean.nc         The mean of the subjects; *_count.nc says how many had each score.
  *_test.nc         A test across subjects, also as tables and containers beside it.
  group.json        What was included and tested, and the warnings.

Earlier results that no longer hold are moved into outdated/ or group/outdated/.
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
    if (described := _described(out)) and NAME not in str(described.get("GeneratedBy")):
        raise ValueError(f"{out} holds another dataset. Choose an empty folder.")


def holds_other_results(root: Path, out: Path) -> bool:
    """Say whether the results in a folder are of another dataset.

    A dataset that has moved, or changed its name, is known by its recordings.
    """
    if _is_named(root, described := _described(out)):
        return False
    link = described.get("DatasetLinks", {}).get("source")
    has_original = bool(link) and (out / url2pathname(urlparse(link).path)).exists()
    entries = (entry for *_, entry in Store(out).every_entry())
    verdicts = {_is_in(root, entry, has_original) for entry in entries}
    return bool(verdicts) and verdicts - {None} != {True}


def set_results_aside(out: Path) -> None:
    """Move away what a run has written, with a copy of the dataset's description."""
    ours = ["sub-*/**/sub-*_meas-*", RECORDS]
    ours += [f"{GROUP}/{each}" for each in (*GROUP_FILES, "equalized/**/*")]
    paths = [path for each in ours for path in out.glob(each) if path.is_file()]
    if aside := move_aside(paths, out):
        write_json(aside / _DESCRIPTION, _described(out))
        warn(f"The results of the other dataset are moved into {aside}.")


def describe(root: Path, out: Path) -> None:
    """Make the folder a derivative of this dataset. What a user has added stays."""
    described, link = _described(out), relative_link(root, out)
    if not described:
        move_aside([out / _DESCRIPTION], out)  # it is damaged, if it is there
    usual = {
        "Name": "Phase synchrony",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": NAME, "Version": __version__}],
    }
    links = described.get("DatasetLinks", {}) | {"source": link}
    source = {"URL": link, "Name": _name_of(root), "PathChecksum": path_checksum(root)}
    own = {
        "DatasetLinks": {name: each for name, each in links.items() if each},
        "SourceDatasets": [
            {name: each for name, each in source.items() if each is not None},
            *described.get("SourceDatasets", [])[1:],
        ],
    }
    if usual | described | own != described:
        write_json(out / _DESCRIPTION, usual | described | own)
    if not any(out.glob("README*")):
        write_text(out / "README", _README)
    path = out / ".bidsignore"
    lines = read_text(path).splitlines() if path.exists() else []
    if missing := [line for line in _NOT_IN_BIDS if line not in lines]:
        write_text(path, "".join(f"{line}\n" for line in lines + missing))


def _described(folder: Path) -> Json:
    """Return the description. A damaged one beside our own records counts as none."""
    try:
        return read_settings(folder / _DESCRIPTION)
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except ValueError:
        if any(folder.glob(RECORDS)):
            return {}
        raise


def _name_of(root: Path) -> str:
    with suppress(ValueError, OSError):  # nothing else needs that file
        return str(_described(root).get("Name", ""))
    return ""


def _is_named(root: Path, described: Json) -> bool:
    """Compare the name too, since containers show every dataset at one path."""
    source, name = (described.get("SourceDatasets") or [{}])[0], _name_of(root)
    link = described.get("DatasetLinks", {}).get("source")  # absolute in version 1
    is_there = (
        source.get("PathChecksum") == path_checksum(root) or link == root.as_uri()
    )
    return is_there and source.get("Name", name) == name


def _is_in(root: Path, entry: Json, has_original: bool) -> bool | None:
    """Say whether a dataset has an entry's data; None if it has no such files."""
    verdicts = []
    for name, before in entry["Sources"].items():
        path, checksum = root / name, entry.get("Checksums", {}).get(name)
        if path.exists() and path.suffix not in (".tsv", ".json"):
            # Records of earlier releases know a large file's content only by its size.
            may_be_copy = not (checksum or has_original) and has_same_size(path, before)
            verdicts.append(may_be_copy or is_same_file(path, before, checksum))
    return all(verdicts) if verdicts else None


def follow_copies(items: Sequence[Item], store: Store) -> None:
    """Note the new times of copied files, so that they are hashed only once."""
    for item in items:
        record, has_changed = store.record(item), False
        for entry in record.get("Measures", {}).values():
            same = [
                item.root / name
                for name, checksum in entry.get("Checksums", {}).items()
                if is_same_file(item.root / name, entry["Sources"][name], checksum)
            ]
            current = fingerprints(item.root, same)
            if not current.items() <= entry.get("Sources", {}).items():
                entry["Sources"] = entry["Sources"] | current
                has_changed = True
        if has_changed:
            write_record(store.record_path(item), record)

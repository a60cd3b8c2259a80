"""Read one recording, without writing beside it.

MNE-BIDS takes lock files next to what it reads, and needs clean UTF-8. It is therefore
shown a temporary dataset of links to the data, and of sidecars that were checked here.
"""

import json
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._inputs.annotations import is_break
from .._pipeline.reading import read_epochs
from .._pipeline.text import read_settings, read_tsv
from .._utils.extras import require
from .._utils.messages import warn
from ._layout import Item

STAGE = "phasesync-stage-"


def read_item(item: Item) -> Any:
    """Return loaded Raw or Epochs, with the sidecars' channels and events."""
    if item.suffix == "epo":
        epochs = read_epochs(item.root / item.path)
        rows = _channels(item)
        bads = [row["name"] for row in rows if row["status"] == "bad"]
        epochs.info["bads"] += [
            n for n in bads if n in epochs.ch_names and n not in epochs.info["bads"]
        ]
        return epochs
    mne_bids = require("mne_bids", "bids")
    with tempfile.TemporaryDirectory(prefix=STAGE) as folder, warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "(?s).*(Did not find any|participants.tsv|unit for)"
        )
        path = mne_bids.get_bids_path_from_fname(
            _stage(item, Path(folder)), check=False
        )
        try:
            raw = mne_bids.read_raw_bids(path, {"preload": True})
        except Exception as error:  # readers fail on a damaged file in every way
            cause = str(error).replace(folder, str(item.root)) or type(error).__name__
            raise ValueError(f"MNE-BIDS cannot read it: {cause}") from None
    _add_events(raw, item)
    return raw


def _stage(item: Item, folder: Path) -> Path:
    target = folder / item.path
    target.parent.mkdir(parents=True)
    for path in item.data_files():
        try:
            target.with_name(path.name).symlink_to(path.absolute())
        except OSError:  # Windows allows links only to some users
            (shutil.copytree if path.is_dir() else shutil.copy)(
                path, target.with_name(path.name)
            )
    described: dict[str, Any] = {}
    for path in item.sidecars(f"{item.suffix}.json"):
        described |= read_settings(path)
    if described:
        target.with_name(f"{item.stem}_{item.suffix}.json").write_text(
            json.dumps(described)
        )
    _write_tsv(target.with_name(f"{item.stem}_channels.tsv"), _channels(item))
    owner = "_".join(
        f"{k}-{v}" for k, v in item.entities.items() if k in ("sub", "ses")
    )
    for path in item.sidecars("electrodes.tsv")[-1:]:
        space = path.name.removesuffix("electrodes.tsv")
        systems = item.sidecars("coordsystem.json")
        for system in ([p for p in systems if p.name.startswith(space)] or systems)[
            -1:
        ]:
            rows = read_tsv(path, "name", "x", "y", "z")
            _write_tsv(target.with_name(f"{owner}_electrodes.tsv"), rows)
            text = json.dumps(read_settings(system))
            target.with_name(f"{owner}_coordsystem.json").write_text(text)
    return target


def _write_tsv(path: Path, rows: list[dict[str, str]]) -> None:
    if rows:
        lines = [list(rows[0]), *(list(row.values()) for row in rows)]
        path.write_text("".join("\t".join(line) + "\n" for line in lines), "utf-8")


def _channels(item: Item) -> list[dict[str, str]]:
    for path in item.sidecars("channels.tsv")[-1:]:
        rows = read_tsv(path, "name", "type")
        if not rows:
            raise ValueError(f"{path} lists no channels.")
        for row in rows:
            row["status"] = row.get("status", "n/a").lower()
            if row["status"] not in ("good", "bad", "n/a"):
                raise ValueError(
                    f"{path} gives {row['name']} the status {row['status']!r}. It must "
                    "be good, bad or n/a."
                )
        return [
            {k: r[k] for k in ("name", "status")} | {"type": r["type"].upper()}
            for r in rows
        ]
    return []


def _add_events(raw: Any, item: Item) -> None:
    """Take the events from their table, and keep the file's own breaks."""
    for path in item.sidecars("events.tsv")[-1:]:
        listed = read_tsv(path, "onset", "duration")
        rows = [row for row in listed if row["onset"].lower() != "n/a"]
        if len(rows) < len(listed):
            warn(
                f"{path} has {len(listed) - len(rows)} rows with no onset, which are "
                "left out."
            )
        if not rows:
            return
        times = np.array(
            [[_seconds(r, k, path) for r in rows] for k in ("onset", "duration")]
        )
        names = [row.get("trial_type", "n/a") for row in rows]
        names = [
            r.get("value", n) if n == "n/a" else n
            for n, r in zip(names, rows, strict=True)
        ]
        own = raw.annotations
        own.delete([k for k, name in enumerate(own.description) if not is_break(name)])
        own.append(times[0] + raw.first_time, times[1], names)


def _seconds(row: dict[str, str], column: str, path: Path) -> float:
    try:
        seconds = 0.0 if row[column].lower() == "n/a" else float(row[column])
    except ValueError:
        seconds = np.nan
    if not np.isfinite(seconds) or (column == "duration" and seconds < 0):
        raise ValueError(
            f"{path} has the {column} {row[column]!r}. It must be seconds, with a "
            "decimal point, or n/a."
        )
    return seconds

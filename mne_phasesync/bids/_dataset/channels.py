"""channels.tsv and electrodes.tsv, whose names may be spelt and ordered otherwise."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path

import mne
import numpy as np
from mne.channels import DigMontage, make_dig_montage

from ..._inputs.montage import ELECTRIC, set_montage
from ..._pipeline.positions import (
    METRES,
    Places,
    landmarks_among,
    points_of,
    scalp_factor,
)
from ..._pipeline.spelling import plain_label
from ..._pipeline.tables import MISSING, Table, read_settings, read_table
from ..._results.upgrades import Json
from ..._utils.messages import listing, warn
from ..._utils.types import Instance
from .layout import Item

# As MNE-BIDS reads them.
_TYPES = {
    **{k: k for k in ("eeg", "ecog", "seeg", "dbs", "emg", "eog", "ecg", "resp")},
    **{k: k for k in ("gsr", "misc", "eyegaze", "pupil")},
    **{"veog": "eog", "heog": "eog", "trig": "stim", "temp": "temperature"},
    "nirscwamplitude": "fnirs_cw_amplitude",
}
_TOLD_BY_THE_FILE = ("meg", "hlu")

# The systems with their origin between the ears, by the BIDS appendix. The first have
# x to the right, as MNE's head has, and the others x to the nose and y to the left.
_RAS = ("captrak", "elektaneuromag", "neuromagelektamegin", "chietiitab")
_ALS = ("ctf", "4dbti", "kityokogawa", "eeglab", "eeglab-hj")
# The templates that agree with fsaverage to a few millimetres, by their first letters.
_MNI = ("fsaverage", "mni", "ixi549", "fslr")


def read_channels(path: Path) -> Table:
    """Read and check the table."""
    table = read_table(path, "name", "type")
    if not table:
        raise ValueError(f"{path} lists no channels.")
    statuses = list(
        map(plain_label, table.columns.get("status", [MISSING] * len(table)))
    )
    for name, status in zip(table.columns["name"], statuses, strict=True):
        if status not in ("good", "bad", MISSING):
            raise ValueError(
                f"{path} gives {name} the status {status!r}. It must be good, bad or "
                "n/a."
            )
    return Table(table.name, table.columns | {"status": statuses})


def match_rows(listed: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Return the row of each channel that has one beyond doubt."""
    rows: dict[str, int] = {}
    spellings: list[tuple[Callable[[str], str], Callable[[str], str]]]
    spellings = [(str, str), (_plain, _plain), (_plain, _core), (_core, _plain)]
    for of_row, of_channel in spellings:
        alike: dict[str, tuple[list[str], list[int]]] = defaultdict(lambda: ([], []))
        for name in (name for name in names if name not in rows):
            alike[of_channel(name)][0].append(name)
        for row in sorted(set(range(len(listed))) - set(rows.values())):
            alike[of_row(listed[row])][1].append(row)
        for own, found in alike.values():
            # MNE numbers the channels that share a name, in their order.
            if len(own) == len(found) and len({listed[row] for row in found}) == 1:
                rows |= zip(own, found, strict=True)
    return rows


def apply_channels(inst: Instance, table: Table, is_cleaned: bool) -> None:
    """Set the types and the bad channels. The data file's names and order stay.

    Cleaned epochs know better than the table, which then only adds bad channels.
    """
    rows = match_rows(table.columns["name"], inst.ch_names)
    if not is_cleaned:
        _check_names(inst.info, table, rows)
        _set_types(inst, table, rows)
    statuses = {name: table.columns["status"][row] for name, row in rows.items()}
    kept = [n for n in inst.info["bads"] if is_cleaned or statuses.get(n) != "good"]
    marked = [name for name in inst.ch_names if statuses.get(name) == "bad"]
    inst.info["bads"] = list(dict.fromkeys(kept + marked))


def _plain(name: str) -> str:
    return plain_label(name).replace(" ", "")


def _core(name: str) -> str:
    """Drop a type, as in EDF's "EEG Fz", and a number, as in CTF's "MLC11-2908"."""
    return _plain(re.sub(r"(?i)^(eeg|emg|eog|ecg) |-\d+$", "", name))


def _check_names(info: mne.Info, table: Table, rows: dict[str, int]) -> None:
    listed = table.columns["name"]
    spare = table.take(sorted(set(range(len(table))) - set(rows.values()))).columns
    kinds = zip(info["ch_names"], info.get_channel_types(), strict=True)
    unlisted = [name for name, kind in kinds if name not in rows and kind != "stim"]
    if not rows or (unlisted and "bad" in spare["status"]):
        raise ValueError(
            f"{table.name} lists {listing(spare['name'])}, where the data file has "
            f"{listing(unlisted)}, so its bad channels and types cannot be placed. "
            "Give the table the data file's names."
        )
    if spare["name"]:
        warn(f"{table.name} lists {listing(spare['name'])}, which the data file lacks.")
    if unlisted:
        warn(f"{table.name} lacks {listing(unlisted)}, which keep the file's types.")
    order = [rows[name] for name in info["ch_names"] if name in rows]
    if respelt := [f"{listed[k]} as {n}" for n, k in rows.items() if listed[k] != n]:
        warn(f"{table.name} has other spellings, and is read {listing(respelt, 3)}.")
    if order != sorted(order):
        warn(f"{table.name} is in another order than the data. It is matched by name.")


def _set_types(inst: Instance, table: Table, rows: dict[str, int]) -> None:
    kinds = {name: plain_label(table.columns["type"][k]) for name, k in rows.items()}
    if untyped := [name for name, kind in kinds.items() if kind == MISSING]:
        own = sorted(
            set(inst.get_channel_types(list(map(inst.ch_names.index, untyped))))
        )
        warn(
            f"{table.name} gives no type for {listing(untyped)}. They keep the data "
            f"file's, which is {listing(own)}. Check that this is right."
        )
    kinds = {
        name: kind
        for name, kind in kinds.items()
        if kind != MISSING and not kind.startswith(_TOLD_BY_THE_FILE)
    }
    if others := [f"{n} ({k.upper()})" for n, k in kinds.items() if k not in _TYPES]:
        warn(f"MNE has no type for {listing(others)}. They are taken as misc.")
    new = {name: _TYPES.get(kind, "misc") for name, kind in kinds.items()}
    old = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    changed = {name: kind for name, kind in new.items() if kind != old[name]}
    inst.set_channel_types(changed, on_unit_change="ignore")


def set_positions(inst: Instance, item: Item) -> None:
    """Place the electrodes. Most analyses need no positions, so faults only warn."""
    tables, systems = item.sidecars("electrodes.tsv"), item.sidecars("coordsystem.json")
    kind = {"eeg": "EEG", "ieeg": "iEEG"}.get(item.entities["datatype"])
    # MEG files have their own positions, and those of EMG are not on the head.
    if not (tables and systems and kind):
        return
    space = tables[-1].name.removesuffix("electrodes.tsv")
    system = ([path for path in systems if path.name.startswith(space)] or systems)[-1]
    try:
        table = read_table(tables[-1], "name", "x", "y")
        if places := _places(table, inst):
            described = read_settings(system)
            montage = (
                _on_the_scalp(places, table, described, system.name)
                if kind == "EEG"
                else _inside(places, described)
            )
            set_montage(inst.info, montage)
    except (ValueError, RuntimeError, TypeError) as error:
        warn(f"The positions in {tables[-1]} are not used: {error}")


def regions_of(item: Item, channels: list[str], column: str) -> dict[str, str]:
    """Return the region of each contact that has one.

    A bipolar channel, such as ``A1-A2``, has the region that its two contacts share.
    """
    table = _with_column(item, column)
    listed, cells = table.columns["name"], table.columns[table.find(column)]
    spelling = {plain_label(cell): cell for cell in reversed(cells)}
    cells = [spelling[plain_label(cell)] for cell in cells]
    rows, regions = match_rows(listed, channels), {}
    for name in channels:
        ends = name.split("-")
        own = [rows[name]] if name in rows else [*match_rows(listed, ends).values()]
        found = {cells[row] for row in own}
        if (name in rows or len(own) == len(ends)) and len(found) == 1:
            regions[name] = found.pop()
    regions = {name: region for name, region in regions.items() if region != MISSING}
    if len(set(regions.values())) < 2:
        warn(f"{item} is not pooled: its contacts lie in fewer than 2 regions.")
        return {}
    if lost := [name for name in channels if name not in regions]:
        warn(
            f"{table.name} gives no {column} for {listing(lost)}, which are not pooled."
        )
    sides = list(zip(cells, table.columns.get("hemisphere", ()), strict=False))
    left, right = ({r for r, side in sides if side.upper()[0] == s} for s in "LR")
    if both := sorted(left & right - {MISSING}):
        warn(
            f"In {table.name}, {listing(both)} pool contacts of both hemispheres. To "
            f"keep them apart, name the side in {column}."
        )
    return regions


def _with_column(item: Item, column: str) -> Table:
    """Return the most specific table that has the column, of any coordinate space."""
    problem = ValueError(f"{item} has no electrodes.tsv, which --region-column needs.")
    for path in reversed(item.sidecars("electrodes.tsv")):
        table = read_table(path, "name")
        try:
            table.find(column)
            return table
        except ValueError as error:
            problem = error
    raise problem


def _places(table: Table, inst: Instance) -> dict[str, np.ndarray]:
    if "z" not in table.columns or np.isnan(table.numbers("z")).all():
        warn(f"{table.name} has no z, so its positions are not used.")
        return {}
    points = points_of(table)
    kinds = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in ELECTRIC]
    rows = match_rows(table.columns["name"], names)
    return {n: points[k] for n, k in rows.items() if np.isfinite(points[k]).all()}


def _inside(places: Places, described: Json) -> DigMontage:
    """Return iEEG contacts in metres, in their own system."""
    unit = plain_label(str(described.get("iEEGCoordinateUnits")))
    if unit not in METRES:
        raise ValueError(f"iEEGCoordinateUnits must be m, cm or mm, and is {unit}.")
    return make_dig_montage({name: METRES[unit] * x for name, x in places.items()})


def _on_the_scalp(
    places: Places, table: Table, described: Json, source: str
) -> DigMontage:
    """Return a montage in the head's coordinates, unless its system is unknown."""
    system = plain_label(str(described.get("EEGCoordinateSystem")))
    unit = plain_label(str(described.get("EEGCoordinateUnits")))
    factor = scalp_factor(places, unit, source)
    places = {name: factor * point for name, point in places.items()}
    if system in _RAS:
        return make_dig_montage(places, coord_frame="head")
    if system in _ALS:
        turned = {name: np.array([-y, x, z]) for name, (x, y, z) in places.items()}
        return make_dig_montage(turned, coord_frame="head")
    if system.startswith(_MNI):
        # MNE-BIDS's template_to_head mirrors most of these.
        to_mri = mne.read_trans(files("mne") / "data/fsaverage/fsaverage-trans.fif")
        to_head = mne.transforms.invert_transform(to_mri)
        moved = {n: mne.transforms.apply_trans(to_head, x) for n, x in places.items()}
        return make_dig_montage(moved, coord_frame="head")
    # Any other system is known only if the nasion and the ears are given in it.
    rows = zip(table.columns["name"], factor * points_of(table), strict=True)
    landmarks = landmarks_among(dict(rows))
    for kind in ("Fiducials", "AnatomicalLandmark"):
        listed = described.get(f"{kind}Coordinates")
        own = plain_label(str(described.get(f"{kind}CoordinateSystem")))
        if isinstance(listed, dict) and own == system:
            own = plain_label(str(described.get(f"{kind}CoordinateUnits", unit)))
            scale = factor if own == unit else METRES.get(own, factor)
            points = {name: scale * np.array(x, float) for name, x in listed.items()}
            landmarks = landmarks_among(points) or landmarks
    return make_dig_montage(places, **landmarks)

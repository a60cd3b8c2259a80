"""electrodes.tsv: where the channels are, and in which region."""

import json
import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np

from .._inputs.montage import ELECTRIC
from .._pipeline.spelling import plain_label
from .._pipeline.tables import MISSING, Table, read_table
from .._pipeline.text import read_settings, write_text
from .._utils.extras import require
from .._utils.files import DiskFullError, named_if_full
from .._utils.messages import listing, warn
from .._utils.types import Instance
from ._channels import match_rows
from ._layout import Item


def set_positions(inst: Instance, item: Item) -> None:
    """Place the electrodes. Most analyses need no positions, so faults only warn."""
    tables, systems = item.sidecars("electrodes.tsv"), item.sidecars("coordsystem.json")
    # MEG files have their own positions, and those of EMG are not on the head.
    if not (tables and systems) or item.entities["datatype"] not in ("eeg", "ieeg"):
        return
    space = tables[-1].name.removesuffix("electrodes.tsv")
    system = ([path for path in systems if path.name.startswith(space)] or systems)[-1]
    try:
        if places := _places(read_table(tables[-1], "name", "x", "y"), inst):
            placed = _placed(inst.info, places, system, item.entities["datatype"])
            _copy_positions(placed, inst)
    except DiskFullError:
        raise
    except (ValueError, RuntimeError, KeyError, TypeError) as error:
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
    points = np.column_stack([table.numbers(axis) for axis in "xyz"])
    kinds = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in ELECTRIC]
    rows = match_rows(table.columns["name"], names)
    return {name: points[rows[name]] for name in names if name in rows}


def _placed(
    info: mne.Info, places: dict[str, np.ndarray], system: Path, datatype: str
) -> mne.io.BaseRaw:
    """Have MNE-BIDS convert the coordinates, in a dataset of one sample.

    It writes lock files beside what it reads, and needs clean tables.
    """
    mne_bids = require("mne_bids", "bids")
    kinds = info.get_channel_types(list(map(info["ch_names"].index, places)))
    stand_in = mne.io.RawArray(
        np.zeros((len(places), 1)), mne.create_info(list(places), 1.0, kinds)
    )
    lines = [
        "\t".join([name, *(repr(x) if x == x else MISSING for x in point.tolist())])
        for name, point in places.items()
    ]
    described = json.dumps(read_settings(system))
    with (
        named_if_full(Path(tempfile.gettempdir())),
        tempfile.TemporaryDirectory() as root,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "(?s).*(Did not find any|participants.tsv)")
        warnings.filterwarnings("ignore", ".*without locations")
        stem = f"{root}/sub-01/{datatype}/sub-01"
        write_text(Path(f"{stem}_coordsystem.json"), described)
        write_text(Path(f"{stem}_electrodes.tsv"), "\n".join(["name\tx\ty\tz", *lines]))
        stand_in.save(path := f"{stem}_task-rest_{datatype}.fif")
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path, False))


def _copy_positions(placed: mne.io.BaseRaw, inst: Instance) -> None:
    if (montage := placed.get_montage()) is None:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # MNE-BIDS has said what is amiss
        inst.set_montage(montage, on_missing="ignore")
    for channel in placed.info["chs"]:  # set_montage takes any frame for the head's
        own = inst.info["chs"][inst.ch_names.index(channel["ch_name"])]
        own.update(loc=channel["loc"], coord_frame=channel["coord_frame"])

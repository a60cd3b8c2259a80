"""channels.tsv, whose names may be spelt and ordered otherwise than the data file's."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import mne

from .._pipeline.spelling import plain_label
from .._pipeline.tables import MISSING, Table, read_table
from .._utils.messages import listing, warn
from .._utils.types import Instance

# As MNE-BIDS reads them.
_TYPES = {
    **{k: k for k in ("eeg", "ecog", "seeg", "dbs", "emg", "eog", "ecg", "resp")},
    **{k: k for k in ("gsr", "misc", "eyegaze", "pupil")},
    **{"veog": "eog", "heog": "eog", "trig": "stim", "temp": "temperature"},
    "nirscwamplitude": "fnirs_cw_amplitude",
}
_TOLD_BY_THE_FILE = ("meg", "hlu")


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

"""Results that an earlier release got wrong, by how it read their recording."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne

from .._inputs.channel_types import type_by_name
from .._inputs.edf import read_header
from ._layout import Item

_PICKED_BY_DEFAULT = ("eeg", "emg", "ecog", "seeg", "dbs")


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

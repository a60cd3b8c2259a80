"""The recordings of a dataset that are to be analysed."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..._pipeline.reading import is_bti
from ..._pipeline.tables import MISSING
from ..._utils.messages import listing
from .._settings import Selection
from .layout import Item, entities_of

_DATATYPES = ("eeg", "ieeg", "meg", "emg")
_EXTENSIONS = {".vhdr", ".edf", ".bdf", ".set", ".fif", ".con", ".sqd", ".ds", ".mefd"}
_EXTENSIONS |= {".nwb"}  # MNE has no reader for it, so such a recording fails by name
_NAME = re.compile(r"(sub-[a-zA-Z0-9+]+(?:_[a-z]+-[a-zA-Z0-9+]+)*)_([a-z]+)")
_FILTERS = {
    "participant_label": "sub",
    "session_label": "ses",
    "task": "task",
    "run": "run",
    "datatype": "datatype",
    "processing": "proc",
}
_CLEANED = {
    ("proc", "clean"),
    ("desc", "clean"),
    ("desc", "cleaned"),
    ("desc", "preproc"),
}
_EMPTY_ROOMS = {("noise", "meg"), ("emptyroom", "meg")}
_EARLIER_STEPS = {("proc", step) for step in ("ica", "icafit", "ssp")}


@dataclass(frozen=True)
class Found:
    """The selected recordings, and what became of the others."""

    items: list[Item]
    refused: dict[str, str]  # those that cannot be told apart or named, and why
    notes: list[str]


def find_items(root: Path, selection: Selection) -> Found:
    """Search the subjects' folders."""
    if not root.is_dir():
        raise FileNotFoundError(f"There is no folder {root}.")
    paths = sorted([*root.glob("sub-*/*/sub-*"), *root.glob("sub-*/ses-*/*/sub-*")])
    every = [Item(root, path.relative_to(root)) for path in paths]
    items = every = [item for item in every if _is_recording(item)]
    if not items:
        raise ValueError(
            f"{root} holds no EEG, iEEG, MEG or EMG in sub-*/[ses-*/]<datatype>."
        )
    for name, key in _FILTERS.items():
        if (wanted := getattr(selection, name)) is not None:
            items = _having(items, key, wanted, name)
    if selection.exclude:
        unwanted = _having(every, "sub", selection.exclude, "participant_label")
        if not (items := [item for item in items if item not in unwanted]):
            raise ValueError("--exclude leaves no recording.")
    items, notes = _with_a_person(items, selection)
    if selection.processing is None:
        items, more = _cleaned(items, every)
        notes += more
    seen: dict[Path, Item] = {}
    refused = {}
    for item in items:
        twin = seen.setdefault(item.path.with_name(item.stem), item)
        if not _NAME.fullmatch(item.path.stem):
            refused[str(item)] = (
                "Its name is not a BIDS name: labels hold only letters and digits."
            )
        elif twin is not item:
            refused[str(item)] = refused[str(twin)] = (
                "Two files differ only in their format."
            )
    return Found([item for item in items if str(item) not in refused], refused, notes)


def _is_recording(item: Item) -> bool:
    path, labels = item.root / item.path, entities_of(item.path.name)
    return (
        path.parent.name in _DATATYPES
        and item.suffix in (path.parent.name, "epo")
        and (path.suffix.lower() in _EXTENSIONS or (path.is_dir() and is_bti(path)))
        and int(re.sub(r"\D", "", labels.get("split", "1")) or 1) == 1
        and (path.parent.name, labels.get("acq")) != ("meg", "crosstalk")
        and labels.get("sub") != "emptyroom"
    )


def _with_a_person(
    items: list[Item], selection: Selection
) -> tuple[list[Item], list[str]]:
    """Leave out an empty room in a subject's own folder, unless its task is named."""
    rooms = [item for item in items if item.kind in _EMPTY_ROOMS]
    if selection.task is not None or not rooms:
        return items, []
    note = (
        f"Left out as empty rooms: {listing([item.path.name for item in rooms], 2)}. "
        "To analyse them, name their task with --task."
    )
    if len(rooms) == len(items):
        raise ValueError(note)
    return [item for item in items if item.kind not in _EMPTY_ROOMS], [note]


def _having(items: list[Item], key: str, wanted: list[str], name: str) -> list[Item]:
    def plain(label: str) -> str:
        label = label.removeprefix(f"{key}-")
        return str(int(label)) if key == "run" and label.isdigit() else label

    labels = [plain(item.entities.get(key, MISSING)) for item in items]
    if missing := [label for label in wanted if plain(label) not in labels]:
        raise ValueError(
            f"No recording has the {name.replace('_', ' ')} {listing(missing)}. There "
            f"are: {listing(sorted(set(labels)), 24)}."
        )
    taken = set(map(plain, wanted))
    return [item for item, own in zip(items, labels, strict=True) if own in taken]


def _cleaned(items: list[Item], every: list[Item]) -> tuple[list[Item], list[str]]:
    """Leave out the earlier steps of each task that has cleaned epochs."""

    def steps(item: Item) -> set[tuple[str, str]]:
        return {each for each in item.entities.items() if each[0] in ("proc", "desc")}

    tasks = {i.kind for i in every if i.suffix == "epo" and steps(i) & _CLEANED}
    earlier = {i for i in items if i.kind in tasks and steps(i) <= _EARLIER_STEPS}
    # The epochs to which an ICA was fitted may be of all tasks, and have no task label.
    fitted = {item for item in items if ("proc", "icafit") in steps(item)}
    if not (earlier := earlier | fitted):
        return items, []
    kept = [item for item in items if item not in earlier]
    names = sorted(item.path.name for item in earlier)
    note = (
        f"The cleaned epochs are taken, and not the uncleaned {listing(names, 2)}. To "
        "choose others, pass --processing, with n/a for files that have no proc label."
    )
    have = {(i.entities["sub"], i.kind) for i in kept}
    if lost := {
        i.entities["sub"]
        for i in earlier - fitted
        if (i.entities["sub"], i.kind) not in have
    }:
        note += f" Left out for want of cleaned epochs: {listing(sorted(lost), 24)}."
    if not kept:
        raise ValueError(note)
    return kept, [note]

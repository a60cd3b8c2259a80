"""One trial count for a whole study."""

from .._utils.messages import warn
from ._analysing import Runner
from ._entries import Entry, collect
from ._layout import Item
from ._lock import Turn
from ._settings import make_settings
from ._store import Store
from ._summary import Summary


def equalized(
    entries: list[Entry],
    count: bool | int,
    store: Store,
    runner: Runner,
    turn: Turn,
    note: str = "Every result is of",
) -> list[Entry]:
    """Analyse again, into a store of the group's own, what has more trials."""
    cut = [entry for entry in entries if entry.n_trials]
    if len(cut) < len(entries):
        warn(
            "--equalize does not apply to recordings that are not cut into trials. "
            "Give those one length with --tmin and --tmax, at the participant level."
        )
    if not cut:
        return entries
    fewest = min(cut, key=lambda entry: entry.n_trials or 0)
    n_trials = fewest.n_trials or 0
    if n_trials < max(count, 2):
        raise ValueError(
            f"--equalize needs {max(count, 2)} trials, but {fewest.item} has only "
            f"{n_trials}. Leave it out with --participant-label."
        )
    if count is True:
        warn(f"{note} {n_trials} trials, as many as {fewest.item} has.")
    n_trials = n_trials if count is True else count
    kinds: dict[object, dict[Item, Entry]] = {}
    for entry in (entry for entry in cut if entry.n_trials != n_trials):
        kinds.setdefault(entry.item.kind, {})[entry.item] = entry
    again: dict[Item, list[Entry]] = {}
    for first in kinds.values():
        recorded = next(iter(first.values())).sidecar["Parameters"]
        settings = make_settings(None, recorded | {"equalize": n_trials})
        summary = runner.analyse(list(first), settings, store, turn, overwrite=True)
        for name, cause in summary.failed.items():
            raise ValueError(f"{name} could not be equalized: {cause}")
        for entry in collect(list(first), store, Summary()):
            again.setdefault(entry.item, []).append(entry)
    return [
        next((new for new in again.get(old.item, ()) if new.labels == old.labels), old)
        for old in entries
    ]

"""One trial count for a whole study."""

import os
from pathlib import Path

from .._utils.messages import warn
from ._analysing import Runner
from ._entries import Entry, collect
from ._layout import Item
from ._lock import Claim
from ._settings import Settings, make_settings, with_paths
from ._store import GROUP, Store
from ._summary import Summary


def equalized(
    entries: list[Entry],
    count: bool | int,
    out: Path,
    given: Settings,
    runner: Runner,
    claim: Claim,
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
    store = Store(out / GROUP / "equalized" / f"trials-{n_trials}")
    analyses: dict[object, list[Entry]] = {}
    for entry in (entry for entry in cut if entry.n_trials != n_trials):
        key = entry.item.kind, repr(entry.sidecar["Parameters"])
        analyses.setdefault(key, []).append(entry)
    again: dict[Item, list[Entry]] = {}
    for own in analyses.values():
        items, methods = (
            list(dict.fromkeys(e.item for e in own)),
            {e.method for e in own},
        )
        settings = _settings_of(own[0], methods, n_trials, given)
        summary = runner.analyse(items, settings, store, claim, overwrite=True)
        for name, cause in summary.failed.items():
            raise ValueError(f"{name} could not be equalized: {cause}")
        for entry in collect(items, store, Summary(), methods):
            again.setdefault(entry.item, []).append(entry)
    return [
        next((new for new in again.get(old.item, ()) if new.labels == old.labels), old)
        for old in entries
    ]


def _settings_of(
    entry: Entry, methods: set[str], n_trials: int, given: Settings
) -> Settings:
    """Return those of a result, with the files that its links or this call name."""
    out = entry.path.parents[len(entry.item.path.parent.parts)]
    links = entry.sidecar.get("Links", {})
    places = {name: out / Path(to).expanduser() for name, to in links.items() if to}
    places |= {path.name: path for path in given.local_paths}
    for name in links:
        if name not in places or not places[name].exists():
            raise ValueError(
                f"To equalize the trials, {entry.item} must be analysed again, with "
                f"{name}. Pass the option that names it at the group level too."
            )
    recorded = with_paths(
        entry.sidecar["Parameters"],
        lambda name: os.path.abspath(places[name]) if name in links else name,
    )
    before = recorded.pop("montage_checksum", None)
    kept = [each for each in recorded["method"] if each in methods or each == "psi"]
    settings = make_settings(None, recorded | {"equalize": n_trials, "method": kept})
    if before != settings.analysis_record().get("montage_checksum"):
        raise ValueError(f"The montage has changed since {entry.item} was analysed.")
    return settings

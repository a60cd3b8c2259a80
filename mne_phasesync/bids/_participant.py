"""Analyse one recording, and write its results."""

import os
import re
import threading
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mne

from .._pipeline.conditions import make_conditions
from .._pipeline.scope import Scope
from .._pipeline.settings import Recipe
from .._pipeline.text import write_json
from .._pipeline.writing import write_containers, write_tables
from .._results.access import observed_scores
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from ._layout import Item
from ._reading import STAGE, read_item
from ._settings import Settings
from ._store import Store, label_of, stamp

# A container or test, with the facts for its sidecar.
_Described = tuple[ConnectivityContainer | SyncTest, dict[str, Any]]

_ONE_AT_A_TIME = threading.Lock()  # warnings and MNE's log level belong to the process


class _Files(NamedTuple):
    container: Path
    table: Path
    sidecar: Path
    pvalues: Path  # only of a test

    @classmethod
    def named(cls, folder: Path, base: str) -> "_Files":
        endings = "relmat.nc", "relmat.tsv", "relmat.json", "pvalues.nc"
        return cls(*(folder / f"{base}_{ending}" for ending in endings))


def process(
    item: Item, settings: Settings, store: Store, overwrite: bool, n_threads: int
) -> tuple[str | None, list[str]]:
    """Return the cause of a failure, or None, and the warnings."""
    with (
        _ONE_AT_A_TIME,
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            # When a worker dies, Dask repeats even the work that it had finished.
            if store.is_finished(item, settings):
                return None, store.record(item)["Warnings"]
            sources = item.fingerprint()
            results = _analyse(item, settings.recipe, n_threads)
            notes = _notes(caught)
            _write(item, results, settings, store, overwrite, sources, notes)
        except Exception as error:  # whatever it is, the other recordings go on
            cause = " ".join(str(error).split())
            if not isinstance(error, ValueError | OSError | TypeError):
                cause = f"{type(error).__name__}: {cause}"
            return cause, _notes(caught)
    return None, notes


def _notes(caught: list[warnings.WarningMessage]) -> list[str]:
    """Return each warning once, on one line, without the staging folder's path."""
    notes = [str(w.message) for w in caught if issubclass(w.category, RuntimeWarning)]
    notes = [re.sub(rf"\S*{STAGE}\w+.", "", note) for note in notes]
    return list(dict.fromkeys(" ".join(note.split()) for note in notes))


def _analyse(item: Item, recipe: Recipe, n_threads: int) -> list[_Described]:
    recipe = replace(recipe, request=replace(recipe.request, n_jobs=n_threads))
    results: list[_Described] = []
    for condition in make_conditions(read_item(item), recipe, Scope.DATASET):
        n_dropped = condition.n_dropped
        facts = {
            "Condition": condition.name or None,
            "NumberOfTrials": None if n_dropped is None else len(condition.data),
            "NumberOfDroppedTrials": n_dropped,
            "BadChannels": condition.bads,
        }
        results += [(result, facts) for result in condition.analyse()]
    return results


def _write(
    item: Item,
    results: list[_Described],
    settings: Settings,
    store: Store,
    overwrite: bool,
    sources: dict[str, Any],
    notes: list[str],
) -> None:
    folder, earlier = store.folder(item), store.files(item, store.record(item))
    entries, paths = [], []
    every: list[Path] = []
    for result, facts in results:
        method = observed_scores(result).method
        condition = (
            f"_cond-{label_of(facts['Condition'])}" if facts["Condition"] else ""
        )
        base = f"{item.stem}{condition}_meas-{label_of(method)}"
        entries.append({"Method": method, "File": f"{base}_relmat.nc"} | facts)
        paths.append(_Files.named(folder, base))
        every += paths[-1] if isinstance(result, SyncTest) else paths[-1][:-1]
    for path in every:
        if path.exists() and path not in earlier and not overwrite:
            raise FileExistsError(
                f"{path} exists, and no record lists it. Move it, or overwrite."
            )
    parameters = {"Parameters": settings.analysis_record()}
    store.update(
        item, "writing", **parameters, Files={p.name: None for p in [*earlier, *every]}
    )
    for path in [
        *earlier,
        *(part for p in every for part in folder.glob(f".{p.name}.*.part")),
    ]:
        path.unlink(missing_ok=True)
    common = (
        stamp() | parameters | {"Sources": [f"bids:source:{name}" for name in sources]}
    )
    for (result, _), entry, each in zip(results, entries, paths, strict=True):
        write_containers(result, each.container, each.pvalues)
        write_tables([result], each.table, settings.output.full_table)
        labels = observed_scores(result).labels
        own = {
            "Warnings": notes,
            "Channels": labels.names,
            "Analysis": labels.parameters,
        }
        write_json(each.sidecar, common | entry | own)
    sizes = {path.name: os.path.getsize(path) for path in every}
    store.update(
        item,
        "done",
        Sources=sources,
        Results=entries,
        Warnings=notes,
        Files=sizes,
        ProjectorsApplied=True,
    )

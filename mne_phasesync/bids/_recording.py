"""Analyse one recording, and write its results."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .._pipeline.conditions import make_conditions
from .._pipeline.scope import Scope
from .._pipeline.settings import Recipe
from .._pipeline.text import write_json
from .._pipeline.writing import write_containers, write_frame, write_tables
from .._results.access import observed_scores
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._utils.files import DiskFullError, Staged, named_if_full
from ._executors import Outcome
from ._fingerprints import checksums, fingerprints
from ._graphs import graph_table
from ._labels import distinct_labels, label_of
from ._layout import Item
from ._lock import Turn
from ._notes import noting, one_line
from ._reading import read_item
from ._settings import Settings
from ._store import Record, Store, stamp, uses_inverse

_ONE_AT_A_TIME = threading.Lock()  # warnings and MNE's log level belong to the process


class _Described(NamedTuple):
    result: ConnectivityContainer | SyncTest
    facts: Record  # for its sidecar
    graph: pd.DataFrame | None


def process(
    item: Item,
    settings: Settings,
    store: Store,
    turn: Turn,
    overwrite: bool,
    n_threads: int,
) -> Outcome:
    """Return the cause of a failure, or None, and the warnings. A full disk raises."""
    notes: list[str] = []
    with _ONE_AT_A_TIME:
        try:
            with noting() as notes, named_if_full(store.record_path(item)):
                # When a worker dies, Dask repeats even the work that it had finished.
                if store.is_finished(item, settings):
                    return None, store.record(item)["Warnings"]
                paths = item.sources(uses_inverse(settings.analysis_record()))
                sources = fingerprints(item.root, paths)
                results = _analyse(item, settings, n_threads)
            with noting():  # such as that the files are HDF5, as they are meant to be
                _write(item, results, settings, store, turn, overwrite, sources, notes)
        except DiskFullError:
            raise
        except Exception as error:  # whatever it is, the other recordings go on
            is_worded = isinstance(error, ValueError | OSError | TypeError)
            kind = "" if is_worded else f"{type(error).__name__}: "
            return kind + one_line(error), notes
    return None, notes


def _analyse(item: Item, settings: Settings, n_threads: int) -> list[_Described]:
    recipe = settings.recipe
    recipe = replace(recipe, request=replace(recipe.request, n_jobs=n_threads))
    inverse_file = None
    if uses_inverse(settings.analysis_record()):
        recipe, inverse_file = _with_anatomy(item, recipe)
    inst, trials = read_item(item, recipe)
    results = []
    for condition in make_conditions(inst, recipe, Scope.DATASET, trials, inverse_file):
        n_dropped = condition.n_dropped
        facts = {
            "Condition": condition.name or None,
            "NumberOfTrials": None if n_dropped is None else len(condition.data),
            "NumberOfDroppedTrials": n_dropped,
            "BadChannels": condition.bads,
        }
        for result in condition.analyse():
            graph = graph_table(result, settings.output.graph_record())
            results.append(_Described(result, facts, graph))
    return results


def _with_anatomy(item: Item, recipe: Recipe) -> tuple[Recipe, Path]:
    """Find the inverse operator and FreeSurfer's subjects in their usual places."""
    if (inverse_file := item.inverse_file()) is None:
        raise ValueError(
            "It has no *_inv.fif beside it, which --parcellation needs. Analyse the "
            "derivative of MNE-BIDS-Pipeline, or for EEG pass --template."
        )
    folders = (item.root / "derivatives", item.root.parent)
    usual = [folder / "freesurfer" / "subjects" for folder in folders]
    subjects_dir = recipe.regions.subjects_dir or next(filter(Path.is_dir, usual), None)
    regions = replace(recipe.regions, subjects_dir=subjects_dir)
    return replace(recipe, regions=regions), inverse_file


def _write(
    item: Item,
    results: list[_Described],
    settings: Settings,
    store: Store,
    turn: Turn,
    overwrite: bool,
    sources: dict[str, str],
    notes: list[str],
) -> None:
    """Write every new file before any earlier one is replaced."""
    parameters = {"Parameters": settings.analysis_record()}
    common = stamp() | parameters | {"Sources": [f"bids:source:{k}" for k in sources]}
    labels = distinct_labels(settings.recipe.preparation.events or ())
    earlier, entries = store.files(item, store.record(item)), []
    with Staged() as staged:
        for each in results:
            method, name = observed_scores(each.result).method, each.facts["Condition"]
            condition = f"_cond-{labels[name]}" if name else ""
            base = f"{item.stem}{condition}_meas-{label_of(method)}"
            entries.append({"Method": method, "File": f"{base}_relmat.nc"} | each.facts)
            sidecar = common | entries[-1] | {"Warnings": notes}
            _stage(staged, each, store.folder(item) / base, sidecar, settings)
        sizes = {path.name: staged.size(path) for path in staged.paths}
        for path in staged.paths:
            if path.exists() and path not in earlier and not overwrite:
                raise FileExistsError(
                    f"{path} exists, and no record lists it. Move it, or overwrite."
                )
        store.update(
            item,
            "done",
            staged,
            **parameters,
            Sources=sources,
            Checksums=checksums(item.root, sources),
            Results=entries,
            Warnings=notes,
            Files=sizes,
        )
        if turn.is_over:
            raise OSError(
                f"The run in {store.out} has ended, or this worker cannot see it."
            )
        both = dict.fromkeys([*(path.name for path in earlier), *sizes])
        store.update(item, "writing", None, **parameters, Files=both)
        for path in earlier:
            path.unlink(missing_ok=True)
        staged.commit()


def _stage(
    staged: Staged, each: _Described, base: Path, sidecar: Record, settings: Settings
) -> None:
    def path(ending: str) -> Path:
        return base.with_name(f"{base.name}_{ending}")

    write_containers(staged, each.result, path("relmat.nc"), path("pvalues.nc"))
    write_tables(staged, [each.result], path("relmat.tsv"), settings.output.full_table)
    if each.graph is not None:
        write_frame(staged, each.graph, path("graph.tsv"))
    labels = observed_scores(each.result).labels
    own = {"Channels": labels.names, "Analysis": labels.parameters}
    write_json(path("relmat.json"), sidecar | own, staged)

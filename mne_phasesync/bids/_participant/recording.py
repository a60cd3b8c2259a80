"""Analyse one recording, and write its results."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..._analyses.graphs.measures import graph_measures
from ..._pipeline.analyses import Output
from ..._pipeline.conditions import make_conditions
from ..._pipeline.settings import Recipe
from ..._pipeline.spelling import Scope
from ..._pipeline.tables import write_json
from ..._pipeline.writing import has_scores, write_frame, write_result, write_tables
from ..._results.access import scores_of
from ..._results.base import Result, SignalResult
from ..._results.upgrades import Json
from ..._utils.files import (
    DiskFullError,
    Staged,
    check_writable,
    move_aside,
    named_if_full,
)
from ..._utils.messages import warn
from .._dataset.layout import (
    Item,
    checksum_of,
    checksums,
    distinct_labels,
    fingerprints,
    label_of,
)
from .._dataset.reading import read_item
from .._derivative.lock import Claim
from .._derivative.messages import link_to_input, noting, one_line, without_folders
from .._derivative.store import Store, stamp, uses_inverse
from .._settings import GraphRecord, Settings
from .executors import Outcome

_ONE_AT_A_TIME = threading.Lock()  # warnings and MNE's log level belong to the process


class _Described(NamedTuple):
    output: Output
    facts: Json  # for its sidecar
    graph: pd.DataFrame | None


def process(
    item: Item,
    settings: Settings,
    store: Store,
    claim: Claim,
    overwrite: bool,
    n_threads: int,
) -> Outcome:
    """Return the cause of a failure, or None, and the warnings. A full disk raises."""
    notes: list[str] = []
    folders = [item.root, store.out, *(path.parent for path in settings.local_paths)]

    def shareable() -> list[str]:
        return [without_folders(note, *folders) for note in notes]

    with _ONE_AT_A_TIME:
        try:
            with noting() as notes, named_if_full(store.record_path(item)):
                # When a worker dies, Dask repeats even the work that it had finished.
                if store.is_finished(item, settings):
                    return None, store.record(item).get("Warnings", [])
                check_writable(store.folder(item))
                store.set_aside_if_damaged(item)
                paths = item.sources(uses_inverse(settings.analysis_record()))
                sources = fingerprints(item.root, paths)
                results = _analyse(item, settings, n_threads)
            with noting():
                aside = _write(
                    item,
                    results,
                    settings,
                    store,
                    claim,
                    overwrite,
                    sources,
                    shareable(),
                )
            notes += [f"Earlier results are moved into {aside}."] if aside else []
        except DiskFullError:
            raise
        except Exception as error:  # whatever it is, the other recordings go on
            is_worded = isinstance(
                error, ValueError | OSError | TypeError | MemoryError
            )
            kind = "" if is_worded else f"{type(error).__name__}: "
            return without_folders(kind + one_line(error), *folders), shareable()
    return None, shareable()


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
        for output in condition.analyse():
            graph = graph_table(output.result, settings.output.graph_record())
            results.append(_Described(output, facts, graph))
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
    claim: Claim,
    overwrite: bool,
    sources: dict[str, str],
    notes: list[str],
) -> Path | None:
    """Write every new file before any earlier one is replaced.

    Return the folder to which any others were moved.
    """
    parameters = settings.analysis_record()
    links = {
        p.name: link_to_input(p, item.root, store.out) for p in settings.local_paths
    }
    common = stamp() | {"Parameters": parameters, "Links": links, "Warnings": notes}
    common["Sources"] = [f"bids:source:{name}" for name in sources]
    named = [
        *(settings.recipe.preparation.events or ()),
        *(x.facts["Condition"] for x in results),
    ]
    labels = distinct_labels(dict.fromkeys(filter(None, named)))
    read = {"Sources": sources, "Checksums": checksums(item.root, sources)}
    entries: dict[str, Json] = {
        method: {"Parameters": parameters, **read}
        | {"Results": [], "Files": {}, "FileChecksums": {}}
        for method in parameters["method"]
    }
    recorded = store.measures(item)
    earlier = {m: store.files(item, recorded.get(m, {})) for m in entries}
    listed = {path for own in earlier.values() for path in own}
    wrong = [m for m in entries if store.misreading(item, recorded.get(m, {}))]
    misread = {path for m in wrong for path in earlier[m]}  # and perhaps published
    with Staged() as staged:
        for each in results:
            (requested, method, result), name = each.output, each.facts["Condition"]
            condition = f"_cond-{labels[name]}" if name else ""
            base = f"{item.stem}{condition}_meas-{label_of(method)}"
            facts = {"Method": method, "File": f"{base}_relmat.nc"} | each.facts
            facts |= {"Requested": requested} if requested != method else {}
            facts |= {} if has_scores(result) else {"HasScores": False}
            entry, n_before = entries[requested], len(staged.paths)
            entry["Results"].append(facts)
            _stage(staged, each, store.folder(item) / base, common | facts, settings)
            for path in staged.paths[n_before:]:
                entry["Files"][path.name] = staged.temporary(path).stat().st_size
                entry["FileChecksums"][path.name] = checksum_of(staged.temporary(path))
                if path.exists() and path not in listed and not overwrite:
                    raise FileExistsError(
                        f"{path} exists, and no record lists it. Move it, or overwrite."
                    )
        store.update(item, entries, staged, Status="done", Warnings=notes)
        if claim.is_over:
            raise OSError(
                f"The run in {store.out} has ended, or this worker cannot see it."
            )
        # After a kill, the next run must know the earlier files and the new ones.
        unsure = {
            m: entry | {"Files": {p.name: None for p in earlier[m]} | entry["Files"]}
            for m, entry in entries.items()
        }
        store.update(item, unsure, Status="writing")
        aside = move_aside((listed - set(staged.paths)) | misread, store.out)
        staged.commit()
    return aside


def _stage(
    staged: Staged, each: _Described, base: Path, sidecar: Json, settings: Settings
) -> None:
    def path(ending: str) -> Path:
        return base.with_name(f"{base.name}_{ending}")

    result, own = each.output.result, {}
    write_result(staged, result, path("relmat.nc"), path("pvalues.nc"))
    if not isinstance(result, SignalResult):  # whose table has a row for every sample
        write_tables(staged, [result], path("relmat.tsv"), settings.output.full_table)
    if each.graph is not None:
        write_frame(staged, each.graph, path("graph.tsv"))
    if isinstance(result, Result):
        labels = result._labels
        own = {"Channels": labels.names, "Analysis": labels.record.as_stored()}
    write_json(path("relmat.json"), sidecar | own, staged)


def graph_table(result: Any, wanted: GraphRecord | None) -> pd.DataFrame | None:
    """Return a row for each band and node, if that is wanted and has a meaning."""
    if wanted is None:
        return None
    labels = scores_of(result).labels if has_scores(result) else None
    if labels and not (measure := labels.record.measure).is_strength:
        warn(f"{measure.name} is no strength of coupling, and has no graph measures.")
        return None
    if not labels or labels.record.kind != "connectivity" or labels.record.derivations:
        warn("This analysis gives no network, and so no graph measures.")
        return None
    return graph_measures(result, density=wanted["density"])

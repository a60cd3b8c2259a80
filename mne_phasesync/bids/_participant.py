"""Analyse one recording, and write its results."""

import os
import re
import threading
import warnings
import zlib
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._pipeline.text import write_json
from .._results.parameters import get_parameters
from .._results.summaries import summary_table
from .._results.tables import split_complex, to_data_frame, write_table
from .._stats.significance import phase_sync_test
from .._sync.phase_sync import phase_sync
from .._utils.files import atomic
from . import _preparation
from ._layout import Item
from ._reading import STAGE, read_item
from ._settings import Settings
from ._store import Store, label_of, stamp

_ONE_AT_A_TIME = threading.Lock()  # warnings and MNE's log level belong to the process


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
            results = _analyse(item, settings, n_threads)
            notes = [str(w.message) for w in caught if w.category is RuntimeWarning]
            notes = [re.sub(rf"\S*{STAGE}\w+.", "", note) for note in notes]
            notes = list(dict.fromkeys(" ".join(note.split()) for note in notes))
            _write(item, results, settings, store, overwrite, sources, notes)
        except Exception as error:  # whatever it is, the other recordings go on
            cause = " ".join(str(error).split())
            is_ours = isinstance(error, ValueError | OSError | TypeError)
            return cause if is_ours else f"{type(error).__name__}: {cause}", []
    return None, notes


def _analyse(
    item: Item, settings: Settings, n_threads: int
) -> list[tuple[Any, dict[str, Any]]]:
    """Return each container or test, with the facts for its sidecar."""
    inst = _preparation.prepare(read_item(item), settings)
    bads, results = list(inst.info["bads"]), []
    for condition, (data, n_dropped) in _preparation.conditions(inst, settings).items():
        if settings.reference == "laplacian":
            data = _preparation.laplacian(data)
        names = "freqs mode over window step average tmin tmax decim dtype"
        call = {name: getattr(settings, name) for name in names.split()}
        call |= {
            "bands": settings.band,
            "n_jobs": n_threads,
            **(settings.options or {}),
        }
        call |= _preparation.channels(data.info, bads, settings)
        if settings.surrogates or settings.mode == "robust":
            call["rng"] = (
                settings.seed << 32
                | zlib.crc32(f"{item.stem} {condition}".encode()) >> 1
            )
        if settings.surrogates:
            call |= {
                "n_surrogates": settings.surrogates,
                "correction": settings.correction,
            }
        function: Any = phase_sync_test if settings.surrogates else phase_sync
        facts = {
            "Condition": condition or None,
            "NumberOfTrials": None if n_dropped is None else len(data),
            "NumberOfDroppedTrials": n_dropped,
            "BadChannels": bads,
        }
        results += [
            (result, facts) for result in function(data, settings.method, **call)
        ]
    return results


def _write(
    item: Item,
    results: list[tuple[Any, dict[str, Any]]],
    settings: Settings,
    store: Store,
    overwrite: bool,
    sources: dict[str, Any],
    notes: list[str],
) -> None:
    folder, earlier = store.folder(item), store.files(item, store.record(item))
    entries, paths = [], []
    for result, facts in results:
        method = getattr(result, "observed", result).method
        condition = (
            f"_cond-{label_of(facts['Condition'])}" if facts["Condition"] else ""
        )
        base = f"{item.stem}{condition}_meas-{label_of(method)}"
        entries.append({"Method": method, "File": f"{base}_relmat.nc"} | facts)
        endings = ["relmat.nc", "relmat.tsv", "relmat.json"] + ["pvalues.nc"] * bool(
            settings.surrogates
        )
        paths.append([folder / f"{base}_{ending}" for ending in endings])
    every = [path for each in paths for path in each]
    for path in every:
        if path.exists() and path not in earlier and not overwrite:
            raise FileExistsError(
                f"{path} exists, and no record lists it. Move it, or overwrite."
            )
    parameters = {"Parameters": settings.of_role("analysis")}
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
        _write_result(result, each, common | entry | {"Warnings": notes}, settings)
    sizes = {path.name: os.path.getsize(path) for path in every}
    store.update(
        item, "done", Sources=sources, Results=entries, Warnings=notes, Files=sizes
    )


def _write_result(
    result: Any, paths: list[Path], sidecar: dict[str, Any], settings: Settings
) -> None:
    con = getattr(result, "observed", result)
    with atomic(paths[0]) as path:
        con.save(path)
    table = to_data_frame(result) if settings.full_table else summary_table(result)
    with atomic(paths[1]) as path:
        write_table(
            split_complex(table) if np.iscomplexobj(table["value"]) else table, path
        )
    if con is not result:
        with atomic(paths[3]) as path:
            result.pvalues.save(path)
    write_json(
        paths[2], sidecar | {"Channels": con.names, "Analysis": get_parameters(con)}
    )

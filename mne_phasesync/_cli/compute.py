"""Compute synchrony in a raw or epochs file; write containers, a table and a figure."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mne.io import BaseRaw

from .._inputs.streams import is_xdf
from .._pipeline.conditions import make_conditions
from .._pipeline.events import is_table, read_trials
from .._pipeline.reading import READING, Reading, read_file
from .._pipeline.settings import Recipe, read_values
from .._pipeline.sources import SOURCES
from .._pipeline.spelling import Scope
from .._pipeline.tables import Table
from .._pipeline.writing import write_containers, write_frame, write_tables
from .._planning.request import TIME, Request
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._results.tables import cluster_table
from .._stats.result import refuse_without_surrogates
from .._utils.checks import refuse_unused
from .._utils.files import (
    Staged,
    check_writable,
    move_aside,
    refuse_existing,
    safe_names,
)
from .._utils.types import Instance
from ..bids._settings import OWN_OPTIONS
from . import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "file", type=Path, help="raw data or epochs that MNE reads, or an XDF file"
    )
    arguments.add_config(parser)
    groups = arguments.add_flags(parser, arguments.PIPELINE)
    groups[TIME].add_argument(
        "--events-file",
        type=Path,
        metavar="FILE",
        help="an MNE events file, or a table with a column onset",
    )
    groups[SOURCES].add_argument(
        "--inverse", type=Path, metavar="FILE", help="the subject's inverse operator"
    )
    add = groups[READING].add_argument
    add("--stream", nargs="+", metavar="NAME", help="XDF streams, or a=NAME b=NAME")
    add("--type", help="the type of the XDF streams to take (default: EEG)")
    add("--markers", metavar="NAME", help="the XDF stream of markers (default: all)")
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write in")
    add("--overwrite", action="store_true", help="replace earlier results")
    add("--no-table", action="store_true", help="skip the TSV, which can be large")
    add("--n-jobs", type=int, default=-1, help="threads (default: one for each core)")


def run(args: argparse.Namespace) -> None:
    """Compute everything, and only then write."""
    recipe = _recipe(args)
    check_writable(args.out)
    inst = _read(args, recipe.reading)
    trials = _trials(args.events_file, inst, recipe)
    conditions = make_conditions(inst, recipe, Scope.FILE, trials, args.inverse)
    names = safe_names(each.spelling for each in conditions)
    if len(names) < len(conditions):
        raise ValueError("An event is given twice. Case and padding do not count.")
    possible = [
        _files(args, names[each.spelling], recipe.request) for each in conditions
    ]
    files = [{k: own[k] for k in _wanted(args, recipe.request)} for own in possible]
    paths = [path for each in files for path in each.values()]
    # Such as an earlier run's p-values, which would not be those of the new scores.
    stale = [path for own in possible for path in own.values() if path not in paths]
    if not args.overwrite:
        refuse_existing(paths + stale)
    results = [condition.analyse() for condition in conditions]
    with Staged() as staged:
        for condition, found, own in zip(conditions, results, files, strict=True):
            title = f"{args.file.name} {condition.spelling}".strip()
            _write(staged, found, recipe.request.methods, own, title)
        staged.commit()
    print(*(f"Wrote {path}" for path in paths), sep="\n")
    if aside := move_aside(stale, args.out):
        print(f"Moved what nothing replaces into {aside}")


def _read(args: argparse.Namespace, how: Reading) -> Instance:
    if not is_xdf(args.file):
        refuse_unused(
            "it chooses among the streams of an XDF file",
            **{f"--{k}": bool(getattr(args, k)) for k in ("stream", "type", "markers")},
        )
        return read_file(args.file, how)
    from ..realtime._engine.clock import USUAL_MAX_JITTER
    from ..realtime._feeds import FeedOptions
    from ..realtime._feeds.replay import recorded_raw
    from ..realtime._feeds.xdf import open_xdf

    refuse_unused(
        "XDF is not read by MNE",
        **{"--reader": bool(how.reader), "--reader-option": bool(how.reader_options)},
    )
    options = FeedOptions(1.0, USUAL_MAX_JITTER, args.type, args.markers)
    names = arguments.labelled_streams(args.stream or ())
    feed = open_xdf(args.file, options, names, paced=False)
    return recorded_raw(feed, options.max_jitter)


def _trials(path: Path | None, inst: Instance, recipe: Recipe) -> Table | Path | None:
    if path is None:
        return None
    if not (
        isinstance(inst, BaseRaw) and (is_table(path) or recipe.preparation.events)
    ):
        raise ValueError("--events-file goes with --events in a raw file.")
    return read_trials(path, inst) if is_table(path) else path


def _recipe(args: argparse.Namespace) -> Recipe:
    """Read the settings, whose file may have been written for a whole study."""
    given = arguments.given(args, arguments.PIPELINE)
    values = read_values(args.config, given, ignored=OWN_OPTIONS)
    if args.inverse:
        refuse_unused("--inverse has its own head", template="template" in values)
        values.setdefault("parcellation", "aparc")
    recipe = Recipe.among(values)
    # In such a file, the correction may be meant for the group level.
    refuse_without_surrogates(
        replace(recipe.request, correction=args.correction, cluster_threshold=None)
    )
    request = replace(recipe.request, n_jobs=args.n_jobs, verbose=True)
    return replace(recipe, request=request)


def _files(
    args: argparse.Namespace, condition: str, request: Request
) -> dict[str, Path]:
    """Return all the files that these methods can have."""
    stem = Path(args.file.name.removesuffix(".gz")).stem
    stem += f"_{condition}" if condition else ""
    names = {
        "table": "phasesync.tsv",
        "figure": "phasesync.png",
        "methods": "methods.txt",
    }
    for method in request.methods:
        names |= {name: f"{name}.nc" for name in (method, f"{method}_pvalue")}
        names[f"{method}_clusters"] = f"{method}_clusters.tsv"
    return {key: args.out / f"{stem}_{name}" for key, name in names.items()}


def _wanted(args: argparse.Namespace, request: Request) -> list[str]:
    """Return those of the files that this run writes."""
    endings = ["", "_pvalue"] if request.n_surrogates else [""]
    if request.n_surrogates and request.correction == "cluster":
        endings.append("_clusters")
    own = [method + ending for ending in endings for method in request.methods]
    return [*own, *["table"] * (not args.no_table), "figure", "methods"]


def _write(
    staged: Staged,
    results: Sequence[ConnectivityContainer | SyncTest],
    methods: list[str],
    files: dict[str, Path],
    title: str,
) -> None:
    from .._analyses.describe import describe
    from ..viz._report import overview

    for method, result in zip(methods, results, strict=True):
        write_containers(staged, result, files[method], files.get(f"{method}_pvalue"))
        if isinstance(result, SyncTest) and (clusters := result.clusters) is not None:
            write_frame(staged, cluster_table(clusters), files[f"{method}_clusters"])
    if "table" in files:
        write_tables(staged, results, files["table"])
    with staged.file(files["figure"]) as path:
        overview(results, title).savefig(path, format="png", dpi=120)
    with staged.file(files["methods"]) as path:
        path.write_text(f"{describe(results)}\n", encoding="utf-8")

"""Compute synchrony in a raw or epochs file; write containers, a table and a figure."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._pipeline.conditions import make_conditions
from .._pipeline.reading import read_file
from .._pipeline.scope import Scope
from .._pipeline.settings import Recipe, read_values
from .._pipeline.writing import write_containers, write_tables
from .._planning.request import TIME, Request
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._results.tsv import cluster_table, write_table
from .._stats.result import refuse_without_surrogates
from .._utils.files import atomic, refuse_existing, safe_name
from ..bids._settings import OWN_OPTIONS
from . import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("file", type=Path, help="any raw or epochs file that MNE reads")
    arguments.add_config(parser)
    arguments.add_flags(parser, arguments.PIPELINE)[TIME].add_argument(
        "--events-file", type=Path, metavar="FILE", help="an MNE events file to use"
    )
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write in")
    add("--overwrite", action="store_true", help="replace earlier results")
    add("--no-table", action="store_true", help="skip the TSV, which can be large")
    add("--n-jobs", type=int, default=-1, help="threads (default: one for each core)")


def run(args: argparse.Namespace) -> None:
    """Compute everything, and only then write."""
    recipe = _recipe(args)
    if args.out.exists() and not args.out.is_dir():
        raise NotADirectoryError(f"--out must be a folder, but {args.out} is a file.")
    inst = read_file(args.file)
    conditions = make_conditions(inst, recipe, Scope.FILE, args.events_file)
    files = [_files(args, each.spelling, recipe.request) for each in conditions]
    paths = [path for each in files for path in each.values()]
    if len({str(path).casefold() for path in paths}) < len(paths):
        raise ValueError("Two events would share a file name. Run them separately.")
    if not args.overwrite:
        refuse_existing(paths)
    results = [condition.analyse() for condition in conditions]
    for condition, found, own in zip(conditions, results, files, strict=True):
        title = f"{args.file.name} {condition.spelling}".strip()
        _write(found, recipe.request.methods, own, title)


def _recipe(args: argparse.Namespace) -> Recipe:
    """Read the settings, whose file may have been written for a whole study."""
    given = arguments.given(args, arguments.PIPELINE)
    recipe = Recipe.among(read_values(args.config, given, ignored=OWN_OPTIONS))
    # In such a file, the correction may be meant for the group level.
    refuse_without_surrogates(
        replace(recipe.request, correction=args.correction, cluster_threshold=None)
    )
    request = replace(recipe.request, n_jobs=args.n_jobs, verbose=True)
    return replace(recipe, request=request)


def _files(
    args: argparse.Namespace, condition: str, request: Request
) -> dict[str, Path]:
    stem = Path(args.file.name.removesuffix(".gz")).stem
    stem += f"_{safe_name(condition)}" if condition else ""
    containers = request.methods
    if request.n_surrogates:
        containers += [f"{method}_pvalue" for method in request.methods]
    names = {name: f"{stem}_{name}.nc" for name in containers}
    if request.n_surrogates and request.correction == "cluster":
        tables = [f"{method}_clusters" for method in request.methods]
        names |= {name: f"{stem}_{name}.tsv" for name in tables}
    names |= {} if args.no_table else {"table": f"{stem}_phasesync.tsv"}
    names["figure"] = f"{stem}_phasesync.png"
    return {key: args.out / name for key, name in names.items()}


def _write(
    results: Sequence[ConnectivityContainer | SyncTest],
    methods: list[str],
    files: dict[str, Path],
    title: str,
) -> None:
    from .figures import overview

    for method, result in zip(methods, results, strict=True):
        write_containers(result, files[method], files.get(f"{method}_pvalue"))
        if isinstance(result, SyncTest) and (clusters := result.clusters) is not None:
            with atomic(files[f"{method}_clusters"]) as path:
                write_table(cluster_table(clusters), path)
    if "table" in files:
        write_tables(results, files["table"])
    with atomic(files["figure"]) as path:
        overview(results, title).savefig(path, format="png", dpi=120)
    print(*(f"Wrote {path}" for path in files.values()), sep="\n")

"""Compute synchrony in a raw or epochs file; write containers, a table and a figure."""

import argparse
from pathlib import Path
from typing import Any

from mne.io import BaseRaw

from .._pipeline.spelling import band_argument, checked_options, find_name
from .._results.tables import split_complex, to_data_frame, write_table
from .._sync.phase_sync import phase_sync
from .._utils.files import atomic, refuse_existing, safe_name
from .._utils.messages import warn
from . import arguments

_PASSED_ON = "freqs mode over window step average tmin tmax decim dtype n_jobs"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("file", type=Path, help="any raw or epochs file that MNE reads")
    time = arguments.add_analysis_options(parser)
    time.add_argument(
        "--events-file", type=Path, metavar="FILE", help="an MNE events file to use"
    )
    parser.set_defaults(
        method=["plv"], padding=0.0, average=False, decim=1, dtype="float64"
    )
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write in")
    add("--overwrite", action="store_true", help="replace earlier results")
    add("--no-table", action="store_true", help="skip the TSV, which can be large")
    add("--n-jobs", type=int, default=-1, help="threads (default: one for each core)")


def run(args: argparse.Namespace) -> None:
    """Compute everything, and only then write."""
    from .._measures import find_measures
    from .._pipeline.reading import read_file

    methods = [measure.name for measure in find_measures(dict.fromkeys(args.method))]
    call = {name: getattr(args, name) for name in _PASSED_ON.split()}
    call |= {"method": methods, "bands": band_argument(args.band)}
    call |= checked_options(dict(args.option or ()))
    function: Any = phase_sync
    if args.surrogates:
        from .._stats.significance import phase_sync_test

        function = phase_sync_test
        call |= {
            "n_surrogates": args.surrogates,
            "correction": args.correction or "max",
        }
        call["rng"] = args.seed or 0
    if args.out.exists() and not args.out.is_dir():
        raise NotADirectoryError(f"--out must be a folder, but {args.out} is a file.")
    inst = read_file(args.file)
    call |= arguments.channel_arguments(args, inst.info)
    conditions = _conditions(inst, args)
    files = {name: _files(args, name, methods) for name in conditions}
    paths = [path for each in files.values() for path in each.values()]
    if len({str(path).casefold() for path in paths}) < len(paths):
        raise ValueError("Two events would share a file name. Run them separately.")
    if not args.overwrite:
        refuse_existing(paths)
    if not (args.band or args.freqs or args.mode):
        warn("Without --band or --freqs, the signal is taken as already filtered.")
    results = {
        name: function(each, **call, verbose=True) for name, each in conditions.items()
    }
    for name, containers in results.items():
        _write(containers, files[name], f"{args.file.name} {name}".strip())


def _conditions(inst: Any, args: argparse.Namespace) -> dict[str, Any]:
    """Return the data of each condition; without --events there is one, unnamed."""
    from .._pipeline.reading import cut_epochs, find_events

    is_raw = isinstance(inst, BaseRaw)
    if (args.padding or args.events_file) and not (is_raw and args.events):
        raise ValueError("--padding and --events-file go with --events in a raw file.")
    if args.padding < 0:
        raise ValueError(f"--padding cannot be negative, got {args.padding:g}.")
    if not args.events:
        return {"": inst}
    events = find_events(inst, args.events_file) if is_raw else inst.event_id
    names = [find_name("event", typed, list(events)) for typed in args.events]
    if not is_raw:
        return {name: inst[inst.events[:, 2] == events[name]] for name in names}
    if args.tmin is None or args.tmax is None or args.tmin >= args.tmax:
        raise ValueError("--events needs --tmin and a later --tmax, to cut epochs.")
    limits = args.tmin - args.padding, args.tmax + args.padding
    return {name: cut_epochs(inst, name, events[name], *limits) for name in names}


def _files(
    args: argparse.Namespace, condition: str, methods: list[str]
) -> dict[str, Path]:
    stem = Path(args.file.name.removesuffix(".gz")).stem
    stem += f"_{safe_name(condition)}" if condition else ""
    methods = methods + [f"{method}_pvalue" for method in methods if args.surrogates]
    names = {method: f"{stem}_{method}.nc" for method in methods}
    names |= {} if args.no_table else {"table": f"{stem}_phasesync.tsv"}
    names["figure"] = f"{stem}_phasesync.png"
    return {key: args.out / name for key, name in names.items()}


def _write(results: list[Any], files: dict[str, Path], title: str) -> None:
    from .figures import overview

    for result in results:
        con = getattr(result, "observed", result)
        with atomic(files[con.method]) as path:
            con.save(path)
        if con is not result:
            with atomic(files[f"{con.method}_pvalue"]) as path:
                result.pvalues.save(path)
    if "table" in files:
        with atomic(files["table"]) as path, open(path, "w", encoding="utf-8") as file:
            for result in results:
                table = to_data_frame(result)
                table = split_complex(table) if "cohy" in files else table
                write_table(table, file, header=result is results[0])
    with atomic(files["figure"]) as path:
        overview(results, title).savefig(path, format="png", dpi=120)
    print(*(f"Wrote {path}" for path in files.values()), sep="\n")

"""Analyse a BIDS dataset: each participant, and then the group."""

import argparse
from pathlib import Path

from . import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("root", type=Path, help="the dataset, or a derivative with cleaned epochs")
    add("out", type=Path, help="the derivative to write")
    add(
        "level", choices=["participant", "group"], help="run the first, then the second"
    )
    add(
        "--config", type=Path, metavar="FILE", help="TOML settings; flags override them"
    )
    add = parser.add_argument_group("selection").add_argument
    for name in ("participant", "session"):
        add(f"--{name}-label", f"--{name}_label", nargs="+", metavar="LABEL")
    for name in ("task", "run", "datatype", "processing"):
        add(f"--{name}", nargs="+", metavar="LABEL")
    arguments.add_analysis_options(parser)
    add = parser.add_argument_group("preparation").add_argument
    add("--reference", choices=["average", "laplacian"], help="default: as recorded")
    add("--montage", help="for the Laplacian, such as colin27_1005")
    add("--notch", nargs="+", type=float, metavar="HZ", help="mains frequencies")
    add("--resample", type=float, metavar="HZ", help="the new sampling frequency")
    add(
        "--reject",
        type=arguments.option,
        nargs="+",
        metavar="TYPE=LIMIT",
        help="drop epochs, or seconds, above a peak-to-peak limit, as eeg=200e-6",
    )
    add = parser.add_argument_group("group level").add_argument
    add("--contrast", nargs=2, metavar=("A", "B"), help="test A against B")
    add("--by", help="condition (default), task, session, or a participants.tsv column")
    add("--permutations", type=int, metavar="N", help="default: 5000")
    add = parser.add_argument_group("running").add_argument
    add(
        "--full-table",
        action="store_true",
        default=None,
        help="a row for each epoch and time",
    )
    add(
        "--n-jobs", type=int, default=1, help="recordings at once; they share the cores"
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    add("--dry-run", action="store_true", help="list the work, and write nothing")
    add("--overwrite", action="store_true", help="replace results of other parameters")


def run(args: argparse.Namespace) -> None:
    """Run one level, and fail if any recording did."""
    from .. import bids

    given = {name: value for name, value in vars(args).items() if value is not None}
    for name in ("command", "debug"):
        del given[name]
    for flag, name in (("option", "options"), ("reject", "reject")):
        if flag in given:
            given[name] = dict(given.pop(flag))
    summary = bids.run(**given, progress=lambda line: print(line, flush=True))
    print(summary)
    if summary.failed:
        raise ValueError(f"{len(summary.failed)} of the recordings failed, as listed.")

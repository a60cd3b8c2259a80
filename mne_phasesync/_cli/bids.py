"""Analyse a BIDS dataset: each participant, and then the group."""

import argparse
from pathlib import Path

from .. import bids
from .._utils.resources import limited
from ..bids._settings import Group, Output, Selection
from . import arguments

_SETTINGS = [
    *arguments.flagged(Selection),
    *arguments.PIPELINE,
    *arguments.flagged(Output, Group),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("root", type=Path, help="the dataset, or a derivative with cleaned epochs")
    add("out", type=Path, help="the derivative to write")
    add(
        "level", choices=["participant", "group"], help="run the first, then the second"
    )
    arguments.add_config(parser)
    arguments.add_flags(parser, _SETTINGS)
    add = parser.add_argument_group("running").add_argument
    add(
        "--n-jobs", type=int, default=1, help="recordings at once; they share the cores"
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    # The flags that BIDS apps share.
    add("--n_cpus", "--n-cpus", type=int, metavar="N", help="the cores to use in all")
    add("--mem_mb", "--mem-mb", type=int, metavar="MB", help="the memory to use in all")
    add(
        "--skip_bids_validator",
        "--skip-bids-validator",
        "--skip_bids_validation",
        "--skip-bids-validation",
        action="store_true",
        help="accepted, since the validator is never run",
    )
    add("--dry-run", action="store_true", help="list the work, and write nothing")
    add(
        "--overwrite",
        action="store_true",
        help="replace the results of other parameters; move aside another dataset's",
    )


def run(args: argparse.Namespace) -> None:
    """Run one level, and fail if any recording did."""
    with limited(args.n_cpus, args.mem_mb, args.n_jobs):
        summary = bids.run(
            args.root,
            args.out,
            args.level,
            config=args.config,
            n_jobs=args.n_jobs,
            scheduler=args.scheduler,
            dry_run=args.dry_run,
            overwrite=args.overwrite,
            progress=lambda line: print(line, flush=True),
            **arguments.given(args, _SETTINGS),
        )
    print(summary)
    if summary.failed:
        raise ValueError(f"{len(summary.failed)} of the recordings failed, as listed.")

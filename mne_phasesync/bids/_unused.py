"""Warnings of options that a level does not use.

A settings file may serve both levels, so its options warn only where they mislead.
"""

from collections.abc import Iterable

from .._pipeline.settings import SPELLINGS
from .._utils.messages import listing, warn
from ._settings import Group, Output, Settings
from ._store import Record, differences

_OF_A_TEST = {"correction", "cluster_threshold"}
_OF_A_GROUP_TEST = {*_OF_A_TEST, "rng", "covariates", "neighbours", "n_permutations"}
_DECLARED = SPELLINGS | Output.declarations() | Group.declarations()
_OF_BOTH_LEVELS = {*_OF_A_TEST, "rng", "equalize", "graph", "density"}
_PLACES = {"montage", "template", "subjects_dir"}
_OF_PARTICIPANTS = _DECLARED.keys() - Group.declarations().keys() - _OF_BOTH_LEVELS


def warn_at_participant_level(settings: Settings) -> None:
    """Name the options that only the group level would use."""
    unused = set(Group.declarations())
    if not settings.recipe.request.n_surrogates:
        _warn(settings.typed & _OF_A_TEST, "without --surrogates, or a group's test")
    _warn(settings.typed & unused, "at the participant level")


def warn_at_group_level(settings: Settings, recorded: Iterable[Record]) -> None:
    """Name the options that would need another analysis of the recordings."""
    if not settings.group.has_test:
        unused = settings.typed & _OF_A_GROUP_TEST | settings.given & {"covariates"}
        _warn(unused, "without --contrast, --effect or --one-sample")
    if not settings.group.contrast:
        _warn(settings.typed & {"by"}, "without --contrast")
    # These say where the files are, if the recordings must be analysed again.
    unused = settings.typed & _OF_PARTICIPANTS - _PLACES
    _warn(unused, "at the group level, which reads results")
    wanted = settings.analysis_record()
    in_file = settings.given & _OF_PARTICIPANTS - unused - {"method"}
    keys = {k if k in wanted else _DECLARED[k].spelling for k in in_file}
    keys = {key if key in wanted else "options" for key in keys}
    for parameters in recorded:
        if "method" in settings.given and not {*parameters["method"]} & {
            *wanted["method"]
        }:
            continue  # another measure, which stands beside those of the file
        old, new = ({k: each.get(k) for k in keys} for each in (parameters, wanted))
        if changes := differences(old, new):
            warn(
                f"The results were made with other settings than the file has: "
                f"{changes}. Only the participant level uses those."
            )


def _warn(names: Iterable[str], where: str) -> None:
    flags = sorted(f"--{_DECLARED[k].spelling.replace('_', '-')}" for k in names)
    if flags:
        warn(f"Not used {where}: {listing(flags, 24)}.")

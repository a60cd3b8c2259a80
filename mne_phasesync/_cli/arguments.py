"""The commands' flags, made from the options' declarations."""

import argparse
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._pipeline.settings import PIPELINE_OPTIONS
from .._utils.options import Declaration, Options


def flagged(*kinds: type[Options]) -> list[Declaration]:
    """Return the options that have a flag."""
    return [
        each for kind in kinds for each in kind.declarations().values() if each.flag
    ]


# What compute and bids share.
PIPELINE = flagged(*PIPELINE_OPTIONS)


def add_flags(
    parser: argparse.ArgumentParser, declarations: Iterable[Declaration]
) -> dict[str, Any]:
    """Add flags whose default is None, and return their groups by title."""
    groups: dict[str, Any] = {}
    for declared in declarations:
        flag, spelling = declared.flag, declared.spelling
        assert flag is not None
        if flag.group not in groups:
            groups[flag.group] = parser.add_argument_group(flag.group)
        parsing = dict(flag.parsing)
        if flag.assigns:
            parsing = {"type": assignment, "metavar": "NAME=VALUE"} | parsing
        elif flag.name:
            parsing.setdefault("metavar", flag.name.upper())
        names = [f"--{spelling.replace('_', '-')}"]
        if spelling.endswith("_label"):  # as other BIDS apps spell it
            names.append(f"--{spelling}")
        groups[flag.group].add_argument(
            *names, dest=declared.name, default=None, help=flag.help, **parsing
        )
    return groups


def add_config(parser: argparse.ArgumentParser) -> None:
    """Add the flag for a settings file."""
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="TOML settings; flags override them"
    )


def given(
    args: argparse.Namespace, declarations: Iterable[Declaration]
) -> dict[str, Any]:
    """Return the values of the flags that were typed."""
    return {
        each.name: dict(value) if each.flag and each.flag.assigns else value
        for each in declarations
        if (value := getattr(args, each.name)) is not None
    }


def assignment(text: str) -> tuple[str, Any]:
    """Read ``NAME=VALUE``, where the value is a number, list, boolean or text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    for spelling in (value, value.lower()):  # JSON's true and false are in lower case
        with suppress(ValueError, RecursionError):
            return name.replace("-", "_"), json.loads(spelling)
    return name.replace("-", "_"), value


def labelled_streams(words: Sequence[str]) -> dict[str, str]:
    """Read ``a=NAME``; a bare name is its own label."""
    found = {word.split("=")[0]: word.split("=", 1)[-1] for word in words}
    if len(found) < len(words):
        raise ValueError("Two streams have one label. Label them as a=NAME b=NAME.")
    return found

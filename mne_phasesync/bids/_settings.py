"""The settings of a run: the pipeline's, and those that only a dataset has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._pipeline.settings import ALSO_AS_OPTIONS, Recipe, read_values
from .._pipeline.spelling import text, texts
from .._results.records import as_saved
from .._utils import checks
from .._utils.options import Flag, Options, option
from .._utils.types import FileName

_LABELS = """str | list of str | None
    Which recordings to take, by these labels. The default is all."""
_BY_LABEL = Flag(
    "selection", "only those with these labels", nargs="+", metavar="LABEL"
)
_GROUP = "group level"


def _two(name: str, value: Any) -> list[str]:
    if len(names := texts(name, value)) != 2:
        raise ValueError(f"{name} must be two names, got {value!r}.")
    return names


@dataclass(frozen=True, kw_only=True)
class Selection(Options):
    """Which recordings of the dataset."""

    participant_label: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    session_label: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    task: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    run: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    datatype: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    processing: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)


@dataclass(frozen=True, kw_only=True)
class Output(Options):
    """What is written for each recording, and for the group."""

    full_table: bool = option(
        False,
        checks.flag,
        """bool | None
        Whether a recording's table keeps each epoch and time, or their mean.""",
        Flag("output", "a row for each epoch and time", action="store_true"),
    )
    contrast: Sequence[str] | None = option(
        None,
        _two,
        """sequence of two str | None
        At the group level, test the first against the second.""",
        Flag(_GROUP, "test A against B", nargs=2, metavar=("A", "B")),
    )
    by: str = option(
        "condition",
        text,
        """str | None
        What those two are: values of ``"condition"`` (the default), ``"task"``,
        ``"session"`` or a column of ``participants.tsv``.""",
        Flag(
            _GROUP, "condition (default), task, session, or a participants.tsv column"
        ),
    )
    n_permutations: int = option(
        5000,
        checks.at_least(1),
        """int | None
        The contrast's permutations. The default is 5000.""",
        Flag(_GROUP, "default: 5000", name="permutations", type=int, metavar="N"),
    )


OWN_OPTIONS = (Selection, Output)


@dataclass(frozen=True)
class Settings:
    """Checked values, and the records of them that the derivative keeps."""

    recipe: Recipe
    selection: Selection
    output: Output

    def analysis_record(self) -> dict[str, Any]:
        """Return what decides whether a recording's results may be reused."""
        request = self.recipe.request
        record = _record(request) | _record(self.recipe.preparation)
        del record["option"]
        # Format version 1 has these among the options.
        more = {name: record.pop(name) for name in ALSO_AS_OPTIONS}
        options = {**(request.options or {}), **{k: v for k, v in more.items() if v}}
        return as_saved(
            record
            | {
                "options": options or None,
                "correction": request.correction or "none",
                "full_table": self.output.full_table,
            }
        )

    def group_record(self) -> dict[str, Any]:
        """Return what decides whether the group's results may be replaced."""
        analysis = self.analysis_record()
        return _record(self.selection) | {
            "permutations": self.output.n_permutations,
            "correction": analysis["correction"],
            "cluster_threshold": analysis["cluster_threshold"],
            "seed": analysis["seed"],
        }


def make_settings(config: FileName | None, keywords: Mapping[str, Any]) -> Settings:
    """Read the file, and let the keywords override it."""
    values = read_values(config, keywords, OWN_OPTIONS)
    return Settings(Recipe.among(values), Selection.among(values), Output.among(values))


def _record(options: Options) -> dict[str, Any]:
    declared = options.declarations().values()
    return {
        each.spelling: getattr(options, each.name) for each in declared if each.flag
    }

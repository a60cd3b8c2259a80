"""The settings of a run: the pipeline's, and those that only a dataset has."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from .._analyses.graphs.conversion import checked_densities
from .._analyses.graphs.formulas import GRAPH_MEASURES
from .._pipeline.regions import read_regions
from .._pipeline.settings import Recipe, read_values
from .._pipeline.spelling import text, texts
from .._stats.designs.formula import Formula
from .._utils import checks
from .._utils.entries import as_saved
from .._utils.options import Flag, Options, option
from .._utils.types import FileName
from ._dataset.layout import checksum_of

_LABELS = """str | list of str | None
    Which recordings to take, by these labels; ``"n/a"`` takes those that have none.
    The default is all."""
_BY_LABEL = Flag(
    "selection", "only those with these labels", nargs="+", metavar="LABEL"
)
_MAY_BE_PATHS = ("montage", "template", "subjects_dir", "reader_option")
_OUTPUT, _GROUP = "output", "group level"


def _two(name: str, value: object) -> list[str]:
    if len(set(names := texts(name, value))) != 2 or len(names) != 2:
        raise ValueError(f"{name} must be two different names, got {value!r}.")
    return names


def _densities(name: str, value: object) -> float | list[float]:
    first, *others = densities = checked_densities(name, value)
    return densities if others else first


def _formula(name: str, value: str) -> str:
    Formula.parse(value)
    return " ".join(value.split())


def _graph_measures(name: str, value: object) -> list[str]:
    valid = [each for each in GRAPH_MEASURES if "strength" not in each]
    valid.remove("community")  # and a whole graph's relative strength is always 1
    return list(
        dict.fromkeys(checks.choice(name, x, valid) for x in texts(name, value))
    )


class GraphRecord(TypedDict):
    """How graph measures are computed."""

    density: float | list[float] | None


@dataclass(frozen=True, kw_only=True)
class Selection(Options):
    """Which recordings of the dataset."""

    participant_label: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    exclude: list[str] | None = option(
        None,
        texts,
        """str | list of str | None
        The labels of participants to leave out.""",
        Flag("selection", "leave out these participants", nargs="+", metavar="LABEL"),
    )
    session_label: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    task: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    run: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    datatype: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)
    processing: list[str] | None = option(None, texts, _LABELS, _BY_LABEL)


@dataclass(frozen=True, kw_only=True)
class Output(Options):
    """What is written beside the scores."""

    full_table: bool = option(
        False,
        checks.flag,
        """bool | None
        Whether a recording's table keeps each epoch and time, or their mean.""",
        Flag(_OUTPUT, "a row for each epoch and time", action="store_true"),
    )
    graph: bool = option(
        False,
        checks.flag,
        """bool | None
        Whether to add the table of :func:`~mne_phasesync.graph_measures`.""",
        Flag(_OUTPUT, "add graph measures, at either level", action="store_true"),
    )
    density: float | list[float] | None = option(
        None,
        _densities,
        """float | list of float | None
        The share of pairs that a graph keeps, or several. It implies ``graph``.""",
        Flag(
            _OUTPUT,
            "the share of pairs that a graph keeps",
            nargs="+",
            type=float,
            metavar="X",
        ),
    )

    def graph_record(self) -> GraphRecord | None:
        """Return None if no graph measures are wanted."""
        return {"density": self.density} if self.graph or self.density else None


@dataclass(frozen=True, kw_only=True)
class Group(Options):
    """What only the group level uses."""

    formula: str | None = option(
        None,
        _formula,
        """str | None
        At the group level, a model such as ``"task * group + age"``, of entities and of
        columns of ``participants.tsv``. Each term is tested, or the ``effect``.""",
        Flag(_GROUP, "test each term, as of 'task * group + age'", metavar="MODEL"),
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
        ``"session"``, another entity, or a column of ``participants.tsv``.""",
        Flag(
            _GROUP, "condition (default), task, session, or a participants.tsv column"
        ),
    )
    effect: str | None = option(
        None,
        text,
        """str | None
        A column of ``participants.tsv`` to test: a score, or groups. With a paired
        ``contrast``, the test is whether the difference depends on it. With a
        ``formula``, it is one of the terms.""",
        Flag(_GROUP, "test a participants.tsv column, or one term", metavar="COLUMN"),
    )
    levels: Sequence[str] | None = option(
        None,
        _two,
        """sequence of two str | None
        Two levels of the ``effect`` to compare alone. The first is subtracted.""",
        Flag(
            _GROUP, "of the effect, test B minus A alone", nargs=2, metavar=("A", "B")
        ),
    )
    tail: int = option(
        0,
        checks.sign,
        """0 | 1 | -1 | None
        Whether a t is tested in both directions, only above zero, or only below.""",
        Flag(
            _GROUP,
            "one direction only (default: 0, both)",
            type=int,
            choices=[0, 1, -1],
        ),
    )
    regions: FileName | Mapping[str, Sequence[str]] | None = option(
        None,
        read_regions,
        """path-like | dict | None
        Each region's channels, or a file of them. The tests are then of the means for
        each pair of regions, and within each.""",
        Flag(
            _GROUP, "test regions of channels: a TOML file or a table", metavar="FILE"
        ),
    )
    graph_measure: Sequence[str] | None = option(
        None,
        _graph_measures,
        """str | list of str | None
        Measures of the whole graph to test too, relative to shuffled weights. With
        ``graph`` or ``density``, the default is clustering and efficiency.""",
        Flag(
            _GROUP,
            "test these too (default with --graph: clustering efficiency)",
            nargs="+",
            metavar="NAME",
        ),
    )
    one_sample: bool = option(
        False,
        checks.flag,
        """bool | None
        Whether to test each measure that has a known chance level against it.""",
        Flag(_GROUP, "test against chance, where that is known", action="store_true"),
    )
    covariates: Sequence[str] | None = option(
        None,
        texts,
        """str | list of str | None
        Columns of ``participants.tsv`` that the test allows for.""",
        Flag(_GROUP, "columns to allow for", nargs="+", metavar="COLUMN"),
    )
    neighbours: bool = option(
        False,
        checks.flag,
        """bool | None
        Whether clusters join pairs of neighbouring sensors, in place of pairs that
        share one.""",
        Flag(_GROUP, "cluster by the sensors' positions", action="store_true"),
    )
    n_permutations: int = option(
        5000,
        checks.at_least(1),
        """int | None
        The test's permutations. The default is 5000.""",
        Flag(_GROUP, "default: 5000", name="permutations", type=int, metavar="N"),
    )
    columns: Sequence[str] | None = option(
        None,
        texts,
        """str | list of str | None
        Columns of ``participants.tsv`` for the group's tables, which otherwise have
        only those that a test has used.""",
        Flag(
            _GROUP,
            "participants.tsv columns for the tables",
            nargs="+",
            metavar="COLUMN",
        ),
    )
    region_column: str | None = option(
        None,
        text,
        """str | None
        The column of ``electrodes.tsv`` by which iEEG contacts are pooled.""",
        Flag(
            _GROUP, "pool iEEG contacts by this electrodes.tsv column", metavar="NAME"
        ),
    )

    @property
    def has_test(self) -> bool:
        """Whether anything is to be tested."""
        return bool(self.formula or self.contrast or self.effect or self.one_sample)


OWN_OPTIONS = (Selection, Output, Group)


@dataclass(frozen=True)
class Settings:
    """Checked values, and the records of them that the derivative keeps."""

    recipe: Recipe
    selection: Selection
    output: Output
    group: Group
    # The options' names that were given at all, and those given for this run alone.
    given: frozenset[str]
    typed: frozenset[str]

    @property
    def local_paths(self) -> list[Path]:
        """The files and folders in the settings. Records hold only their names."""
        recipe, regions = self.recipe, self.recipe.regions
        options = (recipe.reading.reader_options or {}).values()
        given = (
            recipe.preparation.montage,
            regions.template,
            regions.subjects_dir,
            *options,
        )
        paths = [Path(each) for each in given if isinstance(each, str | Path)]
        return [path for path in paths if path.is_absolute()]

    def analysis_record(self) -> dict[str, Any]:
        """Return what decides whether a recording's results may be reused."""
        recipe, request = self.recipe, self.recipe.request
        record = _record(
            request, recipe.chosen, recipe.preparation, recipe.reading, recipe.regions
        )
        del record["option"]
        if Path(recipe.preparation.montage or "").is_absolute():
            record["montage_checksum"] = checksum_of(Path(record["montage"]))
        return as_saved(
            without_local_paths(record)
            | {
                "options": request.options,
                "correction": request.correction or "none",
                "full_table": self.output.full_table,
                "graph": bool(self.output.graph_record()) or None,
                "density": self.output.density,
            }
        )

    def group_record(self) -> dict[str, Any]:
        """Return what decides whether the group's results may be replaced."""
        return _record(self.selection) | {
            "equalize": self.recipe.preparation.equalize,
            "region_column": self.group.region_column,
        }


def make_settings(config: FileName | None, keywords: Mapping[str, object]) -> Settings:
    """Read the file, and let the keywords override it."""
    values = read_values(config, keywords, OWN_OPTIONS)
    with warnings.catch_warnings(action="ignore"):  # they have just been given
        typed = read_values(None, keywords, OWN_OPTIONS)
    return Settings(
        Recipe.among(values),
        Selection.among(values),
        Output.among(values),
        Group.among(values),
        frozenset(values),
        frozenset(name for name, value in typed.items() if value is not False),
    )


def with_paths(
    parameters: Mapping[str, Any], change: Callable[[str], object]
) -> dict[str, Any]:
    """Apply a function to each parameter that may be a path."""

    def changed(value: object) -> object:
        if isinstance(value, Mapping):
            return {name: changed(each) for name, each in value.items()}
        return change(str(value)) if isinstance(value, str | Path) else value

    return {k: changed(v) if k in _MAY_BE_PATHS else v for k, v in parameters.items()}


def without_local_paths(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Reduce each absolute path to its name."""
    return with_paths(
        parameters, lambda text: Path(text).name if Path(text).is_absolute() else text
    )


def _record(*every: Options) -> dict[str, Any]:
    return {
        each.spelling: getattr(options, each.name)
        for options in every
        for each in options.declarations().values()
        if each.flag
    }

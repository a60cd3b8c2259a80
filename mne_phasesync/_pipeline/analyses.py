"""Call any registered analysis with a command's settings."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from .._accessor import functions
from .._compute.measures import MEASURES_OF, find_measures
from .._planning.request import MEASURE, Request
from .._results.base import Result
from .._utils import checks
from .._utils.messages import listing, unknown
from .._utils.options import Flag, Options, option
from .spelling import texts

_DATA = {"inst", "epochs", "other", "table"}  # which the command supplies
_OF_A_TEST = {"correction", "cluster_threshold"}
_IF_TAKEN = {
    "rng",
    "n_jobs",
    "verbose",
    *_OF_A_TEST,
}  # a file may have them for a group
_ESTIMATORS = ("direct", "indirect")  # which are the methods of a bispectrum


class Output(NamedTuple):
    """One result of a method, whose ``name`` it has unless there are several."""

    method: str
    name: str
    result: Any  # a result, or a table


def checked_methods(name: str, value: object) -> list[str]:
    """Return measures of any analysis, or the names of analyses that have one."""
    known = [
        *(k for own in MEASURES_OF.values() for k in own),
        *_ESTIMATORS,
        *functions(),
    ]
    listed = (
        checks.choice(name, k, dict.fromkeys(known)) for k in checks.as_list(value)
    )
    return list(dict.fromkeys(listed))


def own_arguments(function: Callable[..., Any] | None = None) -> list[str]:
    """Return those of an analysis, or of all, that have no flag and go as options."""
    declared = Request.declarations()
    every = [function] if function else functions().values()
    names = (name for each in every for name in inspect.signature(each).parameters)
    return [
        name
        for name in dict.fromkeys(names)
        if name not in _DATA and (name not in declared or name == "n_permutations")
    ]


def _analysis(name: str, value: object) -> str | None:
    (typed,) = texts(name, value)
    chosen = checks.choice(name, typed.replace("-", "_"), functions())
    return None if chosen == "phase_sync" else chosen


@dataclass(frozen=True, kw_only=True)
class ChosenAnalysis(Options):
    """Which analysis; None is `phase_sync`, or with surrogates its test."""

    analysis: str | None = option(
        None,
        _analysis,
        """str | None
        Another analysis, by its name on ``epochs.phase_sync``, such as ``"pac"``. Its
        own arguments go into ``options``.""",
        Flag(
            MEASURE,
            "pac, var, order, signal, ...; its own arguments go by --option",
            metavar="NAME",
        ),
    )

    @property
    def _function(self) -> Callable[..., Any]:
        return functions()[self.analysis or "phase_sync"]

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """Those of its function."""
        return inspect.signature(self._function).parameters

    def methods(self, given: list[str] | None) -> list[str]:
        """Return the methods in force. An analysis that has none goes by its name."""
        if "method" not in self.parameters:
            is_given = given not in (None, [self.analysis])
            checks.refuse_unused(f"{self.analysis} has one measure", method=is_given)
            return [str(self.analysis)]
        if given and self.analysis is None:
            find_measures(given)
        return given or [self.parameters["method"].default]

    def arguments(self, request: Request, is_cut: bool) -> dict[str, Any]:
        """Return the function's keywords, and raise for any that it lacks or needs.

        If the data ``is_cut`` into epochs, the time range has served for that.
        """
        parameters, declared = self.parameters, Request.declarations()
        given = {
            name: value
            for name, each in declared.items()
            if name not in ("method", "options")
            and (value := getattr(request, name)) != each.default
        }
        idle = (_IF_TAKEN | ({"tmin", "tmax"} if is_cut else set())) - parameters.keys()
        if is_cut and "baseline" in parameters:  # which is compared with what follows
            idle |= {"tmin", "tmax"}
        surrogates = parameters.get("n_surrogates")
        if surrogates and surrogates.default == 0 and not request.n_surrogates:
            idle |= _OF_A_TEST
        given = {name: value for name, value in given.items() if name not in idle}
        options, own = dict(request.options or {}), own_arguments(self._function)
        needed = [
            f"--option {name}=..." if name in own else f"--{name}"
            for name, each in parameters.items()
            if each.default is each.empty and each.kind is not each.VAR_KEYWORD
            if name not in _DATA | given.keys() | options.keys()
        ]
        for name in [] if "options" in parameters else options.keys() - {*own}:
            raise ValueError(unknown(f"option of {self.analysis}", name, own))
        if needed:
            raise ValueError(f"--analysis {self.analysis} needs {listing(needed)}.")
        if unused := [
            declared[name].spelling for name in given if name not in parameters
        ]:
            raise ValueError(
                f"--analysis {self.analysis} takes no {listing(unused)}. Its own "
                f"options are: {listing(own, 16) or 'none'}."
            )
        return given | options

    def run(self, data: list[Any], request: Request, is_cut: bool) -> Iterator[Output]:
        """Yield what it gives for each method."""
        arguments = self.arguments(request, is_cut)
        for method in request.methods:
            own = {"method": method} if "method" in self.parameters else {}
            found = self._function(*data, **arguments, **own)
            if isinstance(found, Result | pd.DataFrame):
                yield Output(method, method, found)
            elif isinstance(found, list | tuple):
                yield from (Output(method, _name(each), each) for each in found)
            else:
                raise ValueError(
                    f"A {type(found).__name__} cannot be saved as a result."
                )


def _name(result: Result) -> str:
    """Tell apart the two ends of an interval, or the effects of a regression."""
    record = result._labels.record
    effect = record.test and record.test.effect
    return f"{record.method} {effect}" if effect else record.method

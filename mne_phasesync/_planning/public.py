"""What every public analysis gets: its shared help, and its types for each method."""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import wraps
from itertools import groupby
from typing import (
    Any,
    Concatenate,
    Literal,
    ParamSpec,
    Protocol,
    TypeVar,
    cast,
    overload,
)

import pandas as pd

from .._compute.transforms.robust import Perturbation
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._utils.messages import unknown
from .._utils.options import Declaration
from .._utils.types import Arrays, Data, Numbers, SourceData
from .request import Request

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., object])
Several = list[str] | tuple[str, ...]

_SHARED = Request.declarations() | Perturbation.declarations()
_PARAMETERS = re.compile(
    r"(?<=^Parameters\n----------\n).*?(?=\n\n\w[\w ]*\n---|\Z)", re.M | re.S
)


def complete_docstring(
    thing: Callable[..., object], declared: dict[str, Declaration] = _SHARED
) -> None:
    """Add the declared help of each parameter that the docstring does not describe."""
    doc = inspect.cleandoc(thing.__doc__ or "")
    if not (section := _PARAMETERS.search(doc)):  # as under python -OO
        return
    entries: dict[str, str] = {}
    for entry in re.split(r"\n(?=\S)", section[0]):
        heading = entry.split("\n")[0].split(" : ")[0]
        entries |= dict.fromkeys(heading.strip("*").split(", "), entry)
    parameters = inspect.signature(thing).parameters
    missing = [name for name in parameters if name not in entries]
    for text, group in groupby(missing, key=lambda name: declared[name].doc):
        names, (kind, *lines) = list(group), text.strip().split("\n")
        heading = f"{', '.join(names)} : {kind}"
        if parameters[names[0]].kind is inspect.Parameter.VAR_KEYWORD:
            heading = f"**{names[0]}"
        words = " ".join(line.strip() for line in lines)
        body = textwrap.fill(words, 80, break_on_hyphens=False, break_long_words=False)
        entries |= dict.fromkeys(names, f"{heading}\n{textwrap.indent(body, '    ')}")
    ordered = "\n".join(dict.fromkeys(entries[name] for name in parameters))
    thing.__doc__ = doc[: section.start()] + ordered + doc[section.end() :]


def public(function: F) -> F:
    """Complete the docstring, and answer an unknown keyword with the nearest one."""
    complete_docstring(function)
    takes_options = "options" in inspect.signature(function).parameters
    # With options, it is the mode that checks the names.
    return function if takes_options else suggests_keywords(function)


def suggests_keywords(function: F) -> F:
    """Answer an unknown keyword with the nearest one."""
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: object, **keywords: object) -> object:
        for name in keywords.keys() - parameters.keys():
            raise TypeError(unknown("argument", name, list(parameters)[1:]))
        return function(*args, **keywords)

    return cast("F", checked)


def with_keywords_of(other: Callable[..., object]) -> Callable[[F], F]:
    """Show another function's keywords in place of the ``**settings`` passed to it."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        theirs = inspect.signature(other).parameters.values()
        more = [each for each in theirs if each.kind is each.KEYWORD_ONLY]
        function.__signature__ = signature.replace(parameters=own + more)  # type: ignore[attr-defined]
        return suggests_keywords(function)

    return decorate


# The overloads of a function that returns a list for a list of methods, for each set
# of leading arguments. They spare every signature two more copies of itself.


class _OfData(Protocol[P, R]):
    @overload
    def __call__(
        self, inst: Data, method: str = ..., *args: P.args, **kwargs: P.kwargs
    ) -> R: ...
    @overload
    def __call__(
        self, inst: Data, method: Several, *args: P.args, **kwargs: P.kwargs
    ) -> list[R]: ...


class _OfTestable(Protocol[P]):
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, inst: Data, method: str = ..., *, n_surrogates: int, **kwargs: object
    ) -> SyncTest: ...
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, inst: Data, method: Several, *, n_surrogates: int, **kwargs: object
    ) -> list[SyncTest]: ...
    @overload
    def __call__(
        self, inst: Data, method: str = ..., *args: P.args, **kwargs: P.kwargs
    ) -> ConnectivityContainer: ...
    @overload
    def __call__(
        self, inst: Data, method: Several, *args: P.args, **kwargs: P.kwargs
    ) -> list[ConnectivityContainer]: ...


class _OfArray(Protocol[P, R]):
    @overload
    def __call__(
        self,
        data: Arrays | SourceData,
        sfreq: float,
        method: str = ...,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> R: ...
    @overload
    def __call__(
        self,
        data: Arrays | SourceData,
        sfreq: float,
        method: Several,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> list[R]: ...


class _OfTwo(Protocol[P, R]):
    @overload
    def __call__(
        self,
        inst: Data,
        other: Data,
        method: str = ...,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> R: ...
    @overload
    def __call__(
        self,
        inst: Data,
        other: Data,
        method: Several,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> list[R]: ...


class _OfCoupling(Protocol[P, R]):
    @overload
    def __call__(
        self,
        inst: Data,
        phase_freqs: Numbers,
        amp_freqs: Numbers,
        method: str = ...,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> R: ...
    @overload
    def __call__(
        self,
        inst: Data,
        phase_freqs: Numbers,
        amp_freqs: Numbers,
        method: Several,
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> list[R]: ...


class _OfEffects(Protocol[P]):
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, *args: Any, effect: Several, **kwargs: object
    ) -> list[SyncTest]: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> SyncTest: ...


class _OfGraphs(Protocol[P]):
    @overload
    def __call__(
        self, con: object, measure: str, *, output: Literal["result"], **kwargs: object
    ) -> ConnectivityContainer: ...
    @overload
    def __call__(
        self,
        con: object,
        measure: Several,
        *,
        output: Literal["result"],
        **kwargs: object,
    ) -> list[ConnectivityContainer]: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> pd.DataFrame: ...


_Takes2 = Callable[Concatenate[Any, Any, P], R | list[R]]
_Takes3 = Callable[Concatenate[Any, Any, Any, P], R | list[R]]
_Takes4 = Callable[Concatenate[Any, Any, Any, Any, P], R | list[R]]

# Each is `public`. As casts, they also leave the plain signature visible to editors.
per_method = cast("Callable[[_Takes2[P, R]], _OfData[P, R]]", public)
scores_or_test_per_method = cast(
    "Callable[[_Takes2[P, object]], _OfTestable[P]]", public
)
table_or_results = cast("Callable[[Callable[P, object]], _OfGraphs[P]]", public)
per_effect = cast("Callable[[Callable[P, object]], _OfEffects[P]]", public)
array_per_method = cast("Callable[[_Takes3[P, R]], _OfArray[P, R]]", public)
contrast_per_method = cast("Callable[[_Takes3[P, R]], _OfTwo[P, R]]", public)
coupling_per_method = cast("Callable[[_Takes4[P, R]], _OfCoupling[P, R]]", public)

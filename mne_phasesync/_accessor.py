"""``epochs.phase_sync(...)`` and ``raw.phase_sync(...)``."""

import inspect
import re
import sys
import textwrap
from collections.abc import Callable
from functools import cache, wraps
from importlib import import_module
from typing import Any

from mne import BaseEpochs
from mne.io import BaseRaw
from mne.time_frequency import EpochsSpectrum, EpochsTFR, RawTFR


def functions() -> dict[str, Callable[..., Any]]:
    """Return each analysis's public function. They load late, for a quick import."""
    analyses = import_module("mne_phasesync._analyses.runner").registered()
    return {
        name: getattr(sys.modules[each.__module__], each.function)
        for name, each in analyses.items()
    }


@cache
def _with_other_analyses(doc: str, *others: tuple[str, Callable[..., Any]]) -> str:
    """List the accessor's attributes after the docstring's first line."""
    summary, _, rest = doc.partition("\n\n")
    lines = [
        "The other analyses are attributes, as in ``epochs.phase_sync.test()``:",
        "",
    ]
    for alias, function in others:
        first_line = (function.__doc__ or "").partition("\n")[0]
        lines += [f"``.{alias}``", textwrap.indent(first_line, "    ")]
    return "\n\n".join([summary, "\n".join(lines), rest])


@cache
def _as_method(function: Callable[..., Any]) -> tuple[inspect.Signature, str]:
    """Return a function's signature and docstring without their first parameter."""
    signature = inspect.signature(function)
    first, *rest = signature.parameters.values()
    entry = rf"^{first.name} : .*\n(?: .*\n)*"
    doc = re.sub(entry, "", inspect.getdoc(function) or "", count=1, flags=re.MULTILINE)
    return signature.replace(parameters=rest), doc


def _bind(function: Callable[..., Any], inst: Any) -> Callable[..., Any]:
    """Return a plain function, since `help` shows no signature for other callables."""

    @wraps(function)
    def method(*args: Any, **kwargs: Any) -> Any:
        return function(inst, *args, **kwargs)

    method.__signature__, method.__doc__ = _as_method(function)  # type: ignore[attr-defined]
    return method


class Accessor:
    """Stores nothing on the instance, so copying, pickling and saving are as before."""

    def __get__(self, inst: Any, owner: type | None = None) -> Callable[..., Any]:
        main = (others := functions()).pop("phase_sync")
        if inst is None:
            return main
        method = _bind(main, inst)
        method.__doc__ = _with_other_analyses(method.__doc__ or "", *others.items())
        for alias, function in others.items():
            setattr(method, alias, _bind(function, inst))
        return method


def install() -> None:
    """Add the attribute to MNE's classes, which have no hook for plugins."""
    for kind in (BaseEpochs, BaseRaw, EpochsTFR, RawTFR, EpochsSpectrum):
        kind.phase_sync = Accessor()

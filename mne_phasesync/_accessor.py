"""``epochs.phase_sync(...)`` and ``raw.phase_sync(...)``."""

import inspect
import re
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from mne import BaseEpochs
from mne.io import BaseRaw

from ._phase_sync import phase_sync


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


class _Accessor:
    """Stores nothing on the instance, so copying, pickling and saving are as before."""

    def __get__(self, inst: Any, owner: type | None = None) -> Callable[..., Any]:
        return phase_sync if inst is None else _bind(phase_sync, inst)


def install() -> None:
    """Add the attribute to MNE's classes, which have no hook for plugins."""
    BaseEpochs.phase_sync = BaseRaw.phase_sync = _Accessor()

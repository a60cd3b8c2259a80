"""``epochs.phase_sync(...)`` and ``raw.phase_sync(...)``."""

import inspect
import re
import sys
import textwrap
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from mne import BaseEpochs
from mne.io import BaseRaw
from mne.time_frequency import EpochsSpectrum, EpochsTFR, RawTFR

# epochs.phase_sync.test(...) is mne_phasesync.phase_sync_test(epochs, ...), and so on.
ALIASES = {
    "test": "phase_sync_test",
    "contrast": "phase_sync_contrast",
    "baseline": "phase_sync_baseline",
    "interval": "phase_sync_interval",
    "spread": "phase_sync_spread",
    "robust": "robust_phase",
    "resets": "phase_resets",
    "order": "phase_order",
    "evoked": "evoked_coherence",
    "multiple": "multiple_coherence",
    "var": "var_connectivity",
    "signal": "signal_connectivity",
    "pac": "phase_amplitude_coupling",
    "pac_contrast": "phase_amplitude_contrast",
    "bispectrum": "bispectrum",
    "modes": "intrinsic_modes",
}


def _function(name: str) -> Callable[..., Any]:
    """Load a public function on first use, which keeps the package's import quick."""
    return getattr(sys.modules[__package__], name)


@cache
def _with_other_analyses(doc: str) -> str:
    """List the accessor's attributes after the docstring's first line."""
    summary, _, rest = doc.partition("\n\n")
    lines = [
        "The other analyses are attributes, as in ``epochs.phase_sync.test()``:",
        "",
    ]
    for alias, name in ALIASES.items():
        first_line = (_function(name).__doc__ or "").partition("\n")[0]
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
        if inst is None:
            return _function("phase_sync")
        method = _bind(_function("phase_sync"), inst)
        method.__doc__ = _with_other_analyses(method.__doc__ or "")
        for alias, name in ALIASES.items():
            setattr(method, alias, _bind(_function(name), inst))
        return method


def install() -> None:
    """Add the attribute to MNE's classes, which have no hook for plugins."""
    for kind in (BaseEpochs, BaseRaw, EpochsTFR, RawTFR, EpochsSpectrum):
        kind.phase_sync = Accessor()

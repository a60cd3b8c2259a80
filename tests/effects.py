"""Tools to show that an argument changes a result, or is refused."""

import hashlib
import inspect
import io
import re
from dataclasses import dataclass, field, fields, is_dataclass

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mne_phasesync
from mne_phasesync._results.base import Result

MODULES = ["realtime", "bids", "decoding", "viz", "simulation", "distributions"]
# These hold data and not settings, so a methods paragraph need not show a change.
DATA = {"inst", "other", "data", "epochs", "con", "results", "first", "second"}
DATA |= {"dyads", "table", "fname"}
CONSTRUCTED = ("LiveSync", "SyncClient", "PhaseSyncFeatures")


def public_callables():
    """Return every public function, method and constructor, by a short name."""
    found = {}
    for module in [mne_phasesync, *(getattr(mne_phasesync, name) for name in MODULES)]:
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or name in CONSTRUCTED:
                found[name] = thing
            if inspect.isclass(thing):
                for member, value in inspect.getmembers(thing, inspect.isfunction):
                    is_own = value.__module__.startswith("mne_phasesync")
                    if member[0] != "_" and is_own and member != "phase_sync":
                        found[f"{name}.{member}"] = value
    return found


def parameters(function):
    """Return the named parameters, without ``self`` and the catch-all."""
    return {
        name: each
        for name, each in inspect.signature(function).parameters.items()
        if name != "self" and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


@dataclass
class Change:
    """Another value, tried beside ``context``. It may be refused with a ``message``."""

    value: object
    context: dict = field(default_factory=dict)
    message: str | None = None


def content(result):
    """Return a result's numbers and labels, but not its record of the arguments."""
    if isinstance(result, Result) or hasattr(result, "xarray"):
        return content(mne_phasesync.to_data_frame(result))
    if isinstance(result, pd.DataFrame):
        return list(result), content(pd.util.hash_pandas_object(result).to_numpy())
    if isinstance(result, Figure):
        result.set_layout_engine("none")  # half of the time to draw
        result.savefig(pixels := io.BytesIO(), format="raw", dpi=40)
        return hashlib.sha256(pixels.getvalue()).digest()
    if isinstance(result, mne.BaseEpochs | mne.io.BaseRaw):
        return content([result.get_data(), result.times])
    if isinstance(result, mne.Info):
        return result.ch_names
    if isinstance(result, np.ndarray):
        return result.shape, hashlib.sha256(result.tobytes()).digest()
    if isinstance(result, list | tuple):
        return [content(each) for each in result]
    if is_dataclass(result):
        names = [each.name for each in fields(result) if each.name != "latency"]
        return content([getattr(result, name) for name in names])
    return repr(result)


def is_result(result):
    """Say whether it is one, or a list of them."""
    if isinstance(result, list | tuple):
        return bool(result) and all(map(is_result, result))
    return isinstance(result, Result) or hasattr(result, "xarray")


def paragraph(result):
    """Return its methods, without the warnings that could make any two differ."""
    text = mne_phasesync.describe(result)
    assert not re.search(r"\bauto\b|\b(None|True|False|nan)\b|@|[{}]", text)
    return re.sub(r"\[The analysis gave a warning.*", "", text)


def outcome(result):
    """Return its content, and its paragraph if it has one."""
    return content(result), paragraph(result) if is_result(result) else None


_UNCHANGED = {}


def unchanged(call, arguments):
    """Return a call's outcome. Equal calls must agree, or any change would pass."""
    key = id(call), *((name, id(value)) for name, value in arguments.items())
    if key not in _UNCHANGED:
        first = outcome(call(**arguments))
        assert content(call(**arguments)) == first[0]
        _UNCHANGED[key] = first, call, arguments  # which keeps their ids in use
    return _UNCHANGED[key][0]


def assert_has_effect(call, base, name, change):
    """Call with and without the change, which `describe` must show too."""
    change = change if isinstance(change, Change) else Change(change)
    before = base | change.context
    numbers, words = unchanged(call, before)
    if change.message:
        with pytest.raises((ValueError, TypeError, OSError), match=change.message):
            call(**before | {name: change.value})
        return
    new_numbers, new_words = outcome(call(**before | {name: change.value}))
    assert new_numbers != numbers
    assert words is None or name in DATA or new_words != words

"""The settings of a run, from keywords and a TOML file."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any

from .._measures import find_measures
from .._pipeline.spelling import band_argument, checked_options
from .._pipeline.text import read_settings
from .._stats.tally import check_correction
from .._transforms import MODES
from .._utils import checks
from .._utils.messages import unknown


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise TypeError(f"{name} must be text, got {value!r}.")
    return str(value)


def _texts(name: str, value: Any) -> list[str]:
    return [
        _text(name, v)
        for v in (value if isinstance(value, list | tuple | range) else [value])
    ]


def _numbers(name: str, value: Any) -> list[float]:
    return checks.numbers(name, value).tolist()


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise TypeError(f"{name} must be a table of names and values, got {value!r}.")
    return dict(value)


def _bands(name: str, value: Any) -> dict[str, list[float]] | None:
    bands = value if isinstance(value, dict) else band_argument(_texts(name, value))
    return bands and {label: _numbers(name, edges) for label, edges in bands.items()}


def _two(name: str, value: Any) -> list[str]:
    if len(names := _texts(name, value)) != 2:
        raise ValueError(f"{name} must be two names, got {value!r}.")
    return names


def _pairs(name: str, value: Any) -> list[list[str]]:
    nested = (
        isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)
    )
    return [_two(name, pair) for pair in (value if nested else [value])]


def _limits(name: str, value: Any) -> dict[str, float]:
    return {kind: _positive(name, limit) for kind, limit in _table(name, value).items()}


_positive = partial(checks.number, positive=True)
_count = partial(checks.whole_number, minimum=0)


def _setting(
    read: Callable[[str, Any], Any], default: Any = None, role: str = "analysis"
) -> Any:
    return field(default=default, metadata={"read": read, "role": role})


@dataclass(frozen=True)
class Settings:
    """Checked values. Those of the analysis decide whether results may be reused."""

    participant_label: list[str] | None = _setting(_texts, role="selection")
    session_label: list[str] | None = _setting(_texts, role="selection")
    task: list[str] | None = _setting(_texts, role="selection")
    run: list[str] | None = _setting(_texts, role="selection")
    datatype: list[str] | None = _setting(_texts, role="selection")
    processing: list[str] | None = _setting(_texts, role="selection")
    method: list[str] = _setting(
        lambda _, v: list(dict.fromkeys(m.name for m in find_measures(v)))
    )
    band: dict[str, list[float]] | None = _setting(_bands)
    freqs: list[float] | None = _setting(_numbers)
    mode: str | None = _setting(partial(checks.choice, valid=[*MODES, "cwt_morlet"]))
    options: dict[str, Any] | None = _setting(
        lambda name, v: checked_options(_table(name, v))
    )
    over: str | None = _setting(partial(checks.choice, valid=("trials", "time")))
    window: float | None = _setting(_positive)
    step: float | None = _setting(_positive)
    average: bool = _setting(checks.flag, False)
    decim: int = _setting(partial(checks.whole_number, minimum=1), 1)
    dtype: str = _setting(lambda _, v: checks.precision_of(v).name, "float64")
    picks: list[str] | None = _setting(_texts)
    pair: list[list[str]] | None = _setting(_pairs)
    events: list[str] | None = _setting(_texts)
    tmin: float | None = _setting(checks.number)
    tmax: float | None = _setting(checks.number)
    padding: float = _setting(checks.not_negative, 0.0)
    reference: str | None = _setting(
        partial(checks.choice, valid=("average", "laplacian"))
    )
    montage: str | None = _setting(_text)
    notch: list[float] | None = _setting(_numbers)
    resample: float | None = _setting(_positive)
    reject: dict[str, float] | None = _setting(_limits)
    surrogates: int = _setting(_count, 0)
    correction: str = _setting(lambda _, v: check_correction(v) or "none", "max")
    seed: int = _setting(_count, 0)
    full_table: bool = _setting(checks.flag, False)
    contrast: list[str] | None = _setting(_two, role="group")
    by: str = _setting(_text, "condition", "group")
    permutations: int = _setting(partial(checks.whole_number, minimum=1), 5000, "group")

    def of_role(self, role: str) -> dict[str, Any]:
        """Return the "selection", "analysis" or "group" settings."""
        return {
            f.name: getattr(self, f.name)
            for f in fields(self)
            if f.metadata["role"] == role
        }


def make_settings(config: Any, keywords: dict[str, Any]) -> Settings:
    """Read the file, and let the keywords override it."""
    values = {"method": ["plv"]}
    if config is not None:
        content = read_settings(Path(config))
        try:
            values |= _checked(content)
        except (ValueError, TypeError) as error:
            raise ValueError(f"In {config}: {error}") from None
    settings = Settings(**values | _checked(keywords))  # type: ignore[arg-type]
    if None not in (settings.tmin, settings.tmax) and settings.tmin >= settings.tmax:  # type: ignore[operator]
        raise ValueError("tmin must be before tmax.")
    return settings


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    readers = {each.name: each.metadata["read"] for each in fields(Settings)}
    values = {}
    for typed, value in given.items():
        name = {"bands": "band"}.get(typed, typed.replace("-", "_"))
        if name not in readers:
            raise ValueError(unknown("setting", typed, readers))
        if name in values:
            raise ValueError(f"{name} is given twice.")
        if value is not None:
            values[name] = readers[name](name, value)
    return values

"""Settings as people type them, and those that do not fit one recording."""

import operator
import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from enum import Enum, auto
from numbers import Integral
from typing import Any

from .._compute.transforms.bands import edges_of
from .._utils.checks import as_list
from .._utils.messages import bare_name, listing, unknown, warn

_NUMBER = r"(\d+\.?\d*|\.\d+)"


def text(name: str, value: Any) -> str:
    """Return a label as text, even if it was typed as a number."""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise TypeError(f"{name} must be text, got {value!r}.")
    return str(value)


def texts(name: str, value: Any) -> list[str]:
    """Return one label, or several, as a list."""
    return [text(name, each) for each in as_list(value)]


def plain_label(label: str) -> str:
    """Drop what does not make a label another one: case, padding, and ``.0``."""
    label = re.sub("[\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKC", label))
    label = " ".join(bare_name(label.strip()).split())
    return re.sub(r"^'?(-?\d+)(?:[.,]0{1,2})?$", r"\1", label)


def is_near(first: str, second: str) -> bool:
    """Say whether one label may be a slip for the other. Digits are never slips."""
    if {first[-1:], second[-1:]} == {"+", "-"} or {first[:1], second[:1]} == {"+", "-"}:
        return False
    a, b = (re.sub(r"[\W_]", "", plain_label(each)) for each in (first, second))
    if a == b:
        return True
    numbers = [list(map(int, re.findall(r"\d+", each))) for each in (a, b)]
    if numbers[0] != numbers[1] or abs(len(a) - len(b)) > 1:
        return False
    is_number = a.isdecimal() and b.isdecimal()
    return is_number or SequenceMatcher(None, a, b).ratio() >= 0.75


def warn_of_near_misses(what: str, wanted: Sequence[str], rest: Iterable[str]) -> None:
    """Warn of labels that were not taken, although they resemble one that was."""
    rest = sorted(rest)
    for name in wanted:
        if near := [repr(label) for label in rest if is_near(name, label)]:
            warn(
                f"The {what} {listing(near)} resemble {name!r}, and are not counted "
                "as that. If they are the same, correct their spelling."
            )


def find_name(kind: str, typed: str, names: Sequence[str]) -> str:
    """Return the name that was meant: ``c3`` finds ``C3..``."""
    if typed in names:
        return typed
    matches = [name for name in names if bare_name(name) == bare_name(typed)]
    if len(matches) > 1:
        raise ValueError(
            f"{typed!r} could be any of {listing(matches)}. Type it exactly."
        )
    if not matches:
        raise ValueError(unknown(kind, typed, names))
    return matches[0]


def without_quotes(value: object) -> object:
    """Turn text into the number or the boolean that it spells; else return as it is."""
    if isinstance(value, list | dict):
        before = list(value.values() if isinstance(value, dict) else value)
        after = list(map(without_quotes, before))
        if all(map(operator.is_, before, after)):
            return value
        return (
            dict(zip(value, after, strict=True)) if isinstance(value, dict) else after
        )
    word = value.strip().lower() if isinstance(value, str) else ""
    if re.fullmatch(r"[+-]?\d+", word):
        return int(word)
    if re.fullmatch(r"[+-]?(?![1-9]\d{0,2},\d{3}$)\d*[.,]?\d+(e[+-]?\d+)?", word):
        return float(word.replace(",", "."))
    return {"true": True, "false": False}.get(word, value)


def band_argument(words: Sequence[str] | None) -> dict[str, Any] | None:
    """Read ``alpha``, ``8-13`` and ``mu=8-13``."""
    bands: dict[str, Any] = {}
    for word in words or ():
        match = re.fullmatch(rf"(?:(.+)=)?{_NUMBER}-{_NUMBER}", word)
        if match:
            label, low, high = match.groups()
            label, edges = label or f"{low}-{high} Hz", (float(low), float(high))
        elif re.search(r"\d", word):
            raise ValueError(f"Write a band as alpha, 8-13 or mu=8-13, not {word!r}.")
        else:
            label, edges = word.lower(), edges_of(word.lower())
        if label in bands:
            raise ValueError(f"The band {label!r} is given twice.")
        bands[label] = edges
    return bands or None


class Scope(Enum):
    """What the settings were written for.

    For one file, a name that it lacks is a mistake. The recordings of a dataset
    differ, so there each is analysed as far as it can be.
    """

    FILE = auto()
    DATASET = auto()

    def mismatch(self, problem: str) -> None:
        """Raise for one file, and warn in a dataset."""
        if self is Scope.FILE:
            raise ValueError(problem)
        warn(f"{problem} The analysis goes on without it.")

"""What the report is made from."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..._results.protocol import ConnectivityContainer
from .._entries import Entry, Key
from .._testing import Tested


class Mean(NamedTuple):
    """The mean of the subjects, and how many had each score."""

    scores: ConnectivityContainer
    counts: ConnectivityContainer


@dataclass(frozen=True)
class Contents:
    """All that a group run has found."""

    entries: list[Entry]
    means: dict[Key, Mean]
    tests: list[Tested]
    graphs: dict[Entry, pd.DataFrame]


def title_of(key: Key, among: list[Key]) -> str:
    """Name a key by what sets it apart from others, apart from its measure."""
    shared = set.intersection(*map(set, among))
    return ", ".join(
        label if entity in ("cond", "task", "datatype") else f"{entity}-{label}"
        for entity, label in key
        if entity != "meas" and (entity, label) not in shared
    )

"""Settings that do not fit one recording."""

from enum import Enum, auto

from .._utils.messages import warn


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

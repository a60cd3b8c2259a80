"""What the two levels of an analysis share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from ._analysing import Runner
from ._derivative import holds_other_results
from ._finding import Found
from ._settings import Settings
from ._store import Store
from ._summary import Summary


@dataclass(frozen=True)
class Level(ABC):
    """One call's work on the selected recordings."""

    found: Found
    root: Path
    store: Store
    settings: Settings
    runner: Runner
    overwrite: bool

    @abstractmethod
    def plan(self) -> Summary:
        """List the work, and write nothing."""

    @abstractmethod
    def run(self) -> Summary:
        """Do it, once no other run has these recordings."""

    def _refuse_other_dataset(self, fix: str) -> None:
        if holds_other_results(self.root, self.store.out):
            raise ValueError(
                f"{self.store.out} holds the results of another dataset. Choose "
                f"another output folder, or {fix}."
            )

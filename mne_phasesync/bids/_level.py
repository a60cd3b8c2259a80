"""What the two levels of an analysis share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from ._analysing import Runner
from ._derivative import other_source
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
        """Do it, with the output folder to itself."""

    def _refuse_other_dataset(self, fix: str) -> None:
        if source := other_source(self.root, self.store.out):
            raise ValueError(
                f"{self.store.out} holds the results of another dataset, from "
                f"{source}. Choose another output folder, or {fix}."
            )

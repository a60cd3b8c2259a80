"""A recording of a dataset, and the files that belong to it."""

import re
from dataclasses import dataclass
from pathlib import Path

Series = tuple[str | None, ...]


def entities_of(name: str) -> dict[str, str]:
    """Return the keys and labels in a file's name."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([a-zA-Z0-9+]+)", name))


@dataclass(frozen=True)
class Item:
    """One recording, or one file of epochs."""

    root: Path
    path: Path  # relative to the root

    def __str__(self) -> str:
        return self.path.as_posix()

    @property
    def entities(self) -> dict[str, str]:
        """Its labels, and its ``datatype``."""
        found = entities_of(self.path.name)
        found.pop("split", None)
        return found | {"datatype": self.path.parent.name}

    @property
    def stem(self) -> str:
        """Its name, less suffix and split."""
        return "_".join(f"{k}-{v}" for k, v in self.entities.items() if k != "datatype")

    @property
    def suffix(self) -> str:
        """Such as "eeg" or "epo"."""
        return self.path.stem.rpartition("_")[2]

    @property
    def kind(self) -> tuple[str | None, str]:
        """Its task and datatype. Recordings of one kind are analysed alike."""
        return self.entities.get("task"), self.entities["datatype"]

    @property
    def series(self) -> Series:
        """Its task, datatype and session. Each has group results of its own."""
        return *self.kind, self.entities.get("ses")

    def data_files(self) -> list[Path]:
        """Return it with its companions, such as markers and further splits."""
        files = []
        for path in sorted(
            (self.root / self.path).parent.glob(f"sub-*_{self.suffix}*")
        ):
            twin = Item(self.root, self.path.with_name(path.name))
            is_twin = (twin.stem, twin.suffix) == (self.stem, self.suffix)
            if is_twin and path.suffix != ".json":
                files.append(path)
        return files

    def sidecars(self, ending: str) -> list[Path]:
        """Return the files that apply to it by inheritance, the most specific last."""
        own, found = self.entities, []
        for folder in reversed(self.path.parents):
            matches = []
            for path in (self.root / folder).glob(f"*{ending}"):
                labels = entities_of(path.name)
                if ending.startswith(("electrodes", "coordsystem")):
                    labels.pop("space", None)
                is_named = re.fullmatch(
                    rf"([a-z]+-[^_.]+_)*{re.escape(ending)}", path.name
                )
                if is_named and labels.items() <= own.items():
                    matches.append((len(labels), "space-" not in path.name, path))
            found += [path for *_, path in sorted(matches)]
        return found

    def inverse_file(self) -> Path | None:
        """Return its inverse operator, as MNE-BIDS-Pipeline names it."""
        return next(reversed(self.sidecars("inv.fif")), None)

    def sources(self, uses_inverse: bool) -> list[Path]:
        """Return every file on which its results depend."""
        paths = self.data_files()
        for ending in (
            "channels.tsv",
            "events.tsv",
            "electrodes.tsv",
            "coordsystem.json",
        ):
            paths += self.sidecars(ending)
        paths += self.sidecars(f"{self.suffix}.json")
        paths += self.sidecars("inv.fif")[-1:] if uses_inverse else []
        paths += [inner for path in paths for inner in sorted(path.rglob("[!.]*"))]
        return [path for path in paths if not path.is_dir()]

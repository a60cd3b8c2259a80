"""The saved results that the group level takes, and what keeps them apart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from .._engine import budget
from .._results.containers import read_container, unpack
from .._results.labelled import LabelledScores
from .._results.protocol import ConnectivityContainer
from .._utils.messages import listing, warn
from ._layout import Item
from ._pooling import pooled
from ._store import Record, Store, differences, lacks_projectors, read_record
from ._summary import Summary

Key = tuple[tuple[str, str], ...]  # entities and their labels

# The columns' names. Any other entity's column has its own name.
COLUMNS = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}
COLUMNS |= {"proc": "processing", "desc": "description", "datatype": "datatype"}
COLUMNS |= {"cond": "condition"}
_FIRST = ("datatype", "ses", "task", "acq", "proc", "desc")  # in the files' names
_OURS = ("cond", "meas")


@dataclass(frozen=True, eq=False)
class Entry:
    """One saved container."""

    item: Item
    path: Path
    facts: Record  # as the recording's record lists them
    is_kept: bool = False  # in memory, once it has been read
    regions: dict[str, str] | None = None  # by which its contacts are pooled
    is_alone: bool = False  # whether no other subject has its channels

    @cached_property
    def labels(self) -> dict[str, str]:
        """The recording's entities, and "cond" and "meas"."""
        own = {
            f"source{key}" if key in _OURS else key: label
            for key, label in self.item.entities.items()
        }
        condition = self.facts["Condition"]
        return own | ({"cond": condition} if condition else {}) | {"meas": self.method}

    @cached_property
    def sidecar(self) -> Record:
        """Its JSON file."""
        return read_record(self.path.with_suffix(".json")) or {}

    @property
    def subject(self) -> str:
        """The label of its subject."""
        return self.labels["sub"]

    @property
    def method(self) -> str:
        """Its measure."""
        return self.facts["Method"]

    @property
    def n_trials(self) -> int | None:
        """None if the recording was not cut into trials."""
        return self.facts["NumberOfTrials"]

    @property
    def names(self) -> list[str]:
        """Its channels, or the regions that they are pooled into."""
        if self.regions is None:
            return self.sidecar["Channels"]
        return sorted(set(self.regions.values()))

    def container(self) -> ConnectivityContainer:
        """Return it as it was saved."""
        return self._kept if self.is_kept else read_container(self.path)

    @cached_property
    def _kept(self) -> ConnectivityContainer:
        return read_container(self.path)

    def scores(self) -> LabelledScores:
        """Read it, by its `names`."""
        scores = unpack(self.container())
        return scores if self.regions is None else pooled(scores, self.regions)

    def key(self, *without: str) -> Key:
        """Return its place among the means: all but its subject and run."""
        others = sorted(self.labels.keys() - {"sub", "run", *_FIRST, *_OURS})
        order = [*["sub"] * self.is_alone, *_FIRST, *others, *_OURS]
        return tuple(
            (k, self.labels[k]) for k in order if k in self.labels and k not in without
        )


def by_key(entries: Iterable[Entry], *without: str) -> dict[Key, list[Entry]]:
    """Sort entries into the sets that may be averaged."""
    sets: dict[Key, list[Entry]] = {}
    for entry in entries:
        sets.setdefault(entry.key(*without), []).append(entry)
    return sets


def subjects_of(entries: Iterable[Entry]) -> list[str]:
    """Return their subjects, in order."""
    return sorted({entry.subject for entry in entries})


def collect(items: Sequence[Item], store: Store, summary: Summary) -> list[Entry]:
    """Return the finished results, and say in the summary what became of each item."""
    entries = []
    first_of_task: dict[object, tuple[Item, Record]] = {}
    for item in items:
        record = store.record(item)
        if not record:
            summary.skipped.append(str(item))
            continue
        if problem := store.problem(item, record):
            summary.failed[str(item)] = problem
            continue
        other, used = first_of_task.setdefault(item.kind, (item, record["Parameters"]))
        if changes := differences(used, record["Parameters"]):
            raise ValueError(
                f"{other} and {item} were analysed with different parameters: "
                f"{changes}. Run the participant level again for all, with overwrite."
            )
        summary.done.append(str(item))
        if lacks_projectors(item, record):
            warn(
                f"{item} was analysed without its projectors. Run the participant "
                "level again, with overwrite."
            )
        entries += [
            Entry(item, store.folder(item) / Path(each["File"]).name, each)
            for each in record["Results"]
        ]
    if not entries:
        causes = [f" {name}: {cause}" for name, cause in summary.failed.items()]
        raise ValueError(
            f"{store.out} holds no finished results. Run the participant level "
            f"first.{''.join(causes[:1])}"
        )
    if summary.skipped:
        warn(f"Not yet analysed, and so left out: {listing(summary.skipped)}.")
    fits = sum(entry.path.stat().st_size for entry in entries) < budget.PRELOAD
    return [replace(entry, is_kept=fits) for entry in entries]

"""The recordings' finished results, with any contacts pooled by region."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ..._analyses.read import read
from ..._compute.engine import budget
from ..._inputs.origin import Origin
from ..._results.access import AnyResult, scores_of
from ..._results.labelled import LabelledScores
from ..._results.matching import Nodes, with_zero_diagonal
from ..._results.record import Record
from ..._results.regions import by_region
from ..._results.upgrades import Json
from ..._utils.messages import listing, warn
from .._dataset.channels import regions_of
from .._dataset.layout import Item
from .._derivative.store import Store, differences, read_record
from .._participant.level import Summary

Key = tuple[tuple[str, str], ...]  # entities and their labels

# The columns' names. Any other entity's column has its own name.
COLUMNS = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}


def _between_regions(scores: LabelledScores, regions: dict[str, str]) -> LabelledScores:
    """Average over epochs, and over the pairs of contacts that join two regions."""
    members = {
        region: [name for name in scores.labels.names if regions.get(name) == region]
        for region in sorted(set(regions.values()))
    }
    found = by_region(
        LabelledScores(scores.mean(), scores.labels.without_epochs()), members
    )
    labels = replace(found.labels.noting(regions=None), origin=Origin())
    if not scores.labels.is_within_channels:
        values = Nodes([labels.names]).rows(found.values, labels, None)
        return with_zero_diagonal(values, replace(labels, indices=None))
    return replace(found, labels=labels)


COLUMNS |= {"proc": "processing", "desc": "description", "datatype": "datatype"}
COLUMNS |= {"cond": "condition"}
_FIRST = ("datatype", "ses", "task", "acq", "proc", "desc")  # in the files' names
_OURS = ("cond", "meas")


@dataclass(frozen=True, eq=False)
class Entry:
    """One saved result."""

    item: Item
    path: Path
    facts: Json  # as the recording's record lists them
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
    def sidecar(self) -> Json:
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
    def requested(self) -> str:
        """The method that was asked for, which may have given several results."""
        return self.facts.get("Requested", self.method)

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

    @cached_property
    def analysis(self) -> Record:
        """The result's record, which its sidecar repeats."""
        return Record.from_dict(self.sidecar["Analysis"])

    def result(self) -> AnyResult:
        """Return it as it was saved."""
        return self._kept if self.is_kept else read(self.path)

    @cached_property
    def _kept(self) -> AnyResult:
        return read(self.path)

    def scores(self) -> LabelledScores:
        """Read it, by its `names`."""
        scores = scores_of(self.result())
        return (
            scores if self.regions is None else _between_regions(scores, self.regions)
        )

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


def collect(
    items: Sequence[Item],
    store: Store,
    summary: Summary,
    methods: Collection[str] | None = None,
) -> list[Entry]:
    """Return the finished results, and say in the summary what became of each item."""
    entries: list[Entry] = []
    records = {item: store.record(item) for item in items}
    # Results that a later run has failed to replace cannot speak for the others.
    first_of_task = {
        (item.kind, method): (item, entry["Parameters"])
        for item, record in reversed(records.items())
        for method, entry in record.get("Measures", {}).items()
        if entry["Status"] == "done" and "LaterError" not in entry
    }
    for item, record in records.items():
        if not record:
            summary.skipped.append(str(item))
            continue
        finished, problems = _sorted_out(item, store, record, methods)
        if problems:
            summary.failed[str(item)] = problems[0]
        for method, entry in list(finished.items()):
            parameters = entry["Parameters"]
            other, used = first_of_task.setdefault(
                (item.kind, method), (item, parameters)
            )
            if (changes := differences(used, parameters)) and "LaterError" in entry:
                summary.failed[str(item)] = finished.pop(method)["LaterError"]
                continue
            if changes:
                raise ValueError(
                    f"{other} and {item} were analysed with different parameters: "
                    f"{changes}. Run the participant level again for all, with "
                    "overwrite."
                )
            entries += _entries_of(item, store, entry)
        if finished:
            summary.done.append(str(item))
        for how in {store.misreading(item, each) for each in finished.values()} - {""}:
            warn(
                f"An earlier release analysed {item} {how}. Run the participant level "
                "again, with overwrite."
            )
    if not entries:
        causes = [f" {name}: {cause}" for name, cause in summary.failed.items()]
        raise ValueError(
            f"{store.out} holds no finished "
            f"results{' with scores' * bool(summary.done)}. Run the participant level "
            f"first.{''.join(causes[:1])}"
        )
    if summary.skipped:
        warn(f"Not yet analysed, and so left out: {listing(summary.skipped)}.")
    _warn_of_missing_measures(entries)
    fits = sum(entry.path.stat().st_size for entry in entries) < budget.PRELOAD
    return [replace(entry, is_kept=fits) for entry in entries]


def _sorted_out(
    item: Item, store: Store, record: Json, methods: Collection[str] | None
) -> tuple[dict[str, Json], list[str]]:
    """Return a recording's usable measures, and what is wrong with the others."""
    finished: dict[str, Json] = {}
    problems: list[str] = []
    untried: list[str] = []
    for method, entry in record["Measures"].items():
        if methods is not None and method not in methods:
            continue
        if problem := store.problem(item, entry):
            which = f"{method}: " * (len(record["Measures"]) > 1 and "Files" in entry)
            (problems if entry.get("Files") else untried).append(which + problem)
        else:
            finished[method] = entry
    # A second measure that has never worked does not fail the first.
    if not finished:
        problems += [*untried, record.get("Error") or "It has not been analysed."]
    return finished, problems


def _entries_of(item: Item, store: Store, entry: Json) -> list[Entry]:
    return [
        Entry(item, store.folder(item) / Path(each["File"]).name, each)
        for each in entry["Results"]
        if each.get("HasScores", True)
    ]


def _warn_of_missing_measures(entries: list[Entry]) -> None:
    having: dict[tuple[object, str], set[Item]] = {}
    for entry in entries:
        having.setdefault((entry.item.kind, entry.method), set()).add(entry.item)
    items = {entry.item for entry in entries}
    for (kind, method), own in having.items():
        if lacking := sorted(str(each) for each in items - own if each.kind == kind):
            warn(f"These have no {method}, and are left out of it: {listing(lacking)}.")


def keep_patients_apart(entries: list[Entry], column: str | None) -> list[Entry]:
    """Pool contacts by a column's regions, or else keep each patient alone."""
    inside = {entry for entry in entries if entry.labels["datatype"] == "ieeg"}
    if column is not None and not inside:
        warn("Not used, since there is no iEEG: --region-column.")
    if column is not None:
        first = {entry.item: entry for entry in entries if entry in inside}
        regions = {k: regions_of(k, each.names, column) for k, each in first.items()}
        return [
            replace(entry, regions=regions[entry.item]) if entry in inside else entry
            for entry in entries
        ]
    if len(subjects_of(inside)) < 2:
        return entries
    warn(
        "The iEEG has no mean and no test across patients, since contacts that share a "
        "name are not in one place. Each patient's results are given apart. To pool "
        "them by region, name a column of electrodes.tsv with --region-column."
    )
    return [replace(entry, is_alone=entry in inside) for entry in entries]

"""Many results on one set of channels, matched by name."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from ..._inputs.origin import Origin
from ..._inputs.pairs import unzipped
from ..._results.joining import grand_average
from ..._results.labelled import Labels
from ..._results.matching import Nodes, is_same_axis, pooled_of_one, with_zero_diagonal
from ..._results.protocol import ConnectivityContainer
from ..._results.sync_test import as_result
from ..._results.upgrades import Json
from ..._utils.messages import bare_name
from .entries import Entry

# What each recording keeps of its own record. The rest is taken from the first.
_OWN = {"duration", "tmin", "tmax", "extent", "sources", "preparation"}
_OWN |= {"version", "warnings", "spectra", "n_segments", "n_blocks", "amount"}


class Aligned:
    """The channels and pairs of some results together."""

    def __init__(self, entries: list[Entry]) -> None:
        self._nodes = Nodes([entry.names for entry in entries])
        self.names = self._nodes.names
        self._first = first = entries[0].scores()
        self._first_path = entries[0].path
        # Windows in recordings that are not epoched have no common time.
        is_common = entries[0].n_trials or first.record.measure.time_name != "Time"
        self._keeps_times = first.labels.times is not None and bool(is_common)
        self.indices: tuple[list[int], list[int]] | None = None
        if first.labels.indices is not None and first.record.kind != "connectivity":
            every = (self._nodes.pairs(entry.scores().labels) for entry in entries)
            self.indices = unzipped(dict.fromkeys(chain(*every)))
        elif listed := entries[0].sidecar["Parameters"]["pair"]:
            is_named = not any(end.endswith(":*") for pair in listed for end in pair)
            if is_named and entries[0].regions is None:
                self.indices = self._places_of(listed)

    def _places_of(self, listed: list[list[str]]) -> tuple[list[int], list[int]]:
        places = {bare_name(name): k for k, name in enumerate(self.names)}
        places |= {name: k for k, name in enumerate(self.names)}
        ends = [
            [places.get(n, places.get(bare_name(n), -1)) for n in pair]
            for pair in listed
        ]
        pairs = dict.fromkeys((a, b) for a, b in ends if min(a, b) >= 0)
        return [seed for seed, _ in pairs], [target for _, target in pairs]

    def subjects(
        self, entries: list[Entry], record: Json
    ) -> Iterator[ConnectivityContainer]:
        """Yield each subject's mean over runs, with the group's record."""
        runs = defaultdict(list)
        for entry in entries:
            runs[entry.subject].append(entry)
        for _, own in sorted(runs.items()):
            results: Iterator[ConnectivityContainer] = (
                self._result(x, record) for x in own
            )
            yield grand_average(results)

    def _result(self, entry: Entry, record: Json) -> Any:
        """Read a result, with all the channels and listed pairs in their order."""
        found = entry.scores()
        labels, first = found.labels, self._first.labels
        sensors = labels.origin.sensors
        if labels.record.rows != "all":  # whose sensors are not its rows
            self._nodes.note_sensors(sensors)
            sensors = self._nodes.sensors()
        for axis in ("freqs", "times")[: 1 + self._keeps_times]:
            if not is_same_axis(getattr(labels, axis), getattr(first, axis)):
                raise ValueError(
                    f"{entry.path.name} and {self._first_path.name} have different "
                    f"{axis}. Analyse them again with resample, to average them."
                )
        own_record = {name: getattr(labels.record, name) for name in _OWN}
        # A comparison says what the scores are, and a test against chance does not.
        test = first.record.test if first.record.derivations else None
        steps = tuple(x for x in first.record.steps if test or x.name != "test")
        common_labels = Labels(
            self.names,
            self.indices,
            first.freqs,
            first.times if self._keeps_times else None,
            False,
            labels.n_epochs_used or 1,
            replace(
                first.record,
                steps=steps,
                test=test,
                group=record,
                subject=f"sub-{entry.subject}",
                **own_record,
            ),
            Origin(sensors),
            first.f2,
        )
        if len(labels.names) < len(self.names):
            lacking = replace(pooled_of_one(common_labels), differing=["channels"])
            common_labels = common_labels.noting(pooled=lacking)
        means = found.mean(0 if self._keeps_times else (0, 3))
        rows = self._nodes.rows(means, labels, self.indices)
        return as_result(with_zero_diagonal(rows, common_labels))

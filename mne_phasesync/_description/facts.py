"""What a paragraph is written from, in one form for every kind of result."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._coherence_spectra.result import CoherenceSpectrum
from .._cross_frequency.result import CrossFrequency
from .._decomposition.result import IntrinsicModes
from .._inputs.origin import Origin
from .._order.result import PhaseOrder
from .._results.access import get_parameters
from .._results.base import Result
from .._results.containers import is_container, unpack
from .._results.labelled import Labels
from .._results.names import split_method
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._robust.result import RobustPhase

Record = dict[str, Any]  # as it is read from JSON


@dataclass
class Facts:
    """``n_epochs`` is None for a recording, and 0 if an old file does not say."""

    result: ConnectivityContainer | Result = field(compare=False)
    record: Record = field(compare=False)
    names: list[str]  # of the signals that were used
    kinds: list[str]  # their channel types, if those are known
    n_epochs: int | None
    methods: list[str] = field(default_factory=list, compare=False)
    pairs: list[tuple[str, str]] | None = None  # None is all
    freqs: list[float] = field(default_factory=list)
    by_epoch: bool = False

    @property
    def measures(self) -> list[str]:
        """The measures' names, without what was done to them afterwards."""
        return list(dict.fromkeys(split_method(name)[0] for name in self.methods))

    @property
    def steps(self) -> list[str]:
        """The suffixes that say what was done to them."""
        return [step for name in self.methods for step in split_method(name)[1]]

    def differs_only_in_method(self, other: "Facts") -> bool:
        """Say whether one paragraph can serve both."""
        first, second = (each.record | {"method": None} for each in (self, other))
        is_same_kind = type(self.result) is type(other.result)
        return is_same_kind and self == other and repr(first) == repr(second)


def facts_of(result: object) -> Facts:
    """Gather them."""
    if not (is_container(result) or isinstance(result, Result)):
        raise TypeError(
            f"describe takes a result or a list of them, not a {type(result).__name__}."
            " For a table or a graph, pass the result that it was made from."
        )
    record = get_parameters(result)
    if record.get("mode") == "unknown":
        raise ValueError(
            "These scores come from another package, which did not record its settings."
        )
    if isinstance(result, SyncTest):
        return _of_scores(result, record, unpack(result.observed).labels)
    if not isinstance(result, Result):
        return _of_scores(result, record, unpack(result).labels)
    origin = result._origin
    if isinstance(result, CrossFrequency):
        names = list(dict.fromkeys(name for pair in result.pairs for name in pair))
        return Facts(
            result,
            record,
            names,
            _kinds(origin, names),
            _count_epochs(result, record),
            [result.method],
            result.pairs,
            [*result.f1, *result.f2],
        )
    assert isinstance(
        result, CoherenceSpectrum | PhaseOrder | RobustPhase | IntrinsicModes
    )
    if isinstance(result, RobustPhase):
        signals = result._signals
        record["duration"] = np.diff(signals.spans).sum() / signals.sfreq
        record["tmin"], record["tmax"] = result.times[[0, -1]]
    names = record.get("channels", result.ch_names)
    return Facts(
        result,
        record,
        names,
        _kinds(origin, names),
        _count_epochs(result, record),
        [record["method"]] if isinstance(result, CoherenceSpectrum) else [],
    )


def is_combined_without_amounts(record: Record) -> bool:
    """Say whether it is of several results, from a release that kept no ``pooled``."""
    keys = {*record, *record.get("test", ())}
    return "pooled" not in keys and bool(keys & {"n_results", "n_dyads", "subtracted"})


def _of_scores(
    result: ConnectivityContainer | SyncTest, record: Record, labels: Labels
) -> Facts:
    nodes, pairs = list(range(len(labels.names))), None
    if labels.indices is not None:
        ends = zip(*labels.indices, strict=True)
        pairs = [(labels.names[seed], labels.names[target]) for seed, target in ends]
        # A model holds every picked channel, unless it is of a pair alone.
        if record.get("mode") != "var" or "pair_orders" in record["options"]:
            nodes = np.union1d(*labels.indices).tolist()
    names = [labels.names[k] for k in nodes]
    kinds = _kinds(labels.origin, names)
    if "groups" in record:  # of which the result keeps only the first member's type
        names, kinds = sorted({n for k in nodes for n in record["groups"][k]}), []
    n_epochs = record.get("pooled", {}).get("n_epochs", [labels.n_epochs_used])[-1]
    if is_combined_without_amounts(record) and record.get("over") == "time":
        n_epochs = 1
    is_continuous = n_epochs == 1 and not (labels.by_epoch or record.get("average"))
    freqs = [] if labels.freqs is None else labels.freqs[np.isfinite(labels.freqs)]
    return Facts(
        result,
        record,
        names,
        kinds,
        None if is_continuous else labels.n_epochs_used,
        [record["method"]],
        pairs,
        list(freqs),
        labels.by_epoch,
    )


def _kinds(origin: Origin, names: list[str]) -> list[str]:
    channels = origin.sensors.channels if origin.sensors else []
    kinds = {channel["name"]: channel["type"] for channel in channels}
    return [kinds[name] for name in names] if set(names) <= set(kinds) else []


def _count_epochs(result: Result, record: Record) -> int | None:
    if isinstance(result, RobustPhase):
        return None if result._signals.continuous else result._signals.n_trials
    if isinstance(result, IntrinsicModes):
        return len(result.modes) if result._has_epochs else None
    count = record.get("n_epochs", 0)
    return None if count == 1 else int(np.sum(count))

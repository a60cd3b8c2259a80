"""What a paragraph is written from, in one form for every kind of result."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._compute.measures.base import Measure
from .._compute.transforms.bands import Band
from .._results.labelled import Labels
from .._results.record import Record
from .._results.record_parts import DERIVATIONS, ComputedAxes, Testing

_OF_ALL_TERMS = "design", "terms", "factors", "n_results", "paired", "correction", "rng"


@dataclass
class Facts:
    """``records`` are of results that differ only in their method, or model's term."""

    labels: Labels  # of the first
    records: list[Record]
    has_pvalues: bool

    @property
    def record(self) -> Record:
        """That of the first, with the bands that were computed."""
        return replace(
            self.records[0], bands=tuple(Band(*each) for each in self.axes.bands or ())
        )

    @cached_property
    def axes(self) -> ComputedAxes:
        """Those before any selection or mean."""
        return self.labels.computed

    @property
    def band_edges(self) -> dict[str, list[float]]:
        """The ranges of the edges of any bands that differ between the results."""
        pooled = self.records[0].pooled
        return (pooled and pooled.band_edges) or {}

    @property
    def n_epochs(self) -> int | None:
        """None for a recording, and 0 if a file does not say."""
        record, count = self.records[0], self.labels.n_epochs_used
        most = record.pooled.n_epochs[-1] if record.pooled else count
        if record.is_combined and not record.pooled and record.over == "time":
            most = 1
        return (
            None if most == 1 and not (self.axes.by_epoch or record.average) else count
        )

    @property
    def measures(self) -> list[Measure]:
        """The distinct measures, without what was done to them afterwards."""
        return list({x.measure_name: x.computed_measure for x in self.records}.values())

    @property
    def derivations(self) -> set[str]:
        """All that was derived from them."""
        return {name for record in self.records for name in record.derivations}

    def differs_only_in_method(self, other: "Facts") -> bool:
        """Say whether one paragraph can serve both."""
        return self._shared() == other._shared()

    def _shared(self) -> str:
        record = self.records[0]
        steps = tuple(step for step in record.steps if step.name not in DERIVATIONS)
        record = replace(record, measure_name="", steps=steps)
        if (test := record.test) and test.terms and record.steps[-1].name == "test":
            shared = {name: getattr(test, name) for name in _OF_ALL_TERMS}
            record = replace(record, test=Testing(**shared), warnings=())
        return repr([record, self.axes, self.n_epochs, self.has_pvalues])

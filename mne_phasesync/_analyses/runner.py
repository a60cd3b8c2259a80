"""What an analysis has to give, and the one runner that does the rest for it."""

import pkgutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from .._compute.engine.signals import Signals
from .._compute.engine.workers import Workers
from .._description.facts import Facts
from .._description.measures import measure_sentences
from .._description.modes import listed_settings, mode_sentences
from .._description.nulls import surrogate_sentences
from .._inputs import Recording
from .._inputs.warning_log import WarningLog
from .._planning.diagnosis import Passes, Use
from .._planning.plan import Plan
from .._planning.request import Request
from .._planning.run import open_recording, worker_pool
from .._planning.samples import SamplePlan
from .._results.labelled import LabelledScores
from .._results.record_parts import Testing
from .._results.sync_test import as_result
from .._stats.nulls.samples import SampleTests
from .._stats.overlap import Overlap, plan_extent
from .._stats.result import refuse_without_surrogates

PlanT = TypeVar("PlanT", Plan, SamplePlan)

ANALYSES: dict[str, type["Analysis[Any]"]] = {}


@cache
def registered() -> dict[str, type["Analysis[Any]"]]:
    """Import and return every analysis. A folder's ``__init__`` imports its own."""
    for module in pkgutil.iter_modules(sys.modules[__package__].__path__):
        import_module(f"{__package__}.{module.name}")
    return ANALYSES


@dataclass
class Analysis(ABC, Generic[PlanT]):
    """One call. A subclass's fields are the arguments that a `Request` lacks.

    A subclass with a ``name`` is registered, and ``epochs.phase_sync`` gets its
    ``function`` as an attribute of that name. It describes the results whose measures
    give that name as their ``analysis``.
    """

    name: ClassVar[str]
    function: ClassVar[str]  # the public one, in the same module

    request: Request
    overlap: Overlap | None = field(default=None, init=False)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls):
            ANALYSES[cls.name] = cls

    @classmethod
    def of(cls, call: Mapping[str, Any], **fixed: Any) -> Self:
        """Take a function's ``locals()``, and the options that it fixes itself."""
        own = {each.name: call[each.name] for each in fields(cls)[2:]}
        return cls(Request.of(call, **fixed), **own)

    def run(self, *data: Any) -> Any:
        """Return the result, or for a list of methods a list of them."""
        return self.request.one_or_all(self.wrap(self.compute(*data)))

    def compute(self, *data: Any) -> list[Any]:
        """Open, mend and check the data, then score them, and test that if asked."""
        with worker_pool(self.request) as workers:
            recording = self.open(*data)
            plan = self.plan(recording, workers.without_progress())
            if not self.is_tested:
                found = self.scores(plan, workers)
            else:
                if extent := self.extent(plan):
                    self.overlap = Overlap.find(plan.recording, extent)
                tested = (
                    self.without_overlap(plan, self.overlap) if self.overlap else plan
                )
                found = self.test(plan, tested, workers)
        return [self._recorded(each, recording.warning_log) for each in found]

    def _recorded(self, found: object, warning_log: WarningLog) -> object:
        """Complete the record last of all, so that it has every warning."""
        if not isinstance(found, LabelledScores):
            return found
        record = found.record.with_warning_log(warning_log)
        if self.overlap and record.test:
            record = replace(
                record, test=replace(record.test, overlap=self.overlap.record())
            )
        return replace(found, labels=replace(found.labels, record=record))

    def open(self, *data: Any) -> Recording:
        """Return the picked signals, with the faults of the recording mended."""
        return open_recording(data[0], self.request)

    @abstractmethod
    def plan(self, recording: Recording, workers: Workers) -> PlanT:
        """Check the request against the data, before any work."""

    @abstractmethod
    def scores(self, plan: PlanT, workers: Workers) -> list[Any]:
        """Return `LabelledScores` for each measure, or else finished results."""

    @property
    def is_tested(self) -> bool:
        """Whether `test` takes the place of `scores`."""
        return self.request.n_surrogates > 0

    def extent(self, plan: PlanT) -> float | None:
        """Return the samples of an epoch on which one term of a score depends."""
        if isinstance(plan, Plan):
            return plan_extent(plan)
        return float(np.diff(plan.signals.spans).sum())

    def without_overlap(self, plan: PlanT, overlap: Overlap) -> PlanT:
        """Return the plan of the epochs that can be tested."""
        return plan.of_trials(overlap.thinned())

    def test(
        self, plan: PlanT, tested: PlanT, workers: Workers
    ) -> list[LabelledScores]:
        """Return the scores of all epochs, with a test of the independent ones."""
        raise NotImplementedError(f"{self.function} has no test.")

    def wrap(self, found: list[Any]) -> list[Any]:
        """Return what users get for each method."""
        return [as_result(x) if isinstance(x, LabelledScores) else x for x in found]

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed, for a methods paragraph."""
        if facts.record.mode:
            yield from mode_sentences(facts)
        yield from measure_sentences(facts)
        if not facts.record.mode:
            yield from listed_settings(facts.record.options | facts.record.settings)

    @staticmethod
    def null_sentences(facts: Facts, test: Testing) -> Iterator[str]:
        """Say what the scores were compared with, if that was no other condition."""
        yield from surrogate_sentences(facts, test)


@dataclass
class SampleAnalysis(Analysis[SamplePlan]):
    """An analysis of the samples as they are. It needs to give only its `scores`."""

    def plan(self, recording: Recording, workers: Workers) -> SamplePlan:
        """Check the request against the data, and mend those."""
        refuse_without_surrogates(self.request)
        plan = SamplePlan.of(recording, self.request)
        use = Use(plan.signals, plan.pairs().channels, Passes.everything())
        return plan.checked(self.request, use)

    def test(
        self, plan: SamplePlan, tested: SamplePlan, workers: Workers
    ) -> list[LabelledScores]:
        """Score each surrogate afresh, which needs scores that pool any epochs."""
        found = self.scores(plan, workers.without_progress())
        kinds: dict[object, list[int]] = {}
        for k, each in enumerate(found):
            kinds.setdefault((each.record.is_directed, each.values.shape), []).append(k)
        for places in kinds.values():
            tests = SampleTests(tested, self.request, [found[k] for k in places])
            results = self.test_alike(tests, workers.split(len(kinds)))
            for k, each in zip(places, results, strict=True):
                found[k] = each
        return found

    def test_alike(self, tests: SampleTests, workers: Workers) -> list[LabelledScores]:
        """Test some measures against the independence of the channels."""
        measures = [each.record.measure for each in tests.scores]
        methods = [measure.tested_as or measure.name for measure in measures]
        own = copy(self)
        own.request = replace(self.request, method=methods)

        def score(signals: Signals) -> list[np.ndarray]:
            plan = replace(tests.plan, signals=signals, warns=False)
            return [each.values for each in own.scores(plan, workers.serial())]

        return tests.against_independence(score, workers, self.longest_lag(methods))

    def longest_lag(self, methods: list[str]) -> float:
        """Return the seconds within which a shift leaves these measures as they are."""
        return 0.0

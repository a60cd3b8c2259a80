"""Tests of analyses that work on the samples, and score each surrogate afresh."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from ..._compute.engine.pairs import Pairs, make_pairs
from ..._compute.engine.signals import Signals, Span, split
from ..._compute.engine.workers import Workers
from ..._planning.request import Request
from ..._planning.samples import SamplePlan
from ..._results.arrays import warn_if_out_of_reach
from ..._results.labelled import LabelledScores
from ..._utils.messages import listing
from ...pitfalls import PeriodicWarning
from ..driver import Block, NullSize, Round, Task, TestOutcome, run_test
from ..layout import Layout
from ..result import with_test
from ..tally import Observed
from .draws import Draws, channel_groups
from .shifts import well_shifted
from .surrogates import Case, TimeShift, choose_null

_PER_TASK = 4
_SLOWEST_CYCLES = 10  # in a recording


@dataclass(frozen=True)
class SampleTests:
    """Tests of some ``scores``, which share their axes and are all directed or none."""

    plan: SamplePlan
    request: Request
    scores: list[LabelledScores]

    @cached_property
    def pairs(self) -> Pairs:
        """The pairs to test: both orders apart, if they are directed."""
        pairs = make_pairs(self.scores[0].labels.indices, len(self.plan.signals.names))
        return pairs.sided() if self.scores[0].record.is_directed else pairs

    def against_independence(
        self,
        score: Callable[[Signals], list[np.ndarray]],
        workers: Workers,
        longest_lag: float | None = None,
    ) -> list[LabelledScores]:
        """Shuffle the epochs, or shift one recording.

        ``score`` gives each measure's rows, as in a result. A measure over all
        frequencies at once has a ``longest_lag``: a shift within so many seconds leaves
        its score as it is.
        """
        plan, request, signals = self.plan, self.request, self.plan.signals
        # Any epochs are shuffled, however few, since that keeps the evoked response.
        case = Case(signals.n_trials, over_time=signals.n_trials == 1)
        pairs, null = self.pairs, choose_null(case)
        is_shifted = isinstance(null, TimeShift)
        groups = channel_groups(plan.indices, len(signals.names))
        draws = Draws(request.seed, signals.n_trials, groups)
        null_size = null.null_size(draws, request.n_surrogates)
        duration = plan.duration
        if is_shifted and longest_lag:
            null_size = replace(null_size, n_arrangements=duration / (2 * longest_lag))
        # With drift, near-equal shifts are among the few that can match the data.
        keeps_all = not is_shifted or (longest_lag is not None and self._drifts)

        def block(number: int) -> Block:
            made = null.signals(signals, draws, number)
            kept = None
            if not keeps_all:
                shares = draws.uniform(number, Span(0, 1), 1)[np.newaxis, ..., 0, 0]
                kept = well_shifted(shares, pairs.channels[pairs.ends], 1, duration)
            return Block(
                [pairs.from_rows(x)[np.newaxis] for x in score(made)], None, kept
            )

        observed = [
            Observed(pairs.from_rows(rows), each.record.measure.is_two_sided)
            for rows, each in zip(score(signals), self.scores, strict=True)
        ]
        return self.results(self.run(observed, null_size, block, workers), null.name)

    @cached_property
    def _drifts(self) -> bool:
        """Whether the slowest waves decide how alike channels are. If so, it warns."""
        signals, drifting = self.plan.signals, []
        longest = slice(*max(signals.spans, key=lambda span: span.stop - span.start))
        for channel in self.plan.pairs().channels:
            samples = signals.read(slice(0, 1), np.array([channel]), longest).ravel()
            # The variance of a chance correlation sums the squares of the power.
            weights = np.abs(fft.rfft(samples.astype(float))[1:]) ** 4
            if weights[:_SLOWEST_CYCLES].sum() > weights.sum() / 2:
                drifting.append(signals.names[channel])
        if len(drifting) > 1:
            self.plan.recording.warning_log.report(
                PeriodicWarning,
                f"Slow drift dominates {listing(drifting)}, so few shifts differ and "
                "the test has little power. High-pass the data first, as with "
                "raw.filter(1, None).",
            )
        return len(drifting) > 1

    def run(
        self,
        observed: list[Observed],
        null_size: NullSize,
        block: Callable[[int], Block],
        workers: Workers,
    ) -> list[TestOutcome]:
        """Test against a null whose surrogates come one by one."""
        warn_if_out_of_reach(0.05, null_size.smallest_p)

        def rounds(draws: Span, threads: Workers) -> Iterator[Round]:
            runs = split(*draws, _PER_TASK)
            yield [Task(run, (...,), map(block, range(*run))) for run in runs], threads

        layout = Layout.of_labels(self.scores[0].labels, self.pairs)
        null, warning_log = null_size.null(rounds), self.plan.recording.warning_log
        return run_test(observed, null, layout, self.request, warning_log, workers)

    def results(
        self, outcomes: list[TestOutcome], surrogate: str, **settings: Any
    ) -> list[LabelledScores]:
        """Return the scores with their tests."""
        settings |= {"surrogate": surrogate, "n_surrogates": self.request.n_surrogates}
        return [
            with_test(scores, outcome, "surrogates", self.pairs, **settings)
            for scores, outcome in zip(self.scores, outcomes, strict=True)
        ]

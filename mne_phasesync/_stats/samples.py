"""Tests of analyses that work on the samples, and score each surrogate afresh."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from .._engine.pairs import Pairs
from .._engine.signals import Signals, Span, split
from .._engine.workers import Workers
from .._planning.request import Request
from .._planning.samples import SamplePlan
from .._results.labelled import Labels
from .._results.sync_test import SyncTest, warn_if_out_of_reach
from .._transforms.base import FrequencyAxis
from .._utils.messages import listing
from ..pitfalls import PeriodicWarning
from .draws import Draws, channel_groups
from .driver import Block, Outline, Round, Task, Verdict, run_test
from .layout import Layout, edges_of
from .nulls import Case, TimeShift, choose_null
from .overlap import Overlap
from .result import Quantity, make_test, settings_of
from .shifts import well_shifted
from .tally import Observed

_PER_TASK = 4
_SLOWEST_CYCLES = 10  # in a recording


@dataclass(frozen=True)
class Outcome:
    """A verdict on some distinct pairs, and the record of its null."""

    verdict: Verdict
    pairs: Pairs
    record: dict[str, object]

    def test(self, quantity: Quantity, labels: Labels, rows: np.ndarray) -> SyncTest:
        """Return the test, whose observed scores are (1, row, frequency, 1)."""
        observed = self.pairs.from_rows(rows, quantity.mirror)
        return make_test(
            self.verdict, quantity, self.pairs, labels, self.record, observed
        )


class SampleTests:
    """Tests a plan, or if its epochs overlap those that do not: ``tested``."""

    def __init__(
        self, plan: SamplePlan, request: Request, axis: FrequencyAxis | None
    ) -> None:
        self._request, self.tested = request, plan
        self._freqs = None if axis is None else edges_of(axis)
        self._record: dict[str, object] = {}
        if overlap := Overlap.find(plan.recording, np.diff(plan.signals.spans).sum()):
            self.tested, self._record = (
                plan.of_trials(overlap.thinned()),
                overlap.record(),
            )

    def against_independence(
        self,
        score: Callable[[Signals], list[np.ndarray]],
        two_sided: Sequence[bool],
        is_directed: bool,
        workers: Workers,
        longest_lag: float | None = None,
        lags: np.ndarray | None = None,
    ) -> list[Outcome]:
        """Shuffle the epochs, or shift one recording.

        ``score`` gives each measure's rows, as in a result. A measure over all
        frequencies at once has a ``longest_lag``: a shift within so many seconds leaves
        its score as it is. ``lags`` are those of scores that keep them as an axis.
        """
        plan, request, signals = self.tested, self._request, self.tested.signals
        # Any epochs are shuffled, however few, since that keeps the evoked response.
        case = Case(signals.n_trials, over_time=signals.n_trials == 1)
        pairs, null = self.pairs(is_directed), choose_null(case)
        is_shifted = isinstance(null, TimeShift)
        groups = channel_groups(plan.indices, len(signals.names))
        draws = Draws(request.seed, signals.n_trials, groups)
        outline = null.outline(draws, request.n_surrogates)
        duration = float(np.diff(signals.spans).sum() / signals.sfreq)
        if is_shifted and longest_lag:
            outline = replace(outline, n_arrangements=duration / (2 * longest_lag))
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
            Observed(pairs.from_rows(rows), both)
            for rows, both in zip(score(signals), two_sided, strict=True)
        ]
        return self.run(observed, outline, block, is_directed, null.name, workers, lags)

    @cached_property
    def _drifts(self) -> bool:
        """Whether the slowest waves decide how alike channels are. If so, it warns."""
        signals, drifting = self.tested.signals, []
        longest = slice(*max(signals.spans, key=lambda span: span.stop - span.start))
        for channel in self.tested.pairs().channels:
            samples = signals.read(slice(0, 1), np.array([channel]), longest).ravel()
            # The variance of a chance correlation sums the squares of the power.
            weights = np.abs(fft.rfft(samples.astype(float))[1:]) ** 4
            if weights[:_SLOWEST_CYCLES].sum() > weights.sum() / 2:
                drifting.append(signals.names[channel])
        if len(drifting) > 1:
            self.tested.recording.findings.report(
                PeriodicWarning,
                f"Slow drift dominates {listing(drifting)}, so few shifts differ and "
                "the test has little power. High-pass the data first, as with "
                "raw.filter(1, None).",
            )
        return len(drifting) > 1

    def pairs(self, is_directed: bool) -> Pairs:
        """Return the pairs to test: both orders apart, if they are directed."""
        return self.tested.pairs().sided() if is_directed else self.tested.pairs()

    def run(
        self,
        observed: list[Observed],
        outline: Outline,
        block: Callable[[int], Block],
        is_directed: bool,
        surrogate: str,
        workers: Workers,
        lags: np.ndarray | None = None,
    ) -> list[Outcome]:
        """Test against a null whose surrogates come one by one."""
        warn_if_out_of_reach(0.05, outline.smallest_p)

        def rounds(draws: Span, threads: Workers) -> Iterator[Round]:
            runs = split(*draws, _PER_TASK)
            yield [Task(run, (...,), map(block, range(*run))) for run in runs], threads

        request, pairs, plan = self._request, self.pairs(is_directed), self.tested
        ends, axes = pairs.channels[pairs.ends], (self._freqs, lags)
        layout = Layout.of_samples(plan, ends, axes, is_directed)
        null, findings = outline.null(rounds), plan.recording.findings
        record = {"surrogate": surrogate, "n_surrogates": request.n_surrogates}
        return [
            Outcome(
                verdict, pairs, record | settings_of(request, verdict) | self._record
            )
            for verdict in run_test(observed, null, layout, request, findings, workers)
        ]

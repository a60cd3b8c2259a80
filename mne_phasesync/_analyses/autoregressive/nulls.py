"""The tests of a model's measures: time reversal for a direction, else independence."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._compute.engine.signals import Signals, Span, split
from ..._compute.engine.workers import Workers
from ..._planning.samples import SamplePlan
from ..._results.labelled import LabelledScores
from ..._stats.arrangements import sign_flips
from ..._stats.corrections import ALPHA
from ..._stats.designs.trials import trial_groups
from ..._stats.driver import Block
from ..._stats.nulls.samples import SampleTests
from ..._stats.nulls.surrogates import TimeReversal
from ..._stats.tally import Observed
from ..._utils.resources import check_fits
from .measures import ModelFitter
from .model import LaggedSums, Moments, count_terms

_MOST_BLOCKS = 64
# A block must be long beside the signals' memory, and beside the lags that it loses.
_BLOCK_SECONDS, _LAGS_PER_BLOCK = 2.0, 10
_MORE_LAGS = 4  # that the forward test holds fixed, if the data are long enough


def model_rows(
    plan: SamplePlan, channels: np.ndarray, matrix: np.ndarray
) -> np.ndarray:
    """Lay (seed, target, frequency) of the modelled channels out as a result's rows."""
    if plan.indices is not None:
        plan = replace(
            plan, indices=tuple(channels.searchsorted(plan.indices).tolist())
        )
    return plan.rows(matrix[np.newaxis, ..., np.newaxis])


class ModelTests:
    """``scales`` are the signals' standard deviations in all the data."""

    def __init__(
        self,
        tests: SampleTests,
        fitter: ModelFitter,
        channels: np.ndarray,
        scales: np.ndarray,
    ) -> None:
        self._tests, self._plan, self._request = tests, tests.plan, tests.request
        self._fitter, self._channels, self._scales = fitter, channels, scales
        self._n_lags, self._gains = fitter.n_lags, 1 / scales

    def run(self, workers: Workers) -> list[LabelledScores]:
        """Return the scores with their tests."""
        records = [each.record for each in self._tests.scores]
        test = self._reversed if records[0].is_directed else self._independent
        return test([record.measure_name for record in records], workers)

    def _rows(self, matrix: np.ndarray) -> np.ndarray:
        return model_rows(self._plan, self._channels, matrix)

    def _independent(self, names: list[str], workers: Workers) -> list[LabelledScores]:
        def score(signals: Signals) -> list[np.ndarray]:
            own = signals.of_channels(self._channels)
            moments = LaggedSums.of(own, self._n_lags, self._gains)
            return list(map(self._rows, self._fitter.matrices(names, moments)))

        return self._tests.against_independence(score, workers)

    def _reversed(self, names: list[str], workers: Workers) -> list[LabelledScores]:
        """Reverse some blocks in time, in all channels together.

        That keeps all that is symmetric in time, such as a shared source and each
        channel's noise. To reverse a block is to reverse both lags of its products.
        """
        blocks, pairs = list(self._blocks()), self._tests.pairs
        check_fits(
            16 * len(blocks) * ((self._n_lags + 1) * len(self._channels)) ** 2,
            "The products of each block",
            ["fewer picks", "a lower order"],
        )
        sums = np.array([self._sums(block) for block in blocks])
        sums /= 2 * sum(count_terms(block, self._n_lags) for block in blocks)
        total = sums.sum(axis=0)
        even, odd = total + total[::-1, :, ::-1], sums - sums[:, ::-1, :, ::-1]

        def matrices(products: np.ndarray) -> list[np.ndarray]:
            return self._fitter.matrices(names, Moments(products, self._scales))

        def net_flows(signs: np.ndarray) -> list[np.ndarray]:
            arrow = np.tensordot(signs, odd, 1)
            gains = map(np.subtract, matrices(even + arrow), matrices(even - arrow))
            return [pairs.from_rows(self._rows(g - g.swapaxes(0, 1))) for g in gains]

        def block(number: int) -> Block:
            (signs,) = flips.rows(Span(number, number + 1))
            return Block([each[np.newaxis] for each in net_flows(signs)])

        request = self._request
        flips = sign_flips(len(blocks), request.n_surrogates, request.seed, False)
        forward = list(self._forward(names))
        flows = net_flows(flips.actual)
        if request.forms_clusters:  # so that an absent link joins none
            flows = [x * (p < ALPHA) for x, p in zip(flows, forward, strict=True)]
        observed = [Observed(each, chance=0.0) for each in flows]
        outcomes = [
            replace(
                outcome,
                pvalues=np.maximum(outcome.pvalues, least),
                chance=pairs.from_rows(self._rows(matrix)),
                statistic=outcome.scores
                if outcome.statistic is None
                else outcome.statistic,
            )
            for outcome, least, matrix in zip(
                self._tests.run(observed, flips.null_size, block, workers),
                forward,
                matrices(even),
                strict=True,
            )
        ]
        return self._tests.results(outcomes, TimeReversal.name, forward_test=True)

    def _forward(self, names: list[str]) -> Iterator[np.ndarray]:
        """Yield the p-values of the pairs' links in the data as they were recorded.

        Reversed data have links that the model lacks, as between two channels with one
        driver, so a net flow alone does not show a link.
        """
        signals, order = self._plan.signals.of_channels(self._channels), self._n_lags
        order //= self._fitter.reach
        width = len(self._channels) if self._fitter.order else 2
        n_more = sum(
            count_terms(signals, n_lags) > 2 * n_lags * width
            for n_lags in range(order + 1, order + _MORE_LAGS + 1)
        )
        sums = LaggedSums.of(signals, order + n_more, self._gains)
        for name in names:
            matrix = self._fitter.link_pvalues(name, sums, n_more)[..., np.newaxis]
            pvalues = self._tests.pairs.from_rows(self._rows(matrix))
            n_tests = pvalues.size if self._request.correction else 1
            yield np.minimum(n_tests * pvalues, 1)

    def _sums(self, block: Signals) -> np.ndarray:
        own = block.of_channels(self._channels)
        sums = LaggedSums.of(own, self._n_lags, self._gains, standardise=False)
        return sums.n_terms * sums.of_all(self._n_lags)

    def _blocks(self) -> Iterator[Signals]:
        """Cut the data by epochs, and along time if there are few."""
        signals = self._plan.signals
        groups = trial_groups(np.arange(signals.n_trials), _MOST_BLOCKS)
        shortest = max(_BLOCK_SECONDS * signals.sfreq, _LAGS_PER_BLOCK * self._n_lags)
        spans = [
            span for span in signals.spans if span.stop - span.start > self._n_lags
        ]
        length = max(shortest, np.diff(spans).sum() / (_MOST_BLOCKS // len(groups)))
        pieces = [
            piece
            for start, stop in spans
            for piece in split(
                start, stop, -(-(stop - start) // max(int((stop - start) / length), 1))
            )
        ]
        for trials in groups:
            for run in trial_groups(
                np.arange(len(pieces)), _MOST_BLOCKS // len(groups)
            ):
                yield replace(signals.of_trials(trials), spans=[pieces[k] for k in run])

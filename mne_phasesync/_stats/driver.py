"""The one resampling loop. An analysis gives it scores, and a way to surrogates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._compute.engine import budget
from .._compute.engine.signals import Span, split
from .._compute.engine.workers import Workers
from .._inputs.warning_log import WarningLog
from .._planning.request import Request
from .._results.labelled import Clusters
from .._utils.messages import setting
from .._utils.resources import check_fits
from .corrections import (
    CORRECTIONS,
    Corrected,
    StandardisedMaximum,
    Uncorrected,
    check_power,
)
from .layout import Layout
from .tally import Index, Observed, Tally

AT_ONCE = 32  # the draws that make a call of rounds worth its overhead
_READING_SHARE = 0.3  # of the progress bar, for growing clusters in the maps
_FEWEST_MAPS = 8  # at once, since each batch may transform the data again


class Block(NamedTuple):
    """Consecutive surrogates of one region: (surrogate, ...) for each measure.

    ``in_maximum`` broadcasts to them, and is False where a pair was left coupled.
    """

    scores: Sequence[np.ndarray]
    statistics: Sequence[np.ndarray] | None = None
    in_maximum: np.ndarray | None = None


class Task(NamedTuple):
    """Some surrogates of one region. A thread computes the blocks as it reads them."""

    draws: Span
    region: Index
    blocks: Iterable[Block]

    def of_measure(self, k: int) -> "Task":
        """Return the same task, for the measure at one position."""
        blocks = (
            Block(scores[k : k + 1], statistics and statistics[k : k + 1], in_maximum)
            for scores, statistics, in_maximum in self.blocks
        )
        return self._replace(blocks=blocks)


# Tasks that can run side by side, and the threads for them.
Round = tuple[Sequence[Task], Workers]
Rounds = Callable[[Span, Workers], Iterable[Round]]


@dataclass(frozen=True)
class NullSize:
    """How many surrogates a test has, which is known before any data are read."""

    n_draws: int
    n_arrangements: float = np.inf  # that give different results
    is_exact: bool = False  # the draws are all arrangements but the observed one
    # The shares of arrangements that are never drawn, and would leave one pair, or
    # all pairs, as observed.
    undrawn: tuple[float, float] = (0.0, 0.0)

    @property
    def smallest_p(self) -> float:
        """The least p-value that it can give."""
        return max(1 / (self.n_draws + 1), 1 / self.n_arrangements)

    def null(self, rounds: Rounds, at_once: int = AT_ONCE) -> "Null":
        """Return the null whose surrogates come from these rounds."""
        return Null(**vars(self), rounds=rounds, at_once=at_once)


@dataclass(frozen=True, kw_only=True)
class Null(NullSize):
    """The surrogates of a test.

    ``rounds(draws, workers)`` covers every score of those surrogates once. It may be
    called again and again, and a surrogate depends on its number alone.
    """

    rounds: Rounds
    at_once: int = AT_ONCE


@dataclass(frozen=True)
class TestOutcome:
    """The outcome of one measure's test. The maps are shaped like its scores."""

    scores: np.ndarray
    pvalues: np.ndarray
    zscores: np.ndarray
    chance: np.ndarray
    statistic: np.ndarray | None
    clusters: Clusters | None
    levels: np.ndarray  # what would beat each surrogate's maximum
    smallest_p: float
    record: dict[str, Any]  # fields of a `Testing`

    def reporting(self, scores: np.ndarray) -> "TestOutcome":
        """Return the outcome on these scores, if a rounded copy of them was tested."""
        statistic = self.statistic
        if statistic is not None and statistic.itemsize < scores.itemsize:
            statistic = statistic.astype(scores.dtype)
        return replace(self, scores=scores, statistic=statistic)


def run_test(
    observed: Sequence[Observed],
    null: Null,
    layout: Layout,
    request: Request,
    warning_log: WarningLog,
    workers: Workers,
    enhance: Callable[[int], TestOutcome | None] | None = None,
) -> list[TestOutcome]:
    """Test each measure's scores, and correct them as the request says.

    Under ``"auto"``, a measure in which no single score could pass is tested again
    with TFCE. If that needs another null, ``enhance`` does it for the measure at some
    position, or returns None if it cannot.
    """
    tallies = [each.tally(null.n_draws) for each in observed]
    kind = CORRECTIONS[request.correction or "none"]
    corrections = [
        kind(*each, layout, request) for each in zip(observed, tallies, strict=True)
    ]
    for tally in tallies:
        tally.add_unchanged(null.undrawn[0])
    if readers := [c for c in corrections if isinstance(c, StandardisedMaximum)]:
        _read_maps(null, readers, workers)
    else:
        _sweep(null, Span(0, null.n_draws), observed, tallies, None, workers)

    def by_tfce(k: int) -> TestOutcome:
        def rounds(draws: Span, threads: Workers) -> Iterator[Round]:
            for tasks, own in null.rounds(draws, threads):
                yield [task.of_measure(k) for task in tasks], own

        again = (
            replace(null, rounds=rounds),
            layout,
            replace(request, correction="tfce"),
        )
        return run_test([observed[k]], *again, warning_log, workers.without_progress())[
            0
        ]

    enhanced = {
        k: found
        for k, each in enumerate(readers if request.correction == "auto" else ())
        if each.observed.scores.size > 1
        and each.is_out_of_reach()
        and (found := (enhance or by_tfce)(k))
    }
    corrections = [each for k, each in enumerate(corrections) if k not in enhanced]
    facts = {"exact": null.is_exact, "directed": layout.is_directed}
    settings = {"rng": request.seed} | {k: True for k, is_so in facts.items() if is_so}

    def conclude(correction: Uncorrected) -> Corrected:
        return correction.conclude(null.undrawn[1])

    def outcome(both: tuple[Uncorrected, Corrected]) -> TestOutcome:
        correction, (pvalues, statistic, clusters) = both
        tally = correction.tally
        return TestOutcome(
            tally.observed,
            pvalues,
            *tally.into_zscores_and_chance(),
            statistic,
            clusters,
            tally.plus_rounding(correction.maxima),
            null.smallest_p,
            correction.record() | settings,
        )

    brief = workers.without_progress()
    concluded = list(zip(corrections, brief.map(conclude, corrections), strict=True))
    for correction, corrected in concluded:
        check_power(correction, corrected.pvalues, null.smallest_p, layout, warning_log)
    outcomes = iter(brief.map(outcome, concluded))
    return [enhanced.get(k) or next(outcomes) for k in range(len(observed))]


def tally_only(
    scores: Sequence[np.ndarray], null: Null, workers: Workers
) -> list[Tally]:
    """Return tallies for the mean and the spread of the draws, with no test."""
    observed = [Observed(each) for each in scores]
    tallies = [each.tally(null.n_draws) for each in observed]
    _sweep(null, Span(0, null.n_draws), observed, tallies, None, workers)
    return tallies


def all_scores(
    rounds: Rounds, n_draws: int, shape: tuple[int, ...], workers: Workers
) -> list[np.ndarray]:
    """Return each measure's whole maps, (draw, *shape), for a few draws."""
    results: list[np.ndarray] = []
    for tasks, threads in rounds(Span(0, n_draws), workers):
        done = threads.map(lambda task: [block.scores for block in task.blocks], tasks)
        for task, blocks in zip(tasks, done, strict=True):
            parts = list(map(np.concatenate, zip(*blocks, strict=True)))
            results = results or [np.empty((n_draws, *shape), p.dtype) for p in parts]
            for result, part in zip(results, parts, strict=True):
                result[slice(*task.draws), *task.region] = part
    return results


class _Maps:
    """Room for the whole maps of a batch of surrogates."""

    def __init__(self, readers: list[StandardisedMaximum], n_draws: int) -> None:
        self._readers = readers
        self._maps = [
            np.full((n_draws, *scores.shape), np.nan, scores.dtype)
            for scores in (each.observed.scores for each in readers)
        ]

    def store(self, first: int, index: Index, block: Block) -> None:
        """Keep a block. Threads may do so at once, since no two write to one place."""
        for k, (reader, maps) in enumerate(zip(self._readers, self._maps, strict=True)):
            values = block.scores[k]
            if block.statistics and reader.observed.statistic is not None:
                values = block.statistics[k]
            if block.in_maximum is not None and reader.leaves_out_coupled:
                values = np.where(block.in_maximum, values, np.nan)
            maps[first : first + len(values), *index] = values

    def hand_over(self, draws: Span, workers: Workers) -> None:
        """Give each map to its correction."""

        def run(place: int) -> None:
            for reader, maps in zip(self._readers, self._maps, strict=True):
                reader.add(draws.start + place, maps[place])

        # Threads would only take turns at Python, over maps that are this small.
        is_small = self._maps[0][0].nbytes < budget.TILES
        (workers.on_this_thread() if is_small else workers).run(
            run, range(draws.stop - draws.start)
        )


def _read_maps(
    null: Null, readers: list[StandardisedMaximum], workers: Workers
) -> None:
    """Fill the tallies, and show the corrections every surrogate's map."""
    observed = [each.observed for each in readers]
    tallies = [each.tally for each in readers]
    map_bytes = sum(each.scores.nbytes for each in observed)
    size = min(null.at_once, max(budget.MAPS // map_bytes, _FEWEST_MAPS))
    batches = split(0, null.n_draws, max(size, budget.TASK // map_bytes))
    check_fits(
        batches[0].stop * map_bytes,
        "The surrogates that this correction needs at once",
        ["decim", "fewer pairs or frequencies", f"{setting('correction', 'max')}"],
    )
    reading = workers.part(_READING_SHARE).split(len(batches))
    workers = workers.part(1 - _READING_SHARE)
    # Scores can be standardised only once all have been seen, so they are made twice.
    if len(batches) > 1 and observed[0].statistic is None:
        workers = workers.split(2)
        _sweep(null, Span(0, null.n_draws), observed, tallies, None, workers)
        tallies = []
    maps = _Maps(readers, batches[0].stop)
    for batch in batches:
        _sweep(null, batch, observed, tallies, maps, workers.split(len(batches)))
        if batch.start == 0:
            for reader in readers:
                reader.prepare()
        maps.hand_over(batch, reading)


def _sweep(
    null: Null,
    draws: Span,
    observed: Sequence[Observed],
    tallies: list[Tally],
    maps: _Maps | None,
    workers: Workers,
) -> None:
    """Compute some surrogates, and add them to any tallies and maps."""

    def run(task: Task) -> list[Tally]:
        n_draws, n_done = task.draws.stop - task.draws.start, 0
        subsets = [tally.subset(task.region, n_draws) for tally in tallies]
        for block in task.blocks:
            workers.check()
            for k, subset in enumerate(subsets):
                statistics = block.statistics[k] if block.statistics else None
                scores = block.scores[k]
                strengths = observed[k].strengths(scores, statistics, task.region)
                subset.add(n_done, scores, strengths, block.in_maximum)
            if maps is not None:
                maps.store(task.draws.start - draws.start + n_done, task.region, block)
            n_done += len(block.scores[0])
        return subsets

    # Merging in the tasks' order keeps the sums independent of the number of threads.
    for tasks, threads in null.rounds(draws, workers):
        for task, subsets in zip(tasks, threads.map(run, tasks), strict=True):
            for tally, subset in zip(tallies, subsets, strict=True):
                tally.merge(task.region, task.draws.start, subset)

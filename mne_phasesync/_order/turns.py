"""The test of a mean phasor: each of its terms is turned by a random angle."""

from collections.abc import Iterator

import numpy as np

from .._engine import budget
from .._engine.held import hold
from .._engine.signals import Span, split
from .._engine.source import Source
from .._engine.workers import Workers
from .._planning.plan import Plan
from .._stats.arrangements import random_turns
from .._stats.driver import Block, Round, Task, Verdict, run_test
from .._stats.layout import Layout, edges_of
from .._stats.tally import Observed
from .._utils.checks import refuse_unused

_BATCH = 32


def by_band(values: np.ndarray, plan: Plan) -> np.ndarray:
    """Turn (..., layer, cell) into (..., frequency or band, time or 1)."""
    if not plan.transform.time_resolved:
        values = values.swapaxes(-1, -2)
    if (members := plan.transform.axis.members) is None:
        return values
    return np.stack([values[..., m, :].mean(axis=-2) for m in members], axis=-2)


def order_verdict(
    source: Source,
    plan: Plan,
    by_trials: bool,
    times: np.ndarray | None,
    workers: Workers,
) -> Verdict:
    """Test ``r``, as (channel, frequency, time) or else (trial, 1, frequency, time).

    A term keeps its angle at all times and frequencies, and a trial in all channels, so
    the surrogates are as smooth as the data.
    """
    request, held = plan.request, hold(source, workers.uncounted())
    refuse_unused(
        'all channels give one score. Use it with over="trials"',
        adjacency=request.adjacency is not None and not by_trials,
    )
    n_terms = source.n_trials if by_trials else source.n_trials * source.n_channels
    turns = random_turns(n_terms, request.n_surrogates, request.seed).checked()
    n_rows = source.n_channels if by_trials else source.n_trials
    cell_bytes = (
        16 * source.n_layers * n_rows * max(_BATCH, n_terms // n_rows, source.n_trials)
    )
    limit = budget.WORKSPACE // cell_bytes if source.time_resolved else source.n_cells
    regions = [cells for span in source.cell_spans for cells in split(*span, limit)]

    def lengths(cells: Span, batches: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        first = held.positions(cells.start)
        place = np.s_[:, :, 0, first : first + cells.stop - cells.start]
        terms = np.sign(np.stack([coefs[place] for coefs in held.coefs], axis=2))
        terms = terms.swapaxes(0, 1) if by_trials else terms  # (row, term, layer, cell)
        counts = np.count_nonzero(terms, axis=1)
        shares = np.where(counts > 1, 1 / np.maximum(counts, 1), np.nan)
        terms = terms.reshape(*terms.shape[:2], -1)
        for phasors in batches:
            own = phasors.reshape(len(phasors), -1, terms.shape[1]).swapaxes(0, 1)
            sums = np.abs(own @ terms).swapaxes(0, 1).reshape(-1, *shares.shape)
            r = by_band(sums * shares, plan)
            yield r if by_trials else r[:, :, np.newaxis]

    def index(cells: Span) -> tuple[slice, ...]:
        along_time = slice(*cells) if source.time_resolved else slice(None)
        return *[slice(None)] * (2 if by_trials else 3), along_time

    def blocks(cells: Span, draws: Span) -> Iterator[Block]:
        for r in lengths(cells, map(turns.rows, split(*draws, _BATCH))):
            yield Block([r])

    def rounds(draws: Span, threads: Workers) -> Iterator[Round]:
        yield [Task(draws, index(c), blocks(c, draws)) for c in regions], threads

    freqs = plan.transform.axis.freqs
    shape = (
        *(n_rows, 1)[: 2 - by_trials],
        len(freqs),
        1 if times is None else len(times),
    )
    observed = np.full(shape, np.nan)
    for cells in regions:
        observed[index(cells)] = next(lengths(cells, iter([turns.actual[None]])))[0]
    layout = Layout.of_channels(
        plan.signals.names if by_trials else ["all"],
        edges_of(plan.transform.axis),
        times,
    )
    tested, null = Observed(observed, ceiling=1.0), turns.null(rounds)
    return run_test([tested], null, layout, request, plan.findings, workers)[0]

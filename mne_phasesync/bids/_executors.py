"""Run recordings in this process, in several, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import ExitStack
from typing import Any

from .._engine.workers import count_threads
from .._utils.extras import require
from ._layout import Item

Outcome = tuple[str | None, list[str]]  # the cause of a failure, and the warnings
Work = Callable[..., Outcome]

_DIED = "The process that analysed it died, perhaps for lack of memory."
_LIBRARIES = ("OMP", "OPENBLAS", "MKL")


def run_locally(
    work: Work, items: list[Item], n_jobs: int | None
) -> Iterator[tuple[Item, Outcome]]:
    """Share the cores between so many recordings at once."""
    n_processes = min(count_threads(n_jobs), len(items))
    n_threads = max(count_threads(-1) // max(n_processes, 1), 1)
    if n_processes <= 1:
        yield from ((item, work(item, n_threads=n_threads)) for item in items)
        return
    waiting = dict.fromkeys(items)
    while waiting:
        try:
            for item, outcome in _in_pool(work, list(waiting), n_processes, n_threads):
                del waiting[item]
                yield item, outcome
        except BrokenExecutor:  # any of those that were running may be the cause
            for item in list(waiting)[:n_processes]:
                del waiting[item]
                try:
                    yield from _in_pool(work, [item], 1, n_threads)
                except BrokenExecutor:
                    yield item, (_DIED, [])


def _in_pool(
    work: Work, items: list[Item], n_processes: int, n_threads: int
) -> Iterator[tuple[Item, Outcome]]:
    limits = {f"{name}_NUM_THREADS": str(n_threads) for name in _LIBRARIES}
    pool = require("loky", "bids").ProcessPoolExecutor(
        n_processes, timeout=10, env=limits
    )
    try:
        futures = {pool.submit(work, item, n_threads=n_threads): item for item in items}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)


def run_on_dask(
    work: Work, items: list[Item], scheduler: Any
) -> Iterator[tuple[Item, Outcome]]:
    """Send only paths and settings. Dask runs a dead worker's recordings again."""
    distributed = require("distributed", "cluster")
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=10, set_as_default=False)
                )
            except OSError:
                raise ConnectionError(
                    f"No Dask scheduler answers at {scheduler}."
                ) from None
        futures = {
            client.submit(_on_worker, work, item, pure=False): item for item in items
        }
        stack.callback(client.cancel, list(futures))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = _DIED, []
            future.release()  # or a later death would have it computed again
            yield futures[future], outcome


def _on_worker(work: Work, item: Item) -> Outcome:
    return work(
        item, n_threads=require("distributed", "cluster").get_worker().state.nthreads
    )

"""Run recordings in this process, in several, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from ..._compute.engine.workers import count_threads
from ..._utils.messages import require
from .._dataset.layout import Item

if TYPE_CHECKING:
    from distributed import Client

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
    work: Work, items: list[Item], scheduler: object
) -> Iterator[tuple[Item, Outcome]]:
    """Send only paths and settings. Dask runs a dead worker's recordings again."""
    distributed = require("distributed", "cluster")
    with (
        # A message to a scheduler that has gone is logged with a traceback, as INFO.
        _logging_from(logging.WARNING, "distributed.batched"),
        _client_of(scheduler) as client,
        _keeping_workers(client),
    ):
        address, suspects = client.scheduler and client.scheduler.address, []
        try:
            for item, outcome in _submitted(client, work, items):
                if outcome is None:
                    suspects.append(item)
                else:
                    yield item, outcome
            # Dask counts a death against all that waited on that worker.
            for suspect in suspects:
                for item, outcome in _submitted(client, work, [suspect]):
                    yield item, outcome or (_DIED, [])
        except (CancelledError, distributed.comm.CommClosedError):
            raise ConnectionError(
                f"The Dask scheduler at {address} has gone. What was finished is kept, "
                "so start it and try again."
            ) from None


def _submitted(
    client: "Client", work: Work, items: list[Item]
) -> Iterator[tuple[Item, Outcome | None]]:
    """Yield None for those that Dask has given up, since their workers died."""
    distributed, futures = require("distributed", "cluster"), {}
    try:
        for item in items:
            futures[client.submit(_on_worker, work, item, pure=False)] = item
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = None
            future.release()  # or a later death would have it computed again
            yield futures[future], outcome
    finally:
        for future in futures:
            future.release()


@contextmanager
def _client_of(scheduler: object) -> Iterator["Client"]:
    distributed = require("distributed", "cluster")
    address = getattr(scheduler, "scheduler_address", scheduler)
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise ConnectionError("The Dask client is closed, or has no scheduler.")
        yield scheduler
        return
    if not isinstance(address, str):
        raise TypeError(
            "scheduler must be an address, a Dask client or a cluster, got a "
            f"{type(scheduler).__name__}."
        )
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, RuntimeError):
        raise ConnectionError(f"No Dask scheduler answers at {address}.") from None
    try:
        yield client
    finally:
        # Closing a client that is trying to reconnect would log a traceback.
        with _logging_from(logging.CRITICAL, "distributed.client"):
            client.close()


def _keeping_workers(client: "Client") -> AbstractContextManager[object]:
    """Keep a local cluster from giving up a worker that dies again and again.

    It closes one for good that happens to be restarting 15 s after an earlier death,
    and the run would then wait for ever.
    """
    if not isinstance(client.cluster, require("distributed", "cluster").LocalCluster):
        return nullcontext()
    patience = {"distributed.deploy.lost-worker-timeout": "30 days"}
    return require("dask", "cluster").config.set(patience)


@contextmanager
def _logging_from(level: int, name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    before = logger.level
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.setLevel(before)


def _on_worker(work: Work, item: Item) -> Outcome:
    return work(
        item, n_threads=require("distributed", "cluster").get_worker().state.nthreads
    )

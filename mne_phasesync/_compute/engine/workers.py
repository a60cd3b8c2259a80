"""A pool of threads with a progress bar, which stops promptly on Ctrl-C."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_EXCEPTION,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack
from contextvars import Context, copy_context
from copy import copy
from functools import cached_property
from typing import Any, Self, TypeVar

from mne.utils import ProgressBar
from threadpoolctl import ThreadpoolController

from ..._utils.checks import whole_number
from ..._utils.resources import usable_cores

TaskT = TypeVar("TaskT")
ResultT = TypeVar("ResultT")

_MOST_JOBS = 4096
_QUIET_SECONDS = 1.0
_POLL_SECONDS = 0.1


def checked_jobs(name: str, value: int | None) -> int | None:
    """Return ``n_jobs`` if it is valid."""
    if value is not None and whole_number(name, value, maximum=_MOST_JOBS) == 0:
        raise ValueError(f"{name} cannot be 0. Use 1 for one core, or -1 for all.")
    return value


def count_threads(n_jobs: int | None) -> int:
    """Read ``n_jobs`` as MNE does: None is one, and -1 is every usable core."""
    count = int(checked_jobs("n_jobs", n_jobs) or 1)
    return count if count > 0 else max(usable_cores() + 1 + count, 1)


class Workers:
    """Runs tasks and returns their results in order.

    Callers cut up their work without regard to the number of threads, so that
    results do not depend on it. One call of `map` or `run` completes their progress;
    for several, `split` them first.
    """

    def __init__(self, n_threads: int) -> None:
        self._n_threads = n_threads
        self._pool = ThreadPoolExecutor(
            n_threads, "phase_sync", _adopt, (copy_context(),)
        )
        self._progress = _Progress()
        self._share = 1.0
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._progress.stopped = True
        self._pool.shutdown(cancel_futures=True)
        self._progress.close(is_complete=exception[0] is None)
        self._exits.close()

    def hold_back_blas(self) -> None:
        """From now on, give a matrix product one thread, since each task has its own.

        BLAS's threads would compete with ours, which can halve the speed.
        """
        self._exits.enter_context(_BLAS_LIMIT)

    def split(self, n_steps: int) -> Self:
        """Return the same threads, for each of some steps that take about as long."""
        return self.part(1 / n_steps)

    def part(self, share: float) -> Self:
        """Return the same threads, for a step that is about this share of the work."""
        step = copy(self)
        step._share *= share
        return step

    def without_progress(self) -> Self:
        """Return the same threads, for a step too brief to show in the progress."""
        return self.part(0.0)

    def on_this_thread(self) -> Self:
        """Return a stand-in for tasks that are too brief to gain from threads."""
        step = copy(self)
        step._n_threads = 1
        return step

    def serial(self) -> Self:
        """Return a stand-in for use inside a task: it works on the calling thread."""
        return self.without_progress().on_this_thread()

    def check(self) -> None:
        """End a long task early, if the caller has stopped."""
        if self._progress.stopped:
            raise CancelledError

    def map(
        self, work: Callable[[TaskT], ResultT], tasks: Sequence[TaskT]
    ) -> Iterator[ResultT]:
        """Yield the results of tasks."""
        inline = self._n_threads == 1 or len(tasks) == 1
        for result in map(work, tasks) if inline else self._in_pool(work, tasks):
            if self._share:
                self._progress.advance(self._share / len(tasks))
            yield result

    def run(self, work: Callable[[TaskT], object], tasks: Sequence[TaskT]) -> None:
        """Run tasks that store their own results.

        Each thread takes the next task itself: to wake this one for each would cost
        about as much as a short task.
        """
        if self._n_threads == 1 or len(tasks) <= 1:
            deque(self.map(work, tasks), maxlen=0)
            return
        waiting, n_reported = deque(tasks), 0
        busy = {
            self._pool.submit(_drain, work, waiting) for _ in range(self._n_threads)
        }
        try:
            while busy:
                done, busy = wait(busy, _POLL_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                n_finished = max(len(tasks) - len(waiting) - len(busy), n_reported)
                n_new = n_finished - n_reported
                self._progress.advance(self._share * n_new / len(tasks))
                n_reported += n_new
        finally:
            waiting.clear()

    def _in_pool(
        self, work: Callable[[TaskT], ResultT], tasks: Sequence[TaskT]
    ) -> Iterator[ResultT]:
        pending: deque[Future[ResultT]] = deque()
        for task in tasks:
            pending.append(self._pool.submit(work, task))
            if len(pending) > 2 * self._n_threads:  # bounds the results in memory
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _adopt(context: Context) -> None:
    """Let a new thread word its messages as its caller does."""
    for variable, value in context.items():
        variable.set(value)


def _drain(work: Callable[[TaskT], object], waiting: deque[TaskT]) -> None:
    while True:
        try:
            task = waiting.popleft()
        except IndexError:
            return
        work(task)


class _BlasLimit:
    """The limit is the whole process's, so it lasts until its last user is done."""

    def __init__(self) -> None:
        self._lock, self._n_users, self._exits = threading.Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._exits.enter_context(
                    self._libraries.limit(limits=1, user_api="blas")
                )
            self._n_users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._exits.close()


_BLAS_LIMIT = _BlasLimit()


class _Progress:
    def __init__(self) -> None:
        self.stopped = False
        self.bar: Any = None
        self._started = time.monotonic()
        self._done = 0.0

    def advance(self, share: float) -> None:
        before, self._done = self._percent, self._done + share
        percent = self._percent
        if percent == before or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        if self.bar is None:
            self.bar = ProgressBar(100, initial_value=before, mesg="Phase synchrony")
        self.bar.update(percent)

    def close(self, is_complete: bool) -> None:
        if self.bar is not None and is_complete:
            self.bar.update(100)
        self.bar = None  # MNE's bar closes when it is dropped

    @property
    def _percent(self) -> int:
        """Short of 100 until the call ends, since some steps are not counted."""
        return min(round(100 * self._done), 99)

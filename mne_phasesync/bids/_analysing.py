"""The participant level: which recordings need work, and doing it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from .._pipeline.spelling import plain_label
from .._stats.result import refuse_without_surrogates
from ._executors import run_locally, run_on_dask
from ._layout import Item
from ._lock import Turn
from ._participant import process
from ._reading import holds_epochs
from ._settings import Settings
from ._store import Store
from ._summary import Summary


@dataclass(frozen=True)
class Runner:
    """Where recordings are analysed, and who is told."""

    n_jobs: int | None
    scheduler: object
    say: Callable[[str], None]

    def analyse(
        self,
        items: list[Item],
        settings: Settings,
        store: Store,
        turn: Turn,
        overwrite: bool,
    ) -> Summary:
        """Analyse those that are not finished."""
        summary = Summary()
        todo = unfinished(items, store, settings, summary)
        if not todo:
            return summary
        work = partial(
            process, settings=settings, store=store, turn=turn, overwrite=overwrite
        )
        outcomes = (
            run_locally(work, todo, self.n_jobs)
            if self.scheduler is None
            else run_on_dask(work, todo, self.scheduler)
        )
        for count, (item, (cause, notes)) in enumerate(outcomes, 1):
            self.say(f"[{count}/{len(todo)}] {'Failed' if cause else 'Done'}: {item}")
            for note in notes:
                self.say(f"    Warning: {note}")
            if cause:
                summary.failed[str(item)] = cause
                store.update(item, "failed", Error=cause)
            else:
                summary.done.append(str(item))
        return summary


def check_settings(items: list[Item], settings: Settings) -> None:
    """Raise for what would fail in every recording."""
    request = settings.recipe.request
    # The correction may be meant for the group level.
    refuse_without_surrogates(replace(request, correction=None, cluster_threshold=None))
    if not settings.recipe.has_frequencies:
        raise ValueError("Give a band, such as alpha, or freqs.")
    events = settings.recipe.preparation.events or []
    if len(set(map(plain_label, events))) < len(events):
        raise ValueError("An event is given twice. Case and padding do not count.")
    is_uncut = None in (request.tmin, request.tmax)
    if events and is_uncut and not all(map(holds_epochs, items)):
        raise ValueError("events needs tmin and tmax, to cut epochs.")


def unfinished(
    items: list[Item], store: Store, settings: Settings, summary: Summary
) -> list[Item]:
    """Return the recordings that need work, and list the others as skipped."""
    todo = []
    for item in items:
        if store.is_finished(item, settings):
            summary.skipped.append(str(item))
        else:
            todo.append(item)
    return todo

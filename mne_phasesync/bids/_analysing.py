"""Which recordings need work, and having it done."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from ._executors import run_locally, run_on_dask
from ._layout import Item
from ._lock import Claim
from ._recording import process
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
        claim: Claim,
        overwrite: bool,
    ) -> Summary:
        """Analyse those that are not finished."""
        summary = Summary()
        todo = unfinished(items, store, settings, summary)
        if not todo:
            return summary
        work = partial(
            process, settings=settings, store=store, claim=claim, overwrite=overwrite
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
                with suppress(PermissionError):  # which may be the very cause
                    store.note_failure(item, settings.recipe.request.methods, cause)
            else:
                summary.done.append(str(item))
        return summary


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

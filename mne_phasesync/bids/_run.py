"""The two levels of a BIDS analysis."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from .._engine.workers import count_threads
from .._utils.checks import choice, flag
from .._utils.extras import require
from .._utils.messages import warn
from ._executors import run_locally, run_on_dask
from ._layout import Item, find_items
from ._participant import process
from ._settings import Settings, make_settings
from ._store import Store, label_of
from ._summary import Summary


def run(
    root: str | Path,
    out: str | Path,
    level: str = "participant",
    *,
    config: str | Path | None = None,
    n_jobs: int | None = 1,
    scheduler: Any = None,
    dry_run: bool = False,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
    **settings: Any,
) -> Summary:
    """Analyse each recording of a BIDS dataset, or summarise the results as a group.

    Parameters
    ----------
    root : path-like
        The dataset, or a derivative that holds ``*_epo.fif``. It is never written to.
    out : path-like
        The derivative to write. Finished recordings in it are skipped.
    level : "participant" | "group"
        The second reads what the first wrote.
    config : path-like | None
        A TOML file of settings.
    n_jobs : int | None
        How many recordings are analysed at once. They share the cores.
    scheduler : str | distributed.Client | None
        A Dask scheduler's address, or a client. Its workers must see both folders.
    dry_run : bool
        Whether only to list the work.
    overwrite : bool
        Whether results of other parameters may be replaced.
    progress : callable | None
        Is given a line of text for each recording. The default is MNE's log.
    **settings
        The command's options with underscores, such as ``task="motor"`` and
        ``band=["alpha", "beta"]``. They override the file. See :doc:`/bids`.

    Returns
    -------
    summary : Summary
        A recording that fails does not raise: it is listed here, with a warning.
    """
    choice("level", level, ("participant", "group"))
    dry_run, overwrite = flag("dry_run", dry_run), flag("overwrite", overwrite)
    count_threads(n_jobs)
    require("mne_bids", "bids")
    chosen, say = make_settings(config, settings), progress or mne.utils.logger.info
    source, store = (
        Path(root).expanduser().resolve(),
        Store(Path(out).expanduser().resolve()),
    )
    items, refused = find_items(source, chosen)
    store.check(source)
    summary = Summary(failed=refused)
    if level == "group":
        from ._group import run_group

        run_group(items, source, store, chosen, summary, dry_run, overwrite, say)
    elif todo := _unfinished(items, store, chosen, overwrite, summary):
        if dry_run:
            summary.planned = list(map(str, todo))
            say("\n".join(f"Would analyse {item}" for item in todo))
            return summary
        store.describe(source)
        work = partial(process, settings=chosen, store=store, overwrite=overwrite)
        outcomes = (
            run_locally(work, todo, n_jobs)
            if scheduler is None
            else run_on_dask(work, todo, scheduler)
        )
        for count, (item, (cause, notes)) in enumerate(outcomes, 1):
            say(f"[{count}/{len(todo)}] {'Failed' if cause else 'Done'}: {item}")
            for note in notes:
                say(f"    Warning: {note}")
            if cause:
                summary.failed[str(item)] = cause
                store.update(item, "failed", Error=cause)
            else:
                summary.done.append(str(item))
    if summary.failed and progress is None:
        warn(str(summary))
    return summary


def _unfinished(
    items: list[Item],
    store: Store,
    settings: Settings,
    overwrite: bool,
    summary: Summary,
) -> list[Item]:
    if not (settings.band or settings.freqs or settings.mode):
        raise ValueError("Give a band, such as alpha, or freqs.")
    events = settings.events or []
    if len({label_of(name).casefold() for name in events}) < len(events):
        raise ValueError(
            "Two events would share a file name, which keeps only letters and digits."
        )
    if (
        events
        and None in (settings.tmin, settings.tmax)
        and any(i.suffix != "epo" for i in items)
    ):
        raise ValueError("events needs tmin and tmax, to cut epochs.")
    if not overwrite:
        store.refuse_other_parameters(items, settings)
    todo = []
    for item in items:
        if store.is_finished(item, settings):
            summary.skipped.append(str(item))
        else:
            todo.append(item)
    return todo

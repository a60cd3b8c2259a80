"""The two levels of a BIDS analysis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import mne

from .._engine.workers import count_threads
from .._pipeline.settings import Preparation
from .._planning.public import complete_docstring
from .._planning.request import Request
from .._stats.result import refuse_without_surrogates
from .._transforms import ModeName
from .._utils.checks import choice, flag
from .._utils.extras import require
from .._utils.messages import warn
from .._utils.types import (
    Bands,
    ChannelPairs,
    Correction,
    FileName,
    Indices,
    Methods,
    Numbers,
    Over,
    Precision,
    Reference,
    Seed,
    SurrogateName,
)
from ._executors import run_locally, run_on_dask
from ._layout import Item, find_items
from ._participant import process
from ._settings import OWN_OPTIONS, Settings, make_settings
from ._store import Store, label_of
from ._summary import Summary

Names = str | int | Sequence[str | int]

_DECLARED = {
    name: declared
    for kind in (Request, Preparation, *OWN_OPTIONS)
    for name, declared in kind.declarations().items()
}


def run(
    root: FileName,
    out: FileName,
    level: Literal["participant", "group"] = "participant",
    *,
    config: FileName | None = None,
    n_jobs: int | None = 1,
    scheduler: str | object | None = None,
    dry_run: bool = False,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
    participant_label: Names | None = None,
    session_label: Names | None = None,
    task: Names | None = None,
    run: Names | None = None,
    datatype: Names | None = None,
    processing: Names | None = None,
    method: Methods | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    options: Mapping[str, object] | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool | None = None,
    picks: Names | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int | None = None,
    pfa: float | None = None,
    dtype: Precision | None = None,
    events: Names | None = None,
    padding: float | None = None,
    notch: Numbers | None = None,
    resample: float | None = None,
    reference: Reference | None = None,
    montage: str | None = None,
    reject: Mapping[str, float] | None = None,
    n_surrogates: int | None = None,
    surrogate: SurrogateName | None = None,
    correction: Correction | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    full_table: bool | None = None,
    contrast: Sequence[str] | None = None,
    by: str | None = None,
    n_permutations: int | None = None,
    **settings: object,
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
        A TOML file of settings. Arguments that are not None override it. See
        :doc:`/bids`.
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
    picks : str | list of str | None
        Channel names or types. One that is bad or absent in a recording is left out.
    indices : tuple of two sequences | None
        ``(seeds, targets)`` by name, as in :func:`~mne_phasesync.phase_sync`.
    rng : int | numpy.random.Generator | None
        The seed for each recording, and for the contrast. The default is 0.
    **settings
        The mode's own options, such as ``n_cycles``, and the command's spellings
        ``band``, ``pair``, ``surrogates``, ``seed`` and ``permutations``.

    Returns
    -------
    summary : Summary
        A recording that fails does not raise: it is listed here, with a warning.
    """
    # This call's own n_jobs counts recordings, and is not the request's.
    given = {k: v for k, v in locals().items() if k in _DECLARED and k != "n_jobs"}
    choice("level", level, ("participant", "group"))
    dry_run, overwrite = flag("dry_run", dry_run), flag("overwrite", overwrite)
    count_threads(n_jobs)
    require("mne_bids", "bids")
    chosen = make_settings(config, given | settings)
    say = progress or mne.utils.logger.info
    source, store = (
        Path(root).expanduser().resolve(),
        Store(Path(out).expanduser().resolve()),
    )
    items, refused = find_items(source, chosen.selection)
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


complete_docstring(run, _DECLARED)


def _unfinished(
    items: list[Item],
    store: Store,
    settings: Settings,
    overwrite: bool,
    summary: Summary,
) -> list[Item]:
    request = settings.recipe.request
    # The correction may be meant for the group level.
    refuse_without_surrogates(replace(request, correction=None, cluster_threshold=None))
    if not settings.recipe.has_frequencies:
        raise ValueError("Give a band, such as alpha, or freqs.")
    events = settings.recipe.preparation.events or []
    if len({label_of(name).casefold() for name in events}) < len(events):
        raise ValueError(
            "Two events would share a file name, which keeps only letters and digits."
        )
    if (
        events
        and None in (request.tmin, request.tmax)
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

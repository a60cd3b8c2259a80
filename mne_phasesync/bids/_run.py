"""The two levels of a BIDS analysis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import mne

from .._compute.engine.workers import checked_jobs
from .._compute.transforms import ModeName
from .._inputs.inverse.kernel import InverseMethod
from .._pipeline.settings import PIPELINE_OPTIONS
from .._planning.public import complete_docstring
from .._utils.checks import choice, flag
from .._utils.files import check_writable
from .._utils.messages import require, warn
from .._utils.types import (
    Bands,
    ChannelPairs,
    Correction,
    Decim,
    Delays,
    Dropouts,
    EvokedResponse,
    FileName,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Precision,
    Reference,
    Seed,
    SurrogateName,
)
from ._dataset.discovery import find_items
from ._derivative.description import check_folder
from ._derivative.store import GROUP, Store
from ._participant.level import Level, ParticipantLevel, Runner, Summary
from ._settings import OWN_OPTIONS, make_settings

Names = str | int | Sequence[str | int]

_DECLARED = {
    name: declared
    for kind in (*PIPELINE_OPTIONS, *OWN_OPTIONS)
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
    exclude: Names | None = None,
    session_label: Names | None = None,
    task: Names | None = None,
    run: Names | None = None,
    datatype: Names | None = None,
    processing: Names | None = None,
    method: Methods | None = None,
    analysis: str | None = None,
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
    decim: Decim | None = None,
    pfa: float | None = None,
    dtype: Precision | None = None,
    events: Names | None = None,
    tile: float | None = None,
    event_column: str | None = None,
    select: str | Sequence[str] | None = None,
    equalize: bool | int | None = None,
    padding: float | None = None,
    bads: Names | None = None,
    notch: Notch | None = None,
    proj: bool | None = None,
    delays: Delays | None = None,
    dropouts: Dropouts | None = None,
    resample: float | None = None,
    reference: Reference | None = None,
    montage: FileName | None = None,
    reject: Mapping[str, float] | None = None,
    reader: str | None = None,
    reader_options: Mapping[str, object] | None = None,
    parcellation: str | None = None,
    template: FileName | None = None,
    subjects_dir: FileName | None = None,
    inverse_method: InverseMethod | None = None,
    lambda2: float | None = None,
    n_surrogates: int | None = None,
    surrogate: SurrogateName | None = None,
    evoked: EvokedResponse | None = None,
    correction: Correction | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    full_table: bool | None = None,
    graph: bool | None = None,
    density: Numbers | None = None,
    formula: str | None = None,
    contrast: Sequence[str] | None = None,
    by: str | None = None,
    effect: str | None = None,
    levels: Sequence[str] | None = None,
    tail: int | None = None,
    regions: FileName | Mapping[str, Sequence[str]] | None = None,
    graph_measure: str | Sequence[str] | None = None,
    one_sample: bool | None = None,
    covariates: str | Sequence[str] | None = None,
    neighbours: bool | None = None,
    n_permutations: int | None = None,
    columns: str | Sequence[str] | None = None,
    region_column: str | None = None,
    **settings: object,
) -> Summary:
    """Analyse each recording of a BIDS dataset, or summarise the results as a group.

    The recordings are read with MNE-BIDS :footcite:p:`Appelhoff2019`.

    Parameters
    ----------
    root : path-like
        The dataset, or a derivative that holds ``*_epo.fif``. It is never written to.
    out : path-like
        The derivative to write. Finished recordings in it are skipped. Runs for
        different recordings can use it at once. Others, and the group, take turns.
    level : "participant" | "group"
        The second reads what the first wrote.
    config : path-like | None
        A TOML file of settings. Arguments that are not None override it. See
        :doc:`/bids`.
    n_jobs : int | None
        How many recordings are analysed at once. They share the cores.
    scheduler : str | distributed.Client | cluster | None
        A Dask scheduler's address, a client, or a cluster such as ``SLURMCluster``. Its
        workers must see both folders.
    dry_run : bool
        Whether only to list the work.
    overwrite : bool
        Whether results of other parameters, or of another dataset, may be replaced.
        What nothing replaces is moved into a folder ``outdated``.
    progress : callable | None
        Is given a line of text for each recording. The default is MNE's log.
    picks : str | list of str | None
        Channel names or types. One that is bad or absent in a recording is left out.
    indices : tuple of two sequences | None
        ``(seeds, targets)`` by name, as in :func:`~mne_phasesync.phase_sync`.
    rng : int | numpy.random.Generator | None
        The seed for each recording, and for the group's test. The default is 0.
    **settings
        The mode's or the analysis's own options, such as ``n_cycles``, and the
        spellings ``band``, ``pair``, ``surrogates``, ``seed`` and ``permutations``.

    Returns
    -------
    summary : Summary
        A recording that fails does not raise: it is listed here, with a warning.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import bids
    >>> settings = dict(method="wpli", band="alpha", tmin=2, tmax=58)
    >>> bids.run("study", "out", **settings)  # doctest: +SKIP
    >>> test = dict(contrast=["closed", "open"], by="task")
    >>> bids.run("study", "out", "group", **test)  # doctest: +SKIP
    """
    # This call's own n_jobs counts recordings, and is not the request's.
    given = {k: v for k, v in locals().items() if k in _DECLARED and k != "n_jobs"}
    choice("level", level, ("participant", "group"))
    dry_run, overwrite = flag("dry_run", dry_run), flag("overwrite", overwrite)
    checked_jobs("n_jobs", n_jobs)
    require("mne_bids", "bids")
    chosen = make_settings(config, given | settings)
    runner = Runner(n_jobs, scheduler, progress or mne.utils.logger.info)
    source, folder = (Path(path).expanduser().resolve() for path in (root, out))
    found = find_items(source, chosen.selection)
    check_folder(source, folder)
    if not dry_run:
        check_writable(folder if level == "participant" else folder / GROUP)
    kind: type[Level] = ParticipantLevel
    if level == "group":
        from ._group.level import GroupLevel

        kind = GroupLevel
    work = kind(found, source, Store(folder), chosen, runner, overwrite)
    summary = work.plan() if dry_run else work.run()
    summary.failed = found.refused | summary.failed
    if summary.failed and progress is None and not dry_run:
        warn(str(summary))
    return summary


complete_docstring(run, _DECLARED)

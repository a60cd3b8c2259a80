"""Phase shifts, locks and resets (Sameni and Seraj 2017, section 5.2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd

from .._engine.signals import Signals
from .._inputs import Sources
from .._inputs.channels import find_pairs
from .._planning.public import (
    public,
)
from .._planning.request import Request
from .._planning.run import open_recording, working
from .._results.tables import with_record
from .._transforms.robust import Perturbation
from .._utils.checks import choice, number, probability
from .._utils.types import (
    ChannelPairs,
    Data,
    Delays,
    Dropouts,
    Indices,
    Notch,
    Picks,
    Seed,
    Verbose,
)
from .estimates import Estimate, estimate_phase
from .jumps import jump_sizes
from .runs import Runs


@public
def phase_resets(
    inst: Data,
    fmin: float,
    fmax: float,
    *,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    threshold: float | None = None,
    pfa: float = 0.01,
    output: Literal["table", "annotations"] = "table",
    n_iter: int = 50,
    center_jitter: float = 0.01,
    bandwidth_jitter: float = 0.05,
    dither: float = 0.0,
    estimate: Estimate = "mean",
    rng: Seed | None = None,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> pd.DataFrame | mne.Annotations:
    """Find the shifts in pairs' phase differences, and say which can be trusted.

    A shift lasts while the two instantaneous frequencies differ by more than a
    threshold. The lock that follows lasts until the next shift, and the two together
    are a reset :footcite:p:`Sameni2017`.

    Parameters
    ----------
    inst : Raw | Epochs | array
        The unfiltered data.
    fmin, fmax : float
        The band, in Hz.
    indices : tuple of two sequences
        ``(seeds, targets)``, as in :func:`phase_sync`. This or ``pairs`` is needed.
    threshold : float | None
        In Hz. The default is a quarter of the bandwidth.
    pfa : float
        A shift is reliable if, all through it, both envelopes are
        :meth:`~RobustPhase.reliable` at this level. Most others are slips in a notch
        of an envelope, where there is no phase to shift.
    output : "table" | "annotations"
        The form of the result. Annotations need continuous data.
    estimate : "mean" | "mode"
        How the filters' frequencies are combined, as in :func:`robust_phase`.
    **options
        The filter's options, as in ``mode="hilbert"``. See :doc:`/modes`.

    Returns
    -------
    shifts : pandas.DataFrame | mne.Annotations
        A row for each shift: ``epoch`` if there are any, ``seed``, ``target``,
        ``onset``, ``shift_duration``, ``lock_duration`` and ``reset_duration`` in
        seconds, ``jump`` and ``reliable``. ``jump`` is the radians that the seed gains
        from the lock before to the lock after, apart from any steady drift in them. A
        lock that the data or a BAD span cuts short is NaN. The table's ``attrs`` list
        any warnings. The annotations are ``phase_shift/reliable`` and
        ``phase_shift/unreliable``, with their channels.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(n_epochs=5, rng=0)
    >>> table = epochs.phase_sync.resets(8, 13, pairs=[("B1", "B2")], n_iter=10, rng=0)
    >>> len(table) > 0
    True
    """
    options |= asdict(Perturbation.among(locals()))
    request = Request.of(locals(), pfa=None)  # here it judges shifts, and masks nothing
    choice("output", output, ("table", "annotations"))
    pfa = probability("pfa", pfa)
    if threshold is None:
        threshold = abs(number("fmax", fmax) - number("fmin", fmin)) / 4
    else:
        number("threshold", threshold, positive=True)
    with working(request) as workers:
        recording = open_recording(inst, request)
        signals = recording.signals
        sides = find_pairs(request.seeds_and_targets, signals.names, recording.left_out)
        if sides is None:
            raise ValueError('Give the pairs, as in pairs=[("C3", "C4")], or indices.')
        if output == "annotations" and not signals.continuous:
            raise ValueError('Annotations need continuous data. Use output="table".')
        used, ends = np.unique(sides, return_inverse=True)
        signals = signals.of_channels(used)
        result = estimate_phase(
            replace(recording, signals=signals), request, estimate, workers
        )
    settling = round(2 * signals.sfreq / (fmax - fmin))
    table = _tabulate(
        signals, ends, result.frequency, result.reliable(pfa), threshold, settling
    )
    if output == "annotations":
        return _annotations(table, inst)
    table = table.drop(columns="epoch") if signals.continuous else table
    return with_record(table, recording.record())


def _tabulate(
    signals: Signals,
    ends: np.ndarray,
    frequency: np.ndarray,
    reliable: np.ndarray,
    threshold: float,
    settling: int,
) -> pd.DataFrame:
    seeds, targets = ends.reshape(2, -1)
    rate = frequency[:, seeds] - frequency[:, targets]
    rate[..., [span.start for span in signals.spans]] = np.nan  # no step leads there
    shifts = Runs.of(np.abs(rate) > threshold)
    following = np.roll(shifts.starts, -1)
    is_cut = np.diff(shifts.trials * len(seeds) + shifts.rows, append=-1) != 0
    locks = shifts._replace(starts=shifts.stops, stops=following)
    is_cut |= locks.sums(np.isnan(rate)) > 0
    shift = (shifts.stops - shifts.starts) / signals.sfreq
    lock = np.where(is_cut, np.nan, following - shifts.stops) / signals.sfreq
    steps = 2 * np.pi * rate / signals.sfreq
    names = np.array(signals.names)
    return pd.DataFrame(
        {
            "epoch": shifts.trials,
            "seed": names[seeds[shifts.rows]],
            "target": names[targets[shifts.rows]],
            "onset": signals.time(shifts.starts),
            "shift_duration": shift,
            "lock_duration": lock,
            "reset_duration": shift + lock,
            "jump": jump_sizes(steps, shifts, np.abs(rate) <= threshold, settling),
            "reliable": shifts.sums(~(reliable[:, seeds] & reliable[:, targets])) == 0,
        }
    )


def _annotations(table: pd.DataFrame, inst: Any) -> mne.Annotations:
    """Time them as MNE's own annotating functions do."""
    inst = inst._inst if isinstance(inst, Sources) else inst
    date = inst.info["meas_date"] if hasattr(inst, "info") else None
    return mne.Annotations(
        table["onset"].to_numpy() + (0.0 if date is None else inst.first_time),
        table["shift_duration"].to_numpy(),
        np.where(table["reliable"], "phase_shift/reliable", "phase_shift/unreliable"),
        date,
        ch_names=list(zip(table["seed"], table["target"], strict=True)),
    )

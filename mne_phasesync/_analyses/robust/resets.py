"""Phase shifts, locks and resets (Sameni and Seraj 2017, section 5.2).

The filter spreads a sudden jump over more time than the frequencies differ by the
threshold, so the jump is read from the phase difference in the locks on both sides.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd

from ..._compute.engine.signals import Signals
from ..._compute.engine.workers import Workers
from ..._compute.transforms.robust import Perturbation
from ..._inputs import Recording, Sources
from ..._inputs.channels import find_pairs
from ..._planning.plan import Plan
from ..._planning.public import public
from ..._results.tables import with_record
from ..._utils.artefacts import count_repeats
from ..._utils.checks import choice, number, probability
from ..._utils.types import (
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
from .drops import Runs
from .estimates import Estimate, RobustEstimation, estimate_phase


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
    is_single, pfa = False, probability("pfa", pfa)
    choice("output", output, ("table", "annotations"))
    if threshold is None:
        threshold = abs(number("fmax", fmax) - number("fmin", fmin)) / 4
    else:
        number("threshold", threshold, positive=True)
    # Here pfa judges shifts, and masks nothing.
    table = PhaseResets.of(locals(), pfa=None).run(inst)
    return _annotations(table, inst) if output == "annotations" else table


@dataclass
class PhaseResets(RobustEstimation):
    """The shifts in some pairs' phase differences."""

    name, function = "resets", "phase_resets"

    threshold: float
    pfa: float
    output: str

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Return the plan of the pairs' channels."""
        signals = recording.signals
        sides = find_pairs(
            self.request.seeds_and_targets, signals.names, recording.left_out
        )
        if sides is None:
            raise ValueError('Give the pairs, as in pairs=[("C3", "C4")], or indices.')
        if self.output == "annotations" and not signals.continuous:
            raise ValueError('Annotations need continuous data. Use output="table".')
        used, self._ends = np.unique(sides, return_inverse=True)
        return super().plan(
            replace(recording, signals=signals.of_channels(used)), workers
        )

    def scores(self, plan: Plan, workers: Workers) -> list[Any]:
        """Return a table with a row for each shift."""
        result, signals = estimate_phase(plan, self.estimate, workers), plan.signals
        (band,), reliable = plan.transform.axis.bands, result.reliable(self.pfa)
        settling = round(2 * signals.sfreq / (band.fmax - band.fmin))
        table = _tabulate(
            signals, self._ends, result.frequency, reliable, self.threshold, settling
        )
        table = table.drop(columns="epoch") if signals.continuous else table
        return [with_record(table, result.parameters)]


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


def jump_sizes(
    steps: np.ndarray, shifts: Runs, is_locked: np.ndarray, settling: int
) -> np.ndarray:
    """Return each shift's sum of phase steps (trial, row, sample), with its tails.

    The tails end within ``settling`` samples, and half of the way to the next shift.
    A steady difference in frequency, as seen further out in long locks, is no jump.
    """
    row, padding = (shifts.trials, shifts.rows), ((0, 0), (0, 0), (1, 1))
    is_locked = np.pad(is_locked, padding)
    before = ((count_repeats(is_locked) + 1) * is_locked)[*row, shifts.starts]
    reverse = is_locked[..., ::-1]
    after = ((count_repeats(reverse) + 1) * reverse)[..., ::-1][*row, shifts.stops + 1]
    phase = np.pad(np.nancumsum(steps, axis=-1), ((0, 0), (0, 0), (1, 0)))
    running = np.pad(phase.cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))

    def level(edge: np.ndarray, side: int, lock: np.ndarray) -> np.ndarray:
        """Return the mean phase in the outer part of a tail, and its place."""
        far = np.minimum(lock // 2, settling)
        first, last = np.sort([edge + side * (far // 3), edge + side * far], axis=0)
        mean = (running[*row, last + 1] - running[*row, first]) / (last + 1 - first)
        return np.array([mean, (first + last) / 2])

    def drift(edge: np.ndarray, side: int, lock: np.ndarray) -> np.ndarray:
        """Return the phase gained beyond a tail, and in how many samples."""
        near = np.minimum(lock, settling)
        far = np.minimum(lock - settling, 4 * settling)
        far = np.where(lock >= 3 * settling, far, near)
        gained = phase[*row, edge + side * far] - phase[*row, edge + side * near]
        return np.array([side * gained, far - near])

    sides = (shifts.starts, -1, before), (shifts.stops, 1, after)
    gained, distance = level(*sides[1]) - level(*sides[0])
    drifted, n_samples = drift(*sides[0]) + drift(*sides[1])
    return gained - distance * drifted / np.maximum(n_samples, 1)

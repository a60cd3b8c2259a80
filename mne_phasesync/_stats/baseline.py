"""Synchrony after a trigger, against that before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import mne.baseline
import numpy as np

from .._measures import MEASURES
from .._planning.planning import make_plan
from .._planning.public import (
    per_method,
)
from .._planning.request import Request
from .._planning.run import (
    compute,
    make_labels,
    open_recording,
    working,
)
from .._results.access import get_parameters
from .._results.containers import is_container, make_container, unpack
from .._results.labelled import mean_of_present
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest, warn_if_out_of_reach
from .._transforms import ModeName
from .._utils.checks import as_list, choice, numbers
from .._utils.types import (
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Indices,
    Methods,
    Notch,
    Numbers,
    Picks,
    Precision,
    Seed,
    Verbose,
)
from .contrast import refuse_unordered
from .overlap import Overlap, plan_extent
from .permutations import compare_paired
from .result import make_test, smallest_p

Rescaling = Literal["mean", "ratio", "percent", "logratio", "zscore"]


@per_method
def phase_sync_baseline(
    inst: Data,
    method: Methods = "splv",
    *,
    baseline: Sequence[float | None],
    tmin: float | None = None,
    tmax: float | None = None,
    n_permutations: int = 1000,
    correction: Correction | None = "max",
    rng: Seed | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    notch: Notch | None = None,
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    decim: int = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> SyncTest | list[SyncTest]:
    """Test whether single-trial synchrony changes from a baseline.

    Parameters
    ----------
    inst : Epochs | EpochsTFR | array
        The data.
    method : str | list of str
        The measures, which are taken over time. Not ``"lag"`` or ``"cohy"``.
    baseline : tuple of float
        Its start and end, in seconds; None is that end of the epochs.
    tmin, tmax : float | None
        The range to compare with it, which must be as long, since chance depends on
        the length. By default it starts where the baseline ends.
    n_permutations : int
        How often the two ranges are swapped in a random half of the trials.

    Returns
    -------
    test : SyncTest | list of SyncTest
        ``observed`` is the mean over trials of the score less the baseline's, as in
        Ahmad 2016. The test is paired and two-sided.

    See Also
    --------
    apply_baseline
    """
    if options.pop("over", "time") != "time" or options.get("window") is not None:
        raise ValueError(
            "This compares two ranges within each trial. For scores across trials or "
            "in windows, use apply_baseline."
        )
    options.pop("average", None)  # the result is always a mean over trials
    request = Request.of(locals(), over="time")
    n_permutations, seed = request.n_permutations, request.seed
    with working(request) as workers:
        recording = open_recording(inst, request)
        signals = recording.signals
        if signals.n_trials < 2:
            raise ValueError("The test needs at least 2 epochs around a trigger.")
        start, end = _limits(baseline, signals.time(np.array([0, signals.n_times - 1])))
        if tmin is None:
            tmin = end if tmax is None else tmax - (end - start)
        before = make_plan(
            recording, replace(request, tmin=start, tmax=end), memory_factor=3
        )
        last = tmin + (end - start) if tmax is None else tmax
        after = make_plan(recording, replace(request, tmin=tmin, tmax=last))
        refuse_unordered(after.measures)
        if abs(before.grid.n_cells - after.grid.n_cells) > 1:
            raise ValueError(
                f"The baseline has {before.grid.n_cells} samples and the other range "
                f"{after.grid.n_cells}. Make them equal: a shorter one scores higher."
            )
        listed = after.pairs()
        old, new = (
            compute(plan, listed.distinct(), workers.split(3))
            for plan in (before, after)
        )
        changes = [b - a for a, b in zip(old, new, strict=True)]
        extent = plan_extent(after, recording) + abs(
            after.grid.start - before.grid.start
        )
        overlap = Overlap.find(recording, min(extent, signals.n_times))
        tested = overlap.thinned() if overlap else slice(None)
        threads = workers.split(3 * len(old))
        results = [
            compare_paired(each[tested], n_permutations, seed, threads)
            for each in changes
        ]
        n_flips = results[0][1]
        warn_if_out_of_reach(0.05, smallest_p(n_permutations, n_flips))
    labels = make_labels(replace(after, average=True), recording)
    record = {
        "baseline": [start, end],
        "n_permutations": n_permutations,
        "correction": request.correction,
        "rng": seed,
    } | (overlap.record() if overlap else {})
    means = [mean_of_present(each, 0) if overlap else None for each in changes]
    tests = [
        make_test(
            tally, measure, listed, labels, record, n_flips, mean, difference=True
        )
        for measure, (tally, _), mean in zip(
            after.measures, results, means, strict=True
        )
    ]
    return request.one_or_all(tests)


def apply_baseline(
    con: ConnectivityContainer,
    baseline: Sequence[float | None],
    mode: Rescaling = "mean",
) -> ConnectivityContainer:
    """Return a result with a time axis, relative to its own baseline.

    Parameters
    ----------
    con : mne_connectivity container
        A result of :func:`phase_sync`, which is not changed.
    baseline : tuple
        Its start and end in seconds; None is that end of the result. Windows count by
        their centres, so end it half a window before the trigger.
    mode : "mean" | "ratio" | "percent" | "logratio" | "zscore"
        As in :func:`mne.baseline.rescale`; ``"mean"`` subtracts the baseline's mean.

    Returns
    -------
    corrected : mne_connectivity container
        Its method has the suffix ``_change``. It is NaN where the baseline has a NaN.
    """
    choice("mode", mode, get_args(Rescaling))
    found = unpack(con) if is_container(con) else None
    if found is None or found.labels.times is None:
        raise ValueError(
            "con must be one result with a time axis. Compute it across trials or with "
            "window, or use phase_sync_baseline."
        )
    if (method := get_parameters(con)["method"]) not in MEASURES:
        raise ValueError(f"con must hold the scores of a measure, not {method}.")
    refuse_unordered([MEASURES[method]])
    times, scores = found.labels.times, found.values.copy()
    start, end = _limits(baseline, times[[0, -1]])
    if np.count_nonzero((times >= start) & (times <= end)) <= (mode == "zscore"):
        raise ValueError(
            f"The baseline from {start:g} to {end:g} s holds too few of the result's "
            f"times, which run from {times[0]:g} to {times[-1]:g} s."
        )
    rows = np.s_[:, found.labels.pair_rows()[0]]
    with np.errstate(divide="ignore", invalid="ignore"):
        scores[rows] = mne.baseline.rescale(
            scores[rows], times, (start, end), mode, verbose="warning"
        )
    record = {"tmin": start, "tmax": end, "mode": mode}
    parameters = found.labels.parameters | {"baseline": record}
    labels = replace(found.labels, parameters=parameters)
    return make_container(scores, f"{method}_change", labels)


def _limits(baseline: Sequence[float | None], ends: Numbers) -> tuple[float, float]:
    """Return a baseline's start and end, where None stands for that end of the data."""
    given = as_list(baseline)
    if len(given) == 2:
        given = np.where([each is None for each in given], ends, given).tolist()
    limits = numbers("baseline", given).tolist()
    if len(limits) != 2 or limits[0] > limits[1]:
        raise ValueError(f"baseline must be (start, end) in seconds, got {baseline!r}.")
    return limits[0], limits[1]

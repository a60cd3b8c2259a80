"""The difference of two results, and equal trial counts for a fair one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from mne import BaseEpochs
from mne.time_frequency import EpochsSpectrum, EpochsTFR

from .._inputs import Sources
from .._inputs.findings import Findings
from .._results.containers import aligned_container
from .._results.derived import Derived, amount_of
from .._results.joining import alike_scores
from .._results.matching import (
    common_labels,
    warn_of_own_weights,
    without_epochs,
)
from .._results.protocol import ConnectivityContainer
from .._utils.checks import whole_number
from ..pitfalls import TrialCountWarning
from .contrast import refuse_unordered

Trials = TypeVar("Trials", BaseEpochs, EpochsTFR, EpochsSpectrum, Sources, np.ndarray)


def subtract_results(
    first: ConnectivityContainer, second: ConnectivityContainer
) -> ConnectivityContainer:
    """Subtract one result from another, matching their channels by name.

    Parameters
    ----------
    first, second : mne_connectivity container
        Results of one analysis. One with epochs is first averaged over them.

    Returns
    -------
    difference : mne_connectivity container
        ``first - second``, with their bands and sensors, and NaN where either lacks a
        value. Its method has the suffix ``_difference``.

    See Also
    --------
    grand_average, phase_sync_group

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> task, rest = (simulation.locked_pairs(rng=seed) for seed in (0, 1))
    >>> both = [each.phase_sync(bands="alpha") for each in (task, rest)]
    >>> subtract_results(*both).method
    'plv_difference'
    """
    scores, findings = list(alike_scores([first, second], compared=True)), Findings()
    derived, both = Derived.of(scores[0].method), [each.labels for each in scores]
    refuse_unordered([derived.measure] if derived.measure and not derived.steps else [])
    if message := derived.unequal_amounts([both], "the two results"):
        findings.report(TrialCountWarning, message)
    warn_of_own_weights([both])
    nodes, labels = common_labels(both)
    reverse = derived.reversal(both[0])
    a, b = (
        nodes.rows(each.mean(True)[np.newaxis], each.labels, labels.indices, reverse)
        for each in scores
    )
    labels = without_epochs(
        labels,
        subtracted=[amount_of(each) for each in both],
        **(
            {"other_spectra": other}
            if (other := both[1].parameters.get("spectra"))
            else {}
        ),
        warnings=labels.parameters["warnings"] + findings.record(),
    )
    return aligned_container(a - b, f"{scores[0].method}_difference", labels)


def equalize_trials(
    datasets: Iterable[Trials], n_trials: int | None = None
) -> list[Trials]:
    """Return copies with the same number of trials, spread evenly over each session.

    Parameters
    ----------
    datasets : list of Epochs | EpochsTFR | EpochsSpectrum | Sources | array
        The conditions or subjects to compare. They are not changed.
    n_trials : int | None
        How many to keep. The default is the smallest count. With a number, subjects can
        be taken one at a time.

    Returns
    -------
    equalized : list
        In the same order.

    See Also
    --------
    mne.epochs.equalize_epoch_counts : Does so in place, by time or at random.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> both = [simulation.locked_pairs(n_epochs=n, rng=0) for n in (12, 30)]
    >>> [len(each) for each in equalize_trials(both)]
    [12, 12]
    """
    kinds = BaseEpochs | EpochsTFR | EpochsSpectrum | Sources | np.ndarray
    listed = [] if isinstance(datasets, kinds) else list(datasets)
    if not listed or not all(isinstance(each, kinds) for each in listed):
        raise TypeError(
            "datasets must be a list of Epochs, or of arrays of trials. Equalise the "
            "data, and then compute the results again."
        )
    listed = [
        each.copy().drop_bad()
        if isinstance(each, BaseEpochs) and not each.preload
        else each
        for each in listed
    ]
    fewest = min(map(len, listed))
    count = (
        fewest if n_trials is None else whole_number("n_trials", n_trials, minimum=1)
    )
    if count > fewest:
        raise ValueError(f"n_trials is {count}, but one dataset has only {fewest}.")
    middles = (np.arange(count) + 0.5) / count
    return [each[(middles * len(each)).astype(int)] for each in listed]

"""Give conditions or subjects equal numbers of trials."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from mne import BaseEpochs
from mne.time_frequency import EpochsSpectrum, EpochsTFR

from .._inputs import Sources
from .._utils.checks import whole_number

Trials = TypeVar("Trials", BaseEpochs, EpochsTFR, EpochsSpectrum, Sources, np.ndarray)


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

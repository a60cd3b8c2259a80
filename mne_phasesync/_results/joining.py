"""Several results as one, with their channels matched by name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Literal, overload

import numpy as np

from .._utils.checks import flag
from .containers import aligned_container, is_container, unpack
from .derived import Derived
from .labelled import LabelledScores
from .matching import alike, common_labels, concatenated, without_epochs
from .pooled import pooled_record
from .protocol import ConnectivityContainer

Results = ConnectivityContainer | Iterable[ConnectivityContainer]


def concatenate_results(
    results: Iterable[ConnectivityContainer],
) -> ConnectivityContainer:
    """Join the epochs of several results, matching their channels by name.

    Parameters
    ----------
    results : list of mne_connectivity containers
        Single-trial results of one analysis. They are not changed.

    Returns
    -------
    con : mne_connectivity container
        It has every channel and pair that any result has, and is NaN in the epochs of
        a result that lacks one. The epochs keep their conditions and metadata.

    See Also
    --------
    grand_average

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(n_epochs=12, rng=0)
    >>> a = epochs.phase_sync("splv", bands="alpha", picks=["A1", "A2"])
    >>> b = epochs.phase_sync("splv", bands="alpha", picks=["B1", "A2"])
    >>> both = concatenate_results([a, b])
    >>> both.names, both.n_epochs
    (['A1', 'A2', 'B1'], 24)
    """
    joined = concatenated(map(_scores_of, _listed(results)))
    return aligned_container(joined.values, joined.method, joined.labels)


@overload
def grand_average(
    results: Results, *, return_counts: Literal[False] = ...
) -> ConnectivityContainer: ...
@overload
def grand_average(
    results: Results, *, return_counts: Literal[True]
) -> tuple[ConnectivityContainer, ConnectivityContainer]: ...
def grand_average(
    results: Results, *, return_counts: bool = False
) -> ConnectivityContainer | tuple[ConnectivityContainer, ConnectivityContainer]:
    r"""Average results, matching their channels by name and taking lags as angles.

    Parameters
    ----------
    results : mne_connectivity container | list of them
        Results of one analysis. One with epochs is first averaged over them. Those of
        a generator are taken one at a time, and need not fit in memory together.
    return_counts : bool
        Whether also to return how many results are behind each value.

    Returns
    -------
    con : mne_connectivity container
        It has every channel and pair that any result has. Each value is the mean of
        the results in which it is not NaN, and they all count equally. A pair that a
        result lists in the other order counts too, unless the measure is directed.
    counts : mne_connectivity container
        With ``return_counts``: the number of those results, laid out in the same way.

    See Also
    --------
    concatenate_results

    Notes
    -----
    The mean of lags is :math:`\arg \langle e^{i \varphi} \rangle`, from -pi to pi.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs((np.pi,), rng=0)
    >>> lags = epochs.phase_sync("lag", bands="alpha", over="time")
    >>> round(abs(grand_average(lags).get_data()[0, 1, 0].item()), 1)
    3.1
    """
    return_counts, every = flag("return_counts", return_counts), alike_scores(results)
    first, n_results = next(every), 0
    record = first.labels.parameters | {"pooled": pooled_record([first.labels])}
    labels = replace(first.labels, n_epochs_used=0, parameters=record)
    method = first.method
    total = 0 * np.nan_to_num(first.mean(keep_times=True))[np.newaxis]
    counts = np.zeros(total.shape, total.real.dtype)
    reverse = Derived.of(method).reversal(labels)
    if reverse and method == "lag":  # whose means are phasors
        reverse = np.conj
    for scores in chain([first], every):
        nodes, common = common_labels([labels, scores.labels])
        if (common.names, common.indices) != (labels.names, labels.indices):
            mean = total / np.maximum(counts, 1)
            mean = nodes.rows(mean, labels, common.indices, reverse)
            counts = nodes.rows(counts, labels, common.indices, reverse and np.positive)
            total, counts = np.nan_to_num(mean * counts), np.nan_to_num(counts)
        mean = scores.mean(keep_times=True)[np.newaxis]
        mean = np.sign(mean) if method == "lag" else mean
        mean = nodes.rows(mean, scores.labels, common.indices, reverse)
        total, labels, n_results = total + np.nan_to_num(mean), common, n_results + 1
        counts += mean == mean
    with np.errstate(invalid="ignore"):
        mean = np.angle(total / counts) if method == "lag" else total / counts
    labels = without_epochs(labels, n_results=n_results)
    average = aligned_container(mean, method, labels)
    if return_counts:
        return average, aligned_container(
            counts.astype(float), f"{method}_count", labels
        )
    return average


def alike_scores(results: Results, compared: bool = False) -> Iterator[LabelledScores]:
    """Yield the scores of one container or several, which `alike` has checked."""
    return alike(map(_scores_of, _listed(results)), compared)


def _listed(results: object) -> Iterable[object]:
    if isinstance(results, Iterable) and not isinstance(results, str):
        return results
    return [results]


def _scores_of(result: object) -> LabelledScores:
    if not is_container(result):
        raise TypeError(
            "results must be connectivity containers, got a "
            f"{type(result).__name__}. Of a SyncTest, pass its observed scores, and "
            "of a file, what read returns."
        )
    return unpack(result)

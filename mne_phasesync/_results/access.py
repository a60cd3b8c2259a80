"""What can be asked of any result, be it ours or a container of mne-connectivity's."""

from collections.abc import Sequence
from typing import Any, TypeGuard

import mne
import pandas as pd

from .base import OwnResult, Result
from .containers import has_record, is_container, unpack
from .labelled import LabelledScores, Labels
from .protocol import ConnectivityContainer
from .tables import scores_table

AnyResult = ConnectivityContainer | Result


def scores_of(result: object, name: str = "result") -> LabelledScores:
    """Return the arrays of any result, with their labels."""
    if isinstance(result, Result):
        return result._scores
    if is_container(result):
        return unpack(result)
    raise TypeError(
        f"{name} must be a result of mne_phasesync or mne-connectivity, got a "
        f"{type(result).__name__}. A saved one is opened with read."
    )


def labels_of_own(result: object) -> Labels:
    """Return the labels of a result that has recorded how it was made."""
    if isinstance(result, Result):
        return result._labels
    if not (is_container(result) and has_record(result)):
        raise ValueError(f"This {type(result).__name__} is not a result of phase_sync.")
    return unpack(result).labels


def get_parameters(con: AnyResult) -> dict[str, Any]:
    """Return the parameters with which a result was computed.

    Parameters
    ----------
    con : result
        Any result, fresh or read from a file.

    Returns
    -------
    parameters : dict
        The method, mode, averaging, bands with their labels, time range and options,
        defaults included. :doc:`/results` lists the keys.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> con = simulation.locked_pairs(rng=0).phase_sync(bands="alpha")
    >>> get_parameters(con)["bands"]
    [{'label': 'alpha', 'fmin': 8.0, 'fmax': 13.0}]
    """
    if isinstance(con, OwnResult):
        return con.parameters
    return labels_of_own(con).record.as_stored()


def get_info(result: AnyResult) -> mne.Info:
    """Return the types and positions of the sensors behind a result.

    Parameters
    ----------
    result : result
        Any result of an MNE object, fresh or read from a file.

    Returns
    -------
    info : mne.Info
        The picked channels' names, types and positions, and the sampling frequency.
        It holds no other part of the data's ``info``, such as the head shape.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> con = simulation.locked_pairs(rng=0).phase_sync(bands="alpha")
    >>> get_info(con).get_channel_types()
    ['eeg', 'eeg', 'eeg', 'eeg']
    """
    labels = labels_of_own(result)
    if labels.origin.sensors is None or not labels.record.sfreq:
        raise ValueError(
            "This result has no sensors: it is of an array, or was saved without them. "
            "Use the recording's own info."
        )
    return labels.origin.sensors.info(labels.record.sfreq)


def to_data_frame(con: AnyResult | Sequence[AnyResult]) -> pd.DataFrame:
    """Return a result as a long table, with one row for each value.

    Parameters
    ----------
    con : result | list of results
        Any result. The tables of a list follow one another.

    Returns
    -------
    table : pandas.DataFrame
        For a container the columns are ``seed``, ``target``, ``freq``, ``method`` and
        ``value``, and, where the result has them, ``epoch``, ``condition``, the epochs'
        metadata, ``band`` and ``time``. A metadata column with one of these names gets
        the prefix ``metadata_``. A test adds ``pvalue``, ``zscore`` and ``chance``.
        :doc:`/results` lists the columns of the other results.

    Notes
    -----
    An all-pairs result gives both orders of each pair and no diagonal. For statistics
    on a symmetric measure, keep one order: ``table.query("seed < target")``. A result
    of mne-connectivity, which fills one triangle, is mirrored first.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> con = simulation.locked_pairs(rng=0).phase_sync(bands="alpha")
    >>> list(to_data_frame(con))
    ['seed', 'target', 'band', 'freq', 'time', 'method', 'value']
    """
    if isinstance(con, Result):
        return con.to_data_frame()
    if isinstance(con, Sequence) and not isinstance(con, str):
        return pd.concat([to_data_frame(each) for each in con], ignore_index=True)
    return scores_table(scores_of(con, "con"))


def summary_table(result: AnyResult) -> pd.DataFrame:
    """Return a row for each pair and frequency. A mean has no p-value."""
    scores = scores_of(result)
    is_plain = not scores.labels.by_epoch and scores.labels.times is None
    return scores_table(scores if is_plain else scores.summary())


def is_result(value: object) -> TypeGuard[AnyResult]:
    """Say whether this is one result, and not a list of them."""
    return isinstance(value, Result) or is_container(value)

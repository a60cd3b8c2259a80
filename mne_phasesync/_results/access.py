"""What can be asked of any result, be it a container or a class of our own."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import mne
import pandas as pd

from .base import Result
from .containers import is_container, parameters_of, unpack
from .labelled import LabelledScores
from .matching import adopted
from .protocol import ConnectivityContainer
from .sync_test import SyncTest
from .tables import scores_table


def get_parameters(con: ConnectivityContainer | Result) -> dict[str, Any]:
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
    if isinstance(con, Result):
        return deepcopy(con.parameters)
    if not (is_container(con) and (parameters := parameters_of(con))):
        raise ValueError(f"This {type(con).__name__} is not a result of phase_sync.")
    return parameters


def get_info(result: ConnectivityContainer | Result) -> mne.Info:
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
    sfreq = get_parameters(result).get("sfreq")
    origin = (
        result._origin if isinstance(result, Result) else unpack(result).labels.origin
    )
    if origin.sensors is None or sfreq is None:
        raise ValueError(
            "This result has no sensors: it is of an array, or was saved without them. "
            "Use the recording's own info."
        )
    return origin.sensors.info(sfreq)


def to_data_frame(
    con: ConnectivityContainer | Result | Sequence[ConnectivityContainer | Result],
) -> pd.DataFrame:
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
        return con._table()
    if is_container(con):
        return scores_table(adopted(unpack(con)))
    if isinstance(con, Sequence) and not isinstance(con, str):
        return pd.concat([to_data_frame(each) for each in con], ignore_index=True)
    raise TypeError(f"con must be a connectivity result, got {type(con).__name__}.")


def observed_scores(result: ConnectivityContainer | SyncTest) -> LabelledScores:
    """Return the scores of a container, or a test's observed ones."""
    if isinstance(result, SyncTest):
        return unpack(result.observed)
    if not is_container(result):
        raise TypeError(f"Pass one container or SyncTest, not {type(result).__name__}.")
    return unpack(result)


def summary_table(result: ConnectivityContainer | SyncTest) -> pd.DataFrame:
    """Return a row for each pair and frequency. A mean has no p-value."""
    scores = observed_scores(result)
    if scores.labels.by_epoch or scores.labels.times is not None:
        return scores_table(scores.summary())
    return to_data_frame(result)

"""Run the resampling driver on scores that a test has made itself."""

import warnings
from dataclasses import replace

import numpy as np
from mne_connectivity import SpectroTemporalConnectivity

from mne_phasesync import phase_sync_array
from mne_phasesync._compute.engine.workers import Workers
from mne_phasesync._inputs.warning_log import WarningLog
from mne_phasesync._planning.request import Request
from mne_phasesync._results.sync_test import as_result
from mne_phasesync._stats.driver import Block, Null, Task, run_test
from mne_phasesync._stats.layout import Layout
from mne_phasesync._stats.tally import Observed
from mne_phasesync.pitfalls import PowerWarning


def verdict_of(scores, correction, two_sided=False, **options):
    """Test the first of (draw, channel[, frequency]) against the others."""
    scores = np.atleast_3d(scores)

    def rounds(draws, workers):
        yield [Task(draws, (...,), [Block([scores[1:][slice(*draws)]])])], workers

    names = [str(k) for k in range(scores.shape[1])]
    with Workers(1) as workers, warnings.catch_warnings():
        warnings.simplefilter("ignore", PowerWarning)
        return run_test(
            [Observed(scores[0], two_sided)],
            Null(len(scores) - 1, rounds=rounds, at_once=7),
            Layout(
                names,
                np.tile(np.arange(len(names)), (2, 1)),
                (np.arange(scores.shape[2]),),
            ),
            Request(correction=correction, **options),
            WarningLog(),
            workers,
        )[0]


def subjects(values, method, order=None, freqs=slice(None)):
    """Wrap each subject's (pair, frequency, time), with the axes in some order."""
    n = round((1 + (1 + 8 * values.shape[1]) ** 0.5) / 2)
    order, upper = np.arange(n) if order is None else order, np.triu_indices(n, 1)
    dense = np.zeros((len(values), n, n, *values.shape[2:]))
    dense[:, *upper], dense[:, *upper[::-1]] = (
        values,
        (-values if method == "imcoh" else values),
    )
    return [
        SpectroTemporalConnectivity(
            each[np.ix_(order, order)][:, :, freqs].reshape(n * n, *values.shape[2:]),
            freqs=(10.0 + np.arange(values.shape[2]))[freqs],
            times=np.arange(values.shape[3]) / 8,
            n_nodes=n,
            names=[str(k) for k in order],
            method=method,
        )
        for each in dense
    ]


def own_results(values, method):
    """Do the same with results of this package, which can be reduced and described."""
    n, (n_freqs, n_times) = (
        round((1 + (1 + 8 * values.shape[1]) ** 0.5) / 2),
        values.shape[2:],
    )
    noise = np.random.default_rng(0).standard_normal((20, n, 200))
    call = {
        "freqs": 20.0 + np.arange(n_freqs),
        "tmin": 1,
        "tmax": 1 + (n_times - 1) / 100,
    }
    like = phase_sync_array(noise, 100, method, **call)._scores
    return [
        as_result(replace(like, values=each.get_data("raveled")[np.newaxis]))
        for each in subjects(values, method)
    ]

"""Cluster tests: a group's beside MNE's, and a recording's beside the maximum."""

import tracemalloc
from functools import partial

import mne
import numpy as np
from scipy import sparse, stats

from mne_phasesync import phase_sync_group, phase_sync_test

from .harness import MAIN_JOB, Table, check, noise_epochs, timed

N_SUBJECTS, N_CHANNELS = 30, 64


def run() -> Table:
    """Time both jobs, with MNE at its best ``n_jobs``."""
    table = Table("Job", "Against", "That, s", "Ours, s", "Ratio")
    peer, ours = _group()
    times = f"{peer:.1f}", f"{ours:.2f}", f"{peer / ours:.0f}x faster"
    table.add("30 subjects", "MNE", *times)
    test = partial(phase_sync_test, noise_epochs(), **MAIN_JOB, decim=25, rng=0)
    test(n_surrogates=2, correction="cluster")
    plain = timed(partial(test, correction="max"))[0]
    for name in ("cluster", "maxz", "tfce"):
        ours = timed(partial(test, correction=name))[0]
        times = f"{plain:.1f}", f"{ours:.1f}", f"{ours / plain:.1f}x as long"
        table.add(f"One recording, ``{name}``", "``max``", *times)
    for n_surrogates in (100, 1000):
        tracemalloc.start()
        result = test(correction="cluster", n_surrogates=n_surrogates)
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        del result
        job, size = f"Working memory, {n_surrogates} surrogates", (peak - kept) / 1e6
        table.add(job, "", "", f"{size:.0f} MB", "")
    return table


def _group() -> tuple[float, float]:
    """Return both times, after checking that the clusters' masses agree."""
    rng, info = np.random.default_rng(0), mne.create_info(N_CHANNELS, 100.0, "eeg")
    call = {"mode": "fourier", "fmin": 8, "fmax": 17}
    first, second = (
        [
            mne.EpochsArray(data, info).phase_sync(**call)
            for data in rng.standard_normal((N_SUBJECTS, 20, N_CHANNELS, 100))
        ]
        for _ in range(2)
    )
    ours = partial(phase_sync_group, first, second, paired=True, rng=0)
    ours(n_permutations=20)
    seconds, test = timed(ours, 3)
    upper = np.triu_indices(N_CHANNELS, 1)
    pairs = zip(first, second, strict=True)
    values = np.array([(a.get_data() - b.get_data())[upper] for a, b in pairs])
    members = sum(np.eye(N_CHANNELS)[end] for end in upper)
    adjacency = mne.stats.combine_adjacency(
        sparse.coo_array(members @ members.T > 0), values.shape[2]
    )
    peer = partial(
        mne.stats.permutation_cluster_1samp_test,
        values,
        stats.t.isf(0.005, N_SUBJECTS - 1),
        1000,
        adjacency=adjacency,
        rng=0,
    )
    runs = [timed(partial(peer, n_jobs=n_jobs)) for n_jobs in (1, 1, 2)]
    t_values, clusters, *_ = runs[0][1]
    masses = np.sort([t_values[cluster].sum() for cluster in clusters])
    check(np.abs(masses - np.sort(test.clusters["mass"])).max(), 1e-8, "A mass")
    return min(each[0] for each in runs), seconds

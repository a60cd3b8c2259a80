"""A mixed design with clusters, beside MNE's test of a repeated design of that size."""

import tracemalloc
from functools import partial

import mne
import numpy as np
import pandas as pd
from scipy import sparse

from mne_phasesync import phase_sync_group

from .harness import Table, check, timed

N_SUBJECTS, N_LEVELS, N_CHANNELS = 40, 3, 64


def run() -> Table:
    """Time each term, and MNE at its best settings, after checking the clusters."""
    rng, info = np.random.default_rng(0), mne.create_info(N_CHANNELS, 100.0, "eeg")
    results = [
        mne.EpochsArray(rng.standard_normal((20, N_CHANNELS, 100)), info).phase_sync(
            mode="fourier", fmin=8, fmax=17
        )
        for _ in range(N_SUBJECTS * N_LEVELS)
    ]
    people = np.arange(N_SUBJECTS).repeat(N_LEVELS)
    design = pd.DataFrame(
        {"id": people, "group": people % 2 == 0, "load": [*"abc"] * N_SUBJECTS}
    )
    ours = partial(phase_sync_group, results, table=design, subject="id", rng=0)
    upper = np.triu_indices(N_CHANNELS, 1)
    values = np.array([each.get_data()[upper] for each in results])
    peer, masses = _peer([values[k::N_LEVELS] for k in range(N_LEVELS)])
    own = np.sort(ours(formula="load").clusters["mass"])
    check(np.abs(masses - own).max(), 1e-8, "A mass")
    table = Table("Term", "MNE, s", "Ours, s", "Ratio", "Our memory, MB")
    for effect in ("group:load", "load", "group"):
        test = partial(ours, formula="group * load", effect=effect)
        seconds = timed(test, 3)[0]
        tracemalloc.start()
        test()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        times = f"{peer:.1f}", f"{seconds:.2f}", f"{peer / seconds:.0f}x"
        table.add(f"``{effect}``", *times, f"{peak / 1e6:.0f}")
    return table


def _f_values(*levels: np.ndarray) -> np.ndarray:
    data = np.swapaxes(levels, 0, 1)
    return mne.stats.f_mway_rm(data, [N_LEVELS], "A", return_pvals=False)[0]


def _peer(levels: list[np.ndarray]) -> tuple[float, np.ndarray]:
    """Return MNE's time, and its clusters' masses."""
    members = sum(np.eye(N_CHANNELS)[end] for end in np.triu_indices(N_CHANNELS, 1))
    adjacency = mne.stats.combine_adjacency(
        sparse.coo_array(members @ members.T > 0), levels[0].shape[2]
    )
    test = partial(
        mne.stats.permutation_cluster_test,
        levels,
        mne.stats.f_threshold_mway_rm(N_SUBJECTS, [N_LEVELS], "A", 0.01),
        1000,
        tail=1,
        stat_fun=_f_values,
        adjacency=adjacency,
        rng=0,
    )
    settings = (1, 1000), (2, 1000), (2, None)
    runs = [timed(partial(test, n_jobs=n, buffer_size=size)) for n, size in settings]
    f_values, clusters, *_ = runs[0][1]
    masses = np.sort([f_values[cluster].sum() for cluster in clusters])
    return min(each[0] for each in runs), masses

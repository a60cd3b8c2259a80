"""The search for neighbours, against SciPy's tree."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync._analyses.time_domain.scoring import Embedding


@given(
    n_states=st.integers(70, 900),
    dimension=st.integers(1, 11),
    n_neighbors=st.integers(1, 12),
    theiler=st.integers(0, 11),
    resolution=st.sampled_from([1e-12, 0.05, 2]),
)
def test_the_search_finds_the_trees_neighbours_also_among_ties(
    n_states, dimension, n_neighbors, theiler, resolution
):
    rng = np.random.default_rng(n_states)
    states = rng.standard_t(2, (n_states, dimension)).cumsum(axis=0) / 10
    states = np.round(states / resolution) * resolution
    times = np.sort(rng.choice(2 * n_states, n_states, replace=False))
    embedding = Embedding(dimension, 1, n_neighbors, theiler)
    expected = embedding._nearest_exactly(states, times, np.arange(n_states))
    found = embedding._nearest(states, times)
    np.testing.assert_array_equal(np.sort(found), np.sort(expected))

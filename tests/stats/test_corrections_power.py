"""Tests find real effects, and say so when they cannot."""

import warnings

import mne
import numpy as np
import pytest
from reference import noise, pink

import mne_phasesync as mps
from mne_phasesync.pitfalls import PowerWarning, SharedSourceWarning

pytestmark = pytest.mark.filterwarnings("ignore:Where synchrony differs")

TIMES = np.arange(500) / 100


def locked_in_first(n_first, n_second):
    """Return two conditions. In the first, channels 0 and 1 are perfectly locked."""
    a, b = noise(2, 16, 12, 500)
    turns = 10 * TIMES + np.random.default_rng(1).random((16, 1, 1)) + np.c_[[0, 0.25]]
    a[:, :2] += 5 * np.sin(2 * np.pi * turns)
    return a[:n_first], b[:n_second]


@pytest.mark.slow
@pytest.mark.parametrize("n_first", [14, 16])
def test_a_saturated_contrast_takes_tfce(n_first):
    call = {"sfreq": 100, "freqs": np.arange(6, 31, 4), "n_cycles": 5, "decim": 10}
    call |= {"tmin": 1, "tmax": 4, "n_permutations": 200, "rng": 0}
    both = locked_in_first(n_first, 14)
    former = {"correction": "max", "evoked": "keep"}
    with pytest.warns(PowerWarning, match='cannot reject.*"cluster"'):
        test = mps.phase_sync_contrast(*both, "wpli", **former, **call)
    assert test.parameters["warnings"][0]["category"] == "PowerWarning"
    assert not test.significant().any()
    for correction, used in (("cluster", "cluster"), ("auto", "tfce")):
        test = mps.phase_sync_contrast(*both, "wpli", correction=correction, **call)
        assert test.significant()[0, 1, 1].mean() > 0.5
        assert test.parameters["test"]["correction"] == used


@pytest.mark.parametrize("n_first", [10, 16])
def test_a_contrasts_threshold_is_a_distance_from_chance(n_first):
    call = {"sfreq": 100, "freqs": [10], "n_cycles": 5, "decim": 50, "tmin": 1}
    call |= {"tmax": 4, "picks": [0, 1, 2], "n_permutations": 300, "rng": 0}
    call |= {"correction": "max", "evoked": "keep"}
    test = mps.phase_sync_contrast(*locked_in_first(n_first, 16), **call)
    chance = test.chance.get_data()
    beyond = np.abs(test.observed.get_data() - chance) > test.threshold()
    assert beyond.any()
    np.testing.assert_array_equal(beyond, test.significant())
    assert (chance[0, 2] > 0).all() if n_first < 16 else not chance.any()


def test_fdr_asks_for_enough_surrogates():
    data = noise(30, 8, 200)
    data[:, 1] = np.roll(data[:, 0], 1, axis=-1)
    call = {"sfreq": 100, "bands": "beta", "tmin": 1, "tmax": 1, "correction": "fdr"}
    with pytest.warns(PowerWarning, match="With 28 scores.*above 560"):
        assert (
            not mps.phase_sync_test(data, n_surrogates=100, rng=0, **call)
            .significant()
            .any()
        )
    assert mps.phase_sync_test(data, n_surrogates=561, rng=0, **call).significant()[
        0, 1
    ]


def test_slow_bands_hide_a_fast_one_only_from_the_raw_maximum():
    data = pink((4, 9600), np.random.default_rng(0))
    data[1] += 0.2 * np.roll(mne.filter.filter_data(data[0], 160, 30, 45), 1)
    call = {"sfreq": 160, "decim": 4, "n_surrogates": 300, "rng": 0}
    call["bands"] = ["delta", "theta", "alpha", "beta", "gamma"]
    with pytest.warns(PowerWarning, match='unlike chance levels.*"maxz"'):
        test = mps.phase_sync_test(data, correction="max", **call)
    assert not test.significant()[0, 1, -1]
    found = mps.phase_sync_test(data, **call).significant()
    assert np.argwhere(found).tolist() == [[0, 1, 4], [1, 0, 4]]


@pytest.mark.parametrize("correction", ["max", "maxz", "cluster", "tfce"])
@pytest.mark.parametrize("method", ["plv", "wpli", "imcoh"])
def test_ordinary_data_give_no_warning(method, correction):
    call = {"sfreq": 100, "freqs": [8, 12, 20], "n_cycles": 4, "tmin": 0.5, "tmax": 1.5}
    call |= {"decim": 20, "n_surrogates": 100, "correction": correction, "rng": 0}
    test = mps.phase_sync_test(noise(60, 4, 200), method, **call)
    assert test.parameters["warnings"] == []


def test_clusters_find_a_weak_network_that_the_maximum_misses():
    call = {"sfreq": 100, "freqs": [12, 16, 20, 24], "n_cycles": 4, "decim": 5}
    call |= {"tmin": 0.3, "tmax": 1.2, "n_surrogates": 60}
    found = {"max": 0, "cluster": 0}
    for seed in range(10):
        data = noise(40, 13, 150, seed=seed)
        data[:, :5, 60:90] += 0.6 * data[:, 12:, 60:90]
        for name in found:
            test = mps.phase_sync_test(data[:, :12], correction=name, rng=seed, **call)
            found[name] += test.significant()[:5, :5].any()
    assert found["cluster"] >= 9
    assert found["max"] <= 5


def mixed(seed):
    return 0.7 ** np.abs(np.arange(6) - np.c_[:6]) @ noise(30, 6, 150, seed=seed)


@pytest.mark.slow
def test_time_reversal_keeps_the_level_of_clusters_among_mixed_channels():
    call = {"sfreq": 100, "freqs": [12, 16, 20], "n_cycles": 4, "tmin": 0.4}
    call |= {"tmax": 1.1, "decim": 10, "n_surrogates": 40, "correction": "cluster"}
    with pytest.warns(SharedSourceWarning, match="Leave surrogate at its default"):
        mps.phase_sync_test(mixed(0), "wpli", surrogate="trial_shuffle", **call)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tests = [
            mps.phase_sync_test(mixed(k), "wpli", rng=k, **call) for k in range(60)
        ]
    assert sum(test.significant().any() for test in tests) <= 7
    lagged = mixed(0)
    lagged[:, 5] += np.roll(lagged[:, 0], 2, axis=-1)
    assert mps.phase_sync_test(lagged, "wpli", rng=0, **call).significant()[0, 5].any()

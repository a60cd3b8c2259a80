"""The tests of models, signals, phase order, coherence spectra and coupling."""

import mne
import numpy as np
import pytest
from reference import noise, pink
from scipy import signal

import mne_phasesync as mps
from mne_phasesync import simulation

CORRECTIONS = ["max", "maxz", "cluster", "tfce"]
MODEL = {"order": 4, "sfreq": 100, "freqs": [5, 10, 15], "n_surrogates": 60}


def driven(seed=0):
    """Channel 0 drives channel 1, and channel 2 is apart."""
    data = signal.lfilter([1], [1, -1.2, 0.6], noise(3, 4000, seed=seed))
    data[1] += 0.5 * np.roll(data[0], 2)
    return data


def in_epochs(data, n=20):
    return data.reshape(len(data), n, -1).swapaxes(0, 1)


def links(test):
    found = test.significant()
    return np.argwhere(found.reshape(*found.shape[:2], -1).any(axis=2)).tolist()


@pytest.mark.parametrize("cut", [np.asarray, in_epochs])
@pytest.mark.parametrize("method", ["pdc", "gpdc", "dtf", "dc", "gc"])
def test_a_direction_is_found(method, cut):
    test = mps.var_connectivity(cut(driven()), method, rng=0, **MODEL)
    assert links(test) == [[0, 1]]
    assert test.parameters["test"]["surrogate"] == "time_reversal"
    plain = mps.var_connectivity(cut(driven()), method, **MODEL | {"n_surrogates": 0})
    np.testing.assert_allclose(test.observed.get_data(), plain.get_data())


@pytest.mark.slow
def test_a_shared_source_with_unequal_noise_has_no_direction():
    """The cleaner sensor predicts the other, so Granger causality alone is fooled."""
    tests = [
        mps.var_connectivity(
            driven(seed)[2] + np.c_[[0.1, 3]] * noise(2, 4000, seed=99 + seed),
            "gc",
            rng=seed,
            **MODEL,
        )
        for seed in range(30)
    ]
    flows = np.mean([test.observed.get_data() for test in tests], axis=(0, 3))
    assert flows[0, 1] > 20 * flows[1, 0]
    assert sum(test.significant().any() for test in tests) <= 4


@pytest.mark.parametrize("cut", [np.asarray, in_epochs])
def test_undirected_model_measures_are_tested_against_independence(cut):
    for test in mps.var_connectivity(cut(driven()), ["coh", "pcoh"], rng=0, **MODEL):
        assert links(test) == [[0, 1], [1, 0]]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["xcorr", "mi", "gs_h", "sl"])
def test_signal_measures_find_a_dependence(method):
    data = in_epochs(driven()[:, :2000], 10)
    data[:, 1] += data[:, 0]
    call = {"sfreq": 100, "average": True}
    test = mps.signal_connectivity(data, method, n_surrogates=40, rng=0, **call)
    assert links(test) == [[0, 1], [1, 0]]
    plain = mps.signal_connectivity(data, method, **call)
    np.testing.assert_allclose(test.observed.get_data(), plain.get_data())


def test_a_negative_correlation_counts_and_single_epochs_are_refused():
    call = {"sfreq": 100, "max_lag": 0.05, "n_surrogates": 60, "rng": 0}
    test = mps.signal_connectivity(driven() * np.c_[[1, -1, 1]], **call)
    assert links(test) == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match="average=True"):
        mps.signal_connectivity(in_epochs(driven()), **call)


def test_drift_warns_and_a_high_pass_mends_it():
    data = pink((4, 3200), np.random.default_rng(0))
    call = {"sfreq": 160, "max_lag": 0.02, "n_surrogates": 30}
    with pytest.warns(mps.pitfalls.PeriodicWarning, match="drift.*High-pass") as seen:
        mps.signal_connectivity(1e-13 * data, ["xcorr", "mi"], **call)
    assert len(seen) == 1
    test = mps.signal_connectivity(mne.filter.filter_data(data, 160, 1, None), **call)
    assert not test.parameters["warnings"]


def with_response(gain=0.3):
    """Channel 1 responds at 20 Hz."""
    data = noise(40, 3, 200)
    data[:, 1] += gain * np.sin(2 * np.pi * np.arange(200) / 5)
    return data


def test_the_order_of_trials_has_rayleighs_pvalues():
    call = {
        "over": "trials",
        "sfreq": 100,
        "freqs": [12, 30],
        "n_cycles": 4,
        "decim": 9,
    }
    order = mps.phase_order(
        with_response(0), n_surrogates=4000, correction=None, rng=0, **call
    )
    n, length = 40, 40 * order.r
    expected = np.exp(np.sqrt(1 + 4 * n + 4 * (n**2 - length**2)) - (1 + 2 * n))
    np.testing.assert_allclose(order.pvalues, expected, atol=0.035)


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_order_finds_a_response_and_a_common_rhythm(correction):
    call = {"freqs": [20], "n_cycles": 8, "tmin": 0.5, "tmax": 1.5, "decim": 10}
    call |= {"sfreq": 100, "n_surrogates": 60, "correction": correction, "rng": 0}
    order = mps.phase_order(with_response(), over="trials", **call)
    assert order.significant().any(axis=(1, 2)).tolist() == [False, True, False]
    data = noise(3, 30, 200)
    data[2] += 2 * np.sin(2 * np.pi * np.arange(200) / 5)
    order = mps.phase_order(data, **call)
    assert order.significant().any(axis=(1, 2)).tolist() == [False, False, True]


def test_the_spectras_surrogates_agree_with_their_formulas():
    call = {"sfreq": 100, "fmin": 15, "fmax": 25, "correction": None}
    for analysis in (
        lambda **more: mps.evoked_coherence(with_response(), **call, **more),
        lambda **more: mps.multiple_coherence(with_response(), 0, **call, **more),
    ):
        drawn = analysis(n_surrogates=2000, rng=0).pvalues
        np.testing.assert_allclose(drawn, analysis().pvalues, atol=0.12)
        assert abs((drawn - analysis().pvalues).mean()) < 0.02


@pytest.mark.parametrize("correction", [*CORRECTIONS, "fdr"])
def test_a_corrected_spectrum_finds_the_response(correction):
    call = {"sfreq": 100, "fmin": 15, "fmax": 25, "correction": correction}
    result = mps.evoked_coherence(with_response(), rng=0, **call)
    channels, bins = np.nonzero(result.significant(0.01))
    assert (channels.tolist(), result.freqs[bins].tolist()) == ([1], [20])


@pytest.fixture(scope="module")
def conditions():
    return [
        simulation.modulated_rhythm(depth=depth, n_epochs=n, rng=n)
        for depth, n in ((0.9, 14), (0.1, 22))
    ]


@pytest.mark.parametrize("method", ["mi", "mvl", "nmvl", "ndpac", "plv"])
def test_a_coupling_contrast_is_the_difference_of_two_calls(conditions, method):
    call = {"phase_freqs": [6, 10], "amp_freqs": [40, 55, 70], "method": method}
    test = mps.phase_amplitude_contrast(*conditions, n_permutations=300, rng=0, **call)
    a, b = (each.phase_sync.pac(n_surrogates=0, **call).data for each in conditions)
    np.testing.assert_allclose(test.data, a - b, atol=1e-6 * a.max())
    assert test.significant(0.01)[0, 1, 0]
    assert test.effect_size[0, 1, 0] > 1
    assert not test.significant(0.01)[1].any()


def test_the_bias_of_fewer_trials_is_no_difference_in_coupling():
    call = {"sfreq": 160, "n_permutations": 40}
    tests = [
        mps.phase_amplitude_contrast(
            *np.split(pink((40, 1, 320), np.random.default_rng(k)), [6]),
            [6, 8],
            [35, 45],
            rng=k,
            **call,
        )
        for k in range(40)
    ]
    assert np.mean([test.data > 0 for test in tests]) > 0.85
    assert sum(test.significant().any() for test in tests) <= 5


def test_clusters_of_coupling_are_listed_and_saved(conditions, tmp_path):
    test = conditions[0].phase_sync.pac_contrast(
        conditions[1],
        [6, 8, 10, 12],
        [30, 40, 50, 70],
        correction="cluster",
        n_permutations=60,
        rng=0,
    )
    test.save(tmp_path / "test.nc")
    again = mps.read(tmp_path / "test.nc")
    assert again.clusters.equals(test.clusters)
    np.testing.assert_array_equal(again.effect_size, test.effect_size)
    first = test.clusters.iloc[0]
    assert (first.pvalue, first.pairs) == (1 / 61, [("A", "A")])
    assert first.fmin <= 10 <= first.fmax
    assert first.f2min <= 40 <= first.f2max

"""The default null follows from the measure, the data and the correction."""

import mne
import numpy as np
import pytest
import reference
from reference import noise
from scipy import signal

import mne_phasesync as mps
from mne_phasesync.pitfalls import PeriodicWarning

CALL = {"sfreq": 100, "n_surrogates": 40, "rng": 0, "n_jobs": 1}
ALPHA = {"bands": "alpha", "decim": 4}
TRIALS, RECORDING = (24, 3, 200), (3, 6000)


def mixed(shape, seed=0):
    """Return channels that share a rhythm at zero lag."""
    source = noise(*shape[:-2], 1, shape[-1], seed=seed + 1000)
    return noise(*shape, seed=seed) + 5 * signal.lfilter(
        *signal.iirpeak(10, 2, 100), source
    )


def lagged(data, size=1.0):
    data[..., 1, :] += size * np.roll(data[..., 0, :], 2, axis=-1)
    return data


@pytest.mark.parametrize(
    ("shape", "method", "call", "expected"),
    [
        (TRIALS, "plv", ALPHA, "trial_shuffle"),
        (TRIALS, "wpli", ALPHA | {"correction": "maxz"}, "trial_shuffle"),
        (TRIALS, "wpli", ALPHA | {"correction": "cluster"}, "time_reversal"),
        (TRIALS, "imcoh", ALPHA | {"correction": "tfce"}, "time_reversal"),
        (TRIALS, "psi", {"bands": "beta"}, "time_reversal"),
        (TRIALS, "splv", ALPHA | {"tmin": 0.8, "tmax": 1.2}, "trial_shuffle"),
        (TRIALS, "splv", ALPHA | {"average": True}, "trial_shuffle"),
        ((3, 3, 1500), "splv", ALPHA | {"average": True}, "time_shift"),
        (RECORDING, "plv", ALPHA, "time_shift"),
        (RECORDING, "psi", {"bands": "beta"}, "time_reversal"),
        (RECORDING, "wpli", ALPHA | {"correction": "cluster"}, "time_reversal"),
        (RECORDING, "coh", {"mode": "welch", "fmin": 8, "fmax": 12}, "segment_shuffle"),
    ],
)
def test_the_default_is_named(shape, method, call, expected):
    test = mps.phase_sync_test(noise(*shape), method, **call, **CALL)
    assert test.parameters["test"]["surrogate"] == expected
    assert test.parameters["test"]["correction"] != "auto"


def test_each_measure_of_a_list_has_its_own_null():
    data, call = noise(*TRIALS), {"mode": "multitaper", "bands": "beta"} | CALL
    for test in mps.phase_sync_test(data, ["psi", "coh"], **call):
        alone = mps.phase_sync_test(data, test.observed.method, **call)
        reference.assert_close(test.pvalues, alone.pvalues.get_data())
        assert test.parameters["test"] == alone.parameters["test"]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [TRIALS, RECORDING])
def test_a_shared_source_is_no_phase_slope(shape):
    call = {"fmin": 6, "fmax": 14, "decim": 5} | CALL
    call |= {"decim": 1} if shape == TRIALS else {}
    tests = (mps.phase_sync_test(mixed(shape, k), "psi", **call) for k in range(20))
    assert sum(test.significant().any() for test in tests) <= 3
    test = mps.phase_sync_test(lagged(mixed(shape), 3), "psi", **call)
    assert test.significant()[0, 1].all()


def test_a_few_long_epochs_are_reversed_in_blocks():
    call = {"over": "time", "average": True, "correction": "cluster"} | ALPHA | CALL
    test = mps.phase_sync_test(lagged(mixed((4, 3, 900)), 3), "wpli", **call)
    assert test.parameters["test"]["surrogate"] == "time_reversal"
    assert test.significant()[0, 1].all()


@pytest.mark.parametrize(
    ("method", "call"),
    [
        ("psi", {"freqs": [8, 10, 12], "n_cycles": 3, "bands": "alpha"}),
        ("wpli", ALPHA | {"correction": "cluster"}),
    ],
)
def test_short_mixed_epochs_have_no_null_of_their_own(method, call):
    with pytest.raises(ValueError, match="volume conduction.*Test across trials"):
        mps.phase_sync_test(mixed(TRIALS), method, over="time", **call, **CALL)


def test_few_segments_do_not_limit_a_welch_test():
    call = CALL | {"mode": "welch", "freqs": [20], "n_surrogates": 500}
    test = mps.phase_sync_test(lagged(noise(2, 800), 5), "coh", **call)
    assert test.pvalues.get_data()[0, 1].item() < 0.01


def test_only_the_steady_rhythm_has_no_pvalue():
    data = lagged(noise(*RECORDING))
    data[:2] += 5 * np.cos(2 * np.pi * np.arange(6000) / 10 + np.c_[[0, 1]])
    with pytest.warns(PeriodicWarning, match="NaN"):
        test = mps.phase_sync_test(data, fmin=[8, 25], fmax=[12, 35], **CALL)
    steady, other = test.pvalues.get_data()[0, 1]
    assert np.isnan(steady) and other < 0.05
    assert test.observed.get_data()[0, 1, 0] > 0.9


def test_tfce_takes_over_where_no_score_could_pass():
    data = noise(12, 8, 200)
    data[:, 1] = np.roll(data[:, 0], 2, axis=-1)
    test = mps.phase_sync_test(data, "wpli", **ALPHA, **CALL | {"n_surrogates": 200})
    assert test.parameters["test"]["correction"] == "tfce"
    assert test.significant()[0, 1].any()
    assert "threshold-free" in mps.describe(test).lower()


@pytest.mark.slow
def test_a_common_driver_is_no_direct_link():
    hits = np.zeros((3, 3))
    for seed in range(12):
        own = reference.pink((3, 4000), np.random.default_rng(seed))
        own[0] = signal.lfilter([1], [1, -1.4, 0.8], own[0])
        own[1:] += 0.4 * np.array([np.roll(own[0], lag) for lag in (1, 3)])
        call = {"sfreq": 100, "bands": "alpha", "n_surrogates": 100, "rng": seed}
        hits += mps.var_connectivity(own, "gpdc", **call).significant()[..., 0]
    assert hits[0, 1:].min() == 12 and hits[1, 2] <= 1


def test_bands_that_do_not_touch_are_separate_clusters():
    data = lagged(noise(*RECORDING))
    for fmin, n_clusters in (([5, 30], 2), ([5, 10], 1)):
        edges = {"fmin": fmin, "fmax": [10, 40]}
        test = mps.phase_sync_test(data, correction="cluster", **edges, **CALL)
        assert (test.clusters.pvalue < 0.05).sum() == n_clusters


def test_a_seed_map_clusters_by_position():
    names = ["Cz", "Fp1", "AF3", "C3", "CP1", "Pz", "CP2", "C4", "O2", "PO4"]
    data = noise(len(names), 6000)
    data[[1, 2, 8, 9]] += np.roll(data[0], 2)
    raw = mne.io.RawArray(data, mne.create_info(names, 100, "eeg"))
    call = {"correction": "cluster", "n_surrogates": 40, "rng": 0} | ALPHA
    raw.set_montage("biosemi64")
    test = raw.phase_sync.test(indices=("Cz", names[1:]), **call)
    found = test.clusters.query("pvalue < 0.05").pairs
    assert sorted(sorted(end for _, end in pairs) for pairs in found) == [
        ["AF3", "Fp1"],
        ["O2", "PO4"],
    ]

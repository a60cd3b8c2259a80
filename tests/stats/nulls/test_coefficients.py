"""The quick ways to a null give what the plain one does, in little memory."""

import tracemalloc
from functools import partial

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from mne_phasesync import phase_sync_test
from mne_phasesync._compute.engine import budget
from mne_phasesync._stats import corrections, resampling, tally
from mne_phasesync._stats.designs import trials as dealing

WAVELETS = {"freqs": [10, 14, 19], "n_cycles": 3, "decim": 9}
PARTS = ("observed", "pvalues", "zscores", "chance", "effect_size")
pytestmark = [
    pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PowerWarning"),
    pytest.mark.filterwarnings("ignore:With only", "ignore:Channels are flat"),
]


def shuffle(epochs, method, **call):
    return epochs.phase_sync.test(method, n_surrogates=59, rng=1, **call)


def contrast(epochs, method, **call):
    first, second = epochs["left"], epochs["right"]
    return first.phase_sync.contrast(second, method, n_permutations=59, rng=1, **call)


def baseline(epochs, method, **call):
    call |= {"baseline": (-0.4, 0.3), "over": "trials", "n_permutations": 59}
    return epochs.phase_sync.baseline(method, rng=1, **call)


def arrays(test):
    parts = (getattr(test, name) for name in PARTS)
    return np.array([each.get_data() for each in parts if each is not None])


@pytest.fixture
def precisions(monkeypatch):
    """Take every null for a long one, and note the types in which it is tallied."""
    seen, add = set(), tally.Tally.add

    def noting(self, first, scores, *more):
        seen.add(scores.dtype.name)
        add(self, first, scores, *more)

    def start():
        monkeypatch.setattr(resampling, "_MANY_TERMS", 0)
        monkeypatch.setattr(tally.Tally, "add", noting)
        return seen

    return start


@pytest.mark.slow
@pytest.mark.parametrize("test", [contrast, baseline])
@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize(
    "call",
    [
        {**WAVELETS, "bands": {"both": (9, 15), "one": (13, 15)}},
        {**WAVELETS, "indices": ([3, 0, 4], [1, 3, 2]), "correction": "cluster"},
        {"mode": "multitaper", "fmin": 8, "fmax": 21},
        {"mode": "fourier", "bands": ["alpha", "beta"]},
    ],
    ids=str,
)
def test_added_terms_equal_rescoring(epochs, test, call, flat, monkeypatch):
    if flat:
        epochs.get_data(copy=False)[2, 3] = 0
    methods = ["ppc", "wpli2_debiased", "imcoh"]
    if "freqs" in call:
        methods += ["aec_orth", "wplv", "ccorr"]
    monkeypatch.setattr(budget, "TERMS", 30_000)
    monkeypatch.setattr(budget, "SHUFFLES", 5_000)
    added = test(epochs, methods, **call, over="trials")
    monkeypatch.setattr(dealing, "pools_terms", lambda _: False)
    for fast, slow in zip(
        added, test(epochs, methods, **call, over="trials"), strict=True
    ):
        np.testing.assert_allclose(arrays(fast), arrays(slow), atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("test", [shuffle, contrast, baseline])
@pytest.mark.parametrize("correction", [None, "max", "maxz", "cluster"])
@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.SharedSourceWarning")
def test_a_null_in_float32_reaches_the_same_verdict(
    epochs, test, correction, precisions
):
    run = partial(test, epochs, ["plv", "imcoh"], **WAVELETS, correction=correction)
    exact, seen = run(), precisions()
    for own, rough in zip(exact, run(), strict=True):
        assert "float32" in seen
        found, expected = arrays(rough), arrays(own)
        np.testing.assert_array_equal(
            found[[0, *range(4, len(found))]],
            expected[[0, *range(4, len(found))]],
            strict=True,
        )
        np.testing.assert_allclose(found[2:4], expected[2:4], atol=1e-4)
        # A surrogate within rounding of the score becomes a tie, which is no easier.
        assert (found[1] >= expected[1]).all()
        assert (found[1] == expected[1]).mean() > 0.99
        assert rough.statistic is None or rough.statistic.get_data().dtype == float


@pytest.mark.parametrize("test", [shuffle, contrast])
@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.OutlierWarning")
def test_a_glitch_that_float32_cannot_hold_keeps_the_null_exact(
    epochs, test, precisions
):
    epochs.get_data(copy=False)[2, 3, 100] = 1e25
    exact, seen = test(epochs, "plv", **WAVELETS), precisions()
    np.testing.assert_array_equal(
        arrays(test(epochs, "plv", **WAVELETS)), arrays(exact)
    )
    assert seen == {"float64"}


@pytest.mark.parametrize("correction", [None, "max"])
@pytest.mark.parametrize("is_rough", [False, True])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_rounding_alone_is_no_difference(epochs, correction, is_rough, precisions):
    data = epochs.get_data(copy=False)
    data[:] = data[:, :1] * np.c_[1:6]
    if is_rough:
        precisions()
    test = contrast(epochs, "plv", **WAVELETS, correction=correction)
    assert test.significant()[np.triu_indices(5, 1)].mean() < 0.07


@given(st.lists(st.sampled_from([np.nan, 0.001, 0.01, 0.04, 0.3, 0.71, 1]), min_size=1))
def test_false_discovery_equals_scipys(listed):
    pvalues = np.array(listed, float)
    expected, valid = pvalues.copy(), ~np.isnan(pvalues)
    expected[valid] = false_discovery_control(pvalues[valid])
    np.testing.assert_allclose(corrections.false_discovery(pvalues), expected)


@pytest.mark.slow
def test_a_test_takes_seven_times_its_result_at_most():
    data = np.random.default_rng(0).standard_normal((10, 64, 400))
    epochs = mne.EpochsArray(data, mne.create_info(64, 200.0, "eeg"))
    call = {"freqs": range(20, 30), "indices": np.tril_indices(64, -1), "n_cycles": 3}
    test = partial(phase_sync_test, epochs, n_surrogates=21, correction="max", **call)
    test(decim=50)
    tracemalloc.start()
    try:
        size = test().observed.get_data().nbytes
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 4 * size < peak < 7 * size

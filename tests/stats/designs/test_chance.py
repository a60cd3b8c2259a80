"""Over time, a sharper peak has a higher chance level, which is no effect."""

import numpy as np
import pytest
from reference import UNBIASED, noise
from scipy import signal

import mne_phasesync as mps
from mne_phasesync.pitfalls import BandPowerWarning

CALL = {"sfreq": 100, "bands": "alpha", "over": "time", "decim": 4, "n_jobs": 1}
FEW = {"n_permutations": 40, "rng": 0}


def trials(n, is_sharp, coherence=0.0, seed=0, length=200):
    shared, *own = noise(3, n, length + 300, seed=seed)
    shared = np.array([shared, signal.hilbert(shared).imag])
    data = coherence**0.5 * shared + (1 - coherence) ** 0.5 * np.array(own)
    if is_sharp:
        data = 2 * signal.lfilter(*signal.iirpeak(10, 10, 100), data)
    return data.swapaxes(0, 1)[..., 300:]


@pytest.mark.parametrize("method", UNBIASED)
@pytest.mark.parametrize("is_sharp", [False, True])
def test_unbiased_measures_are_so_over_time(method, is_sharp):
    data = trials(600, is_sharp, length=400)
    mean = mps.phase_sync_array(data, method=method, average=True, **CALL)
    assert abs(mean.get_data()[0, 1].item()) < 0.02


def test_ppc_over_time_is_the_square_of_the_true_plv():
    data = trials(1, False, 0.6, length=200_000)[0]
    plv = mps.phase_sync_array(data, method="plv", **CALL).get_data()[0, 1].item()
    windows = mps.phase_sync_array(data, method="ppc", window=2, step=2, **CALL)
    assert windows.get_data()[0, 1].mean() == pytest.approx(plv**2, abs=0.01)


def test_a_window_with_no_independent_samples_is_refused():
    with pytest.raises(ValueError, match="Lengthen the window"):
        mps.phase_sync_array(trials(3, False), method="ppc", window=0.15, **CALL)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Where synchrony differs")
@pytest.mark.parametrize("method", ["plv", "coh", "wpli", "wpli2_debiased"])
@pytest.mark.parametrize("coherence", [0, 0.5, 0.9])
def test_equal_coupling_does_not_differ_with_the_peaks_width(coherence, method):
    tests = [
        mps.phase_sync_contrast(
            trials(40, True, coherence, seed),
            trials(33, False, coherence, seed + 100),
            method,
            **CALL | FEW,
        )
        for seed in range(12)
    ]
    assert sum(test.significant().any() for test in tests) <= 3
    raw, chance = (
        np.mean([getattr(test, name).get_data()[0, 1] for test in tests])
        for name in ("observed", "chance")
    )
    expected = 0 if method in UNBIASED else raw
    assert chance == pytest.approx(expected, abs=0.06 if method == "wpli" else 0.025)


def test_a_difference_in_power_is_shown_where_synchrony_differs():
    first, second = trials(40, False, 0.7), trials(33, False, seed=1)
    test = mps.phase_sync_contrast(first, second, **CALL | FEW)
    assert test.significant()[0, 1] and "power" not in test.parameters["test"]
    first[:, 1] *= 1.5
    with pytest.warns(BandPowerWarning, match="power of 1, by a factor"):
        test = mps.phase_sync_contrast(first, second, **CALL | FEW)
    (found,) = test.parameters["test"]["power"]
    assert found["ratio"] == pytest.approx(2.25, rel=0.2)
    assert "power" in repr(test).lower() and "power" in mps.describe(test)


def group(n, *how, first_seed=0):
    seeds = range(first_seed, first_seed + n)
    every = (trials(12, *how, seed=seed) for seed in seeds)
    return [mps.phase_sync_array(data, average=True, **CALL) for data in every]


@pytest.mark.filterwarnings("ignore:Where synchrony differs")
def test_groups_with_unlike_peaks_differ_only_by_their_coupling():
    wide = group(10, False, first_seed=50)
    for coherence in (0, 0.6):
        test = mps.phase_sync_group(
            group(11, True, coherence), wide, paired=False, rng=0
        )
        assert test.observed.get_data()[0, 1] > 0.1
        assert test.parameters["test"]["allowed_for"] == ["bandwidth"]
        assert test.significant()[0, 1] == (coherence > 0)


def test_unequal_trials_are_no_effect_in_a_group():
    def pool(counts, size=0.0):
        call = {"mode": "fourier", "fmin": 10, "fmax": 16, "n_jobs": 1}
        every = (noise(n, 3, 100, seed=1000 * n + k) for k, n in enumerate(counts))
        every = (x + size * x[:, [0]] * np.c_[[0, 1, 0]] for x in every)
        return [mps.phase_sync_array(x, 100, **call) for x in every]

    def test(first, second):
        return mps.phase_sync_group(first, second, paired=False, rng=0)

    few, many = pool([30] * 40), pool([60] * 40)
    studies = [test(few[k::4], many[k::4]) for k in range(4)]
    assert not any(study.significant().any() for study in studies)
    assert test(pool([31] * 10, 0.5), many[:10]).significant()[0, 1].any()
    assert test(few[:10], pool([61] * 10, 0.5)).significant()[0, 1].any()
    scattered = pool(40 + 8 * np.arange(20) % 21)
    assert "allowed_for" not in test(scattered[:10], scattered[10:]).parameters["test"]

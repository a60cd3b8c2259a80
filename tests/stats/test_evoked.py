"""An evoked response is no coupling."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import noise
from scipy import signal

import mne_phasesync as mps
from mne_phasesync._inputs.warning_log import WarningLog
from mne_phasesync._planning.request import Request
from mne_phasesync._planning.run import open_recording
from mne_phasesync._stats.evoked import without_evoked
from mne_phasesync.pitfalls import WaveformWarning

pytestmark = pytest.mark.filterwarnings("ignore:Where synchrony differs")

TIMES = np.arange(200) / 100
CALL = {"sfreq": 100, "freqs": [6], "n_cycles": 3, "decim": 10, "n_jobs": 1}
CALL |= {"n_permutations": 40, "rng": 0}


def responding(seed, varies=True, n=40):
    """Two of three channels have a theta response at 1.4 s."""
    sizes, delays = varies * noise(2, n, 1, 1, seed=seed + 500)
    t = TIMES - 1.4 - np.c_[[0, 0.03]] - delays / 100
    data = noise(n, 3, 200, seed=seed)
    data[:, :2] += 3 * (1 + 0.4 * sizes) * np.exp(-(t**2) / 0.01) * np.cos(38 * t)
    return data


def left_of(data, **how):
    signals = open_recording(data, Request(sfreq=100)).signals
    channels = np.arange(data.shape[1])
    left = without_evoked(signals, channels, WarningLog(), **how)
    return left.read(slice(0, left.n_trials), channels, slice(0, left.n_times))


def contrast(data, **more):
    return mps.phase_sync_contrast(data, noise(31, 3, 200, seed=99), **CALL, **more)


def baseline(data, **more):
    ranges = {"baseline": (0.3, 0.8), "tmin": 1.15, "over": "trials"}
    return mps.phase_sync_baseline(data, **ranges, **CALL, **more)


@pytest.mark.slow
@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("compare", [contrast, baseline])
def test_a_response_is_found_only_if_it_is_kept(compare, varies):
    tests = [compare(responding(seed, varies)) for seed in range(12)]
    assert sum(test.significant()[0, 1].any() for test in tests) <= 2
    assert "evoked response" in mps.describe(tests[0])
    kept = compare(responding(0, varies), evoked="keep")
    assert kept.significant()[0, 1].any() and not kept.parameters["mends"]


@pytest.mark.parametrize("compare", [contrast, baseline])
def test_induced_coupling_is_found_beside_a_response(compare):
    data = responding(0)
    data[:, :2, 100:] += 2 * noise(40, 1, 100, seed=7)
    before = data.copy()
    assert compare(data).significant()[0, 1].any()
    np.testing.assert_array_equal(data, before)


def test_without_a_response_the_scores_are_those_minus_the_mean():
    first, second = noise(17, 3, 200), noise(31, 3, 200, seed=99)
    a, b = (
        reference.across_trials("plv", reference.morlet(x - x.mean(0), 100, [6], 3))
        for x in (first, second)
    )
    reference.assert_close(contrast(first, pad="constant").observed, (a - b)[..., ::10])


@given(st.integers(3, 12), st.integers(0, 99))
def test_the_tested_trials_are_orthonormal_contrasts(n, seed):
    data = noise(n, 2, 15, seed=seed)
    left = left_of(data, uncorrelated=True)
    weights = np.linalg.lstsq(data.reshape(n, -1).T, left.reshape(n - 1, -1).T)[0].T
    np.testing.assert_allclose(weights @ weights.T, np.eye(n - 1), atol=1e-9)
    np.testing.assert_allclose(weights.sum(axis=1), 0, atol=1e-9)


def test_a_shared_source_keeps_its_zero_lag():
    data = responding(0)
    data[:, 2] = data[:, 0] - 2 * data[:, 1]
    left = left_of(data, keeps_mixing=True)
    np.testing.assert_allclose(left[:, 2], left[:, 0] - 2 * left[:, 1], atol=1e-9)
    assert left[:, 0, 130:150].var() < 1


def test_a_flat_epoch_stays_flat():
    data = responding(0)
    data[3, 1] = 2.0
    assert (left_of(data)[3, 1] == 2).all()


def test_a_channel_of_nothing_but_a_response_is_refused():
    data = responding(0)
    data[:, 2] = np.sin(38 * TIMES)
    with pytest.raises(ValueError, match='Every epoch of 2.*evoked="keep"'):
        baseline(data)


PAC = {"phase_freqs": [6], "amp_freqs": [30], "sfreq": 100, "indices": (0, 0)}
PAC |= {"n_surrogates": 40, "rng": 0}


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.WaveformWarning")
def test_a_transient_is_no_phase_amplitude_coupling():
    spike = 40 * np.exp(-((TIMES - 1) ** 2) / 2e-4)
    sets = [noise(30, 1, 200, seed=seed) + spike for seed in range(12)]
    tests = [mps.phase_amplitude_coupling(data, **PAC) for data in sets]
    assert sum(test.significant().any() for test in tests) <= 2
    assert mps.phase_amplitude_coupling(sets[0], evoked="keep", **PAC).significant()


def test_only_a_rhythm_that_is_no_sinusoid_warns():
    phase = np.cumsum(2 * np.pi * 0.06 + 0.1 * noise(6000))
    background = 0.1 * noise(1, 6000, seed=1)
    with pytest.warns(WaveformWarning, match="no sinusoid"):
        mps.phase_amplitude_coupling(signal.sawtooth(phase) + background, **PAC)
    coupled = np.cos(phase) + (2 + np.cos(phase)) * background
    test = mps.phase_amplitude_coupling(coupled, **PAC)
    assert test.significant() and not test.parameters["warnings"]

"""Stretches that are filled in all channels count as BAD; a spike train's do not."""

import mne
import numpy as np
import pytest
from every_analysis import (
    ALL,
    GAMMA,
    N_TIMES,
    SFREQ,
    as_raw,
    assert_same,
    cut,
    mends,
    numbers,
    paragraph_says,
)
from hypothesis import given
from hypothesis import strategies as st
from reference import noise
from scipy import signal

import mne_phasesync as mps
from mne_phasesync._compute.engine import budget

OF_A_RAW = {
    "plv": lambda sync: sync(["plv", "wpli"], bands="alpha")[1],
    "windows": lambda sync: sync("coh", freqs=[10], window=1.0),
    "aec": lambda sync: sync("aec", bands="alpha"),
    "welch": lambda sync: sync("msc", mode="welch", fmax=30),
    "test": lambda sync: (
        sync.test("aec", bands="alpha", n_surrogates=25, rng=0).pvalues
    ),
    "order": lambda sync: sync.order(bands="alpha"),
    "robust": lambda sync: sync.robust(8, 13, n_iter=2, rng=0),
    "multiple": lambda sync: sync.multiple("A"),
    "pac": lambda sync: sync.pac([6], [40]),
    "bispectrum": lambda sync: sync.bispectrum((5, 7), (20, 22)),
    "var": lambda sync: sync.var(order=2),
    "signal": lambda sync: sync.signal(max_lag=0.02),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OF_A_RAW)
@pytest.mark.parametrize("is_held", [False, True])
def test_in_a_raw_they_equal_bad_spans(name, is_held):
    data, starts = noise(3, N_TIMES) + np.c_[[40, -25, 0]], np.array([0, 9, 30.5, 58])
    marked = as_raw(data).set_annotations(mne.Annotations(starts, 2, "BAD"))
    for start in (SFREQ * starts).astype(int):
        data[:, start : start + 400] = data[:, [start]] * is_held
    result = OF_A_RAW[name](as_raw(data).phase_sync)
    assert mends(result)["dropouts"] == 8
    assert paragraph_says(result, "held one value, 8 s in all, were left out")
    assert_same(result, OF_A_RAW[name](marked.phase_sync))


@given(st.integers(0, 2990), st.integers(3, 700), st.sampled_from([2**12, 2**22]))
def test_a_few_zeros_are_found_wherever_the_reading_is_cut(start, length, limit):
    data = noise(9, 3000) + 100
    data[:, start : start + length] = 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budget, "SCAN", limit)
        con = mps.phase_sync_array(data, SFREQ, "coh", **GAMMA)
    assert mends(con)["dropouts"] == pytest.approx(min(length, 3000 - start) / SFREQ)
    assert con.get_data().max() < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_in_epochs_what_fills_them_reaches_no_score(name):
    def filled(value):
        epochs = cut(as_raw(noise(3, N_TIMES) + 50))
        data = epochs.get_data(copy=False)
        data[0, :, 100:170], data[2, :, 330:], data[11] = value, value, value
        return epochs

    result = ALL[name](filled(0.0))
    assert mends(result)["dropouts"] > 0.34
    assert_same(result, ALL[name](filled(7e-4)))
    assert np.isfinite(numbers(result)).mean() > 0.6


@pytest.mark.parametrize(
    "analysis",
    [
        lambda sync: sync("aec", bands="beta", average=True),
        lambda sync: sync("splv", bands="beta"),
        lambda sync: sync.var(order=2),
        lambda sync: sync.signal(max_lag=0.02),
    ],
)
def test_padded_epochs_give_the_scores_of_their_data(analysis):
    data, info = noise(12, 2, 400) + 9, mne.create_info(2, SFREQ, "eeg")
    padded = np.pad(data, ((0, 0), (0, 0), (130, 310)))
    assert_same(
        *(analysis(mne.EpochsArray(x, info).phase_sync) for x in (padded, data))
    )


def test_trials_of_unequal_length_and_the_option_to_keep():
    data = noise(60, 2, 800)
    data *= np.arange(800) < np.linspace(300, 800, 60).reshape(-1, 1, 1)
    data[::3, :, 120:180] = 0
    call = {"sfreq": SFREQ, "method": "aec", "bands": "beta"}
    assert abs(mps.phase_sync_array(data, **call, average=True).get_data()[0, 1]) < 0.06
    assert (
        abs(
            mps.phase_sync_array(data, **call, over="trials")
            .get_data()[0, 1, 0, 100:200]
            .mean()
        )
        < 0.15
    )
    kept = mps.phase_sync_array(data, **call, average=True, dropouts="keep")
    assert kept.get_data()[0, 1] > 0.15 and mends(kept) == {}
    data[:, :, 10:70] = 0
    with pytest.raises(ValueError, match="In every epoch.*tmin and tmax"):
        mps.var_connectivity(data, sfreq=SFREQ)


def test_a_spectrum_leaves_out_the_epochs_that_have_one():
    data, call = noise(20, 2, 400), {"sfreq": SFREQ, "mode": "multitaper", "fmax": 30}
    expected = mps.phase_sync_array(np.delete(data, [3, 8], 0), **call)
    data[3, :, 5:], data[8, :, 100:190] = 0, 2.5
    assert_same(mps.phase_sync_array(data, **call), expected)


def test_one_persons_dropout_counts_and_one_channels_does_not():
    data = noise(3, N_TIMES)
    data[0, 2000:3000] = 0
    assert mends(as_raw(data).phase_sync(**GAMMA)) == {}
    data[:, 2000:3000] = 0
    both = mps.join_people({"a": as_raw(data), "b": as_raw(noise(3, N_TIMES, seed=1))})
    assert mends(both.phase_sync(**GAMMA)) == {"dropouts": 5}


def spiking():
    rng = np.random.default_rng(0)
    theta = mne.filter.filter_data(rng.standard_normal(60_000), SFREQ, 6, 10)
    rate = 0.5 * (1 + 0.9 * np.cos(np.angle(signal.hilbert(theta))))
    spikes = rng.random((2, 60_000)) < rate / SFREQ
    return np.array([theta / theta.std() + 0.3 * rng.standard_normal(60_000), *spikes])


@pytest.mark.parametrize("picks", [[0, 1], [1, 2]])
def test_a_spike_trains_silence_is_data(picks):
    data = spiking()[picks]
    peer = signal.coherence(*data, SFREQ, nperseg=200)[1][7:10]
    call = {"method": "msc", "mode": "welch", "fmin": 7, "fmax": 9}
    con = mps.phase_sync_array(data, SFREQ, **call)
    assert mends(con) == {}
    np.testing.assert_allclose(con.get_data()[0, 1], peer, rtol=1e-6)
    trials = data.reshape(2, -1, 200).swapaxes(0, 1)
    peer = signal.coherence(*data, SFREQ, np.hanning(200), noverlap=0)[1][7:10]
    con = mps.phase_sync_array(trials, SFREQ, **call | {"mode": "fourier"})
    np.testing.assert_allclose(con.get_data()[0, 1], peer, rtol=1e-6)


def test_a_spike_train_in_windows_and_in_the_other_analyses():
    raw = as_raw(spiking()[:2])
    for con in raw.phase_sync(["coh", "plv"], fmin=6, fmax=10, window=20, step=20):
        assert np.isfinite(con.get_data()).all()
    for result in (raw.phase_sync.var(order=2), raw.phase_sync.signal(max_lag=0.02)):
        assert mps.get_parameters(result)["duration"] == 300


@pytest.mark.parametrize("method", ["plv", "coh"])
def test_mains_is_fitted_on_each_side_of_an_epochs_dropout(method):
    clean = noise(5, N_TIMES)
    hum = 30 * np.cos(2 * np.pi * 50 * np.arange(N_TIMES) / SFREQ + np.c_[:5])
    is_kept = np.arange(N_TIMES) % 937 < 860
    call = {"method": method, "over": "time", "average": True} | GAMMA
    found, right = (
        cut(as_raw(x * is_kept)).phase_sync(**call, notch=50)
        for x in (clean + hum, clean)
    )
    assert_same(found, right, atol=1e-3)


def test_the_eeg_amplifier_drops_out_and_the_emg_goes_on():
    data = noise(5, N_TIMES) + 100
    data[:4, 2000:2100] = 0
    raw = mne.io.RawArray(data, mne.create_info(5, SFREQ, ["eeg"] * 4 + ["emg"]))
    call = {"method": "coh", "bands": "alpha", "pairs": [("0", "1")]}
    assert_same(raw.phase_sync(**call), raw.phase_sync(**call, picks="eeg"))
    assert mends(raw.phase_sync(**call)) == {"dropouts": 0.5}

"""Sampling intervals, against the jackknife's formula and a known population."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import mne_phasesync as mps
from mne_phasesync._compute.measures import MEASURES

CALL = {"freqs": [10, 14], "n_cycles": 3, "decim": 9}


def ends(interval):
    return [each.get_data() for each in interval]


@pytest.mark.parametrize("method", ["plv", "coh", "imcoh"])
def test_it_follows_the_jackknifes_formula(epochs, method):
    coefs = reference.morlet(epochs.get_data(), 160, [10, 14], 3)[..., ::9]
    score, n = reference.across_trials(method, coefs)[0, 3], len(coefs)
    left = np.array(
        [
            reference.across_trials(method, np.delete(coefs, k, 0))[0, 3]
            for k in range(n)
        ]
    )
    squares = (left - score) ** 2
    dof = np.minimum(2 * n * (squares.mean(0) / squares.std(0, ddof=1)) ** 2 + 1, n - 1)
    reach = stats.t.isf(0.05, dof) * np.sqrt((n - 1) * left.var(0))
    bias = (n - 1) * (left.mean(0) - score)
    again = np.maximum(bias, 0) * (method != "imcoh")
    low, high = (
        np.tanh(np.arctanh(score) + (distance - bias) / (1 - score**2))
        for distance in (-reach - again, reach)
    )
    expected = np.clip(
        [np.minimum(low, score), np.maximum(high, score)], *MEASURES[method].limits
    )
    found = ends(epochs.phase_sync.interval(method, level=0.9, **CALL))
    np.testing.assert_allclose([each[0, 3] for each in found], expected, atol=1e-4)


@pytest.mark.parametrize("n_trials", [40, 130])
@pytest.mark.parametrize("kappa", [1, 3])
def test_it_covers_the_plv_and_lag_of_von_mises_phases(kappa, n_trials):
    lags = np.random.default_rng(0).vonmises(3.0, kappa, (n_trials, 600, 1))
    lags = np.concatenate([0 * lags[:, :1], lags], axis=1)
    data = np.cos(2 * np.pi * np.arange(60) / 10 - lags)
    call = {"mode": "fourier", "freqs": [10], "indices": (0, np.arange(1, 601))}
    plv, lag = map(
        ends, mps.phase_sync_interval(data, ["plv", "lag"], sfreq=100, **call)
    )
    true = special.i1(kappa) / special.i0(kappa)
    assert 0.92 < np.mean((plv[0] <= true) & (true <= plv[1])) < 0.98
    assert 0.92 < np.mean((3.0 - lag[0]) % (2 * np.pi) <= lag[1] - lag[0]) < 0.98


@pytest.mark.slow
@given(
    st.sampled_from(["plv", "ppc", "coh", "imcoh", "pli", "dpli", "wpli"]),
    st.integers(0, 99),
    st.floats(0, 20),
)
def test_it_holds_the_score_and_widens_with_the_level(method, seed, gain):
    data = reference.noise(12, 3, 100, seed=seed)
    data[:, 1] += gain * np.roll(data[:, 0], 2, axis=-1)
    call = {"sfreq": 100, "method": method} | CALL
    score = mps.phase_sync_array(data, **call).get_data()
    (a, d), (b, c) = (
        ends(mps.phase_sync_interval(data, level=level, **call))
        for level in (0.99, 0.8)
    )
    assert (np.diff([a, b, score, c, d], axis=0) > -1e-9).all()
    assert (
        MEASURES[method].limits[0] <= a.min() <= d.max() <= MEASURES[method].limits[1]
    )


def test_a_mean_over_many_bins_of_noise_is_not_above_zero():
    call = {"mode": "fourier", "bands": "beta", "sfreq": 128}
    call["indices"] = range(0, 200, 2), range(1, 200, 2)
    low, _ = mps.phase_sync_interval(reference.noise(30, 200, 256), "coh", **call)
    assert (low.get_data() == 0).mean() > 0.8


def test_a_perfect_score_of_few_trials_is_not_certain():
    epochs = mps.simulation.locked_pairs([1.5], snr=1000, n_epochs=12, rng=0)
    low, high = ends(epochs.phase_sync.interval("pli", bands="alpha", tmin=0, tmax=0))
    share = stats.binomtest(12, 12).proportion_ci().low
    assert (low[0, 1].item(), high[0, 1].item()) == (pytest.approx(2 * share - 1), 1)


def test_over_time_it_narrows_with_the_recordings_length():
    data = reference.noise(2, 32_000)
    data[1] += data[0]
    widths = []
    for n_times in (2000, 32_000):
        found = mps.phase_sync_interval(
            data[:, :n_times], "coh", sfreq=100, bands="beta"
        )
        low, high = (each[0, 1].item() for each in ends(found))
        assert low < 0.5**0.5 < high
        widths.append(high - low)
    assert 2.5 < widths[0] / widths[1] < 6.5
    assert [each.method for each in found] == ["coh_low", "coh_high"]
    assert mps.get_parameters(found[0])["interval"]["over"] == "time"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"method": "cohy"}, "complex"),
        ({"method": "entropy"}, "no true value"),
        ({"level": 95}, "level"),
        ({"window": 0.5}, "average=True"),
        ({"over": "time"}, "too few"),
    ],
)
def test_refusals(epochs, call, message):
    with pytest.raises(ValueError, match=message):
        epochs.phase_sync.interval(**CALL | call)

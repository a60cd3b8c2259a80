"""Regression across trials, against statsmodels and a jackknife by hand."""

import mne
import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.formula.api as smf
from scipy import signal

import mne_phasesync as mps
from mne_phasesync.pitfalls import BandPowerWarning

PAIR = {"pairs": [("C3", "C4"), ("C3", "Cz")], "rng": 0, "n_permutations": 99}
SPECTRUM = {"mode": "fourier", "fmin": 9, "fmax": 11}


def subject(seed, n=45, gain=0.0):
    """C4 follows C3 more closely in the slow trials, at the same power."""
    rng = np.random.default_rng(seed)
    data, rt = rng.standard_normal((n, 3, 200)), rng.random(n)
    share = gain * rt[:, None]
    data[:, 1] = share * np.roll(data[:, 0], 2, -1) + (1 - share**2) ** 0.5 * data[:, 1]
    table = pd.DataFrame(
        {"rt": rt, "effort": rt + rng.random(n), "hand": rng.choice([*"lr"], n)}
    )
    info = mne.create_info(["C3", "C4", "Cz"], 100.0, "eeg")
    return mne.EpochsArray(1e-5 * data, info, metadata=table)


@pytest.mark.parametrize("method", ["splv", "plv", "imcoh", "wpli"])
def test_slopes_and_t_equal_statsmodels(method):
    epochs = subject(0)
    call = {"bands": ["alpha", "beta"]} if method == "splv" else SPECTRUM

    def scores(data):
        return data.phase_sync(method, pairs=PAIR["pairs"], **call).get_data()

    values, n = scores(epochs), len(epochs)
    if method != "splv":
        others = [scores(epochs[np.arange(n) != k]) for k in range(n)]
        values = n * values - (n - 1) * np.array(others)
    tests = epochs.phase_sync.regression(
        method,
        formula="rt + effort + hand",
        effect=["rt", "hand"],
        correction="max",
        **PAIR,
        **call,
    )
    fit = smf.ols("y ~ rt + effort + hand", epochs.metadata.assign(y=values[:, 1, 1]))
    fit = fit.fit(cov_type="HC2")
    for test, term in zip(tests, ["rt", "hand[T.r]"], strict=True):
        assert test.observed.get_data()[1, 1] == pytest.approx(fit.params[term])
        assert test.statistic.get_data()[1, 1] == pytest.approx(fit.tvalues[term])
    assert ("pseudo-values" in mps.describe(tests)) == (method != "splv")


@pytest.mark.parametrize("method", ["splv", "ppc"])
@pytest.mark.slow
def test_slopes_go_into_a_group_test(method, tmp_path):
    call = {"bands": "alpha", "tmin": 0.5, "tmax": 1.5, "decim": 5, **PAIR}
    tests = [
        subject(k, 40 + 5 * k, 0.99).phase_sync.regression(method, effect="rt", **call)
        for k in range(7)
    ]
    assert tests[-1].significant()[0].any()
    tests[0].save(tmp_path / "a.nc")
    tests[0] = mps.read(tmp_path / "a.nc")
    group = mps.phase_sync_group(
        [x.mean(*["times"] * (method == "ppc") or ["freqs"]) for x in tests]
    )
    assert group.significant().ravel().tolist() == [True, False]
    text = mps.describe(group)
    assert "The effect “rt”" in text and "mean of 7 subjects" in text
    assert "averaged over the epochs" not in text
    other = subject(0).phase_sync.regression(method, effect="effort", **call)
    with pytest.raises(ValueError, match="rt and effort"):
        mps.phase_sync_group([tests[0], other])


def test_trials_without_a_value_are_left_out():
    epochs, call = subject(1), {"effect": "rt", "bands": "alpha", **PAIR}
    expected = epochs[3:].phase_sync.regression("splv", **call)
    epochs.metadata.loc[:2, "rt"] = np.nan
    test = epochs.phase_sync.regression("splv", **call)
    pd.testing.assert_frame_equal(test.to_data_frame(), expected.to_data_frame())
    assert "covered 42 epochs" in mps.describe(test) and len(epochs) == 45


@pytest.mark.slow
def test_two_drifts_are_no_relation():
    count = 0
    for seed in range(60):
        data = subject(seed, 96).get_data()
        rt, gain = signal.lfilter([1], [1, -0.85], reference.noise(2, 96, seed=seed))
        share = (0.7 + 0.1 * gain).clip(0, 1)[:, None]
        data[:, 1] = share * data[:, 0] + (1 - share**2) ** 0.5 * data[:, 1]
        test = mps.phase_sync_regression(
            data,
            "splv",
            table=pd.DataFrame({"rt": rt}),
            effect="rt",
            bands="beta",
            sfreq=100,
            pairs=[(0, 1)],
            rng=seed,
            n_permutations=99,
        )
        count += test.significant().any()
    assert count <= 7 and "in 16 runs of successive trials" in mps.describe(test)


def test_power_and_an_evoked_response_are_seen():
    epochs = subject(2, 60)
    rt, call = epochs.metadata.rt.to_numpy()[:, None, None], {"bands": "alpha", **PAIR}
    wave = 4e-5 * np.sin(20 * np.pi * epochs.times) * np.hanning(200)

    def test(added, **more):
        own = mne.EpochsArray(
            epochs.get_data() + rt * added, epochs.info, metadata=epochs.metadata
        )
        return own.phase_sync.regression("splv", effect="rt", **call, **more)

    assert not test(wave).significant().any()
    with pytest.warns(BandPowerWarning):
        assert test(wave, evoked="keep").significant().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({}, "Name what to test"),
        ({"effect": "RT"}, "Did you mean 'rt'"),
        ({"effect": "rt", "table": pd.DataFrame({"rt": [1, 2]})}, "needs 45"),
        ({"effect": "rt", "method": "lag"}, "subtraction"),
        ({"effect": "rt", "method": "imcoh", "tail": 1}, "no tail"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(ValueError, match=message):
        subject(0).phase_sync.regression(**call, **SPECTRUM)

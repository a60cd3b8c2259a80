"""The circular and envelope correlations, and the cross-spectra."""

import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import envelope_correlation
from reference import OF_ONE_TAPER, assert_close, noise
from scipy import signal

from mne_phasesync import phase_sync_array
from mne_phasesync.realtime import LiveSync

WAVELETS = {"freqs": [11, 17], "n_cycles": 4}


def coefficients(epochs):
    return reference.morlet(epochs.get_data(), 160, [11, 17], 4)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-9), ("float32", 1e-4)])
def test_every_averaging_equals_the_formula(epochs, dtype, tolerance):
    coefs = coefficients(epochs)
    for call, expected in [
        ({"over": "trials"}, lambda m: reference.across_trials(m, coefs)),
        ({}, lambda m: reference.over_time(m, coefs)),
        ({"window": 0.5, "step": 0.2}, lambda m: reference.sliding(m, coefs, 80, 32)),
    ]:
        for con in epochs.phase_sync(OF_ONE_TAPER, dtype=dtype, **WAVELETS, **call):
            assert_close(con, expected(con.method), tolerance)


def test_envelope_correlations_equal_mne_connectivity(epochs):
    analytic = epochs.filter(10, 30).apply_hilbert().get_data()
    for method, orthogonalize in (("aec", False), ("aec_orth", "pairwise")):
        expected = envelope_correlation(analytic, orthogonalize=orthogonalize).get_data(
            "dense"
        )
        expected[:, range(5), range(5)] = 0
        assert_close(phase_sync_array(analytic, 160, method), expected)


def test_a_flat_epoch_is_left_out_of_its_own_pairs(epochs):
    whole = epochs.phase_sync(OF_ONE_TAPER, over="trials", **WAVELETS)
    without = epochs[1:].phase_sync(OF_ONE_TAPER, over="trials", **WAVELETS)
    epochs._data[0, 2] = 0
    with pytest.warns(RuntimeWarning, match="flat in some epochs"):
        actual = epochs.phase_sync(OF_ONE_TAPER, over="trials", **WAVELETS)
    for con, a, b in zip(actual, whole, without, strict=True):
        expected = a.get_data()
        expected[2], expected[:, 2] = b.get_data()[2], b.get_data()[:, 2]
        assert_close(con, expected)


@given(st.floats(0.01, 100), st.floats(0, 2 * np.pi), st.integers(0, 99))
def test_closed_forms(gain, lag, seed):
    x, y = noise(2, 2, 157, seed=seed).swapaxes(1, 2) @ [1, 1j]
    rows = [x, gain * np.exp(1j * lag) * x, -gain * x, x.conj(), y / abs(y)]
    methods = ["ccorr", "aec", "aec_orth", "lagged_coh"]
    ccorr, aec, orth, lagged = (
        con.get_data()[0, :, 0]
        for con in phase_sync_array(np.array(rows), 100, methods)
    )
    np.testing.assert_allclose(ccorr[1:4], [1, 1, -1], atol=1e-7)
    np.testing.assert_allclose(aec[1:], [1, 1, 1, 0], atol=1e-9)  # the last is constant
    assert orth[2] == lagged[2] == 0
    if abs(np.sin(lag)) > 0.01:
        np.testing.assert_allclose([orth[1], lagged[1]], 1, atol=1e-9)


def test_lagged_coherence_ignores_what_one_channel_leaks_into_the_other(epochs):
    call = {"mode": "multitaper", "fmin": 8, "fmax": 30, "pairs": [(0, 1)]}
    before = epochs.phase_sync(["lagged_coh", "imcoh"], **call)
    epochs._data[:, :2] = [[1, 0.4], [0.7, 1]] @ epochs._data[:, :2]
    after = epochs.phase_sync(["lagged_coh", "imcoh"], **call)
    assert_close(after[0], before[0].get_data())
    assert not np.allclose(after[1].get_data(), before[1].get_data(), atol=0.05)


def test_the_quick_shuffles_equal_plain_ones(epochs, monkeypatch):
    call = WAVELETS | {"over": "trials", "decim": 20, "n_surrogates": 30, "rng": 0}
    quick = epochs.phase_sync.test(OF_ONE_TAPER, correction=None, **call)
    monkeypatch.setattr(
        "mne_phasesync._stats.nulls.coefficients.shuffles_apply", lambda *_: False
    )
    plain = epochs.phase_sync.test(OF_ONE_TAPER, correction=None, **call)
    for a, b in zip(quick, plain, strict=True):
        assert_close(a.chance, b.chance.get_data())


def test_they_run_live(raw):
    engine = LiveSync(raw.info, OF_ONE_TAPER, bands="alpha", window=2.0, step=0.005)
    updates = engine.push(raw.get_data()[:, :1400])
    analytic = np.array([u.amplitude * np.exp(1j * u.phase) for u in updates[-400:]]).T
    for method, values in zip(OF_ONE_TAPER, updates[-1].values, strict=True):
        expected = reference.matrix(method, analytic[:, None])
        np.testing.assert_allclose(values, expected, atol=1e-9)


def test_they_need_one_taper(epochs):
    with pytest.raises(ValueError, match="several tapers"):
        epochs.phase_sync("aec", mode="multitaper", freqs=[20])


def test_cross_spectra_equal_scipy_with_the_power_on_the_diagonal(raw):
    data = raw.get_data() * np.c_[[1, 1e-8, 3]]
    with pytest.warns(RuntimeWarning, match="fewer than 5 cycles"):
        con, plv = phase_sync_array(data, 200, ["csd", "plv"], mode="welch", fmin=0)
    freqs, expected = signal.csd(data[None], data[:, None], 200, nperseg=200)
    np.testing.assert_allclose(con.freqs, freqs)
    np.testing.assert_allclose(con.get_data(), expected, 1e-9)
    assert not plv.get_data()[0, 0].any()


def test_cross_spectra_equal_mne(epochs):
    call = {"fmin": 8.1, "fmax": 20, "bandwidth": 4}
    con = epochs.phase_sync("csd", mode="multitaper", **call)
    spectra = mne.time_frequency.csd_array_multitaper(epochs.get_data(), 160, **call)
    expected = np.stack([spectra.get_data(index=k) for k in range(len(spectra))], -1)
    np.testing.assert_allclose(con.get_data(), expected, 1e-9)


@pytest.mark.parametrize("over", ["trials", "time"])
@pytest.mark.parametrize(
    "mode", ["hilbert", "morlet", "stft", "multitaper", "welch", "blackman_tukey"]
)
def test_white_noise_has_its_density_in_every_mode(mode, over):
    call = {"mode": mode, "over": over, "bands": "beta", "tmin": 1, "tmax": 5}
    con = phase_sync_array(3 * noise(40, 2, 600), 100, "csd", pairs=[(1, 1)], **call)
    assert con.get_data().mean() == pytest.approx(2 * 9 / 100, rel=0.06)


def test_cross_spectra_are_tested_as_coherence_and_refuse_what_has_no_density(epochs):
    call = WAVELETS | {"decim": 40, "n_surrogates": 25, "rng": 0}
    csd, coh = epochs.phase_sync.test(["csd", "coh"], **call)
    assert_close(csd.pvalues, coh.pvalues.get_data())
    assert np.iscomplexobj(csd.observed.get_data())
    for bad, message in [
        ({"mode": "emd"}, "known bandwidth"),
        ({"dtype": "float32"}, "coarse"),
    ]:
        with pytest.raises(ValueError, match=message):
            epochs.phase_sync("csd", bands="alpha", **bad)


@pytest.mark.parametrize("n_breaks", [0, 25])
def test_filter_edges_do_not_pass_for_coupling(n_breaks):
    raw = mne.io.RawArray(noise(8, 30_000), mne.create_info(8, 100.0, "eeg"))
    raw.set_annotations(mne.Annotations(5 + 11.3 * np.arange(n_breaks), 0.5, "BAD"))
    call = {"bands": "delta", "decim": 10}
    test = raw.phase_sync.test("aec", n_surrogates=39, rng=0, **call)
    upper = np.triu_indices(8, 1)
    assert not test.significant().any()
    assert abs(test.zscores.get_data()[upper].mean()) < 0.5
    assert_close(test.observed, raw.phase_sync("aec", **call).get_data())
    assert (
        abs(raw.phase_sync("aec", tmin=3, tmax=297, **call).get_data()[upper].mean())
        < 0.02
    )
    raw.set_annotations(mne.Annotations(np.arange(1, 300), 0.1, "BAD"))
    with (
        pytest.raises(ValueError, match="no sample lies further"),
        pytest.warns(RuntimeWarning),
    ):
        raw.phase_sync("aec", **call)

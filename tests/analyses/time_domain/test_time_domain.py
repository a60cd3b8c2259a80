"""Correlation, information and interdependence."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import read_connectivity
from reference import noise
from scipy import stats
from scipy.spatial.distance import cdist

from mne_phasesync import read, signal_connectivity, to_data_frame


def test_cross_correlation_and_information_equal_their_formulas(epochs, tmp_path):
    xcorr, lag, mi = epochs.phase_sync.signal(["xcorr", "xcorr_lag", "mi"], n_bins=13)
    x, y = stats.zscore(epochs.get_data()[6, [0, 3]], axis=1)
    assert xcorr.get_data()[6, [0, 3], [3, 0]] == pytest.approx(np.mean(x[:-3] * y[3:]))
    assert lag.get_data()[6, [0, 3], [3, 0]].tolist() == [3 / 160, -3 / 160]
    joint = np.histogram2d(
        stats.rankdata(x), stats.rankdata(y), 13, [(0.5, 403.5)] * 2
    )[0]
    assert mi.get_data()[6, 3, 0] == pytest.approx(
        2 * np.log(13) - stats.entropy(joint.ravel())
    )
    mi.save(tmp_path / "mi.nc")
    assert len(to_data_frame(read_connectivity(tmp_path / "mi.nc"))) == 13 * 20


def test_interdependences_equal_their_formulas():
    data = noise(2, 300)
    data[1] += data[0] ** 2
    states = [np.c_[row[:-4], row[2:-2], row[4:]] for row in data]
    distances = [cdist(s, s, "sqeuclidean") for s in states]
    close = abs(np.arange(296) - np.c_[:296]) <= 7
    near = [np.where(close, np.inf, d).argsort(1)[:, :5] for d in distances]
    own, given = (np.take_along_axis(distances[0], n, 1).mean(1) for n in near)
    overall = distances[0].sum(1) / 295
    shared = [len(set(a) & set(b)) / 5 for a, b in zip(*near, strict=True)]
    expected = np.mean(
        [own / given, np.log(overall / given), 1 - given / overall, shared], 1
    )
    call = {"dimension": 3, "delay": 0.02, "theiler": 0.07, "n_neighbors": 5}
    results = signal_connectivity(
        data, ["gs_s", "gs_h", "gs_n", "sl"], sfreq=100, **call
    )
    np.testing.assert_allclose([con.get_data()[0, 1] for con in results], expected)
    with pytest.raises(ValueError, match="up to 20000"):
        signal_connectivity(noise(2, 30000), "sl", sfreq=100)


def test_interdependence_rises_with_the_coupling_of_henon_maps():
    couplings = np.array([0, 0.2, 0.6, 0.9])  # these maps have a local peak near 0.3
    x, y = np.full((2, 3000, 4), 0.1)
    y[:2] = 0.23
    for t in range(2, 3000):
        x[t] = 1.4 - x[t - 1] ** 2 + 0.3 * x[t - 2]
        drive = couplings * x[t - 1] + (1 - couplings) * y[t - 1]
        y[t] = 1.4 - drive * y[t - 1] + 0.1 * y[t - 2]
    data = np.array([x, y]).transpose(2, 0, 1)[..., 500:]
    for con in signal_connectivity(data, ["gs_s", "gs_h", "gs_n", "sl"], sfreq=1):
        scores = con.get_data()
        assert (np.diff(scores[:, 0, 1]) > 0).all()
        assert con.method == "sl" or (scores[1:, 0, 1] > scores[1:, 1, 0]).all()


@pytest.mark.slow
@given(st.integers(0, 2**31), st.floats(-15, 6))
def test_signal_measures_ignore_units_and_flat_channels(seed, exponent):
    data, methods = noise(2, 3, 120, seed=seed), ["xcorr", "mi", "gs_h", "sl"]
    changed = (data + 3) * np.c_[[10**exponent, 1, 0]]
    with pytest.warns(RuntimeWarning, match="Flat"):
        results = signal_connectivity(changed, methods, sfreq=50, average=True)
    for con, plain in zip(
        results, signal_connectivity(data, methods, sfreq=50), strict=True
    ):
        assert con.get_data()[0, 1] == pytest.approx(plain.get_data()[:, 0, 1].mean())
        assert np.isnan(con.get_data()[2, :2]).all()


def test_a_flat_stretch_is_no_dependence():
    data, methods = noise(2, 2, 900), ["mi", "gs_h"]
    data[0, 0, 600:] = 0
    with pytest.warns(RuntimeWarning, match="3 s are flat"):
        results = signal_connectivity(data[0], methods, sfreq=100)
    for con, cut in zip(
        results, signal_connectivity(data[0, :, :600], methods, sfreq=100), strict=True
    ):
        reference.assert_close(con, cut.get_data())
    with pytest.warns(RuntimeWarning, match="flat stretch"):
        scores = signal_connectivity(data, "mi", sfreq=100).get_data()
    assert np.isnan(scores[:, 0, 1]).tolist() == [True, False]


def test_the_whole_cross_correlation_function(epochs, tmp_path):
    methods = ["xcorr_function", "xcorr", "xcorr_lag"]
    function, peak, lag = epochs.phase_sync.signal(methods, max_lag=0.05)
    x, y = stats.zscore(epochs.get_data()[3, [0, 2]], axis=1)
    lags = np.arange(-8, 9)
    expected = np.correlate(y, x, "full")[402 + lags] / (403 - abs(lags))
    np.testing.assert_allclose(function.times, lags / 160)
    np.testing.assert_allclose(function.get_data()[3, 0, 2], expected, atol=1e-12)
    np.testing.assert_allclose(function.get_data()[3, 2, 0], expected[::-1], atol=1e-12)
    assert peak.get_data()[3, 0, 2] == pytest.approx(expected.max())
    assert lag.get_data()[3, 0, 2] == function.times[expected.argmax()] == 3 / 160
    call = {"max_lag": 0.05, "average": True, "n_surrogates": 39, "rng": 0}
    test, _ = epochs.phase_sync.signal(
        methods[:2], picks=[0, 2], correction="max", **call
    )
    test.save(tmp_path / "test.nc")
    found = to_data_frame(read(tmp_path / "test.nc")).query("pvalue < 0.05")
    assert found[["seed", "time"]].to_numpy().tolist() == [
        ["C3", 3 / 160],
        ["Cz", -3 / 160],
    ]

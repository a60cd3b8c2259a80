"""Phase order, evoked and multiple coherence, AR models, and the plain signals."""

import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import read_connectivity, spectral_connectivity_epochs
from scipy import signal, stats
from scipy.spatial.distance import cdist

from mne_phasesync import (
    evoked_coherence,
    get_parameters,
    multiple_coherence,
    signal_connectivity,
    to_data_frame,
    var_connectivity,
)
from mne_phasesync._catalogue import autoregression

# 0 drives 1, and 1 drives 2: (lag, target, source)
CHAIN = np.array(
    [
        [[0.9, 0, 0], [0.5, 0.3, 0], [0, 0, -0.2]],
        [[-0.6, 0, 0], [0, -0.3, 0], [0, 0.6, 0.1]],
    ]
)
SIGMAS = np.array([1.0, 0.7, 1.5])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@pytest.fixture(scope="module")
def chain():
    x = noise(1100, 200, 3) * SIGMAS
    for t in range(2, len(x)):
        x[t] += x[t - 1] @ CHAIN[0].T + x[t - 2] @ CHAIN[1].T
    return x[100:].transpose(1, 2, 0)


def test_order_across_trials_is_mnes_itc(epochs):
    order = epochs.phase_sync.order(
        over="trials", freqs=[10, 14], n_cycles=3, picks="Cz"
    )
    itc = epochs.compute_tfr(
        "morlet", [10, 14], n_cycles=3, return_itc=True, average=True
    )[1]
    np.testing.assert_allclose(order.r, itc.get_data("Cz"), atol=1e-9)
    np.testing.assert_allclose(order.times, epochs.times)


def test_order_across_channels(epochs, raw):
    angles = np.angle(reference.morlet(epochs.get_data(), 160, [10, 14], 3)[:, :, 0])
    order = epochs.phase_sync.order(freqs=[10, 14], n_cycles=3)
    np.testing.assert_allclose(
        order.circular_variance, stats.circvar(angles, axis=1), atol=1e-9
    )
    np.testing.assert_allclose(
        order.mean_phase, stats.circmean(angles, np.pi, -np.pi, 1), atol=1e-8
    )
    assert epochs.phase_sync.order(mode="fourier", bands=["alpha", "beta"]).r.shape == (
        13,
        2,
    )
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    (r,) = raw.phase_sync.order(bands="alpha").r
    assert np.flatnonzero(np.isnan(r)).tolist() == list(range(2000, 2400))


def test_evoked_coherence_equals_its_formulas():
    data = noise(17, 3, 100) + 0.3 * np.sin(2 * np.pi * 12 * np.arange(100) / 100)
    y = np.fft.rfft(data)[..., 5:50]
    single = evoked_coherence(data, sfreq=100)
    np.testing.assert_allclose(
        single.data, abs(y.sum(0)) ** 2 / (17 * (abs(y) ** 2).sum(0))
    )
    np.testing.assert_allclose(
        single.pvalues, stats.f.sf(16 * single.data / (1 - single.data), 2, 32)
    )
    expected = [
        (f.sum(0).conj() @ np.linalg.solve(f.T @ f.conj(), f.sum(0))).real / 17
        for f in np.moveaxis(y, -1, 0)
    ]
    redundant = np.concatenate([data, 1e-12 * data.sum(1, keepdims=True)], axis=1)
    both = [
        evoked_coherence(each, sfreq=100, multiple=True) for each in (data, redundant)
    ]
    for result in both:
        np.testing.assert_allclose(result.data[0], expected)
        np.testing.assert_allclose(result.pvalues, both[0].pvalues)
        assert result.freqs[result.pvalues.argmin()] == 12
    with pytest.raises(ValueError, match="too few"):
        evoked_coherence(data[:3], sfreq=100, multiple=True)


def test_exact_pvalues_are_uniform_on_noise():
    data = noise(12, 4, 4000)
    for result in (
        evoked_coherence(data, sfreq=100),
        evoked_coherence(data, sfreq=100, multiple=True),
        multiple_coherence(data, 2, sfreq=100, taper="boxcar"),
    ):
        assert stats.kstest(result.pvalues.ravel(), "uniform").pvalue > 0.01


def test_multiple_coherence_equals_scipys_spectra(raw):
    data = raw.get_data()
    csd = signal.csd(data[None], data[:, None], 200, nperseg=200, noverlap=0)[1].T[5:41]
    expected = 1 - 1 / (np.linalg.inv(csd)[:, 1, 1] * csd[:, 1, 1]).real
    raw.set_channel_types({"C4": "misc"}, on_unit_change="ignore")
    result = raw.phase_sync.multiple("C4", fmax=40)
    np.testing.assert_allclose(result.data, [expected])
    assert result.ch_names == ["C4"]


def test_the_ssvep_answer(data_dir):
    raw = mne.io.read_raw(data_dir / "ssvep/subject12_raw.fif")
    flicker, hits = {2: 13, 3: 21, 4: 17}, []
    for onset, _, code in mne.read_events(data_dir / "ssvep/subject12-eve.fif"):
        if code in flicker:
            start = onset - raw.first_samp + 256
            segments = np.split(raw.get_data("eeg", start, start + 1024), 4, axis=1)
            result = evoked_coherence(segments, sfreq=256, freqs=[13, 17, 21])
            hits.append(result.freqs[result.data.mean(0).argmax()] == flicker[code])
    assert (sum(hits), len(hits)) == (23, 24)


def closed_forms(freqs):
    waves = np.exp(-2j * np.pi * np.outer(freqs, [1, 2]) / 100)
    a = np.eye(3) - np.tensordot(waves, CHAIN, 1)
    h = np.linalg.inv(a)
    s = h * SIGMAS**2 @ h.conj().mT

    def coherence(m):
        power = np.einsum("fii->fi", m).real
        return abs(m) / np.sqrt(power[:, None] * power[..., None])

    def shares(m, axis):
        return abs(m) / np.sqrt((abs(m) ** 2).sum(axis, keepdims=True))

    forms = {"coh": coherence(s), "pcoh": coherence(np.linalg.inv(s))}
    forms |= {"pdc": shares(a, 1), "gpdc": shares(a / SIGMAS[:, None], 1)}
    forms |= {"dtf": shares(h, 2), "dc": shares(h * SIGMAS, 2)}
    return {name: (m * ~np.eye(3, dtype=bool)).T for name, m in forms.items()}


@pytest.mark.parametrize(
    ("estimator", "atol"), [("least_squares", 0.015), ("yule_walker", 0.1)]
)
def test_a_known_model_gives_its_closed_forms(chain, estimator, atol):
    expected = closed_forms(np.arange(0, 50.1, 0.5))
    if estimator == "yule_walker":  # late lags say too little of the third channel
        chain, expected = chain[:, :2], {"coh": expected["coh"][:2, :2]}
    results = var_connectivity(
        1e-13 * chain, list(expected), sfreq=100, estimator=estimator
    )
    for con in results:
        reference.assert_close(con, expected[con.method], atol)
        assert get_parameters(con)["options"]["order"] == 2


def test_pdc_sees_direct_paths_and_ignores_the_range(chain):
    pdc, dtf = var_connectivity(chain, ["pdc", "dtf"], sfreq=100)
    assert pdc.get_data()[0, 2].max() < 0.015 < 0.4 < dtf.get_data()[0, 2].max()
    for con in (pdc, dtf):
        part = var_connectivity(
            chain, con.method, sfreq=100, fmin=8, fmax=13, indices=([0], [1])
        )
        reference.assert_close(part, con.get_data()[None, 0, 1, 16:27])
    band = var_connectivity(chain, sfreq=100, bands="alpha")
    reference.assert_close(band, pdc.get_data()[..., 16:27].mean(-1, keepdims=True))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the peer's, at 0 Hz
def test_granger_causality_agrees_with_the_peer(chain):
    peer = spectral_connectivity_epochs(
        chain[:, :2], method="gc", indices=([[0], [1]], [[1], [0]]), sfreq=100,
        mode="fourier", fmin=0, fmax=50, gc_n_lags=10, verbose="error",
    )  # fmt: skip
    ours = var_connectivity(
        chain, "gc", sfreq=100, freqs=peer.freqs, indices=([0, 1], [1, 0])
    )
    assert ours.get_data()[0].max() > 1.5
    reference.assert_close(ours, peer.get_data(), 0.08)


def test_the_fit_is_least_squares_over_clean_samples(raw, monkeypatch):
    monkeypatch.setattr(autoregression, "_BLOCK_BYTES", 20_000)
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    parts = [
        signal.detrend(p, type="constant")
        for p in np.split(raw.get_data(), [2000, 2400], 1)[::2]
    ]
    rows = np.hstack(
        [np.vstack([p[:, 4 - k : p.shape[1] - k] for k in range(5)]) for p in parts]
    )
    coefs = np.linalg.lstsq(rows[3:].T, rows[:3].T)[0].reshape(4, 3, 3)
    a = abs(
        np.eye(3) - np.tensordot(np.exp(-2j * np.pi * np.arange(1, 5) / 20), coefs, 1)
    )
    con = raw.phase_sync.var(order=4, freqs=[10], indices=(["C3"], ["Cz"]))
    assert con.get_data().item() == pytest.approx(
        a[0, 2] / np.linalg.norm(a[0]), abs=1e-9
    )


def test_models_that_cannot_be_fitted(raw):
    with pytest.raises(ValueError, match=r"rank 2 for 3.*average reference"):
        var_connectivity(raw.copy().set_eeg_reference())
    with pytest.raises(ValueError, match="predicts them exactly"):
        var_connectivity(np.sin(np.outer([0.1, 0.23], np.arange(3000))), sfreq=100)
    with pytest.raises(ValueError, match="too few"):
        var_connectivity(raw, order=30, tmax=0.5)
    with pytest.raises(ValueError, match="unstable"):
        var_connectivity(
            noise(2, 900) + np.exp(np.arange(900) / 100), sfreq=100, order=1
        )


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
    data[0, :, 600:] = 0
    with pytest.warns(RuntimeWarning, match="3 s are flat"):
        results = signal_connectivity(data[0], methods, sfreq=100)
    for con, cut in zip(
        results, signal_connectivity(data[0, :, :600], methods, sfreq=100), strict=True
    ):
        reference.assert_close(con, cut.get_data())
    with pytest.warns(RuntimeWarning, match="flat stretch"):
        scores = signal_connectivity(data, "mi", sfreq=100).get_data()
    assert np.isnan(scores[:, 0, 1]).tolist() == [True, False]

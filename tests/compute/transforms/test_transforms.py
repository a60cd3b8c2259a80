"""The further modes and methods, each against something independent."""

import mne
import numpy as np
import pytest
import reference
from mne_connectivity import phase_slope_index, read_connectivity
from scipy import linalg, signal, stats

from mne_phasesync import (
    get_parameters,
    phase_sync,
    phase_sync_array,
    realtime,
    simulation,
)
from mne_phasesync._compute.engine import budget
from mne_phasesync._compute.kernels.sifting import next_mode
from mne_phasesync._compute.measures import MEASURES
from mne_phasesync._compute.transforms import MODES

WAVELETS = {"freqs": [10, 12, 15], "n_cycles": 3}


def wavelets(epochs):
    return reference.morlet(epochs.get_data(), 160, [10, 12, 15], 3)


@pytest.mark.parametrize(
    ("taper", "shape"), [("hann", "hann"), ("gaussian", ("gaussian", 80 / 6))]
)
def test_stft_equals_scipy(epochs, taper, shape):
    stft = signal.ShortTimeFFT(signal.get_window(shape, 80), hop=1, fs=160)
    coefs = stft.stft(epochs.get_data(), 0, 403)[:, :, None, [5, 6, 9]]
    call = {
        "mode": "stft",
        "freqs": [10, 12, 18],
        "taper": taper,
        "zero_mean": taper == "hann",
    }
    reference.assert_close(
        epochs.phase_sync("cohy", **call), reference.across_trials("cohy", coefs)
    )
    con = epochs.phase_sync("wpli", window=0.5, step=0.3, **call)
    reference.assert_close(con, reference.sliding("wpli", coefs, 80, 48))


@pytest.mark.parametrize(("length", "overlap"), [(200, 0.5), (151, 0.3)])
def test_welch_on_raw_equals_scipy(raw, length, overlap):
    call = {
        "mode": "welch",
        "segment": length / 200,
        "overlap": overlap,
        "fmin": 8,
        "fmax": 60,
    }
    peer = {"fs": 200, "nperseg": length, "noverlap": int(overlap * length)}
    x, y = raw.get_data()[:2]
    freqs, expected = signal.coherence(x[200:5001], y[200:5001], **peer)
    con = raw.phase_sync("msc", tmin=1, tmax=25, **call)
    kept = (freqs >= 8) & (freqs <= 60)
    np.testing.assert_allclose(con.freqs, freqs[kept])
    np.testing.assert_allclose(con.get_data()[0, 1], expected[kept], atol=1e-9)
    step = 3 * (length - peer["noverlap"])
    con = raw.phase_sync("msc", window=6, step=step / 200, **call)
    expected = [
        signal.coherence(x[k : k + 1200], y[k : k + 1200], **peer)[1][kept]
        for k in range(0, 6001 - 1199, step)
    ]
    np.testing.assert_allclose(con.get_data()[0, 1].T, expected, atol=1e-9)


def test_welch_reads_no_bad_sample(raw):
    raw.set_annotations(mne.Annotations([10.2, 12.3], [2, 1], "BAD"))
    call = {"mode": "welch", "bands": "alpha"}
    expected = raw.phase_sync(["coh", "entropy"], **call)
    raw._data[:, 2040:2440] = np.nan
    for con, before in zip(
        raw.phase_sync(["coh", "entropy"], **call), expected, strict=True
    ):
        assert np.isfinite(con.get_data()).all()
        reference.assert_close(con, before.get_data())


def test_welch_across_trials_equals_scipys_csd(epochs):
    data = epochs.get_data()
    csd = signal.csd(data[:, None], data[:, :, None], 160, nperseg=160)[1].mean(0)[
        ..., 5:31
    ]
    power = np.sqrt(np.einsum("iif->if", csd).real)
    expected = csd / (power * power[:, None]) * ~np.eye(5, dtype=bool)[..., None]
    reference.assert_close(epochs.phase_sync("cohy", mode="welch", fmax=30), expected)


@pytest.mark.parametrize("lag_window", ["bartlett", "parzen"])
def test_blackman_tukey_is_the_transform_of_correlations(epochs, raw, lag_window):
    def coherency(x, y, sfreq, freqs, length):
        lags = np.arange(1 - x.shape[1], x.shape[1])
        u = abs(lags) / length
        window = np.maximum(1 - u, 0)
        if lag_window == "parzen":
            window = np.where(u < 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * window**3)
        waves = window * np.exp(-2j * np.pi * np.outer(freqs, lags) / sfreq)
        x, y = signal.detrend([x, y], type="constant")
        xy, xx, yy = (
            waves @ signal.fftconvolve(a, b[:, ::-1], axes=1).sum(0)
            for a, b in ((x, y), (x, x), (y, y))
        )
        return xy / np.sqrt(xx * yy)

    call = {"mode": "blackman_tukey", "lag_window": lag_window, "fmin": 8, "fmax": 40}
    con = epochs.phase_sync("cohy", **call)
    expected = coherency(*epochs.get_data()[:, :2].swapaxes(0, 1), 160, con.freqs, 80)
    exact = lag_window == "bartlett"  # Parzen's is the limit of the sampled window
    np.testing.assert_allclose(
        con.get_data()[0, 1], expected, atol=1e-9 if exact else 1e-4
    )
    con = raw.phase_sync("cohy", **call)
    expected = coherency(*raw.get_data()[:2, None], 200, con.freqs, 100)
    np.testing.assert_allclose(con.get_data()[0, 1], expected, atol=0.01)


def test_own_and_model_tapers(epochs):
    data = signal.detrend(epochs.get_data(), type="constant")
    lags = np.arange(-402, 403)
    model = np.sinc((lags - 3) / 100)  # the target follows by 3 samples
    left, _, right = linalg.svd(model[402 + np.arange(403) - np.c_[:403]])
    left, right = left[:, :3].T, right[:3]
    x, y = (
        np.fft.rfft(data[:, :, None] * t)[..., 21:51].transpose(1, 3, 2, 0)
        for t in (left, right)
    )
    call = {"mode": "multitaper", "fmin": 8, "fmax": 20}
    reference.assert_close(
        epochs.phase_sync("wpli", tapers=left, **call), reference.matrix("wpli", x)
    )
    expected = (
        reference.score("cohy", x[:, None], y[None]) * ~np.eye(5, dtype=bool)[..., None]
    )
    for more in ({"tapers": (left, right)}, {"cross_covariance": model, "n_tapers": 3}):
        reference.assert_close(epochs.phase_sync("cohy", **more, **call), expected)
    call = {"freqs": [10, 14], "over": "time"}
    own = epochs.phase_sync(
        mode="multitaper", tapers=signal.get_window("hann", 80), **call
    )
    reference.assert_close(own, epochs.phase_sync(mode="stft", **call).get_data())


def test_sifting_agrees_with_emd_signal():
    from PyEMD import EMD

    times = np.arange(2000) / 500
    mixture = np.sin(2 * np.pi * 31 * times) + 1.3 * np.sin(2 * np.pi * 6 * times + 1)
    rest, mode = mixture[None, None].copy(), np.empty((1, 1, 2000))
    for theirs in EMD(FIXE=10)(mixture, max_imf=2)[:2]:
        next_mode[float](rest, np.array([[1.0], [-1.0]]), 10, mode)
        np.testing.assert_allclose(mode[0, 0, 300:-300], theirs[300:-300], atol=0.01)


@pytest.mark.parametrize("bivariate", [False, True])
def test_emd_compares_like_modes(bivariate):
    angle = 2 * np.pi * np.arange(3000) / 500
    # 10 Hz is the second mode of one channel, and the first of the other.
    data = np.array(
        [np.sin(10 * angle) + np.sin(45 * angle), 1e-13 * np.sin(10 * angle - 1)]
    )
    call = {"mode": "emd", "bivariate": bivariate, "tmin": 1, "tmax": 5}
    plv, lag = phase_sync_array(data, 500, ["plv", "lag"], bands="alpha", **call)
    assert plv.get_data()[0, 1, 0] > 0.99
    assert lag.get_data()[[0, 1], [1, 0], 0] == pytest.approx([1, -1], abs=0.02)
    if not bivariate:
        with pytest.warns(RuntimeWarning, match="no mode lies"):
            assert np.isnan(
                phase_sync_array(data, 500, freqs=[45], **call).get_data()[0, 1]
            )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In .* no mode lies")
@pytest.mark.parametrize("over", ["trials", "time"])
def test_surrogates_of_a_joint_decomposition_are_decomposed_afresh(epochs, over):
    call = {"mode": "emd", "bivariate": True, "fmin": 10, "fmax": 25, "over": over}
    test = epochs.phase_sync.test(indices=([0], [1]), n_surrogates=20, rng=0, **call)
    observed, chance = (np.nanmean(c.get_data()) for c in (test.observed, test.chance))
    assert 0.1 < chance < 0.3 < observed


@pytest.mark.parametrize("sigma", [0.3, 1e14])
def test_rihaczek_equals_its_formula(sigma):
    data = np.random.default_rng(0).standard_normal((11, 3, 60))
    z = np.pad(
        signal.hilbert(signal.detrend(data, type="constant")), [(0, 0), (0, 0), (0, 60)]
    )
    freqs, lags = np.array([10, 17.3]), np.fft.fftfreq(120, 1 / 120)
    waves = np.exp(-2j * np.pi * np.outer(freqs, lags) / 100)
    if sigma > 1e9:  # no smoothing: z(t) conj(Z(f)) exp(-2 pi i f t)
        coefs = z[..., None, :] * (z @ waves.T).conj()[..., None] * waves
    else:
        products = np.stack([z * np.roll(z, int(lag), -1).conj() for lag in lags], -2)
        kernel = np.exp(-((np.outer(lags, lags) * 2 * np.pi / 120) ** 2) / sigma)
        coefs = waves @ np.fft.ifft(np.fft.fft(products) * kernel)
    con = phase_sync_array(data, 100, "cohy", mode="rihaczek", freqs=freqs, sigma=sigma)
    reference.assert_close(
        con, reference.across_trials("cohy", coefs[:, :, None, :, :60]), 1e-8
    )


@pytest.mark.parametrize(
    "call",
    [{"mode": "rihaczek"}, {"mode": "emd"}, {"mode": "emd", "bivariate": True}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:In .* of the signals no mode")
def test_a_recording_shares_out_its_channels_and_equals_one_epoch(call):
    data = np.random.default_rng(0).standard_normal((11, 301))
    call = call | {
        "bands": {"b": (22, 44)},
        "indices": (range(9), range(2, 11)),
        "over": "time",
    }
    whole, epoch = (
        phase_sync_array(d, 100, "cohy", **call) for d in (data, data[None])
    )
    assert np.isfinite(whole.get_data()).mean() > 0.5
    reference.assert_close(whole, epoch.get_data()[0])


def test_rihaczek_cannot_see_a_constant_offset():
    offsets = np.random.default_rng(0).uniform(-np.pi, np.pi, (30, 2, 1))
    data = np.cos(2 * np.pi * 10 * np.arange(200) / 100 + offsets)
    call = {"freqs": [10], "tmin": 0.8, "tmax": 1.2}
    assert (
        phase_sync_array(data, 100, mode="rihaczek", **call).get_data()[0, 1].min()
        > 0.99
    )
    assert phase_sync_array(data, 100, **call).get_data()[0, 1].max() < 0.35
    with pytest.raises(ValueError, match="up to 16384 samples"):
        phase_sync_array(np.ones((2, 20000)), 100, mode="rihaczek", **call)


@pytest.mark.parametrize(
    "call",
    [{"fmin": 8, "fmax": 12}, {"freqs": [10]}, {"bands": "alpha", "mode": "morlet"}],
)
def test_ten_locked_to_twenty(call):
    rng = np.random.default_rng(0)
    phase = np.cumsum(2 * np.pi * 10 / 200 + 0.02 * rng.standard_normal(12000))
    data = np.cos([phase, 2 * phase + 1]) + 0.05 * rng.standard_normal((2, 12000))
    right, swapped = (
        phase_sync_array(data, 200, ratio=r, **call) for r in ((2, 1), (1, 2))
    )
    assert right.get_data()[0, 1, 0] > 0.97
    assert max(right.get_data()[1, 0, 0], swapped.get_data()[0, 1, 0]) < 0.15
    assert get_parameters(right)["options"]["ratio"] == [2, 1]


def test_a_ratio_equals_its_formula(epochs):
    x, y = (
        reference.morlet(epochs.get_data(), 160, f, 3)[:, :, 0]
        for f in ([10, 12], [15, 18])
    )
    expected = abs(
        np.exp(3j * np.angle(x[:, [4, 1]]) - 2j * np.angle(y[:, [0, 1]])).mean(0)
    )
    call = {"freqs": [10, 12], "indices": ([4, 1], [0, 1]), "ratio": (3, 2)}
    reference.assert_close(epochs.phase_sync(n_cycles=3, **call), expected)
    tfr = epochs.compute_tfr("morlet", [10, 12, 15, 18], n_cycles=3, output="complex")

    reference.assert_close(phase_sync(tfr, **call), expected)
    with pytest.raises(ValueError, match=r"5/1 of the seed.*Nyquist"):
        epochs.phase_sync(bands="beta", ratio=(5, 1))


def binned_score(method, x, y, n_bins=None):
    n_bins = n_bins or round(np.exp(0.626 + 0.4 * np.log(len(x) - 1)))
    edges = np.linspace(-np.pi, np.pi, n_bins + 1)
    if method == "entropy":
        turn = np.exp(1j * np.pi / n_bins * (n_bins % 2 == 0))  # centre a bin on zero
        counts = np.histogram(np.angle(x / y * turn), edges)[0]
        return 1 - stats.entropy(counts) / np.log(n_bins)
    joint = np.histogram2d(np.angle(x), np.angle(y), [edges, edges])[0]
    apart = stats.entropy(joint.sum(0)) + stats.entropy(joint.sum(1))
    return (apart - stats.entropy(joint.ravel())) / np.log(n_bins)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["entropy", "phase_mi"])
def test_binned_measures_equal_numpys_histograms(epochs, method, monkeypatch):
    monkeypatch.setattr(budget, "HISTOGRAM_BATCH", 100_000)
    x, y = wavelets(epochs)[:, [3, 0], 0].swapaxes(0, 1)
    score = np.vectorize(
        lambda a, b, n=None: binned_score(method, a, b, n),
        signature="(n),(n)->()",
        excluded={2},
    )
    call = {**WAVELETS, "indices": ([3], [0])}
    expected = score(np.moveaxis(x, 0, -1), np.moveaxis(y, 0, -1))[None]
    reference.assert_close(epochs.phase_sync(method, **call), expected)
    con = epochs.phase_sync(method, over="time", n_bins=8, **call)
    reference.assert_close(con, score(x, y, 8)[:, None])
    windows = [score(x[..., k : k + 80], y[..., k : k + 80]) for k in range(0, 324, 96)]
    con = epochs.phase_sync(
        method, window=0.5, step=0.6, average=True, bands="alpha", **call
    )
    reference.assert_close(con, np.mean(np.array(windows)[..., :2], (1, 2))[None, None])


def test_wplv_and_polar_coherence_equal_their_formulas(epochs):
    coefs = wavelets(epochs)[:, :, 0]
    power = abs(coefs) ** 2
    weights = (np.log(power / power.mean(-1, keepdims=True) / 0.3) / np.log(5)).clip(
        0, 1
    )
    terms = weights * np.exp(1j * np.angle(coefs))
    call = {**WAVELETS, "indices": ([0], [2])}
    for over, axis in (("trials", 0), ("time", -1)):
        polar, wplv = epochs.phase_sync(["polar_coh", "wplv"], over=over, **call)
        reference.assert_close(
            wplv, abs((terms[:, [0]] * terms[:, [2]].conj()).mean(axis))
        )
        a, b = power[:, [0]], power[:, [2]]
        reference.assert_close(
            polar, np.sqrt(a * b).sum(axis) / np.sqrt(a.sum(axis) * b.sum(axis))
        )


@pytest.mark.parametrize("mode", ["multitaper", "fourier", "cwt_morlet"])
@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_the_phase_slope_index_equals_the_peers(epochs, mode):
    call = {
        "mode": mode,
        "fmin": (8.1, 15.1),
        "fmax": (13.1, 29.9),
        "indices": ([0, 3], [1, 0]),
    }
    freqs = {"freqs": np.arange(9.0, 30)} if mode == "cwt_morlet" else {}
    con = epochs.phase_sync("psi", **call, **freqs)
    peer = phase_slope_index(
        epochs, **call, **{f"cwt_{k}": v for k, v in freqs.items()}
    )
    reference.assert_close(con, peer.get_data())
    assert (
        con.get_data()[0, 1].mean() > 0 > con.get_data()[1, 1].mean()
    )  # channel 0 leads


def test_the_phase_slope_index_has_useful_defaults(epochs, raw):
    for inst in (epochs, raw):
        scores = inst.phase_sync("psi", fmin=8, fmax=30).get_data()
        assert scores.shape[2:] == (1,)
        assert scores[0, 1, 0] == -scores[1, 0, 0] > 0.5


def test_a_common_source_fools_only_the_measures_that_see_zero_lag():
    tests = simulation.common_source(rng=0).phase_sync.test(
        ["plv", "coh", "iplv", "wpli", "imcoh"],
        bands="alpha",
        tmin=0,
        tmax=1,
        n_surrogates=199,
        rng=0,
    )
    for test in tests[:2]:
        assert test.observed.get_data()[0, 1].min() > 0.6
        assert test.significant()[0, 1].all()
    for test in tests[2:]:
        assert not test.significant().any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "call", [{"tmin": 0, "tmax": 1.5}, {"over": "time"}, {"window": 2.2}], ids=str
)
def test_every_mode_and_method_can_be_tested_and_saved(epochs, mode, call, tmp_path):
    epochs.pick([0, 1, 4])._data[3, 2] = 0
    call = (
        call
        | {"mode": mode, "bands": {"b": (9, 17)}}
        | ({"n_iter": 2} if mode == "robust" else {})
    )
    scaled = mne.EpochsArray(
        epochs.get_data() * np.c_[[1e-15, 1e6, 1]], epochs.info, tmin=-0.5
    )
    for method in ("ppc", "wplv", "polar_coh", "psi", "entropy", "phase_mi"):
        try:
            test = epochs.phase_sync.test(
                method, n_surrogates=3, evoked="keep", rng=0, **call
            )
        except ValueError as error:
            assert any(
                why in str(error)
                for why in (
                    "own phase",
                    "weights by",
                    "a slope",
                    "no time to",
                    "must keep",
                )
            )
            continue
        scores = test.observed.get_data()
        low, high = MEASURES[method].limits
        assert low <= np.nanmin(scores) < np.nanmax(scores) <= high
        more = {"rng": 0} if mode == "robust" else {}
        reference.assert_close(scaled.phase_sync(method, **call, **more), scores, 1e-7)
        test.observed.save(tmp_path / f"{method}.nc")
        reference.assert_close(read_connectivity(tmp_path / f"{method}.nc"), scores)


def test_live_refuses_what_is_no_running_sum(raw):
    with pytest.raises(ValueError, match="cannot be computed live"):
        realtime.LiveSync(raw.info, "entropy", fmin=8, fmax=13)


@pytest.mark.parametrize("subject", [1, 2, 3])
def test_emd_finds_occipital_alpha(data_dir, subject):
    raw = mne.io.read_raw(data_dir / f"eegmmidb/S00{subject}R02.edf")
    call = {"bands": "alpha", "indices": (["O1.."], ["O2.."]), "tmin": 2, "tmax": 58}
    by_emd, by_filter = (
        raw.phase_sync(mode=m, **call).get_data().item() for m in ("emd", "hilbert")
    )
    assert by_emd == pytest.approx(by_filter, abs=0.2)

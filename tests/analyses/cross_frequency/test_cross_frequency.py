"""Phase-amplitude coupling and the bispectrum."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, ndimage, signal, stats

from mne_phasesync import (
    bispectrum,
    phase_amplitude_coupling,
    read,
    simulation,
)
from mne_phasesync._analyses.cross_frequency.bands import Passband, Spectrum
from mne_phasesync._analyses.cross_frequency.indices import Coupling

SLOW, FAST = np.arange(4, 17, 2), np.arange(20, 81, 10)
METHODS = ["mi", "mvl", "nmvl", "ndpac", "plv"]


def peak(result, pair=0):
    scores = result.data[pair]
    i, j = np.unravel_index(np.nanargmax(scores), scores.shape)
    return result.f1[i], result.f2[j]


@pytest.fixture(scope="module")
def coupled():
    return simulation.modulated_rhythm(rng=0)


@pytest.mark.slow
def test_the_slides_example_peaks_in_its_cell_and_one_way(coupled):
    indices = ["A", "A", "B"], ["A", "B", "A"]
    results = coupled.phase_sync.pac(
        SLOW, FAST, METHODS, indices=indices, n_surrogates=99, rng=0
    )
    for result in results:
        assert result.significant()[:2, 3, 2].all()
        assert not result.significant()[2].any()
        assert result.method not in ("mi", "nmvl") or peak(result) == peak(
            result, 1
        ) == (10, 40)
    mi = results[0]
    assert abs(mi.phase[0, 3, 2]) < 0.1
    assert mi.amplitudes[0, 3, 2].argmax() in (8, 9)
    np.testing.assert_array_equal(
        np.isnan(mi.data[0]), FAST - SLOW[:, None] <= SLOW[:, None] + 1
    )
    np.testing.assert_array_equal(np.isnan(mi.pvalues), np.isnan(mi.data))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_indices_equal_tensorpacs():
    from tensorpac import methods

    rng = np.random.default_rng(0)
    phase, follower = (
        rng.uniform(-np.pi, np.pi, (11, 300)),
        rng.uniform(0, 6, (11, 300, 8)),
    )
    amplitude = rng.rayleigh(size=(11, 300, 8)) * (2 + np.cos(phase))[..., None]
    coupling = Coupling(3 * np.exp(1j * phase), amplitude, 18, np.exp(1j * follower))
    for partners, shifts in (
        coupling.in_order,
        (rng.permutation(11), rng.integers(0, 300, 11)),
    ):
        order = partners[:, None], (np.arange(300) + shifts[:, None]) % 300
        pha, amp, own = (
            phase.reshape(1, -1),
            amplitude[order].reshape(-1, 8).T,
            follower[order].reshape(-1, 8).T,
        )
        for name, expected in {
            "mi": methods.modulation_index(pha, amp),
            "mvl": methods.mean_vector_length(pha, amp),
            "nmvl": methods.mean_vector_length(
                pha, amp / np.sqrt((amp**2).mean(1))[:, None]
            ),
            "ndpac": methods.norm_direct_pac(pha, amp, None),
            "plv": methods.phase_locking_value(pha, own),
            "erpac": methods.erpac(phase.T[None], amplitude[partners].T)[0],
        }.items():
            np.testing.assert_allclose(
                coupling.score(name, partners, shifts),
                expected[:, 0],
                atol=1e-9,
                err_msg=name,
            )


def test_the_filter_is_close_to_mnes_at_any_step():
    data = np.random.default_rng(0).standard_normal((3, 9001))
    expected = signal.hilbert(mne.filter.filter_data(data, 500, 60, 80))[:, 1003:8000]
    spectrum, band = Spectrum(data, 500, 1003), Passband.around(70, 20, 500)
    whole = spectrum.analytic(band, 6997, 1)
    assert np.linalg.norm(whole - expected) < 0.05 * np.linalg.norm(expected)
    np.testing.assert_allclose(
        abs(spectrum.analytic(band, 6997, 6, True)), abs(whole[:, ::6])
    )


def test_the_lfp_answer(data_dir):
    lfp = io.loadmat(data_dir / "kramer_eden/LFP-1.mat")["LFP"].ravel()
    call = {"sfreq": 1000, "amp_bandwidth": 28}
    result = phase_amplitude_coupling(lfp, range(2, 15, 2), range(40, 201, 20), **call)
    assert peak(result) == (6, 100)
    # The height depends on the filters' edges: Butterworth's give the known 0.057.
    slow, fast = (
        signal.hilbert(
            signal.sosfiltfilt(
                signal.butter(4, band, "band", fs=1000, output="sos"), lfp
            )
        )
        for band in ((5, 7), (86, 114))
    )
    coupling = Coupling(slow[None], abs(fast).repeat(8).reshape(1, -1, 8), 18)
    assert coupling.score("mi", *coupling.in_order)[0] == pytest.approx(
        0.057, abs=0.002
    )
    assert np.nanmax(result.data) == pytest.approx(0.057, rel=0.1)
    default = phase_amplitude_coupling(lfp, result.f1, result.f2, sfreq=1000)
    assert peak(default) == (6, 100)
    assert result.phase[0, 2, 3] == pytest.approx(2, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "method"),
    [
        ((1, 60, 5000), "mi"),
        ((20, 60, 500), "mi"),
        ((20, 60, 500), "mvl"),
        ((20, 9, 500), "erpac"),
    ],
)
def test_pac_is_calibrated(shape, method):
    data = reference.pink(shape, np.random.default_rng(0))
    call = {"sfreq": 250, "n_surrogates": 200, "correction": None, "rng": 0}
    result = phase_amplitude_coupling(
        data, [4, 8, 12], [30, 50, 70, 90], method, **call
    )
    assert 0.03 <= result.significant().mean() <= 0.07


def test_erpac_finds_when():
    epochs = simulation.modulated_rhythm(interval=(1, 2), rng=1)
    result = epochs.phase_sync.pac(
        [10], [40, 80], "erpac", picks="A", tmin=0.3, tmax=2.7
    )
    during = abs(result.times - 1.5) < 0.4
    assert (
        result.data[0, 0, 0, during].min()
        > 0.5
        > result.data[0, 0, 0, result.times < 0.8].max()
    )
    assert abs(stats.circmean(result.phase[0, 0, 0, during], np.pi, -np.pi)) < 0.15
    plt.close(result.plot())


def test_bad_spans_units_threads_and_flat_channels(raw):
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))

    def both(n_jobs):
        more = {"n_surrogates": 20, "rng": 0, "n_jobs": n_jobs}
        return raw.phase_sync.pac([5, 8], [30, 50], **more), raw.phase_sync.bispectrum(
            (2, 9), (20, 30), **more
        )

    before = both(1)
    raw._data[:, 2000:2400] = np.nan
    raw._data *= np.c_[[1e-10, 1e6, 0]]
    with pytest.warns(RuntimeWarning, match="Flat"):
        after = both(2)
    for a, b in zip(before, after, strict=True):
        np.testing.assert_allclose(
            [b.data[:2], b.zscores[:2]], [a.data[:2], a.zscores[:2]], atol=1e-8
        )
        assert np.isnan(b.data[2]).all()
        assert not b.significant()[2].any()


def test_the_spread_grows_with_the_jitter(raw):
    call = {"n_iter": 8, "bandwidth_jitter": 0, "rng": 0}
    none, small, large = (
        raw.phase_sync.pac([6], [30, 50], "mvl", center_jitter=j, **call).std
        for j in (0, 0.001, 0.01)
    )
    assert not none.any()
    assert np.median(large / small) == pytest.approx(10, rel=0.1)


def test_pac_refuses_or_warns(raw):
    for call, message in (
        ({"tmax": 0.5}, "too few to fill"),
        ({"tmax": 1.2, "n_bins": 400}, "bins are empty"),
        ({"amp_freqs": [96]}, "Nyquist"),
        ({"amp_freqs": [10]}, "overlaps"),
        ({"phase_freqs": [1]}, "reaches 0 Hz"),
        ({"method": "erpac"}, "across trials"),
    ):
        with pytest.raises(ValueError, match=message):
            raw.phase_sync.pac(**{"phase_freqs": [6], "amp_freqs": [40]} | call)
    with pytest.warns(RuntimeWarning, match="side bands of coupling at 8 Hz"):
        raw.phase_sync.pac([4, 8], [40], amp_bandwidth=10)


@pytest.mark.slow
def test_the_bispectrum_equals_pybispectras():
    from pybispectra import Bispectrum

    data = signal.detrend(
        np.random.default_rng(0).standard_normal((13, 3, 100)), type="constant"
    )
    peer = Bispectrum(
        np.fft.rfft(data * np.hanning(100)), np.arange(51.0), 100, verbose=False
    )
    peer.compute(((0, 2), (0, 2), (0, 1)), f1s=(2, 9), f2s=(10, 30))
    result = bispectrum(
        data, (2, 9), (10, 30), sfreq=100, normalize=False, indices=([0, 2], [0, 1])
    )
    np.testing.assert_allclose(result.data, peer.results.get_results(), rtol=1e-9)
    call = {"sfreq": 100, "normalize": False, "indices": ([0, 2], [0, 1]), "smooth": 3}
    expected = ndimage.uniform_filter(result.data, (1, 3, 3))[:, 1:-1, 1:-1]
    np.testing.assert_allclose(
        bispectrum(data, (3, 8), (11, 29), **call).data, expected
    )


@pytest.mark.parametrize("f2", [(3, 21), (4, 22), (2, 12)])
def test_the_bicoherence_follows_its_formula(f2):
    data = np.random.default_rng(0).exponential(size=(27, 2, 100))
    spectra = np.fft.rfft(signal.detrend(data, type="constant") * np.hanning(100))
    i, j = np.ogrid[3:22, f2[0] : f2[1] + 1]
    product, summed = spectra[:, 1, i] * spectra[:, 1, j], spectra[:, 0, i + j]
    expected = (product * summed.conj()).sum(axis=0) / np.sqrt(
        (abs(product) ** 2).sum(axis=0) * (abs(summed) ** 2).sum(axis=0)
    )
    result = bispectrum(1e-13 * data, (3, 21), f2, sfreq=100, indices=([1], [0]))
    np.testing.assert_allclose(
        result.data[0] * np.exp(1j * result.phase[0]), expected, rtol=1e-9
    )


def test_the_indirect_method_transforms_the_cumulants():
    data = signal.detrend(
        np.random.default_rng(0).exponential(size=(11, 2, 50)), type="constant"
    )
    lags = np.arange(-9, 10)

    def third_moment(y, x):
        y, x = (np.pad(each, [(0, 0), (9, 9)]) for each in (y, x))
        shifted = np.array([np.roll(x, -lag, 1) for lag in lags])
        return np.einsum("et,aet,bet->ab", y, shifted, shifted)

    window = third_moment(*[np.hanning(10)[None]] * 2)
    cumulant = third_moment(data[:, 0], data[:, 1]) / 11
    call = {"sfreq": 100, "method": "indirect", "max_lag": 0.1, "indices": ([1], [0])}
    result = bispectrum(data, (5, 15), (5, 30), normalize=False, **call)
    first, second = (
        np.exp(-2j * np.pi * np.outer(f, lags) / 100) for f in (result.f1, result.f2)
    )
    np.testing.assert_allclose(
        result.data[0], first @ (cumulant * window / window[9, 9]) @ second.T
    )


@pytest.mark.parametrize("call", [{}, {"smooth": 3}, {"method": "indirect"}], ids=str)
def test_three_tones(call):
    rng = np.random.default_rng(0)
    a, b, free = rng.uniform(0, 2 * np.pi, (3, 60, 1))
    angle = 2 * np.pi * np.arange(200) / 100
    data = [
        np.cos(9 * angle + a) + np.cos(22 * angle + b) + np.cos(31 * angle + c)
        for c in (a + b - 1, free)
    ]
    data = np.stack(data, 1) + 0.1 * rng.standard_normal((60, 2, 200))
    result = bispectrum(
        data, (9, 9), (22, 22), sfreq=100, n_surrogates=99, rng=0, **call
    )
    near_one = 0.8 if "smooth" in call else 0.95  # smoothing mixes in unlike cells
    assert result.data[0].item() > near_one > 0.25 > result.data[1].item()
    assert result.phase[0].item() == pytest.approx(1, abs=0.02)
    assert result.significant().ravel().tolist() == [True, False]


@pytest.mark.parametrize("call", [{}, {"smooth": 3, "n_surrogates": 200}])
def test_the_bicoherence_is_calibrated(call):
    data = reference.pink((8, 6000), np.random.default_rng(0))
    assert (
        0.03
        <= bispectrum(
            data, (3, 20), (21, 50), sfreq=150, rng=0, correction=None, **call
        )
        .significant()
        .mean()
        <= 0.07
    )


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.OutlierWarning")
@given(
    st.integers(0, 2**31), st.sampled_from([{}, {"smooth": 5}, {"method": "indirect"}])
)
def test_the_bicoherence_is_symmetric_and_at_most_one(seed, call):
    data = np.random.default_rng(seed).standard_cauchy((10, 1, 41))
    (scores,) = bispectrum(data, (0, 20), (0, 20), sfreq=41, **call).data
    np.testing.assert_allclose(scores, scores.T)
    assert 0 < np.nanmin(scores) <= np.nanmax(scores) < 1
    assert np.isnan(scores[-1, -1])


def test_files_and_figures(epochs, tmp_path):
    for result in (
        epochs.phase_sync.pac([6, 9], [30, 40, 50], n_surrogates=20, n_iter=2),
        epochs.phase_sync.pac([6], [30], "erpac", picks="Cz"),
        epochs.phase_sync.bispectrum((2, 9), (10, 20), normalize=False),
    ):
        result.save(tmp_path / "a.nc", overwrite=True)
        again = read(tmp_path / "a.nc")
        assert again.to_xarray().identical(result.to_xarray())
        assert (again.pairs, again.parameters) == (result.pairs, result.parameters)
        plt.close(again.plot())
    with pytest.raises(FileExistsError):
        result.save(tmp_path / "a.nc")


@pytest.mark.slow
def test_the_ends_of_short_epochs_are_no_coupling():
    data = np.random.default_rng(0).standard_normal((100, 150, 250)).cumsum(axis=-1)
    call = {"sfreq": 250, "n_surrogates": 100, "correction": None, "rng": 0}
    assert (
        phase_amplitude_coupling(data, [3], [30, 60], **call).significant().mean()
        < 0.08
    )


def test_bins_that_the_taper_mixes_have_no_pvalue():
    data = np.random.default_rng(0).standard_normal((20, 1, 64))
    for taper, n_rows in (("hann", 1), ("boxcar", 0)):
        result = bispectrum(data, (1, 5), (8, 12), sfreq=64, taper=taper)
        assert np.isfinite(result.data).all()
        assert np.isnan(result.pvalues[0]).any(axis=1).tolist() == [
            k < n_rows for k in range(5)
        ]

"""Every method under every averaging, against NumPy on MNE's coefficients."""

import mne
import numpy as np
import pytest
import reference
from reference import METHODS, UNBIASED, assert_close

from mne_phasesync import phase_sync, phase_sync_array
from mne_phasesync._compute.engine import budget
from mne_phasesync._compute.measures import MEASURES

FREQS = [8.0, 11.0, 13.0, 20.0]
MORLET = {"freqs": FREQS, "n_cycles": 4}


@pytest.fixture(autouse=True, params=["whole", "in pieces"])
def _memory_limits(request, monkeypatch):
    """Run each test again with limits so low that all work is cut up."""
    if request.param == "in pieces":
        for name in vars(budget):
            if name.isupper():
                monkeypatch.setattr(budget, name, 40_000)
        for name in ("TASK", "LONG_TASK", "CACHE", "FINISH", "SUM_TASK", "PAGES"):
            monkeypatch.setattr(budget, name, 3_000)


@pytest.fixture
def coefs(epochs):
    return reference.morlet(epochs.get_data(), 160.0, FREQS, 4)


def test_the_reference_has_every_method():
    in_test_modes = {"entropy", "phase_mi", "polar_coh", "psi", "wplv"}
    in_own_files = {*reference.OF_ONE_TAPER, "csd", "mic", "mim", "cacoh"}
    assert {*METHODS, "splv", "mpc", *in_test_modes, *in_own_files} == set(MEASURES)


def test_across_trials(epochs, coefs):
    for con in epochs.phase_sync(METHODS, **MORLET):
        assert_close(con, reference.across_trials(con.method, coefs))
        np.testing.assert_array_equal(con.times, epochs.times)


@pytest.mark.slow
@pytest.mark.parametrize("average", [False, True])
def test_over_time(epochs, coefs, average):
    for con in epochs.phase_sync(METHODS, over="time", average=average, **MORLET):
        expected = reference.over_time(con.method, coefs)
        assert_close(
            con, reference.mean(con.method, expected, 0) if average else expected
        )


@pytest.mark.slow
@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize(("length", "step"), [(64, 16), (50, 7), (31, 45), (300, 11)])
def test_sliding(epochs, coefs, length, step, average):
    windows = {"window": length / 160, "step": step / 160, "average": average}
    methods = [name for name in METHODS if length > 60 or name not in UNBIASED]
    for con in epochs.phase_sync(methods, **windows, **MORLET):
        expected = reference.sliding(con.method, coefs, length, step)
        assert_close(
            con, reference.mean(con.method, expected, 0) if average else expected
        )
        assert con.times[1] == pytest.approx(epochs.times[step : step + length].mean())


@pytest.mark.parametrize("method", ["splv", "mpc"])
def test_splv_is_plv_over_time(epochs, coefs, method):
    assert_close(epochs.phase_sync(method, **MORLET), reference.over_time("plv", coefs))


def test_time_range_and_decim_apply_after_the_transform(epochs, coefs):
    part = {"tmin": 0.0, "tmax": 1.5, "decim": 3, **MORLET}
    kept = coefs[..., 80:321:3]
    con = epochs.phase_sync("wpli", **part)
    assert_close(con, reference.across_trials("wpli", kept))
    np.testing.assert_array_equal(con.times, epochs.times[80:321:3])
    con = epochs.phase_sync("wpli", over="time", **part)
    assert_close(con, reference.over_time("wpli", kept))
    samples = np.arange(80, 321, 3)
    windows = [(samples >= k) & (samples < k + 64) for k in range(80, 258, 16)]
    expected = [
        reference.over_time("ppc", kept[..., inside], 160 / 3) for inside in windows
    ]
    assert_close(epochs.phase_sync("ppc", window=0.4, **part), np.stack(expected, -1))


@pytest.mark.slow
@pytest.mark.parametrize("over", ["trials", "time"])
def test_overlapping_bands_average_their_frequencies(epochs, coefs, over):
    bands = {"low": (8, 13), "high": (13, 25)}
    formula = reference.across_trials if over == "trials" else reference.over_time
    axis = 2 if over == "trials" else 3
    for con in epochs.phase_sync(METHODS, bands=bands, over=over, **MORLET):
        scores = formula(con.method, coefs)
        means = [
            reference.mean(con.method, scores.take(members, axis), axis)
            for members in ([0, 1, 2], [2, 3])
        ]
        assert_close(con, np.stack(means, axis))
        assert con.freqs == pytest.approx([32 / 3, 16.5])


def test_listed_pairs_keep_their_order(epochs, coefs):
    seeds, targets = [4, 1, 1, 3, 4], [1, 4, 3, 1, 1]
    names = [epochs.ch_names[k] for k in seeds]
    for con in epochs.phase_sync(METHODS, indices=(names, targets), **MORLET):
        assert con.indices == (seeds, targets)
        assert_close(con, reference.across_trials(con.method, coefs)[seeds, targets])


def test_raw_is_one_long_trial(raw):
    coefs = reference.morlet(raw.get_data()[None], 200.0, FREQS, 4)
    for con in raw.phase_sync(METHODS, **MORLET):
        assert_close(con, reference.over_time(con.method, coefs, 200)[0])
    for con in raw.phase_sync(["plv", "wpli"], window=3.0, step=0.35, **MORLET):
        assert_close(con, reference.sliding(con.method, coefs, 600, 70)[0])


@pytest.mark.slow
def test_sliding_tapers(epochs):
    coefs, weights = mne.time_frequency.tfr_array_multitaper(
        epochs.get_data(),
        160.0,
        np.array(FREQS),
        4,
        output="complex",
        return_weights=True,
    )
    coefs = coefs * weights[..., None]
    for con in epochs.phase_sync(METHODS, mode="multitaper", window=0.5, **MORLET):
        assert_close(con, reference.sliding(con.method, coefs, 80, 20))


def test_fourier_bins_and_bands(epochs):
    data = epochs.get_data()[..., 80:240]
    spectra = np.fft.rfft((data - data.mean(-1, keepdims=True)) * np.hanning(160))
    options = {"mode": "fourier", "tmin": 0, "tmax": 159 / 160}
    for method in METHODS:
        scores = reference.across_trials(method, spectra[:, :, None, 5:41, None])[
            ..., 0
        ]
        assert_close(epochs.phase_sync(method, fmax=40, **options), scores)
        con = epochs.phase_sync(method, freqs=[20.2, 8], **options)
        assert_close(con, scores[..., [15, 3]])
        assert con.freqs == [20, 8]
        con = epochs.phase_sync(method, bands="alpha", **options)
        assert_close(con, reference.mean(method, scores[..., 3:9], -1)[..., None])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["morlet", "multitaper"])
@pytest.mark.parametrize("over", ["trials", "time"])
def test_complex_tfr(epochs, kind, over):
    tfr = epochs.compute_tfr(kind, FREQS, n_cycles=4, output="complex", decim=2)
    coefs = (
        tfr.data[:, :, None] if kind == "morlet" else tfr.data * tfr.weights[..., None]
    )
    formula = reference.across_trials if over == "trials" else reference.over_time
    for con in phase_sync(tfr, METHODS, over=over, freqs=[20, 11], tmin=0):
        rate = [80] if over == "time" else []
        assert_close(con, formula(con.method, coefs[..., [3, 1], 40:], *rate))
    assert phase_sync(tfr).times == pytest.approx(tfr.times)


def test_no_band_takes_the_signal_as_it_is(epochs, raw):
    for inst in (epochs, raw):
        inst.filter(8, 13)
        analytic = inst.copy().apply_hilbert(n_fft=None)
        coefs = analytic.get_data().reshape(
            -1, len(inst.ch_names), 1, 1, len(inst.times)
        )
        expected = reference.sliding("wpli", coefs, round(inst.info["sfreq"]), 40)
        expected = expected[0] if inst is raw else expected
        windows = {"window": 1.0, "step": 40 / inst.info["sfreq"]}
        assert_close(inst.phase_sync("wpli", **windows), expected)
        assert_close(analytic.phase_sync("wpli", **windows), expected)


def test_hilbert_agrees_with_mne_away_from_the_edges(raw):
    bands = [(8, 13), (15, 30)]
    analytic = [raw.copy().filter(*band).apply_hilbert().get_data() for band in bands]
    coefs = np.stack(analytic, 1)[None, :, None, :, 1000:5001]
    fmin, fmax = zip(*bands, strict=True)
    for con in raw.phase_sync(
        ["plv", "wpli", "cohy"], fmin=fmin, fmax=fmax, tmin=5, tmax=25
    ):
        assert_close(con, reference.over_time(con.method, coefs)[0], atol=2e-4)


@pytest.mark.parametrize("over", ["trials", "time"])
def test_float32_in_tesla(epochs, coefs, over):
    formula = reference.across_trials if over == "trials" else reference.over_time
    methods = ["plv", "wpli", "coh", "cohy"]
    data = 1e-9 * epochs.get_data()
    for con in phase_sync_array(
        data, 160, methods, over=over, dtype="float32", **MORLET
    ):
        assert con.get_data().real.dtype == np.float32
        assert_close(con, formula(con.method, coefs), atol=1e-4)


def test_a_flat_stretch_counts_only_for_wavelets_that_are_longer(epochs):
    data = epochs.get_data()
    data[4, 1, 150:250] = 0  # the wavelets have 127, 93, 79 and 51 samples
    coefs = reference.morlet(data, 160.0, FREQS, 4)
    present = np.abs(coefs[4, 1, 0]) > 1e-18
    assert (~present).sum(axis=1).tolist() == [0, 8, 22, 50]
    for con in phase_sync_array(data, 160, METHODS, over="time", **MORLET):
        with np.errstate(invalid="ignore"):
            expected = reference.over_time(con.method, coefs)
        if con.method in UNBIASED:  # whose blocks stay where they are
            without = coefs * (np.abs(coefs) > 1e-18)
            expected = reference.over_time(con.method, without)
        for layer, kept in enumerate([] if con.method in UNBIASED else present):
            part = reference.matrix(con.method, coefs[4, :, :, layer][..., kept])
            expected[4, 1, :, layer], expected[4, :, 1, layer] = part[1], part[:, 1]
        assert_close(con, expected)


@pytest.mark.slow
def test_flat_epochs_are_left_out_pair_by_pair(epochs, coefs):
    data = epochs.get_data()
    data[[2, 11], 1] = 3e-5
    others = [0, 2, 3, 4]
    with pytest.warns(RuntimeWarning, match=r"1 \(epoch 2, 11\)"):
        results = phase_sync_array(data, 160, METHODS, **MORLET)
    for con in results:
        expected = reference.across_trials(con.method, np.delete(coefs, [2, 11], 0))
        expected[np.ix_(others, others)] = reference.across_trials(
            con.method, coefs[:, others]
        )
        assert_close(con, expected)
    with pytest.warns(RuntimeWarning, match="flat in some epochs"):
        con = phase_sync_array(data, 160, "coh", window=2.0, average=True, **MORLET)
    scores = reference.sliding("coh", coefs, 320, 80)
    scores[[2, 11], 1, 0] = np.nan
    np.testing.assert_allclose(con.get_data()[1, 0], np.nanmean(scores[:, 1, 0], 0))

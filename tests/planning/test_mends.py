"""Mains, references, offsets, rates and filtered-out bands, in every analysis."""

import pickle

import mne
import numpy as np
import pytest
from every_analysis import (
    ALL,
    EVERY,
    FEW,
    GAMMA,
    N_TIMES,
    NAMES,
    SFREQ,
    TIMES,
    as_raw,
    assert_same,
    cut,
    decoded,
    mends,
    numbers,
    paragraph_says,
)
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import spectral_connectivity_epochs
from reference import noise
from scipy.io import loadmat

import mne_phasesync as mps
from mne_phasesync._cli import main


def with_mains(freq=50.03, size=1.0):
    hum = size * np.cos(2 * np.pi * freq * TIMES + np.c_[[0, 0.6, 2]])
    return as_raw(noise(3, N_TIMES) + hum)


@pytest.mark.parametrize("name", ALL)
def test_sound_data_are_left_alone(name):
    epochs = cut(as_raw(noise(3, N_TIMES)))
    result = ALL[name](epochs)
    assert mends(result) == {}
    off = {"notch": False, "proj": False, "delays": False, "dropouts": "keep"}
    assert_same(result, ALL[name](epochs, **off), atol=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_mains_is_removed(name):
    analysis, epochs = ALL[name], cut(with_mains())
    result = analysis(epochs)
    assert mends(result) == {"notch": [50]}
    assert paragraph_says(result, "Mains at 50 Hz was removed")
    assert_same(result, analysis(epochs, notch=50))
    assert mends(kept := analysis(epochs, notch=False)) == {}
    assert not np.array_equal(numbers(kept), numbers(result), equal_nan=True)


@pytest.mark.parametrize(
    ("freq", "size", "call", "expected"),
    [
        (50, 1, {"bands": ["alpha", "beta"]}, None),
        (60, 1, {"bands": "gamma"}, None),
        (60, 1, {"freqs": 55}, [60]),
        (50, 0.02, {"bands": "gamma"}, None),
        (40, 1, {"bands": "gamma"}, None),
        (50, 3000, {"bands": "beta"}, [50]),
        (50, 1, {"mode": "welch"}, [50]),
        (50, 1, {"freqs": [10, 50]}, [50]),
    ],
)
def test_mains_counts_by_how_much_gets_through(freq, size, call, expected):
    assert mends(with_mains(freq, size).phase_sync(**call)).get("notch") == expected


def test_a_harmonic_in_an_array_and_a_line_in_an_analytic_signal():
    data = noise(2, 5000) + 2 * np.sin(2 * np.pi * 120.1 * np.arange(5000) / 500)
    con = mps.phase_sync_array(data, 500, fmin=100, fmax=140)
    assert mends(con) == {"notch": [60]} and con.get_data()[0, 1] < 0.1
    analytic = with_mains(size=3).filter(40, 60).apply_hilbert()
    assert analytic.phase_sync().get_data()[0, 1] < 0.1


def test_the_line_itself_or_another_than_was_named_is_for_the_user_to_say():
    raw = with_mains()
    for analysis in (raw.phase_sync, cut(raw).phase_sync.evoked):
        with pytest.raises(ValueError, match="notch=False.*notch=50"):
            analysis(freqs=[50])
    assert raw.phase_sync(freqs=50, notch=False).get_data()[0, 1] > 0.7
    with pytest.raises(ValueError, match="line at 50 Hz. Pass notch=50"):
        raw.phase_sync(**GAMMA, notch=60)
    raw.info["line_freq"] = 60  # so that 50 Hz is a response
    assert mends(raw.phase_sync(**GAMMA, notch=True)) == {"notch": [60]}


def test_rhythms_at_a_mains_frequency_stay():
    slow = mne.filter.filter_data(noise(N_TIMES), SFREQ, 5.5, 6.5)
    slow /= np.abs(slow).max()
    data = slow + (1 + 2 * slow) * np.cos(2 * np.pi * 60 * TIMES) + noise(N_TIMES) / 10
    assert mends(mps.phase_amplitude_coupling(data, [6], [60], sfreq=SFREQ)) == {}
    peak = np.exp(-0.5 * ((np.fft.rfftfreq(N_TIMES, 1 / SFREQ) - 50) / 1.5) ** 2)
    gamma = 10 * np.fft.irfft(peak * np.fft.rfft(noise(N_TIMES, seed=3)))
    assert mends(as_raw(noise(3, N_TIMES) + gamma).phase_sync(fmin=40, fmax=60)) == {}


def test_both_sides_of_a_comparison_get_the_same_notch():
    hum, clean = cut(with_mains()), cut(as_raw(noise(3, N_TIMES, seed=1)))
    call = {"method": "coh", **GAMMA, **FEW, "decim": 40}
    contrast = clean.phase_sync.contrast
    assert_same(contrast(hum, **call), contrast(hum, **call, notch=50))
    data = noise(12, 3, 2000)
    data[..., :800] += np.cos(2 * np.pi * 50 * TIMES[:800])
    call = {"sfreq": SFREQ, "baseline": (0.5, 3), "tmin": 7, **GAMMA, **FEW}
    test = mps.phase_sync_baseline(data, **call)
    assert_same(test.after, mps.phase_sync_baseline(data, **call, notch=50).after)


def test_the_decoder_mends_what_it_finds_in_fitting_or_in_new_data():
    hum, clean = cut(with_mains()), cut(as_raw(noise(3, N_TIMES, seed=1)))
    for fitted, new in ((hum, clean), (clean, hum)):
        found = decoded(fitted, **GAMMA).transform(new[:1])
        np.testing.assert_allclose(found, decoded(new, **GAMMA, notch=50).features[:1])
    with pytest.raises(ValueError, match="has been removed"):
        decoded(clean, **GAMMA).transform(clean.copy().filter(None, 15))


@pytest.mark.filterwarnings("ignore:.*no mode lies in the range")
def test_a_strong_line_upsets_a_model_or_a_decomposition_at_any_frequency():
    hum = with_mains(size=3)
    assert_same(*(hum.phase_sync.var(bands="alpha", notch=x) for x in ("auto", 50)))
    assert hum.phase_sync.var(bands="alpha").get_data().max() < 0.05
    assert "notch" in mends(cut(hum).phase_sync(mode="emd", fmin=15, fmax=28))
    assert mends(hum.phase_sync(bands="alpha")) == {}


def test_a_mend_is_logged_once_and_a_group_says_who_had_it():
    with mne.utils.catch_logging("info") as log:
        cut(with_mains()).phase_sync.baseline(baseline=(0, 0.9), **GAMMA, **FEW)
        assert log.getvalue().count("Removing mains at 50 Hz") == 1
    clean, hum = (with_mains(size=size).phase_sync(**GAMMA) for size in (0, 1))
    some, every = (mps.describe(mps.grand_average([x, hum])) for x in (clean, hum))
    assert "In some recordings, mains at 50 Hz was removed" in some
    assert ". Mains at 50 Hz was removed" in every and "[The results" not in some


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_pending_projectors_are_applied_to_a_copy(name):
    raw = as_raw(noise(4, N_TIMES) + 3 * noise(N_TIMES, seed=1))
    plain = cut(raw)
    pending = cut(raw.set_eeg_reference(projection=True), proj=False)
    analysis, before = ALL[name], pickle.dumps(pending)
    result = analysis(pending, picks=NAMES)
    assert pickle.dumps(pending) == before
    assert mends(result) == {"projectors": ["Average EEG reference"]}
    assert paragraph_says(result, "applied: Average EEG reference")
    assert_same(result, analysis(cut(raw), picks=NAMES))
    assert_same(
        analysis(pending, picks=NAMES, proj=False), analysis(plain, picks=NAMES)
    )


def test_projectors_of_a_file_on_disk_of_coefficients_and_of_one_condition(tmp_path):
    raw = as_raw(noise(5, N_TIMES)).set_channel_types({"3": "emg", "4": "emg"})
    plain = cut(raw)
    raw.set_eeg_reference(projection=True).save(tmp_path / "a_raw.fif", fmt="double")
    on_disk = mne.io.read_raw(tmp_path / "a_raw.fif")
    assert_same(
        on_disk.phase_sync(**GAMMA), raw.copy().apply_proj().phase_sync(**GAMMA)
    )
    assert mends(raw.phase_sync(**GAMMA, picks="emg")) == {}
    pending, applied = cut(raw, proj=False), cut(raw)
    tfrs = (
        x.compute_tfr("morlet", [20, 30], output="complex") for x in (pending, applied)
    )
    assert_same(*(each.phase_sync("coh") for each in tfrs))
    tests = (plain.phase_sync.contrast(x, **GAMMA, **FEW) for x in (pending, applied))
    assert_same(first := next(tests), next(tests))
    assert "projectors" in mends(first)


@pytest.mark.filterwarnings("ignore:.*[Ff]lat")
@pytest.mark.parametrize("as_command", [False, True])
def test_projectors_leave_dead_channels_flat(as_command, tmp_path):
    data = noise(7, N_TIMES)
    data[[2, 5]] = 0  # which cannot both be the reference
    raw = as_raw(data).set_eeg_reference(projection=True)
    con = raw.phase_sync(bands="beta")
    if as_command:
        raw.save(path := tmp_path / "a_raw.fif", fmt="double")
        assert (
            main(["compute", str(path), "--band", "beta", "--out", str(tmp_path)]) == 0
        )
        con = mps.read(next(tmp_path.glob("*.nc")))
    live, scores = [0, 1, 3, 4, 6], con.get_data()
    right = as_raw(data[live] - data[live].mean(axis=0)).phase_sync(bands="beta")
    np.testing.assert_allclose(scores[live][:, live], right.get_data(), atol=1e-6)
    assert np.isnan(scores[2, [5, *live]]).all() and raw.info["bads"] == []


def test_projectors_with_dropped_dead_or_nan_channels():
    data = noise(12, 2000)
    raw = as_raw(data).set_eeg_reference(projection=True)
    with pytest.raises(ValueError, match="only 2 of its 12 channels.*picks"):
        raw.pick(["A", "B"]).phase_sync(**GAMMA)
    data[1] = 0
    with pytest.warns(RuntimeWarning, match="a signal from the projectors: B"):
        as_raw(data).set_eeg_reference(projection=True).phase_sync(**GAMMA)
    data[1], data[7, 900] = data[0, ::-1], np.nan
    with pytest.raises(ValueError, match="'7' has a NaN .* at 4.5 s"):
        as_raw(data).set_eeg_reference(projection=True).phase_sync(**GAMMA, picks=NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(ALL.keys() - {"multiple", "resets"}))
@pytest.mark.parametrize("projection", [False, True])
def test_one_reference_over_two_people_is_undone(name, projection):
    people = {
        label: cut(as_raw(noise(n, N_TIMES, seed=n) + 2 * noise(N_TIMES, seed=9 + n)))
        for label, n in (("a", 4), ("b", 5))
    }
    both = mps.join_people(people).set_eeg_reference(projection=projection)
    own = mps.join_people({k: x.set_eeg_reference() for k, x in people.items()})
    call = {"picks": ["a:A", "a:B", "b:A"]}
    result = ALL[name](both, **call)
    assert mends(result)["own_references"] == ["a", "b"]
    assert paragraph_says(result, "each was re-referenced to their own average")
    assert_same(result, expected := ALL[name](own, **call))
    assert mends(expected) == {}


def test_one_reference_over_people_with_too_few_channels():
    both = mps.join_people({k: as_raw(noise(2, 2000, seed=ord(k))) for k in "ab"})
    with pytest.raises(ValueError, match="Re-reference each before"):
        both.set_eeg_reference().phase_sync(**GAMMA)


WAVELETS = [
    {"freqs": [10], "n_cycles": 5},
    {"freqs": [10], "mode": "stft"},
    {"freqs": [10], "mode": "multitaper", "over": "time", "n_cycles": 5},
    {"freqs": [10], "n_cycles": 5, "window": 0.5, "average": True},
]


@pytest.mark.parametrize("call", WAVELETS)
@pytest.mark.parametrize("kind", ["large", "small", "drifting", "one epoch"])
def test_offsets_reach_no_score_through_padding(call, kind):
    data = noise(60, 2, 400)
    offsets = {
        "large": np.c_[[3000, -2000]],
        "small": np.c_[[0.8, 0.6]],
        "drifting": 20 * noise(60, 1, 1, seed=1),
        "one epoch": 500 * (np.arange(60) == 7).reshape(-1, 1, 1),
    }[kind]
    plain, offset = (
        mps.phase_sync_array(x, SFREQ, "coh", **call) for x in (data, data + offsets)
    )
    assert mends(plain) == {} and mends(offset) == {"offsets": True}
    assert paragraph_says(offset, "padded with their mean at each end")
    assert_same(offset, plain, atol=0.05)


def test_zeros_stay_the_padding_if_asked_for_or_out_of_reach():
    data, call = noise(20, 2, 400) + 30, {"n_cycles": 5, "freqs": [10]}
    assert mends(mps.phase_sync_array(data, SFREQ, **call, tmin=0.5, tmax=1.4)) == {}
    peer = spectral_connectivity_epochs(
        data,
        None,
        "plv",
        ([0], [1]),
        SFREQ,
        mode="cwt_morlet",
        cwt_freqs=np.r_[10.0],
        cwt_n_cycles=5,
    )
    ours = mps.phase_sync_array(data, SFREQ, **call, pad="constant", pairs=[(0, 1)])
    assert_same(ours, peer)


def test_offsets_at_a_break_and_in_band_passed_data():
    raw = as_raw(noise(2, N_TIMES) + 100 + 5 * TIMES)
    raw.set_annotations(mne.Annotations(np.arange(4, 58, 5), 0.5, "BAD"))
    assert raw.phase_sync("coh", freqs=10).get_data()[0, 1] < 0.2
    narrow = as_raw(noise(2, N_TIMES)).filter(8, 13)
    offset = narrow.copy().apply_function(lambda x: x + 1e-4)
    assert_same(offset.phase_sync(), narrow.phase_sync(), atol=1e-3)
    with pytest.raises(ValueError, match="have an offset"):
        offset.apply_hilbert().phase_sync()


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        {"bands": "alpha"},
        {"bands": "alpha", "window": 5},
        {"freqs": 10},
        {"freqs": 10, "mode": "stft"},
        {"freqs": 10, "mode": "multitaper"},
        {},
    ],
)
@given(st.integers(1, 400) | st.sampled_from([25, 50, 100]))
def test_an_average_over_time_is_taken_at_a_safe_rate(call, decim):
    tones = np.cos(2 * np.pi * np.c_[[8, 12]] * TIMES[:4000]) + noise(2, 4000) / 100
    con = mps.phase_sync_array(tones, SFREQ, **call, decim=decim)
    assert con.get_data()[0, 1].max() < 0.15
    assert mends(con).get("decim", decim) == decim
    assert ("decim" in mends(con)) == (mps.get_parameters(con)["decim"] < decim)


def test_the_rate_is_raised_only_over_time():
    epochs = cut(as_raw(noise(3, N_TIMES)))
    sync, call = epochs.phase_sync, GAMMA | {"decim": 20}
    assert mends(sync(**call)) == mends(sync.order(**call)) == {}
    assert mends(sync("splv", **GAMMA, decim=4)) == {}
    for result in (
        decoded(epochs, **call),
        sync.baseline(baseline=(0, 0.9), **call, **FEW),
    ):
        assert mends(result) == {"decim": 20}
        assert paragraph_says(result, "Decimation by 20 would have aliased")
    tfr = epochs.compute_tfr("morlet", [40], output="complex", decim=20)
    assert mends(tfr.phase_sync("plv")) == {}
    with pytest.raises(ValueError, match="10 samples a second.*lower decim"):
        tfr.phase_sync("splv")


def test_stretches_shorter_than_the_filter_are_left_out():
    raw = as_raw(noise(2, 4000))
    raw.set_annotations(mne.Annotations(np.arange(10, 19.9, 0.7), 0.1, "BAD"))
    con = raw.phase_sync(bands="alpha")
    assert mends(con) == {"short_stretches": pytest.approx(8.5)}
    assert_same(con, raw.crop(0, 10, include_tmax=False).phase_sync(bands="alpha"))


@pytest.mark.parametrize("name", [n for n in EVERY if n != "emd"])
def test_a_filter_that_left_no_band_is_refused(name):
    epochs = cut(as_raw(noise(3, N_TIMES)).filter(None, 20))
    with pytest.raises(ValueError, match="filtered to 0-20 Hz"):
        EVERY[name](epochs)


@pytest.mark.parametrize(
    "call",
    [
        {"bands": ["beta", "gamma"]},
        {"bands": ["beta", "gamma"], "mode": "morlet", "over": "time"},
        {"bands": ["beta", "gamma"], "mode": "multitaper"},
        {"bands": ["beta", "gamma"], "mode": "welch"},
        {"freqs": [20, 42], "mode": "fourier"},
    ],
)
def test_a_band_that_was_filtered_out_is_nan(call):
    epochs = cut(as_raw(noise(3, N_TIMES)).filter(None, 30))
    test = epochs.phase_sync.test("coh", **call, n_surrogates=25, rng=0, pairs=[(0, 1)])
    for con in (test.observed, test.pvalues):
        table = mps.to_data_frame(con)
        np.testing.assert_array_equal(table["value"].isna(), table["freq"] > 30)
    assert paragraph_says(test, "An earlier filter had removed")


def test_the_other_analyses_give_nan_where_a_filter_has_been():
    raw = as_raw(noise(3, N_TIMES)).filter(None, 25)
    sync, few = cut(raw).phase_sync, {"n_surrogates": 25, "rng": 0}
    contrast = cut(raw)[:9].phase_sync.pac_contrast(cut(raw)[9:], [4], [15, 50], **FEW)
    for result in (
        sync.pac([4], [15, 50], **few),
        contrast,
        sync.evoked(freqs=[15, 50]),
        sync.multiple("A", freqs=[15, 50]),
    ):
        for values in (result.data, result.pvalues):
            assert np.isfinite(values[..., 0]).all() and np.isnan(values[..., 1]).all()
    model = sync.var(order=2, freqs=[15, 50], pairs=[(0, 1)]).get_data()
    np.testing.assert_array_equal(np.isnan(model), [[False, True]])
    triples = sync.bispectrum((4, 5), (10, 40), picks="A")
    sums = np.add.outer(triples.f1, triples.f2)
    assert np.isfinite(triples.data[0][sums <= 25]).all()
    assert np.isnan(triples.data[0][sums > 33]).all()


def test_only_the_channel_or_condition_that_was_filtered_is_nan():
    raw = as_raw(noise(3, N_TIMES))
    one = raw.copy().filter(None, 15, picks="C")
    scores = one.phase_sync(**GAMMA).get_data()[..., 0]
    assert np.isfinite(scores[0, 1]) and np.isnan(scores[2, :2]).all()
    assert np.isnan(one.phase_sync.robust(30, 45, n_iter=2).envelope[2]).all()
    with pytest.raises(ValueError, match="removed from C. It holds almost no power"):
        one.phase_sync(**GAMMA, pairs=[("A", "C")])
    call = {"bands": ["alpha", "gamma"], "decim": 40, "pairs": [(0, 1)], **FEW}
    test = cut(raw).phase_sync.contrast(cut(raw.filter(None, 20)), **call)
    assert np.isnan(test.pvalues.get_data()).all(axis=-1).tolist() == [[False, True]]


def test_the_data_tell_of_a_filter_where_the_info_does_not():
    raw, bands = as_raw(noise(3, N_TIMES)), ["theta", "beta", "gamma"]

    def lacking(con):
        return np.isnan(con.get_data()[0, 1]).tolist()

    data = raw.copy().filter(13, 22).get_data()
    assert lacking(mps.phase_sync_array(data, SFREQ, bands=bands)) == [
        True,
        False,
        True,
    ]
    assert not any(
        lacking(raw.copy().filter(1, 40).phase_sync(bands=["delta", "gamma"]))
    )
    assert lacking(raw.copy().filter(8, 30).phase_sync(bands=bands)) == [
        True,
        False,
        True,
    ]
    rectified = raw.copy().filter(20, None).apply_function(abs)
    assert mends(rectified.phase_sync(bands="alpha")) == {}
    tfr = cut(raw.filter(None, 20)).compute_tfr("morlet", [10, 40], output="complex")
    assert np.isnan(tfr.phase_sync().get_data()[0, 1, :, 0]).tolist() == [False, True]


def test_a_strong_rhythm_does_not_make_the_rest_look_filtered(data_dir):
    lfp = loadmat(data_dir / "kramer_eden/LFP-1.mat")["LFP"].ravel()
    call = np.arange(2, 15, 2), [60, 100]
    assert mends(mps.phase_amplitude_coupling(lfp, *call, sfreq=1000)) == {}

"""Channels that were not sampled at the same moment."""

import mne
import numpy as np
import pytest
from every_analysis import (
    ALL,
    N_TIMES,
    SFREQ,
    as_raw,
    assert_same,
    cut,
    mends,
    paragraph_says,
)
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

import mne_phasesync as mps
from mne_phasesync._cli import main
from mne_phasesync._compute.engine.mends import aligned
from mne_phasesync._inputs import from_array
from mne_phasesync._inputs.montage import TEN_FIVE
from mne_phasesync.realtime import LiveSync

N = 16
SWEEP = np.arange(N) / N / SFREQ
BETA = {"method": "wpli", "bands": "beta"}


def sampled_late(data, seconds, sfreq=SFREQ):
    turns = np.exp(
        2j * np.pi * np.outer(seconds, np.fft.rfftfreq(data.shape[-1], 1 / sfreq))
    )
    return np.fft.irfft(np.fft.rfft(data) * turns, data.shape[-1])


def scalp(seed=0):
    """Return volume-conducted noise, from electrodes that are listed in no order."""
    rng = np.random.default_rng(seed)
    places, sources = rng.random((N, 1, 2)), rng.random((60, 2))
    gains = np.exp(-np.square(places - sources).sum(axis=-1) / 0.15)
    data = gains @ noise(60, N_TIMES, seed=seed) + 0.3 * noise(
        N, N_TIMES, seed=seed + 1
    )
    return mne.filter.filter_data(
        data, SFREQ, None, 70, h_trans_bandwidth=10, pad="wrap"
    )


def reader(data, seconds):
    signals = aligned(from_array(data, SFREQ, None, 0, None).signals, np.array(seconds))
    whole = slice(0, signals.n_trials), np.arange(len(seconds))
    return lambda start=0, stop=signals.n_times: signals.read(
        *whole, slice(start, stop)
    )


@given(
    st.floats(-0.05, 0.05), st.floats(0.1, 85), st.integers(0, 398), st.integers(1, 400)
)
def test_the_interpolation_is_true_in_any_range(delay, freq, start, length):
    times = np.arange(399) / SFREQ + np.c_[[0, delay]]
    read, stop = (
        reader(np.cos(2 * np.pi * freq * times), [0, delay]),
        min(start + length, 399),
    )
    np.testing.assert_allclose(*read()[0, :, 26:-26], atol=1e-3)
    np.testing.assert_array_equal(read(start, stop), read()[..., start:stop])


def test_flat_stretches_stay_flat_and_a_nan_is_found_in_its_place():
    data = noise(2, 3000)
    data[1, 700:1100] = 3.3
    np.testing.assert_array_equal(reader(data, [0, 0.002])()[0, 1, 720:1080], 3.3)
    data[1, 2000] = np.nan
    with pytest.raises(ValueError, match="'1' has a NaN or infinite value at 10 s"):
        mps.phase_sync_array(data, SFREQ, **BETA, delays={"1": 0.002})


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_every_analysis_aligns_the_picks_by_all_channels(name):
    late, picks = cut(as_raw(sampled_late(scalp(), SWEEP))), ["A", "B", "15"]
    result = ALL[name](late, picks=picks)
    assert list(mends(result)["delays"]["seconds"].values()) == pytest.approx(SWEEP)
    assert paragraph_says(result, "sampled the EEG channels in turn over 4.69 ms")
    by_hand = reader(late.get_data(), SWEEP)()
    expected = ALL[name](mne.EpochsArray(by_hand, late.info, late.events), picks=picks)
    assert mends(expected) == {}
    assert_same(result, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw,
        lambda raw: raw.set_eeg_reference(projection=True),
        lambda raw: raw.drop_channels(["4", "5", "9"]),
        lambda raw: raw.reorder_channels(sorted(raw.ch_names)),
        lambda raw: raw.resample(500),
        lambda raw: raw.filter(1, 40),
        lambda raw: mps.join_people({"a": raw, "b": as_raw(raw.get_data()[:, ::-1])}),
        lambda raw: cut(raw).compute_psd(output="complex", fmin=5, fmax=45),
        lambda raw: cut(raw).compute_tfr(
            "morlet", [10, 20, 24, 34], output="complex", decim=20
        ),
    ],
)
def test_the_false_lags_go(change):
    late, true = (change(as_raw(x)) for x in (sampled_late(scalp(), SWEEP), scalp()))
    call = {"method": "imcoh", "bands": "beta"}
    mended, kept, right = (
        each.phase_sync(**call, **more).get_data()
        for each, more in ((late, {}), (late, {"delays": False}), (true, {}))
    )
    assert np.abs(mended - right).mean() < np.abs(kept - right).mean() / 8


@pytest.mark.slow
@pytest.mark.parametrize("band", [(8, 13), (16, 28), (8, 40)])
@pytest.mark.parametrize("sweep", [0.004, 0.02, 0.06])
def test_a_travelling_wave_is_left_alone(band, sweep):
    if band != (8, 13):  # so wide a wave, within one sample, would be the same thing
        sweep += 0.005
    wave = mne.filter.filter_data(noise(N_TIMES, seed=5), SFREQ, *band)
    waves = sampled_late(wave / wave.std(), np.linspace(0, sweep, N))
    for background in (scalp(), noise(N, N_TIMES)):
        assert mends(as_raw(3 * waves + background).phase_sync(**BETA)) == {}


def test_only_scalp_eeg_is_fitted_and_known_delays_serve_any_signal():
    late = as_raw(sampled_late(scalp(), SWEEP))
    late.set_channel_types(dict.fromkeys(late.ch_names, "seeg"))
    assert mends(late.phase_sync(**BETA)) == {}
    source = noise(N_TIMES)
    data = sampled_late(np.array([source, source]), [0, -0.0335]) + noise(
        2, N_TIMES, seed=1
    )
    call = {"sfreq": SFREQ, "method": "lag", "bands": "beta", "names": ["C3", "EMG"]}
    con = mps.phase_sync_array(data, **call, delays={"EMG": -0.0335})
    assert abs(con.get_data()[0, 1]) < 0.05
    assert paragraph_says(con, "known sampling delay of EMG, -33.5 ms, was removed")
    for delays, message in (
        ({"EMG": 33.5}, "milliseconds"),
        ({"emg": 0.01}, "'EMG'"),
        (True, "False"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            mps.phase_sync_array(data, **call, delays=delays)


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.BandPowerWarning")
def test_two_conditions_and_a_decoders_new_data_are_aligned_alike():
    late, white = (
        cut(as_raw(sampled_late(scalp(), SWEEP))),
        cut(as_raw(noise(N, N_TIMES))),
    )
    known = {"delays": dict(zip(late.ch_names, SWEEP, strict=True))}
    call = BETA | {"n_permutations": 25, "rng": 0, "decim": 40, "correction": None}
    contrast = white.phase_sync.contrast
    assert_same(contrast(late, **call), contrast(late, **call, **known))
    decoders = (mps.decoding.PhaseSyncFeatures(**BETA, **more) for more in ({}, known))
    assert_same(*(each.fit(late).transform(white) for each in decoders))


def test_the_live_engine_aligns_too():
    true, late = scalp(), sampled_late(scalp(), SWEEP)
    info, call = as_raw(true).info, {"bands": "beta", "window": 2, "step": 1}

    def scores(data, n_chunks=1, **more):
        engine = LiveSync(info, "imcoh", **call, **more)
        updates = [u for x in np.array_split(data, n_chunks, 1) for u in engine.push(x)]
        return np.array([each.values for each in updates])

    right, mended = scores(true), scores(late)
    np.testing.assert_allclose(mended, scores(late, 777), atol=1e-9)
    assert np.abs(mended - right)[20:].max() < 0.01
    assert np.abs(scores(late, delays=False) - right).max() > 0.3
    known = dict(zip(info["ch_names"], SWEEP - 0.05, strict=True))
    assert np.abs(scores(late, delays=known).mean(0) - right.mean(0)).max() < 0.02
    waits = LiveSync(info, **call, delays=known).delay - LiveSync(info, **call).delay
    assert waits == pytest.approx(0.05)


@pytest.mark.parametrize("run", ["S001R02", "S002R01", "S003R03"])
def test_the_eegbci_recordings(data_dir, run):
    raw = mne.io.read_raw(data_dir / f"eegmmidb/{run}.edf", preload=True).crop(0, 59)
    by_hand = sampled_late(raw.get_data(), -np.arange(64) / 64 / 160, 160)
    expected = mps.phase_sync_array(by_hand, 160, **BETA)
    assert_same(raw.phase_sync(**BETA), expected, atol=0.01)
    assert (
        raw.phase_sync(**BETA, delays=False).get_data().mean()
        > 1.5 * expected.get_data().mean()
    )


def test_an_average_reference_that_came_first(data_dir, tmp_path):
    path = data_dir / "eegmmidb/S001R02.edf"
    raw = mne.io.read_raw(path, preload=True)
    referenced = raw.copy().set_eeg_reference()
    with pytest.raises(ValueError, match="cannot be aligned.*align_channels"):
        referenced.phase_sync(**BETA)
    assert mends(referenced.phase_sync("coh", bands="beta")).keys() <= {"dropouts"}
    words = "--method wpli --band beta --reference average --no-table --out".split()  # noqa: SIM905
    assert main(["compute", str(path), *words, str(tmp_path)]) == 0
    pending = raw.set_eeg_reference(projection=True).phase_sync(**BETA)
    assert_same(mps.read(tmp_path / "S001R02_wpli.nc"), pending)
    assert "channels in turn over 6.15 ms" in (
        tmp_path / "S001R02_methods.txt"
    ).read_text("utf-8")


def laplacian(raw):
    montage = mne.channels.make_standard_montage("biosemi16")
    raw = raw.copy().rename_channels(
        dict(zip(raw.ch_names, montage.ch_names, strict=True))
    )
    return mne.preprocessing.compute_current_source_density(raw.set_montage(montage))


@pytest.mark.parametrize("form", [lambda raw: raw, cut])
@pytest.mark.parametrize("mix", [laplacian, lambda x: x.copy().set_eeg_reference()])
def test_channels_can_be_aligned_before_they_are_mixed(form, mix):
    late, true = (form(as_raw(x)) for x in (sampled_late(scalp(), SWEEP), scalp()))
    before, call = late.get_data().copy(), {"method": "imcoh", "bands": "beta"}
    mended, kept, right = (
        mix(each).phase_sync(**call, **more).get_data()
        for each, more in (
            (mps.align_channels(late), {}),
            (late, {"delays": False}),
            (true, {}),
        )
    )
    assert np.abs(mended - right).mean() < np.abs(kept - right).mean() / 8
    np.testing.assert_array_equal(late.get_data(), before)
    np.testing.assert_array_equal(mps.align_channels(true).get_data(), true.get_data())


def test_a_laplacian_that_came_first(data_dir):
    raw = mne.io.read_raw(data_dir / "eegmmidb/S001R02.edf", preload=True)
    mne.datasets.eegbci.standardize(raw)
    raw.set_montage(TEN_FIVE)
    mixed, right = map(
        mne.preprocessing.compute_current_source_density, (raw, mps.align_channels(raw))
    )
    for call in (lambda: mixed.phase_sync(**BETA), lambda: mps.align_channels(mixed)):
        with pytest.raises(ValueError, match="cannot be aligned"):
            call()
    kept = mixed.phase_sync(**BETA, delays=False).get_data().mean()
    assert right.phase_sync(**BETA).get_data().mean() < 0.7 * kept


def test_laplacian_channels_need_no_positions():
    raw = mne.io.RawArray(scalp(), mne.create_info(N, SFREQ, "csd"))
    assert mends(raw.phase_sync(**BETA)) == {}

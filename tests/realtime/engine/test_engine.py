"""LiveSync: values, timing, faults and triggers."""

import tracemalloc

import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import METHODS, UNBIASED
from scipy.signal import lfilter

from mne_phasesync import get_parameters, phase_sync_array
from mne_phasesync.realtime import LiveSync

SFREQ = 500.0
INFO = mne.create_info(["C3", "C4", "Cz"], SFREQ, "eeg")


def noise(seconds=4, seed=0, n_channels=3):
    return np.random.default_rng(seed).standard_normal(
        (n_channels, round(seconds * SFREQ))
    )


def sines(freq, lags, seconds=4, sfreq=SFREQ):
    times = np.arange(round(seconds * sfreq)) / sfreq
    return 1e-5 * np.sin(2 * np.pi * freq * times - np.array(lags)[:, None])


def alpha(method="plv", info=INFO, **settings):
    return LiveSync(info, method, fmin=8, fmax=13, **settings)


def values(updates):
    return np.array([update.values for update in updates])


def times(updates):
    return np.array([update.time for update in updates])


@pytest.mark.parametrize(("window", "step"), [(0.4, 0.02), (0.31, 0.07), (0.2, 0.45)])
def test_every_method_equals_its_formula(window, step):
    methods = [name for name in METHODS if window > 0.3 or name not in UNBIASED]
    engine, data = alpha(methods, window=window, step=step), noise()
    coefs = np.diff(data, prepend=data[:, :1]) + 0j
    for gain, zero, pole in engine.setup.designs[0].sections:
        coefs = lfilter([gain, -gain * zero], [1, -pole], coefs)
    updates = engine.push(data)
    length, stride = round(window * SFREQ), round(step * SFREQ)
    stops = np.round(times(updates) * SFREQ).astype(int) + 1
    np.testing.assert_array_equal(stops, np.arange(stops[0], 2001, stride))
    assert stops[0] - length >= 0.5 * SFREQ  # the filter has settled
    for update, stop in zip(updates, stops, strict=True):
        part = coefs[:, None, stop - length : stop]
        for method, found in zip(methods, update.values, strict=True):
            expected = reference.matrix(method, part, window)
            np.testing.assert_allclose(found, expected, atol=1e-9)
        np.testing.assert_allclose(update.lag, reference.matrix("lag", part), atol=1e-9)
        assert update.flags == update.bad_channels == ()


def test_the_fir_gives_the_offline_values_after_its_delay():
    engine, data = alpha("wpli", filter="fir", step=1 / SFREQ), noise(5)
    live = values(engine.push(data))
    offline = phase_sync_array(
        data, SFREQ, "wpli", bands="alpha", window=0.4, step=1 / SFREQ
    )
    expected = np.moveaxis(offline.get_data()[:, :, 0], -1, 0)[
        : -round(engine.delay * SFREQ)
    ]
    np.testing.assert_allclose(live, expected[-len(live) :], atol=1e-9)


@given(st.lists(st.integers(0, 1500)), st.sampled_from([0.02, 0.07]))
def test_chunking_changes_nothing(cuts, step):
    data = noise(3)
    data[0, 600], data[1, 700:790] = np.nan, 0.25
    whole, engine = alpha("wpli", step=step).push(data), alpha("wpli", step=step)
    chunked = [
        u for chunk in np.split(data, sorted(cuts), 1) for u in engine.push(chunk)
    ]
    np.testing.assert_array_equal(values(chunked), values(whole))
    assert [(u.time, u.flags) for u in chunked] == [(u.time, u.flags) for u in whole]


@pytest.mark.parametrize("sfreq", [160.0, 1000.0])
@pytest.mark.parametrize("freq", [8, 10.5, 13])
def test_the_delay_is_short_and_as_reported(freq, sfreq):
    engine = alpha(info=mne.create_info(2, sfreq, "eeg"))
    seconds = np.arange(round(4 * sfreq)) / sfreq
    burst = sines(freq, [0, 1], sfreq=sfreq) * np.exp(-((seconds - 2.5) ** 2) / 0.3)
    engine.push(burst + 1e-12 * np.sin(seconds))
    stamps, (trace,) = engine.signals.traces([0], 0, round(3 * sfreq))
    measured = np.average(stamps, weights=trace**2) - 2.5
    assert measured <= 0.12
    assert measured == pytest.approx(engine.delay, abs=0.008 if freq == 10.5 else 0.03)


@pytest.mark.parametrize("mains", [50, 60])
def test_offset_drift_and_mains_do_not_matter(mains):
    data = sines(10, [0, 1, -2])
    dirt = (
        [[0.01], [-0.01], [0.003]]
        + np.linspace(0, 1e-3, 2000)
        + 50 * sines(mains, [0] * 3)
    )
    for update in alpha().push(data + dirt):
        assert update.values[0, 1:] == pytest.approx(1, abs=0.005)
        assert update.lag[0, 1:] == pytest.approx([1, -2], abs=0.02)


def test_the_emg_preset_removes_mains_and_its_harmonics():
    info = mne.create_info(3, SFREQ, "emg")
    data = 1e-6 * noise() + sines(60, [0, 1, 2]) + sines(180, [0, 1, 2])
    assert (
        values(LiveSync(info, preset="emg", notch=False).push(data))[:, 0, 1].min()
        > 0.6
    )
    found, clean = (
        values(LiveSync(info, preset="emg").push(x)) for x in (data, noise())
    )
    np.testing.assert_allclose(found, clean, atol=0.01)
    last = LiveSync(info, preset="emg", notch=50).push(sines(7, [0, 1, 2]))[-1]
    assert (last.values[0, 1], last.lag[0, 1]) == pytest.approx((1, 1), abs=0.02)


def test_rectification_finds_a_rhythm_in_the_envelope_of_an_emg():
    rhythm = 1e5 * sines(10, [0], seconds=8)[0]
    data = np.stack([rhythm, 30 + (1 + 0.9 * rhythm) * noise(8)[0]])
    info = mne.create_info(["C3", "FDI"], SFREQ, ["eeg", "emg"])
    plain, rectified = (
        alpha(info=info, window=2, rectify=r).push(data) for r in (False, True)
    )
    assert values(plain)[:, 0, 1].mean() < 0.5
    assert values(rectified)[:, 0, 1].min() > 0.85
    assert abs(rectified[-1].lag[0, 1]) < 0.4


@pytest.mark.parametrize(
    ("value", "flag"), [(np.nan, "nan"), (np.inf, "nan"), (0, "flat")]
)
def test_a_faulty_channel_is_flagged_and_recovers(value, flag):
    data = noise(6)
    clean = alpha("coh").push(data)
    data[1, 1000:1200] = value
    data[1, 1200:] += 1e4  # the electrode is back, with another offset
    for update, expected in zip(alpha("coh").push(data), clean, strict=True):
        assert update.values[0, 2] == expected.values[0, 2]
        if 2.11 < update.time < 3.3:
            assert (update.flags, update.bad_channels) == ((flag,), ("C4",))
            assert np.isnan([update.values[0, 1], update.lag[1, 2]]).all()
        elif not 2 <= update.time <= 3.45:
            assert update.flags == ()
            np.testing.assert_allclose(update.values, expected.values, atol=2e-3)


@pytest.mark.parametrize(
    ("n_lost", "jitter"), [(1, 0), (100, 0), (100, 0.01), (0, 0.01)]
)
def test_gaps_in_the_timestamps(n_lost, jitter):
    stamps = 1e5 + np.arange(3000) / SFREQ
    stamps += np.random.default_rng(0).uniform(0, jitter, 300).repeat(10)
    kept = np.r_[:1000, 1000 + n_lost : 3000]
    updates = alpha().push(noise(6)[:, kept], stamps[kept])
    flagged = [update for update in updates if update.flags]
    assert abs(len(updates) - len(alpha().push(noise(6)))) <= (jitter > 0)
    assert bool(flagged) == bool(n_lost)
    assert all(u.flags == ("gap",) and 2 <= u.time - 1e5 < 3.3 for u in flagged)
    assert [bool(u.flags) for u in updates] == np.isnan(
        values(updates)[:, 0, 1]
    ).tolist()


def test_markers_early_late_overlapping_and_on_a_channel():
    info = mne.create_info(["C3", "C4", "STI"], SFREQ, ["eeg", "eeg", "stim"])
    data = np.r_[noise(5, n_channels=2), np.zeros((1, 2500))]
    data[2, 1000:1010], data[2, 1010:1100] = 3, 5
    engine = alpha(info=info, stim_channel="STI", step=1 / SFREQ, indices=([1], [0]))
    engine.mark("early", 2.1)
    updates = engine.push(data[:, :1005]) + engine.push(data[:, 1005:1201])
    engine.mark("now")
    updates += engine.push(data[:, 1201:])
    engine.mark("trailing", 1.9)
    trials = engine.pop_trials()
    assert [(trial.label, trial.time) for trial in trials] == [
        *[("3", 2.0), ("5", 2.02), ("early", 2.1), ("now", 2.4), ("trailing", 1.9)]
    ]
    by_time = {update.time: update for update in updates}
    for trial in trials:
        assert trial.before.time == pytest.approx(trial.time + engine.delay, abs=0.004)
        assert trial.after.time == pytest.approx(trial.before.time + 0.4)
        for side in (trial.before, trial.after):
            np.testing.assert_allclose(side.values, by_time[side.time].values)
            np.testing.assert_allclose(side.lag, by_time[side.time].lag)
    assert engine.pop_trials() == []


def test_markers_without_samples_are_flagged():
    engine = alpha(before=0.2, after=1.0)
    engine.mark("at the start", 0.0)
    engine.push(noise(40))
    engine.mark("long ago", 5.0)
    first, second = engine.pop_trials()
    assert (first.before.flags, first.after.flags) == (("settling",),) * 2
    assert (second.before.flags, second.after.flags) == (("late",),) * 2
    assert np.isnan([first.after.values[0, 1], second.after.values[0, 1]]).all()


@pytest.mark.parametrize("method", ["plv", "imcoh"])
def test_noise_exceeds_the_chance_level_as_often_as_it_should(method):
    engine = alpha(method, mne.create_info(12, SFREQ, "eeg"), step=0.4)
    scores = values(engine.push(noise(100, 1, 12)))[:, *np.triu_indices(12, 1)]
    level = engine.chance_level()[np.triu_indices(12, 1)]
    assert 0.035 < (np.abs(scores) > level).mean() < 0.055


def test_history_is_a_bounded_container():
    engine = alpha("imcoh", history=2.0)
    updates = engine.push(noise(2))
    con = engine.history()
    assert (con.names, con.times) == (INFO.ch_names, times(updates).tolist())
    np.testing.assert_array_equal(
        con.get_data()[:, :, 0], np.moveaxis(values(updates), 0, -1)
    )
    assert get_parameters(con)["delay"] == engine.delay
    updates = engine.push(noise(5))[-100:]
    with pytest.warns(RuntimeWarning, match="only the last 2 s"):
        con = engine.history()
    np.testing.assert_array_equal(con.get_data()[2, 0, 0], values(updates)[:, 2, 0])


def test_a_long_run_neither_grows_nor_drifts():
    engine, data = alpha("coh", step=0.1), noise(20)
    engine.push(1e9 * data)  # an artefact
    tracemalloc.start()
    sizes = []
    for _ in range(30):
        last = engine.push(data)[-1]
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[5] < 50_000
    fresh = alpha("coh", step=0.1).push(data)[-1]
    np.testing.assert_allclose(last.values, fresh.values, atol=1e-12)


def test_live_follows_offline_on_a_real_recording(data_dir):
    raw = mne.io.read_raw(data_dir / "eegmmidb/S001R02.edf").crop(0, 58)
    pairs = (
        ["C3..", "C3..", "O1..", "Fz..", "F5.."],
        ["Cp3.", "C4..", "O2..", "Pz..", "Po4."],
    )
    engine = alpha("splv", raw.info, indices=pairs)
    updates = engine.push(raw.get_data())[500:]  # once the channels are aligned
    offline = raw.phase_sync(
        "splv", bands="alpha", window=0.4, step=1 / 160, indices=pairs
    )
    centres = times(updates) - engine.delay - 63 / 2 / 160
    for live, scores in zip(values(updates).T, offline.get_data()[:, 0], strict=True):
        assert np.corrcoef(live, np.interp(centres, offline.times, scores))[0, 1] > 0.8


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give fmin and fmax"),
        ({"bands": ["alpha", "alpha"]}, "repeats alpha"),
        ({"fmin": 8, "fmax": 250}, "Nyquist"),
        ({"preset": "egg"}, "Did you mean"),
        ({"preset": "eeg", "notch": True}, "line_freq"),
        ({"preset": "eeg", "notch": 1}, "such as 50 or 60"),
        ({"preset": "eeg", "rectify": True}, "none in use"),
        ({"preset": "eeg", "fir_order": 50}, 'goes with filter="fir"'),
        ({"preset": "eeg", "stim_channel": "STI"}, "Unknown channel"),
        ({"preset": "eeg", "before": 0.001}, "before must be at least"),
    ],
)
def test_wrong_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        LiveSync(INFO, **settings)


def test_the_thesis_fir_is_too_short_for_alpha():
    with pytest.warns(RuntimeWarning, match="too short to isolate"):
        engine = alpha(
            info=mne.create_info(2, 1000.0, "eeg"), filter="fir", fir_order=50
        )
    assert engine.delay == pytest.approx(0.025, abs=1e-4)


def test_a_wrong_chunk_is_refused_and_loses_nothing():
    engine, data = alpha(), noise()
    engine.push(data[:, :900])
    with pytest.raises(ValueError, match="transposed"):
        engine.push(data[:, :20].T)
    with pytest.raises(ValueError, match="with every chunk, or with none"):
        engine.push(data[:, :20], np.arange(20))
    assert (
        engine.push(data[:, 900:])[-1].values[0, 1]
        == alpha().push(data)[-1].values[0, 1]
    )
    np.testing.assert_array_equal(data, noise())


def test_a_restarted_clock_is_flagged_and_markers_follow_it():
    engine, stamps = alpha(), np.arange(3000) / SFREQ
    engine.push(noise(6), stamps)
    updates = engine.push(sines(10, [0, 1, 2], 3), stamps[:1500])
    assert "gap" in updates[0].flags
    engine.mark(time=2.0)
    (trial,) = engine.pop_trials()
    assert trial.before.values[0, 1] > 0.999 < trial.after.values[0, 1]


def test_short_gaps_are_found_again_after_an_inexact_stamp():
    stamps = np.arange(7000) / SFREQ
    stamps[100:] += 0.001
    kept = np.r_[:6000, 6003:7000]
    updates = alpha().push(noise(14)[:, kept], stamps[kept])
    assert 12 < min(each.time for each in updates if "gap" in each.flags) < 12.03


def test_a_punctual_sender_that_is_late_once_has_lost_nothing():
    lateness = np.random.default_rng(0).uniform(0, 1e-4, 300)
    lateness[200] += 2 / SFREQ
    stamps = 1e5 + np.arange(3000) / SFREQ + lateness.repeat(10)
    updates = alpha().push(noise(6), stamps)
    assert not any(update.flags for update in updates)
    expected = [update.values for update in alpha().push(noise(6))]
    np.testing.assert_array_equal([update.values for update in updates], expected)


def test_one_lost_sample_is_found_between_corrections_of_the_clock():
    offsets = np.random.default_rng(0).uniform(0, 2e-4, 4).repeat(750)
    stamps = 1.8e9 + np.arange(3000) / SFREQ + offsets
    kept = np.delete(np.arange(3000), 2400)
    updates = alpha().push(noise(6)[:, kept], stamps[kept])
    first = next(update for update in updates if update.flags)
    assert first.flags == ("gap",)
    assert 0 <= first.time - stamps[2400] <= 0.02


def test_timestamps_in_milliseconds_are_refused():
    with pytest.raises(ValueError, match="must be in seconds"):
        alpha().push(noise(1), 2.0 * np.arange(500))


def test_masked_samples_are_lost():
    data = np.ma.masked_array(noise())
    data[1, 1500] = np.ma.masked
    assert {each.bad_channels for each in alpha().push(data)} == {(), ("C4",)}


def test_stim_markers_are_those_of_mne():
    info = mne.create_info(["C3", "C4", "STI"], SFREQ, ["eeg", "eeg", "stim"])
    data = noise(6)
    data[2] = np.repeat([256, 261, 256, 0, 4, 5, 4, 0, 0, 0], 300)
    engine = alpha(info=info, stim_channel="STI")
    engine.push(data)
    found = [[t.time * SFREQ, 0, int(t.label)] for t in engine.pop_trials()]
    events = mne.find_events(mne.io.RawArray(data, info))
    np.testing.assert_allclose(np.array(found)[:, ::2], events[:, ::2])


def test_a_trial_has_the_chance_level_of_its_own_window():
    engine = alpha(window=0.8, step=0.0205)
    assert (engine.window, engine.step) == (0.8, 0.02)
    other = alpha(window=0.2)
    for each in (engine, other):
        each.push(noise(31))
    short = engine.chance_level(window=0.2)[0, 1]
    assert short == other.chance_level()[0, 1] > engine.chance_level()[0, 1] + 0.1

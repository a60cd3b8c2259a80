"""Chance levels from a baseline, and the predictive filter."""

import mne
import numpy as np
import pytest
from scipy import signal

from mne_phasesync import between
from mne_phasesync.realtime import LiveSync

SFREQ = 160.0


def rhythms(seconds, n_channels, seed=0, sfreq=SFREQ):
    """Return independent, narrow rhythms at 10 Hz, in some noise."""
    noise = np.random.default_rng(seed).standard_normal(
        (2, n_channels, round(seconds * sfreq))
    )
    return signal.lfilter(*signal.iirpeak(10, 12, sfreq), noise[0]) + 0.05 * noise[1]


def engine_of(n_channels, method="plv", **settings):
    info = mne.create_info(n_channels, SFREQ, "eeg")
    return LiveSync(info, method, **{"bands": "alpha"} | settings)


def values(updates):
    return np.array([update.values for update in updates])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["plv", "wpli", "imcoh", "cohy"])
@pytest.mark.parametrize("kind", ["iir", "predictive"])
def test_unrelated_rhythms_pass_their_level_as_often_as_they_should(method, kind):
    engine, pairs = (
        engine_of(9, method, filter=kind, step=0.1, window=1.5),
        np.triu_indices(9, 1),
    )
    assert not engine.is_calibrated
    assert np.isnan(engine.chance_level())
    engine.calibrate(rhythms(60, 9))
    scores = np.abs(values(engine.push(rhythms(200, 9, 1)))[:, *pairs])
    assert engine.is_calibrated
    assert 0.03 < (scores > engine.chance_level()[pairs]).mean() < 0.06
    assert 0.12 < (scores > engine.chance_level(0.2)[pairs]).mean() < 0.22


def test_a_level_that_cannot_be_passed_is_reported():
    with pytest.warns(RuntimeWarning, match="highest wpli .* longer window"):
        engine_of(2, "wpli").calibrate(rhythms(30, 2))


def test_true_synchrony_in_the_baseline_does_not_raise_the_level():
    apart, locked = rhythms(60, 2), rhythms(60, 2)
    locked[1] = np.roll(locked[0], 3)
    levels = []
    for data in (apart, locked):
        engine = engine_of(2, window=2)
        engine.calibrate(data)
        levels.append(engine.chance_level()[0, 1])
    assert levels[1] == pytest.approx(levels[0], abs=0.06)
    assert values(engine.push(locked))[:, 0, 1].min() > levels[1]


def test_levels_are_indexed_like_the_values():
    data = rhythms(30, 4)
    data[3] = np.random.default_rng(5).standard_normal(data.shape[1])
    settings = {"method": ["plv", "imcoh"], "bands": ["alpha", "beta", "gamma"]}
    every, listed = (
        engine_of(4, **settings),
        engine_of(4, pairs=[(3, 0), (0, 1)], **settings),
    )
    for engine in (every, listed):
        engine.calibrate(data)
        assert np.shape(engine.chance_level()) == np.shape(engine.push(data)[0].values)
    (plv, imcoh), (own, _) = every.chance_level(), listed.chance_level()
    assert own[1, 0] > own[0, 0] + 0.05
    np.testing.assert_allclose(own, plv[[3, 0], [0, 1]], atol=0.03)
    assert imcoh[0, 1, 1] == imcoh[1, 0, 1] > 0
    assert listed.chance_level(window=1.5)[0][0, 0] < own[0, 0] - 0.1


def test_a_raw_is_matched_by_name_and_rate_without_its_bad_spans():
    fast = rhythms(40, 3, sfreq=400.0)
    expected = engine_of(3)
    expected.calibrate(signal.resample_poly(fast[:, :12000], 2, 5, axis=1))
    fast[:, 12000:] = np.sin(2 * np.pi * 10 * np.arange(4000) / 400)
    raw = mne.io.RawArray(
        fast[::-1] + 50, mne.create_info(["2", "1", "0"], 400.0, "eeg")
    )
    engine = engine_of(3)
    engine.calibrate(raw.set_annotations(mne.Annotations(30, 10, "BAD")))
    np.testing.assert_allclose(
        engine.chance_level(), expected.chance_level(), atol=0.01
    )
    np.testing.assert_array_equal(raw.get_data(), fast[::-1] + 50)


def test_a_poor_baseline():
    engine, data = engine_of(3, filter="predictive"), rhythms(30, 3)
    for baseline, message in (
        (data.T, "transposed"),
        (data[:, :100], "need at least"),
        (np.zeros((3, 4800)), "of no use"),
        (mne.io.RawArray(data[:2], mne.create_info(2, SFREQ)), "lacks the channels 2"),
    ):
        with pytest.raises(ValueError, match=message):
            engine.calibrate(baseline)
    assert not engine.is_calibrated
    data[2] = 0
    with pytest.warns(RuntimeWarning, match="baseline, 2 are flat"):
        engine.calibrate(data)
    assert np.isnan(engine.chance_level()[0]).tolist() == [False, False, True]
    with pytest.raises(ValueError, match="too short for a window"):
        engine.chance_level(window=20)


def two_people(data_dir, run, picks):
    paths = (data_dir / f"eegmmidb/S00{k}R0{run}.edf" for k in (1, 2))
    return np.vstack([mne.io.read_raw(p).get_data(picks, stop=9400) for p in paths])


@pytest.mark.parametrize("run", [1, 2])
@pytest.mark.parametrize("band", [(8, 13), (5, 45)])
def test_two_people_pass_their_level_by_chance_alone(data_dir, run, band):
    data = two_people(data_dir, run, ["O1..", "Oz..", "O2.."])
    engine = engine_of(6, bands={"band": band}, indices=between([0, 1, 2], [3, 4, 5]))
    engine.calibrate(data[:, :4800])
    assert (
        0.03
        < (values(engine.push(data[:, 4800:])) > engine.chance_level()).mean()
        < 0.07
    )


def phase_errors(engine, data, first):
    """Return each channel's mean error against the offline phase, in degrees."""
    offline = signal.hilbert(mne.filter.filter_data(data, SFREQ, 8, 13))
    updates = [u for u in engine.push(data[:, :-300]) if u.time * SFREQ > first]
    truth = offline[:, [round(update.time * SFREQ) for update in updates]]
    errors = np.angle(np.exp(1j * np.transpose([u.phase for u in updates])) / truth)
    return np.degrees(np.abs(errors)).mean(axis=1)


def test_the_fitted_filter_is_as_good_as_plain_least_squares(data_dir):
    data = two_people(data_dir, 2, ["Oz..", "C3.."])
    engine = engine_of(4, filter="predictive", step=1 / SFREQ)
    engine.calibrate(data[:, :4800])
    fitted = phase_errors(engine, data, 4800)
    default = phase_errors(engine_of(4, filter="predictive"), data, 4800)
    assert fitted.mean() < default.mean() < 30
    for row, error in zip(data, fitted, strict=True):
        lagged = np.lib.stride_tricks.sliding_window_view(row, 80)
        truth = signal.hilbert(mne.filter.filter_data(row, SFREQ, 8, 13))[79:]
        taps = np.linalg.lstsq(lagged[200:4700], truth[200:4700])[0]
        errors = np.angle(lagged[4721:-300] @ taps / truth[4721:-300])
        assert error < 1.04 * np.degrees(np.abs(errors)).mean()


def test_the_fitted_amplitude_is_that_of_the_offline_envelope(data_dir):
    data = two_people(data_dir, 2, ["Oz..", "C3.."])
    engine = engine_of(4, filter="predictive")
    engine.calibrate(data[:, :4800])
    found = np.mean(
        [update.amplitude for update in engine.push(data[:, 4800:])], axis=0
    )
    envelope = np.abs(signal.hilbert(mne.filter.filter_data(data, SFREQ, 8, 13)))
    assert found == pytest.approx(envelope[:, 4950:].mean(axis=1), rel=0.06)


def test_the_fitted_filter_shifts_all_signals_alike():
    baseline = rhythms(30, 2)
    baseline[1] = np.sin(2 * np.pi * 12 * np.arange(4800) / SFREQ) + 0.1 * baseline[1]
    engine = engine_of(2, filter="predictive")
    engine.calibrate(baseline)
    lags = [update.lag[0, 1] for update in engine.push(rhythms(5, 1) * [[1], [3]])]
    np.testing.assert_allclose(lags, 0, atol=1e-9)


def test_the_run_gives_its_own_chance_level_and_follows_a_change():
    engine, pairs = engine_of(9, step=0.1), np.triu_indices(9, 1)
    white = np.random.default_rng(0).standard_normal((9, round(30 * SFREQ)))
    engine.push(white[:, :-1])
    assert np.isnan(engine.chance_level())
    engine.push(white[:, -1:])
    of_noise = engine.chance_level()[pairs]
    engine.push(rhythms(30, 9))
    level = engine.chance_level()[pairs]
    scores = values(engine.push(rhythms(29, 9, 1)))[:, *pairs]
    assert (scores > of_noise).mean() > 0.2
    assert 0.025 < (scores > level).mean() < 0.07
    assert not engine.is_calibrated

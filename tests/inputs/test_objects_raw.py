"""Bad spans, boundaries, flat stretches and files that are not loaded."""

import mne
import numpy as np
import pytest
import reference

from mne_phasesync import phase_sync_array

MODES = [{"bands": "alpha"}, {"freqs": [9, 12], "n_cycles": 4}, {}]


def annotate(raw, onset, duration, description="BAD_blink"):
    return raw.set_annotations(mne.Annotations(onset, duration, description))


def with_data(raw, data):
    changed = mne.io.RawArray(data, raw.info, first_samp=raw.first_samp)
    changed.annotations.append(
        raw.annotations.onset, raw.annotations.duration, raw.annotations.description
    )
    return changed


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("filling", [1e3, np.nan])
@pytest.mark.parametrize("mode", MODES)
def test_nothing_leaks_out_of_a_bad_span(raw, mode, filling, dated):
    (raw if mode else raw.filter(8, 13)).set_meas_date(1e9 if dated else None)
    annotate(raw, [10, 11], [2, 2.5], ["BAD_blink", "bad muscle"])
    data = raw.get_data()
    data[:, 2000:2700] = filling
    for windows in ({}, {"window": 0.5}):
        np.testing.assert_array_equal(
            with_data(raw, data).phase_sync("wpli", **mode, **windows).get_data(),
            raw.phase_sync("wpli", **mode, **windows).get_data(),
        )


def test_clean_stretches_are_pooled_sample_by_sample(raw):
    data = raw.get_data()[None]
    parts = [
        reference.morlet(p, 200, [9], 4) for p in (data[..., :2000], data[..., 2400:])
    ]
    coefs = np.concatenate(parts, -1)
    for con in annotate(raw, 10, 2).phase_sync(reference.METHODS, freqs=9, n_cycles=4):
        reference.assert_close(con, reference.over_time(con.method, coefs, 200)[0])


def test_exactly_the_windows_that_touch_a_bad_span_are_nan(raw):
    con = annotate(raw, 10, 2).phase_sync(bands="alpha", window=0.5, step=1 / 200)
    starts = np.arange(len(con.times))
    touching = (starts + 100 > 2000) & (starts < 2400)
    np.testing.assert_array_equal(np.isnan(con.get_data()[2, 0, 0]), touching)
    np.testing.assert_array_equal(con.get_data()[1, 1], 0)


def test_joined_recordings_stay_apart(raw):
    halves = [raw.copy().crop(0, 14.995), raw.copy().crop(15)]
    halves[1].apply_function(lambda signal: signal + 0.01)
    call = {"bands": "alpha", "window": 1.0, "step": 0.5}
    apart = [half.phase_sync(**call).get_data()[0, 1, 0] for half in halves]
    joined = mne.concatenate_raws(halves).phase_sync(**call).get_data()[0, 1, 0]
    np.testing.assert_allclose(joined, np.r_[apart[0], np.nan, apart[1]], atol=1e-9)


@pytest.mark.parametrize(
    ("description", "duration", "n_lost"),
    [("boundary", 5, 1), ("New Segment/", 0, 1), ("EDGE", 0, 1), ("stimulus", 5, 0)],
)
def test_other_formats_boundaries(raw, description, duration, n_lost):
    con = annotate(raw, 10.5, duration, description).phase_sync(
        bands="beta", window=1, step=1
    )
    assert np.isnan(con.get_data()[0, 1]).sum() == n_lost


def test_no_clean_data(raw):
    annotate(raw, [5, 21], [15, 8])
    with pytest.raises(ValueError, match="Every sample from 6 to 9 s is in a BAD"):
        raw.phase_sync(bands="alpha", tmin=6, tmax=9)
    with pytest.raises(ValueError, match="longest clean stretch, which is 5 s"):
        raw.phase_sync(bands="alpha", window=6)


def test_a_stretch_of_zeros_is_left_out(raw):
    data = raw.get_data()
    data[0, 5000:] = 0
    coefs = reference.morlet(data[None], 200, [10], 4)
    alive = 5000 + len(mne.time_frequency.morlet(200, 10, 4)) // 2
    call = {"freqs": 10, "n_cycles": 4}
    for con in phase_sync_array(data, 200, ["plv", "pli", "coh"], **call):
        expected = reference.over_time(con.method, coefs[..., :alive])[0]
        expected[1:, 1:] = reference.over_time(con.method, coefs[:, 1:])[0]
        reference.assert_close(con, expected)
    coefs[:, 0, ..., alive:] = 0
    con = phase_sync_array(data, 200, "ppc", **call)
    reference.assert_close(con, reference.over_time("ppc", coefs, 200)[0])
    windows = phase_sync_array(data, 200, window=1, step=1, **call).get_data()
    np.testing.assert_array_equal(np.isnan(windows[0, 1, 0]), np.arange(30) >= 25)
    assert np.isfinite(windows[1, 2]).all()


def test_a_file_is_read_in_blocks_and_only_where_needed(tmp_path, monkeypatch):
    data = np.random.default_rng(0).standard_normal((5, 400_000))
    mne.io.RawArray(data, mne.create_info(5, 500.0, "eeg")).save(
        tmp_path / "long_raw.fif"
    )
    raw = mne.io.read_raw(tmp_path / "long_raw.fif")
    call = {"bands": "alpha", "window": 1.0, "indices": ([0, 1], [3, 3])}
    expected = raw.copy().load_data().phase_sync(**call).get_data()
    shapes, get_data = [], raw.get_data

    def spy(*args):
        shapes.append((block := get_data(*args)).shape)
        return block

    monkeypatch.setattr(raw, "get_data", spy)
    np.testing.assert_array_equal(raw.phase_sync(**call).get_data(), expected)
    assert not raw.preload
    # The checks glance at all channels, and scan one for dropouts.
    assert {n_channels for n_channels, n_times in shapes if n_times > 500} == {1, 3}
    assert max(map(np.prod, shapes)) < 3 * 200_000


def test_an_electrode_offset_changes_nothing(raw):
    shifted = with_data(raw, raw.get_data() + 0.01)
    for dtype in ("float64", "float32"):
        np.testing.assert_allclose(
            shifted.phase_sync(bands="alpha", dtype=dtype).get_data(),
            raw.phase_sync(bands="alpha").get_data(),
            atol=1e-5,
        )
    np.testing.assert_allclose(
        shifted.phase_sync(freqs=10, pad="edge").get_data(),
        raw.phase_sync(freqs=10, pad="edge").get_data(),
        atol=1e-3,
    )


def test_a_common_drift_does_not_leak_into_delta():
    data = 1e-5 * np.random.default_rng(0).standard_normal((2, 15000))
    raw = mne.io.RawArray(
        data + np.linspace(-0.01, 0.01, 15000), mne.create_info(2, 250, "eeg")
    )
    analytic = raw.copy().filter(1, 4).apply_hilbert()
    ours, mnes = (
        con.get_data()[0, 1, 0]
        for con in (
            raw.phase_sync(bands="delta", tmin=10, tmax=50),
            analytic.phase_sync(tmin=10, tmax=50),
        )
    )
    assert ours == pytest.approx(mnes, abs=0.005)

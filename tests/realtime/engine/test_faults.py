"""The live engine mends what the offline call mends."""

import json

import mne
import numpy as np
import pytest
from reference import noise

import mne_phasesync as mps
from mne_phasesync._cli import main
from mne_phasesync.realtime import LiveSync, SyncClient, read_log

SFREQ = 500.0
TIMES = np.arange(20_000) / SFREQ
INFO = mne.create_info(["C3", "C4"], SFREQ, "eeg")


def hum(freq):
    return 6 * np.cos(2 * np.pi * freq * TIMES + np.c_[[0, 1]])


def scores(data, info=INFO, n_chunks=1, **settings):
    engine = LiveSync(info, **{"bands": "gamma"} | settings)
    updates = [
        u for part in np.array_split(data, n_chunks, 1) for u in engine.push(part)
    ]
    return np.array([each.values[0, 1] for each in updates])


@pytest.mark.slow
@pytest.mark.parametrize("freq", [50, 60])
@pytest.mark.parametrize("kind", ["iir", "fir", "predictive"])
def test_mains_is_removed_before_it_reaches_an_update(freq, kind):
    data, call = (
        noise(2, 20_000) + hum(freq),
        {"bands": {"gamma": (35, 55)}, "filter": kind},
    )
    found = scores(data, **call)
    assert np.nanmax(found) < 0.8 < np.nanmin(scores(data, **call, notch=False))
    assert np.isfinite(found[100:]).all()
    np.testing.assert_allclose(found, scores(data, n_chunks=1234, **call), atol=1e-9)
    if kind == "iir":
        given = scores(data, **call, notch=freq)
        np.testing.assert_allclose(found[-1000:], given[-1000:], atol=0.02)


def test_sound_data_and_a_line_far_from_the_band_are_left_alone():
    for data, bands in (
        (noise(2, 20_000), "gamma"),
        (noise(2, 20_000) + hum(50), "alpha"),
    ):
        off = scores(data, bands=bands, notch=False, delays=False)
        np.testing.assert_array_equal(scores(data, bands=bands), off)


def test_mains_that_begins_later_or_is_in_a_baseline():
    data = noise(2, 20_000) + hum(50) * (TIMES > 12)
    assert np.nanmean(scores(data)[-300:]) < 0.4
    engine = LiveSync(INFO, bands="gamma")
    engine.calibrate(noise(2, 20_000) + hum(50))
    assert engine.chance_level()[0, 1] < 0.6


@pytest.mark.slow
def test_the_log_and_the_paragraph_say_so(tmp_path):
    raw = mne.io.RawArray(1e-5 * (noise(2, 20_000) + hum(50))[:, :1000], INFO)
    with SyncClient(raw, bands="gamma", log=tmp_path / "a.tsv") as client:
        client.wait()
    assert "notch-filtered at 50" in mps.describe(read_log(tmp_path / "a.tsv"))
    (note,) = json.loads((tmp_path / "a.tsv.json").read_text())["mends"]
    assert note["kinds"] == ["notch"]
    raw.save(tmp_path / "a_raw.fif")
    words = [
        "live",
        "--replay",
        str(tmp_path / "a_raw.fif"),
        "--band",
        "gamma",
        "--no-gui",
    ]
    assert (
        main(
            [
                *words,
                "--notch",
                "off",
                "--delays",
                "C4=0.001",
                "--out",
                str(tmp_path / "b.tsv"),
            ]
        )
        == 0
    )
    text = mps.describe(read_log(tmp_path / "b.tsv"))
    assert "notch" not in text and "delay of C4, 1 ms" in text


def test_pending_projectors_are_applied():
    raw = mne.io.RawArray(
        noise(6, 3000) + 3 * noise(3000, seed=1), mne.create_info(6, SFREQ, "eeg")
    )
    plain = raw.copy()
    raw.set_eeg_reference(projection=True)
    found = scores(plain.get_data(), raw.info, picks=[0, 1])
    applied = raw.copy().apply_proj()
    np.testing.assert_allclose(
        found, scores(applied.get_data(), applied.info), atol=1e-9
    )
    kept = scores(plain.get_data(), raw.info, proj=False)
    np.testing.assert_allclose(kept, scores(plain.get_data(), plain.info))


def test_a_band_that_was_filtered_out():
    raw = mne.io.RawArray(noise(2, 3000), INFO).filter(None, 20)
    found = scores(raw.get_data(), raw.info, bands=["alpha", "gamma"])
    assert np.isfinite(found[:, 0]).all() and np.isnan(found[:, 1]).all()
    with pytest.raises(ValueError, match="filtered to 0-20 Hz"):
        LiveSync(raw.info, bands="gamma")


def test_a_few_zeros_in_all_channels_are_no_synchrony():
    data = noise(8, 5000) + 1000
    data[:, 2505:2510] = 0
    found = scores(data, mne.create_info(8, SFREQ, "eeg"), n_chunks=1700)
    assert np.nanmax(found) < 0.8 and 0 < np.isnan(found).sum() < 50

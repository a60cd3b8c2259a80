"""Timestamps that are late, wrong, or on another clock."""

import time

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync.realtime import LiveSync
from mne_phasesync.realtime._feeds.base import StreamClock

SFREQ = 256.0


def run(stamps, kept=None, size=12, **settings):
    """Push a locked pair, less the samples that are not kept; return (push, update)."""
    kept = np.arange(len(stamps)) if kept is None else kept
    data = np.sin(2 * np.pi * 10 * kept / SFREQ + np.c_[[0, 1]])
    engine = LiveSync(mne.create_info(2, SFREQ, "eeg"), bands="alpha", **settings)
    return [
        (stamps[kept[k : k + size]][-1], update)
        for k in range(0, len(kept), size)
        for update in engine.push(data[:, k : k + size], stamps[kept[k : k + size]])
    ]


def stalling(seconds, stall, speed=np.inf):
    """Return stamps that stall every 4 s, and catch up at some speed."""
    true = np.arange(round(seconds * SFREQ)) / SFREQ
    since = (true - 3) % 4
    return true + np.maximum(stall - since * (1 - 1 / speed), 0) * (true >= 3)


@pytest.mark.slow
def test_a_real_headset(data_dir):
    stamps = np.load(data_dir / "headset/timestamps.npy")
    updates = [update for _, update in run(stamps)]
    assert not any(update.flags for update in updates)
    spacing = np.diff([update.time for update in updates])
    assert np.abs(spacing - 5 / SFREQ).max() < 0.015
    found = run(stamps, np.r_[:10000, 10256 : len(stamps)])
    flagged = [(pushed, u.time) for pushed, u in found if u.flags == ("gap",)]
    assert flagged[0][1] < stamps[10000] < stamps[10256] < flagged[-1][1] < 41.2
    assert flagged[0][0] < stamps[10256] + 0.6


@pytest.mark.parametrize(("stall", "speed"), [(0.3, np.inf), (2, np.inf), (0.3, 1.3)])
def test_samples_that_catch_up_are_not_lost(stall, speed):
    found = [update for _, update in run(stalling(14, stall, speed))]
    expected = [update for _, update in run(np.arange(14 * 256) / SFREQ)]
    np.testing.assert_array_equal(
        *([u.values for u in each] for each in (found, expected))
    )
    np.testing.assert_allclose(*([u.time for u in each] for each in (found, expected)))


@pytest.mark.slow
@given(
    st.integers(1500, 2200),
    st.integers(20, 600),
    st.integers(1, 400),
    st.integers(0, 9),
)
def test_no_value_is_ever_computed_across_a_loss(start, n_lost, size, seed):
    packets = np.arange(11, 14 * 256, 12) / SFREQ
    late = np.random.default_rng(seed).exponential(0.008, len(packets))
    stamps = np.maximum.accumulate(packets + late).repeat(12)
    kept = np.r_[:start, start + n_lost : len(stamps)]
    updates = [update for _, update in run(stamps, kept, size)]
    assert {update.flags for update in updates} == {(), ("gap",)}
    assert min(u.values[0, 1] for u in updates if not u.flags) > 0.9999
    assert not updates[-1].flags
    assert (np.diff([update.time for update in updates]) > 0).all()


@pytest.mark.parametrize("rate", [128, 220, 250, 512])
def test_another_rate_is_reported_and_is_no_loss(rate):
    with pytest.warns(RuntimeWarning, match=f"give {rate} Hz") as warned:
        found = run(np.arange(3000) / rate)
    assert len(warned) == 1
    assert not any(update.flags for _, update in found)


def test_drift_is_followed_without_a_word():
    true = np.arange(60 * 256) / SFREQ * 1.0005
    late = np.random.default_rng(0).exponential(0.002, len(true) // 12).repeat(12)
    times = np.array([update.time for _, update in run(true + late)])
    assert (
        np.abs(times - true[np.round(times / 1.0005 * SFREQ).astype(int)]).max() < 1e-3
    )


def test_steady_losses_are_explained():
    kept = np.flatnonzero(np.arange(15 * 256) % 300 < 260)
    with pytest.warns(RuntimeWarning, match="samples of 0, 1 keep going missing"):
        run(np.arange(15 * 256) / SFREQ, kept)


@pytest.mark.parametrize(
    ("samples", "markers", "message"),
    [
        ("lsl", "lsl", None),
        ("wall", "wall", None),
        ("own", "own", None),
        ("wall", "lsl", "matched by the wall clock"),
        ("own", "lsl", "matched by the samples' arrival"),
        ("ahead", "lsl", "matched by the samples' arrival"),
        ("ahead", "ahead", None),
        ("lsl", "wall", "markers are stamped with the wall clock"),
    ],
)
def test_a_marker_is_brought_to_the_clock_of_the_samples(
    samples, markers, message, monkeypatch, recwarn
):
    now = {"lsl": 5000.0, "wall": 1.8e9, "own": 12.0, "ahead": 5002.0}
    monkeypatch.setattr(time, "time", lambda: now["wall"])
    clock = StreamClock(lambda: now["lsl"])
    clock.observe([now[samples] - 0.04])
    clock.observe([now[samples]])
    found = clock.marker_time(now[markers] - 0.25, now["lsl"], 0.0)
    assert found == pytest.approx(now[samples] - 0.25, abs=1e-6)
    assert [message in str(each.message) for each in recwarn] == [True] * bool(message)


def test_a_marker_on_an_unknown_clock_is_placed_at_its_arrival():
    clock = StreamClock(lambda: 5000.0)
    clock.observe([4999.99])
    with pytest.warns(RuntimeWarning, match="different clocks.*at their arrival"):
        assert clock.marker_time(3.0, 5000.0, 0.0) == 5000.0


@pytest.mark.parametrize("origin", [5000.0, 1.8e9, 12.0])
@pytest.mark.parametrize("step", [100, -100, -6])
@pytest.mark.parametrize("within_chunk", [False, True])
def test_the_present_follows_a_step_of_the_clock(
    origin, step, within_chunk, monkeypatch
):
    monkeypatch.setattr(time, "time", lambda: 1.8e9)
    clock = StreamClock(lambda: 5000.0)
    clock.observe([origin - 0.1, origin])
    clock.observe([origin] * within_chunk + [origin + step])
    assert clock.now() == pytest.approx(origin + step)


def test_a_backlog_is_no_other_clock():
    now = [5000.0]
    clock = StreamClock(lambda: now[0])
    clock.observe([5000.0])
    now[0] += 20
    clock.observe([5000.01])
    assert clock.now() == 5020


@pytest.mark.parametrize("size", [64, 128, 300])
def test_one_stamp_may_serve_a_whole_chunk(size):
    true = np.arange(12 * size) / SFREQ
    found = run(true[size - 1 :: size].repeat(size), size=size)
    expected = run(true, size=size)
    np.testing.assert_allclose(
        *([u.time for _, u in each] for each in (found, expected))
    )


def test_one_early_stamp_moves_no_other():
    true = np.arange(4000) / SFREQ
    found = run(true - 0.03 * (np.arange(4000) == 2002))
    np.testing.assert_allclose(
        *([u.time for _, u in each] for each in (found, run(true)))
    )

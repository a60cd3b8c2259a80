"""Several people's recordings as one."""

import datetime

import heads
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, noise

import mne_phasesync as mps
from mne_phasesync import join_people
from mne_phasesync._cli import main
from mne_phasesync.realtime import LiveSync

NOON = datetime.datetime(2020, 1, 1, 12, tzinfo=datetime.UTC)


def clock(first, stop, first_samp=None, late=None):
    """Return a recording whose samples hold their own, true time in centiseconds."""
    data = np.arange(first, stop, dtype=float) * np.ones((2, 1))
    info = mne.create_info(["C3", "C4"], 100.0, "eeg")
    raw = mne.io.RawArray(data, info, first if first_samp is None else first_samp)
    return (
        raw if late is None else raw.set_meas_date(NOON + datetime.timedelta(0, late))
    )


def cut(raw, samples, **options):
    events = np.c_[samples, [[0, 1]] * len(samples)]
    return mne.Epochs(
        raw, events, **{"tmin": 0, "tmax": 0.2, "baseline": None} | options
    )


def assert_simultaneous(joined):
    assert not np.ptp(joined.get_data(), axis=-2).any()


@pytest.mark.filterwarnings("ignore:.*epochs are in every recording")
@given(st.lists(st.lists(st.integers(1, 12), unique=True), min_size=2, max_size=3))
def test_epochs_are_matched_by_sample_in_any_order(kept):
    whole = cut(clock(0, 500), 30 * np.arange(13), preload=True)
    joined = join_people({str(k): whole[[*own, 0]] for k, own in enumerate(kept)})
    assert_simultaneous(joined)
    assert set(joined.selection) == {0, *set.intersection(*map(set, kept))}
    np.testing.assert_array_equal(joined.get_data()[:, 0, 0], joined.events[:, 0])


def test_it_says_what_it_dropped_and_changes_nothing():
    a = cut(
        clock(0, 500),
        [50, 100, 150],
        metadata=pd.DataFrame({"rt": [1, 2, 3], "n": [7, 8, 9]}),
    )
    b = cut(
        clock(0, 500),
        [100, 150, 200, 250],
        tmin=-0.1,
        metadata=pd.DataFrame({"rt": range(4), "n": range(8, 12)}),
    )
    with pytest.warns(RuntimeWarning) as caught:
        joined = join_people({"a": a, "b": b})
    assert [str(each.message) for each in caught] == [
        "2 epochs are in every recording: a loses 1 of 3 (0); b loses 2 of 4 (2, 3).",
        "The epochs are cut to the times that all have, 0 to 0.2 s.",
    ]
    assert_simultaneous(joined)
    assert joined.drop_log == (("NOT_IN_EVERYONE",), (), ())
    assert joined.metadata.to_dict("list") == {
        "rt": [2, 3],
        "n": [8, 9],
        "b:rt": [0, 1],
    }
    assert not a.preload and a.ch_names == ["C3", "C4"]


def test_epochs_on_separate_clocks():
    a = cut(clock(0, 900, late=0), [300, 400, 500], preload=True)
    b = cut(clock(200, 900, 0, late=2), [100, 200, 300], preload=True)
    for align in ("time", "order"):
        joined = join_people({"a": a, "b": b}, align=align)
        assert len(joined) == 3
        assert_simultaneous(joined)
    with pytest.raises(ValueError, match="different values of meas_date"):
        join_people({"a": a, "b": b})
    with pytest.raises(ValueError, match="no epoch is in every.*order"):
        join_people({"a": a[1:], "b": b}, align="sample")
    b.events[0, 2] = 2
    with pytest.raises(ValueError, match="differ in their event codes"):
        join_people({"a": a, "b": b}, align="order")


def test_order_copes_with_stray_markers_and_a_lost_trigger():
    samples = np.array([100, 150, 260, 300, 410, 450])
    a = cut(clock(0, 500), samples, preload=True)
    events = np.c_[[5, *samples - 50], [0] * 7, [9] + [1] * 6]
    b = mne.Epochs(clock(50, 500, 0), events, 1, 0, 0.2, None, preload=True)
    assert_simultaneous(join_people({"a": a, "b": b}, align="order"))
    with pytest.warns(RuntimeWarning, match="a loses 1 of 6"):
        fewer = cut(clock(50, 500, 0), samples - 50, preload=True)[[0, 2, 3, 4, 5]]
        assert_simultaneous(join_people({"a": a, "b": fewer}, align="order"))
    with pytest.warns(RuntimeWarning, match=r"a loses 1 of 6 \(3\)"):
        lost = cut(clock(50, 500, 0), np.delete(samples, 3) - 50)
        assert_simultaneous(join_people({"a": a, "b": lost}, align="order"))


def test_samples_between_those_of_the_other_are_refused(epochs):
    early, late = (epochs.copy().filter(None, 12).decimate(4, k) for k in (0, 1))
    with pytest.raises(ValueError, match="pass for a lag"):
        join_people({"a": early, "b": late})
    np.testing.assert_allclose(join_people({"a": late, "b": late}).times, late.times)


def test_shared_triggers_are_cut_once():
    a, b = (
        clock(0, 500).set_annotations(mne.Annotations([t], 0, "go")) for t in (1, 1.01)
    )
    assert list(join_people({"a": a, "b": b}).annotations.description) == ["go", "b:go"]


def test_each_person_is_a_group(epochs):
    other = mne.EpochsArray(
        1e-5 * noise(13, 5, 403, seed=3), epochs.info, epochs.events, -0.5
    )
    call = {"bands": "beta", "indices": "between"}
    own = {"a": epochs.set_eeg_reference(), "b": other.set_eeg_reference()}
    con = join_people(own).phase_sync("mim", mode="multitaper", **call)
    assert con.names == ["+".join(f"{k}:{x}" for x in epochs.ch_names) for k in "ab"]


@pytest.mark.parametrize("make", [heads.make_epochs, heads.make_raw])
def test_two_people_in_source_space(make):
    people = {k: make(seed) for seed, k in enumerate("ab")}
    if make is heads.make_raw:
        people["b"].set_annotations(mne.Annotations(5, 3, "BAD", ch_names=[["Cz"]]))
    parts = {"front": range(20), "back": range(20, 47)}
    people = {
        k: mps.to_sources(x, heads.inverse("volume"), labels=parts)
        for k, x in people.items()
    }
    joined = join_people(people)
    con = joined.phase_sync(bands="alpha", indices="between")
    assert con.names == ["a:front", "a:back", "b:front", "b:back"]
    np.testing.assert_array_equal(joined.get_data()[..., 2:, :], people["b"].get_data())
    if make is heads.make_raw:
        assert np.isnan(joined.get_data(reject_by_annotation="NaN")[0, 500:800]).all()


def test_events_of_recordings_at_different_rates():
    fast = mne.io.RawArray(noise(1, 2000), mne.create_info(1, 400.0, "eeg"))
    a = (
        cut(fast, [401, 802, 1203], preload=True)
        .filter(None, 20, method="iir")
        .decimate(4)
    )
    assert len(join_people({"a": a, "b": cut(clock(0, 500), [100, 200, 301])})) == 3


@pytest.mark.parametrize(
    ("other", "align"),
    [
        (clock(130, 1200), None),
        (clock(130, 1200, 30, late=1), "time"),
        (clock(130, 1200, late=77), "sample"),
    ],
)
def test_raws_share_their_time_and_their_bad_spans(other, align):
    a, b = clock(20, 1000, late=0), other.copy()
    a.set_annotations(mne.Annotations([0.1, 3.8], [0.2, 1], ["BAD_early", "BAD_a"]))
    b.set_annotations(mne.Annotations([4.7], [0.5], ["BAD_b"], ch_names=[["C4"]]))
    with pytest.warns(
        RuntimeWarning, match=r"share 8.7 s: a loses 1.1 s at the start.*2 s at the end"
    ):
        joined = join_people({"a": a, "b": b}, align=align)
    assert_simultaneous(joined)
    times, kept = joined.get_data()[0], joined.get_data(reject_by_annotation="NaN")[0]
    np.testing.assert_array_equal(times[np.isnan(kept)], np.r_[400:500, 600:650])
    assert joined.annotations.ch_names[-1] == ("b:C4",)


def test_raws_with_no_time_in_common():
    people = {"a": clock(0, 300, late=0), "b": clock(0, 300, 55, late=3600)}
    with pytest.raises(ValueError, match="no time in common"):
        join_people(people, align="time")
    assert_simultaneous(join_people(people, align="order"))


def test_each_keeps_their_reference_positions_and_bad_channels(epochs, tmp_path):
    a = epochs.copy().set_montage("biosemi64").set_eeg_reference(projection=True)
    b = (
        epochs.copy()
        .apply_function(lambda x: x[::-1])
        .set_montage("easycap-M1")
        .filter(5, 40)
    )
    b.set_eeg_reference(["Cz"]).info["bads"] = ["Cz"]
    join_people({"a": a, "b": b}).save(tmp_path / "both-epo.fif", fmt="double")
    joined = mne.read_epochs(tmp_path / "both-epo.fif", proj=False)
    assert (joined.info["bads"], joined.info["lowpass"]) == (["b:Cz"], 40)
    for own, original in zip(
        joined.info["chs"], a.info["chs"] + b.info["chs"], strict=True
    ):
        np.testing.assert_allclose(own["loc"][:3], original["loc"][:3], 1e-6, 1e-9)
    con = joined.phase_sync(bands="beta", indices="between")
    data = np.concatenate([a.apply_proj().get_data(), b.get_data("eeg")], axis=1)
    whole = mps.phase_sync_array(data, 160, bands="beta").get_data()
    assert_close(con, whole[:5, 5:].reshape(20, 1, -1), 1e-5)


def test_between_works_for_three_people_live_and_in_the_command(raw, tmp_path):
    joined = join_people(
        {k: raw.copy().pick(p) for k, p in (("a", [0, 1]), ("b", [2]), ("c", [0]))}
    )
    expected = ([0, 0, 1, 1, 2], [2, 3, 2, 3, 3])
    assert joined.phase_sync.signal(indices="between").indices == expected
    assert LiveSync(joined.info, bands="alpha", indices="between").indices == expected
    with pytest.raises(ValueError, match="at least two people"):
        raw.phase_sync(bands="alpha", indices="between")
    joined.save(path := tmp_path / "three_raw.fif")
    for method, pair, targets in (
        ("aec_orth", ["b:*", "a:*"], ["a:C3", "a:C4"]),
        ("mim", ["b:cz", "a:c3+a:C4"], ["a:C3+a:C4"]),
    ):
        out = tmp_path / method
        words = [
            "--band",
            "alpha",
            "--method",
            method,
            "--pair",
            *pair,
            "--out",
            str(out),
        ]
        assert not main(["compute", str(path), *words])
        (saved,) = out.glob("*.nc")
        assert list(mps.to_data_frame(mps.read(saved)).target) == targets


def test_bad_input(epochs, raw):
    for people, error, message in [
        ([epochs, epochs], TypeError, "must be a dict"),
        ({"a": epochs, "b": raw}, TypeError, "Epochs for everyone"),
        ({"a": epochs}, ValueError, "at least 2"),
        ({"a:": epochs, "b": epochs}, ValueError, "no colon"),
        (
            {"a": epochs, "b": epochs.copy().resample(80)},
            ValueError,
            "a 160 Hz, b 80 Hz",
        ),
    ]:
        with pytest.raises(error, match=message):
            join_people(people)


@pytest.mark.slow
def test_the_real_dyad(data_dir):
    people = {
        k: mne.read_epochs(data_dir / f"dyad/S{n}-epo.fif") for k, n in ("a1", "b2")
    }
    with pytest.warns(RuntimeWarning, match="25 epochs are in every recording"):
        both = join_people(people)
    call = {"freqs": [10], "n_cycles": 3, "over": "time", "average": True}
    test = both.phase_sync.test(
        "plv", indices="between", n_surrogates=199, rng=0, **call
    )
    assert (len(both), test.observed.get_data().shape) == (25, (961, 1))
    assert not test.significant().any()
    assert (
        "Nothing here is significant" in mps.viz.plot_matrix(test).axes[0].get_title()
    )

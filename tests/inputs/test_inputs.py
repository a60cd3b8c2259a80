"""Picks, arrays and the accessor; and that the caller's data stay as they were."""

import inspect
import pickle
import pydoc

import mne
import numpy as np
import pytest

from mne_phasesync import phase_sync, phase_sync_array

ALPHA = {"bands": "alpha"}


@pytest.mark.parametrize(
    ("picks", "expected"),
    [
        (None, "emg1 mag1 grad1 eeg1 eeg2"),
        ("data", "mag1 grad1 eeg1 eeg2"),
        ("all", "stim1 emg1 mag1 grad1 ref1 eeg1 eog1 eeg2"),
        ("eeg", "eeg1 eeg2"),
        (["eog", "meg"], "mag1 grad1 eog1"),
        (["eeg2", "bad1"], "eeg2 bad1"),
        (np.array([-1, 1]), "eeg2 emg1"),
        (slice(1, 3), "emg1 mag1"),
    ],
)
def test_picks(picks, expected):
    names = ["stim1", "emg1", "mag1", "grad1", "ref1", "bad1", "eeg1", "eog1", "eeg2"]
    kinds = ["stim", "emg", "mag", "grad", "ref_meg", "eeg", "eeg", "eog", "eeg"]
    data = np.random.default_rng(0).standard_normal((9, 700))
    raw = mne.io.RawArray(data, mne.create_info(names, 100.0, kinds))
    raw.info["bads"] = ["bad1"]
    con = raw.phase_sync("imcoh", picks=picks, **ALPHA)
    assert con.names == expected.split()
    rows = [names.index(name) for name in con.names]
    alone = phase_sync_array(data[rows], 100, "imcoh", **ALPHA)
    np.testing.assert_array_equal(con.get_data(), alone.get_data())


def test_indices_count_among_the_picks(epochs):
    everything = epochs.phase_sync("lag", **ALPHA).get_data()
    con = epochs.phase_sync(
        "lag", picks=["O2", "C4", "C3"], indices=([0], [1]), **ALPHA
    )
    np.testing.assert_allclose(con.get_data()[0], everything[4, 1], atol=1e-12)


def test_arrays_lists_and_generators(epochs):
    expected = epochs.phase_sync(tmin=0, **ALPHA)
    data = epochs.get_data()
    for form in (data, np.asfortranarray(data), list(data), (each for each in data)):
        con = phase_sync_array(
            form, 160, names=epochs.ch_names, first_time=-0.5, tmin=0, **ALPHA
        )
        np.testing.assert_array_equal(con.get_data(), expected.get_data())
        assert (con.names, con.times) == (expected.names, expected.times)


def test_integers_do_not_overflow(epochs):
    counts = (epochs.get_data() / np.abs(epochs.get_data()).max() * 32767).astype(
        "int16"
    )
    np.testing.assert_array_equal(
        phase_sync_array(counts, 160, "coh", **ALPHA).get_data(),
        phase_sync_array(counts.astype(float), 160, "coh", **ALPHA).get_data(),
    )


@pytest.mark.parametrize("call", [ALPHA, {}, {"freqs": 10}, {"mode": "fourier"}])
def test_the_data_are_not_changed(epochs, raw, call):
    if not call:
        epochs, raw = epochs.filter(15, 25), raw.filter(8, 13)
    before = pickle.dumps(epochs), raw.get_data()
    con = epochs.phase_sync(**call)
    con.events[:] = 0
    if "mode" not in call:
        raw.phase_sync(**call)
    assert pickle.dumps(epochs) == before[0]
    np.testing.assert_array_equal(raw.get_data(), before[1])


def test_epochs_that_are_not_loaded(raw):
    raw.set_annotations(mne.Annotations(5, 0.1, "BAD"))
    epochs = mne.make_fixed_length_epochs(raw, duration=2.0)
    con = epochs.phase_sync("splv", **ALPHA)
    assert not epochs.preload
    assert len(epochs.events) == 15
    expected = epochs.load_data().phase_sync("splv", **ALPHA)
    np.testing.assert_array_equal(con.get_data(), expected.get_data())
    np.testing.assert_array_equal(con.events, epochs.events)
    assert len(con.events) == 14


def test_help_shows_the_real_signature(epochs):
    _, *expected = inspect.signature(phase_sync).parameters
    assert list(inspect.signature(epochs.phase_sync).parameters) == expected
    text = pydoc.render_doc(epochs.phase_sync, renderer=pydoc.plaintext)
    assert "phase_sync(method" in "".join(text.split())
    assert "fmin, fmax : float" in text
    assert "inst :" not in text


def test_the_array_call_has_the_same_arguments():
    ours, theirs = (
        inspect.signature(f).parameters for f in (phase_sync_array, phase_sync)
    )
    assert all(ours[name] == theirs[name] for name in list(theirs)[1:])


def test_label_time_courses_go_straight_in():
    data, vertices = (
        np.random.default_rng(0).standard_normal((11, 3, 400)),
        [np.arange(3), np.arange(0)],
    )
    estimates = [mne.SourceEstimate(each, vertices, 0, 0.01, "s") for each in data]
    labels = [mne.Label([k], hemi="lh", subject="s") for k in range(3)]
    for lazy in (False, True):
        courses = mne.extract_label_time_course(
            estimates, labels, None, "mean", return_generator=lazy
        )
        np.testing.assert_array_equal(
            phase_sync_array(courses, 100, bands="alpha").get_data(),
            phase_sync_array(data, 100, bands="alpha").get_data(),
        )

"""The sidecars of ordinary datasets."""

import json

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import reference
from studies import ALPHA, TRIALS, noise, one, place, run, source

from mne_phasesync import bids, get_info
from mne_phasesync._inputs.montage import TEN_FIVE
from mne_phasesync.bids._dataset.channels import match_rows
from mne_phasesync.bids._dataset.layout import distinct_labels

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def across(raw, onsets):
    events = np.c_[100 * np.array(onsets), [0] * len(onsets), [1] * len(onsets)]
    epochs = mne.Epochs(raw, events.astype(int), tmin=-0.5, tmax=1.5, baseline=None)
    return epochs.phase_sync(bands="alpha", tmin=0, tmax=1, decim=20).get_data()


def test_conditions_in_another_column_and_any_script(tmp_path):
    rows = [
        f"{t}\t0\tstim\t{'лево' if t % 2 else 'право'}\t{int(t > 9)}"
        for t in range(2, 37)
    ]
    events = "\n".join(["onset\tduration\ttrial_type\tSide\tcorrect", *rows])
    root, call = (
        place(noise(), tmp_path / "in", events_tsv=events),
        {"events": ["ЛЕВО", "право"]},
    )
    assert "Side (лево, право); correct (0, 1)" in str(
        bids.run(root, tmp_path / "a", **TRIALS, **call)
    )
    run(
        root,
        tmp_path / "b",
        event_column="side",
        select="correct=1",
        equalize=False,
        **TRIALS,
        **call,
    )
    reference.assert_close(
        one(tmp_path, "*cond-LEVO*.nc"), across(noise(), range(11, 37, 2))
    )
    reference.assert_close(
        one(tmp_path, "*cond-pravo*.nc"), across(noise(), range(10, 37, 2))
    )


def test_every_name_gets_a_label_of_its_own():
    labels = distinct_labels(
        ["go/fast", "a-b", "a_b", "AB", "лево 1", "право 1", "左", "+", "-"]
    )
    assert [labels[k] for k in ("go/fast", "лево 1", "左")] == [
        "gofast",
        "levo1",
        "Zuo",
    ]
    assert len({label.lower() for label in labels.values()}) == len(labels)
    assert all(label.isascii() and label.isalnum() for label in labels.values())


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("o1 EOG good,CZ EEG BAD,C4. eeg good,C3 EEG good", "is read C4. as C4"),
        ("O1 HEOG n/a,Cz EEG bad,C4 EEG good,C3 EEG good", "in another order"),
        ("C3 n/a good,C4 n/a good,Cz n/a bad,O1 AUDIO good", "no type for C3, C4, Cz"),
        ("C3 EEG good,Cz EEG bad,O1 MISC good", "lacks C4"),
    ],
)
def test_channels_are_matched_by_name(tmp_path, rows, warning):
    raw = noise(["C3", "C4", "Cz", "O1"])
    text = f"name type status,{rows}".replace(" ", "\t").replace(",", "\n")
    assert warning in run(
        place(raw, tmp_path / "in", channels_tsv=text), tmp_path / "out", **ALPHA
    )
    expected = raw.phase_sync(bands="alpha", picks=["C3", "C4"])
    reference.assert_close(one(tmp_path / "out", "*.nc"), expected.get_data())


def test_a_bad_channel_that_cannot_be_placed_stops_the_recording(tmp_path):
    text = "name\ttype\tstatus\nC3\tEEG\tgood\nC4\tEEG\tgood\nE3\tEEG\tbad"
    summary = bids.run(
        place(noise(), tmp_path / "in", channels_tsv=text), tmp_path / "out", **ALPHA
    )
    assert "lists E3, where the data file has Cz" in str(summary)


def test_vendors_names():
    listed = ["MLC11", "Fz", "T8-P8", "T8-P8", "A1-2", "MEG0113"]
    names = ["MEG 0113", "T8-P8-0", "T8-P8-1", "EEG Fz", "MLC11-2908", "A1-3"]
    assert match_rows(listed, names) == dict(zip(names, [5, 2, 3, 1, 0], strict=False))


def test_epochs_in_a_continuous_file_stay_apart(tmp_path):
    raw = noise().set_annotations(None)
    described = json.dumps({"RecordingType": "epoched", "EpochLength": 2})
    rows = [f"{t}\t2\t{'a' if t % 4 else 'b'}" for t in range(38, -1, -2)]
    events = "\n".join(["onset\tduration\ttrial_type", *rows])
    root = place(raw, tmp_path / "in", eeg_json=described, events_tsv=events)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    for k, (call, own) in enumerate([({}, epochs), ({"events": "a"}, epochs[1::2])]):
        run(root, tmp_path / str(k), **ALPHA, **call)
        expected = own.phase_sync(bands="alpha").get_data()
        reference.assert_close(one(tmp_path / str(k), "*.nc"), expected)
    # The padding before each event would lie in the previous epoch.
    assert "All 10 epochs" in str(bids.run(root, tmp_path / "2", events="a", **TRIALS))


def test_positions_equal_those_of_mne_bids(tmp_path):
    raw = noise().set_montage(TEN_FIVE)
    path = source(tmp_path / "in", "01")
    path = mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True)
    expected = [ch["loc"][:3] for ch in mne_bids.read_raw_bids(path).info["chs"]]
    (file,) = tmp_path.rglob("*electrodes.tsv")
    table = pd.read_csv(file, sep="\t")[::-1]
    table.assign(name=table.name.str.upper()).to_csv(
        file, sep=";", decimal=",", index=False
    )
    run(tmp_path / "in", tmp_path / "a", **ALPHA)
    found = get_info(one(tmp_path / "a", "*.nc"))["chs"]
    np.testing.assert_allclose([ch["loc"][:3] for ch in found], expected)
    table.drop(columns="z").to_csv(file, sep="\t", index=False)
    assert "has no z" in run(tmp_path / "in", tmp_path / "b", **ALPHA)

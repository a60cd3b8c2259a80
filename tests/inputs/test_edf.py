"""EDF+D and BDF+D files, against the same recording with no pause."""

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close

import mne_phasesync as mps
from mne_phasesync._inputs.edf import with_pauses
from mne_phasesync._inputs.objects import clean_spans
from mne_phasesync._pipeline.events import read_trials
from mne_phasesync.realtime._engine.codes import Codes
from mne_phasesync.realtime._feeds.replay import Replay

pytestmark = pytest.mark.filterwarnings("ignore:(Omitted|Limited) . annotation")

SECONDS, SFREQ = 24, 100
NOTES = [(1.5, 0, "go"), (13.25, 1.5, "BAD_move"), (17.5, 0, "ręka"), (23.5, 0, "go")]


def write(path, lost=(), shift=None):
    """Write a recording without some of its one-second records."""
    is_bdf = path.suffix == ".bdf"
    file, signal = (
        (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    )
    data = 20 * np.random.default_rng(0).standard_normal((3, SECONDS * SFREQ))
    signals = [
        signal(row, SFREQ, label=name, physical_dimension="uV")
        for row, name in zip(data, ["C3", "C4", "Cz"], strict=True)
    ]
    notes = [edfio.EdfAnnotation(*each) for each in NOTES]
    content = file(signals, annotations=notes).to_bytes()
    start = int(content[184:192])
    size, kept = (len(content) - start) // SECONDS, sorted({*range(SECONDS)} - {*lost})
    header = content[:196] + b"D" + content[197:236] + b"%-8d" % len(kept)
    records = b"".join(content[start + k * size :][:size] for k in kept)
    path.write_bytes(
        header + content[244:start] + (records.replace(*shift) if shift else records)
    )
    return path


def without(raw, lost):
    raw.annotations.append(list(lost), [1] * len(lost), ["BAD_lost"] * len(lost))
    return raw


@given(
    st.sets(st.sampled_from([2, 3, 4, 7, 11, 12, 15, 20, 22])),
    st.sampled_from(["edf", "bdf"]),
)
def test_samples_and_annotations_lie_at_their_times(tmp_path_factory, lost, suffix):
    folder = tmp_path_factory.mktemp("edf")
    whole = without(mne.io.read_raw(write(folder / f"whole.{suffix}")), lost)
    raw = mps.read_recording(write(folder / f"paused.{suffix}", lost))
    assert clean_spans(raw) == clean_spans(whole)
    for span in clean_spans(raw):
        np.testing.assert_array_equal(
            raw.get_data(None, *span), whole.get_data(None, *span)
        )
    notes = [(x["onset"], x["duration"], x["description"]) for x in raw.annotations]
    assert [each for each in notes if each[2] != "BAD_pause"] == NOTES


def test_a_raw_from_mnes_own_reader(tmp_path):
    lost, call = [5, 6, 7], {"bands": "beta", "window": 1.0}
    whole = without(mne.io.read_raw(write(tmp_path / "whole.edf")), lost)
    raw = mne.io.read_raw(write(tmp_path / "paused.edf", lost))
    raw.annotations.append(16, 0.5, "BAD_mine")  # as seen in its joined samples
    whole.annotations.append(19, 0.5, "BAD_mine")
    con = raw.phase_sync(**call)
    assert_close(con, whole.phase_sync(**call).get_data())
    assert "had pauses" in mps.describe(con) and raw.n_times == 21 * SFREQ
    assert_close(
        raw.copy().crop(2).phase_sync(**call),
        whole.copy().crop(2).phase_sync(**call).get_data(),
    )
    (feed := Replay(raw)).prepare(Codes(), None)
    assert feed._markers[0] == ("go", 23.5)
    with pytest.raises(ValueError, match="has pauses.*read_recording"):
        mne.concatenate_raws([raw, raw.copy()]).phase_sync(**call)


def test_edits_to_the_annotations_hold(tmp_path):
    def notes(raw):
        found = with_pauses(raw).annotations
        return [(x["onset"], x["duration"], x["description"]) for x in found]

    raw = mne.io.read_raw(write(tmp_path / "a.edf", [5, 6]))
    assert notes(raw.copy().crop(14))[0] == (
        17.5,
        0,
        "ręka",
    )  # the BAD span is before it
    raw.annotations.delete(0)
    raw.annotations.duration[0] = 2
    raw.annotations.rename({"ręka": "hand"}).append(17.5, 1, "BAD_mine")
    assert notes(raw) == [
        (5, 2, "BAD_pause"),
        (13.25, 2, "BAD_move"),
        (17.5, 0, "hand"),
        (19.5, 1, "BAD_mine"),
        (23.5, 0, "go"),
    ]


def test_a_table_of_events_keeps_the_pauses(tmp_path):
    raw = mps.read_recording(write(tmp_path / "a.edf", [5, 6]))
    (tmp_path / "a.tsv").write_text("onset\ttrial_type\n22.5\tlate")
    read_trials(tmp_path / "a.tsv", raw)
    assert list(raw.annotations.description) == ["BAD_pause", "BAD_move", "late"]
    assert list(raw.annotations.onset) == [5, 13.25, 22.5]


def test_records_out_of_order(tmp_path):
    path = write(tmp_path / "a.edf", shift=(b"+9\x14\x14", b"+3\x14\x14"))
    with pytest.raises(ValueError, match="record 10 begins before"):
        mps.read_recording(path)

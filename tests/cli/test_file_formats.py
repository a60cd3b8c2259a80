"""Vendors' files and XDF, in compute and in BIDS."""

import shutil
import warnings

import mne
import mne_bids
import numpy as np
import pytest
import reference
from devices import write_xdf
from studies import one, run

from mne_phasesync._cli import figures, main

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HIGH = {"70-110 Hz": (70, 110)}


@pytest.fixture
def compute(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "overview", lambda *_: figures.Figure())  # it is slow

    def call(path, *words, status=0):
        shutil.rmtree(out := tmp_path / "out", ignore_errors=True)
        warnings.simplefilter("always", RuntimeWarning)
        assert (
            main(["compute", str(path), "--out", str(out), "--no-table", *words])
            == status
        )
        return None if status else one(out, "*.nc")

    return call


def read_vendor(data_dir, name):
    path = data_dir / "vendors" / name
    if name == "bti":
        return mne.io.read_raw_bti(path / "c,rfDC", path / "config", path / "hs_file")
    return (mne.io.read_raw_kit if name == "kit.sqd" else mne.io.read_raw_egi)(path)


@pytest.mark.parametrize("name", ["kit.sqd", "bti", "egi.raw"])
def test_a_vendors_file_equals_the_call_from_python(data_dir, compute, name):
    expected = read_vendor(data_dir, name).phase_sync(bands=HIGH)
    con = compute(data_dir / "vendors" / name, "--band", "70-110")
    assert con.names == expected.names
    reference.assert_close(con, expected.get_data())


@pytest.mark.parametrize("name", ["kit.sqd", "bti"])
def test_meg_in_bids(data_dir, tmp_path, name):
    raw = read_vendor(data_dir, name)
    raw.info["bads"] = raw.ch_names[5:6]
    picks = raw.ch_names[3:9]
    path = mne_bids.BIDSPath("01", task="rest", datatype="meg", root=tmp_path / "in")
    mne_bids.write_raw_bids(raw, path)
    run(tmp_path / "in", tmp_path / "out", band="70-110", picks=picks)
    expected = raw.phase_sync(bands=HIGH, picks=picks[:2] + picks[3:])
    reference.assert_close(one(tmp_path / "out", "*.nc"), expected.get_data())


def test_a_bti_folder_as_the_specification_names_it(data_dir, tmp_path):
    stem = tmp_path / "in/sub-01/meg/sub-01_task-rest"
    shutil.copytree(
        data_dir / "vendors/bti", f"{stem}_meg", copy_function=shutil.copyfile
    )
    rows = "name\ttype\tstatus\nA1\tMEGMAG\tgood\nA2\tMEGMAG\tbad\nA3\tMEGMAG\tgood"
    stem.with_name(f"{stem.name}_channels.tsv").write_text(rows)
    run(tmp_path / "in", tmp_path / "out", band="70-110", picks=["A1", "A2", "A3"])
    assert one(tmp_path / "out", "*.nc").names == ["A1", "A3"]


def test_a_reader_by_name_and_maxshield(raw, compute, tmp_path, capsys):
    raw.export(tmp_path / "a.edf")
    path = (tmp_path / "a.edf").rename(tmp_path / "a.rec")
    compute(path, "--band", "alpha", status=1)
    assert "name its format with --reader" in capsys.readouterr().err
    path = path.rename(tmp_path / "a.edf")
    words = ["--band", "alpha", "--reader", "edf", "--reader-option", 'exclude=["Cz"]']
    assert compute(path, *words).names == ["C3", "C4"]
    with raw.info._unlock():
        raw.info["maxshield"] = True
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    con = compute(tmp_path / "a_raw.fif", "--band", "alpha")
    assert "recorded with MaxShield" in capsys.readouterr().err
    reference.assert_close(con, raw.phase_sync(bands="alpha").get_data())


def test_xdf_streams_and_markers(raw, compute, tmp_path, capsys):
    pytest.importorskip("pyxdf")
    stamps, onsets = 50 + raw.times, np.arange(2.0, 28)
    streams = [
        ("A", "EEG", 200, raw.ch_names, 1e6 * raw.get_data().T.copy(), stamps),
        ("B", "EMG", 200, ["M1", "M2"], raw.get_data()[:2].T.copy(), stamps),
        ("Cues", "Markers", 0, ["text"], [b"go"] * len(onsets), 50 + onsets),
    ]
    path = write_xdf(tmp_path / "run.xdf", streams)
    cut = ["--band", "beta", "--events", "go", "--tmin", "0", "--tmax", "1.5"]
    events = np.c_[raw.first_samp + 200 * onsets, 0 * onsets, 1 + 0 * onsets].astype(
        int
    )
    epochs = mne.Epochs(raw, events, tmin=0, tmax=1.5, baseline=None)
    reference.assert_close(
        compute(path, *cut), epochs.phase_sync(bands="beta").get_data()
    )
    both = compute(path, "--band", "beta", "--stream", "a=A", "b=B", "--picks", "all")
    assert both.names == ["a:C3", "a:C4", "a:Cz", "b:M1", "b:M2"]
    compute(path, "--band", "beta", "--stream", "C", status=1)
    assert "'A' (EEG)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "stream"),
    [("two_amplifiers", "EEG_subject_2"), ("clock_resets", "BioSemi")],
)
def test_a_real_xdf_file_equals_the_call_from_python(data_dir, compute, name, stream):
    path = data_dir / f"xdf/{name}.xdf"
    (own,), _ = pytest.importorskip("pyxdf").load_xdf(
        path, [{"name": stream}], dejitter_timestamps=False
    )
    sfreq, data = float(own["info"]["nominal_srate"][0]), own["time_series"].T
    raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))
    expected = raw.phase_sync(bands="alpha", tmin=3, tmax=9)
    con = compute(path, *f"--band alpha --tmin 3 --tmax 9 --stream {stream}".split())
    reference.assert_close(con, expected.get_data())

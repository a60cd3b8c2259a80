"""The files that compute and BIDS read, and those that compute writes."""

import io
import shutil
import warnings

import mne
import mne_bids
import numpy as np
import pytest
import reference
from devices import write_xdf
from studies import one, run

from mne_phasesync import get_info, get_parameters
from mne_phasesync._cli import main
from mne_phasesync._utils.files import safe_names
from mne_phasesync.viz import _report

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HIGH = {"70-110 Hz": (70, 110)}


@pytest.fixture
def compute(tmp_path, monkeypatch):
    monkeypatch.setattr(_report, "overview", lambda *_: _report.Figure())  # it is slow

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


@pytest.fixture
def file(raw, tmp_path):
    raw.save(path := tmp_path / "a_raw.fif", fmt="double")
    return path


CUT = ["--band", "beta", "--tmin", "0", "--tmax", "1.5", "--events"]


@pytest.mark.parametrize(
    ("name", "header", "row", "encoding"),
    [
        ("a.txt", "onset\tduration\ttrial_type", "{}\t0\tgauche é", "utf-16"),
        ("a.TXT", "Onset\ttrial_type", "{}\tgauche é", "cp1252"),
        ("a.csv", "onset,trial_type", "{},gauche é", "utf-8-sig"),
    ],
)
def test_ordinary_tables_of_events(raw, file, compute, name, header, row, encoding):
    onsets = np.arange(2, 26, 2)
    table = file.with_name(name)
    table.write_text("\n".join([header, *map(row.format, onsets)]), encoding)
    events = np.c_[raw.first_samp + 200 * onsets, 0 * onsets, 1 + 0 * onsets]
    expected = mne.Epochs(raw, events, tmin=0, tmax=1.5, baseline=None).phase_sync(
        bands="beta"
    )
    con = compute(file, *CUT, "gauche é", "--events-file", str(table))
    reference.assert_close(con, expected.get_data())


def test_a_bad_span_needs_its_duration(file, compute, capsys):
    (table := file.with_name("a.tsv")).write_text(
        "onset\tlength\ttrial_type\n3\t2\tBAD_x"
    )
    compute(file, "--band", "beta", "--events-file", str(table), status=1)
    assert "no column 'duration'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cap.sfp", "\ufeffc3 -57 0 76\r\nc4 57 0 76\r\n\r\ncz 0 0 95\r\n"),
        (
            "cap.txt",
            "name\tx\ty\tz\nC3\t-.057\t0\t.076\nC4\t.057\t0\t.076\nCz\t0\t0\t.095",
        ),
        ("cap.csv", "Label;X;Y;Z\nC3;-5,7;0;7,6\nC4;5,7;0;7,6\nCz;0;0;9,5\n"),
    ],
)
def test_a_montage_file(file, compute, name, text):
    (cap := file.with_name(name)).write_text(text, "utf-8")
    con = compute(file, "--band", "beta", "--montage", str(cap))
    places = [each["loc"][:3] for each in get_info(con)["chs"]]
    np.testing.assert_allclose(
        places, np.array([[-57, 0, 76], [57, 0, 76], [0, 0, 95]]) / 1000
    )
    assert get_parameters(con)["preparation"]["montage"] == name


def test_a_montage_in_another_case(file, compute, capsys):
    con = compute(file, "--band", "beta", "--montage", "gsn-hydrocel-65_1.0")
    assert get_info(con)["chs"][2]["loc"][2] > 0.05
    compute(file, "--band", "beta", "--montage", "biosemi65", status=1)
    assert "Did you mean 'biosemi64'" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", [".vhdr", ".edf"])
def test_a_file_that_is_cut_short(raw, compute, tmp_path, capsys, suffix):
    raw.export(path := tmp_path / f"a{suffix}")
    compute(path, "--band", "beta")
    assert "cut short" not in capsys.readouterr().err
    data = path.with_suffix(suffix.replace("vhdr", "eeg"))
    data.write_bytes(data.read_bytes()[:20_001])
    compute(path, "--band", "beta")
    assert f"{path.name} is cut short" in capsys.readouterr().err


def test_a_declared_delay_and_a_unit_as_a_power_of_ten(raw, compute, tmp_path):
    pytest.importorskip("pyxdf")
    samples = 1e6 * raw.get_data("C3").T.copy()
    streams = [
        (name, "EEG", 200, ["C3"], samples, 50 + late + raw.times)
        for name, late in {"a": 0, "b": 0.035}.items()
    ]
    path = write_xdf(tmp_path / "a.xdf", streams, "-6", {"b": 0.035})
    con = compute(path, *["--band", "alpha", "--method", "lag", "--reject", "eeg=2e-4"])
    assert con.get_data()[0, 1, 0] == pytest.approx(0, abs=1e-3)


def test_conditions_get_names_of_their_own():
    alone = ["CS+", "CS-", "CS", "+10", "-10", "10", "a<b", "a>b", "?", "!"]
    assert len({safe_names([each])[each] for each in alone}) == len(alone)
    together = safe_names(["a/b", "a b", "Stimulus/S  1", "../up"])
    assert len(set(together.values())) == 4
    assert (together["Stimulus/S  1"], together["../up"]) == ("Stimulus-S-1", "up")


def test_overwrite_moves_earlier_pvalues_aside(file, tmp_path, compute):
    words = [
        "compute",
        str(file),
        "--band",
        "beta",
        "--out",
        str(out := tmp_path / "b"),
    ]
    assert main([*words, "--surrogates", "40"]) == 0
    assert main([*words, "--overwrite"]) == 0
    assert [p.relative_to(out).parts[0] for p in out.rglob("*pvalue.nc")] == [
        "outdated"
    ]


@pytest.mark.parametrize(
    "command", ["compute a.fif --band 8-9 --out", "demo --out", "live --simulate --out"]
)
def test_an_output_below_a_file_is_refused_first(file, capsys, command):
    assert main([*command.split(), str(file / "out" / "a")]) == 1
    assert f"{file} must be a folder" in capsys.readouterr().err


def test_output_in_a_windows_code_page(file, compute, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252")
    )
    assert (
        main(["compute", str(file), "--band", "beta", "--out", str(tmp_path / "Łódź")])
        == 0
    )
    stream.flush()
    assert rb"\u0141" in stream.buffer.getvalue()

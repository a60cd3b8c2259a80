"""The demo and compute commands."""

import mne
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import read_connectivity

from mne_phasesync import describe, read
from mne_phasesync._cli import main


@pytest.fixture
def raw_file(raw, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw.rename_channels({"C3": "C3..", "C4": "C4.."})
    onsets = np.arange(2, 28)
    raw.set_annotations(
        mne.Annotations(onsets, 0, np.where(onsets % 2, "../go", "Stop"))
    )
    raw.save("s_raw.fif", fmt="double")
    return "s_raw.fif"


def compute(words):
    return main(["compute", *words.split(), "--out", "out"])


def assert_saved(path, con):
    np.testing.assert_allclose(
        read_connectivity(path).get_data(), con.get_data(), atol=1e-12
    )


def test_demo_finds_what_it_planted_and_keeps_earlier_figures(tmp_path, capsys):
    for _ in range(2):
        assert main(["demo", "--out", str(tmp_path)]) == 0
    (line, _) = (t for t in capsys.readouterr().out.splitlines() if "45 deg" in t)
    before, during, wpli, lag = map(float, line.split()[-5:-1])
    assert before < 0.2 < 0.85 < min(during, wpli)
    assert lag == pytest.approx(45, abs=3)
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_the_methods_say_how_the_command_prepared_the_data(raw_file, tmp_path):
    flags = "--band alpha --notch 50 --resample 125 --reference average"
    assert compute(f"{raw_file} {flags} --reject eeg=900e-6") == 0
    methods = (tmp_path / "out/s_raw_methods.txt").read_text("utf-8")
    assert (
        "Mains at 50 Hz was removed, with its harmonics, by subtracting slowly varying "
        "sinusoids. They were resampled to 125 Hz and re-referenced to "
        "the average. Data with a peak-to-peak amplitude above 900 µV in any EEG"
    ) in methods
    assert methods == f"{describe(read(tmp_path / 'out/s_raw_plv.nc'))}\n"


@pytest.mark.slow
def test_a_raw_file(raw, raw_file, tmp_path):
    assert compute(f"{raw_file} --method plv cohy --band alpha b=15-25.5") == 0
    results = raw.phase_sync(["plv", "cohy"], bands={"alpha": (8, 13), "b": (15, 25.5)})
    for con in results:
        assert_saved(f"out/s_raw_{con.method}.nc", con)
    table = pd.read_csv("out/s_raw_phasesync.tsv", sep="\t")
    row = table.query("seed == 'Cz' and target == 'C3..' and band == 'b'").iloc[1]
    assert row.value + 1j * row.value_imag == pytest.approx(
        results[1].get_data()[2, 0, 1]
    )
    assert (tmp_path / "out/s_raw_phasesync.png").read_bytes().startswith(b"\x89PNG")
    methods = (tmp_path / "out/s_raw_methods.txt").read_text("utf-8")
    assert methods == f"{describe(results)}\n"
    assert len(list((tmp_path / "out").iterdir())) == 5


def test_clusters_get_a_table(raw, raw_file):
    words = (
        "--band alpha beta --surrogates 30 --correction cluster --cluster-threshold 1"
    )
    assert compute(f"{raw_file} {words}") == 0
    expected = raw.phase_sync.test(
        bands=["alpha", "beta"],
        n_surrogates=30,
        correction="cluster",
        cluster_threshold=1,
        rng=0,
    ).clusters
    table = pd.read_csv("out/s_raw_plv_clusters.tsv", sep="\t")
    np.testing.assert_allclose(table[["pvalue", "mass"]], expected[["pvalue", "mass"]])
    assert table.pairs[0].split() == list(map("-".join, expected.pairs[0]))


def test_events_pairs_and_windows(raw, raw_file):
    words = (
        "--events stop ../go --tmin 0 --tmax 1 --padding 0.5 --pair c4 c3 --window 0.5"
    )
    assert (
        compute(f"{raw_file} --freqs 10 --option n_cycles=3 --method lag {words}") == 0
    )
    events, names = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, names, -0.5, 1.5, baseline=None, preload=True)
    call = {"freqs": 10, "n_cycles": 3, "tmin": 0, "tmax": 1, "window": 0.5}
    for name, label in (("Stop", "Stop"), ("../go", "go")):
        con = epochs[name].phase_sync("lag", indices=([1], [0]), **call)
        assert_saved(f"out/s_raw_{label}_lag.nc", con)


def test_stim_codes_and_event_files(raw, raw_file):
    events = mne.make_fixed_length_events(raw, 7, start=1, duration=2)
    raw.add_channels(
        [
            mne.io.RawArray(
                np.zeros((1, 6001)), mne.create_info(["STI"], 200.0, "stim"), 777
            )
        ]
    ).add_events(events, "STI")
    raw.save("stim_raw.fif", fmt="double")
    mne.write_events("s-eve.fif", events)
    con = mne.Epochs(raw, events, tmin=0, tmax=1.9, baseline=None).phase_sync(
        bands="beta"
    )
    words = "--band beta --events 7 --tmin 0 --tmax 1.9"
    assert compute(f"stim_raw.fif {words}") == 0
    assert compute(f"{raw_file} {words} --events-file s-eve.fif") == 0
    assert_saved("out/stim_raw_7_plv.nc", con)
    assert_saved("out/s_raw_7_plv.nc", con)


@pytest.mark.parametrize("name", ["s-epo.fif", "oddly named.fif"])
def test_an_epochs_file(epochs, name, tmp_path):
    epochs.save(tmp_path / name, fmt="double", verbose="error")
    words = ["--mode", "fourier", "--picks", "o1", "cz", "--out", str(tmp_path)]
    assert main(["compute", str(tmp_path / name), *words]) == 0
    con = epochs.phase_sync(mode="fourier", picks=["O1", "Cz"])
    assert_saved(tmp_path / f"{name[:-4]}_plv.nc", con)


def test_nothing_is_overwritten_unasked(raw_file, tmp_path):
    precious = tmp_path / "out/s_raw_phasesync.tsv"
    precious.parent.mkdir()
    precious.write_text("mine")
    assert compute(f"{raw_file} --band alpha") == 1
    assert list(precious.parent.iterdir()) == [precious]
    assert precious.read_text() == "mine"
    assert compute(f"{raw_file} --band alpha --overwrite") == 0
    assert precious.read_text().startswith("seed")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.edf", "no file missing.edf"),
        ("junk.edf", "cannot read junk.edf"),
        ("junk.fif", "cannot read junk.fif"),
        ("s_raw.fif --method pvl", "Did you mean 'plv'"),
        ("s_raw.fif --band 8 13", "8-13 or mu=8-13"),
        ("s_raw.fif --band 90-110", "Nyquist"),
        ("s_raw.fif --pair c3 c44", "Did you mean 'C4..'"),
        ("s_raw.fif --events stopp", "Did you mean 'Stop'"),
        ("s_raw.fif --events stop", "needs --tmin"),
        ("s_raw.fif --events stop --tmin 0 --tmax 99", "Shorten the epochs"),
        ("s_raw.fif --events 1 --events-file junk.fif", "junk.fif as events"),
        ("s_raw.fif --band mu --option cycles=3", "Unknown option"),
        ("s_raw.fif --band mu --option verbose=1", "not an option of a mode"),
    ],
)
def test_a_mistake_gives_one_line(raw_file, words, message, tmp_path, capsys):
    for name in ("junk.edf", "junk.fif"):
        (tmp_path / name).write_bytes(b"not a recording" * 99)
    assert compute(words) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_a_wrong_flag_gives_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        compute("x.edf --window wide")
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_a_real_recording(data_dir, tmp_path):
    path = data_dir / "eegmmidb/S001R02.edf"
    words = "--method wpli --band alpha --pair f5 po4 --tmin 2 --tmax 58"
    words += " --delays off --out"
    assert main(["compute", str(path), *words.split(), str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "S001R02_phasesync.tsv", sep="\t")
    assert table["value"].item() == pytest.approx(0.346, abs=0.002)


@pytest.mark.filterwarnings("default::RuntimeWarning")
def test_epochs_across_a_boundary_are_left_out(raw, tmp_path, capsys):
    onsets = [*range(1, 26, 2), 5.5, 9.5]
    raw.set_annotations(mne.Annotations(onsets, 0, ["go"] * 13 + ["boundary", "EDGE"]))
    raw.save(tmp_path / "a_raw.fif")
    options = "--band alpha --events go --tmin 0 --tmax 1 --no-table"
    assert (
        main(
            [
                "compute",
                str(tmp_path / "a_raw.fif"),
                *options.split(),
                "--out",
                str(tmp_path),
            ]
        )
        == 0
    )
    assert "2 of 13 epochs" in capsys.readouterr().err

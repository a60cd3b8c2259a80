"""Batch runs over BIDS datasets: simulated ones, and the real ones where present."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import reference
from mne_connectivity import read_connectivity

from mne_phasesync import bids, get_parameters
from mne_phasesync._cli import main
from mne_phasesync.bids import _executors

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
NAMES = ["C3", "C4", "Cz", "O1", "O2", "Fz"]
REST = {"task": "motor", "method": ["plv", "imcoh"], "band": ["alpha", "beta"]}
CUT = REST | {
    "events": ["left", "right"],
    "tmin": 0,
    "tmax": 1,
    "padding": 0.5,
    "decim": 10,
}


def source(root, subject, task="motor", **more):
    return mne_bids.BIDSPath(subject, task=task, datatype="eeg", root=root, **more)


def sidecar(root, subject, ending):
    return root / f"sub-{subject}/eeg/sub-{subject}_task-motor_{ending}"


def result(out, subject, name="meas-plv"):
    return read_connectivity(sidecar(out, subject, f"{name}_relmat.nc"))


def contents(folder, pattern="*"):
    return {
        p.relative_to(folder): p.read_bytes()
        for p in folder.rglob(pattern)
        if p.is_file()
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Eight subjects. C4 follows C3 in "left"; 02 has a bad Cz; 03 lacks Fz."""
    root, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    for number in range(1, 9):
        data = 1e-5 * rng.standard_normal((6, 7500))
        onsets = np.arange(24) * 3 + 1
        is_left = (np.arange(7500) - 50) % 600 < 200
        data[1] += 3 * np.roll(data[0], 2) * is_left
        raw = mne.io.RawArray(data, mne.create_info(NAMES, 100, "eeg"))
        raw.set_annotations(
            mne.Annotations(
                [*onsets, 3.9], [0] * 24 + [0.3], ["left", "right"] * 12 + ["BAD_x"]
            )
        )
        raw.info["bads"] = ["Cz"] * (number == 2)
        raw.pick(NAMES[::-1][1:] if number == 3 else NAMES)
        mne_bids.write_raw_bids(
            raw,
            source(root, f"0{number}"),
            format="BrainVision",
            allow_preload=True,
            verbose="error",
        )
    rows = [f"sub-0{k}\t{'ab'[k % 2]}\t{20 + k}" for k in range(1, 9)]
    (root / "participants.tsv").write_text(
        "\n".join(["participant_id\tgroup\tage", *rows])
    )
    return root


@pytest.fixture
def root(study, tmp_path):
    return shutil.copytree(study, tmp_path / "root")


@pytest.fixture(scope="module")
def clean(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("clean")
    assert len(bids.run(study, out, **CUT).done) == 8
    return out


def direct(path, condition, tmax, **call):
    raw = mne_bids.read_raw_bids(path)
    events, _ = mne.events_from_annotations(raw, {condition: 1})
    epochs = mne.Epochs(
        raw, events, tmin=-0.5, tmax=tmax + 0.5, baseline=None, preload=True
    )
    return epochs.phase_sync(tmin=0, tmax=tmax, **call)


def test_results_equal_the_direct_call(study, clean):
    for subject in ("01", "02", "03"):
        expected = direct(
            source(study, subject), "right", 1, bands=["alpha", "beta"], decim=10
        )
        con = result(clean, subject, "cond-right_meas-plv")
        assert con.names == expected.names
        reference.assert_close(con, expected.get_data())
    facts = json.loads(
        sidecar(clean, "02", "cond-right_meas-plv_relmat.json").read_text()
    )
    assert [
        facts[k] for k in ("NumberOfTrials", "NumberOfDroppedTrials", "BadChannels")
    ] == [11, 1, ["Cz"]]
    assert (
        json.loads((clean / "dataset_description.json").read_text())["DatasetType"]
        == "derivative"
    )


def test_the_group_is_aligned_by_name(study, clean, tmp_path):
    out = shutil.copytree(clean, tmp_path / "out")
    with pytest.warns(
        RuntimeWarning, match="plv is higher for less data.* 11 to 12 trials"
    ):
        bids.run(study, out, "group", contrast=["left", "right"], permutations=500)
    name = "group/datatype-eeg_task-motor_cond-left_meas-imcoh"
    mean, count = (
        read_connectivity(out / f"{name}_{part}.nc") for part in ("mean", "count")
    )
    own = [result(out, f"0{k}", "cond-left_meas-imcoh") for k in range(1, 9)]
    for pair, n in ((("C3", "C4"), 8), (("O2", "Cz"), 7), (("Fz", "Cz"), 6)):
        scores = [
            c.get_data()[*map(c.names.index, pair)]
            for c in own
            if set(pair) <= set(c.names)
        ]
        place = tuple(map(mean.names.index, pair))
        np.testing.assert_allclose(mean.get_data()[place], np.mean(scores, 0))
        assert (count.get_data()[place] == n).all()
    tested = pd.read_csv(
        next(out.glob("group/*meas-plv_by-condition*contrast.tsv")), sep="\t"
    )
    assert {*tested.query("pvalue < 0.05").seed} == {"C3", "C4"}
    table = pd.read_csv(out / "group/connectivity.tsv", sep="\t")
    (row,) = table.query(
        "participant_id == 'sub-03' and condition == 'left' and method == 'imcoh' "
        "and seed == 'C3' and target == 'C4' and band == 'beta'"
    ).itertuples()
    assert (row.group, row.age, row.n_trials) == ("b", 23, 12)
    assert row.value == pytest.approx(own[2].get_data()[4, 3, 1].mean())
    bids.run(study, out, "group", contrast=["a", "b"], by="group", permutations=500)
    between = read_connectivity(
        next(out.glob("group/*left_meas-imcoh_by-group*difference.nc"))
    )
    scores = np.array(
        [c.get_data()[c.names.index("C4"), c.names.index("C3")] for c in own]
    )
    np.testing.assert_allclose(
        between.get_data()[1, 0], scores[1::2].mean(0) - scores[::2].mean(0)
    )
    with pytest.raises(ValueError, match="other parameters"):
        bids.run(study, out, "group", participant_label="01")


def test_a_rerun_skips_redoes_and_refuses(root, tmp_path):
    out, call = tmp_path / "out", REST | {"participant_label": ["01", "sub-02", "04"]}
    assert len(bids.run(root, out, dry_run=True, **call).planned) == 3
    assert not out.exists()
    bids.run(root, out, **call)
    path = sidecar(root, "01", "channels.tsv")
    path.write_text(path.read_text().replace("good", "bad", 1))
    sidecar(out, "04", "meas-plv_relmat.tsv").unlink()
    summary = bids.run(root, out, **call)
    assert [name[:6] for name in summary.done + summary.skipped] == [
        "sub-01",
        "sub-04",
        "sub-02",
    ]
    assert result(out, "01").names == NAMES[1:]
    before = contents(out)
    for subject in ("01", "05"):
        with pytest.raises(ValueError, match="other parameters: decim was 1, not 2"):
            bids.run(root, out, **REST, decim=2, participant_label=subject)
    assert contents(out) == before
    bids.run(root, out, band="theta", participant_label="01", overwrite=True)
    assert not list(out.glob("sub-01/eeg/*imcoh*"))
    with pytest.raises(ValueError, match="different parameters"):
        bids.run(root, out, "group")


def test_one_bad_recording_is_listed_and_the_source_untouched(root, tmp_path, capsys):
    sidecar(root, "02", "eeg.vhdr").write_text("<script>")
    before, stamps = contents(root), [p.stat().st_mtime_ns for p in root.rglob("")]
    command = ["bids", str(root), str(tmp_path / "out")]
    assert (
        main(
            [
                *command,
                "participant",
                "--band",
                "alpha",
                "--participant_label",
                "01",
                "02",
                "03",
            ]
        )
        == 1
    )
    assert (
        "Failed: sub-02/eeg/sub-02_task-motor_eeg.vhdr: MNE-BIDS cannot"
        in capsys.readouterr().out
    )
    assert main([*command, "group"]) == 1
    assert (
        "2 recordings are included, and 1 failed"
        in (tmp_path / "out/group/report.html").read_text()
    )
    assert (contents(root), [p.stat().st_mtime_ns for p in root.rglob("")]) == (
        before,
        stamps,
    )
    for out in (root, root / "sub-01", root / "derivatives"):
        with pytest.raises(ValueError, match="into the source"):
            bids.run(root, out, band="alpha")


def test_preparation_equals_mnes(study, tmp_path):
    call = {
        "notch": 30,
        "resample": 80,
        "reference": "average",
        "reject": {"eeg": 1.25e-4},
    }
    bids.run(
        study,
        tmp_path / "a",
        band="alpha",
        participant_label="02",
        surrogates=20,
        **call,
    )
    raw = mne_bids.read_raw_bids(source(study, "02")).load_data()
    raw.notch_filter(30, skip_by_annotation="bad").resample(
        80, method="polyphase"
    ).set_eeg_reference()
    large = (
        np.ptp(raw.get_data("data", exclude="bads").reshape(5, 75, 80), axis=2).max(0)
        > 1.25e-4
    )
    assert 0 < large.sum() < 30
    raw.annotations.append(np.flatnonzero(large), 1, "BAD")
    reference.assert_close(
        result(tmp_path / "a", "02"), raw.phase_sync(bands="alpha").get_data()
    )
    table = pd.read_csv(sidecar(tmp_path / "a", "02", "meas-plv_relmat.tsv"), sep="\t")
    assert table.pvalue.between(1 / 21, 1).all()
    call = {"band": "alpha", "reference": "laplacian", "participant_label": "02"}
    assert "needs positions" in str(bids.run(study, tmp_path / "b", **call))
    bids.run(
        study,
        tmp_path / "b",
        montage="colin27_1005",
        pair=[["c3", "c4"], ["C3", "Cz"]],
        **call,
    )
    raw = mne_bids.read_raw_bids(source(study, "02")).load_data().drop_channels("Cz")
    csd = mne.preprocessing.compute_current_source_density(
        raw.set_montage("colin27_1005")
    )
    reference.assert_close(
        result(tmp_path / "b", "02"),
        csd.phase_sync(bands="alpha", indices=([0], [1])).get_data(),
    )


def test_cleaned_epochs_and_hostile_names(epochs, tmp_path):
    name = "=<img src=x>$^$"
    epochs.rename_channels({"Cz": name})
    epochs.event_id = {"../../<b>left": 1, "right": 2}
    epochs.info["bads"] = ["O1"]
    folder = tmp_path / "in/sub-01/ses-a/eeg"
    folder.mkdir(parents=True)
    epochs.save(folder / "sub-01_ses-a_task-t_proc-clean_epo.fif", fmt="double")
    for level in ("participant", "group"):
        assert not bids.run(
            tmp_path / "in",
            tmp_path / "out",
            level,
            band="alpha",
            events="../../<b>left",
        ).failed
    (path,) = tmp_path.rglob("*relmat.nc")
    assert (
        path
        == tmp_path
        / "out/sub-01/ses-a/eeg"
        / "sub-01_ses-a_task-t_proc-clean_cond-bleft_meas-plv_relmat.nc"
    )
    reference.assert_close(
        read_connectivity(path), epochs[::2].phase_sync(bands="alpha").get_data()
    )
    assert "<b>left" not in (tmp_path / "out/group/report.html").read_text()
    assert f"'{name}" in {
        *pd.read_csv(tmp_path / "out/group/connectivity.tsv", sep="\t").seed
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
def test_files_as_labs_save_them(root, clean, tmp_path, encoding):
    config = root / "settings.toml"
    config.write_text(
        "# µ\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in CUT.items())
    )
    events = sidecar(root, "02", "events.tsv")
    events.write_text(
        events.read_text("utf-8-sig").replace("\t0.0\t", "\tn/a\t") + "n/a\tn/a\tleft\n"
    )
    for path in [
        config,
        *root.glob("sub-02/eeg/*.tsv"),
        *root.glob("sub-02/eeg/*.json"),
    ]:
        text = path.read_text("utf-8-sig").replace("\n", "\r\n") + "\r\n\r\n"
        path.write_bytes(text.encode(encoding))
    assert bids.run(root, tmp_path / "out", config=config, participant_label="02").done
    assert contents(tmp_path / "out/sub-02", "*.tsv") == contents(
        clean / "sub-02", "*.tsv"
    )


@pytest.mark.parametrize(
    ("ending", "change", "message"),
    [
        (
            "channels.tsv",
            lambda text: text.replace("\t", ";"),
            "channels.tsv has no column 'name'",
        ),
        (
            "channels.tsv",
            lambda text: text.replace("\tbad", "\tnoisy"),
            "status 'noisy'",
        ),
        (
            "events.tsv",
            lambda text: text.replace("3.9", "3,9"),
            "events.tsv has the onset '3,9'",
        ),
        ("events.tsv", lambda text: "", "no events left, right"),
        ("eeg.json", lambda text: text[:-9], "eeg.json is not valid JSON"),
    ],
)
def test_a_damaged_sidecar_is_named(root, tmp_path, ending, change, message):
    path = sidecar(root, "02", ending)
    path.write_text(change(path.read_text("utf-8-sig")))
    assert message in str(
        bids.run(root, tmp_path / "out", participant_label="02", **CUT)
    )


def test_bad_settings(study, tmp_path):
    (tmp_path / "a.toml").write_text('methdo = "plv"')
    for call, message in (
        ({"config": tmp_path / "a.toml"}, r"a\.toml.*Did you mean 'method'"),
        ({"task": "rest"}, "There are: motor"),
        ({"band": None}, "Give a band"),
        ({"events": "left"}, "needs tmin and tmax"),
        ({"level": "group"}, "participant level first"),
    ):
        with pytest.raises(ValueError, match=message):
            bids.run(study, tmp_path / "out", **{"band": "alpha"} | call)
    assert not (tmp_path / "out").exists()


def test_a_killed_run_resumes(study, clean, tmp_path):
    config, out = tmp_path / "a.toml", tmp_path / "out"
    config.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in CUT.items()))
    command = ["bids", str(study), str(out), "participant", "--config", str(config)]
    with subprocess.Popen([sys.executable, "-m", "mne_phasesync", *command]) as process:
        while not list(out.glob("sub-03/eeg/*.nc")) and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert all(get_parameters(read_connectivity(path)) for path in out.rglob("*.nc"))
    assert main([*command, "--n-jobs", "2"]) == 0
    assert contents(out).keys() == contents(clean).keys()
    assert contents(out, "*.tsv") == contents(clean, "*.tsv")


def test_a_process_that_dies_fails_only_its_own_recording():
    def work(item, n_threads):
        return os._exit(1) if item == 1 else (None, [])

    outcomes = dict(_executors.run_locally(work, [0, 1, 2, 3], 2))
    assert [outcomes[k][0] is None for k in range(4)] == [True, False, True, True]


def test_a_dask_worker_is_killed(study, clean, tmp_path):
    import psutil
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "threads_per_worker": 1,
    }
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill(line):
            while victims:
                psutil.Process(victims.pop()).kill()

        summary = bids.run(
            study, tmp_path, scheduler=cluster.scheduler_address, progress=kill, **CUT
        )
    assert len(summary.done) == 8
    assert contents(tmp_path, "*.tsv") == contents(clean, "*.tsv")


def test_eegmmidb(data_dir, tmp_path):
    root, out = tmp_path / "root", tmp_path / "out"
    for subject in "123":
        raw = mne.io.read_raw(data_dir / f"eegmmidb/S00{subject}R03.edf")
        mne_bids.write_raw_bids(raw, source(root, subject), verbose="error")
    command = ["bids", str(root), str(out)]
    cut = "--task motor --events T1 T2 --tmin 0 --tmax 2 --padding 0.5 --decim 40"
    assert (
        main(
            [
                *command,
                *f"participant --method plv wpli --band alpha {cut}".split(),
            ]
        )
        == 0
    )
    assert main([*command, "group", "--contrast", "T1", "T2"]) == 0
    for subject in "123":
        expected = direct(
            source(root, subject), "T2", 2, method="wpli", bands="alpha", decim=40
        )
        reference.assert_close(
            result(out, subject, "cond-T2_meas-wpli"), expected.get_data()
        )
    assert (
        len(pd.read_csv(out / "group/connectivity.tsv", sep="\t"))
        == 3 * 2 * 2 * 64 * 63
    )


def test_tiny_bids(data_dir, tmp_path):
    for level in ("participant", "group"):
        assert bids.run(
            data_dir / "tiny_bids", tmp_path / "out", level, band="beta"
        ).done
    copy = shutil.copytree(
        data_dir / "tiny_bids", tmp_path / "copy", copy_function=shutil.copyfile
    )
    expected = mne_bids.read_raw_bids(
        source(copy, "01", "rest", session="eeg")
    ).phase_sync(bands="beta")
    reference.assert_close(
        read_connectivity(next(tmp_path.rglob("*_mean.nc"))), expected.get_data()
    )

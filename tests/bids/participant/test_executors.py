"""Batch runs that meet damaged files, changed parameters and killed processes."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import pytest
from mne_connectivity import read_connectivity
from senders import wait_for
from studies import CUT, NAMES, REST, contents, result, sidecar

from mne_phasesync import bids, get_parameters
from mne_phasesync._cli import main
from mne_phasesync.bids._participant import executors

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def stamps(folder):
    return {p: p.stat().st_mtime_ns for p in folder.rglob("*") if p.is_file()}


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
    assert contents(out, "*imcoh*").items() <= before.items()
    assert len(contents(out / "sub-01", "*imcoh*")) == 3
    with pytest.raises(ValueError, match="different parameters"):
        bids.run(root, out, "group")


def test_one_bad_recording_is_listed_and_the_source_untouched(root, tmp_path, capsys):
    sidecar(root, "02", "eeg.vhdr").write_text("<script>")
    before, times = contents(root), [p.stat().st_mtime_ns for p in root.rglob("")]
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
        "Failed: sub-02/eeg/sub-02_task-motor_eeg.vhdr: MNE cannot"
        in capsys.readouterr().out
    )
    assert main([*command, "group"]) == 1
    assert (
        "2 recordings are included, and 1 failed"
        in (tmp_path / "out/group/report.html").read_text()
    )
    assert (contents(root), [p.stat().st_mtime_ns for p in root.rglob("")]) == (
        before,
        times,
    )
    for out in (root, root / "sub-01", root / "derivatives"):
        with pytest.raises(ValueError, match="into the source"):
            bids.run(root, out, band="alpha")


@pytest.mark.slow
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
            lambda text: text.replace("\t", "|"),
            "channels.tsv has no column 'name'",
        ),
        (
            "channels.tsv",
            lambda text: text.replace("\tbad", "\tnoisy"),
            "status 'noisy'",
        ),
        (
            "events.tsv",
            lambda text: text.replace("3.9", "3.9 s"),
            "events.tsv has the onset '3.9 s'",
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


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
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

    outcomes = dict(executors.run_locally(work, [0, 1, 2, 3], 2))
    assert [outcomes[k][0] is None for k in range(4)] == [True, False, True, True]


def test_a_recording_that_is_sent_twice_is_written_once(study, tmp_path, monkeypatch):
    def twice(work, items, n_jobs):
        outcome, before = work(items[0], n_threads=1), stamps(tmp_path)
        assert work(items[0], n_threads=1) == outcome
        assert stamps(tmp_path) == before
        yield items[0], outcome

    monkeypatch.setattr("mne_phasesync.bids._participant.level.run_locally", twice)
    assert len(bids.run(study, tmp_path, participant_label="01", **CUT).done) == 1


@pytest.mark.slow
def test_a_dask_worker_is_killed(study, clean, tmp_path):
    import psutil
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "threads_per_worker": 1,
    }
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        # All of them, so that the one that holds the first outcome is among them.
        victims, finished = list(client.run(os.getpid).values()), {}

        def kill(line):
            if victims:
                finished.update(stamps(tmp_path / re.search(r"sub-\d+", line)[0]))
            while victims:
                psutil.Process(victims.pop()).kill()

        summary = bids.run(study, tmp_path, scheduler=cluster, progress=kill, **CUT)
    assert len(summary.done) == 8
    assert finished and finished.items() <= stamps(tmp_path).items()
    assert contents(tmp_path, "*.tsv") == contents(clean, "*.tsv")


@pytest.mark.slow
def test_on_dask_a_recording_that_kills_its_worker_fails_alone():
    import dask
    from distributed import LocalCluster

    def work(item, n_threads):
        time.sleep(0.3)  # so that all are on the worker when it dies
        return os._exit(1) if item == 0 else (time.sleep(0.3), [])

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 ms"}),
        LocalCluster(n_workers=1, threads_per_worker=3, **local) as cluster,
    ):
        outcomes = dict(executors.run_on_dask(work, [0, 1, 2], cluster))
    assert [outcomes[k][0] is None for k in range(3)] == [False, True, True]


def test_a_dask_scheduler_goes_away(study, tmp_path, monkeypatch, caplog):
    import distributed

    out, file = tmp_path / "out", tmp_path / "scheduler.json"
    bids.run(study, out, participant_label="01", **CUT)
    before, wait = contents(out), distributed.as_completed
    words = "--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
    command = [sys.executable, "-m", "dask", "scheduler", *words.split()]
    with subprocess.Popen([*command, "--scheduler-file", file]) as scheduler:
        try:
            wait_for(lambda: file.exists() and file.read_text().endswith("}"))
            monkeypatch.setattr(
                distributed,
                "as_completed",
                lambda *a, **k: scheduler.kill() or wait(*a, **k),
            )
            with pytest.raises(ConnectionError, match="has gone. What was finished"):
                bids.run(
                    study, out, scheduler=json.loads(file.read_text())["address"], **CUT
                )
        finally:
            scheduler.kill()
    assert "Traceback" not in caplog.text
    assert contents(out) == before
    with pytest.raises(TypeError, match="an address, a Dask client or a cluster"):
        bids.run(study, out, scheduler=8786, **CUT)

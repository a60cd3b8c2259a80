"""An output folder has one dataset, serves several runs, and outlasts a full disk."""

import errno
import json
import shutil
import threading
from pathlib import Path

import pytest
from studies import ALPHA, TRIALS, contents, noise, one, place, run

from mne_phasesync import bids
from mne_phasesync._cli import main
from mne_phasesync._inputs import channel_types
from mne_phasesync._pipeline.reading import Reading
from mne_phasesync._pipeline.sources import Regions
from mne_phasesync._utils.resources import available_bytes, usable_cores
from mne_phasesync.bids._derivative import lock

pytestmark = [
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
    pytest.mark.usefixtures("no_report"),
]


def dataset(root, seed=0, seconds=20, subjects="12"):
    for k, subject in enumerate(subjects):
        place(noise(seed=seed + k, seconds=seconds), root, f"sub-{subject}_task-t")
    return root


def test_a_second_run_waits(tmp_path):
    root, out, is_waiting = (
        dataset(tmp_path / "in"),
        tmp_path / "out",
        threading.Event(),
    )
    found = []

    def second():
        found.append(
            bids.run(root, out, progress=lambda line: is_waiting.set(), **ALPHA)
        )

    thread = threading.Thread(target=second)

    def start_the_second(line):
        if not is_waiting.is_set():
            thread.start()
            assert is_waiting.wait(60)
            assert not list(out.glob("sub-2/eeg/*"))

    assert len(bids.run(root, out, progress=start_the_second, **ALPHA).done) == 2
    thread.join()
    assert (found[0].done, len(found[0].skipped)) == ([], 2)


def test_jobs_for_other_subjects_run_at_once_and_the_group_waits(tmp_path):
    root, out, said = dataset(tmp_path / "in"), tmp_path / "out", []
    is_waiting, groups = threading.Event(), []
    group = threading.Thread(
        target=lambda: groups.append(
            bids.run(root, out, "group", progress=lambda line: is_waiting.set())
        )
    )

    def meanwhile(line):
        if not said:
            unfinished = out / "sub-1/eeg/.a.part"
            unfinished.touch()
            bids.run(root, out, participant_label="2", progress=said.append, **ALPHA)
            unfinished.unlink()  # which is the running job's own
            group.start()
            assert is_waiting.wait(60) and not (out / "group").exists()

    bids.run(root, out, participant_label="1", progress=meanwhile, **ALPHA)
    group.join()
    assert said[0].startswith("[1/1] Done") and len(groups[0].done) == 2
    assert not list(out.glob(".phasesync.*.*"))


def test_the_flags_of_bids_apps(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(
        bids,
        "run",
        lambda *_, **__: (
            seen.append((usable_cores(), available_bytes())) or bids.Summary()
        ),
    )
    words = "participant --skip_bids_validator --n_cpus 1 --mem_mb 1"
    assert main(["bids", "in", "out", *words.split()]) == 0
    assert seen == [(1, 0)] and available_bytes() > 0


def test_a_worker_that_outlives_its_run_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(lock.Claim, "is_over", True)
    summary = bids.run(dataset(tmp_path / "in"), tmp_path / "out", **ALPHA)
    assert "has ended" in str(summary)
    assert not [p for p in tmp_path.rglob("*") if "relmat" in p.name]


@pytest.mark.parametrize("seconds", [20, 120], ids=["small", "large"])
def test_another_dataset_is_refused_and_a_moved_one_is_not(tmp_path, seconds):
    first, out = dataset(tmp_path / "a", 0, seconds), tmp_path / "out"
    run(first, out, **ALPHA)
    run(first, out, "group")
    before = contents(out)
    others = (
        dataset(tmp_path / "b", 5, seconds, "1"),
        dataset(tmp_path / "c", 0, seconds, "3"),
    )
    for other in others:
        for call in ({"dry_run": True, **ALPHA}, ALPHA, {"level": "group"}):
            with pytest.raises(ValueError, match="results of another dataset"):
                bids.run(other, out, **call)
    assert contents(out) == before
    copy = shutil.copytree(first, tmp_path / "copy", copy_function=shutil.copyfile)
    assert len(bids.run(copy, out, "group").done) == 2
    assert len(bids.run(copy.rename(tmp_path / "moved"), out, **ALPHA).skipped) == 2
    assert one(out, "dataset_description.json")["DatasetLinks"]["source"].endswith(
        "moved"
    )
    (out / "group/mine.txt").write_text("kept")
    run(others[1], out, overwrite=True, **ALPHA)
    in_use = [p for p in contents(out) if p.parts[1:] and p.parts[0] != "outdated"]
    assert {p.name[:5] for p in in_use} == {"sub-3", "mine."}
    results = {p: content for p, content in before.items() if p.name.endswith(".nc")}
    assert contents(out / "outdated/1", "*.nc").keys() == results.keys()
    assert (
        contents(out / "outdated/1/sub-1", "*.nc").items()
        <= {
            p.relative_to(p.parts[0]): content for p, content in results.items()
        }.items()
    )


def test_another_dataset_at_the_same_path(tmp_path):
    for seed, name in enumerate("ab"):
        root = dataset(tmp_path / "data", 5 * seed)
        (root / "dataset_description.json").write_text(json.dumps({"Name": name}))
        if name == "a":
            run(root, tmp_path / "out", **ALPHA)
    with pytest.raises(ValueError, match="results of another dataset"):
        bids.run(root, tmp_path / "out", **ALPHA)


@pytest.mark.slow
@pytest.mark.parametrize("level", ["participant", "group"])
def test_a_full_disk_gives_one_line_and_loses_nothing(tmp_path, capsys, level):
    root, out, clean = dataset(tmp_path / "in"), tmp_path / "out", tmp_path / "clean"
    for folder, band in (
        (out, "theta" if level == "participant" else "alpha"),
        (clean, "alpha"),
    ):
        run(root, folder, band=band)
        run(root, folder, "group")
    before, write, room = contents(out), Path.write_bytes, iter(range(1))

    def write_while_there_is_room(path, content):
        if next(room, None) is None:
            write(path, content[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    words = ["bids", str(root), str(out), level, "--overwrite"]
    words += ["--band", "alpha"] * (level == "participant")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_while_there_is_room)
        assert main(words) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "could not be written: No space left" in line
    assert contents(out).keys() == before.keys()
    assert contents(out / "sub-2") == {
        p.relative_to("sub-2"): v for p, v in before.items() if p.parts[0] == "sub-2"
    }
    assert main(words) == 0
    run(root, out, "group")
    assert contents(out, "*.tsv") == contents(clean, "*.tsv")


@pytest.mark.slow
def test_a_derivative_of_the_first_release_resumes_and_keeps_its_contrast(tmp_path):
    root, out = dataset(tmp_path / "in", subjects="123"), tmp_path / "out"
    call = TRIALS | {"events": ["left", "right"]}
    run(root, out, **call)
    run(
        root,
        out,
        "group",
        contrast=["left", "right"],
        correction="fdr",
        permutations=99,
    )
    before = contents(out, "*contrast.tsv")
    later = {*Reading.declarations(), *Regions.declarations(), "reader_option", "bads"}
    later |= {"event_column", "select", "equalize", "graph", "density", "region_column"}
    for path in [
        *out.rglob("*_phasesync.json"),
        *out.glob("*.json"),
        out / "group/group.json",
    ]:
        record = json.loads(path.read_text())
        record.pop("Checksum", None)
        if "Measures" in record:
            record |= record.pop("Measures")["plv"]
        if "Selections" in record:
            record["Parameters"] = record.pop("Selections")[0]["Parameters"]
        if "DatasetLinks" in record:
            record["DatasetLinks"]["source"] = root.as_uri()
        else:
            record["FormatVersion"] = 1
        for name in ("Checksums", "FileChecksums", "Tests", "Graph", "SourceDatasets"):
            record.pop(name, None)
        if parameters := record.get("Parameters"):
            record["Parameters"] = {
                k: v for k, v in parameters.items() if k not in later
            }
        if path.name == "group.json":
            record["Parameters"] |= {"permutations": 99, "correction": "fdr", "seed": 0}
            record["Files"] = [name for name in record["Files"] if "_test" not in name]
        path.write_text(json.dumps(record))
    for path in [*out.rglob("*_test.nc"), out / "README", out / ".bidsignore"]:
        path.unlink()
    assert len(bids.run(root, out, **call).skipped) == 3
    run(root, out, "group")
    assert contents(out, "*contrast.tsv") == before
    assert one(out, "*_test.nc").parameters["test"]["correction"] == "fdr"
    assert "*_relmat.*" in (out / ".bidsignore").read_text()
    assert "report.html" in (out / "README").read_text()
    assert one(out, "dataset_description.json")["DatasetLinks"] == {"source": "../in"}
    run(root, out, method="wpli", **call)
    assert len(bids.run(root, out, **call).skipped) == 3


def test_what_an_earlier_release_misread_is_redone(tmp_path, monkeypatch):
    root, out = dataset(tmp_path / "in", subjects="1"), tmp_path / "out"
    place(noise(["C3", "C4", "ECG"]), root, "sub-2_task-t")
    with monkeypatch.context() as patch:
        patch.setattr(channel_types, "type_by_name", lambda name: "eeg")
        run(root, out, **ALPHA)
    for path in out.rglob("*_phasesync.json"):
        entry = json.loads(path.read_text())["Measures"]["plv"]
        path.write_text(json.dumps(entry | {"FormatVersion": 1}))
    assert "sub-2_task-t_eeg.fif with ECG as EEG" in run(root, out, "group")
    summary = bids.run(root, out, **ALPHA)
    assert (len(summary.done), len(summary.skipped)) == (1, 1)
    assert one(out / "sub-2", "*.nc").names == ["C3", "C4"]
    assert one(out / "outdated", "*.nc").names == ["C3", "C4", "ECG"]

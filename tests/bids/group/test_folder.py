"""Further tasks and measures, damage, and what a derivative gives away."""

import re
import shutil

import numpy as np
import pytest
from studies import ALPHA, TRIALS, contents, noise, one, place, run

from mne_phasesync import bids
from mne_phasesync.bids._derivative.messages import relative_link, without_folders
from mne_phasesync.bids._report.recordings import usual_range

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

CUT = TRIALS | {"events": ["left", "right"]}


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "private home" / "study"
    for k in range(4):
        for task in ("motor", "rest"):
            place(noise(seed=k + len(task), seconds=34), root, f"sub-{k}_task-{task}")
    rows = [f"sub-{k}\t{20 + k**2}\t{'ab'[k % 2]}\tepilepsy" for k in range(4)]
    (root / "participants.tsv").write_text(
        "\n".join(["participant_id\tage\tarm\tdiagnosis", *rows])
    )
    return root


def test_a_second_measure_with_its_own_parameters(root, tmp_path, no_report):
    run(root, out := tmp_path / "out", task="rest", **ALPHA)
    run(root, out, "group", task="rest")
    before = contents(out, "*meas-plv*")
    assert bids.run(root, out, task="rest", method="pli", picks="none", **ALPHA).failed
    run(root, out, task="rest", method="wpli", band="beta")
    run(root, out, "group", task="rest")
    assert contents(out, "*meas-plv*") == before
    table = one(out, "connectivity.tsv")
    assert set(zip(table.method, table.band, strict=True)) == {
        ("plv", "alpha"),
        ("wpli", "beta"),
    }
    with pytest.raises(ValueError, match="other parameters: band"):
        run(root, out, task="rest", method=["wpli", "coh"], **ALPHA)
    with pytest.raises(ValueError, match="other parameters: mode"):
        run(root, out, task="rest", method=["plv", "psi"], **ALPHA)


@pytest.mark.slow
def test_a_second_task_with_its_own_subjects_and_test(root, tmp_path, no_report):
    run(root, out := tmp_path / "out", **CUT)
    test = {"contrast": ["left", "right"]}
    run(root, out, "group", task="motor", participant_label=["0", "1", "2"], **test)
    before = contents(out / "group", "*task-motor*")
    assert (
        len(bids.run(root, out, "group", task="rest", correction="fdr", **test).done)
        == 4
    )
    run(root, out, "group", task="rest")
    assert contents(out / "group", "*task-motor*") == before
    for task, count, correction in (("motor", 3, "maxz"), ("rest", 4, "fdr")):
        record = one(out, f"*task-{task}*_test.nc").parameters["test"]
        assert record["n_results"][0] == count
        assert (record["correction"] == "fdr") == (correction == "fdr")
    table = one(out, "connectivity.tsv")
    assert table.groupby("task").participant_id.nunique().to_dict() == {
        "motor": 3,
        "rest": 4,
    }
    with pytest.raises(ValueError, match="participant_label was"):
        run(root, out, "group")


def test_overwrite_keeps_what_it_does_not_replace(root, tmp_path):
    call = CUT | {"participant_label": "0", "task": "motor"}
    run(root, out := tmp_path / "out", **call)
    before = contents(out, "*relmat*")
    assert bids.run(root, out, **call | {"events": "up"}, overwrite=True).failed
    assert contents(out, "*relmat*") == before
    assert bids.run(root, out, **call).skipped
    run(root, out, **call | {"events": "left"}, overwrite=True)
    assert contents(out / "outdated/1") == {
        p: x for p, x in before.items() if "right" in p.name
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "ending", ["relmat.nc", "relmat.tsv", "relmat.json", "phasesync.json"]
)
def test_a_damaged_file_is_named_and_redone(root, tmp_path, ending, no_report):
    run(root, out := tmp_path / "out", task="rest", **ALPHA)
    before = contents(out, "*.tsv")
    (path,) = out.glob(f"sub-0/eeg/*{ending}")
    content = path.read_bytes()
    path.write_bytes(content[:-90] + b"\1" * 40 + content[-50:])
    summary = bids.run(root, out, "group", task="rest")
    (cause,) = summary.failed.values()
    assert path.name in cause and "damaged" in cause
    assert "sub-0" not in set(one(out, "connectivity.tsv").participant_id)
    summary = bids.run(root, out, task="rest", **ALPHA)
    assert (len(summary.done), len(summary.skipped)) == (1, 3)
    assert before.items() <= contents(out, "*.tsv").items()


def test_a_record_that_is_still_json(root, tmp_path):
    run(root, out := tmp_path / "out", task="rest", participant_label="0", **CUT)
    (path,) = out.rglob("*_phasesync.json")
    path.write_text(
        path.read_text().replace('"Condition": "left"', '"Condition": "lift"')
    )
    assert "was damaged" in run(root, out, task="rest", participant_label="0", **CUT)


def test_results_that_could_not_be_replaced_are_not_mixed_in(root, tmp_path, no_report):
    run(root, out := tmp_path / "out", task="rest", **ALPHA)
    place(noise(["C3", "O1"]), root, "sub-0_task-rest")
    run(root, out, task="rest", **ALPHA)
    bids.run(root, out, task="rest", pairs=[("C3", "C4")], overwrite=True, **ALPHA)
    summary = bids.run(root, out, "group", task="rest")
    assert len(summary.done) == 3 and "Every pair has" in str(summary)


def test_a_damaged_group_is_made_again(root, tmp_path, no_report):
    run(root, out := tmp_path / "out", task="rest", **ALPHA)
    run(root, out, "group", task="rest", effect="age")
    before = contents(out / "group", "*meas-*")
    next(out.glob("group/*_test.nc")).write_bytes(b"")
    run(root, out, "group", task="rest")
    assert contents(out / "group", "*meas-*") == before
    for name in ("group/group.json", "dataset_description.json"):
        (out / name).write_text("{")
    assert "group.json is damaged" in run(root, out, "group", task="rest")
    assert contents(out / "group/outdated/1", "*meas-*") == before
    assert len(list(out.glob("group/*_mean.nc"))) == 1


@pytest.mark.slow
def test_nothing_private_is_written(root, tmp_path):
    (cap := tmp_path / "private home" / "cap.sfp").write_text(
        "C3 -6 0 6\nC4 6 0 6\nCz 0 0 9"
    )
    (root / "sub-1/eeg/sub-1_task-rest_events.tsv").write_text("onset;trial_type\n2;x")
    (root / "sub-0/eeg/sub-0_task-motor_eeg.fif").write_text("not FIF")
    out = tmp_path / "results" / "out"
    assert len(bids.run(root, out, montage=cap, **ALPHA).failed) == 1
    bids.run(root, out, "group", task="rest", effect="AGE")
    assert list(one(out, "connectivity.tsv"))[-2:] == ["n_trials", "age"]
    (root / "participants.tsv").write_text(
        (root / "participants.tsv").read_text().replace("age", "years")
    )
    bids.run(root, out, "group", columns="arm")  # whose warning names the lost column
    assert list(one(out, "connectivity.tsv"))[-2:] == ["n_trials", "arm"]
    words = re.compile(f"private.home|epilepsy|{re.escape(tmp_path.name)}".encode())
    assert not [
        path for path, content in contents(out).items() if words.search(content)
    ]
    assert "sub-1/eeg/sub-1_task-rest_events.tsv is sep" in str(
        one(out, "sub-1*rest*sync.json")
    )


@pytest.mark.slow
def test_equalizing_finds_a_file_that_the_record_only_names(root, tmp_path, no_report):
    (near := tmp_path / "cap.sfp").write_text("C3 -6 0 6\nC4 6 0 6\nCz 0 0 9")
    call, group = CUT | {"task": "rest"}, {"task": "rest", "equalize": 8}
    run(root, out := tmp_path / "out", montage=near, **call)
    run(root, out, "group", **group)
    assert set(one(out, "connectivity.tsv").n_trials) == {8}
    far = shutil.move(near, root.parent)
    with pytest.raises(ValueError, match="with cap.sfp. Pass the option"):
        run(root, out, "group", **group)
    run(root, out, "group", montage=far, **group)
    near.write_text("C3 -6 0 6\nC4 6 0 6\nCz 0 1 9")
    with pytest.raises(ValueError, match="montage_checksum was"):
        run(root, out, montage=near, **call)


def test_links_and_messages(tmp_path):
    out = tmp_path / "study/derivatives/sync"
    links = {
        tmp_path / "study": "../..",
        tmp_path / "raw": "../../../raw",
        out / "sourcedata/raw": "sourcedata/raw",
        tmp_path / "alice/raw": None,
        tmp_path.parents[-1] / "data": None,
    }
    assert {path: relative_link(path, out) for path in links} == links
    message = r"n/a, left/fast and 1 / 2 in '/a/b/c.edf', C:\Users\me\d.txt (https://x.org/y/z)"
    assert (
        without_folders(message)
        == "n/a, left/fast and 1 / 2 in 'c.edf', d.txt (https://x.org/y/z)"
    )
    assert without_folders("'/a/J. Doe/x.eeg' or /a/jane doe/b c/y") == "'x.eeg' or y"
    assert without_folders(f"{out}/a and {out}.", out) == "a and sync."


@pytest.mark.slow
@pytest.mark.parametrize(("n", "distance"), [(5, 25), (8, 10), (20, 7)])
def test_outliers_among_equals_and_one_apart(n, distance):
    def marked(levels):
        low, high = usual_range(levels)
        return (levels < low) | (levels > high)

    groups = np.random.default_rng(n).standard_normal((500, n))
    assert np.mean([marked(each).any() for each in groups]) < 0.03
    groups[:, 0] += distance
    assert np.mean([marked(each)[0] for each in groups]) > 0.9

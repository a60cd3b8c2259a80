"""Python, compute and bids give the same numbers."""

import json
import tempfile
import warnings
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_phasesync import bids, get_info, read
from mne_phasesync._cli import main
from mne_phasesync._compute.engine.mends import notched
from mne_phasesync._inputs import from_mne
from mne_phasesync._inputs.montage import TEN_FIVE
from mne_phasesync._pipeline.events import match_events
from mne_phasesync._pipeline.spelling import Scope
from mne_phasesync.viz import _report

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

NAMES = ["C3", "C4", "Cz", "O1", "O2", "Fz"]
LABELS = ["left", "Right", "left/fast", "right", "leftover"]
CUT = {"tmin": 0.0, "tmax": 1.0, "padding": 0.6}
LIMIT = 4e-4


def recording():
    rng = np.random.default_rng(0)
    data = 1e-5 * (rng.standard_normal((6, 13000)) + 3 * rng.standard_normal(13000))
    data[1] += np.roll(data[0], 3)
    data[3, [2450, 6900]] += 4e-3
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 200.0, "eeg"))
    raw.info["bads"] = ["Fz"]
    return raw.set_annotations(mne.Annotations(2 + 2 * np.arange(30), 0, LABELS * 6))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A raw file, and epochs with a pending projector, each alone and in a dataset."""
    folder, raw = tmp_path_factory.mktemp("agreement"), recording()
    with mne.use_log_level("error"):
        path = mne_bids.BIDSPath("01", task="t", root=folder / "raw", datatype="eeg")
        mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True)
        raw = mne_bids.read_raw_bids(path)
        raw.save(folder / "a_raw.fif", fmt="double")
        raw.set_eeg_reference(projection=True)
        epochs = mne.Epochs(raw, tmin=-0.6, tmax=1.6, baseline=None, proj=False)
        cleaned = folder / "epochs/sub-01/eeg/sub-01_task-t_epo.fif"
        cleaned.parent.mkdir(parents=True)
        epochs.save(cleaned, fmt="double")
    return {
        "raw": (folder / "a_raw.fif", folder / "raw"),
        "epochs": (cleaned, folder / "epochs"),
    }


@st.composite
def choices(draw):
    """Draw a kind of file, and settings in Python's spelling."""
    kind = draw(st.sampled_from(["raw", "epochs"]))
    chosen = {"method": draw(st.sampled_from(["plv", "wpli", "imcoh", "cohy"]))}
    chosen |= draw(
        st.sampled_from(
            [
                {"bands": "beta"},
                {"freqs": [12.0, 20.0], "options": {"n_cycles": 3}},
                {"mode": "robust", "bands": "beta", "options": {"n_iter": 2}},
                {"mode": "stft", "fmin": 10.0, "fmax": 12.0},
            ]
        )
    )
    optional = {
        "events": ["left", "RIGHT", " left/FAST "],
        "resample": [125.0],
        "reference": ["average", "laplacian"],
        "reject": [{"eeg": LIMIT}],
        "picks": [["all"], ["eeg"], ["O2", "C4", "C3"]],
        "pairs": [[["C4", "C3"], ["C3", "O2"]]],
        "window": [0.5],
        "n_surrogates": [20],
        "dtype": ["float32"],
    } | ({"notch": [50.0]} if kind == "raw" else {})
    for name, values in optional.items():
        if draw(st.booleans()):
            chosen[name] = draw(st.sampled_from(values))
    if "events" in chosen:
        chosen |= CUT if kind == "raw" else {"tmin": 0.0, "tmax": 1.0}
    if chosen.get("reference") == "laplacian":
        chosen["montage"] = TEN_FIVE
    return kind, chosen | {"decim": 5, "rng": draw(st.integers(0, 9))}


def in_python(path, chosen):
    """Do the same with MNE's own functions."""
    call = dict(chosen)
    event, padding, reject = (
        call.pop(k, None) for k in ("events", "padding", "reject")
    )
    reference, is_raw = call.pop("reference", None), path.name.endswith("raw.fif")
    inst = mne.io.read_raw(path, preload=True) if is_raw else mne.read_epochs(path)
    if "notch" in call and ("resample" in call or reject):  # it must come first
        clean = notched(from_mne(inst, slice(None)).signals, [call.pop("notch")])
        inst[:] = clean.read(slice(0, 1), np.arange(6), slice(0, clean.n_times))[0]
    if "resample" in call:
        inst.resample(call.pop("resample"), method="polyphase")
    if reference == "average":
        inst.set_eeg_reference()
    if event:
        labels = {"left": LABELS[0:3:2], "RIGHT": LABELS[1::2]}.get(
            event, ["left/fast"]
        )
        if is_raw:
            events, _ = mne.events_from_annotations(inst, dict.fromkeys(labels, 1))
            limits = call["tmin"] - padding, call["tmax"] + padding
            inst = mne.Epochs(inst, events, None, *limits, None, preload=True)
        else:
            inst = inst[labels]
    if reject and hasattr(inst, "drop_bad"):
        inst.drop_bad(reject)
    elif reject:
        seconds = inst.get_data(NAMES[:5]).reshape(5, 65, -1)
        inst.annotations.append(
            np.flatnonzero(np.ptp(seconds, axis=2).max(0) > LIMIT), 1, "BAD"
        )
    if reference == "laplacian":
        inst.drop_channels("Fz").set_montage(call.pop("montage"))
        inst = mne.preprocessing.compute_current_source_density(inst)
    if call.get("picks") in (["all"], ["eeg"]):
        del call["picks"]
    elif "pairs" in call:
        call.setdefault("picks", ["C3", "C4", "O2"])
    call |= call.pop("options", {})
    if "n_surrogates" in call:
        test = inst.phase_sync.test(**call)
        return test.observed, test.pvalues
    if call.get("mode") != "robust":
        del call["rng"]
    return (inst.phase_sync(**call),)


def as_flags(chosen):
    spelling = {"bands": "band", "n_surrogates": "surrogates", "rng": "seed"}
    for name, value in chosen.items():
        if name == "pairs":
            yield from (word for pair in value for word in ("--pair", *pair))
        elif isinstance(value, dict):
            ((key, setting),) = value.items()
            yield from (f"--{name.removesuffix('s')}", f"{key}={setting}")
        else:
            yield from (
                f"--{spelling.get(name, name)}",
                *map(str, np.atleast_1d(value)),
            )


def as_toml(chosen):
    return "".join(
        f"{name} = {json.dumps(value, separators=(', ', ' = '))}\n"
        for name, value in chosen.items()
    )


def written(folder):
    """Return the scores, and then any p-values."""
    return [
        read(p) for p in sorted(folder.rglob("*.nc"), key=lambda p: "pvalue" in p.name)
    ]


@pytest.mark.slow
@settings(max_examples=30)
@given(choices(), st.booleans())
def test_python_compute_and_bids_agree(files, choice, by_file):
    kind, chosen = choice
    path, root = files[kind]
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        patch.setattr(_report, "overview", lambda *_: _report.Figure())  # it is slow
        folder, words = Path(name), list(as_flags(chosen))
        if by_file:
            (folder / "a.toml").write_text(as_toml(chosen))
            words = ["--config", str(folder / "a.toml")]
        assert main(["compute", str(path), "--out", f"{name}/compute", *words]) == 0
        assert main(["bids", str(root), f"{name}/bids", "participant", *words]) == 0
        assert bids.run(root, folder / "bids", **chosen).skipped
        expected = in_python(path, chosen)
        for command in ("compute", "bids"):
            for found, con in zip(written(folder / command), expected, strict=True):
                assert (list(found.names), found.n_epochs_used) == (
                    con.names,
                    con.n_epochs_used,
                )
                error = 1e-4 if "dtype" in chosen else 1e-9
                np.testing.assert_allclose(found.get_data(), con.get_data(), atol=error)


def compute(path, out, *words):
    return main(["compute", str(path), "--out", str(out), "--band", "beta", *words])


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_raw_files_projectors_are_applied(on_disk, tmp_path, monkeypatch, capsys):
    warnings.simplefilter("always", RuntimeWarning)
    raw = recording().set_eeg_reference(projection=True)
    raw._data[2] = 0  # the reference electrode
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    if on_disk:
        monkeypatch.setattr("mne_phasesync._compute.engine.budget.PRELOAD", 0)
        monkeypatch.setattr("mne_phasesync._compute.engine.budget.SCAN", 40_000)
    assert compute(tmp_path / "a_raw.fif", tmp_path) == 0
    assert "get a signal from the projectors: Cz." in capsys.readouterr().err
    expected = raw.apply_proj().phase_sync(bands="beta")
    np.testing.assert_allclose(written(tmp_path)[0].get_data(), expected.get_data())


@pytest.mark.slow
@pytest.mark.parametrize("words", [["--resample", "128"], ["--notch", "50"]])
@pytest.mark.parametrize("kind", ["eeg", "misc"])
def test_dead_channels_that_are_named_stay_flat(kind, words, tmp_path):
    raw = recording().set_channel_types(
        {"C3": kind, "C4": kind}, on_unit_change="ignore"
    )
    raw._data[:2] = [[3e-3], [-2e-3]]
    raw.save(tmp_path / "a_raw.fif")
    assert compute(tmp_path / "a_raw.fif", tmp_path, "--picks", *NAMES[:4], *words) == 0
    scores = written(tmp_path)[0].get_data()[..., 0]
    assert np.isnan(scores[0, 1:]).all() and scores[2, 3] > 0.5


def test_a_limit_that_the_epochs_already_meet(tmp_path):
    epochs = mne.Epochs(recording(), tmax=1.5, reject={"eeg": LIMIT}, preload=True)
    epochs.save(tmp_path / "a_epo.fif")
    assert compute(tmp_path / "a_epo.fif", tmp_path, "--reject", "eeg=1") == 0
    assert written(tmp_path)[0].n_epochs_used == len(epochs) < 30


def test_results_from_before_projectors_were_applied_are_not_reused(files, tmp_path):
    root, call = files["epochs"][1], {"bands": "beta", "decim": 50}
    bids.run(root, tmp_path, **call)
    (path,) = tmp_path.rglob("*_phasesync.json")
    record = json.loads(path.read_text())
    del record["Checksum"], record["Measures"]["plv"]["Parameters"]["proj"]
    record["Measures"]["plv"]["FormatVersion"] = 1
    path.write_text(json.dumps(record))
    with pytest.warns(RuntimeWarning, match="without its projectors"):
        bids.run(root, tmp_path, "group")
    with pytest.raises(ValueError, match="proj was None, not True.*overwrite"):
        bids.run(root, tmp_path, **call)
    assert bids.run(root, tmp_path, **call, overwrite=True).done
    assert bids.run(root, tmp_path, **call).skipped


def test_an_events_file_survives_resampling(tmp_path):
    raw = recording().crop(1.0)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    mne.write_events(
        tmp_path / "a-eve.fif", mne.events_from_annotations(raw, {"right": 7})[0]
    )
    words = ["--resample", "100", *as_flags(CUT), "--events"]
    assert (
        compute(
            tmp_path / "a_raw.fif",
            tmp_path / "a",
            *words,
            "7",
            "--events-file",
            str(tmp_path / "a-eve.fif"),
        )
        == 0
    )
    raw.annotations.rename({"Right": "other"})
    raw.save(tmp_path / "b_raw.fif", fmt="double")
    assert compute(tmp_path / "b_raw.fif", tmp_path / "b", *words, "right") == 0
    np.testing.assert_array_equal(*(written(tmp_path / k)[0].get_data() for k in "ab"))


@pytest.mark.parametrize(
    ("typed", "rows", "merged"),
    [
        ("left", [0, 1, 2], True),
        ("LEFT/fast", [1], False),
        ("stimulus/s 1", [5], False),
        ("1", [7], False),
    ],
)
def test_the_rule_for_event_names(typed, rows, merged, recwarn):
    labels = ["left", "left/fast", " Left", "leftover", "fast/left"]
    labels += ["Stimulus/S  1", "Stimulus/S 11", "1", "11"]
    assert match_events([typed], labels, Scope.FILE)[typed].rows == rows
    assert ["are merged" in str(each.message) for each in recwarn] == [True] * merged


def test_a_name_that_is_missing_stops_a_file_but_not_a_dataset(files, tmp_path, capsys):
    (path, root), lines = files["raw"], []
    for words in (
        ["--picks", "C3", "C4", "Pz"],
        ["--events", "left", "up", *as_flags(CUT)],
    ):
        assert compute(path, tmp_path / "a", *words) == 1
    assert "'Pz' is not in this recording" in capsys.readouterr().err
    call = {"bands": "beta", "events": ["left", "up"], "progress": lines.append} | CUT
    assert bids.run(root, tmp_path / "b", picks=["C3", "C4", "Pz"], **call).done
    assert bids.run(root, tmp_path / "c", picks=["C3", "Fz"], **call).failed
    assert sum("no events up" in line for line in lines) == 2
    assert "'Fz' is marked as bad" in lines[-1]  # which explains the failure


def test_compute_takes_a_studys_settings(files, tmp_path, capsys):
    warnings.simplefilter("always", RuntimeWarning)
    (tmp_path / "a.toml").write_text(
        'task = "t"\ncorrection = "fdr"\nfmin = 8\nfmax = 9'
    )
    assert compute(files["raw"][0], tmp_path, "--config", str(tmp_path / "a.toml")) == 0
    assert "task in" in capsys.readouterr().err
    assert written(tmp_path)[0].freqs == [21.5]
    assert compute(files["raw"][0], tmp_path / "b", "--correction", "fdr") == 1
    assert "correction would have no effect" in capsys.readouterr().err


def test_the_group_mean_keeps_the_sensors(study, tmp_path, no_report):
    call = {
        "bands": "beta",
        "montage": TEN_FIVE,
        "participant_label": ["02", "03"],
    }
    for level in ("participant", "group"):
        bids.run(study, tmp_path, level, **call)
    info = get_info(read(next(tmp_path.glob("group/*_mean.nc"))))
    placed = mne.create_info(info.ch_names, 100.0, "eeg").set_montage(TEN_FIVE)
    assert sorted(info.ch_names) == sorted(NAMES)
    np.testing.assert_allclose(*([c["loc"] for c in i["chs"]] for i in (info, placed)))

"""Which recordings are taken, as what, and where their electrodes are."""

import json
from importlib.resources import files

import mne
import numpy as np
import pytest
from studies import ALPHA, noise, one, place, run

from mne_phasesync import bids, get_info
from mne_phasesync._inputs.montage import TEN_FIVE, require_head_frame

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def planned(root, **call):
    found = bids.run(root, root / "derivatives/out", dry_run=True, **ALPHA, **call)
    return [name.rpartition("sub-1_")[2] for name in found.planned]


def test_which_are_taken(tmp_path):
    for name in (
        "eeg/sub-1_task-noise_acq-calibration_eeg.edf",
        "eeg/._sub-1_task-a_eeg.edf",
        "eeg/sub-1_proc-icafit_epo.fif",
        "meg/sub-1_task-noise_meg.fif",
        "meg/sub-1_acq-crosstalk_meg.fif",
    ):
        (path := tmp_path / "sub-1" / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert planned(tmp_path) == ["task-noise_acq-calibration_eeg.edf"]
    assert planned(tmp_path, task="noise", datatype="meg") == ["task-noise_meg.fif"]
    assert planned(tmp_path, processing="icafit") == ["proc-icafit_epo.fif"]


def test_hidden_files_change_nothing(tmp_path, no_report):
    run(root := place(noise(), tmp_path / "in"), out := tmp_path / "out", **ALPHA)
    for path in [*root.rglob("sub-*.*"), *out.rglob("sub-*.*")]:
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\x16\7")
    assert bids.run(root, out, **ALPHA).skipped
    assert bids.run(root, out, "group").done


def test_an_emg_folder_holds_emg(tmp_path):
    run(
        place(noise(["FDI", "APB", "ECG"]), tmp_path / "in", datatype="emg"),
        tmp_path / "out",
        **ALPHA,
    )
    assert get_info(one(tmp_path / "out", "*.nc")).get_channel_types() == ["emg", "emg"]


@pytest.mark.parametrize(
    ("described", "warning"),
    [
        ({"RecordingDuration": 40.5}, None),
        ({"RecordingDuration": "80"}, "cut short: it has 40 s"),
        ({"RecordingType": "Discontinuous"}, "no pause is marked"),
    ],
)
def test_what_the_sidecar_says_of_the_time(tmp_path, described, warning):
    said = run(
        place(noise(), tmp_path / "in", eeg_json=json.dumps(described)),
        tmp_path / "out",
        **ALPHA,
    )
    assert warning in said if warning else "Warning" not in said


NAMES = ["Fp1", "F8", "C3", "Cz", "T8", "P3", "O2"]
with mne.use_log_level("error"):
    INFO = mne.create_info(NAMES, 100.0, "eeg").set_montage(TEN_FIVE)
HEAD = np.array([each["loc"][:3] for each in INFO["chs"]])
LANDMARKS = np.array([each["r"] for each in INFO["dig"][:3]])
TO_MRI = mne.read_trans(files("mne") / "data/fsaverage/fsaverage-trans.fif")


def nose_first(points):
    return points[:, [1, 0, 2]] * [1, -1, 1]


def placed(tmp_path, points, system, unit, **more):
    root = place(noise(NAMES, seconds=12), tmp_path / "in")
    rows = [
        "\t".join([name, *map(str, x)]) for name, x in zip(NAMES, points, strict=True)
    ]
    (root / "sub-01/eeg/sub-01_electrodes.tsv").write_text(
        "\n".join(["name\tx\ty\tz", *rows])
    )
    described = {"EEGCoordinateSystem": system, "EEGCoordinateUnits": unit} | more
    (root / "sub-01/eeg/sub-01_coordsystem.json").write_text(json.dumps(described))
    assert bids.run(root, tmp_path / "out", **ALPHA).done
    return get_info(one(tmp_path / "out", "*.nc"))


@pytest.mark.parametrize(
    ("points", "system", "unit", "more"),
    [
        (100 * HEAD, "CapTrak", "cm", {}),
        (HEAD, "Captrak", "mm", {}),
        (1000 * nose_first(HEAD), "EEGLAB", "n/a", {}),
        (1000 * mne.transforms.apply_trans(TO_MRI, HEAD), "fsaverage", "mm", {}),
        (mne.transforms.apply_trans(TO_MRI, HEAD), "MNI152NLin2009cAsym", "m", {}),
        (
            nose_first(HEAD) + 0.4,
            "Other",
            "m",
            {
                "AnatomicalLandmarkCoordinateSystem": "Other",
                "AnatomicalLandmarkCoordinates": dict(
                    zip(
                        ["LPA", "NAS", "RPA"],
                        (nose_first(LANDMARKS) + 0.4).tolist(),
                        strict=True,
                    )
                ),
            },
        ),
    ],
)
def test_positions_come_to_the_heads_coordinates(tmp_path, points, system, unit, more):
    require_head_frame(info := placed(tmp_path, points, system, unit, **more))
    np.testing.assert_allclose(
        [each["loc"][:3] for each in info["chs"]], HEAD, atol=1e-4
    )


def test_a_template_refuses_an_unknown_or_wrong_system_until_it_is_corrected(tmp_path):
    for system, message in (("Other", "is unknown"), ("CapTrak", "not the one stated")):
        placed(tmp_path, nose_first(HEAD), system, "m")
        summary = bids.run(
            tmp_path / "in", tmp_path / system, template=tmp_path, **ALPHA
        )
        assert message in str(summary)
    system = tmp_path / "in/sub-01/eeg/sub-01_coordsystem.json"
    system.write_text(system.read_text().replace("CapTrak", "CTF"))
    assert bids.run(tmp_path / "in", tmp_path / "out", **ALPHA).done
    require_head_frame(get_info(one(tmp_path / "out", "*.nc")))


@pytest.mark.parametrize(
    ("cap", "message"), [("biosemi32", "not the one stated"), ("biosemi128", "sphere")]
)
def test_a_template_refuses_a_sphere_about_its_own_centre(cap, message):
    montage = mne.channels.make_standard_montage(cap)
    info = mne.create_info(montage.ch_names, 100.0, "eeg")
    require_head_frame(info.set_montage(montage))
    places = montage.get_positions()["ch_pos"]
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    with pytest.raises(ValueError, match=message):
        require_head_frame(info)

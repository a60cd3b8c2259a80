"""A simulated BIDS study, and its results."""

import shutil

import mne
import mne_bids
import numpy as np
import pytest
from studies import CUT, NAMES, source

from mne_phasesync import bids


@pytest.fixture(scope="session")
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


@pytest.fixture(scope="session")
def clean(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("clean")
    assert len(bids.run(study, out, **CUT).done) == 8
    return out


@pytest.fixture
def no_report(monkeypatch):
    """Skip the group's report, which takes most of a small run's time."""
    monkeypatch.setattr("mne_phasesync.bids._group.level.write_report", lambda *_: None)

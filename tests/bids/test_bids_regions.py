"""Regions of the cortex, from the pipeline's inverse operators or from a template."""

import heads
import mne
import nibabel.freesurfer
import numpy as np
import pytest
import reference
from mne.minimum_norm import read_inverse_operator, write_inverse_operator
from scipy.spatial import ConvexHull
from studies import one, place, run

from mne_phasesync import bids, to_sources

pytestmark = [
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
    pytest.mark.usefixtures("no_report"),
]

CALL = {"band": "beta", "method": "wpli", "events": ["left", "right"], "decim": 20}


def shell(radius):
    points = heads.cortex((30, 30))[0]["rr"]
    points = (points - (-0.03, 0, 0.015)) / (0.025, 0.05, 0.04)
    triangles = ConvexHull(points).simplices
    is_inward = np.linalg.det(points[triangles]) < 0
    triangles[is_inward] = triangles[is_inward, ::-1]
    return radius * points, triangles


@pytest.fixture
def head(tmp_path):
    """A FreeSurfer subject with two regions and a medial wall in each hemisphere."""
    folder = tmp_path / "in/derivatives/freesurfer/subjects/sphere"
    for part in ("surf", "label", "bem"):
        (folder / part).mkdir(parents=True)
    colours = np.array([[9, 0, 0, 0], [0, 9, 0, 0], [0, 0, 9, 0]])
    for side, half in zip(("lh", "rh"), heads.cortex(), strict=True):
        mne.write_surface(
            folder / f"surf/{side}.white", 1000 * half["rr"], half["tris"]
        )
        nibabel.freesurfer.write_annot(
            folder / f"label/{side}.aparc.annot",
            np.arange(half["np"]) * 3 // half["np"],
            colours,
            ["top", "unknown", "bottom"],
        )
    return folder


def expected(epochs, inverse, head, **call):
    labels = mne.read_labels_from_annot(
        "sphere", subjects_dir=head.parent, regexp="top|bottom"
    )
    _, right = to_sources(
        [epochs["left"], epochs["right"]], inverse, labels=labels, **call
    )
    return right.phase_sync("wpli", bands="beta", decim=20)


@pytest.mark.slow
def test_the_pipelines_inverse_operators(head, tmp_path):
    root, out = tmp_path / "in/derivatives/pipeline", tmp_path / "out"
    for k in (1, 2):
        place(heads.make_epochs(k), root, f"sub-{k}_task-t_proc-clean")
        write_inverse_operator(
            path := root / f"sub-{k}/eeg/sub-{k}_inv.fif", heads.inverse("surface")
        )
    call = CALL | {"parcellation": "aparc", "inverse_method": "MNE", "lambda2": 0.5}
    run(root, out, **call)
    con = expected(
        heads.make_epochs(2),
        read_inverse_operator(path),
        head,
        method="MNE",
        lambda2=0.5,
    )
    reference.assert_close(one(out / "sub-2", "*right*.nc"), con.get_data())
    assert "own orientations" not in run(root, out, "group", contrast=["left", "right"])
    assert (
        one(out, "*right*mean.nc").names
        == con.names
        == ["bottom-lh", "bottom-rh", "top-lh", "top-rh"]
    )
    write_inverse_operator(path, heads.inverse("surface", fixed=True), overwrite=True)
    assert len(bids.run(root, out, **call).done) == 1
    summary = bids.run(root, tmp_path / "other", **CALL, parcellation="aparc.a2009s")
    assert "no parcellation 'aparc.a2009s'. It has: aparc" in str(summary)


def test_a_template_head(head, tmp_path):
    for name, radius in (("inner_skull", 85), ("outer_skull", 90), ("outer_skin", 95)):
        mne.write_surface(head / f"bem/{name}.surf", *shell(radius))
    bem = mne.make_bem_solution(
        mne.make_bem_model("sphere", None, subjects_dir=head.parent)
    )
    mne.write_bem_solution(head / "bem/sphere-bem-sol.fif", bem)
    mne.write_trans(head / "bem/sphere-trans.fif", mne.Transform("head", "mri"))
    heads.cortex().save(head / "bem/sphere-src.fif")
    epochs = heads.make_epochs().del_proj()
    run(place(epochs, tmp_path / "in"), tmp_path / "out", template=head, **CALL)
    epochs = mne.read_epochs(next(tmp_path.rglob("*epo.fif"))).set_eeg_reference(
        projection=True
    )
    parts = (head / f"bem/sphere-{part}.fif" for part in ("trans", "src", "bem-sol"))
    forward = mne.make_forward_solution(epochs.info, *parts, mindist=5)
    con = expected(epochs, heads.inverse_of(forward, epochs.info), head)
    reference.assert_close(one(tmp_path / "out", "*right*.nc"), con.get_data())

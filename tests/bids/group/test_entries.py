"""Only runs are averaged, and only what is in one place is pooled."""

import mne
import numpy as np
import pytest
import reference
from studies import ALPHA, noise, one, place, run

from mne_phasesync import bids

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entity", "column"),
    [("recording", "recording"), ("acq", "acquisition"), ("cond", "sourcecond")],
)
def test_an_entity_keeps_results_apart(tmp_path, entity, column):
    root, out, scores = tmp_path / "in", tmp_path / "out", {}
    for seed, name in enumerate(["a_run-1", "a_run-2", "b_run-1"]):
        raw = noise(kind="emg", seed=seed, seconds=12)
        place(raw, root, f"sub-01_task-t_{entity}-{name}", "emg")
        scores[name] = raw.phase_sync(bands="alpha").get_data()
    run(root, out, **ALPHA)
    run(root, out, "group")
    expected = (scores["a_run-1"] + scores["a_run-2"]) / 2
    reference.assert_close(one(out, f"*{entity}-a*mean.nc"), expected)
    reference.assert_close(one(out, f"*{entity}-b*mean.nc"), scores["b_run-1"])
    assert one(out, "connectivity.tsv")[column].value_counts().to_dict() == {
        "a": 12,
        "b": 6,
    }


def test_cleaned_epochs_are_taken(tmp_path):
    root, epochs = (
        tmp_path / "in",
        mne.make_fixed_length_epochs(noise(), 2, preload=True),
    )
    for name in (
        "01_task-t",
        "01_task-t_proc-ica",
        "01_task-t_proc-clean",
        "02_task-t",
        "02_task-u",
    ):
        place(epochs, root, f"sub-{name}")
    with pytest.warns(
        RuntimeWarning, match="cleaned epochs are taken.*cleaned epochs: 02"
    ):
        planned = bids.run(root, tmp_path / "out", dry_run=True, **ALPHA).planned
    assert [name[11:-8] for name in planned] == [
        "sub-01_task-t_proc-clean",
        "sub-02_task-u",
    ]
    assert (
        len(
            bids.run(
                root, tmp_path / "out", dry_run=True, processing="n/a", **ALPHA
            ).planned
        )
        == 3
    )


@pytest.mark.parametrize("pairs", [None, [("1", "3"), ("3", "2"), ("1", "2")]])
def test_contacts_are_pooled_only_by_region(tmp_path, pairs):
    root, out, between = tmp_path / "in", tmp_path / "out", []
    for k, regions in enumerate(
        [("front", "Front", "back", "n/a"), ("back", "back", "front", "n/a")]
    ):
        raw = noise("1234", "ecog", k, seconds=12)
        rows = [
            f"{name}\t{region}" for name, region in zip("1234", regions, strict=True)
        ]
        place(raw, root, f"sub-0{k}_task-t", "ieeg")
        (root / f"sub-0{k}/ieeg/sub-0{k}_electrodes.tsv").write_text(
            "\n".join(["name\tarea", *rows])
        )
        scores = raw.phase_sync("imcoh", bands="alpha").get_data()
        between.append(scores[:2, 2].mean() * (-1) ** k)
    run(root, out, method="imcoh", pairs=pairs, **ALPHA)
    assert "no mean and no test across patients" in run(root, out, "group")
    assert not list(out.rglob("*mean.nc"))
    assert one(out, "sub-01*patient.nc").names[:3] in (["1", "2", "3"], ["1", "3", "2"])
    with pytest.raises(ValueError, match="cannot be tested together"):
        run(root, out, "group", one_sample=True)
    with pytest.raises(ValueError, match=r"no column 'lobe'.*area \(Front, back"):
        run(root, out, "group", region_column="lobe", overwrite=True)
    run(root, out, "group", region_column="area", overwrite=True)
    mean = one(out, "*mean.nc")
    assert mean.names == ["back", "front"]
    np.testing.assert_allclose(
        mean.get_data()[..., 0], np.mean(between) * np.array([[0, -1], [1, 0]])
    )
    assert not list(out.glob("group/*patient.nc"))
    assert len(list(out.glob("group/outdated/1/*patient.nc"))) == 2
    assert {*one(out, "connectivity.tsv").seed_region.dropna()} == {"back", "front"}

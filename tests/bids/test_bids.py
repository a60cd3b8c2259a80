"""Batch runs over BIDS datasets: simulated ones, and the real ones where present."""

import json
import shutil

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import reference
from mne_connectivity import read_connectivity
from studies import NAMES, result, sidecar, source

from mne_phasesync import bids, phase_sync_group
from mne_phasesync._cli import main
from mne_phasesync._compute.engine.mends import notched
from mne_phasesync._inputs import from_mne
from mne_phasesync._inputs.montage import TEN_FIVE

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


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


@pytest.mark.slow
def test_the_groups_clusters_equal_the_direct_calls(study, clean, tmp_path, no_report):
    out = shutil.copytree(clean, tmp_path / "out")
    with pytest.warns(RuntimeWarning, match="tested on 11 trials"):
        bids.run(study, out, "group", contrast=["left", "right"], correction="cluster")

    def of_11_trials(subject, side):
        paths = out.rglob(f"sub-{subject:02}*cond-{side}_meas-plv*.nc")
        return next(c for c in map(read_connectivity, paths) if c.n_epochs_used == 11)

    sides = ([of_11_trials(k, side) for k in range(1, 9)] for side in ("left", "right"))
    expected = phase_sync_group(*sides, paired=True).clusters
    table = pd.read_csv(next(out.glob("group/*meas-plv*_clusters.tsv")), sep="\t")
    np.testing.assert_allclose(table[["pvalue", "mass"]], expected[["pvalue", "mass"]])
    assert table.pvalue[0] == 2 / 2**8
    assert {"C3-C4", "C4-C3"} & {*table.pairs[0].split()}


@pytest.mark.slow
def test_the_group_is_aligned_by_name(study, clean, tmp_path, no_report):
    out = shutil.copytree(clean, tmp_path / "out")
    with pytest.warns(RuntimeWarning, match="each result is tested on 11 trials"):
        bids.run(
            study,
            out,
            "group",
            contrast=["left", "right"],
            permutations=500,
            columns=["group", "age"],
        )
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
    clean = notched(from_mne(raw, slice(None)).signals, [30.0])
    for span in clean.spans:
        raw[:, slice(*span)] = clean.read(slice(0, 1), np.arange(6), slice(*span))[0]
    raw.resample(80, method="polyphase").set_eeg_reference()
    large = (
        np.ptp(
            raw.copy().pick("data", exclude="bads").get_data().reshape(5, 75, 80),
            axis=2,
        ).max(0)
        > 1.25e-4
    )
    assert 0 < large.sum() < 30
    raw.annotations.append(3.9 - 11 / 80, 0.3 + 22 / 80, "BAD")  # the resampler's reach
    raw.annotations.append(np.flatnonzero(large), 1, "BAD")
    reference.assert_close(
        result(tmp_path / "a", "02"), raw.phase_sync(bands="alpha").get_data()
    )
    table = pd.read_csv(sidecar(tmp_path / "a", "02", "meas-plv_relmat.tsv"), sep="\t")
    assert (21 * table.pvalue).round(9).isin(range(1, 22)).all()
    call = {"band": "alpha", "reference": "laplacian", "participant_label": "02"}
    assert "needs positions" in str(bids.run(study, tmp_path / "b", **call))
    bids.run(
        study,
        tmp_path / "b",
        montage=TEN_FIVE,
        pair=[["c3", "c4"], ["C3", "Cz"]],
        **call,
    )
    raw = mne_bids.read_raw_bids(source(study, "02")).load_data().drop_channels("Cz")
    csd = mne.preprocessing.compute_current_source_density(raw.set_montage(TEN_FIVE))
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


@pytest.mark.slow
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


@pytest.mark.parametrize(
    "call", [{"resample": 128}, {"notch": 50}, {"reference": "average"}], ids=str
)
def test_preparation_makes_no_synchrony_of_artefacts_or_dead_channels(call, tmp_path):
    data = 1e-5 * np.random.default_rng(0).standard_normal((6, 12000))
    data[:2, np.arange(12000) % 600 >= 500] += 5e-3
    data[4:] = [[1e-3], [2e-3]]
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 200, "eeg"))
    raw.set_annotations(mne.Annotations(np.arange(2.5, 60, 3), 0.5, "BAD_x"))
    mne_bids.write_raw_bids(
        raw, source(tmp_path / "in", "01"), format="BrainVision", allow_preload=True
    )
    bids.run(tmp_path / "in", tmp_path / "out", band="alpha", **call)
    con = result(tmp_path / "out", "01")
    if "notch" in call:  # which leaves them flat, and so NaN
        assert np.isnan(con.get_data()[4:, :4]).all()
    else:
        assert con.names == NAMES[:4]
    assert con.get_data()[0, 1, 0] < (0.4 if "reference" in call else 0.15)

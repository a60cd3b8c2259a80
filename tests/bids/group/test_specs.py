"""Formulas, regions, graphs and other analyses at the group level."""

import mne
import numpy as np
import pandas as pd
import pytest
from studies import noise, one, place, run

import mne_phasesync as mps
from mne_phasesync._pipeline.regions import read_regions

NAMES = ["F3", "F4", "Fz", "P3", "P4"]
REGIONS = {"front": ["F3", "F4", "Fz"], "back": ["P3", "P4"]}
TABLE = pd.DataFrame(
    {
        "id": [*range(1, 9)],
        "group": [*"aaabbbbb"],
        "age": [30, 21, 44, 25, 38, 29, 33, 51],
    }
)
TABLE = TABLE.merge(pd.DataFrame({"task": ["easy", "hard", "rest"]}), how="cross")
FORMULA = {"formula": "task * group + age", "n_permutations": 50}


def recording(row):
    return noise(NAMES, seed=row.Index, seconds=20)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("tasks")
    for row in TABLE.itertuples():
        place(recording(row), root, f"sub-0{row.id}_task-{row.task}")
    people = TABLE[::3].assign(participant_id=lambda x: "sub-0" + x.id.astype(str))
    people[["participant_id", "group", "age"]].to_csv(
        root / "participants.tsv", sep="\t", index=False
    )
    return root


def assert_same(folder, pattern, results, table=TABLE, **call):
    call = {"subject": "id", "correction": "auto", "rng": 0} | FORMULA | call
    expected = mps.phase_sync_group(results, table=table, **call).to_data_frame()
    found = one(folder, f"*{pattern}_test.nc").to_data_frame()
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.slow
def test_each_term_of_regions_and_graphs_equals_python(root, tmp_path):
    out, file = tmp_path / "out", tmp_path / "regions.tsv"
    file.write_text(
        "channel\tregion\nF3\tfront\nF4\tfront\nFz\tfront\nP3\tback\nP4\tback\n"
    )
    run(root, out, band="alpha", method="wpli")
    said = run(
        root,
        out,
        "group",
        **FORMULA,
        regions=file,
        graph_measure="efficiency",
        exclude="08",
    )
    table = TABLE.query("id < 8")
    results = [
        recording(row).phase_sync("wpli", bands="alpha") for row in table.itertuples()
    ]
    graphs = [
        mps.graph_measures(x, "efficiency", output="result").mean("channels")
        for x in results
    ]
    pooled = [each.by_region(REGIONS) for each in results]
    for effect in ("task", "group", "age", "task:group"):
        name = f"effect-{effect.replace(':', 'X')}"
        assert_same(out, f"{name}_regions-2", pooled, table, effect=effect)
        assert_same(out, f"{name}_graph-efficiency", graphs, table, effect=effect)
    np.testing.assert_allclose(
        one(out, "regions.tsv").value, mps.to_data_frame(pooled).value
    )
    report = (out / "group/report.html").read_text("utf-8")
    assert "Left out by --exclude: 08" in said and "In 7 subjects" in report
    assert report.count("effect of task:group in task * group + age") >= 2
    assert str(tmp_path) not in report + (out / "group/group.json").read_text("utf-8")

    two = {"effect": "task", "levels": ["rest", "hard"], "tail": 1}
    run(root, out, "group", **FORMULA, **two, exclude="08")
    assert_same(out, "levels-resthard", results, table, **two)
    assert len([*out.glob("group/*_test.nc")]) == 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("pac", {"phase_freqs": [5, 6], "amp_freqs": [30, 35]}),
        ("var", {"order": 2, "bands": "alpha"}),
        ("order", {"bands": "alpha", "over": "trials", "decim": 50}),
        ("order", {"bands": "alpha", "decim": 50}),
        ("signal", {}),
    ],
)
def test_other_analyses_reach_a_group_test(name, call, root, tmp_path):
    run(root, tmp_path, analysis=name, tile=2, **call)
    assert "Done" not in run(root, tmp_path, analysis=name, tile=2, **call)
    run(root, tmp_path, "group", **FORMULA, effect="task:group", correction="cluster")
    results = [
        getattr(
            mne.make_fixed_length_epochs(recording(row), 2).load_data().phase_sync, name
        )(**call)
        for row in TABLE.itertuples()
    ]
    assert_same(tmp_path, "", results, effect="task:group", correction="cluster")
    assert one(tmp_path, "connectivity.tsv").value.notna().all()


@pytest.mark.slow
def test_mistakes_are_named(root, tmp_path, no_report):
    run(root, tmp_path, band="alpha")
    for call, message in (
        ({"formula": "task * grup"}, "Did you mean 'group'"),
        ({"formula": "task + __import__('os')"}, "Add that to the table"),
        ({"formula": "task", "contrast": ["easy", "hard"]}, "--formula has all terms"),
        ({"formula": "task * group", "levels": ["a", "b"]}, "needs one --effect"),
        ({"formula": "task", "exclude": "9"}, "There are: 01"),
        ({"formula": "task", "graph_measure": "strength"}, "Valid: clustering"),
    ):
        with pytest.raises(ValueError, match=message):
            run(root, tmp_path, "group", **call)


@pytest.mark.filterwarnings("ignore:.*(read all the same|taken as that|are left out)")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", 'front = ["F3", "F4", "Fz"]\nback = ["P3", "P4"]'),
        ("a.toml", '[regions]\nfront = "F3, F4, Fz"\nback = ["P3", "P4"]'),
        ("a.json", '{"front": ["F3", "F4", "Fz"], "back": ["P3", "P4"]}'),
        (
            "a.csv",
            "\ufeffName;Region\r\nF3;front\r\nF4;FRONT\r\nFz; "
            "front\r\nCz;\r\nP3;back\r\nP4;back",
        ),
        ("a.tsv", "region\tchannels\nfront\tF3, F4, Fz\nback\tP3, P4"),
    ],
)
def test_regions_as_people_write_them(name, text, tmp_path):
    (tmp_path / name).write_text(text, "utf-8")
    assert read_regions("regions", tmp_path / name) == REGIONS


def test_merged_cells_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("region,channel\nfront,F3\n,Fz\nback,P3\n,P4")
    with pytest.raises(ValueError, match="none for Fz, P4, as merged cells"):
        read_regions("regions", tmp_path / "a.csv")

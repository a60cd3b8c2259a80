"""The group's tests equal the direct calls, and later runs keep them."""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest
import reference
from studies import TRIALS, contents, noise, one, place, run

from mne_phasesync import equalize_trials, graph_measures, phase_sync_group

pytestmark = [
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
    pytest.mark.usefixtures("no_report"),
]

PEOPLE = pd.DataFrame(
    {
        "group": ["patient", "control"] * 3,
        "age": [20.5, 31, 24, 45.25, 27, 33],
        "site": pd.Categorical(["1", "2", "3"] * 2),
    },
    [f"sub-0{k}" for k in range(1, 7)],
).rename_axis("participant_id")
CALL = TRIALS | {"events": ["left", "right"], "method": "ppc"}
LEFT_RIGHT = {"contrast": ["left", "right"]}


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("group")
    for k, name in enumerate(PEOPLE.index):
        place(
            noise(seed=k, seconds=37 if k == 2 else 40), folder / "in", f"{name}_task-t"
        )
    PEOPLE.to_csv(folder / "in/participants.tsv", sep="\t")
    (folder / "in/participants.json").write_text(
        '{"site": {"Levels": {"1": "", "2": "", "3": ""}}}'
    )
    run(folder / "in", folder / "out", **CALL)
    sides = [
        [one(folder / "out" / name, f"*cond-{side}*.nc") for name in PEOPLE.index]
        for side in ("left", "right")
    ]
    return folder, *sides


@pytest.fixture
def group(analysed, tmp_path):
    shutil.copytree(analysed[0], tmp_path, dirs_exist_ok=True)
    return lambda **call: run(tmp_path / "in", tmp_path / "out", "group", **call)


def assert_same(found, results, other=None, **call):
    expected = phase_sync_group(
        results, other, correction="max", n_permutations=5000, rng=0, **call
    )
    for part in ("observed", "pvalues", "effect_size"):
        reference.assert_close(getattr(found, part), getattr(expected, part).get_data())


@pytest.mark.slow
def test_every_design_equals_the_direct_call_and_is_kept(
    analysed, group, tmp_path, monkeypatch
):
    _, left, right = analysed
    group(**LEFT_RIGHT, effect="AGE")
    group(effect="site", covariates="age")
    group(contrast=["Patient", "control"], by="Group", covariates="age")
    group(one_sample=True)
    monkeypatch.setattr("mne_phasesync.bids._group.testing.phase_sync_group", None)
    group()  # which needs no new test
    assert_same(
        one(tmp_path, "*leftvsright_effect-AGE_test.nc"),
        left,
        right,
        paired=True,
        table=PEOPLE,
        effect="age",
    )
    assert_same(
        one(tmp_path, "*left*effect-site*test.nc"),
        left,
        table=PEOPLE,
        effect="site",
        covariates="age",
    )
    assert_same(
        one(tmp_path, "*right*by-Group*test.nc"),
        right[::2],
        right[1::2],
        paired=False,
        table=PEOPLE.iloc[[0, 2, 4, 1, 3, 5]],
        covariates="age",
    )
    assert_same(one(tmp_path, "*left*against-chance_test.nc"), left)


@pytest.mark.slow
def test_earlier_tests_follow_their_inputs(analysed, group, tmp_path):
    path, left = tmp_path / "in/participants.tsv", analysed[1]
    group(effect="age")
    with pytest.raises(
        ValueError, match="other parameters: correction was auto, not fdr"
    ):
        group(effect="Age", correction="fdr")
    PEOPLE.assign(age=[np.nan, *PEOPLE.age[1:]]).to_csv(path, sep="\t", na_rep="n/a")
    assert "leaves out those with no age: 01" in group()
    assert_same(
        one(tmp_path, "*left*_test.nc"), left[1:], table=PEOPLE[1:], effect="age"
    )
    before = contents(tmp_path / "out/group", "*effect-age*")
    PEOPLE.drop(columns="age").to_csv(path, sep="\t")
    assert "effect of age cannot be made again" in group()
    (aside,) = (tmp_path / "out/group/outdated").iterdir()
    assert contents(aside) == before
    assert not list(tmp_path.glob("out/group/*effect-age*"))


@pytest.mark.slow
def test_a_spreadsheets_participants_give_the_clean_result(group, tmp_path):
    call = {"contrast": ["patient", "control"], "by": "group", "covariates": "age"}
    group(**call)
    before = (
        contents(tmp_path / "out", "*contrast.tsv"),
        one(tmp_path, "connectivity.tsv").age,
    )
    messy = PEOPLE.set_axis([1, "Sub-02", 3, 4, "05", 6]).rename_axis("Participant ID")
    messy = messy.assign(
        group=["Patient", "control", "patient.", "control ", "patient", "control"]
    )
    path = tmp_path / "in/participants.tsv"
    path.write_text("Our study\n\n" + messy[::-1].to_csv(sep=";", decimal=","))
    said = group()
    assert all(
        words in said
        for words in (
            "semicolons",
            "as sub-01",
            "'patient.'",
            "in age, which is read as",
        )
    )
    assert contents(tmp_path / "out", "*contrast.tsv") == before[0]
    assert one(tmp_path, "connectivity.tsv").age.equals(before[1])
    path.write_text(path.read_text().replace("patient.", "pateint"))
    assert "leaves out those whose group is pateint: 03" in group(
        contrast=call["contrast"], by="group"
    )


@pytest.mark.slow
def test_equal_counts_and_graphs_at_both_levels(group, tmp_path):
    said = group(equalize=True, density=0.7, **LEFT_RIGHT)
    assert "Every result is of 11 trials" in said
    run(tmp_path / "in", tmp_path / "own", equalize=11, density=0.7, **CALL)
    run(tmp_path / "in", tmp_path / "own", "group", **LEFT_RIGHT)
    assert contents(tmp_path / "own/group", "data*.tsv") == contents(
        tmp_path / "out/group", "data*.tsv"
    )
    graphs = one(tmp_path / "out", "graph.tsv")
    assert graphs.equals(one(tmp_path / "own", "graph.tsv"))
    assert set(graphs.n_trials) == {11}
    raw = noise(seed=0)
    events, _ = mne.events_from_annotations(raw, {"right": 1})
    (epochs,) = equalize_trials([mne.Epochs(raw, events, None, -0.5, 1.5, None)], 11)
    con = epochs.phase_sync("ppc", bands="alpha", tmin=0, tmax=1, decim=20)
    reference.assert_close(one(tmp_path / "own/sub-01", "*right*.nc"), con.get_data())
    expected = graph_measures(con, density=0.7).strength
    np.testing.assert_allclose(
        one(tmp_path / "own/sub-01", "*right*graph.tsv").strength, expected
    )


@pytest.mark.slow
def test_an_option_that_a_level_does_not_use_warns(group, tmp_path):
    root, out, config = tmp_path / "in", tmp_path / "out", tmp_path / "a.toml"
    said = run(root, out, **CALL, **LEFT_RIGHT, correction="fdr")
    assert (
        "participant level: --contrast" in said
        and "--surrogates, or a group's test: --correction" in said
    )
    said = group(band="beta", n_cycles=3, permutations=9, by="task", n_jobs=2)
    assert all(
        flag in said
        for flag in ("--band, --option", "--permutations", "--by", "--n-jobs")
    )
    config.write_text('method = "ppc"\nband = "beta"\ndecim = 20\npermutations = 9')
    assert "other settings than the file has: band was" in group(config=config)
    config.write_text('method = "ppc"\nband = "alpha"\ndecim = 20\npermutations = 9')
    assert group(config=config).startswith("Wrote") and "Not used" not in group(
        config=config
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"effect": "weight"}, r"no column 'weight'.*are: group; age; site"),
        ({"contrast": ["left", "up"]}, "values of condition are: left, right"),
        ({"contrast": ["left", "LEFT"]}, "differ only in their spelling"),
        (
            {"contrast": ["1", "2"], "by": "site", "effect": "age"},
            "leave --contrast out",
        ),
        ({"neighbours": True, **LEFT_RIGHT}, "goes with --correction cluster"),
        ({"equalize": 12}, "sub-03_task-t_eeg.fif has only 11"),
    ],
)
def test_a_question_that_cannot_be_answered(group, tmp_path, call, message):
    with pytest.raises(ValueError, match=message):
        group(**call)
    assert not (tmp_path / "out/group").exists()


def test_groups_that_differ_only_in_case_can_be_kept_apart(analysed, group, tmp_path):
    PEOPLE.assign(group=["AA", "Aa", "aa"] * 2).to_csv(
        tmp_path / "in/participants.tsv", sep="\t"
    )
    assert "whose group is Aa: 02, 05" in group(contrast=["AA", "aa"], by="group")
    left = analysed[1]
    assert_same(one(tmp_path, "*left*_test.nc"), left[::3], left[2::3], paired=False)

"""Each design's figure shows every subject, and joins only one person's points."""

import itertools

import numpy as np
import pandas as pd
import pytest
import reference
from nulls import own_results

from mne_phasesync import describe, phase_sync_group, subtract_results, viz

TABLE = pd.DataFrame(
    itertools.product(range(11), "abc", "lr"), columns=["id", "load", "hand"]
)
TABLE["group"], TABLE["age"] = np.where(TABLE.id < 4, "x", "y"), 20.0 + TABLE.id**2
TABLE["rt"] = reference.noise(66, seed=1)
TABLE["y"] = TABLE.id + reference.noise(66) / 20  # so that a value tells whose it is
RESULTS = own_results(
    TABLE.y.to_numpy()[:, None, None, None] * np.ones((3, 2, 1)), "plv"
)


def drawn(axes):
    points = [line.get_xydata() for line in axes.lines if line.get_marker() == "o"]
    return np.vstack(points), [
        x.get_xydata() for x in axes.lines if x.get_color() == "0.75"
    ]


@pytest.mark.parametrize(
    ("effect", "n_lines"),
    [
        ("group", 0),
        ("age", 0),
        ("load", 11),
        ("group:load", 11),
        ("load:hand", 33),
        ("rt", 11),
        ("group:age", 0),
    ],
)
@pytest.mark.slow
def test_every_subject_is_shown(effect, n_lines):
    formula = "group * load + load * hand + group * age + rt"
    test = phase_sync_group(
        RESULTS, table=TABLE, formula=formula, effect=effect, n_permutations=30
    )
    points, lines = drawn(viz.plot_subjects(RESULTS, test=test, show=False).axes[0])
    expected = TABLE.groupby(["id", *effect.split(":")]).y.mean()
    np.testing.assert_allclose(np.sort(points[:, 1]), np.sort(expected))
    assert len(lines) == n_lines
    assert all(len(set(line[:, 1].round())) == 1 for line in lines)
    with pytest.raises(ValueError, match="its own list"):
        viz.plot_subjects(RESULTS[1:], test=test)


def test_groups_of_a_paired_test_are_not_joined():
    first, second, people = RESULTS[::6], RESULTS[1::6], TABLE[::6]
    test = phase_sync_group(first, second, paired=True, table=people, effect="group")
    changes = list(map(subtract_results, first, second))
    for results, n_points, n_lines in (
        ({"x": changes[:4], "y": changes[4:]}, 11, 0),
        ({"x": changes[:4], "y": changes[4:8]}, 8, 0),
        (changes, 11, 0),
        ({"first": first, "second": second}, 22, 11),
    ):
        points, lines = drawn(viz.plot_subjects(results, test=test, show=False).axes[0])
        assert (len(points), len(lines)) == (n_points, n_lines)


def test_a_missing_condition_does_not_move_a_subject():
    table = TABLE.assign(y=TABLE.id + 9.0 * (TABLE.load == "c")).drop(
        [4, 5, 10, 11, 58]
    )
    results = own_results(
        table.y.to_numpy()[:, None, None, None] * np.ones((3, 2, 1)), "plv"
    )
    test = phase_sync_group(
        results, table=table, formula="group * load", effect="group"
    )
    points, _ = drawn(viz.plot_subjects(results, test=test, show=False).axes[0])
    np.testing.assert_allclose(points[:, 1], np.arange(11) + 3, atol=1e-4)


@pytest.mark.slow
def test_runs_are_not_drawn_or_counted_as_subjects():
    for paired, sides, people, n_points, words in (
        (False, (RESULTS[:24], RESULTS[24:]), TABLE, 11, "Groups of 4 and 7 subjects"),
        (True, (RESULTS[::2], RESULTS[1::2]), TABLE[::2], 22, "within 11 subjects"),
    ):
        test = phase_sync_group(*sides, paired=paired, table=people, subject="id")
        figure = viz.plot_subjects(dict(enumerate(sides)), test=test, show=False)
        assert len(drawn(figure.axes[0])[0]) == n_points
        assert words in describe(test) and "results were averaged" in describe(test)

"""Real couples against false ones."""

from itertools import permutations

import mne
import numpy as np
import pytest
from reference import assert_close, noise
from scipy import stats

import mne_phasesync as mps
from mne_phasesync import join_people, phase_sync_dyads

INFO = mne.create_info(["Fz", "Oz"], 100.0, "eeg")
CALL = {"bands": "beta", "over": "time", "rng": 0}


def people(seed, link=1.0, n_epochs=12):
    """Both see the same film at Oz, and b's Fz follows a's."""
    data = noise(2, n_epochs, 2, 150, seed=seed + 1)
    data[:, :, 1] += 2 * noise(40, 150)[:n_epochs]
    data[1, :, 0] += link * np.roll(data[0, :, 0], 1, axis=-1)
    return {k: mne.EpochsArray(x, INFO) for k, x in zip("ab", data, strict=True)}


@pytest.mark.parametrize("method", ["plv", "imcoh"])
def test_it_equals_the_test_by_hand(method):
    dyads = [people(k, 0.2) for k in range(5)]
    test = phase_sync_dyads(dyads, method, correction=None, **CALL)
    call = {"bands": "beta", "over": "time", "average": True, "indices": "between"}
    scores = np.array(
        [
            [
                join_people({"a": x["a"], "b": y["b"]})
                .phase_sync(method, **call)
                .get_data()
                for y in dyads
            ]
            for x in dyads
        ]
    )
    is_real = np.eye(5, dtype=bool)
    assert_close(test.observed, scores[is_real].mean(0))
    assert_close(test.chance, scores[~is_real].mean(0))
    rest = scores - scores.mean(0) - scores.mean(1)[:, None] + scores.mean((0, 1))
    t = np.array(
        [
            stats.ttest_1samp(rest[range(5), p], 0).statistic
            for p in permutations(range(5))
        ]
    )
    assert_close(test.statistic, t[0])
    t = abs(t) if method == "imcoh" else t
    assert_close(test.pvalues, (t >= t[0]).mean(0))


def test_a_shared_stimulus_is_no_effect_even_if_dyads_lost_other_epochs(tmp_path):
    dyads = [
        join_people(people(k, n_epochs=30)).drop(np.arange(k, 3 * k + 1))
        for k in range(7)
    ]
    dyads[2].info["bads"] = ["b:Oz"]
    test = phase_sync_dyads(dyads, n_permutations=300, **CALL)
    test.save(tmp_path / "test.nc")
    table = mps.to_data_frame(mps.read(tmp_path / "test.nc")).set_index(
        ["seed", "target"]
    )
    assert list(table.query("pvalue < 0.05").index) == [("a:Fz", "b:Fz")]
    assert table.chance["a:Oz", "b:Oz"] > 0.6
    assert "false_couples" in repr(test)
    # One dyad's own trial shuffles take the film for coupling.
    alone = dyads[0].phase_sync.test(
        indices="between", average=True, n_surrogates=39, **CALL
    )
    assert alone.significant()[3, 0]


def keep(epochs, start, stop):
    return epochs.drop(np.r_[:start, stop : len(epochs)])


def test_stray_markers_do_not_shift_the_trials():
    plain = [join_people(people(k)) for k in range(4)]
    marked = [each.copy() for each in plain]
    for k, each in enumerate(marked):
        each.selection, each.drop_log = (
            each.selection + k,
            (("IGNORED",),) * k + each.drop_log,
        )
    with pytest.warns(RuntimeWarning, match="not certain which trials correspond"):
        test = phase_sync_dyads(marked, **CALL)
    assert_close(test.chance, phase_sync_dyads(plain, **CALL).chance.get_data())


def test_every_couple_has_the_same_amount_of_data():
    dyads = [keep(join_people(people(k, 0, 40)), 3 * k, 20 + 3 * k) for k in range(4)]
    call = {"bands": "beta", "pairs": [("a:Fz", "b:Fz")], "decim": 5, "rng": 0}
    for match, n_epochs in (("trial", 11), ("condition", 20)):
        test = phase_sync_dyads(dyads, match=match, **call)
        assert test.observed.n_epochs_used == n_epochs
        for con in (test.observed, test.chance):
            assert con.get_data().mean() == pytest.approx(
                np.sqrt(np.pi / 4 / n_epochs), rel=0.1
            )
    with pytest.raises(ValueError, match='pass match="condition"'):
        phase_sync_dyads([*dyads, keep(join_people(people(9, 0, 40)), 30, 40)], **call)


def test_raws_and_groups():
    dyads = []
    for k in range(5):
        raws = {
            x: mne.io.RawArray(np.hstack(e.get_data())[:, : 1800 - 50 * k], INFO)
            for x, e in people(k).items()
        }
        raws["a"]._data[:, 200 * k : 200 * k + 100] = np.nan
        raws["a"].set_annotations(mne.Annotations([2 * k], [1], ["BAD_x"]))
        dyads.append(raws)
    test = phase_sync_dyads(dyads, bands="beta")
    assert test.significant().ravel().tolist() == [True, False, False, False]
    assert mps.get_parameters(test)["duration"] == 14
    groups = phase_sync_dyads(
        dyads, "mim", bands="beta", pairs=[("a:Fz+a:Oz", "b:Fz+b:Oz")]
    )
    assert groups.pvalues.get_data().item() == 1 / 120


@pytest.mark.parametrize(
    ("change", "call", "message"),
    [
        (lambda d: d[:1], {}, "at least 2 dyads"),
        (lambda d: [*d, {"a": d[0]["a"], "c": d[0]["b"]}], {}, "same two labels"),
        (
            lambda d: [*d, join_people(d[0]).crop(0, 1)],
            {},
            "differ in their kind, times",
        ),
        (list, {"pairs": [("a:Fz", "a:Oz")]}, "not across the two people"),
        (list, {"pairs": [(0, 2)]}, "by name"),
        (list, {"pairs": [("a:Fz", "b:Cz")]}, "Unknown channel"),
        (list, {"method": "lag"}, "Angles"),
    ],
)
def test_bad_input(change, call, message):
    with pytest.raises(ValueError, match=message):
        phase_sync_dyads(change([people(k) for k in range(4)]), **CALL, **call)

"""Group tests, against SciPy and statsmodels."""

import itertools

import mne
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from nulls import subjects
from scipy import stats

import mne_phasesync as mps
from mne_phasesync import phase_sync_group
from mne_phasesync._compute.engine.signals import Span
from mne_phasesync._stats.arrangements import shuffles, sign_flips
from mne_phasesync.pitfalls import TrialCountWarning

pytestmark = pytest.mark.filterwarnings("ignore:With only . epochs")

UPPER = np.triu_indices(4, 1)
RAW_P = {"correction": None, "rng": 0}
ALPHA = {"bands": "alpha", "decim": 80}
TABLE = pd.DataFrame(
    {
        "score": reference.noise(13, seed=5),
        "age": 50 + 9 * reference.noise(13, seed=6),
        "site": list("abcabcabcabca"),
        "group": list("xxxxyyyyzzzzz"),
        "ill": np.arange(13) % 2 == 1,
    }
)


def values_of(n, seed=0, gaps=False):
    values = 0.5 + 0.1 * reference.noise(n, 6, 2, 3, seed=seed)
    if gaps:
        values[0, :3] = values[5, 2:5] = np.nan
    return values


def upper(con):
    return con.get_data()[UPPER]


def exactly(samples, statistic, kind):
    return stats.permutation_test(
        samples,
        lambda *x, axis: np.abs(statistic(*x, axis=axis).statistic),
        permutation_type=kind,
        alternative="greater",
    ).pvalue


def test_a_paired_test_is_exact():
    a, b = values_of(7), values_of(7, 1)
    test = phase_sync_group(
        subjects(a, "plv"), subjects(b, "plv"), paired=True, **RAW_P
    )
    np.testing.assert_allclose(upper(test.observed), (a - b).mean(0))
    np.testing.assert_allclose(upper(test.statistic), stats.ttest_rel(a, b).statistic)
    expected = exactly((a, b), stats.ttest_rel, "samples")
    np.testing.assert_allclose(upper(test.pvalues), expected)
    d_z = (a - b).mean(0) / (a - b).std(0, ddof=1)
    np.testing.assert_allclose(upper(test.effect_size), d_z)
    assert test.observed.method == "plv_difference"
    assert "all 64 arrangements" in repr(test)


@pytest.mark.parametrize("sizes", [(5, 5), (4, 7)])
def test_an_unpaired_test_is_exact(sizes):
    a, b = values_of(sizes[0]), values_of(sizes[1], 1)
    test = phase_sync_group(
        subjects(a, "plv"), subjects(b, "plv"), paired=False, **RAW_P
    )

    def welch(x, y, axis=0):
        return stats.ttest_ind(x, y, axis=axis, equal_var=False)

    np.testing.assert_allclose(upper(test.statistic), welch(a, b).statistic)
    np.testing.assert_allclose(
        upper(test.pvalues), exactly((a, b), welch, "independent")
    )
    d = stats.ttest_ind(a, b).statistic * np.sqrt(1 / len(a) + 1 / len(b))
    np.testing.assert_allclose(upper(test.effect_size), d)


def test_groups_of_unequal_spread_keep_it():
    a, b = 3 * values_of(5) - 1, values_of(9, 1)
    test = phase_sync_group(
        subjects(a, "plv"), subjects(b, "plv"), paired=False, **RAW_P
    )
    welch = stats.ttest_ind(a, b, equal_var=False).statistic
    np.testing.assert_allclose(upper(test.statistic), welch)
    assert test.parameters["test"]["robust"]


@pytest.mark.slow
@pytest.mark.parametrize("covariates", [None, "age"])
def test_unequal_spread_is_no_effect(covariates):
    found, table = 0, pd.DataFrame({"age": reference.noise(32)})
    call = {"table": table, "covariates": covariates} if covariates else {}
    for seed in range(40):
        values = reference.noise(32, 21, 4, 2, seed=seed)
        values[:8] *= 3
        every = subjects(values, "plv")
        found += (
            phase_sync_group(
                every[:8], every[8:], paired=False, n_permutations=40, rng=seed, **call
            )
            .significant()
            .any()
        )
    assert found <= 5


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("covariates", [[], ["age"], ["age", "site"]])
@pytest.mark.parametrize("effect", ["score", "ill", "group"])
def test_the_regression_equals_statsmodels(effect, covariates, gaps):
    values = values_of(13, gaps=gaps)
    test = phase_sync_group(
        subjects(values, "plv"),
        table=TABLE,
        effect=effect,
        covariates=covariates,
        **RAW_P,
    )
    for cell in [(0, 0, 0), (2, 1, 2), (5, 0, 1)]:
        data = TABLE.assign(y=values[:, *cell])
        model = smf.ols(f"y ~ {' + '.join([effect, *covariates])}", data)
        fit, plain = model.fit(cov_type="HC2"), model.fit()
        terms = [name for name in fit.params.index if name.startswith(effect)]
        found = [
            upper(x)[cell] for x in (test.observed, test.statistic, test.effect_size)
        ]
        if effect == "group":
            f_value, usual = (each.f_test(terms).fvalue for each in (fit, plain))
            expected = f_value, f_value, 2 * usual / (2 * usual + fit.df_resid)
        else:
            slope, t = fit.params[terms[0]], fit.tvalues[terms[0]]
            r = (usual := plain.tvalues[terms[0]]) / np.hypot(usual, fit.df_resid**0.5)
            expected = slope, t, r if effect == "score" else slope / fit.scale**0.5
        np.testing.assert_allclose(found, expected)


def test_the_covariates_residuals_change_their_signs():
    values, table = values_of(7), TABLE[:7]
    test = phase_sync_group(
        subjects(values, "plv"), table=table, effect="score", covariates="age", **RAW_P
    )
    table = table.assign(y=values[:, 2, 1, 0])
    null = smf.ols("y ~ age", table).fit()
    t = [
        smf.ols("y ~ age + score", table.assign(y=null.resid * np.r_[1, signs]))
        .fit(cov_type="HC2")
        .tvalues["score"]
        for signs in itertools.product([1, -1], repeat=6)
    ]
    expected = (np.abs(t) >= abs(t[0]) * (1 - 1e-9)).mean()
    assert upper(test.pvalues)[2, 1, 0] == pytest.approx(expected)


def test_covariates_go_with_two_lists():
    a, b = values_of(13), values_of(13, 1)
    first, second = subjects(a, "plv"), subjects(b, "plv")
    call = {"table": TABLE, "covariates": "age", **RAW_P}
    data = TABLE.assign(
        y=a[:, 0, 0, 0], d=(a - b)[:, 0, 0, 0], g=1.0 * (TABLE.index < 5)
    )
    for test, formula, term in (
        (
            phase_sync_group(first, second, paired=True, **call),
            "d ~ center(age)",
            "Intercept",
        ),
        (
            phase_sync_group(first, second, paired=True, effect="score", **call),
            "d ~ age + score",
            "score",
        ),
        (
            phase_sync_group(first[:5], first[5:], paired=False, **call),
            "y ~ g + age",
            "g",
        ),
    ):
        fit = smf.ols(formula, data).fit(cov_type="HC2")
        assert upper(test.statistic)[0, 0, 0] == pytest.approx(fit.tvalues[term])
        assert upper(test.observed)[0, 0, 0] == pytest.approx(fit.params[term])


@pytest.mark.parametrize("correction", ["maxz", "cluster", "tfce"])
def test_a_channel_of_few_subjects_hides_nothing(correction):
    values = reference.noise(14, 15, 6, 20)
    values[:, 14, :2, :5] += 1.8
    values[2:, :5] = np.nan
    test = phase_sync_group(
        subjects(values, "plv_difference"), correction=correction, rng=0
    )
    assert test.significant()[4, 5, :2, :5].mean() > 0.5
    assert not test.significant()[0].any()
    assert np.isfinite(test.pvalues.get_data()).all()


def test_results_are_matched_by_name_and_read_from_disk(epochs, tmp_path):
    picks = [[0, 1, 2, 3, 4]] * 5 + [[4, 2, 1, 0], [3, 0, 1, 2]]
    complete, results = [], []
    for k, own in enumerate(picks):
        call = {"method": "imcoh", "over": "time", "bands": ["alpha", "beta"]}
        complete.append(epochs[k : k + 2].phase_sync(**call).get_data().mean(axis=0))
        complete[-1][lacking := np.setdiff1d(range(5), own)] = np.nan
        complete[-1][:, lacking] = np.nan
        epochs[k : k + 2].phase_sync(picks=own, **call).save(tmp_path / f"{k}.nc")
        results.append(mne_connectivity.read_connectivity(tmp_path / f"{k}.nc"))
    test, pairs = (
        phase_sync_group(iter(results), correction="max"),
        ~np.eye(5, dtype=bool),
    )
    scores = np.array(complete)[:, pairs]
    expected = stats.ttest_1samp(scores, 0, nan_policy="omit").statistic
    np.testing.assert_allclose(test.statistic.get_data()[pairs], expected)
    mean, counts = mps.grand_average(iter(results[::-1]), return_counts=True)
    order = np.ix_(*[[mean.names.index(name) for name in epochs.ch_names]] * 2)
    np.testing.assert_allclose(mean.get_data()[order], test.observed.get_data())
    np.testing.assert_array_equal(
        counts.get_data()[order][pairs], (scores == scores).sum(0)
    )
    assert counts.method == "imcoh_count"
    assert list(mps.to_data_frame(test)["band"].unique()) == ["alpha", "beta"]


def test_both_directions_of_a_directed_measure_are_tested(epochs):
    first, second = (
        [epochs[k : k + 1].phase_sync.var(order=2, bands="alpha") for k in some]
        for some in (range(6), range(6, 12))
    )
    test = phase_sync_group(first, second, paired=True, cluster_threshold=0.1)
    expected = np.subtract(*(mps.grand_average(x).get_data() for x in (first, second)))
    reference.assert_close(test.observed, expected)
    listed = [pair for pairs in test.clusters["pairs"] for pair in pairs]
    assert any(pair[::-1] in listed for pair in listed)


@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_mne_connectivitys_own_results_are_taken(epochs):
    call = {"method": "imcoh", "mode": "fourier", "fmin": 8, "fmax": 12}
    parts = [epochs[k : k + 3] for k in range(7)]
    theirs = [mne_connectivity.spectral_connectivity_epochs(e, **call) for e in parts]
    lower = np.tril_indices(5, -1)
    scores = np.array([con.get_data("dense")[lower] for con in theirs])
    found = phase_sync_group(theirs).statistic.get_data()
    np.testing.assert_allclose(found[lower], stats.ttest_1samp(scores, 0).statistic)
    np.testing.assert_allclose(found[lower[::-1]], -found[lower])


def test_one_list_needs_a_known_chance_level(epochs):
    def of(method, **more):
        return [epochs[k : k + 6].phase_sync(method, **ALPHA | more) for k in range(7)]

    plv = of("plv")
    for results, message in (
        (plv, "above zero by chance"),
        (of("wpli", over="time", decim=1), "above zero by chance"),
        ([mps.apply_baseline(x, (None, 0), "ratio") for x in plv], 'mode="mean"'),
        (of("lag"), "subtraction"),
    ):
        with pytest.raises(ValueError, match=message):
            phase_sync_group(results)
    changes = [mps.apply_baseline(each, (None, 0)) for each in plv]
    for results, two_sided in (
        (changes, True),
        (of("ppc"), False),
        (of("ppc", over="time", decim=1), False),
    ):
        assert phase_sync_group(results).parameters["test"]["two_sided"] == two_sided
    dpli = of("dpli")
    test, pairs = phase_sync_group(dpli, **RAW_P), ~np.eye(5, dtype=bool)
    reference.assert_close(test.observed, mps.grand_average(dpli).get_data())
    assert (test.chance.get_data()[pairs] == 0.5).all()
    assert (
        np.sign(test.statistic.get_data())
        == np.sign((test.observed.get_data() - 0.5).round(9))
    )[pairs].mean() > 0.9


@pytest.mark.slow
def test_skewed_changes_do_not_pass_as_a_decrease():
    rng = np.random.default_rng(0)
    values = rng.rayleigh(size=(14, 66, 20, 30)) - np.sqrt(np.pi / 2)
    shares = []
    for method in ("plv_change", "plv_difference"):
        test = phase_sync_group(subjects(values, method), **RAW_P)
        is_lower = test.significant(0.01) & (test.observed.get_data() < 0)
        shares.append(is_lower[np.triu_indices(12, 1)].mean())
    assert shares[0] < 0.006 and shares[1] > 0.009  # of 0.005, if they were symmetric
    symmetric = phase_sync_group(subjects(values - values[..., ::-1], "plv_change"))
    assert symmetric.parameters["test"]["skewness"] == 0


def test_differences_keep_their_bands_and_give_the_paired_test(epochs):
    call = {"bands": ["alpha", "beta"], "over": "time"}
    first = [epochs[k].phase_sync(**call) for k in range(6)]
    second = [epochs[k].phase_sync(picks=[4, 3, 2, 1, 0], **call) for k in range(6, 12)]
    differences = list(map(mps.subtract_results, first, second))
    table = mps.to_data_frame(differences[0])
    assert set(table["band"]) == {"alpha", "beta"}
    assert set(table["method"]) == {"plv_difference"}
    alone, paired = (
        phase_sync_group(differences),
        phase_sync_group(first, second, paired=True),
    )
    pd.testing.assert_frame_equal(mps.to_data_frame(alone), mps.to_data_frame(paired))


def test_unequal_counts_are_allowed_for_or_equalised(epochs):
    few, many = [epochs[k : k + 4] for k in range(6)], [epochs[k:] for k in range(6)]

    def scores(datasets, method="plv"):
        return [each.phase_sync(method, **ALPHA) for each in datasets]

    with pytest.warns(TrialCountWarning):
        differences = list(map(mps.subtract_results, scores(few), scores(many)))
    for test in (
        phase_sync_group(scores(few), scores(many), paired=True),
        phase_sync_group(scores(few), scores(many), paired=False),
        phase_sync_group(differences),
    ):
        assert test.parameters["test"]["allowed_for"] == ["trials"]
        assert "reduced by the bias" in mps.describe(test)
    with pytest.raises(ValueError, match="from 4 to 13 trials.*equalize_trials"):
        phase_sync_group(scores(few, "ppc"), scores(many, "ppc"), paired=True)
    test = phase_sync_group(scores(many), scores(many), paired=True)
    assert "allowed_for" not in test.parameters["test"]
    equal = mps.equalize_trials(few + many)
    phase_sync_group(scores(equal[:6]), scores(equal[6:]), paired=False)
    assert [len(each) for each in equal] == [4] * 12 and len(many[0]) == 13
    assert equal[6].selection.tolist() == [1, 4, 8, 11]
    with pytest.raises(ValueError, match="only 4"):
        mps.equalize_trials(few, 5)
    with pytest.raises(TypeError, match="a list"):
        mps.equalize_trials(epochs.get_data())


@pytest.mark.filterwarnings("ignore:Nothing can be significant")
def test_changes_and_zscores_depend_on_the_counts_too(epochs):
    def change(each):
        return mps.apply_baseline(each.phase_sync(**ALPHA), (None, 0))

    def zscores(each):
        return each.phase_sync.test("ppc", n_surrogates=10, **ALPHA).zscores

    for derive in (change, zscores):
        few, many = ([derive(epochs[k : k + n]) for k in range(3)] for n in (6, 10))
        test = phase_sync_group(few, many, paired=False)
        assert test.parameters["test"]["allowed_for"] == ["trials"]
        assert not phase_sync_group(few + many).parameters["warnings"]


def test_equalising_counts_the_epochs_that_are_kept(raw):
    raw.set_annotations(mne.Annotations(4.5, 2, "BAD"))
    lazy = mne.make_fixed_length_epochs(raw, 2.0)
    n_events = len(lazy.events)
    kept, array = mps.equalize_trials([lazy, np.zeros((99, 2, 5))])
    assert len(kept) == len(array) == n_events - 2 and len(lazy.events) == n_events


def test_too_few_subjects_warn():
    with pytest.warns(RuntimeWarning, match="Nothing can be significant.*0.062"):
        phase_sync_group(subjects(values_of(5), "imcoh"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"other": slice(13)}, "paired=True"),
        ({"other": slice(5), "paired": True}, "13 and 5"),
        ({"other": slice(1), "paired": False}, "at least 2"),
        ({"other": 0, "paired": False}, "must be a list"),
        ({"paired": True}, "needs the second"),
        ({"effect": "age"}, "columns of table"),
        ({"table": TABLE}, "columns of table"),
        ({"table": TABLE[:5], "effect": "age"}, "5 rows, and needs 13"),
        ({"table": TABLE, "effect": "Age"}, "Did you mean 'age'"),
        ({"table": TABLE, "effect": "age", "covariates": "age"}, "told apart"),
        ({"table": TABLE.assign(x=1), "effect": "x"}, "same in every row"),
        ({"table": TABLE.assign(x=list("abcdefghijklm")), "effect": "x"}, "too few"),
        ({"table": TABLE.assign(x=[*"aAb" * 4, "b"]), "effect": "x"}, "only in case"),
        ({"table": TABLE.astype(str), "effect": "age"}, "numbers as text"),
        ({"table": TABLE.assign(x=[*range(12), "89+"]), "effect": "x"}, "as text"),
        (
            {"table": TABLE.assign(x=["1,5", "2,5", *"3" * 11]), "effect": "x"},
            "as text",
        ),
        ({"table": TABLE.astype({"age": "m8[s]"}), "effect": "age"}, "holds times"),
        ({"table": TABLE[["age", "age"]], "effect": "age"}, "several columns"),
        ({"table": TABLE, "effect": 0}, "names as text"),
        ({"table": TABLE.shift(1), "effect": "age"}, "no value in the rows 0"),
    ],
)
def test_bad_designs(call, message):
    results = subjects(values_of(13), "plv")
    call = call | ({"other": results[call["other"]]} if "other" in call else {})
    with pytest.raises((ValueError, TypeError), match=message):
        phase_sync_group(results, **call)


@given(st.lists(st.integers(0, 2), min_size=3, max_size=7), st.booleans())
def test_listed_arrangements_are_each_distinct_one_once(labels, is_symmetric):
    labels = np.unique([0, 1, 1, *labels[3:]], return_inverse=True)[1]

    def key(row):
        groups = [frozenset(np.flatnonzero(row == k)) for k in range(labels.max() + 1)]
        return frozenset(groups) if is_symmetric else tuple(groups)

    listed = shuffles(labels, 1000, 0, is_symmetric)
    found = [key(row) for row in [labels, *listed.rows(Span(0, listed.n_draws))]]
    every = {key(np.array(row)) for row in set(itertools.permutations(labels))}
    assert set(found) == every and len(found) == len(every) == listed.n_distinct
    flips = sign_flips(len(labels), 1000, 0, is_symmetric)
    assert flips.n_draws + 1 == 2 ** (len(labels) - is_symmetric)

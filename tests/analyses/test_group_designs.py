"""Repeated and mixed designs, against statsmodels."""

import itertools

import numpy as np
import pandas as pd
import pytest
import reference
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from nulls import own_results as subjects
from scipy import stats
from statsmodels.stats.anova import AnovaRM, anova_lm

from mne_phasesync import describe, phase_sync_group

CELL = (0, 3, 1, 2)  # of the container, which is (2, 1, 2) of the values
RAW_P = {"correction": None, "rng": 0, "n_permutations": 60}
MIXED = {"formula": "group * load + age", "subject": "id"}


def study(sizes=(5, 5), seed=0, **factors):
    """Return a table with one score as y, and all scores."""
    factors = factors or {"load": ["a", "b", "c"]}
    n = sum(sizes)
    table = pd.DataFrame(
        itertools.product(range(n), *factors.values()), columns=["id", *factors]
    )
    table["group"] = np.repeat(list("xyz")[: len(sizes)], sizes)[table.id]
    table["age"] = (50 + 9 * reference.noise(n, seed=seed + 1))[table.id]
    values = reference.noise(len(table), 6, 2, 3, seed=seed)
    values += reference.noise(n, 6, 2, 3, seed=seed + 2)[table.id]
    return table.assign(y=values[:, 2, 1, 2]), values


def run(table, values, **call):
    return phase_sync_group(subjects(values, "plv"), table=table, **RAW_P | call)


def found(test, name="statistic"):
    return getattr(test, name).get_data()[CELL]


def test_repeated_factors_equal_the_usual_anova():
    table, values = study((7,), load=list("abc"), hand=list("lr"))
    expected = AnovaRM(table, "y", "id", ["load", "hand"]).fit().anova_table
    tests = run(
        table, values, formula="load * hand", subject="id", effect=[*expected.index]
    )
    for test, (f_value, q, dof, _) in zip(tests, expected.to_numpy(), strict=True):
        assert found(test) ** (2 if q == 1 else 1) == pytest.approx(f_value)
        assert test.parameters["test"]["dof"] == [q, dof]
        size = q * f_value / (q * f_value + dof) if q > 1 else (f_value / 7) ** 0.5
        assert abs(found(test, "effect_size")) == pytest.approx(size)


@pytest.mark.parametrize("sizes", [(5, 5), (4, 4, 4)])
@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_a_balanced_mixed_design_equals_the_usual_anova(sizes):
    table, values = study(sizes)
    usual = anova_lm(smf.ols("y ~ C(id) + load + load:group", table).fit())
    fit = smf.ols("y ~ C(id) + load", table).fit()
    whole = smf.ols("y ~ C(id) + load + load:group", table).fit()
    expected = usual.F["load"], whole.compare_f_test(fit)[0]
    load, both, group = run(
        table, values, **MIXED, effect=["load", "load:group", "group"]
    )
    np.testing.assert_allclose([found(load), found(both)], expected)
    means = table.groupby(["id", "group"], as_index=False)[["y", "age"]].mean()
    fit = smf.ols("y ~ group + age", means).fit(cov_type="HC2")
    f_value = fit.f_test([k for k in fit.params.index if "group" in k]).fvalue
    assert found(group) ** (4 - len(sizes)) == pytest.approx(f_value)


def test_unequal_groups_have_each_contrasts_robust_error():
    table, values = study((4, 9))
    wide = table.pivot(index=["id", "group"], columns="load", values="y").reset_index()
    contrasts = (wide.a - wide.b) / 2**0.5, (wide.a + wide.b - 2 * wide.c) / 6**0.5
    fits = [
        smf.ols("d ~ C(group, Sum)", wide.assign(d=d)).fit(cov_type="HC2")
        for d in contrasts
    ]
    expected = sum(x.params**2 for x in fits) / sum(x.bse**2 for x in fits)
    tests = run(table, values, **MIXED, effect=["load", "group:load"])
    np.testing.assert_allclose(list(map(found, tests)), expected)


@pytest.mark.slow
def test_a_subjects_residuals_change_their_signs_together():
    table, values = study((6,))
    test = run(table, values, formula="load", subject="id")
    own = table.y - table.groupby("id").y.transform("mean")
    every = [
        AnovaRM(table.assign(y=own * np.r_[1, signs][table.id]), "y", "id", ["load"])
        .fit()
        .anova_table.iloc[0, 0]
        for signs in itertools.product([1, -1], repeat=5)
    ]
    assert found(test, "pvalues") == np.mean(every >= every[0] * (1 - 1e-9))


@pytest.mark.slow
def test_two_lists_are_special_cases():
    table, values = study((4, 7), load=["a", "b"])
    results, people = subjects(values, "plv"), table[::2].drop(columns="id")
    lists = results[1::2], results[::2]
    for old, new in (
        ({}, {"formula": "load"}),
        ({"covariates": "age"}, {"formula": "load * age", "effect": "load"}),
        ({"effect": "group"}, {"formula": "load * group", "effect": "group:load"}),
    ):
        old |= {"table": people} if old else {}
        pd.testing.assert_frame_equal(
            phase_sync_group(*lists, paired=True, **old, **RAW_P)
            .to_data_frame()
            .drop(columns="method"),
            run(table, values, subject="id", **new)
            .to_data_frame()
            .drop(columns="method"),
        )


@pytest.mark.parametrize("tail", [-1, 0, 1])
def test_two_levels_and_one_tail(tail):
    table, values = study((7,))
    kept = table.index != 1  # the first subject lacks b, which is not needed
    call = {"levels": ("c", "a"), "tail": tail, "n_permutations": 200}
    test = run(table[kept], values[kept], formula="load", subject="id", **call)
    a, c = (table.y[table.load == k].to_numpy() for k in "ac")
    expected = stats.permutation_test(
        (a - c,),
        lambda x, axis: stats.ttest_1samp(x, 0, axis=axis).statistic,
        permutation_type="samples",
        alternative={-1: "less", 0: "two-sided", 1: "greater"}[tail],
    )
    assert found(test) == pytest.approx(expected.statistic)
    assert found(test, "pvalues") == pytest.approx(expected.pvalue)
    assert found(test, "observed") == pytest.approx((a - c).mean())
    assert "load: a - c" in repr(test) and ("one-sided" in describe(test)) == bool(tail)


@pytest.mark.parametrize("correction", ["max", "cluster", "tfce"])
@pytest.mark.slow
def test_a_tail_finds_only_its_direction(correction):
    a, b = reference.noise(2, 9, 6, 2, 3)
    a[:, 0] -= 4
    for method in ("plv", "imcoh"):
        for tail in (1, -1):
            test = phase_sync_group(
                *(subjects(x, method) for x in (a, b)),
                paired=True,
                tail=tail,
                correction=correction,
            )
            assert test.significant()[0, 1].all() == (tail < 0)
            assert test.significant()[1, 0].all() == ((tail < 0) == (method == "plv"))
            assert (test.statistic.get_data()[0, 1] <= 0).all()


def test_incomplete_subjects_are_used_or_named():
    table, values = study((5, 5))
    table["id"] = [f"p{k}" for k in table.id]
    kept = ~table.index.isin([0, 3, 4])  # p0 keeps two loads, and p1 one
    table, values = table[kept], values[kept]
    call = {"levels": None, "formula": "group + load", "subject": "id"}
    assert "In 10 subjects" in describe(run(table, values, **call, effect="group"))
    with pytest.warns(RuntimeWarning, match="only one load to compare, or none: p1"):
        test = run(table, values, **call, effect="load")
    text = describe(test)
    assert "In 9 subjects" in text and "a (8 subjects), b (9 subjects)" in text
    assert "(p1)" in text
    whole, null = (smf.ols(f"y ~ id{x}", table).fit() for x in (" + load", ""))
    assert test.parameters["test"]["dof"] == [2, whole.df_resid]
    assert found(test, "effect_size") == pytest.approx(1 - whole.ssr / null.ssr)


@pytest.mark.slow
def test_a_missing_channel_is_like_a_missing_result():
    table, values = study((5, 6))
    kept = ~table.index.isin([1, 15, 16, 17])
    gaps = values.copy()
    gaps[~kept, 2] = np.nan
    call = {"formula": "group * load", "subject": "id"}
    for effect in ("load", "group", "group:load"):
        expected = run(table[kept], values[kept], **call, effect=effect)
        assert found(run(table, gaps, **call, effect=effect)) == pytest.approx(
            found(expected)
        )


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from(["group", "load", "group:load", "age"]))
def test_other_terms_and_the_rows_order_change_nothing(seed, effect):
    table, values = study((4, 7), seed)
    group, load = (table.group == "x") - 0.5, table.load.map({"a": -1, "b": 3, "c": -2})
    terms = {"group": group, "load": load, "group:load": group * load, "age": table.age}
    added = sum(9 * own for name, own in terms.items() if name != effect)
    moved = values + added.to_numpy()[:, None, None, None]
    order = np.random.default_rng(seed).permutation(len(table))
    first = run(table, values, **MIXED, effect=effect)
    assert found(run(table.iloc[order], moved[order], **MIXED, effect=effect)) == (
        pytest.approx(found(first))
    )
    pvalues = run(table, moved, **MIXED, effect=effect).pvalues
    np.testing.assert_allclose(pvalues.get_data(), first.pvalues.get_data())


@pytest.mark.parametrize("name", ["subject", "Participant ID", "id", "patient"])
@pytest.mark.slow
def test_repeated_rows_are_not_so_many_people(name):
    table, values = study((4, 4))
    expected = run(table, values, formula="load", subject="id")
    named = table.rename(columns={"id": name})
    for own, more in (
        (named, {}),
        (named, {"covariates": name}),
        (named.set_index(name), {}),
    ):
        test = run(own, values, effect="load", **more)
        assert found(test) == found(expected) and "In 8 subjects" in describe(test)
    assert "In 24 subjects" in describe(
        run(named, values, effect="load", subject=False)
    )
    means = values.reshape(8, 3, 6, 2, 3).mean(axis=1)
    assert found(run(named, values, effect="group")) == pytest.approx(
        found(run(table[::3], means, effect="group"))
    )
    alone = phase_sync_group(
        subjects(values, "imcoh"), table=named, subject=name, **RAW_P
    )
    assert found(alone) == pytest.approx(
        stats.ttest_1samp(means[:, 2, 1, 2], 0).statistic
    )


@pytest.mark.parametrize("label", ["p{}".format, lambda k: 101 + k])
def test_a_column_that_looks_like_subjects_is_asked_about(label):
    table, values = study((4, 4))
    table["who"] = table.pop("id").map(label)
    with pytest.raises(ValueError, match='subject="who".*subject=False'):
        run(table, values, effect="load")


@pytest.mark.slow
def test_skewed_scores_of_unequal_spread_are_no_effect():
    table, counts = pd.DataFrame({"group": ["a"] * 10 + ["b"] * 30}), 0
    for seed in range(100):
        values = np.random.default_rng(seed).gamma(4, size=(40, 21, 2, 2)) - 4
        values[:10] *= 3
        test = run(table, values, effect="group", correction="max", rng=seed)
        counts += test.significant().any()
    assert counts <= 8 and "widened for the skewness" in describe(test)


def test_the_paragraph_names_the_design_once():
    table, values = study((4, 7))
    text = describe(run(table, values, **MIXED, effect=["load", "group:load"]))
    for words in (
        "In 11 subjects",
        "the terms group, load, age and group:load",
        "“group”, between subjects, had the levels x (4 subjects) and y (7 subjects)",
        "“load”, within subjects, had the levels a (11 subjects), b",
        "“load: a, b, c” was tested with F(2, 18)",
        "“(group: x, y) by (load: a, b, c)” was tested",
    ):
        assert text.count(words) == 1


def test_a_lone_score_has_its_plain_p_value():
    a, b = (
        [x.select(pairs=[("0", "1")]).mean() for x in subjects(own, "plv")]
        for own in reference.noise(2, 8, 6, 2, 3)
    )
    plain = phase_sync_group(a, b, paired=True, correction=None).pvalues.get_data()
    test = phase_sync_group(a, b, paired=True)
    assert 0.05 < test.pvalues.get_data() == plain < 1
    assert "needed no correction" in describe(test)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"effect": None}, '"group", "load", "age" and "group:load"'),
        ({"effect": "lod"}, "Did you mean 'load'"),
        ({"effect": "group:age"}, "Unknown effect"),
        ({"formula": "group:load"}, r"Write group \* load"),
        ({"formula": "load + (1 | id)"}, "as subject"),
        ({"formula": "load - 1"}, "intercept"),
        ({"formula": "load +"}, "cannot be read"),
        ({"formula": "load + print(age)"}, "Add that to the table"),
        ({"formula": "load + {age ** 2}"}, "powers|Add that"),
        ({"formula": "(load + age + group) ** 99"}, "powers of up to 3"),
        ({"formula": "load + log(y)"}, "above zero"),
        ({"formula": "load + age + C(age)"}, "two forms"),
        ({"formula": "load + iq"}, "Unknown column 'iq'"),
        ({"formula": 3}, "must be a text"),
        ({"covariates": "age"}, "formula has all terms"),
        ({"subject": "ID"}, "Did you mean 'id'"),
        ({"subject": "load"}, "cannot be the effect"),
        ({"tail": 1}, "no direction"),
        ({"tail": 2}, "0, 1 or -1"),
        ({"levels": ("a", "d")}, "load has a, b, c"),
        ({"levels": "a"}, "two different levels"),
    ],
)
def test_bad_formulas(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(*study(), **MIXED | {"effect": "load"} | call)


def test_an_empty_combination_is_refused():
    table, values = study()
    kept = (table.group == "x") | (table.load != "c")
    with pytest.raises(ValueError, match="every combination"):
        run(table[kept], values[kept], **MIXED, effect="group:load")


def test_a_slope_within_subjects_flips_residuals_of_the_others_fit():
    table, values = study((6,))
    table["rt"] = reference.noise(18, seed=9)
    test = run(table, values, formula="rt + load", subject="id", effect="rt")
    whole = smf.ols("y ~ C(id) + rt + load", table).fit()
    assert found(test, "observed") == pytest.approx(whole.params["rt"])
    own = table.assign(y=table.y - table.groupby("id").y.transform("mean"))
    others = [
        own[own.id != k].groupby("load").y.mean()[own.load[own.id == k]]
        for k in range(6)
    ]
    residuals = own.y - np.concatenate(others)
    flips = [
        residuals * np.r_[signs, 1][own.id]
        for signs in itertools.product([1, -1], repeat=5)
    ]
    maps = np.array(flips[1:]).T.reshape(18, 1, 1, 31)
    t_values = run(
        table, maps, formula="rt + load", subject="id", effect="rt"
    ).statistic
    n_beyond = (np.abs(t_values.get_data()[0, 1]) >= abs(found(test))).sum()
    assert found(test, "pvalues") == (n_beyond + 1) / 32

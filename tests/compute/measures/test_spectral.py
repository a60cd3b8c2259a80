"""A compiled formula gives what the same formula gives in NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync._compute.measures import (
    MEASURES,
    Kind,
    SpectralMeasure,
    Sum,
    Sums,
    spectral,
)

IN_NUMPY = {"ccorr", "wplv", "lag", "cohy", "csd", "psi"}
COMPILED = [
    measure
    for measure in MEASURES.values()
    if measure.name not in IN_NUMPY and measure.kind is not Kind.GROUPS
]


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [np.dtype("float64"), np.dtype("float32")], ids=str)
@pytest.mark.parametrize("measure", COMPILED, ids=lambda measure: measure.name)
@given(seed=st.integers(0, 2**31), has_gaps=st.booleans(), n_pairs=st.integers(1, 11))
def test_the_loop_gives_numpys_digits(measure, dtype, seed, has_gaps, n_pairs):
    assert spectral._compiled(measure.formula, measure.needs, measure.limits, dtype)
    rng, sums = np.random.default_rng(seed), Sums(dtype)
    for key in measure.needs:  # a channel's own sums are the same in every shuffle
        shape = (
            (3, n_pairs, 5) if key in (Sum.POWER, Sum.ENVELOPE) else (4, 3, n_pairs, 5)
        )
        sizes = rng.choice([0, 1e-7, 1, 5, np.nan], (2, *shape))
        sums[key] = (sizes * rng.uniform(-0.3, 1, sizes.shape)).astype(dtype)
    shape = (1, 3, n_pairs, 5) if has_gaps else (1, 3, 1, 1)
    sums[Sum.COUNT] = rng.integers(9, size=shape).astype(dtype)
    with np.errstate(all="ignore"):
        expected = measure.formula(sums).clip(*measure.limits)
    expected = np.where(sums.count < 2, np.nan, expected)
    np.testing.assert_array_equal(measure.score(sums), expected, strict=True)


def test_limits_may_be_infinite():
    sums = Sums(np.dtype(float))
    sums[Sum.PHASE], sums[Sum.COUNT] = np.full((2, 3, 4), -2.0), np.full((1, 1, 1), 9)
    measure = SpectralMeasure(
        "new",
        "New",
        "",
        (Sum.PHASE,),
        lambda s: s[Sum.PHASE][0] * 3,
        limits=(-np.inf, 1),
    )
    assert (measure.score(sums) == -6).all()


def _branching(sums):
    real = sums[Sum.PHASE][0]
    return real if np.all(real > 0) else -real


@pytest.mark.parametrize(
    "formula",
    [_branching, lambda sums: np.tanh(sums[Sum.PHASE][0])],
    ids=["a branch", "another function"],
)
def test_any_other_formula_runs_in_numpy(formula):
    sums = Sums(np.dtype(float))
    sums[Sum.PHASE], sums[Sum.COUNT] = np.full((2, 3, 4), -0.5), np.full((1, 1, 1), 9)
    measure = SpectralMeasure("new", "New", "", (Sum.PHASE,), formula, limits=(-1, 1))
    np.testing.assert_array_equal(measure.score(sums), formula(sums))

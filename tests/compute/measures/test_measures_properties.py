"""What must hold for any data and any shape."""

import warnings

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import METHODS, assert_close

from mne_phasesync import phase_sync_array
from mne_phasesync._compute.kernels.scores import window_sums
from mne_phasesync._compute.measures import MEASURES

seeds = st.integers(0, 2**32 - 1)
shapes = st.tuples(st.integers(3, 70), st.integers(2, 9), st.integers(3, 150))
calls = st.sampled_from(
    [
        {"bands": "beta"},
        {"bands": "beta", "window": 0.3},
        {"freqs": [10, 17], "n_cycles": 3},
        {"freqs": [10, 17], "n_cycles": 3, "over": "time", "average": True},
        {"mode": "fourier", "fmin": 5, "fmax": 30},
        {"mode": "multitaper", "bands": ["alpha", "beta"]},
    ]
)


def analytic_noise(shape, seed):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def noise(seed):
    return np.random.default_rng(seed).standard_normal((11, 4, 203))


def scores(data, call, methods=METHODS, **more):
    return [c.get_data() for c in phase_sync_array(data, 100, methods, **call, **more)]


@given(shapes, seeds, st.data())
def test_any_shape_equals_the_formula(shape, seed, draw):
    data = analytic_noise(shape, seed)
    coefs = data[:, :, None, None]
    length = draw.draw(st.integers(3, shape[2]))
    step = draw.draw(st.integers(1 + shape[2] // 20, shape[2]))
    method = draw.draw(st.sampled_from(METHODS))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "With only")
        con = phase_sync_array(data, 1, method)
    assert_close(con, reference.across_trials(method, coefs))
    con = phase_sync_array(data, 1, method, window=length, step=step)
    assert_close(con, reference.sliding(method, coefs, length, step, 1))


@pytest.mark.slow
@given(seeds, calls, st.lists(st.sampled_from([1e-15, 1, 1e6]), min_size=4, max_size=4))
def test_units_do_not_matter(seed, call, gains):
    data = noise(seed)
    scaled = scores(data * np.array(gains)[:, None], call)
    np.testing.assert_allclose(scaled, scores(data, call), rtol=0, atol=1e-9)


@pytest.mark.slow
@given(seeds, calls, st.permutations(range(4)))
def test_channel_order_does_not_matter(seed, call, order):
    data = noise(seed)
    axis = 2 if "window" in call else 1
    expected = np.array(scores(data, call)).take(order, axis).take(order, axis + 1)
    np.testing.assert_allclose(
        scores(data[:, order], call), expected, rtol=0, atol=1e-9
    )


@pytest.mark.slow
@given(seeds, calls, st.sampled_from(["float32", "float64"]))
def test_scores_stay_in_range(seed, call, dtype):
    data = noise(seed)
    data[:, 1] = data[:, 0] + 1e-7 * data[:, 1]
    for method, values in zip(METHODS, scores(data, call, dtype=dtype), strict=True):
        low, high = MEASURES[method].limits or (0, 1)
        values = np.abs(values) if method == "cohy" else values
        assert low - 1e-6 <= values.min() <= values.max() <= high + 1e-6, method


@given(
    seeds,
    calls,
    st.sampled_from([1, 0.3, -0.7, 1e-9, 3e5]),
    st.sampled_from(["float32", "float64"]),
)
def test_a_scaled_copy_has_no_lag(seed, call, gain, dtype):
    data = noise(seed)
    data[:, 1] = gain * data[:, 0]
    blind = ["wpli", "pli", "ciplv", "wpli2_debiased"]
    plv, dpli, *zero = scores(
        data, call, ["plv", "dpli", *blind], indices=([0], [1]), dtype=dtype
    )
    np.testing.assert_allclose(plv, 1, atol=1e-5 if dtype == "float32" else 1e-12)
    np.testing.assert_allclose(dpli, 0.5, atol=1e-6)
    np.testing.assert_array_equal(zero, 0)


@given(st.floats(0.001, 3.1), seeds)
def test_signs_say_that_the_seed_leads(lag, seed):
    leader = analytic_noise((12, 1, 30), seed)
    data = np.concatenate([leader, leader * np.exp(-1j * lag)], axis=1)
    methods = ["lag", "imcoh", "dpli", "wpli"]
    results = np.array(scores(data, {"over": "time"}, methods))[..., 0]
    np.testing.assert_allclose(results[:, :, 0, 1].T, [[lag, np.sin(lag), 1, 1]] * 12)
    np.testing.assert_allclose(results[:, :, 1, 0].T, [[-lag, -np.sin(lag), 0, 1]] * 12)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(1, 9)), min_size=1), seeds)
def test_window_sums(moves, seed):
    starts = np.cumsum([move for move, _ in moves])
    stops = np.maximum.accumulate(starts + [length for _, length in moves])
    blocks = np.random.default_rng(seed).standard_normal((stops[-1], 3))
    blocks[0] = 1e30  # an artefact must leave no trace in later windows
    expected = [blocks[a:b].sum(0) for a, b in zip(starts, stops, strict=True)]
    out = np.empty((len(starts), 3))
    window_sums[float](blocks, starts, stops, out)
    np.testing.assert_allclose(out, expected, atol=1e-12)

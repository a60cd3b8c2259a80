"""With few trials every arrangement is listed, so a plain loop gives the same p."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
import reference
from scipy import stats

import mne_phasesync as mps

pytestmark = pytest.mark.filterwarnings(
    "ignore::mne_phasesync.pitfalls.PowerWarning", "ignore:With only . epochs"
)

CALL = {"sfreq": 100, "freqs": [10, 14], "n_cycles": 3, "decim": 10, "correction": None}
CALL |= {"evoked": "keep"}


def trials(n, n_channels=2):
    data = reference.noise(n, n_channels, 210)
    return data, reference.morlet(data, 100, [10, 14], 3)[..., ::10]


def plv(coefs):
    return reference.across_trials("plv", coefs)[0, 1]


def assert_exact(test, strengths):
    """The first arrangement is the observed one."""
    strengths = np.array(strengths)
    expected = (strengths >= strengths[0] - 1e-9).mean(axis=0)
    np.testing.assert_allclose(test.pvalues.get_data()[0, 1], expected)
    assert test.parameters["test"]["exact"]


def test_shuffles():
    data, coefs = trials(5)
    null = [plv(coefs[np.c_[:5, order], [0, 1]]) for order in permutations(range(5))]
    assert_exact(mps.phase_sync_test(data, **CALL), null)


def test_seeds_and_targets_are_shuffled_as_two_groups():
    """So the targets stay as related to each other as they are in the data."""
    data, _ = trials(5, 3)
    data[:, 2] = data[:, 1]
    call = CALL | {"correction": "max"}
    alone, twice = (
        mps.phase_sync_test(data, indices=mps.between(0, targets), **call)
        for targets in ([1], [1, 2])
    )
    np.testing.assert_allclose(twice.pvalues.get_data()[1], alone.pvalues.get_data()[0])


@pytest.mark.parametrize("method", ["wpli", "pli2_unbiased", "lagged_coh", "ciplv"])
def test_time_reversal(method):
    data, coefs = trials(7)
    null = [
        reference.across_trials(method, np.where(flips, coefs.T.conj(), coefs.T).T)[
            0, 1
        ]
        for flips in product([False, True], repeat=7)
    ]
    assert_exact(
        mps.phase_sync_test(data, method, surrogate="time_reversal", **CALL), null
    )


@pytest.mark.parametrize("n_first", [3, 4])
def test_a_contrast(n_first):
    data, coefs = trials(8)
    null = np.array(
        [
            plv(coefs[list(first)]) - plv(np.delete(coefs, first, 0))
            for first in combinations(range(8), n_first)
        ]
    )
    test = mps.phase_sync_contrast(data[:n_first], data[n_first:], **CALL)
    np.testing.assert_allclose(test.chance.get_data()[0, 1], null.mean(0), atol=1e-9)
    assert_exact(test, np.abs(null - null.mean(0)))


def test_a_baseline_across_trials():
    data, coefs = trials(6)
    before, after = coefs[..., 3:9], coefs[..., 12:18]
    null = [
        plv(np.where(swaps, before.T, after.T).T)
        - plv(np.where(swaps, after.T, before.T).T).mean(axis=-1, keepdims=True)
        for swaps in product([False, True], repeat=6)
    ]
    test = mps.phase_sync_baseline(
        data, baseline=(0.3, 0.8), tmin=1.2, over="trials", **CALL
    )
    assert_exact(test, np.abs(null))
    np.testing.assert_allclose(test.after.get_data()[0, 1], plv(after))
    np.testing.assert_allclose(test.before.get_data()[0, 1, :, 2], plv(before).mean(-1))
    np.testing.assert_allclose(test.observed.get_data()[0, 1], null[0])


def test_a_baseline_over_time():
    data, _ = trials(7)
    call = {"sfreq": 100, "freqs": [10, 14], "n_cycles": 3}
    before, after = (
        mps.phase_sync_array(
            data, method="imcoh", over="time", tmin=t, tmax=t + 0.5, **call
        ).get_data()[:, 0, 1]
        for t in (0.3, 1.2)
    )
    test = mps.phase_sync_baseline(
        data, "imcoh", baseline=(0.3, 0.8), tmin=1.2, **CALL | {"decim": 1}
    )
    change = after - before
    signs = np.array(list(product([1, -1], repeat=7)))
    assert_exact(
        test, np.abs(stats.ttest_1samp(signs[..., None] * change, 0, axis=1)[0])
    )
    for name, expected in {
        "before": before.mean(0),
        "after": after.mean(0),
        "effect_size": change.mean(0) / change.std(0, ddof=1),
    }.items():
        np.testing.assert_allclose(getattr(test, name).get_data()[0, 1], expected)


def test_a_contrasts_effect_size_is_that_of_pseudo_values():
    data, coefs = trials(14)
    variances = []
    for own in (coefs[:7], coefs[7:]):
        left = np.array([plv(np.delete(own, k, 0)) for k in range(7)])
        variances.append((7 * plv(own) - 6 * left).var(0, ddof=1))
    test = mps.phase_sync_contrast(data[:7], data[7:], n_permutations=30, **CALL)
    expected = (plv(coefs[:7]) - plv(coefs[7:])) / np.sqrt(np.mean(variances, 0))
    np.testing.assert_allclose(test.effect_size.get_data()[0, 1], expected)

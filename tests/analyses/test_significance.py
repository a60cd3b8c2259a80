"""Surrogate tests, contrasts and baselines."""

import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import read_connectivity
from nulls import verdict_of
from scipy import stats

from mne_phasesync import (
    apply_baseline,
    get_parameters,
    phase_sync_baseline,
    phase_sync_contrast,
    phase_sync_test,
    simulation,
)
from mne_phasesync._compute.engine import budget
from mne_phasesync._stats.nulls import coefficients, shifts, shuffles
from mne_phasesync._stats.nulls.draws import Draws

WAVELETS = {"freqs": [10, 14], "n_cycles": 3}
PARTS = ("observed", "pvalues", "zscores", "chance")
UPPER = np.triu_indices(5, 1)
# The 13 epochs are too few to find anything; test_power.py tries that warning.
pytestmark = pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PowerWarning")


def arrays(test):
    return np.array([getattr(test, name).get_data() for name in PARTS])


@pytest.mark.parametrize("correction", [None, "max", "fdr"])
@pytest.mark.parametrize(("method", "centre"), [("wpli", None), ("dpli", 0.5)])
def test_trial_shuffling_equals_a_plain_loop(epochs, method, centre, correction):
    test = epochs.phase_sync.test(
        method, **WAVELETS, decim=9, n_surrogates=30, correction=correction, rng=4
    )
    coefs = reference.morlet(epochs.get_data(), 160, [10, 14], 3)[..., ::9]
    draws = Draws(4, 13, np.arange(5))
    observed, *null = (
        reference.across_trials(method, coefs[order, np.arange(5)])[UPPER]
        for order in [np.c_[:13], *map(draws.partners, range(30))]
    )
    null = np.array(null)
    actual, others = (
        s if centre is None else abs(s - centre) for s in (observed, null)
    )
    if correction == "max":
        others = others.max(axis=(1, 2, 3), keepdims=True)
        np.testing.assert_array_equal(
            test.significant(0.2)[UPPER], actual > test.threshold(0.2)
        )
    p = ((others >= actual - 1e-12).sum(0) + 1) / 31
    if correction == "fdr":
        p = mne.stats.fdr_correction(p)[1]
    z = (observed - null.mean(0)) / null.std(0, ddof=1)
    result = arrays(test)
    np.testing.assert_allclose(
        result[:, *UPPER], [observed, p, z, null.mean(0)], atol=1e-8
    )
    mirrored = result[:, *UPPER[::-1]]
    np.testing.assert_allclose(mirrored[1], p)
    np.testing.assert_allclose(mirrored[2], z if centre is None else -z, atol=1e-8)
    assert (result[1, range(5), range(5)] == 1).all()


@pytest.mark.parametrize("maximum", [0.5, -0.5])
@pytest.mark.parametrize(("dtype", "rounding"), [("f4", 1e-6), ("f8", 1e-12)])
def test_the_threshold_treats_ties_as_the_pvalues_do(maximum, dtype, rounding):
    scores = np.array([maximum + rounding, maximum + 1e-3], dtype)
    outcome = verdict_of(np.r_[[scores], np.full((9, 2), maximum, dtype)], "max")
    assert outcome.pvalues.ravel().tolist() == [1, 0.1]
    assert (scores > outcome.levels.max()).tolist() == [False, True]


@pytest.mark.slow
@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize(
    "call",
    [
        {**WAVELETS, "decim": 7, "bands": {"both": (9, 15), "one": (13, 15)}},
        {"freqs": [10, 14, 19, 23], "n_cycles": 3, "decim": 90},  # bands share tiles
        {**WAVELETS, "tmax": 0.2, "indices": ([3, 0], [1, 3]), "dtype": "float32"},
        {"mode": "multitaper", "fmin": 8, "fmax": 21},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Channels are flat")
def test_tiled_shuffles_equal_whole_ones(epochs, call, flat, monkeypatch):
    if flat:
        epochs = epochs.copy()
        epochs.get_data(copy=False)[2, 3] = 0
    methods = ["ppc", "dpli", "wpli2_debiased", "imcoh", "polar_coh"]
    call = {**call, "method": methods, "n_surrogates": 23, "rng": 1}
    monkeypatch.setattr(shuffles, "_MOST_PER_TASK", 9)
    monkeypatch.setattr(budget, "TILES", 20_000)
    monkeypatch.setattr(budget, "SHUFFLES", 70_000)
    monkeypatch.setattr(budget, "SHUFFLED_SUMS", 70_000)
    tiled = epochs.phase_sync.test(**call)
    monkeypatch.setattr(coefficients, "shuffles_apply", lambda *_: False)
    error = 1e-4 if "dtype" in call else 1e-8
    for fast, slow in zip(tiled, epochs.phase_sync.test(**call), strict=True):
        np.testing.assert_allclose(arrays(fast), arrays(slow), atol=error)


@pytest.mark.slow
@pytest.mark.parametrize("average", [False, True])
@pytest.mark.filterwarnings("ignore:In .* too short for the band")
def test_shifts_by_fft_equal_the_pair_loop_and_rolling(epochs, average, monkeypatch):
    call = {**WAVELETS, "over": "time", "n_surrogates": 60, "rng": 1}
    call |= {"method": ["plv", "imcoh"], "average": average, "bands": {"b": (9, 15)}}
    call["surrogate"] = "time_shift"
    by_fft = epochs.phase_sync.test(**call)
    monkeypatch.setattr(shifts, "_FEWEST", 1000)
    for fast, slow in zip(by_fft, epochs.phase_sync.test(**call), strict=True):
        np.testing.assert_allclose(arrays(fast), arrays(slow), atol=1e-8)
    coefs = reference.morlet(epochs.get_data(), 160, [10, 14], 3)
    lags = Draws(1, 13, np.arange(5)).shifts(
        shifts.Span(0, 60), shifts.Span(0, 13), 403
    )
    null = [
        reference.over_time("plv", np.take_along_axis(coefs, order % 403, -1))
        for order in lags[..., None, None, None] + np.arange(403)
    ]
    expected = np.mean(null, (0, 1, -1) if average else (0, -1))[..., None]
    reference.assert_close(by_fft[0].chance, expected)


CALLS = [
    {},
    {"surrogate": "time_shift"},
    {"surrogate": "phase_randomization"},
    {"mode": "fourier", "n_cycles": None, "surrogate": "phase_randomization"},
    {"mode": "multitaper", "n_cycles": None, "bands": {"a": (9, 15)}},
    {"over": "time"},
    {"over": "time", "surrogate": "trial_shuffle", "average": True},
    {"over": "time", "surrogate": "phase_randomization", "dtype": "float32"},
    {"window": 0.5, "step": 0.4},
    {"window": 0.5, "step": 0.4, "surrogate": "noise"},
]


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS, ids=str)
def test_the_answer_depends_on_the_seed_alone(epochs, call, monkeypatch):
    call = {k: v for k, v in (WAVELETS | call).items() if v is not None}
    more = {"n_surrogates": 27, "rng": 3, "evoked": "keep"}
    before = epochs.get_data().copy()
    first = epochs.phase_sync.test("wpli", **call, **more, n_jobs=1)
    assert np.isfinite(arrays(first)[[0, 1, 3]]).all()
    same = epochs.phase_sync.test("wpli", **call, **more, n_jobs=3)
    np.testing.assert_array_equal(arrays(first), arrays(same))
    other = epochs.phase_sync.test("wpli", **call, **more | {"rng": 5})
    assert not np.allclose(other.chance.get_data(), first.chance.get_data())
    monkeypatch.setattr(budget, "RESAMPLING_BATCH", 200_000)
    monkeypatch.setattr(budget, "WORKSPACE", 90_000)
    in_pieces = epochs.phase_sync.test("wpli", **call, **more)
    np.testing.assert_allclose(arrays(first), arrays(in_pieces), atol=1e-4)
    call.pop("surrogate", None)
    direct = epochs.phase_sync("wpli", **call).get_data()
    reference.assert_close(first.observed, direct, atol=1e-5)
    np.testing.assert_array_equal(epochs.get_data(), before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "call"),
    [
        ((400, 20, 300), {"tmin": 1.5, "tmax": 1.5}),
        ((400, 1, 2000), {"over": "time", "tmin": 1, "tmax": 19}),
    ],
)
def test_the_defaults_are_calibrated(shape, call):
    data = reference.pink((shape[1], 2 * shape[0], shape[2]), np.random.default_rng(0))
    pairs = range(0, 800, 2), range(1, 800, 2)
    test = phase_sync_test(
        data, sfreq=100, bands="alpha", indices=pairs, correction=None, rng=0, **call
    )
    assert 0.03 <= test.significant().mean() <= 0.07


@pytest.mark.parametrize("fewest_for_fft", [0, 1000])
def test_strong_pairs_do_not_hide_a_weak_one(fewest_for_fft, monkeypatch):
    monkeypatch.setattr(shifts, "_FEWEST", fewest_for_fft)
    data = np.random.default_rng(0).standard_normal((23, 6000))
    data[3:] += 5 * data[0]
    data[1] += 0.5 * data[2]
    test = phase_sync_test(data, sfreq=100, bands="alpha", n_surrogates=99, rng=0)
    assert test.threshold() < 4.5  # a z-score
    assert np.flatnonzero(test.significant()[1]).tolist() == [2]


def test_a_stimulus_locked_response_is_not_significant():
    rng = np.random.default_rng(0)
    data = np.sin(2 * np.pi * 10 * np.arange(300) / 100) + rng.standard_normal(
        (40, 2, 300)
    )
    call = {"sfreq": 100, "bands": "alpha", "tmin": 1, "tmax": 2, "rng": 0}
    test = phase_sync_test(data, n_surrogates=200, **call)
    assert test.observed.get_data()[0, 1].min() > 0.7
    assert not test.significant().any()
    shifted = phase_sync_test(
        data, n_surrogates=200, surrogate="time_shift", evoked="keep", **call
    )
    assert shifted.significant()[0, 1].all()


def test_nan_is_never_significant_and_spoils_nothing(raw):
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    raw._data[2] = 0
    with pytest.warns(RuntimeWarning, match="Flat"):
        test = raw.phase_sync.test(bands="alpha", window=8, n_surrogates=99, rng=0)
    missing = np.isnan(test.observed.get_data())
    assert missing[0, 2].all()
    assert missing[0, 1].any()
    np.testing.assert_array_equal(np.isnan(test.pvalues.get_data()), missing)
    np.testing.assert_array_equal(test.significant()[0, 1], ~missing[0, 1])


def test_complex_scores_and_angles_have_stand_ins(epochs):
    call = {**WAVELETS, "n_surrogates": 25, "rng": 0}
    with pytest.warns(RuntimeWarning, match='those of "plv"'):
        lag, plv, cohy, coh = epochs.phase_sync.test(
            ["lag", "plv", "cohy", "coh"], **call
        )
    for test, stand_in in ((lag, plv), (cohy, coh)):
        np.testing.assert_array_equal(arrays(test)[1:].real, arrays(stand_in)[1:])
        direct = epochs.phase_sync(test.observed.method, **WAVELETS)
        reference.assert_close(test.observed, direct.get_data())


def test_results_can_be_saved(epochs, tmp_path):
    test = epochs.phase_sync.test(**WAVELETS, n_surrogates=20, rng=2)
    test.pvalues.save(tmp_path / "p.nc")
    again = read_connectivity(tmp_path / "p.nc")
    assert again.method == "plv_pvalue"
    assert get_parameters(again)["test"] == {
        "design": "surrogates",
        "surrogate": "trial_shuffle",
        "n_surrogates": 20,
        "correction": "maxz",
        "rng": 2,
    }


def test_warnings_where_a_surrogate_cannot_work(epochs):
    with pytest.warns(RuntimeWarning) as caught:
        epochs[:3].phase_sync.test(**WAVELETS, n_surrogates=50)
    assert any("Nothing can be significant" in str(each.message) for each in caught)
    with pytest.warns(RuntimeWarning, match="Nothing can be significant at 0.01"):
        epochs.phase_sync.test(**WAVELETS, n_surrogates=50).significant(0.01)
    tones = simulation.frequency_steps([10], step_duration=10, sfreq=200)
    with pytest.warns(RuntimeWarning, match="periodic"):
        tones.phase_sync.test(bands="alpha", n_surrogates=50)
    with pytest.warns(RuntimeWarning, match="too small"):
        test = epochs.phase_sync.test(
            "splv", **WAVELETS, surrogate="scramble", n_surrogates=20
        )
    assert test.chance.get_data().max() < 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"surrogate": "shuffle"}, "Did you mean 'trial_shuffle'"),
        ({"surrogate": "noise"}, "single trials"),
        ({"surrogate": "time_shift", "mode": "fourier"}, "no time axis"),
        ({"surrogate": "noise", "over": "time", "pfa": 0.1}, "unfiltered"),
        ({"correction": "holm"}, "correction"),
        ({"n_surrogates": 0}, "at least 1"),
        ({"rng": "seed"}, "rng must be"),
        ({"sfreq": 100}, "describe an array"),
        ({"n_permutations": 5}, "Unknown option"),
    ],
)
def test_bad_arguments(epochs, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        epochs.phase_sync.test(**{"bands": "alpha"} | call)


@given(st.integers(0, 2**31), st.integers(1, 40))
def test_pvalues_are_bounded_and_ordered(seed, n):
    scores = np.random.default_rng(seed).integers(0, 6, (n + 1, 7)) / 5
    raw, fdr, family, standardised = (
        verdict_of(scores, each).pvalues.ravel()
        for each in (None, "fdr", "max", "maxz")
    )
    assert (raw <= standardised).all()
    np.testing.assert_allclose(raw, (scores >= scores[0]).mean(0))
    assert (raw <= np.minimum(fdr, family) + 1e-12).all()
    assert family.max() <= 1


@pytest.mark.slow
def test_unequal_counts_do_not_fool_a_contrast():
    data = reference.pink((90, 600, 200), np.random.default_rng(1))
    pairs = range(0, 600, 2), range(1, 600, 2)
    call = {"sfreq": 100, "freqs": [10], "tmin": 1, "tmax": 1, "indices": pairs}
    test = phase_sync_contrast(
        data[:10], data[10:], n_permutations=300, correction=None, rng=0, **call
    )
    bias = np.sqrt(np.pi / 36) - np.sqrt(np.pi / 316)  # a mean takes one trial's worth
    assert test.observed.get_data().mean() == pytest.approx(bias, abs=0.03)
    assert test.chance.get_data().mean() == pytest.approx(bias, abs=0.01)
    assert 0.02 < test.significant().mean() < 0.08


@pytest.mark.parametrize("call", [{}, {"over": "time", "average": True}])
def test_a_contrast_finds_a_planted_difference(call):
    locked = simulation.locked_pairs((1.5, None), n_epochs=30, snr=3, rng=0)
    free = simulation.locked_pairs((None, None), n_epochs=47, rng=1)
    call = call | {"bands": "alpha", "tmin": 0, "tmax": 1, "decim": 25}
    plv, imcoh = locked.phase_sync.contrast(
        free, ["plv", "imcoh"], n_permutations=200, rng=0, **call
    )
    for test, name in ((plv, "plv"), (imcoh, "imcoh")):
        induced = (each.copy().subtract_evoked() for each in (locked, free))
        a, b = (each.phase_sync(name, **call).get_data() for each in induced)
        reference.assert_close(test.observed, a - b)
        assert test.significant()[0, 1].all()
        assert not test.significant()[2, 3].any()


def test_a_contrast_refuses_unlike_conditions(epochs, raw):
    for other, message in (
        (epochs.copy().drop_channels("Cz"), "differ in Cz"),
        (epochs.copy().shift_time(0.1), "same times"),
        (raw, "at least 2 epochs"),
    ):
        with pytest.raises(ValueError, match=message):
            epochs.phase_sync.contrast(other, bands="alpha")
    with pytest.raises(ValueError, match="subtraction"):
        epochs.phase_sync.contrast(epochs, "lag", bands="alpha")


def test_the_baseline_test_is_a_paired_test():
    epochs = simulation.locked_pairs(interval=(0, 1), n_epochs=40, rng=0)
    call = {"bands": "alpha", "indices": (["A1", "B1"], ["A2", "B2"])}
    drawn = {"n_permutations": 5000, "correction": None, "evoked": "keep", "rng": 0}
    test = phase_sync_baseline(epochs, "imcoh", baseline=(-0.8, 0), **drawn, **call)
    before, after = (
        epochs.phase_sync("imcoh", over="time", tmin=t, tmax=t + 0.8, **call).get_data()
        for t in (-0.8, 0)
    )
    reference.assert_close(test.observed, (after - before).mean(0))
    reference.assert_close(test.pvalues, stats.ttest_rel(after, before).pvalue, 0.03)
    assert test.significant().ravel().tolist() == [True, False]
    with pytest.raises(ValueError, match="Make them equal"):
        phase_sync_baseline(epochs, baseline=(-0.4, 0), tmin=0, tmax=1, **call)


def test_apply_baseline(epochs):
    con = epochs.phase_sync(**WAVELETS)
    scores = con.get_data().copy()
    level = scores[..., np.array(con.times) <= 0].mean(-1, keepdims=True)
    reference.assert_close(apply_baseline(con, (None, 0)), scores - level)
    ratio = apply_baseline(con, (None, 0), "ratio")
    np.testing.assert_allclose(ratio.get_data()[0, 1], scores[0, 1] / level[0, 1])
    assert (ratio.method, con.method) == ("plv_change", "plv")
    np.testing.assert_array_equal(con.get_data(), scores)
    with pytest.raises(ValueError, match="too few"):
        apply_baseline(con, (5, 6))


def test_a_mean_of_short_ranges_is_calibrated_or_warns():
    data = np.random.default_rng(0).standard_normal((60, 30, 300))
    call = {"sfreq": 100, "bands": "alpha", "tmin": 1, "tmax": 2, "average": True}
    call |= {"n_surrogates": 100, "correction": None, "rng": 0}
    test = phase_sync_test(data, "splv", **call)
    assert 0.03 <= test.significant()[np.triu_indices(30, 1)].mean() <= 0.07
    with pytest.warns(RuntimeWarning, match="too short for the band"):
        phase_sync_test(data, "splv", surrogate="time_shift", **call)

"""The corrections, against MNE's and against their formulas."""

import tracemalloc

import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from nulls import subjects, verdict_of
from scipy import ndimage, sparse

import mne_phasesync as mps
from mne_phasesync._compute.engine import budget
from mne_phasesync._inputs.montage import TEN_FIVE
from mne_phasesync._stats import corrections, driver
from mne_phasesync._stats.nulls.draws import Draws

pytestmark = pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PowerWarning")

N_CHANNELS = 6
UPPER = np.triu_indices(N_CHANNELS, 1)
CHAIN = np.eye(N_CHANNELS, k=1)
BY_MAP = ["maxz", "cluster", "tfce"]
WAVELETS = {"freqs": [10, 14], "n_cycles": 3, "decim": 9}


def differences(n_subjects=8, seed=0):
    """Return (subject, pair, frequency, time), with an effect of each sign."""
    values = reference.noise(n_subjects, 15, 3, 7, seed=seed)
    values[:, :3, :2, 1:4] += 1.3
    values[:, 9:, 2, 4:] -= 1.3
    return values


def neighbouring_pairs(adjacency):
    pairs = list(zip(*UPPER, strict=True))
    if adjacency is None:
        return np.array([[bool({*p} & {*q}) for p in pairs] for q in pairs])
    near = adjacency + adjacency.T + np.eye(N_CHANNELS) > 0
    return np.array(
        [
            [(near[a, c] & near[b, d]) | (near[a, d] & near[b, c]) for a, b in pairs]
            for c, d in pairs
        ]
    )


def by_mne(values, threshold, adjacency):
    rows = sparse.coo_array(neighbouring_pairs(adjacency))
    return mne.stats.permutation_cluster_1samp_test(
        values,
        threshold,
        n_permutations=200,
        adjacency=mne.stats.combine_adjacency(rows, *values.shape[2:]),
    )


def exact_pvalues(strengths, maxima):
    """Take MNE's maxima, whose first is the observed one."""
    return (maxima >= strengths[..., np.newaxis] * (1 - 1e-9)).mean(axis=-1)


@pytest.mark.parametrize("adjacency", [None, CHAIN], ids=["shared", "chain"])
def test_cluster_masses_equal_mnes(adjacency):
    values = differences()
    test = mps.phase_sync_group(
        subjects(values, "plv_difference"), cluster_threshold=2.2, adjacency=adjacency
    )
    t_values, clusters, pvalues, _ = by_mne(values, 2.2, adjacency)
    np.testing.assert_allclose(test.statistic.get_data()[UPPER], t_values)
    masses = np.array([t_values[cluster].sum() for cluster in clusters])
    order = np.argsort(-np.abs(masses))
    assert len(masses) > 3 and masses.min() < -10 and masses.max() > 10
    np.testing.assert_allclose(test.clusters["mass"], masses[order])
    np.testing.assert_allclose(test.clusters["pvalue"], pvalues[order], atol=1.01 / 128)
    expected = np.ones(t_values.shape)
    for number, row in zip(order, test.clusters.itertuples(), strict=True):
        pairs, freqs, times = where = clusters[number]
        expected[where] = row.pvalue
        assert row.pairs == [
            (str(UPPER[0][k]), str(UPPER[1][k])) for k in np.unique(pairs)
        ]
        assert (row.fmin, row.fmax) == (10 + freqs.min(), 10 + freqs.max())
        assert (row.tmin, row.tmax) == (times.min() / 8, times.max() / 8)
    np.testing.assert_array_equal(test.pvalues.get_data()[UPPER], expected)
    passing = test.clusters["mass"].abs() > test.threshold()
    assert passing.tolist() == (test.clusters["pvalue"] < 0.05).tolist()


@pytest.mark.slow
@pytest.mark.skipif(
    not mne.utils.check_version("mne", "1.13"),
    reason="older MNE raises the step to the power H, and not the height",
)
@pytest.mark.parametrize("adjacency", [None, CHAIN], ids=["shared", "chain"])
def test_tfce_scores_equal_mnes(adjacency):
    values = differences(6)
    test = mps.phase_sync_group(
        subjects(values, "plv_difference"), correction="tfce", adjacency=adjacency
    )
    scores, _, pvalues, _ = by_mne(values, {"start": 0, "step": 0.2}, adjacency)
    np.testing.assert_allclose(test.statistic.get_data()[UPPER], scores, atol=1e-9)
    found = test.pvalues.get_data()[UPPER].ravel()
    np.testing.assert_allclose(found, pvalues, atol=1.01 / 32)
    assert test.clusters is None


@pytest.mark.parametrize("correction", ["cluster", "tfce"])
@pytest.mark.parametrize("method", ["plv_difference", "imcoh"])
def test_the_order_of_channels_and_frequencies_does_not_matter(method, correction):
    values, order, freqs = differences(), [3, 0, 5, 1, 4, 2], [2, 0, 1]
    adjacency = {"adjacency": (CHAIN, list("012345"))}
    for more in ({}, adjacency):
        plain, mixed = (
            mps.phase_sync_group(each, correction=correction, **more)
            for each in (
                subjects(values, method),
                subjects(values, method, order, freqs),
            )
        )
        for name in ("pvalues", "statistic"):
            expected = getattr(plain, name).get_data()[np.ix_(order, order, freqs)]
            np.testing.assert_allclose(getattr(mixed, name).get_data(), expected)


@given(st.integers(0, 2**31), st.booleans())
def test_maxz_and_clusters_follow_their_formulas(seed, two_sided):
    scores = reference.noise(20, 3, 9, seed=seed) * np.arange(1, 10) + np.c_[:3]
    z = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    sizes = np.abs(z) if two_sided else z
    outcome = verdict_of(scores, "maxz", two_sided)
    np.testing.assert_allclose(outcome.statistic, z[0])
    np.testing.assert_allclose(np.sort(outcome.levels), np.sort(sizes[1:].max((1, 2))))
    assert (outcome.pvalues >= exact_pvalues(sizes[0], sizes.max((1, 2)))).all()

    def masses(one):
        found = [0.0]
        for row in np.r_[one, -one] if two_sided else one:
            labels, count = ndimage.label(row > 1)
            found += ndimage.sum_labels(row, labels, range(1, count + 1)).tolist()
        return sorted(found, reverse=True)

    clusters = verdict_of(scores, "cluster", two_sided, cluster_threshold=1).clusters
    own, maxima = np.array(masses(z[0])[:-1]), np.array([masses(x)[0] for x in z])
    np.testing.assert_allclose(np.abs(clusters.masses), own)
    np.testing.assert_allclose(clusters.pvalues, exact_pvalues(own, maxima))


def test_shuffles_are_standardised_as_the_observed_scores_are(epochs):
    test = epochs.phase_sync.test(**WAVELETS, n_surrogates=30, correction="maxz", rng=4)
    coefs = reference.morlet(epochs.get_data(), 160, [10, 14], 3)[..., ::9]
    draws, upper = Draws(4, 13, np.arange(5)), np.triu_indices(5, 1)
    scores = np.array(
        [
            reference.across_trials("plv", coefs[order, np.arange(5)])[upper]
            for order in [np.c_[:13], *map(draws.partners, range(30))]
        ]
    )
    z = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    np.testing.assert_allclose(test.statistic.get_data()[upper], z[0], atol=1e-7)
    expected = exact_pvalues(z[0], z.max(axis=(1, 2, 3)))
    np.testing.assert_allclose(test.pvalues.get_data()[upper], expected)


FEW, DEALT = {"n_surrogates": 55, "rng": 0}, {"n_permutations": 40, "rng": 0}
TESTS = {
    "shuffle": lambda e, **k: e.phase_sync.test(
        ["plv", "dpli"], **WAVELETS, **FEW, **k
    )[1],
    "shift": lambda e, **k: e.phase_sync.test("splv", freqs=[20, 30], **FEW, **k),
    "contrast": lambda e, **k: e[:6].phase_sync.contrast(
        e[6:], **WAVELETS, **DEALT, **k
    ),
    "baseline": lambda e, **k: e.phase_sync.baseline(
        baseline=(-0.5, 0), over="trials", **WAVELETS, **DEALT, **k
    ),
    "paired": lambda e, **k: e.phase_sync.baseline(
        baseline=(-0.5, 0), bands=["alpha", "beta"], **DEALT, **k
    ),
    "pac": lambda e, **k: e.phase_sync.pac(
        [5, 6], [30, 35, 40], picks=[0, 1], **FEW, **k
    ),
    "bispectrum": lambda e, **k: e.phase_sync.bispectrum((5, 7), (9, 12), **FEW, **k),
    "evoked": lambda e, **k: e.phase_sync.evoked(fmax=20, **FEW, **k),
    "order": lambda e, **k: e.phase_sync.order(over="trials", **WAVELETS, **FEW, **k),
    "model": lambda e, **k: e.phase_sync.var(
        order=2, fmax=20, picks=[0, 1, 2], **FEW, **k
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("correction", BY_MAP)
@pytest.mark.parametrize("name", TESTS)
@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.SharedSourceWarning")
def test_batches_and_threads_change_nothing(epochs, name, correction, monkeypatch):
    call = {"correction": correction}
    call |= {"cluster_threshold": 1.5} if correction == "cluster" else {}
    maxima = []
    conclude = corrections.StandardisedMaximum.conclude

    def noting(self, share):
        maxima.append(self.maxima)
        return conclude(self, share)

    monkeypatch.setattr(corrections.StandardisedMaximum, "conclude", noting)
    whole = mps.to_data_frame(TESTS[name](epochs, **call))
    assert len(set(maxima[0])) > 10
    monkeypatch.setattr(driver, "_FEWEST_MAPS", 17)
    for limit, size in {"MAPS": 1, "TASK": 3000, "RESAMPLING_BATCH": 40_000}.items():
        monkeypatch.setattr(budget, limit, size)
    call |= {} if name in ("evoked", "model") else {"n_jobs": 1}
    in_pieces = mps.to_data_frame(TESTS[name](epochs, **call))
    np.testing.assert_allclose(in_pieces["pvalue"], whole["pvalue"])
    np.testing.assert_allclose(*np.sort(np.reshape(maxima, (2, -1))), atol=1e-7)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_surrogates():
    data = reference.noise(30, 24, 200)
    call = {"sfreq": 100, "freqs": [10, 14], "decim": 4, "correction": "cluster"}
    peaks = []
    # Whole tasks of 250, since a task's own memory depends on its size.
    for n_surrogates in (30, 500, 1000):
        tracemalloc.start()
        mps.phase_sync_test(data, n_surrogates=n_surrogates, n_jobs=1, rng=0, **call)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    map_bytes = 276 * 2 * 50 * 8
    assert peaks[2] - peaks[1] < 20 * map_bytes


def test_nan_joins_no_cluster():
    values = differences()
    values[:, 1] = np.nan
    test = mps.phase_sync_group(subjects(values, "plv_difference"))
    assert np.isnan(test.pvalues.get_data()[0, 2]).all()
    assert not any(("0", "2") in pairs for pairs in test.clusters["pairs"])
    assert test.significant()[0, 1].any()


def test_no_clusters_give_an_empty_table(tmp_path):
    test = mps.phase_sync_group(subjects(differences(), "imcoh"), cluster_threshold=99)
    test.save(tmp_path / "test.nc")
    for table in (test.clusters, mps.read(tmp_path / "test.nc").clusters):
        assert list(table) == [
            "pvalue",
            "mass",
            "pairs",
            "fmin",
            "fmax",
            "tmin",
            "tmax",
        ]
        assert table.empty
    assert (test.pvalues.get_data() == 1).all()


def test_clusters_of_single_trials_stay_in_their_epochs(epochs):
    call = {"bands": "beta", "window": 1, "cluster_threshold": 1, **FEW}
    test = epochs.phase_sync.test(correction="cluster", **call)
    cells = mps.to_data_frame(test).query("cluster >= 0").groupby("cluster")["epoch"]
    assert (
        cells.min().tolist() == cells.max().tolist() == test.clusters["epoch"].tolist()
    )
    assert {*test.clusters["fmin"], *test.clusters["fmax"]} == {13, 30}


def test_mnes_adjacency_is_matched_by_name(epochs):
    epochs.set_montage(TEN_FIVE)
    matrix, names = mne.channels.find_ch_adjacency(epochs.info, "eeg")
    call = {"correction": "tfce", "picks": [4, 0, 2], **WAVELETS, **FEW}
    named = epochs.phase_sync.test(adjacency=(matrix, names), **call)
    own = matrix.toarray()[np.ix_(call["picks"], call["picks"])]
    reference.assert_close(
        epochs.phase_sync.test(adjacency=own, **call).statistic,
        named.statistic.get_data(),
    )
    for wrong, message in (
        (matrix, "together with its names"),
        ((matrix, list("abcde")), "adjacency lacks"),
        (np.ones((2, 3)), "square"),
        ("sensors", "must be a matrix"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            epochs.phase_sync.test(adjacency=wrong, **call)
    for unused in ({"adjacency": own}, {"cluster_threshold": 2}):
        with pytest.raises(ValueError, match="would have no effect"):
            epochs.phase_sync.test(**WAVELETS, **unused)

"""Results as graphs, and their measures against formulas in NumPy."""

import mne_connectivity
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import mne_phasesync as mps
from mne_phasesync import graph_measures, to_networkx


def container(matrix, method="plv"):
    n = len(matrix)
    return mne_connectivity.Connectivity(
        np.ravel(matrix).astype(float), n, method=method
    )


def random_matrix(seed, n):
    upper = np.triu(np.random.default_rng(seed).uniform(0.05, 1, (n, n)), 1)
    return upper + upper.T


@given(
    st.integers(0, 999),
    st.integers(4, 9),
    st.sampled_from([None, 0.3, 0.7]),
    st.booleans(),
)
def test_the_measures_equal_their_formulas(seed, n, density, weighted):
    w = random_matrix(seed, n)
    table = graph_measures(container(w), density=density, weighted=weighted)
    if density:
        w *= w >= np.sort(w[np.triu_indices(n, 1)])[-round(density * n * (n - 1) / 2)]
    w = w if weighted else 1.0 * (w > 0)
    degree, roots = (w > 0).sum(1), np.cbrt(w / w.max())
    d = shortest_path(np.divide(1, w, where=w > 0, out=0 * w)) + np.diag([np.inf] * n)
    reached = np.isfinite(d)
    same = np.equal.outer(*[table.community.to_numpy(int)] * 2)
    with np.errstate(invalid="ignore"):
        expected = {
            "strength": w.sum(1),
            "clustering": np.nan_to_num(
                np.diag(roots @ roots @ roots) / (degree * (degree - 1))
            ),
            "path_length": d.sum(1, where=reached) / reached.sum(1),
            "efficiency": (1 / d).sum(1) / (n - 1),
            "modularity": (w - np.outer(w.sum(1), w.sum(1)) / w.sum())[same].sum()
            / w.sum(),
        }
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, atol=1e-12, err_msg=name)


def test_two_cliques_are_two_communities():
    w = 0.01 + np.equal.outer(*[[0, 1, 0, 1, 0, 1, 1]] * 2)
    table = graph_measures(container(np.tril(w, -1)), density=9 / 21, weighted=False)
    assert list(table.community) == [1, 0, 1, 0, 1, 0, 0]
    assert table.modularity[0] == pytest.approx(1 - (1 / 3) ** 2 - (2 / 3) ** 2)


@pytest.mark.parametrize("density", [None, 0.5])
def test_a_flat_channel_spoils_no_other(epochs, density):
    call = {"bands": ["alpha", "beta"], "over": "time"}
    expected = graph_measures(
        epochs.phase_sync(picks=[0, 1, 3, 4], **call), density=density
    )
    epochs._data[:, 2] = 0
    with pytest.warns(RuntimeWarning, match="Flat"):
        con = epochs.phase_sync(**call)
    table = graph_measures(con, density=density)
    assert list(table)[:4] == ["band", "freq", "node", "method"]
    assert table.query("node == 'Cz'").iloc[:, 4:].isna().all(axis=None)
    np.testing.assert_allclose(
        table.query("node != 'Cz'").iloc[:, 4:].to_numpy(float),
        expected.iloc[:, 4:].to_numpy(float),
    )
    assert to_networkx(con).degree["Cz"] == 0


def test_axes_are_chosen_averaged_or_kept(epochs):
    con = epochs[:3].phase_sync(freqs=[10, 20], n_cycles=4, window=1.0, step=0.5)
    scores = con.get_data()
    weight = to_networkx(con, freq=20, time=con.times[1], epoch=2)["C4"]["O1"]
    assert weight == {
        "weight": scores[2, 1, 3, 1, 1],
        "distance": 1 / scores[2, 1, 3, 1, 1],
    }
    assert to_networkx(con)["C4"]["O1"]["weight"] == pytest.approx(
        scores[:, 1, 3].mean()
    )
    table = graph_measures(con, time="each", epoch="each")
    assert list(table)[:5] == ["epoch", "condition", "freq", "time", "node"]
    np.testing.assert_allclose(
        table.strength, scores.sum(2).transpose(0, 2, 3, 1).ravel()
    )


@pytest.mark.parametrize("method", ["psi", "dpli", "imcoh", "gc"])
def test_edges_run_from_the_channel_that_leads(epochs, method):
    analysis = epochs.phase_sync.var if method == "gc" else epochs.phase_sync
    con = analysis(method, bands="alpha", picks=["C4", "C3", "Cz"])
    graph = to_networkx(con, density=1 / 3 if method == "gc" else 2 / 3)
    assert graph.is_directed() and set(graph.edges) == {("C3", "C4"), ("C3", "Cz")}
    table = graph_measures(con).set_index("node")
    assert table.out_strength.idxmax() == table.in_strength.idxmin() == "C3"


def test_listed_pairs_keep_their_direction_only_if_the_measure_has_one(epochs):
    call = {"bands": "alpha", "pairs": [("C4", "C3")]}
    assert type(to_networkx(epochs.phase_sync("cohy", **call))) is nx.Graph
    assert list(to_networkx(epochs.phase_sync("psi", **call)).edges) == [("C3", "C4")]
    assert list(to_networkx(epochs.phase_sync.var("gc", **call)).edges) == [
        ("C4", "C3")
    ]


def test_negative_scores_tests_and_what_is_no_strength(epochs):
    unbiased = container([[0, 0.5, -0.1], [0.5, 0, 0.2], [-0.1, 0.2, 0]], "ppc")
    assert to_networkx(unbiased).number_of_edges() == 2
    with pytest.warns(RuntimeWarning, match="Too few scores"):
        to_networkx(unbiased, density=1)
    difference = container(unbiased.get_data(), "plv_difference")
    assert to_networkx(difference)["0"]["2"]["weight"] == -0.1
    pairs = mps.simulation.locked_pairs(n_epochs=20, rng=0)
    test = pairs.phase_sync.test(
        "splv", bands="alpha", average=True, n_surrogates=39, rng=0
    )
    assert list(to_networkx(test, alpha=0.05).edges) == [("A1", "A2")]
    for con, call, message in [
        (difference, {}, "both signs"),
        (epochs.phase_sync("lag", bands="alpha"), {}, "no strength"),
        (test.pvalues, {}, "no strength"),
        (unbiased, {"density": 20}, "share of the pairs"),
        (unbiased, {"alpha": 0.05}, "goes with a test"),
        (unbiased, {"time": "each"}, "no such axis"),
    ]:
        with pytest.raises(ValueError, match=message):
            graph_measures(con, **call)


def test_results_of_mne_connectivity(epochs):
    data, call = epochs.get_data()[:, :3], {"sfreq": 160, "fmin": 8, "fmax": 20}
    slopes = mne_connectivity.phase_slope_index(data, **call)
    assert set(to_networkx(slopes, density=2 / 3).edges) == {("0", "1"), ("0", "2")}
    envelopes = mne_connectivity.envelope_correlation(data)
    expected = envelopes.get_data("dense")[:, 0, 2].mean()
    assert to_networkx(envelopes)["2"]["0"]["weight"] == pytest.approx(expected)
    call |= {"method": "gc", "gc_n_lags": 5, "indices": ([[0], [1]], [[1], [0]])}
    granger = mne_connectivity.spectral_connectivity_epochs(data, **call)
    assert list(to_networkx(granger, density=0.5).edges) == [("0", "1")]

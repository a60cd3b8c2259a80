"""The methods in which our containers differ from mne-connectivity's."""

import pickle

import matplotlib.pyplot as plt
import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_phasesync as mps

CALL = {"bands": "beta", "over": "time"}


def test_save_is_exact_and_changes_nothing(epochs, tmp_path):
    epochs.metadata = pd.DataFrame(
        {
            "field": 1.5e-13 * np.arange(13),
            "hand": pd.Categorical(["n/a", *"ab" * 6]),
            "rt": [np.inf, np.nan, *[1 / 3] * 11],
        }
    )
    con = epochs.phase_sync(pairs=[("C4", "O1")], dtype="float32", **CALL)
    before = repr(con.attrs)
    con.save(path := tmp_path / "a.nc")
    assert repr(con.attrs) == before
    for back in (mps.read(path), pickle.loads(pickle.dumps(con))):
        pd.testing.assert_frame_equal(back.metadata, con.metadata, check_exact=True)
        np.testing.assert_array_equal(back.get_data(), con.get_data(), strict=True)
        assert (type(back), back.indices) == (type(con), ([1], [3]))
    with pytest.raises(FileExistsError, match="overwrite=True"):
        con.combine().save(path)
    theirs = mc.read_connectivity(path)
    theirs.metadata["field"] = 7
    theirs.save(tmp_path / "theirs.nc")
    assert set(mps.read(tmp_path / "theirs.nc").metadata.field) == {7}
    con.combine().save(path, overwrite=True)
    assert not mps.read(path).is_epoched


@pytest.mark.parametrize("n_epochs", [1, 13])
def test_a_condition_called_na(epochs, tmp_path, n_epochs):
    epochs.events[:, 2], epochs.event_id = 1, {"n/a": 1}
    con = epochs[:n_epochs].phase_sync(**CALL)
    con.save(tmp_path / "ours.nc")
    mc.base.BaseConnectivity.save(con, tmp_path / "earlier.nc")
    assert mc.read_connectivity(tmp_path / "ours.nc").event_id == {"n/a": 1}
    for name in ("ours.nc", "earlier.nc"):
        back = mps.read(tmp_path / name)
        assert back.event_id == {"n/a": 1} and len(back.events) == n_epochs


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    epochs, folder = (
        mps.simulation.locked_pairs(n_epochs=11, rng=0),
        tmp_path_factory.mktemp("a"),
    )
    epochs.phase_sync(**CALL).save(folder / "con.nc")
    epochs.phase_sync.order(bands="beta", decim=25).save(folder / "order.nc")
    return sorted(folder.iterdir())


@given(st.integers(0, 1), st.floats(0, 1), st.integers(1, 600), st.booleans())
def test_any_damage_is_found(saved, which, place, length, is_cut):
    content = bytearray(saved[which].read_bytes())
    first = int(place * (len(content) - (40 if is_cut else 1)))
    if is_cut:
        del content[first:]
    else:
        content[first : first + length] = [x ^ 0x55 for x in content[first:][:length]]
    (path := saved[which].with_suffix(".damaged")).write_bytes(content)
    with pytest.raises(ValueError, match="not a whole file"):
        mps.read(path)


def test_append_matches_names(epochs):
    epochs.metadata = pd.DataFrame({"rt": np.arange(13.0)})
    first = epochs[:4].phase_sync(picks=["C3", "C4", "Cz"], **CALL)
    second = epochs[4:].phase_sync(picks=["O1", "Cz", "C3"], **CALL)
    first.attrs["site"] = "north"
    assert first.append(second) is first
    assert (first.names, first.attrs["site"]) == (["C3", "C4", "Cz", "O1"], "north")
    expected = epochs.phase_sync(picks=first.names, **CALL).get_data()
    np.testing.assert_allclose(first.get_data()[:, 0, 2], expected[:, 0, 2])
    assert np.isnan(first.get_data()[4:, 0, 1]).all()
    assert list(first.metadata.rt) == list(range(13))
    np.testing.assert_allclose(
        first.combine().get_data()[0, 1], expected[:4, 0, 1].mean(0)
    )
    with pytest.raises(ValueError, match="differ in their method"):
        first.append(epochs.phase_sync("wpli", **CALL))
    assert first.n_epochs == 13


def test_a_median_of_lags_about_half_a_turn():
    epochs = mps.simulation.locked_pairs((np.pi,), n_epochs=21, rng=0)
    lags = epochs.phase_sync("lag", bands="alpha", over="time")
    turned = lags.get_data()[:, 0, 1, 0] % (2 * np.pi)
    median = lags.combine("median")
    assert median.get_data()[0, 1, 0] % (2 * np.pi) == pytest.approx(np.median(turned))
    assert lags.combine(np.std).get_data()[0, 1, 0] == pytest.approx(turned.std())
    assert "The median" in mps.describe(median)


def test_plot_circle(epochs):
    epochs.phase_sync(**CALL).plot_circle(show=False)
    assert (
        len(plt.gcf().axes[0].patches) == 10 + 5
    )  # a line for each pair, and the nodes
    with pytest.raises(ValueError, match="viz.plot_circle"):
        epochs.phase_sync(bands=["alpha", "beta"]).plot_circle(show=False)


@pytest.mark.parametrize("method", ["wpli", "imcoh", "dpli", "cohy"])
def test_the_table_of_mne_connectivitys_triangle(epochs, method):
    call = {"mode": "multitaper", "fmin": 8, "fmax": 13}
    theirs = mc.spectral_connectivity_epochs(
        epochs, method=method, verbose="error", **call
    )
    tables = map(mps.to_data_frame, [theirs, epochs.phase_sync(method, **call)])
    np.testing.assert_allclose(*(table.value for table in tables), atol=1e-8)

"""Results are joined and averaged by channel name."""

import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
from reference import assert_close

import mne_phasesync as mps

CALL = {"bands": ["alpha", "beta"], "over": "time"}
KEYS = ["epoch", "seed", "target", "band"]


@pytest.fixture
def subjects(epochs):
    """Two people, with other bad channels, channel orders and event codes."""
    first, second = epochs[:7], epochs[7:].reorder_channels(epochs.ch_names[::-1])
    first.info["bads"], second.info["bads"] = ["O2"], ["C3"]
    second.event_id = {"right": 1, "rest": 2}
    first.metadata = pd.DataFrame({"subject": ["a"] * 7})
    second.metadata = pd.DataFrame({"subject": ["b"] * 6, "rt": np.arange(6.0)})
    return first, second


def rows(con):
    table = mps.to_data_frame(con).dropna(subset="value")
    table = table[[*KEYS[1:], "condition", "subject", "value"]]
    return sorted(table.itertuples(index=False))


def test_joined_epochs_keep_their_pairs_conditions_and_metadata(subjects, tmp_path):
    results = [each.phase_sync("imcoh", **CALL) for each in subjects]
    before = [con.get_data().copy() for con in results]
    both = mps.concatenate_results(iter(results))
    assert rows(both) == sorted(rows(results[0]) + rows(results[1]))
    assert both.names == mps.get_info(both).ch_names == ["C3", "C4", "Cz", "O1", "O2"]
    assert np.isnan(both.get_data()[7:, 0, 1:]).all()
    assert not both.get_data()[:, range(5), range(5)].any()
    both.save(tmp_path / "both.nc")
    assert rows(mps.read(tmp_path / "both.nc")) == rows(both)
    for con, data in zip(results, before, strict=True):
        np.testing.assert_array_equal(con.get_data(), data)


def test_listed_pairs_are_matched_too(subjects):
    lists = [("C4", "Cz"), ("C3", "Cz")], [("O1", "O2"), ("C4", "Cz")]
    results = [
        e.phase_sync(**CALL, pairs=p) for e, p in zip(subjects, lists, strict=True)
    ]
    both = mps.concatenate_results(results)
    assert both.get_data().shape == (13, 3, 2)
    assert rows(both) == sorted(rows(results[0]) + rows(results[1]))


def test_each_result_counts_once_in_the_mean(subjects):
    results = [each.phase_sync("imcoh", **CALL) for each in subjects]
    table = mps.to_data_frame(results).astype({"seed": str, "target": str})
    means = table.groupby(["subject", *KEYS[1:]], observed=True).value.mean()
    expected = means.groupby(KEYS[1:], observed=True).mean()
    found = mps.to_data_frame(mps.grand_average(results)).dropna(subset="value")
    found = found.astype({"seed": str, "target": str}).set_index(KEYS[1:]).value
    pd.testing.assert_series_equal(found.sort_index(), expected.sort_index())


def test_lags_are_averaged_as_angles():
    epochs = mps.simulation.locked_pairs((np.pi,), n_epochs=20, rng=0)
    lags = epochs.phase_sync("lag", **CALL)
    expected = epochs.phase_sync("lag", **CALL, average=True).get_data()
    assert abs(lags.get_data()[:, 0, 1].mean()) < 2 < abs(expected[0, 1, 0])
    assert_close(lags.combine(), expected)
    assert_close(mps.grand_average(lags), expected)
    singles = [epochs[k].phase_sync("lag", **CALL) for k in range(20)]
    assert_close(mps.grand_average(singles), expected)


@pytest.mark.parametrize("method", ["plv", "imcoh", "dpli", "lag", "cohy"])
def test_a_pair_in_the_other_order_counts(epochs, method):
    parts = epochs[:4], epochs[4:8], epochs[8:]
    full = [each.phase_sync(method, **CALL) for each in parts]
    listed = [
        each.phase_sync(method, **CALL, pairs=[pair])
        for each, pair in zip(parts, [("C3", "C4")] * 2 + [("C4", "C3")], strict=True)
    ]
    mean, counts = mps.grand_average(listed, return_counts=True)
    assert_close(mean, mps.grand_average(full).get_data()[[0, 1], [1, 0]])
    assert (counts.get_data() == 3).all()
    if method not in ("lag", "cohy"):
        expected = mps.subtract_results(full[0], full[1]).get_data()[[1, 0], [0, 1]]
        other = parts[0].phase_sync(method, **CALL, pairs=[("C4", "C3")])
        assert_close(mps.subtract_results(other, listed[1]), expected)


def test_directed_pairs_stay_apart(epochs):
    results = [
        epochs.phase_sync(**CALL, ratio=(2, 1), pairs=[pair])
        for pair in (("C3", "C4"), ("C4", "C3"))
    ]
    assert (mps.grand_average(results, return_counts=True)[1].get_data() == 1).all()


@pytest.mark.parametrize("option", [{"n_cycles": 5}, {"zero_mean": False}])
def test_unlike_options_warn_once(epochs, option):
    call = {"freqs": [10, 14], "n_cycles": 3}
    con, other = epochs.phase_sync(**call), epochs.phase_sync(**call | option)
    with pytest.warns(RuntimeWarning, match=f"0 and 1 differ in {min(option)}") as seen:
        mps.grand_average([con, other, other])
    assert len(seen) == 1


def test_unlike_results_are_refused(epochs):
    con = epochs.phase_sync(**CALL)
    for other, message in (
        (epochs.phase_sync("pli", **CALL), "method"),
        (epochs.phase_sync(bands="alpha", over="time"), "bands"),
        (epochs.phase_sync(**CALL, window=1), "times"),
        (epochs.phase_sync(**CALL, mode="morlet", n_cycles=4), "mode"),
    ):
        with pytest.raises(ValueError, match=f"differ in their {message}"):
            mps.grand_average([con, other])
    with pytest.raises(ValueError, match="Only results with epochs"):
        mps.concatenate_results([con, mps.grand_average(con)])
    with pytest.raises(ValueError, match="a turn apart"):
        mps.grand_average(epochs.phase_sync.interval("lag", bands="alpha")[:1])
    with pytest.raises(ValueError, match="empty"):
        mps.grand_average([])
    with pytest.raises(TypeError, match="got a ndarray"):
        mps.grand_average([con.get_data()])


@pytest.mark.parametrize("reader", [mps.read, mc.read_connectivity])
def test_one_epoch_survives_being_saved_again(epochs, reader, tmp_path):
    con = epochs[3].phase_sync(**CALL)
    con.save(tmp_path / "0.nc")
    reader(tmp_path / "0.nc").copy().save(tmp_path / "1.nc")
    mps.read(tmp_path / "1.nc").save(tmp_path / "2.nc")
    again = reader(tmp_path / "2.nc")
    np.testing.assert_array_equal(again.events, con.events)
    pd.testing.assert_frame_equal(mps.to_data_frame(again), mps.to_data_frame(con))

"""Containers, their files and their tables."""

import json

import mne
import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mne_phasesync import get_parameters, phase_sync_array, to_data_frame
from mne_phasesync._results import containers

BANDS = {"bands": {"mu": (8, 13), "béta": (15, 30)}}
ONE = {"bands": "alpha", "indices": (["C4"], ["C3"])}
KINDS = [
    ({}, mc.SpectroTemporalConnectivity),
    ({"mode": "multitaper"}, mc.SpectralConnectivity),
    ({"over": "time"}, mc.EpochSpectralConnectivity),
    ({"window": 1.0}, mc.EpochSpectroTemporalConnectivity),
    ({"over": "time", "average": True}, mc.SpectralConnectivity),
    ({"window": 1.0, "average": True}, mc.SpectroTemporalConnectivity),
]


@pytest.fixture
def epochs(epochs):
    epochs.metadata = pd.DataFrame(
        {"rt": np.arange(13) / 4, "time": list("abcdefghijklm")}
    )
    return epochs


def assert_survives_saving(con, tmp_path):
    con.save(tmp_path / "con.nc", overwrite=True)
    back = mc.read_connectivity(tmp_path / "con.nc")
    assert type(back) in type(con).__bases__
    np.testing.assert_array_equal(back.get_data("dense"), con.get_data("dense"))
    np.testing.assert_array_equal(back.events, con.events)
    assert (list(back.names), back.event_id) == (con.names, con.event_id)
    assert get_parameters(back) == get_parameters(con)
    pd.testing.assert_frame_equal(to_data_frame(back), to_data_frame(con))
    return back


@pytest.mark.slow
@pytest.mark.parametrize("selection", [BANDS, ONE])
@pytest.mark.parametrize(("call", "kind"), KINDS)
def test_each_kind_keeps_its_labels(epochs, call, kind, selection, tmp_path):
    con = epochs.phase_sync("cohy", **call, **selection)
    assert kind in type(con).__bases__
    assert (con.method, con.n_epochs_used) == ("cohy", 13)
    assert con.event_id == epochs.event_id
    np.testing.assert_array_equal(con.events, epochs.events)
    back = assert_survives_saving(con, tmp_path)
    assert back.metadata.to_dict("list") == epochs.metadata.to_dict("list")


@pytest.mark.parametrize("call", [{}, {"window": 2.5}, {"average": True}])
def test_one_epoch_one_pair_one_band(epochs, call, tmp_path):
    con = epochs[3].phase_sync("splv", **call, **ONE)
    assert con.get_data().size == 1
    assert_survives_saving(con, tmp_path)


@pytest.mark.parametrize(
    ("call", "kind"),
    [({}, mc.SpectralConnectivity), ({"window": 1}, mc.SpectroTemporalConnectivity)],
)
@pytest.mark.parametrize("selection", [BANDS, ONE, {}])
def test_raw(raw, call, kind, selection, tmp_path):
    con = (raw if selection else raw.filter(8, 13)).phase_sync(**call, **selection)
    assert kind in type(con).__bases__
    assert_survives_saving(con, tmp_path)


def test_many_epochs_and_arrays(tmp_path):
    data = np.random.default_rng(0).standard_normal((5000, 2, 50))
    epochs = mne.EpochsArray(data, mne.create_info(2, 100.0, "eeg"))
    assert_survives_saving(epochs.phase_sync("splv", freqs=30, n_cycles=2), tmp_path)
    assert_survives_saving(phase_sync_array(data[:1] + 0j, 100, "splv"), tmp_path)


def test_a_list_in_a_list_out(epochs):
    (con,) = epochs.phase_sync(["wpli"], **ONE)
    assert con.method == "wpli"


def test_parameters_include_the_defaults(epochs):
    parameters = get_parameters(
        epochs.phase_sync(freqs=[9, 12, 40], bands="alpha", window=0.4)
    )
    del parameters["version"]
    spectra = parameters.pop("spectra")
    assert spectra["channels"] == epochs.ch_names
    assert np.shape([spectra["power"], spectra["bandwidth"]]) == (2, 5, 1)
    assert parameters == {
        "format_version": 3,
        "kind": "connectivity",
        "analysis": "phase_sync",
        "measure_name": "plv",
        "rows": "pairs",
        "steps": [],
        "extent": [-0.5, 2.0125],
        "method": "plv",
        "mode": "morlet",
        "over": "time",
        "average": False,
        "bands": [{"label": "alpha", "fmin": 8, "fmax": 13}],
        "freqs": [9, 12],
        "window": 0.4,
        "step": 0.1,
        "tmin": -0.5,
        "tmax": 2.0125,
        "duration": 2.51875,
        "decim": 1,
        "sfreq": 160,
        "dtype": "float64",
        "pfa": None,
        "options": {"n_cycles": [7, 7], "zero_mean": True, "pad": "constant"},
        "notch": None,
        "mends": {},
        "warnings": [],
    }


def test_a_later_format_is_refused(epochs):
    con = epochs.phase_sync(**ONE)
    con.attrs["phase_sync"] = json.dumps({"format_version": 4})
    with pytest.raises(ValueError, match="Upgrade mne_phasesync"):
        get_parameters(con)


def test_each_row_of_the_table_has_its_own_labels(epochs):
    results = epochs.phase_sync(["imcoh", "plv"], window=1.0, **BANDS)
    table = to_data_frame(results)
    assert list(table) == [
        *("epoch", "condition", "rt", "metadata_time", "seed", "target"),
        *("band", "freq", "time", "method", "value"),
    ]
    assert len(table) == 2 * 13 * 20 * 2 * 7
    assert len(table.query("seed < target")) == len(table) // 2
    for row in table.sample(50, random_state=0).itertuples():
        con = results[row.method == "plv"]
        pair = con.names.index(row.seed), con.names.index(row.target)
        band, time = list(BANDS["bands"]).index(row.band), con.times.index(row.time)
        assert row.value == con.get_data()[row.epoch, *pair, band, time]
        assert row.freq == con.freqs[band]
        assert (row.condition, row.rt) == (
            ["left", "right"][row.epoch % 2],
            row.epoch / 4,
        )


def test_a_table_of_listed_pairs(raw):
    con = raw.phase_sync("lag", freqs=[9, 12], indices=(["Cz", "C3"], ["C3", "C4"]))
    assert to_data_frame(con).to_dict("list") == {
        "seed": ["Cz", "Cz", "C3", "C3"],
        "target": ["C3", "C3", "C4", "C4"],
        "freq": [9, 12, 9, 12],
        "method": ["lag"] * 4,
        "value": con.get_data().ravel().tolist(),
    }


@pytest.mark.parametrize("call", [call for call, _ in KINDS], ids=str)
def test_a_large_container_is_what_the_constructor_makes(
    epochs, call, monkeypatch, tmp_path
):
    plain = epochs.phase_sync("imcoh", **BANDS, **call)
    monkeypatch.setattr(containers, "_MANY_ROWS", 0)
    wide = epochs.phase_sync("imcoh", **BANDS, **call)
    xr.testing.assert_identical(wide.xarray, plain.xarray)
    assert vars(wide).keys() == vars(plain).keys()
    assert (repr(wide), wide.n_estimated_nodes) == (repr(plain), 25)
    row = {"node_in -> node_out": "7"}
    xr.testing.assert_identical(wide.xarray.sel(row), plain.xarray.sel(row))
    for name, con in (("wide.nc", wide), ("plain.nc", plain)):
        con.save(tmp_path / name)
    assert (tmp_path / "wide.nc").read_bytes() == (tmp_path / "plain.nc").read_bytes()

"""Files of every released format still open.

Each is written here in its release's layout, without the package. Never change those.
"""

import json

import numpy as np
import pytest
import xarray as xr
from mne_connectivity import EpochSpectralConnectivity, read_connectivity

from mne_phasesync import read_cross_frequency, to_data_frame

CONTAINER_1 = {
    "format_version": 1,
    "version": "0.1.0",
    "method": "splv",
    "mode": "hilbert",
    "over": "time",
    "average": False,
    "bands": [{"label": "alpha", "fmin": 8.0, "fmax": 13.0}],
    "freqs": [10.5],
    "window": None,
    "step": None,
    "tmin": 0.0,
    "tmax": 2.998,
    "duration": 3.0,
    "decim": 1,
    "sfreq": 500.0,
    "dtype": "float64",
    "pfa": None,
    "options": {
        "filter_length": "auto",
        "l_trans_bandwidth": "auto",
        "h_trans_bandwidth": "auto",
        "fir_window": "hamming",
        "fir_design": "firwin",
        "pad": "edge",
    },
}
CROSS_FREQUENCY_1 = {
    "format_version": 1,
    "version": "0.1.0",
    "method": "bispectrum",
    "parameters": {
        "tmin": 0.0,
        "tmax": 2.998,
        "duration": 3.0,
        "sfreq": 500.0,
        "segment": 3.0,
        "taper": "hann",
        "estimator": "direct",
        "smooth": 1,
        "n_segments": [12],
        "n_surrogates": 0,
        "correction": None,
        "rng": 5040648181782158,
    },
}


def test_a_container_of_version_1(tmp_path):
    EpochSpectralConnectivity(
        np.linspace(0.9, 0.28009362, 12).reshape(12, 1, 1),
        freqs=[10.5],
        n_nodes=2,
        names=["A", "B"],
        indices=([0], [1]),
        method="splv",
        spec_method="hilbert",
        n_epochs_used=12,
        events=np.c_[np.arange(12) * 1500, [0] * 12, [1] * 12],
        event_id={"simulated": 1},
        phase_sync=json.dumps(CONTAINER_1),
    ).save(tmp_path / "a.nc")
    table = to_data_frame(read_connectivity(tmp_path / "a.nc"))
    last = table.iloc[-1].to_dict()
    assert last.pop("value") == pytest.approx(0.28009362)
    assert list(last.values()) == [11, "simulated", "A", "B", "alpha", 10.5, "splv"]


def test_a_cross_frequency_result_of_version_1(tmp_path):
    values = {
        "data": 0.3201990e-9,
        "imag": 0.1808457e-9,
        "phase": 0.514,
        "pvalues": 0.01,
    }
    xr.Dataset(
        {name: (("pair", "f1", "f2"), [[[value]]]) for name, value in values.items()},
        {
            "seed": ("pair", ["A"]),
            "target": ("pair", ["A"]),
            "f1": [10.0],
            "f2": [40.0],
        },
        {"cross_frequency": json.dumps(CROSS_FREQUENCY_1)},
    ).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    result = read_cross_frequency(tmp_path / "a.nc")
    assert (result.method, result.pairs) == ("bispectrum", [("A", "A")])
    assert 1e9 * result.data.item() == pytest.approx(0.3201990 + 0.1808457j)

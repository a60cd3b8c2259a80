"""Files of every released format still open.

Each is written here in its release's layout, without the package. Never change those.
"""

import hashlib
import json
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
import xarray as xr
from mne_connectivity import (
    EpochSpectralConnectivity,
    SpectralConnectivity,
    read_connectivity,
)

from mne_phasesync import bids, describe, read, subtract_results, to_data_frame
from mne_phasesync._results.record import Record
from mne_phasesync._results.upgrades import upgrade_derivative, upgrade_record
from mne_phasesync.realtime import read_log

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
LOG_1 = {
    "format_version": 1,
    "version": "0.1.0",
    "methods": ["imcoh"],
    "as_list": False,
    "names": ["A", "B"],
    "indices": [[0], [1]],
    "all_pairs": True,
    "parameters": {
        "mode": "causal",
        "over": "time",
        "bands": [{"label": "8-13 Hz", "fmin": 8.0, "fmax": 13.0}],
        "freqs": [10.5],
        "window": 0.4,
        "step": 0.02,
        "sfreq": 500.0,
        "delay": 0.1,
        "options": {"filter": "iir", "fir_order": None, "notch": [], "rectify": []},
    },
}
TABLE_1 = (
    "time\tkind\tlabel\tlatency\tflags\timcoh:A-B\tmean_lag:A-B\n"
    "1.0\tupdate\t\t0.001000\t\t0.25\t0.5\n"
    "0.5\tbefore\tgo\t0.001000\t\t0.125\t0.5\n"
    "0.5\tafter\tgo\t0.001000\t\t0.375\t0.5\n"
    "1.02\tupdate\t\t0.001000\tgap\tnan\tnan\n"
)
BIDS_PARAMETERS_1 = {
    "method": ["plv"],
    "band": {"alpha": [8.0, 13.0]},
    "average": False,
    "decim": 1,
    "dtype": "float64",
    "padding": 0.0,
    "surrogates": 0,
    "correction": "max",
    "seed": 0,
    "full_table": False,
    **dict.fromkeys(["freqs", "mode", "options", "over", "window", "step", "picks"]),
    **dict.fromkeys(["pair", "events", "tmin", "tmax", "reference", "montage"]),
    **dict.fromkeys(["notch", "resample", "reject"]),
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
    result = read(tmp_path / "a.nc")
    assert (result.method, result.pairs) == ("bispectrum", [("A", "A")])
    assert 1e9 * result.data.item() == pytest.approx(0.3201990 + 0.1808457j)


def write_log(folder, table=TABLE_1, **changes):
    (folder / "a.tsv.json").write_text(json.dumps(LOG_1 | changes))
    (folder / "a.tsv").write_text(table)
    return folder / "a.tsv"


def test_a_log_of_version_1(tmp_path):
    con = read_log(write_log(tmp_path))
    assert (con.method, con.names, con.times) == ("imcoh", ["A", "B"], [1.0, 1.02])
    np.testing.assert_array_equal(con.get_data()[1, 0], [[-0.25, np.nan]])
    assert len(read_log(write_log(tmp_path, as_list=True))) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.02\tupdate", "1.02\tUpdate", "Line 5 "),
        ("1.0\t", "nan\t", "Line 2 "),
        ("0.25", "0,25", "Line 2 "),
        ("\t0.125", "", "Line 3 "),
        ("imcoh:A-B\tmean_lag:A-B", "mean_lag:A-B\timcoh:A-B", "columns"),
        ("\t", ",", "not a log"),
    ],
)
def test_a_damaged_log_is_refused(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_log(write_log(tmp_path, TABLE_1.replace(old, new)))


def test_a_derivative_of_version_1(tmp_path):
    root, out = tmp_path / "in", tmp_path / "out"
    data = 1e-5 * np.random.default_rng(0).standard_normal((2, 1000))
    mne_bids.write_raw_bids(
        mne.io.RawArray(data, mne.create_info(["A", "B"], 100.0, "eeg")),
        mne_bids.BIDSPath("01", task="rest", root=root),
        format="BrainVision",
        allow_preload=True,
        verbose="error",
    )
    result = out / "sub-01/eeg/sub-01_task-rest_meas-plv_relmat.nc"
    result.parent.mkdir(parents=True)
    analysis = CONTAINER_1 | {"method": "plv"}
    SpectralConnectivity(
        np.array([[0], [0.75], [0.75], [0]]),
        freqs=[10.5],
        n_nodes=2,
        names=["A", "B"],
        indices="all",
        method="plv",
        spec_method="hilbert",
        phase_sync=json.dumps(analysis),
    ).save(result)
    entry = {"Method": "plv", "File": result.name, "BadChannels": []}
    entry |= dict.fromkeys(["Condition", "NumberOfTrials", "NumberOfDroppedTrials"])
    common = {
        "FormatVersion": 1,
        "Versions": {"mne_phasesync": "0.1.0"},
        "Parameters": BIDS_PARAMETERS_1,
        "Warnings": [],
    }
    sidecar = common | entry | {"Channels": ["A", "B"], "Analysis": analysis}
    result.with_suffix(".json").write_text(json.dumps(sidecar))
    record = common | {
        "Status": "done",
        "Error": None,
        "Files": {result.name: result.stat().st_size},
        "Sources": {
            path.relative_to(root).as_posix(): "sha256:"
            + hashlib.sha256(path.read_bytes()).hexdigest()
            for path in root.glob("sub-01/eeg/*")
        },
        "Results": [entry],
    }
    result.with_name("sub-01_task-rest_phasesync.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match="notch was None, not auto.*overwrite"):
        bids.run(root, out, band="alpha")  # it had none of the mends
    bids.run(root, out, "group")
    mean = read_connectivity(next(out.glob("group/*_mean.nc")))
    assert mean.get_data()[0, 1, 0] == 0.75


def test_pfa_and_surrogate_leave_the_options_of_a_derivative():
    options = {"pfa": 0.05, "surrogate": "noise", "n_cycles": 3}
    entry = {"FormatVersion": 2, "Status": "done", "Parameters": {"options": options}}
    record = {"FormatVersion": 2, "Measures": {"plv": entry}}
    found = upgrade_derivative(record, Path("sub-01_task-a_phasesync.json"))
    assert found["Measures"]["plv"]["Parameters"] == {
        "pfa": 0.05,
        "surrogate": "noise",
        "options": {"n_cycles": 3},
    }


@pytest.mark.parametrize(
    ("method", "more", "steps", "title"),
    [
        ("pli2_unbiased", {}, [], "Unbiased squared phase lag index"),
        (
            "mi_count",
            {"n_results": 2},
            ["average", "count"],
            "Number of results with mutual information",
        ),
        (
            "xcorr_lag_difference_effect_size",
            {"test": {"n_results": [3]}},
            ["difference", "test", "effect_size"],
            "Effect size of difference in lag of the peak cross-correlation",
        ),
    ],
)
def test_a_name_of_version_1_becomes_steps(method, more, steps, title):
    mode = {"mode": "hilbert"} if "pli" in method else {}
    entries = {"format_version": 1, "method": method} | mode | more
    record = Record.from_dict(upgrade_record(entries, 1))
    assert [step.name for step in record.steps] == steps
    assert (record.method, record.title) == (method, title)


@pytest.mark.parametrize(
    "kind", ["coupling", "evoked", "all evoked", "multiple", "inter-trial", "order"]
)
def test_a_file_of_version_1_joins_a_fresh_result(kind, epochs, tmp_path):
    sync, few = epochs.phase_sync, {"n_surrogates": 24, "rng": 0}
    fresh = {
        "coupling": lambda: sync.pac([6, 8], [30], **few),
        "evoked": lambda: sync.evoked(fmax=9),
        "all evoked": lambda: sync.evoked(fmax=9, multiple=True),
        "multiple": lambda: sync.multiple("C4", fmax=9),
        "inter-trial": lambda: sync.order(
            over="trials", bands="alpha", decim=40, **few
        ),
        "order": lambda: sync.order(bands="alpha", decim=40),
    }[kind]()
    fresh.save(tmp_path / "new.nc")
    dataset = xr.load_dataset(tmp_path / "new.nc", engine="h5netcdf")
    ((name, text),) = dataset.attrs.items()
    # Version 1 had a test's settings among the others, and nothing on the kind or axes.
    later = (
        "kind analysis measure_name rows steps computed amount test design n_predictors"
    )
    old = {k: v for k, v in fresh.parameters.items() if k not in later.split()}
    header = {
        "format_version": 1,
        "sensors": json.loads(text)["sensors"],
        "parameters": old,
    }
    header |= {"method": "mi"} if kind == "coupling" else {"names": fresh.ch_names}
    dataset.assign_attrs({name: json.dumps(header)}).to_netcdf(
        tmp_path / "old.nc", engine="h5netcdf"
    )
    back = read(tmp_path / "old.nc")
    assert describe(back) == describe(fresh)
    np.testing.assert_array_equal(
        subtract_results(back, fresh).to_data_frame()["value"], 0
    )

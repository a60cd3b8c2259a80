"""Channels that are stored as EEG, and are not."""

import edfio
import mne
import numpy as np
import pytest
from reference import assert_close
from studies import one, place, run

import mne_phasesync as mps
from mne_phasesync._inputs.channel_types import type_by_name
from mne_phasesync._inputs.streams import correct_info, make_info

EEG = ["C3", "C4", "Cz", "O1", "O2"]
ALPHA = {"bands": "alpha"}


@pytest.mark.parametrize(
    ("kind", "names"),
    {
        "ecg": "ECG,ECG I,ECG ECG,EKG1,EEG EKG1-REF,POL ECG,a:ecg,L-ECG",
        "eog": "EOG horizontal,VEOG,hEOG,REOG,LHEOG,HEO,EOG_L,EEG ROC-REF",
        "emg": "EMG submental,Chin1,Leg EMG,emg3",
        "gsr": "GSR1,EDA,Skin conductance",
        "resp": "Resp oro-nasal,Airflow,EEG RESP1-REF",
        "temperature": "Temp,Temp rectal",
        "stim": "Event marker,MARKER,Trig1,Status",
        "misc": "COUNTER,Packet_Counter,HeartRate,"
        "GYROX,CQ_AF3,Right AUX,SpO2,Plet,Erg1,POL DC01,Sample Index",
        "eeg": "EEG Fpz-Cz,EXG1,E12,A1,M2,ACC1,TEMP1,LOC3,Temporal,ECoG1,EXG Channel 0",
    }.items(),
)
def test_names(kind, names):
    assert {name: type_by_name(name) for name in names.split(",")} == dict.fromkeys(
        names.split(","), kind
    )


def test_no_electrode_of_a_standard_cap_is_taken_for_anything_else():
    caps = map(mne.channels.make_standard_montage, mne.channels.get_builtin_montages())
    assert {type_by_name(name) for cap in caps for name in cap.ch_names} == {"eeg"}


@pytest.fixture
def mixed():
    data = 1e-5 * np.random.default_rng(0).standard_normal((7, 3000))
    data[5:] *= 50
    return mne.io.RawArray(data, mne.create_info([*EEG, "ECG I", "GSR"], 100.0, "eeg"))


def test_they_are_picked_only_on_request(mixed):
    con = mixed.phase_sync(**ALPHA)
    assert con.names == mixed.phase_sync(picks="eeg", **ALPHA).names == EEG
    assert "for what their names said: ECG I and GSR" in mps.describe(con)
    named = mixed.phase_sync(picks=["C3", "ECG I"], **ALPHA)
    assert mps.get_info(named).get_channel_types() == ["eeg", "ecg"]
    assert set(mixed.get_channel_types()) == {"eeg"}


@pytest.mark.parametrize("projection", [False, True])
def test_they_are_taken_out_of_an_average_reference(mixed, projection):
    expected = mixed.copy().pick(EEG).set_eeg_reference().phase_sync(**ALPHA)
    mixed.set_eeg_reference(projection=projection)
    assert_close(mixed.phase_sync(**ALPHA), expected.get_data())
    assert mixed.phase_sync(proj=False, **ALPHA).get_data()[0, 1] != pytest.approx(
        expected.get_data()[0, 1], abs=0.01
    )


@pytest.mark.parametrize("was_averaged", [False, True])
def test_in_a_study_whose_table_calls_them_eeg(mixed, tmp_path, was_averaged):
    expected = mixed.copy().pick(EEG).set_eeg_reference().phase_sync(**ALPHA)
    rows = "".join(f"\n{name}\tEEG" for name in mixed.ch_names)
    mixed = mixed.set_eeg_reference() if was_averaged else mixed
    root = place(mixed, tmp_path / "in", channels_tsv=f"name\ttype{rows}")
    run(root, tmp_path / "out", reference=None if was_averaged else "average", **ALPHA)
    assert_close(con := one(tmp_path / "out", "*.nc"), expected.get_data())
    assert mps.get_parameters(con)["mends"]["types"] == {"ECG I": "ecg", "GSR": "gsr"}


def test_live(mixed):
    def values(raw):
        engine = mps.realtime.LiveSync(raw.info, reference="average", **ALPHA)
        return engine.push(raw.get_data(stop=300))[-1].values

    np.testing.assert_allclose(values(mixed), values(mixed.copy().pick(EEG)))


def test_a_streams_declared_types_and_units():
    channels = [
        {"label": "C3", "unit": "-6"},
        {"label": "Finger", "type": "EDA", "unit": "0"},
        {"label": "COUNTER", "type": "EEG"},
        {"unit": "millivolts"},
    ]
    info = make_info(channels, 4, 100.0, "EEG")
    np.testing.assert_allclose(correct_info(info, channels), [1e-6, 1, 1, 1e-3])
    assert info.get_channel_types() == ["eeg", "gsr", "misc", "eeg"]


def test_an_edf_signal_that_is_no_voltage(tmp_path):
    signals = [
        edfio.EdfSignal(
            np.sin(np.arange(300.0)), 100, label=name, physical_dimension=unit
        )
        for name, unit in {"C3": "uV", "C4": "", "Finger": "uS", "ECG": "mV"}.items()
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    with pytest.warns(RuntimeWarning, match="units, these are not EEG: Finger"):
        raw = mps.read_recording(tmp_path / "a.edf")
    assert raw.get_channel_types() == ["eeg", "eeg", "misc", "ecg"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_real_recordings(data_dir):
    sleep = mps.read_recording(data_dir / "edf/short_psg.edf").get_channel_types()
    assert sleep == ["eeg", "eeg", "eog", "resp", "emg", "temperature", "stim"]
    raw = mne.io.read_raw(data_dir / "eegmat/Subject00_2.edf")
    assert raw.phase_sync(tmax=20, **ALPHA).names == raw.ch_names[:-1]


def test_a_marker_channel_gives_the_events(mixed, tmp_path):
    mixed.rename_channels({"GSR": "MARKER"})
    mixed.apply_function(lambda x: 7.0 * (np.arange(3000) % 200 == 100), "MARKER")
    cut = {"events": "7", "tmin": 0, "tmax": 1, "reject": {"ecg": 1.0}}
    said = run(place(mixed, tmp_path / "in"), tmp_path / "out", **cut, **ALPHA)
    assert "no such channel" not in said
    assert one(tmp_path / "out", "*.nc").n_epochs_used == 14

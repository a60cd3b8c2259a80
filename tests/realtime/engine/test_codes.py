"""Trigger channels, marker streams and stream descriptions, as devices send them."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync._inputs.streams import correct_info, make_info
from mne_phasesync.realtime import LiveSync
from mne_phasesync.realtime._engine.codes import Codes, MarkerReader, Port

_FLICKER = (np.arange(400) // 35 % 2) << 20  # BioSemi's "CMS in range"
DEVICES = {
    "plain": lambda port: port,
    "BioSemi Mk2": lambda port: (port | _FLICKER | 1 << 19) - (1 << 23),
    "BioSemi Mk1": lambda port: port | _FLICKER | 1 << 19,
    "BioSemi, upper inputs open": lambda port: (port | 0xFF00) - (1 << 23),
    "Brain Products": lambda port: np.where(np.diff(port, prepend=0), port, -1),
    "the same, from its first sample": lambda p: np.where(np.diff(p, prepend=9), p, -1),
    "held over -1": lambda port: np.where(port, port, -1),
    "pulled up": lambda port: np.where(port, port, 255),
}


def onsets(values, cuts=(), **settings):
    port, found, first = Port(Codes(**settings)), [], 0
    for chunk in np.split(np.array(values, "float32"), sorted(cuts)):
        found += [(first + k, label) for k, label in port.onsets(chunk)]
        first += len(chunk)
    return found


@pytest.mark.parametrize("device", DEVICES)
@given(
    st.lists(st.integers(1, 254), min_size=9, max_size=9), st.lists(st.integers(0, 400))
)
def test_each_pulse_is_one_marker(device, codes, cuts):
    port = np.zeros(400, int)
    for k, code in enumerate(codes, 1):
        port[40 * k : 40 * k + 3 * k] = code
    expected = [(40 * k, str(code)) for k, code in enumerate(codes, 1)]
    assert onsets(DEVICES[device](port), cuts) == expected


@pytest.mark.parametrize(
    ("values", "settings", "expected"),
    [
        ([256, 261, 256, 512, 515], {"mask": 255}, [(1, "5"), (4, "3")]),
        ([-1, 261, -1, 5, -1, 256, -1, 5], {"mask": 255}, [(1, "5"), (7, "5")]),
        ([-1, 12, -1, 5, -1, 5], {}, [(1, "12"), (3, "5"), (5, "5")]),
        (
            [0, 5, 3, 0, 7],
            {"labels": {3: "left", 0: "rest"}},
            [(2, "left"), (3, "rest")],
        ),
        ([255] * 2 + [0] * 9 + [255], {}, [(11, "255")]),  # it began within a pulse
        ([0] * 6 + [100000, 0, -1], {}, [(6, "100000"), (8, "-1")]),
        ([70000, 0, 70000], {}, [(2, "70000")]),
        ([3, 255, 255, 5, 255, 0, 255, 7], {}, [(3, "5"), (7, "7")]),
        ([255, 5, 255, 3], {"mask": 15}, [(1, "5"), (3, "3")]),
        ([0, 0, 0, -1, -1, 1, -1], {}, [(5, "1")]),
        ([-1, 5, -1, 5], {"mask": 255, "labels": {"go": 5}}, [(1, "go"), (3, "go")]),
        ([0, 4, np.nan, 4, 0], {}, [(1, "4")]),
    ],
)
def test_masks_labels_and_odd_ports(values, settings, expected):
    assert onsets(values, **settings) == expected


def test_a_status_word_makes_trials():
    port = np.repeat([0, 1, 0, 5, 0, 12, 0, 0], 50)
    data = np.vstack(
        [
            np.random.default_rng(0).standard_normal((2, 400)),
            DEVICES["BioSemi Mk2"](port),
        ]
    )
    info = mne.create_info(3, 50.0, ["eeg", "eeg", "stim"])
    engine = LiveSync(info, bands="alpha", stim_channel="2", labels=[1, 12])
    engine.push(data.astype("float32"))
    assert [(t.time, t.label) for t in engine.pop_trials()] == [(1, "1"), (5, "12")]


@pytest.mark.parametrize(
    ("samples", "spacing", "stream", "settings", "expected"),
    [
        (["5", "0", "5", "0"], 0.01, ("cues", 0), {}, ["5", "5"]),
        (["5", "0"], 2, ("actiCHampMarkers-1", 0), {}, ["5"]),
        ([0, 1, 0, 0], 2, ("cues", 0), {}, ["0", "1", "0", "0"]),
        ([1, 0], 0.01, ("cues", 0), {"labels": [0, 1]}, ["1", "0"]),
        ([261, 256], 2, ("cues", 0), {"mask": 255}, ["5"]),
        (["007", "go", "go", "²"], 0.01, ("cues", 0), {}, ["007", "go", "go", "²"]),
        ([0, 7, 7, 7, 3, 0, 7], 0.01, ("cues", 100), {}, ["7", "3", "7"]),
        ([100001, 255, 255], 2, ("cues", 100), {}, ["100001", "255", "255"]),
        ([7, 7], 2, ("cues", 100), {}, ["7", "7"]),
        (["", "go", "go", "", "go"], 0.01, ("cues", 100), {}, ["go", "go"]),
        ([("", "left"), ("right", "trial 3")], 1, ("cues", 0), {}, ["left", "right"]),
        ([(0, 0), (0, 4), (np.nan, 0)], 1, ("cues", 0), {}, ["4"]),
    ],
)
def test_marker_streams(samples, spacing, stream, settings, expected):
    reader = MarkerReader(Codes(**settings), *stream)
    labels = [
        reader.read(each if isinstance(each, tuple) else [each], k * spacing)
        for k, each in enumerate(samples)
    ]
    assert [label for label in labels if label is not None] == expected


@pytest.mark.parametrize(
    ("label", "declared", "unit", "kind", "scale"),
    [
        ("C3", "EEG", "microvolts", "eeg", 1e-6),
        ("C3", "", "\N{MICRO SIGN}V", "eeg", 1e-6),
        ("ACC", "EEG", "", "eeg", 1),  # the anterior cingulate
        ("EX1", "EXG", "mV", "eeg", 1e-3),
        ("Trig1", "Trigger", "microvolts", "stim", 1),
        ("TRIGGER", "EEG", "microvolts", "stim", 1),
        ("Sync1", "Sync", "", "misc", 1),
        ("Right AUX", "EEG", "uV", "misc", 1e-6),
        ("Accelerometer X", "", "g", "misc", 1),
        ("AUX_1", "EMG", "uV", "emg", 1e-6),
    ],
)
def test_channel_descriptions(label, declared, unit, kind, scale):
    channels = [{"label": label, "type": declared, "unit": unit}]
    info = make_info(channels, 1, 100.0, "EEG")
    assert correct_info(info, channels).tolist() == [scale]
    assert info.get_channel_types() == [kind]

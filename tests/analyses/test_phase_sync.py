"""Published values, and mne-connectivity on real recordings."""

import mne
import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs, spectral_connectivity_time
from scipy.io import loadmat

from mne_phasesync import phase_sync_array, simulation

pytestmark = pytest.mark.filterwarnings("ignore:There were no Annotations")

SHARED = ["plv", "ciplv", "ppc", "pli", "dpli", "pli2_unbiased", "wpli"]
SHARED += ["wpli2_debiased", "coh", "cohy", "imcoh"]
FREQS = np.array([8.0, 10.5, 13.0, 22.0])


@pytest.fixture(params=["simulated", "recorded"])
def trials(request, epochs):
    if request.param == "simulated":
        return epochs
    path = request.getfixturevalue("data_dir") / "eegmmidb/S001R03.edf"
    raw = mne.io.read_raw(path).pick(range(0, 64, 5))
    events, _ = mne.events_from_annotations(raw)
    return mne.Epochs(raw, events, tmin=-0.5, tmax=2, preload=True)


def as_recorded(trials, mode):
    """Turn off the mends that the recording needs, as the migration page says."""
    if len(trials.ch_names) == 5:
        return {}
    return {"notch": False, "delays": False} | (
        {"pad": "constant"} if "cwt" in mode else {}
    )


def assert_same_lower_triangle(ours, theirs):
    rows, columns = np.tril_indices(ours[0].n_nodes, -1)
    for mine, peer in zip(ours, theirs, strict=True):
        where = (*[slice(None)] * mine.is_epoched, rows, columns)
        np.testing.assert_allclose(mine.freqs, peer.freqs)
        np.testing.assert_allclose(
            mine.get_data()[where],
            peer.get_data("dense")[where],
            rtol=0,
            atol=1e-9,
            err_msg=mine.method,
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (
            {"mode": "cwt_morlet", "freqs": FREQS, "n_cycles": FREQS / 2},
            {"mode": "cwt_morlet", "cwt_freqs": FREQS, "cwt_n_cycles": FREQS / 2},
        ),
        ({"mode": "fourier"},) * 2,
        ({"mode": "fourier", "fmin": 4, "fmax": 40, "tmin": 0, "tmax": 1.5},) * 2,
        ({"mode": "multitaper", "fmin": 4, "fmax": 40},) * 2,
        (
            {"mode": "multitaper", "fmin": (8, 14), "fmax": (13, 30), "bandwidth": 2},
            {"fmin": (8, 14), "fmax": (13, 30), "mt_bandwidth": 2, "faverage": True},
        ),
    ],
)
def test_equals_spectral_connectivity_epochs(trials, ours, theirs):
    assert_same_lower_triangle(
        trials.phase_sync(SHARED, **ours, **as_recorded(trials, ours["mode"])),
        spectral_connectivity_epochs(trials.copy(), method=SHARED, **theirs),
    )


@pytest.mark.parametrize("mode", ["cwt_morlet", "multitaper"])
def test_equals_spectral_connectivity_time(trials, mode):
    methods = ["plv", "ciplv", "pli", "wpli", "coh", "cohy", "imcoh"]
    common = {"method": methods, "freqs": FREQS, "mode": mode, "n_cycles": 5}
    assert_same_lower_triangle(
        trials[:4].phase_sync(
            over="time",
            zero_mean=mode == "multitaper",
            **common,
            **as_recorded(trials, "cwt_morlet"),
        ),
        spectral_connectivity_time(trials[:4], **common),
    )


@pytest.mark.parametrize("preload", [False, True])
def test_resting_alpha(data_dir, preload):
    raw = mne.io.read_raw(data_dir / "eegmmidb/S001R02.edf", preload=preload)
    seeds = ["C3..", "C3..", "O1..", "Fz..", "F5.."]
    targets = ["Cp3.", "C4..", "O2..", "Pz..", "Po4."]
    plv, wpli = raw.phase_sync(
        ["plv", "wpli"],
        bands="alpha",
        tmin=2,
        tmax=58,
        indices=(seeds, targets),
        delays=False,
    )
    assert plv.get_data()[:, 0] == pytest.approx(
        [0.884, 0.659, 0.695, 0.328, 0.185], abs=0.002
    )
    assert wpli.get_data()[:, 0] == pytest.approx(
        [0.150, 0.210, 0.011, 0.213, 0.346], abs=0.002
    )


def test_kramer_and_eden_coherence(data_dir):
    stored = loadmat(data_dir / "kramer_eden/ECoG-1.mat")
    data = np.stack([stored["E1"], stored["E2"]], axis=1)
    coh, plv = phase_sync_array(
        data, 500, ["coh", "plv"], mode="fourier", freqs=[24, 8]
    )
    assert coh.get_data()[0, 1] == pytest.approx([0.678, 0.137], abs=0.001)
    assert plv.get_data()[0, 1] == pytest.approx([0.735, 0.137], abs=0.001)


def test_ahmad_table_7():
    table = {8.1: 0.0487, 8.2: 0.0769, 8.3: 0.0822, 9.2: 0.1838, 9.3: 0.2100}
    table |= {9.6: 0.2337, 9.7: 0.4999, 9.8: 0.7510, 9.9: 0.9359, 10.1: 0.9355}
    table |= {10.2: 0.7609, 10.3: 0.5099, 10.4: 0.2316, 10.7: 0.2198, 12.3: 0.0701}
    table |= {9.5: 0, 11: 0, 12.5: 0}  # the table repeats a neighbour at these
    sines = np.sin(2 * np.pi * np.outer([10, *table], np.arange(2000) / 1000))
    found = phase_sync_array(sines, 1000, "splv").get_data()[0, 1:, 0]
    assert found == pytest.approx(list(table.values()), abs=0.005)


def test_kuramoto_pair():
    epochs = simulation.kuramoto_pair(rng=0)
    plv, lag = (con.get_data()[0, 1, 0] for con in epochs.phase_sync(["plv", "lag"]))
    before, during, after = np.s_[50:250], np.s_[400:550], np.s_[700:950]
    assert plv[before].max() < 0.35
    assert min(plv[during].min(), plv[after].min()) > 0.99
    assert lag[during].mean() == pytest.approx(-2.931, abs=0.005)
    con = epochs.phase_sync("splv", window=0.1, step=0.05, average=True)
    splv = dict(zip(np.round(con.times, 2), con.get_data()[0, 1, 0], strict=True))
    assert splv[0.5] > 0.99
    assert max(splv[0.15], splv[0.8]) < 0.05


def test_frequency_steps_follow_the_sinc():
    raw = simulation.frequency_steps()
    freqs = np.array([float(text.split()[0]) for text in raw.annotations.description])
    found = raw.phase_sync(window=0.2, step=0.2).get_data()[0, 1, 0]
    # The Hilbert transform rings at the two ends of the record.
    assert found[1:-1] == pytest.approx(
        np.abs(np.sinc((freqs - 10) * 0.2))[1:-1], abs=0.02
    )


def test_locked_pairs_hold_their_lags_in_their_interval():
    epochs = simulation.locked_pairs([1.0, None], interval=(0, 1), n_epochs=200, rng=0)
    plv, lag = epochs.phase_sync(["plv", "lag"], freqs=[10], n_cycles=4, decim=25)
    outside, inside = plv.times.index(-0.5), plv.times.index(0.5)
    assert plv.get_data()[0, 1, 0, inside] > 0.8
    assert lag.get_data()[0, 1, 0, inside] == pytest.approx(1.0, abs=0.1)
    assert plv.get_data()[0, 1, 0, outside] < 0.15
    assert plv.get_data()[2, 3].max() < 0.2


def test_a_common_source_fools_plv_but_not_wpli():
    epochs = simulation.common_source(n_epochs=200, rng=0)
    plv, wpli = epochs.phase_sync(["plv", "wpli"], bands="alpha", tmin=0, tmax=1)
    assert plv.get_data()[0, 1].mean() > 0.75
    assert wpli.get_data()[0, 1].mean() < 0.15

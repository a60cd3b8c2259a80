"""Errors name the cause and the fix, and warnings the effect."""

import mne
import numpy as np
import pytest
from reference import METHODS

from mne_phasesync import phase_sync, phase_sync_array

ALPHA = {"bands": "alpha"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "wlpi"}, "Did you mean 'wpli'"),
        ({"method": []}, "method is empty"),
        ({"mode": "morelt"}, "Did you mean 'morlet'"),
        ({"bands": "Alpha"}, "Did you mean 'alpha'"),
        ({"over": "trial"}, "Did you mean 'trials'"),
        ({"fmin": 60, "fmax": 90}, "Nyquist frequency, 80 Hz"),
        ({"fmin": 60, "fmax": 80}, "fmax < 80 Hz"),
        ({"fmin": 13, "fmax": 8}, "fmin <= fmax"),
        ({"fmin": 8}, "both fmin and fmax"),
        ({"fmin": [8, 13], "fmax": [13]}, "same length"),
        ({"fmin": np.nan, "fmax": 13}, "finite"),
        ({"fmin": 8, "fmax": 13, **ALPHA}, "not both"),
        ({"freqs": [10, 81]}, "Nyquist frequency, 80 Hz"),
        ({"freqs": [2]}, r"longer than the epoch \(2.52 s, 403 samples\).*at most 3.1"),
        ({"freqs": [20, 30], **ALPHA}, "holds none of the frequencies"),
        ({"freqs": [8, 9, 10], "n_cycles": [3, 4]}, "one for each of the 3"),
        ({"freqs": [10], "mode": "hilbert"}, "takes bands, not freqs"),
        ({"mode": "morlet"}, "give freqs"),
        ({"mode": "fourier", "freqs": [10, 10.1]}, "closer together"),
        ({"mode": "fourier", "over": "time"}, "no time to average over"),
        ({"mode": "fourier", "decim": 2}, "no time axis"),
        ({"mode": "multitaper", "bandwidth": 0.1}, "at least 0.397"),
        ({"tmin": 1, "tmax": 0.5}, "empty.*-0.5 to 2.0125 s"),
        ({"tmin": 5}, "empty"),
        ({"over": "time", "tmin": 1, "tmax": 1, **ALPHA}, "at least 2 samples"),
        ({"window": 400}, "time range, which is 2.51875 s"),
        ({"window": 0.005}, "at least 0.0125 s"),
        ({"window": 0.4, "step": 0.001}, "at least one sample"),
        ({"over": "time", "tmin": 0, "tmax": 0.05, "freqs": 10}, "less than one cycle"),
        ({"step": 0.1}, "give window too"),
        ({"window": 0.4, "over": "trials"}, "window averages over time"),
        ({"method": "splv", "over": "trials"}, '"splv" averages over time'),
        ({"average": True}, 'needs over="time"'),
        ({"decim": 0}, "at least 1"),
        ({"dtype": "int32"}, '"float64" or "float32"'),
        ({"n_jobs": 0}, "cannot be 0"),
        ({"picks": ["C3"]}, "at least 2 channels"),
        ({"picks": ["C3", "C3"]}, "repeats C3"),
        ({"picks": ["C3", "c4"]}, "Did you mean 'C4'"),
        ({"indices": (["C3"], ["Cz."])}, "Did you mean 'Cz'"),
        ({"indices": ([0], [5])}, "positions 0 to 4"),
        ({"indices": ([0, 1], [2])}, "same length"),
        ({"indices": (["C3"], ["O1"]), "picks": [0, 1]}, "'O1' is not among the picks"),
        ({"pad": "wrap", **ALPHA}, "Unknown pad"),
        ({"filter_length": 99}, "need a band"),
    ],
)
def test_wrong_values(epochs, arguments, message):
    with pytest.raises(ValueError, match=message):
        epochs.phase_sync(**arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"freqs": [10], "ncycles": 3}, "Valid: n_cycles, zero_mean, pad"),
        ({"n_cycles": 3, **ALPHA}, 'mode="hilbert".*Valid: filter_length'),
        ({"bands": (8, 13)}, "go in fmin and fmax"),
        ({"method": None}, "must be a name"),
        ({"window": "0.4"}, "window must be a number"),
        ({"decim": 1.5}, "decim must be an integer"),
        ({"indices": ([0.0], [1.0])}, "names or positions"),
    ],
)
def test_wrong_types(epochs, arguments, message):
    with pytest.raises(TypeError, match=message):
        epochs.phase_sync(**arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 0.1, **ALPHA}, "less than one cycle at 8 Hz"),
        ({"bands": "delta"}, "longer than the epoch"),
        ({"tmin": -3, **ALPHA}, "is cut to the data"),
        ({"mode": "fourier", "fmin": 1}, "fewer than 5 cycles"),
    ],
)
def test_doubtful_values(epochs, arguments, message):
    with pytest.warns(RuntimeWarning, match=message) as record:
        epochs.phase_sync(**arguments)
    assert record[0].filename == __file__


def test_too_few_epochs(epochs, raw):
    with pytest.raises(ValueError, match='over="time"'):
        epochs[0].phase_sync(**ALPHA)
    with pytest.raises(ValueError, match="has no trials"):
        raw.phase_sync(over="trials", **ALPHA)
    with pytest.warns(RuntimeWarning, match="only 4 epochs.*PLV of about 0.44"):
        epochs[:4].phase_sync(**ALPHA)


def test_wrong_kinds_of_data(epochs):
    with pytest.raises(TypeError, match="use phase_sync_array"):
        phase_sync(epochs.get_data())
    with pytest.raises(TypeError, match="Pass it to phase_sync"):
        phase_sync_array(epochs, 160)
    with pytest.raises(ValueError, match='output="complex"'):
        phase_sync(epochs.compute_tfr("morlet", [20]))
    with pytest.raises(TypeError, match="n_cycles does not apply"):
        phase_sync(epochs.compute_tfr("morlet", [20], output="complex"), n_cycles=3)
    with pytest.raises(ValueError, match="taken as an analytic signal"):
        epochs.apply_hilbert().phase_sync(**ALPHA)
    with pytest.raises(ValueError, match="same shape"):
        phase_sync_array([np.ones((2, 9)), np.ones((2, 8))], 100)
    with pytest.raises(ValueError, match="must list the 9 signals"):
        phase_sync_array(np.ones((9, 2)), 100, names=["a", "b"])


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_values_that_are_not_finite(epochs, raw, value):
    epochs.get_data(copy=False)[7, 3, 240] = value
    with pytest.raises(ValueError, match="'O1' .* in epoch 7, at 1 s"):
        epochs.phase_sync(picks=["O1", "C3", "O2"], indices=([0], [2]), **ALPHA)
    raw[1, 500] = value
    with pytest.raises(ValueError, match="'C4' .* at 2.5 s. Cover it with a BAD"):
        raw.phase_sync(**ALPHA)


@pytest.mark.parametrize("level", [0, 1.3e-3])
@pytest.mark.parametrize(
    "call",
    [ALPHA, {"freqs": 10, "window": 0.5}, {"mode": "multitaper"}, {"over": "time"}],
)
def test_a_flat_channel_spoils_only_its_own_pairs(epochs, call, level):
    if call == {"over": "time"}:  # with no band
        epochs.filter(15, 25)
    clean = epochs.phase_sync(METHODS, **call)
    epochs.get_data(copy=False)[:, 2] = level
    with pytest.warns(RuntimeWarning, match="their pairs are NaN: Cz"):
        results = epochs.phase_sync(METHODS, **call)
    for con, before in zip(results, clean, strict=True):
        expected = before.get_data()
        view = np.moveaxis(expected, 0, -1) if con.is_epoched else expected
        view[2], view[:, 2] = np.nan, np.nan
        view[2, 2] = 0
        np.testing.assert_allclose(con.get_data(), expected, atol=1e-12)


@pytest.mark.slow
def test_a_result_too_large_is_refused_before_any_work():
    # NaN would be the error if the samples were looked at first.
    data = np.broadcast_to(np.nan, (100, 2000, 20_000))
    with pytest.raises(
        MemoryError, match=r"4000000 pairs .* 19,840.0 GB.*indices.*decim"
    ):
        phase_sync_array(data, 1000, freqs=range(10, 41))


def test_a_bad_channel_is_used_only_on_request(epochs):
    epochs.info["bads"] = ["C4"]
    with pytest.raises(ValueError, match="'C4' is marked as bad. Name it in picks"):
        epochs.phase_sync(indices=(["C3"], ["C4"]), **ALPHA)
    assert epochs.phase_sync(picks=["C4", "C3"], **ALPHA).names == ["C4", "C3"]


def test_no_epochs_left(raw):
    events = mne.make_fixed_length_events(raw)
    epochs = mne.Epochs(raw, events, reject={"eeg": 1e-9})
    with (
        pytest.raises(ValueError, match="no epochs left"),
        pytest.warns(RuntimeWarning),
    ):
        epochs.phase_sync(**ALPHA)

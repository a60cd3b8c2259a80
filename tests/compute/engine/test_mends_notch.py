"""``notch=`` removes mains, and leaves the rest."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

from mne_phasesync import get_parameters, phase_sync_array
from mne_phasesync._compute.engine.mends import notched
from mne_phasesync._inputs import from_array

SFREQ = 250.0


def reader(data):
    signals = notched(from_array(data, SFREQ, None, 0, None).signals, [50.0, 100.0])
    whole = slice(0, signals.n_trials), np.arange(len(signals.names))
    return lambda start=0, stop=signals.n_times: signals.read(
        *whole, slice(start, stop)
    )


def hum(n_times, freq):
    phases = 2 * np.pi * freq * np.arange(n_times) / SFREQ + np.c_[[0.3, 1.4]]
    return np.cos(phases) + 0.3 * np.cos(2 * phases)


@pytest.mark.parametrize("seconds", [1, 2.6, 21.3])
@pytest.mark.parametrize(("freq", "left"), [(50, 1e-9), (50.05, 0.01)])
def test_mains_goes_up_to_the_ends(seconds, freq, left):
    assert reader(hum(round(seconds * SFREQ), freq))().std() < left


@pytest.mark.parametrize("seconds", [1, 21.3])
def test_offsets_drifts_and_rhythms_stay(seconds):
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    data = np.sin(2 * np.pi * np.c_[[10.3, 38.0]] * times) + 1e4 * (3 + times)
    assert (reader(data)()[0] - data).std() < 0.01


@given(st.integers(0, 2998), st.integers(1, 3000))
def test_a_sample_does_not_depend_on_the_range_read(start, length):
    read, stop = reader(noise(3, 2, 2999)), min(start + length, 2999)
    np.testing.assert_allclose(read(start, stop), read()[..., start:stop], atol=1e-12)


def test_flat_stretches_stay_flat_and_a_nan_is_found_in_its_place():
    data = noise(2, 3000) + hum(3000, 50)
    data[0, 700:1100] = 3.0
    np.testing.assert_array_equal(reader(data)()[0, 0, 700:1100], 3.0)
    data[1, 2000] = np.nan
    with pytest.raises(ValueError, match="NaN or infinite value at 8 s"):
        phase_sync_array(data, SFREQ, bands="gamma", notch=50)


def test_it_gives_the_scores_without_mains_and_respects_bad_spans():
    def scores(data, **more):
        raw = mne.io.RawArray(data, mne.create_info(2, SFREQ, "eeg"))
        raw.set_annotations(mne.Annotations(20, 2, "BAD"))
        raw.info["line_freq"] = 50
        return raw.phase_sync("coh", bands="gamma", **more)

    clean = noise(2, 15_000)
    clean[1] += clean[0] / 2
    messy = clean + 20 * hum(15_000, 49.98)
    messy[:, 5000:5500] = np.nan
    con = scores(messy, notch=True)
    np.testing.assert_allclose(con.get_data(), scores(clean).get_data(), atol=0.01)
    assert get_parameters(con)["notch"] == [50]


@pytest.mark.parametrize(
    ("notch", "message"),
    [(True, "line_freq"), (80, "Nyquist"), (5, "such as 50"), ("fifty", "number")],
)
def test_wrong_values(epochs, notch, message):
    with pytest.raises((ValueError, TypeError), match=message):
        epochs.phase_sync(bands="alpha", notch=notch)


def test_coefficients_cannot_be_notched(epochs):
    with pytest.raises(ValueError, match="already transformed"):
        epochs.compute_tfr("morlet", [30], output="complex").phase_sync(notch=50)

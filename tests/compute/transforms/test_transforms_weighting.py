"""Adaptive weights of tapers, and wavelets that are averaged over a band."""

import numpy as np
import pytest
import reference
from mne_connectivity import spectral_connectivity_epochs
from reference import assert_close

import mne_phasesync as mps

pytestmark = pytest.mark.filterwarnings("ignore:There were no Annotations")


@pytest.mark.parametrize("tmax", [1.5, 1.5 + 1 / 160])  # an odd and an even length
def test_adaptive_weights_equal_mne_connectivity(epochs, tmax):
    epochs._data = epochs._data.cumsum(-1) * np.c_[[1, 1e-7, 5, 1, 1]]
    call = {"mode": "multitaper", "fmin": 8, "fmax": 60, "tmax": tmax}
    call |= {"indices": ([0, 1, 4], [1, 2, 0]), "method": ["wpli", "plv", "coh"]}
    expected = spectral_connectivity_epochs(epochs, mt_adaptive=True, **call)
    actual = epochs.phase_sync(adaptive=True, **call)
    # Its power is from the step before the last, which only coherence takes.
    for con, peer, tolerance in zip(actual, expected, (1e-9, 1e-9, 1e-4), strict=True):
        assert_close(con, peer.get_data(), tolerance)
    assert (
        abs(epochs.phase_sync(**call)[0].get_data() - actual[0].get_data()).max() > 0.05
    )


def test_adaptive_weights_with_a_flat_channel_or_too_few_tapers(epochs):
    call = {"mode": "multitaper", "bands": "beta", "adaptive": True}
    with pytest.raises(ValueError, match="at least 3 tapers"):
        epochs.phase_sync(bandwidth=1, **call)
    expected = epochs.phase_sync(**call).get_data()
    epochs._data[:, 4] = 3
    expected[4, :4] = expected[:4, 4] = np.nan
    with pytest.warns(RuntimeWarning, match="Flat channels"):
        assert_close(epochs.phase_sync(**call), expected)


def test_the_phase_of_band_averaged_wavelets(epochs):
    freqs, bands = np.arange(8, 21), {"low": (8, 13), "high": (13, 20)}
    call = {"freqs": freqs, "n_cycles": freqs / 3, "bands": bands, "over": "time"}
    coefs = reference.morlet(epochs.get_data(), 160, freqs, freqs / 3)
    means = np.stack([coefs[..., :6, :].mean(-2), coefs[..., 5:, :].mean(-2)], -2)
    con = epochs.phase_sync(band_average="coefficients", **call)
    assert_close(con, reference.over_time("plv", means))
    assert con.freqs == [10.5, 16.5]
    mps.viz.plot_time_course(
        epochs.phase_sync(band_average="coefficients", **call, window=1.0),
        (0, 1),
        freq="low",
    )
    with pytest.warns(RuntimeWarning, match="differ in band_average"):
        mps.grand_average([con, epochs.phase_sync(**call)])
    with pytest.raises(ValueError, match="needs bands"):
        epochs.phase_sync(freqs=freqs, band_average="coefficients")

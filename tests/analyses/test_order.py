"""The order parameter and inter-trial coherence."""

import mne
import numpy as np
import reference
from scipy import stats


def test_order_across_trials_is_mnes_itc(epochs):
    order = epochs.phase_sync.order(
        over="trials", freqs=[10, 14], n_cycles=3, picks="Cz"
    )
    itc = epochs.compute_tfr(
        "morlet", [10, 14], n_cycles=3, return_itc=True, average=True
    )[1]
    np.testing.assert_allclose(order.r, itc.get_data("Cz"), atol=1e-9)
    np.testing.assert_allclose(order.times, epochs.times)


def test_order_across_channels(epochs, raw):
    angles = np.angle(reference.morlet(epochs.get_data(), 160, [10, 14], 3)[:, :, 0])
    order = epochs.phase_sync.order(freqs=[10, 14], n_cycles=3)
    np.testing.assert_allclose(
        order.circular_variance, stats.circvar(angles, axis=1), atol=1e-9
    )
    np.testing.assert_allclose(
        order.mean_phase, stats.circmean(angles, np.pi, -np.pi, 1), atol=1e-8
    )
    assert epochs.phase_sync.order(mode="fourier", bands=["alpha", "beta"]).r.shape == (
        13,
        2,
    )
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    (r,) = raw.phase_sync.order(bands="alpha").r
    assert np.flatnonzero(np.isnan(r)).tolist() == list(range(2000, 2400))

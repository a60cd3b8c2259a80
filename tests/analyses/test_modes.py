"""The intrinsic modes as a result."""

import mne
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from reference import noise
from scipy import signal

import mne_phasesync as mps


@given(st.integers(0, 999), st.integers(3, 300), st.floats(1e-12, 1e3))
def test_the_modes_and_the_residue_add_up_to_the_signal(seed, n_times, unit):
    data = unit * (5 + noise(2, 3, n_times, seed=seed))
    result = mps.intrinsic_modes(data, sfreq=100)
    np.testing.assert_allclose(result.modes.sum(axis=2) + result.residue, data, 1e-12)
    np.testing.assert_array_equal(np.isnan(result.freqs), ~result.modes.any(axis=3))


def test_two_tones_are_parted_and_drawn():
    tones = np.sin(2 * np.pi * np.outer([40, 6], np.arange(1000) / 250))
    result = mps.intrinsic_modes([1, 2] @ tones, sfreq=250)
    np.testing.assert_allclose(
        result.modes[0, :2, 150:-150], (tones * np.c_[[1, 2]])[:, 150:-150], atol=0.1
    )
    ax = result.plot().axes[0]
    assert [t.get_text() for t in ax.get_yticklabels()][:3] == [
        "Signal",
        "1: 40 Hz",
        "2: 6 Hz",
    ]
    np.testing.assert_allclose(
        np.diff(ax.lines[2].get_ydata()), np.diff(result.modes[0, 1]), atol=1e-12
    )


def test_they_are_the_modes_of_the_emd_mode(epochs):
    result = epochs.phase_sync.modes(n_sifts=6)
    inside = (result.freqs >= 15) & (result.freqs <= 30)
    analytic = signal.hilbert((result.modes * inside[..., None]).sum(axis=2))
    expected = mps.phase_sync_array(analytic, 160, "coh").get_data()
    actual = epochs.phase_sync(
        "coh", mode="emd", fmin=15, fmax=30, n_sifts=6
    ).get_data()
    np.testing.assert_allclose(actual, expected, atol=1e-9)


def test_bad_spans_and_flat_stretches_part_a_recording(raw, tmp_path):
    raw.set_annotations(mne.Annotations([10], [2], ["BAD_x"]))
    raw._data[1, 4000:], raw._data[2] = 0, 1e-6
    result = raw.phase_sync.modes()
    assert np.isnan(result.modes[..., 2000:2400]).all()
    alone = mps.intrinsic_modes(raw.get_data()[1, 2400:4000], sfreq=200).modes[0]
    np.testing.assert_array_equal(result.modes[1, : len(alone), 2400:4000], alone)
    assert not result.modes[1:, :, 4000:].any() and np.isnan(result.freqs[2]).all()
    result.save(tmp_path / "modes.nc")
    table = mps.to_data_frame(mps.read(tmp_path / "modes.nc"))
    sums = table.groupby(["channel", "time"], observed=True).value.sum().unstack()
    np.testing.assert_allclose(
        sums.to_numpy()[:, :2000], raw.get_data()[:, :2000], atol=1e-18
    )

"""Complex spectra and time-frequency arrays, and inputs that are nearly right."""

import mne
import numpy as np
import pytest
from reference import assert_close

import mne_phasesync as mps

METHODS = ["plv", "wpli", "cohy"]


def assert_same(found, expected):
    for con, other in zip(found, expected, strict=True):
        assert type(con) is type(other)
        assert con.names == other.names
        np.testing.assert_allclose(con.freqs, other.freqs)
        assert_close(con, other.get_data())


@pytest.mark.parametrize(
    "call", [{"bands": ["alpha", "beta"]}, {"fmin": 9, "fmax": 30}]
)
def test_a_spectrum_gives_what_its_epochs_give(epochs, call):
    epochs.info["bads"] = ["C4"]
    spectrum = epochs.compute_psd(output="complex", bandwidth=3)
    expected = epochs.phase_sync(METHODS, mode="multitaper", bandwidth=3, **call)
    assert_same(spectrum.phase_sync(METHODS, **call), expected)
    welch = {"n_fft": 160, "n_overlap": 80, "window": "hann", "average": False}
    spectrum = epochs.compute_psd("welch", output="complex", **welch)
    expected = epochs.phase_sync(METHODS, mode="welch", **call)
    assert_same(spectrum.phase_sync(METHODS, **call), expected)


def test_a_spectrum_has_slopes_and_tests(epochs):
    spectrum, few = epochs.compute_psd(output="complex"), {"n_surrogates": 25, "rng": 0}
    call = {"method": "psi", "bands": "beta"}
    assert_same([spectrum.phase_sync(**call)], [epochs.phase_sync(**call)])
    test = spectrum.phase_sync.test("coh", bands="alpha", **few)
    expected = epochs.phase_sync.test("coh", bands="alpha", mode="multitaper", **few)
    assert_same([test.pvalues], [expected.pvalues])
    assert min(spectrum.phase_sync().freqs) > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"over": "time"}, "no time to average"),
        ({"method": "splv"}, "no time to average"),
        ({"tmin": 0}, "tmin would have no effect"),
        ({"decim": 2}, "no time axis"),
        ({"mode": "welch"}, "already transformed"),
    ],
)
def test_what_a_spectrum_cannot_do(epochs, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        epochs.compute_psd(output="complex").phase_sync(**call)


def test_power_has_no_phase(epochs, raw):
    for inst in (epochs.compute_psd(), raw.compute_tfr("morlet", [10])):
        with pytest.raises(ValueError, match="holds no phase"):
            inst.phase_sync()


@pytest.mark.parametrize("call", [{}, {"window": 2.0, "tmin": 3, "tmax": 20}])
@pytest.mark.parametrize("mode", ["morlet", "multitaper"])
def test_a_raw_tfr_gives_what_its_raw_gives(raw, mode, call):
    tfr = raw.compute_tfr(mode, [10, 21], output="complex")
    expected = raw.phase_sync(METHODS, freqs=[10, 21], mode=mode, **call)
    for con, other in zip(tfr.phase_sync(METHODS, **call), expected, strict=True):
        assert type(con) is type(other)
        assert_close(con, other.get_data(), 1e-9 if mode == "morlet" else 1e-3)


def test_a_raw_tfr_that_bad_spans_have_made_nan(raw):
    raw.set_annotations(mne.Annotations(5, 1, "BAD"))
    with np.errstate(invalid="ignore"):
        tfr = raw.compute_tfr("morlet", [10], output="complex")
    with pytest.raises(ValueError, match="Pass the Raw itself"):
        tfr.phase_sync()


@pytest.mark.parametrize("call", [{"freqs": [40]}, {"bands": "gamma"}])
def test_a_decimated_tfr_serves_the_frequencies_that_it_holds(epochs, call):
    tfr = epochs.compute_tfr("morlet", [20, 40], output="complex", decim=5)
    assert_close(
        tfr.phase_sync(**call), epochs.phase_sync(freqs=40, decim=5).get_data()
    )


def test_a_generator_is_read_once(epochs):
    data = epochs.get_data()
    found = mps.multiple_coherence(iter(data), 1, sfreq=160)
    np.testing.assert_array_equal(found.data, epochs.phase_sync.multiple(1).data)


def test_a_baseline_from_the_start(epochs):
    call = {"bands": "beta", "n_permutations": 30, "rng": 0}
    open_ended, given = (
        epochs.phase_sync.baseline(baseline=(start, 0), **call)
        for start in (None, -0.5)
    )
    assert_same([open_ended.observed], [given.observed])
    assert open_ended.parameters["test"]["baseline"] == [-0.5, 0]


@pytest.mark.parametrize("mode", ["fourier", "multitaper"])
@pytest.mark.parametrize("n_samples", [1, 2, 3])
def test_a_range_too_short_for_a_spectrum(epochs, mode, n_samples):
    with pytest.raises(ValueError, match="too short"):
        epochs.phase_sync(mode=mode, freqs=60, tmin=0, tmax=(n_samples - 1) / 160)


def test_near_misses_are_told_what_to_pass(epochs):
    with pytest.raises(TypeError, match="Pass the Epochs"):
        mps.phase_sync_array(epochs.average(), 160, bands="alpha")
    with pytest.raises(TypeError, match="Pass the Epochs"):
        mps.phase_sync(epochs.average(), bands="alpha")

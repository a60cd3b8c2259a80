"""The robust phase, its distributions, and what is built on it."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal, stats

from mne_phasesync import (
    distributions,
    phase_resets,
    phase_sync_array,
    phase_sync_spread,
    robust_phase,
    simulation,
)
from mne_phasesync._analyses.robust import estimates
from mne_phasesync._compute.kernels.robust import half_sample_mode, polar, smooth_walk

SFREQ = 200
TIMES = np.arange(60 * SFREQ) / SFREQ
NAMES = [a + b for a in ("envelope", "phase", "frequency") for b in ("", "_std")]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def members(result, data):
    """Convolve with each of the ensemble's filters, in plain SciPy."""
    filters = result._ensemble.members(range(result._ensemble.n_iter)).filters
    return np.array(
        [signal.fftconvolve(data, f[None], "same", axes=-1) for f in filters]
    )


def test_no_perturbation_is_the_analytic_signal(raw):
    result = robust_phase(raw, 8, 13, n_iter=3, center_jitter=0, bandwidth_jitter=0)
    expected = raw.copy().filter(8, 13).apply_hilbert().get_data()
    actual = result.envelope * np.exp(1j * result.phase)
    assert abs(actual - expected)[:, 600:-600].max() < 2e-3 * abs(expected).max()
    assert not np.any([result.envelope_std, result.phase_std, result.frequency_std])


def test_the_moments_equal_numpy(monkeypatch):
    data = noise(3, 2, 4001)
    monkeypatch.setattr(estimates, "_SAMPLES", 100)
    call = {"sfreq": SFREQ, "n_iter": 21, "center_jitter": 0.2, "pad": "constant"}
    result = robust_phase(data, 8, 13, **call, rng=0)
    z = members(result, data)
    steps = np.angle(z[..., 1:] * z[..., :-1].conj()) * SFREQ / (2 * np.pi)
    steps = np.concatenate([steps[..., :1], steps], -1)
    circle = {"low": -np.pi, "high": np.pi, "axis": 0}
    expected = [abs(z).mean(0), abs(z).std(0)]
    expected += [f(np.angle(z), **circle) for f in (stats.circmean, stats.circstd)]
    expected += [steps.mean(0), steps.std(0)]
    for name, values in zip(NAMES, expected, strict=True):
        np.testing.assert_allclose(
            getattr(result, name), values, atol=1e-8, err_msg=name
        )
    mean = result.envelope * np.exp(1j * result.phase)
    con = phase_sync_array(
        data, method="coh", bands="alpha", mode="robust", over="time", rng=0, **call
    )
    reference.assert_close(con, reference.over_time("coh", mean[:, :, None, None]))


def test_the_spread_of_a_score_equals_numpy():
    data, call = (
        noise(11, 3, 700),
        {"sfreq": SFREQ, "n_iter": 7, "pad": "constant", "rng": 1},
    )
    z = members(robust_phase(data, 8, 13, **call), data)[:, :, :, None, None]

    wpli, lag = phase_sync_spread(data, ["wpli", "lag"], bands="alpha", **call)
    scores = [reference.across_trials("wpli", each) for each in z]
    reference.assert_close(wpli[0], np.mean(scores, 0))
    reference.assert_close(wpli[1], np.std(scores, 0))
    angles = [reference.across_trials("lag", each) for each in z]
    reference.assert_close(lag[1], stats.circstd(angles, axis=0), 1e-6)


def test_dither_is_in_the_unit_of_the_data_and_ignores_threads():
    tone = 1e-5 * np.sin(2 * np.pi * 10 * TIMES)
    call = {"sfreq": SFREQ, "center_jitter": 0, "bandwidth_jitter": 0, "dither": 1e-6}
    one, two = (robust_phase(tone, 8, 13, **call, rng=0, n_jobs=n) for n in (1, 2))
    np.testing.assert_array_equal(one.phase_std, two.phase_std)
    sigma = 1e-6 * np.linalg.norm(one._ensemble.filters[0]) / np.sqrt(2)
    assert np.median(one.envelope_std) == pytest.approx(sigma, rel=0.05)
    assert np.median(one.phase_std) == pytest.approx(sigma / 1e-5, rel=0.05)


def test_bad_spans_and_flat_channels_are_nan(raw):
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    raw._data[0, 2100], raw._data[2] = np.nan, 0
    with pytest.warns(RuntimeWarning, match="Flat"):
        result = raw.phase_sync.robust(8, 13, n_iter=5, rng=0)
    missing = np.zeros(result.phase.shape, bool)
    missing[2] = missing[:, 2000:2400] = True
    for each in (result, result.smooth()):
        for name in NAMES:
            np.testing.assert_array_equal(np.isnan(getattr(each, name)), missing)
    assert not result.reliable(0.5, window=10)[missing].any()
    assert np.isnan(result.snr).tolist() == [False, False, True]
    assert set(result.drops().channel) == {"C3", "C4"}
    figure = result.plot("C4", tmin=5, tmax=20)
    assert figure.axes[3].get_xlim() == (5, 20)
    plt.close(figure)


@given(st.integers(0, 2**31))
def test_the_kernel_gives_numpys_angles(seed):
    z = noise(3, 101, 2, seed=seed).view(complex)[..., 0]
    out = np.empty((4, 3, 101))
    polar[float](z, out)
    np.testing.assert_allclose(
        out[1, :, 1:], np.angle(z[:, 1:] / z[:, :-1]), atol=2e-15
    )


def test_the_mode_ignores_a_tail():
    out = np.empty(1)
    half_sample_mode[float](np.array([[0, 3, 3.1, 3.15, 3.4, 9, 20]]), out)
    assert out[0] == pytest.approx(3.125)
    data, call = noise(2, 3000), {"sfreq": SFREQ, "rng": 0, "center_jitter": 0.3}
    mean, mode = (
        robust_phase(data, 8, 13, estimate=e, **call) for e in ("mean", "mode")
    )
    np.testing.assert_allclose(mode.phase, mean.phase, atol=1e-9)
    for name in ("envelope", "frequency"):
        distance = abs(getattr(mode, name) - getattr(mean, name))
        assert 0.2 < np.median(distance / getattr(mean, f"{name}_std")) < 1.5


def test_the_smoother_solves_the_least_squares_problem():
    values, variances = noise(1, 30), np.exp(noise(1, 30, seed=1))
    out, steps = np.empty((1, 30)), np.diff(np.eye(30), axis=0)
    smooth_walk[float](values, variances, np.array([0.3]), out)
    system = np.diag(1 / variances[0]) + steps.T @ steps / 0.3
    np.testing.assert_allclose(out[0], np.linalg.solve(system, (values / variances)[0]))


def test_smoothing_brings_the_estimates_closer_to_the_truth():
    phase = 2 * np.pi * 9.3 * TIMES
    result = robust_phase(np.cos(phase) + noise(len(TIMES)), 8, 13, sfreq=SFREQ, rng=0)
    errors = [
        [np.std(r.frequency - 9.3), stats.circstd(r.phase - phase)]
        for r in (result, result.smooth(0.3))
    ]
    assert (np.divide(*errors) > [2, 1.05]).all()


@pytest.mark.slow
@pytest.mark.parametrize("db", [-10, 0, 10, 25, 40])
def test_densities_integrate_to_one_and_match_simulation(db):
    snr, variance = 10 ** (db / 10), 0.3
    amplitude = np.sqrt(2 * variance * snr)
    z = amplitude + np.sqrt(variance) * noise(50_000, 2).view(complex)[:, 0]
    angles = np.linspace(-np.pi, np.pi, 8001)
    sizes = np.linspace(max(amplitude - 5, 0), amplitude + 5, 801)
    by_angle = distributions.phase_error_pdf(angles, snr)
    by_size = distributions.envelope_pdf(sizes, amplitude, variance)
    for grid, density, sample in (
        (angles, by_angle, np.angle(z)),
        (sizes, by_size, abs(z)),
    ):
        cdf = integrate.cumulative_simpson(density, x=grid, initial=0)
        assert cdf[-1] == pytest.approx(1, abs=1e-6)
        assert stats.kstest(np.interp(sample, grid, cdf), "uniform").statistic < 0.008
    joint = distributions.joint_pdf(sizes[:, None], angles, amplitude, variance)
    np.testing.assert_allclose(
        integrate.simpson(joint, x=sizes, axis=0), by_angle, atol=1e-6
    )
    given_size = distributions.conditional_phase_pdf(
        angles, sizes[:, None] * amplitude / variance
    )
    np.testing.assert_allclose(given_size * by_size[:, None], joint, atol=1e-9)
    detected = np.mean(abs(z) > distributions.detection_threshold(0.01, variance))
    assert detected == pytest.approx(
        distributions.detection_probability(snr), abs=0.005
    )


@given(st.floats(0.11, 0.999), st.floats(1e-6, 0.1))
def test_detection_has_inverses(pd, pfa):
    snr = distributions.required_snr(pd, pfa)
    assert distributions.detection_probability(snr, pfa) == pytest.approx(pd, abs=1e-6)
    threshold = distributions.detection_threshold(pfa, 3)
    assert distributions.false_alarm_probability(threshold, 3) == pytest.approx(pfa)


@pytest.mark.parametrize(
    ("shape", "band", "window"),
    [
        ((20, 24000), (8, 13), None),
        ((20, 24000), (8, 13), 10),
        ((20, 24000), (30, 45), None),
        ((20, 48000), (1, 4), None),
        ((60, 10, 800), (13, 30), None),
    ],
)
def test_pink_noise_is_reliable_one_time_in_a_hundred(shape, band, window):
    data = reference.pink(shape, np.random.default_rng(0))
    result = robust_phase(data, *band, sfreq=SFREQ, n_iter=2, rng=0)
    assert 0.006 < result.reliable(0.01, window).mean() < 0.014


def test_snr_of_a_planted_rhythm():
    background = reference.pink((2, len(TIMES)), np.random.default_rng(0))
    call = {"sfreq": SFREQ, "n_iter": 2, "rng": 0}
    power = np.mean(robust_phase(background, 8, 13, **call).envelope ** 2)
    tone = np.sqrt(10 * power) * np.cos(2 * np.pi * 10 * TIMES)
    result = robust_phase(
        background + np.array([tone, tone * (TIMES > 30)]), 8, 13, **call
    )
    np.testing.assert_allclose(result.snr, [10, 5], rtol=0.15)
    sliding = result.sliding_snr(10)[1]
    assert sliding[TIMES < 22].mean() < 0.5
    assert sliding[TIMES > 38].mean() == pytest.approx(10, rel=0.25)
    assert result.reliable()[0].mean() == pytest.approx(0.942, abs=0.03)


def test_filtered_data_have_no_background(raw):
    result = robust_phase(raw.filter(8, 13), 8, 13, n_iter=2)
    with pytest.raises(ValueError, match="not band-passed"):
        result.reliable()


def test_pfa_counts_only_samples_reliable_in_both():
    data = 1e-12 * reference.pink((2, len(TIMES)), np.random.default_rng(0))
    data += 5 * data.std() * np.sin(2 * np.pi * 10 * TIMES) * (TIMES % 10 < 2)
    plain = robust_phase(
        data, 8, 13, sfreq=SFREQ, n_iter=1, center_jitter=0, bandwidth_jitter=0
    )
    both = plain.reliable(0.01).all(0)
    expected = abs(np.exp(1j * np.subtract(*plain.phase))[both].mean())
    masked, whole = (
        phase_sync_array(data, SFREQ, bands="alpha", pfa=pfa).get_data()[0, 1, 0]
        for pfa in (0.01, None)
    )
    assert masked == pytest.approx(expected, abs=1e-9)
    assert masked > 0.95 > 0.4 > whole
    windows = phase_sync_array(data, SFREQ, freqs=[10], pfa=1e-4, window=2, step=2)
    assert np.isnan(windows.get_data()[0, 1, 0, 2::5]).all()
    assert (windows.get_data()[0, 1, 0, ::5] > 0.9).all()
    with pytest.raises(ValueError, match="pfa compares"):
        simulation.locked_pairs().phase_sync(mode="fourier", pfa=0.01)


def test_three_filters_tell_fading_from_moving():
    def during(start):
        return (start <= TIMES) & (start + 3 > TIMES)

    phase = 2 * np.pi * np.cumsum(10.5 + 6 * during(20) - 5.5 * during(40)) / SFREQ
    data = np.cos(phase) * ~during(8) + 0.1 * noise(len(TIMES))
    table = robust_phase(data, 8, 13, sfreq=SFREQ, n_iter=5, rng=0).drops()
    table = table[table.duration > 1]
    assert table.cause.tolist() == ["fades", "moves up", "moves down"]
    np.testing.assert_allclose(table.onset, [8, 20, 40], atol=0.2)


def test_a_planted_jump_is_reliable_and_a_slip_is_not():
    carrier = 2 * np.pi * 10.5 * TIMES
    seed = np.cos(carrier + np.pi / 2 * (TIMES > 20)) * np.tanh((40 - TIMES) / 0.3)
    data = np.array([seed, np.cos(carrier)]) + 0.15 * noise(2, len(TIMES))
    raw = mne.io.RawArray(
        data, mne.create_info(["a", "b"], SFREQ, "eeg"), first_samp=900
    )
    call = {"indices": (["a"], ["b"]), "rng": 0, "n_iter": 10}
    table = phase_resets(raw, 8, 13, **call).query("1 < onset < 59")
    jump, slip = table.iloc[0], table.loc[table.jump.abs().idxmax()]
    assert jump.onset + jump.shift_duration / 2 == pytest.approx(20, abs=0.03)
    assert jump.reliable
    assert 0.8 < jump.jump < np.pi / 2 + 0.2
    assert jump.reset_duration == pytest.approx(table.onset.iloc[1] - jump.onset)
    assert slip.onset == pytest.approx(40, abs=0.2)
    assert not slip.reliable
    for date in (None, 1e9):
        raw.set_meas_date(date)
        raw.set_annotations(phase_resets(raw, 8, 13, output="annotations", **call))
        events, _ = mne.events_from_annotations(raw, {"phase_shift/reliable": 1})
        assert round(jump.onset * SFREQ) + 900 in events[:, 0]


@pytest.mark.parametrize("subject", [1, 2, 3])
def test_the_frequency_is_least_sure_where_the_envelope_is_lowest(data_dir, subject):
    raw = mne.io.read_raw(data_dir / f"eegmmidb/S00{subject}R02.edf").crop(0, 59)
    result = robust_phase(raw, 8, 13, picks=["O1..", "C3.."], rng=0)
    for envelope, spread in zip(result.envelope, result.frequency_std, strict=True):
        tenths = [
            part.mean() for part in np.array_split(spread[envelope.argsort()], 10)
        ]
        assert np.argmax(tenths) == 0
        assert tenths[0] > 10 * tenths[-1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"center_jitter": 9}, "jitters"),
        ({"dither": -1}, "negative"),
        ({"estimate": "median"}, "Unknown estimate"),
        ({"fmax": 120}, "Nyquist"),
        ({"n_cycles": 3}, "Unknown option"),
    ],
)
def test_bad_arguments(raw, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        robust_phase(raw, **{"fmin": 8, "fmax": 13} | call)


@pytest.mark.parametrize("jump", [1.0, -1.5, 2.5])
@pytest.mark.parametrize("detuning", [0, 0.2])
def test_a_jump_has_its_true_size(jump, detuning):
    times = np.arange(3200) / 160
    steps = jump * (np.sign(times - 8) + np.sign(times - 12)) / 2
    phases = 2 * np.pi * np.c_[[10.5 + detuning * np.sign(jump), 10.5]] * times
    data = np.cos(phases + np.outer([1, 0], steps)) + 0.01 * reference.noise(2, 3200)
    table = phase_resets(data, 8, 13, sfreq=160, pairs=[(0, 1)], n_iter=3, rng=0)
    np.testing.assert_allclose(
        table.query("2 < onset < 18").jump, [jump] * 2, atol=0.05
    )

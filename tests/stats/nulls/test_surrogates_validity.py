"""Tests hold their level for epochs that overlap, and for unequal loudness."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

import mne_phasesync as mps
from mne_phasesync._compute.engine.signals import Span
from mne_phasesync._stats.nulls.draws import Draws
from mne_phasesync._stats.overlap import _apart
from mne_phasesync.pitfalls import OverlapWarning

SFREQ = 100.0
SPECTRA = {"mode": "multitaper", "fmin": 5, "fmax": 45}
FEW = {"n_surrogates": 60, "rng": 0}
EVEN = np.arange(0, 3800, 50)
UNEVEN = np.random.default_rng(0).integers(30, 76, 72).cumsum()


def cut(onsets, data=None, sfreq=SFREQ):
    data = noise(6, round(42 * sfreq)) if data is None else data
    raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))
    events = np.c_[onsets, 0 * onsets, 0 * onsets + 1]
    return mne.Epochs(raw, events, None, 0, 2 - 1 / sfreq, None, preload=True)


def handling(result):
    parameters = mps.get_parameters(result)
    return parameters.get("test", parameters).get("overlap", {}).get("handling")


def off_diagonal(test):
    return test.pvalues.get_data()[np.triu_indices(len(test.observed.names), 1)]


def halves(epochs):
    return epochs[: len(epochs) // 2], epochs[len(epochs) // 2 :]


RAW_P = {"correction": None} | FEW
PVALUES = {
    "shuffle": lambda e: off_diagonal(e.phase_sync.test("coh", **SPECTRA, **RAW_P)),
    "phases": lambda e: off_diagonal(
        e.phase_sync.test("coh", **SPECTRA, **RAW_P, surrogate="phase_randomization")
    ),
    "contrast": lambda e: off_diagonal(
        mps.phase_sync_contrast(
            *halves(e), "coh", **SPECTRA, n_permutations=60, correction=None, rng=0
        )
    ),
    "pac": lambda e: e.phase_sync.pac([4, 6, 8], [22, 30, 38], **RAW_P).pvalues,
    "bispectrum": lambda e: (
        e.phase_sync.bispectrum((4, 20), (4, 20), segment=0.5, correction=None).pvalues
    ),
    "multiple": lambda e: (
        e.phase_sync.multiple(0, taper="boxcar", correction=None).pvalues
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Where synchrony differs")
@pytest.mark.parametrize("onsets", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("name", PVALUES)
def test_noise_is_not_significant(name, onsets):
    epochs = cut(onsets)
    unaware = mne.EpochsArray(epochs.get_data(), epochs.info)
    assert np.mean(PVALUES[name](epochs) < 0.05) < 0.08
    assert np.mean(PVALUES[name](unaware) < 0.05) > 0.15


@pytest.mark.parametrize(("onsets", "way"), [(EVEN, "rotation"), (UNEVEN, "subset")])
@pytest.mark.parametrize(
    "call", [SPECTRA, {"bands": "alpha", "over": "time", "average": True, "decim": 4}]
)
def test_coupling_is_found_and_the_scores_are_of_all_epochs(onsets, way, call):
    data = noise(3, 4200)
    data[1] += 2 * np.roll(data[0], 2)
    epochs = cut(onsets, data)
    test = epochs.phase_sync.test("imcoh", **call, **FEW)
    assert handling(test) == way
    assert test.significant()[0, 1].mean() > 0.6
    assert not test.significant()[0, 2].any()
    expected = epochs.phase_sync("imcoh", **call).get_data()
    np.testing.assert_allclose(test.observed.get_data(), expected, atol=1e-12)
    zscores = test.zscores.get_data()
    np.testing.assert_array_equal(zscores[0, 1], -zscores[1, 0])


def test_rotations_do_not_claim_more_than_their_number_allows():
    data = noise(2, 4200)
    data[1] += 3 * data[0]
    test = cut(EVEN[:40], data).phase_sync.test("coh", **SPECTRA, n_surrogates=400)
    assert test.pvalues.get_data().min() == pytest.approx(1 / 40, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("call", [SPECTRA, {"bands": "alpha", "mode": "multitaper"}])
def test_more_channels_than_rotations_keep_their_power(call):
    data = noise(45, 1700) + 2 * noise(1700, seed=1)
    test = cut(EVEN[:31], data).phase_sync.test("coh", **call, n_surrogates=100, rng=0)
    assert handling(test) == "rotation"
    assert (off_diagonal(test) < 0.05).mean() > 0.5


@given(st.integers(2, 40), st.integers(2, 9), st.integers(0, 99))
def test_a_rotation_keeps_every_epochs_neighbours(n_trials, n_channels, seed):
    cycle = np.random.default_rng(seed).permutation(n_trials)
    partners = Draws(seed, n_trials, np.arange(n_channels), cycle).partners(3)
    places = cycle.argsort()[partners[cycle]]
    assert (np.diff(places, axis=0) % n_trials == 1).all()
    assert len(set(places[0])) == min(n_trials, n_channels)


@given(st.lists(st.integers(0, 999), min_size=2, max_size=40), st.integers(1, 200))
def test_no_two_kept_epochs_overlap(starts, distance):
    starts, half = np.array(starts, float), len(starts) // 2
    kept = _apart(starts, distance, (Span(0, half), Span(half, len(starts))))
    assert (np.diff(np.sort(starts[kept])) >= distance).all()
    assert np.abs(starts - starts[kept, np.newaxis]).min(axis=0).max() < 2 * distance


def test_the_others_score_all_epochs_and_test_those_apart():
    epochs = cut(EVEN)
    unaware = mne.EpochsArray(epochs.get_data(), epochs.info)
    for analyse in (
        lambda e: e.phase_sync.pac([6], [30], **FEW),
        lambda e: e.phase_sync.bispectrum((4, 9), (4, 9)),
        lambda e: e.phase_sync.multiple(0),
        lambda e: e.phase_sync.evoked(),
    ):
        result = analyse(epochs)
        assert result.parameters["overlap"]["epochs"] == list(range(0, 76, 4))
        np.testing.assert_array_equal(result.data, analyse(unaware).data)
        np.testing.assert_allclose(result.pvalues, analyse(epochs[::4]).pvalues)
    call = {"bands": "beta", "n_permutations": 50, "rng": 0}
    for analyse in (
        lambda e: e.phase_sync.baseline(baseline=(None, 0.99), **call),
        lambda e: mps.phase_sync_contrast(*halves(e), "splv", **call),
    ):
        test = analyse(epochs)
        assert handling(test) == "subset"
        expected = analyse(unaware).observed.get_data()
        np.testing.assert_allclose(test.observed.get_data(), expected, atol=1e-12)


def test_the_overlap_is_found_whatever_was_done_to_the_epochs(tmp_path):
    data = mne.filter.filter_data(noise(3, 16_800), 400.0, None, 30)
    made = {"overlapping": 4 * EVEN, "apart": np.arange(0, 16_000, 800)}
    for label, onsets in made.items():
        epochs = cut(onsets, data, 400.0)
        epochs.copy().resample(100).save(path := tmp_path / f"{label}-epo.fif")
        for inst in (
            mne.read_epochs(path),
            epochs.copy().resample(130),
            epochs.copy().decimate(3, verbose="error"),
            epochs[np.random.default_rng(0).permutation(len(epochs))],
            epochs.compute_tfr("morlet", [12, 20], output="complex", decim=4),
            epochs.compute_psd(fmax=30, output="complex"),
        ):
            test = inst.phase_sync.test(bands="beta", n_surrogates=20)
            assert handling(test) == ("rotation" if label == "overlapping" else None)


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PowerWarning")
@pytest.mark.parametrize("spacing", [1, 10, 100])
def test_made_up_events_do_not_overlap(spacing):
    data = noise(30, 3, 200).cumsum(axis=-1) + 5 * np.sin(np.arange(200) * np.pi / 5)
    events = np.c_[np.arange(30) * spacing, np.tile([0, 1], (30, 1))]
    epochs = mne.EpochsArray(data, mne.create_info(3, SFREQ, "eeg"), events)
    assert handling(epochs.phase_sync.test(**SPECTRA, **FEW)) is None


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PowerWarning")
def test_conditions_overlap_only_within_one_recording():
    call, onsets = SPECTRA | {"n_permutations": 25}, np.arange(0, 3900, 200)
    first, other_run = cut(onsets), cut(onsets + 100, noise(6, 4200, seed=1))
    assert handling(first.phase_sync.contrast(other_run, **call)) is None
    test = first.phase_sync.contrast(cut(onsets + 100), **call)
    kept = np.array(test.parameters["test"]["overlap"]["epochs"])
    assert abs((kept < 20).sum() - (kept >= 20).sum()) <= 1
    test = cut(EVEN).phase_sync.contrast(cut(EVEN, noise(6, 4200, seed=1)), **call)
    assert test.parameters["test"]["overlap"]["epochs"] == list(range(0, 152, 4))


def test_too_few_epochs_are_left():
    with pytest.raises(ValueError, match="only 1 are independent"):
        cut(np.arange(0, 150, 10)).phase_sync.test(**SPECTRA, **FEW)
    with pytest.warns(OverlapWarning, match="only 5 of 20.*NaN"):
        result = cut(EVEN[:20]).phase_sync.multiple(0)
    assert np.isnan(result.pvalues).all()
    assert np.isfinite(result.data).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.OutlierWarning")
@pytest.mark.parametrize("spread", [0, 0.8])
@pytest.mark.parametrize(
    "analyse",
    [
        lambda x: mps.bispectrum(x, (4, 40), (4, 40), sfreq=200, correction=None),
        lambda x: mps.bispectrum(x, (4, 40), (4, 40), sfreq=200, **RAW_P),
        lambda x: mps.bispectrum(x, (4, 40), (4, 40), sfreq=200, smooth=3, **RAW_P),
        lambda x: mps.multiple_coherence(
            x, 0, sfreq=200, taper="boxcar", correction=None
        ),
    ],
)
def test_loud_segments(analyse, spread):
    shares = []
    for seed in range(6):
        data = noise(50, 4, 200, seed=seed) * np.exp(
            spread * noise(50, 1, 1, seed=seed)
        )
        pvalues = analyse(data).pvalues
        shares.append(np.mean(pvalues[~np.isnan(pvalues)] < 0.05))
    assert 0.025 < np.mean(shares) < 0.07


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.OutlierWarning")
def test_the_formulas_agree_with_random_phases():
    data = noise(40, 3, 64) * np.exp(0.5 * noise(40, 1, 1, seed=1))
    call = {"f1": (4, 12), "f2": (4, 12), "sfreq": 64, "picks": [0], "correction": None}
    drawn = mps.bispectrum(data, **call, n_surrogates=2000, rng=0).pvalues
    formula = mps.bispectrum(1e-15 * data, **call).pvalues
    np.testing.assert_allclose(formula[drawn < 0.2], drawn[drawn < 0.2], atol=0.03)
    result = mps.multiple_coherence(data, 0, sfreq=64, taper="boxcar", correction=None)
    spectra = np.fft.rfft(data)[..., result.freqs.astype(int)].transpose(2, 0, 1)
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((40, 2000)))
    parts = np.linalg.qr(spectra[..., 1:])[0].conj().mT @ (spectra[..., :1] * turns)
    null = (np.abs(parts) ** 2).sum(1) / (np.abs(spectra[..., :1]) ** 2).sum(1)
    drawn = (null >= result.data.T).mean(axis=1)
    np.testing.assert_allclose(result.pvalues[0], drawn, atol=0.04)


@pytest.mark.parametrize("over", ["time", "trials"])
def test_a_mask_does_not_turn_gain_into_synchrony(over):
    a, b = (mps.simulation.locked_pairs(snr=0.3, n_epochs=n, rng=n) for n in (30, 24))
    call = {"bands": "alpha", "pfa": 0.05, "pairs": [(0, 1)], "over": over, "decim": 5}
    few = {"n_permutations": 30, "rng": 0, "evoked": "keep"}
    before = a.phase_sync.contrast(b, **call, **few)
    after = a.phase_sync.contrast(b.apply_function(lambda x: 1.7 * x), **call, **few)
    np.testing.assert_allclose(after.pvalues.get_data(), before.pvalues.get_data())
    x, y = (e.phase_sync(**call, average=over == "time").get_data() for e in (a, b))
    np.testing.assert_allclose(after.observed.get_data(), x - y, atol=1e-12)

"""Evoked and multiple coherence."""

import mne
import numpy as np
import pytest
from reference import noise
from scipy import signal, stats

from mne_phasesync import evoked_coherence, multiple_coherence


def test_evoked_coherence_equals_its_formulas():
    data = noise(17, 3, 100) + 0.3 * np.sin(2 * np.pi * 12 * np.arange(100) / 100)
    y = np.fft.rfft(data)[..., 5:50]
    single = evoked_coherence(data, sfreq=100)
    np.testing.assert_allclose(
        single.data, abs(y.sum(0)) ** 2 / (17 * (abs(y) ** 2).sum(0))
    )
    pvalues = stats.f.sf(16 * single.data / (1 - single.data), 2, 32)
    np.testing.assert_allclose(single.pvalues, np.minimum(3 * 45 * pvalues, 1))
    assert single.parameters["correction"] == "bonferroni"
    uncorrected = evoked_coherence(data, sfreq=100, correction=None)
    np.testing.assert_allclose(uncorrected.pvalues, pvalues)
    expected = [
        (f.sum(0).conj() @ np.linalg.solve(f.T @ f.conj(), f.sum(0))).real / 17
        for f in np.moveaxis(y, -1, 0)
    ]
    redundant = np.concatenate([data, 1e-12 * data.sum(1, keepdims=True)], axis=1)
    both = [
        evoked_coherence(each, sfreq=100, multiple=True) for each in (data, redundant)
    ]
    for result in both:
        np.testing.assert_allclose(result.data[0], expected)
        np.testing.assert_allclose(result.pvalues, both[0].pvalues)
        assert result.freqs[result.pvalues.argmin()] == 12
    with pytest.raises(ValueError, match="too few"):
        evoked_coherence(data[:3], sfreq=100, multiple=True)


def test_exact_pvalues_are_uniform_on_noise():
    data = noise(12, 4, 4000)
    call = {"sfreq": 100, "correction": None}
    for result in (
        evoked_coherence(data, **call),
        evoked_coherence(data, multiple=True, **call),
        multiple_coherence(data, 2, taper="boxcar", **call),
    ):
        assert stats.kstest(result.pvalues.ravel(), "uniform").pvalue > 0.01


def test_multiple_coherence_equals_scipys_spectra(raw):
    data = raw.get_data()
    csd = signal.csd(data[None], data[:, None], 200, nperseg=200, noverlap=0)[1].T[5:41]
    expected = 1 - 1 / (np.linalg.inv(csd)[:, 1, 1] * csd[:, 1, 1]).real
    raw.set_channel_types({"C4": "misc"}, on_unit_change="ignore")
    result = raw.phase_sync.multiple("C4", fmax=40)
    np.testing.assert_allclose(result.data, [expected])
    assert result.ch_names == ["C4"]


def test_the_ssvep_answer(data_dir):
    raw = mne.io.read_raw(data_dir / "ssvep/subject12_raw.fif")
    flicker, hits = {2: 13, 3: 21, 4: 17}, []
    for onset, _, code in mne.read_events(data_dir / "ssvep/subject12-eve.fif"):
        if code in flicker:
            start = onset - raw.first_samp + 256
            segments = np.split(raw.get_data("eeg", start, start + 1024), 4, axis=1)
            result = evoked_coherence(segments, sfreq=256, freqs=[13, 17, 21])
            hits.append(result.freqs[result.data.mean(0).argmax()] == flicker[code])
    assert (sum(hits), len(hits)) == (23, 24)

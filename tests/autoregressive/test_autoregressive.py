"""Autoregressive models against closed forms and a peer."""

import mne
import numpy as np
import pytest
import reference
from mne_connectivity import spectral_connectivity_epochs
from reference import noise
from scipy import signal

from mne_phasesync import (
    get_parameters,
    var_connectivity,
)
from mne_phasesync._engine import budget

# 0 drives 1, and 1 drives 2: (lag, target, source)
CHAIN = np.array(
    [
        [[0.9, 0, 0], [0.5, 0.3, 0], [0, 0, -0.2]],
        [[-0.6, 0, 0], [0, -0.3, 0], [0, 0.6, 0.1]],
    ]
)
SIGMAS = np.array([1.0, 0.7, 1.5])


@pytest.fixture(scope="module")
def chain():
    x = noise(1100, 200, 3) * SIGMAS
    for t in range(2, len(x)):
        x[t] += x[t - 1] @ CHAIN[0].T + x[t - 2] @ CHAIN[1].T
    return x[100:].transpose(1, 2, 0)


def closed_forms(freqs):
    waves = np.exp(-2j * np.pi * np.outer(freqs, [1, 2]) / 100)
    a = np.eye(3) - np.tensordot(waves, CHAIN, 1)
    h = np.linalg.inv(a)
    s = h * SIGMAS**2 @ h.conj().mT

    def coherence(m):
        power = np.einsum("fii->fi", m).real
        return abs(m) / np.sqrt(power[:, None] * power[..., None])

    def shares(m, axis):
        return abs(m) / np.sqrt((abs(m) ** 2).sum(axis, keepdims=True))

    forms = {"coh": coherence(s), "pcoh": coherence(np.linalg.inv(s))}
    forms |= {"pdc": shares(a, 1), "gpdc": shares(a / SIGMAS[:, None], 1)}
    forms |= {"dtf": shares(h, 2), "dc": shares(h * SIGMAS, 2)}
    return {name: (m * ~np.eye(3, dtype=bool)).T for name, m in forms.items()}


@pytest.mark.parametrize(
    ("estimator", "atol"), [("least_squares", 0.015), ("yule_walker", 0.1)]
)
def test_a_known_model_gives_its_closed_forms(chain, estimator, atol):
    expected = closed_forms(np.arange(0, 50.1, 0.5))
    if estimator == "yule_walker":  # late lags say too little of the third channel
        chain, expected = chain[:, :2], {"coh": expected["coh"][:2, :2]}
    results = var_connectivity(
        1e-13 * chain, list(expected), sfreq=100, estimator=estimator
    )
    for con in results:
        reference.assert_close(con, expected[con.method], atol)
        assert get_parameters(con)["options"]["order"] == 2


def test_pdc_sees_direct_paths_and_ignores_the_range(chain):
    pdc, dtf = var_connectivity(chain, ["pdc", "dtf"], sfreq=100)
    assert pdc.get_data()[0, 2].max() < 0.015 < 0.4 < dtf.get_data()[0, 2].max()
    for con in (pdc, dtf):
        part = var_connectivity(
            chain, con.method, sfreq=100, fmin=8, fmax=13, indices=([0], [1])
        )
        reference.assert_close(part, con.get_data()[None, 0, 1, 16:27])
    band = var_connectivity(chain, sfreq=100, bands="alpha")
    reference.assert_close(band, pdc.get_data()[..., 16:27].mean(-1, keepdims=True))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the peer's, at 0 Hz
def test_granger_causality_agrees_with_the_peer(chain):
    peer = spectral_connectivity_epochs(
        chain[:, :2], method="gc", indices=([[0], [1]], [[1], [0]]), sfreq=100,
        mode="fourier", fmin=0, fmax=50, gc_n_lags=10, verbose="error",
    )  # fmt: skip
    ours = var_connectivity(
        chain, "gc", sfreq=100, freqs=peer.freqs, indices=([0, 1], [1, 0])
    )
    assert ours.get_data()[0].max() > 1.5
    reference.assert_close(ours, peer.get_data(), 0.08)


def test_the_fit_is_least_squares_over_clean_samples(raw, monkeypatch):
    monkeypatch.setattr(budget, "WORKSPACE", 20_000)
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    parts = [
        signal.detrend(p, type="constant")
        for p in np.split(raw.get_data(), [2000, 2400], 1)[::2]
    ]
    rows = np.hstack(
        [np.vstack([p[:, 4 - k : p.shape[1] - k] for k in range(5)]) for p in parts]
    )
    coefs = np.linalg.lstsq(rows[3:].T, rows[:3].T)[0].reshape(4, 3, 3)
    a = abs(
        np.eye(3) - np.tensordot(np.exp(-2j * np.pi * np.arange(1, 5) / 20), coefs, 1)
    )
    con = raw.phase_sync.var(order=4, freqs=[10], indices=(["C3"], ["Cz"]))
    assert con.get_data().item() == pytest.approx(
        a[0, 2] / np.linalg.norm(a[0]), abs=1e-9
    )


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.OutlierWarning")
def test_models_that_cannot_be_fitted(raw):
    with pytest.raises(ValueError, match=r"rank 2 for 3.*average reference"):
        var_connectivity(raw.copy().set_eeg_reference())
    with pytest.raises(ValueError, match="predicts them exactly"):
        var_connectivity(np.sin(np.outer([0.1, 0.23], np.arange(3000))), sfreq=100)
    with pytest.raises(ValueError, match="too few"):
        var_connectivity(raw, order=30, tmax=0.5)
    with pytest.raises(ValueError, match="unstable"):
        var_connectivity(
            noise(2, 900) + np.exp(np.arange(900) / 100), sfreq=100, order=1
        )

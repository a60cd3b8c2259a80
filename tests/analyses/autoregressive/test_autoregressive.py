"""Autoregressive models against closed forms and a peer."""

import mne
import numpy as np
import pytest
import reference
from mne_connectivity import spectral_connectivity_epochs
from reference import noise
from scipy import signal

from mne_phasesync import describe, get_parameters, var_connectivity
from mne_phasesync._compute.engine import budget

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
    band = var_connectivity(chain, "pdc", sfreq=100, bands="alpha")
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
    con = raw.phase_sync.var("pdc", order=4, freqs=[10], indices=(["C3"], ["Cz"]))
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


def delayed_link(n_channels, n_times, delay, gain):
    x = signal.lfilter([1], [1, -0.6], noise(n_channels, n_times))
    x[1, delay:] += gain * x[0, :-delay]
    return x


def test_the_default_measure_is_the_same_in_any_unit(chain):
    scaled = chain * np.c_[[1, 0.02, 1e-6]]
    con = var_connectivity(scaled, sfreq=100)
    assert con.method == "gpdc"
    reference.assert_close(con, var_connectivity(chain, sfreq=100).get_data())
    with pytest.raises(ValueError, match='differ in scale.*Use "gpdc"'):
        var_connectivity(scaled, "pdc", sfreq=100)


@pytest.mark.slow
@pytest.mark.parametrize(("sfreq", "delay"), [(100, 18), (1000, 25), (1000, 190)])
def test_the_search_reaches_200_ms_at_any_rate(sfreq, delay):
    x = delayed_link(2, 60_000, delay, 1)
    gc, gpdc = var_connectivity(x, ["gc", "gpdc"], sfreq=sfreq, bands="beta")
    assert gc.get_data()[0, 1] == pytest.approx(np.log(2), abs=0.1)
    assert gpdc.get_data()[0, 1] == pytest.approx(0.5**0.5, abs=0.05)
    assert get_parameters(gc)["options"]["order"] == delay + 1


@pytest.mark.parametrize("shape", [(7, -1), (7, 30, 500)])
def test_each_pair_has_its_own_granger_model(shape):
    x = np.moveaxis(delayed_link(7, 15_000, 8, 0.6).reshape(shape), 0, -2)
    call = {"sfreq": 250, "bands": "alpha"}
    every = var_connectivity(x, "gc", **call)
    orders = {(a, b): p for a, b, p in get_parameters(every)["options"]["pair_orders"]}
    assert (orders["0", "1"], orders["2", "5"], len(orders)) == (9, 1, 21)
    assert "order 1 to 9" in describe(every) and "each pair alone" in describe(every)
    for pair in ((0, 1), (5, 2)):
        order = orders[tuple(map(str, sorted(pair)))]
        alone = var_connectivity(x[..., pair, :], "gc", **call, order=order)
        listed = var_connectivity(x, "gc", **call, pairs=[pair])
        for found in (alone.get_data()[0, 1], listed.get_data()[0]):
            np.testing.assert_allclose(found, every.get_data()[pair], atol=1e-9)
    test = var_connectivity(
        x, "gc", **call, pairs=[(1, 0), (0, 1), (2, 5)], n_surrogates=99, rng=0
    )
    assert test.significant().ravel().tolist() == [False, True, False]

"""The measures between groups of channels."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import spectral_connectivity_epochs
from reference import assert_close, morlet, noise
from scipy import linalg, optimize

import mne_phasesync as mps
from mne_phasesync import between, phase_sync_array
from mne_phasesync._compute.measures.multivariate import _cacoh

pytestmark = pytest.mark.filterwarnings("ignore:There were no Annotations")

METHODS = ["mic", "mim", "cacoh"]
GROUPS = ([[0, 1], [0, 1], [4]], [[2, 3, 4], [3], [0, 1]])
SPECTRUM = {"mode": "multitaper", "fmin": 8, "fmax": 20}


def best_coherence(whitened):
    def loss(angle):
        return -linalg.svdvals((whitened * np.exp(-1j * angle)).real)[0]

    angles = np.linspace(0, np.pi, 200)
    start = angles[np.argmin([loss(each) for each in angles])]
    bounds, options = (start - 0.02, start + 0.02), {"xatol": 1e-9}
    return -optimize.minimize_scalar(loss, bounds=bounds, options=options).fun


def formulas(x, y):
    """From coefficients (channel, term), return the three scores."""
    a, b = (linalg.inv(linalg.sqrtm((z @ z.conj().T).real)) for z in (x, y))
    whitened = a @ x @ y.conj().T @ b
    sizes = linalg.svdvals(whitened.imag)
    return sizes[0], (sizes**2).sum(), best_coherence(whitened)


@pytest.mark.parametrize("rank", [None, ([1, 1, 1], [2, 1, 1])])
@pytest.mark.parametrize("is_band", [False, True])
def test_they_equal_mne_connectivity(epochs, rank, is_band):
    epochs._data *= np.c_[[1, 3, 0.2, 9, 1]]
    call = SPECTRUM | {"indices": GROUPS, "rank": rank}
    expected = [
        abs(con.get_data())
        for con in spectral_connectivity_epochs(epochs, method=METHODS, **call)
    ]
    if is_band:
        call |= {"fmin": [8], "fmax": [20]}
        expected = [each.mean(axis=1, keepdims=True) for each in expected]
    mic, mim, cacoh = epochs.phase_sync(METHODS, **call)
    assert_close(mic, expected[0])
    assert_close(mim, expected[1])
    # Its search stops after ten steps, and so at times a little below the peak.
    excess = cacoh.get_data() - expected[2]
    assert excess.min() > -1e-9 and np.median(excess) < 1e-5 and excess.max() < 0.01
    assert mic.names == ["C3+C4", "O2", "Cz+O1+O2", "O1"]


def test_a_group_with_itself_counts_each_interaction_once(epochs):
    call = SPECTRUM | {"method": "mim", "indices": ([[0, 1, 2]], [[2, 1, 0]])}
    expected = spectral_connectivity_epochs(epochs, **call)
    assert_close(epochs.phase_sync(**call), expected.get_data())
    call["indices"] = expected.indices
    assert_close(epochs.phase_sync(**call), expected.get_data())


def test_every_averaging_equals_the_formulas(epochs):
    call = {"freqs": [11], "n_cycles": 4, "pairs": [(["C3", "Cz"], "C4+O1+O2")]}
    coefs = morlet(epochs.get_data(), 160, [11], 4)[:, :, 0, 0]
    for more, place, terms in [
        ({"decim": 50}, (0, 0, 3), coefs[..., 150].T),
        ({"over": "time"}, (5, 0, 0), coefs[5]),
        ({"window": 1.0, "step": 0.5}, (2, 0, 0, 1), coefs[2, :, 80:240]),
    ]:
        actual = [
            con.get_data()[place] for con in epochs.phase_sync(METHODS, **call, **more)
        ]
        np.testing.assert_allclose(
            actual, formulas(terms[[0, 2]], terms[[1, 3, 4]]), 0, 1e-9
        )


@given(st.integers(0, 9999), st.integers(1, 5), st.integers(1, 4))
def test_the_search_finds_the_highest_peak(seed, n, m):
    whitened = noise(n, m, 2, seed=seed) @ [1, 1j]
    assert _cacoh(whitened) == pytest.approx(best_coherence(whitened), abs=1e-9)


@pytest.mark.slow
@given(st.integers(0, 999))
def test_mixing_within_a_group_changes_nothing_even_with_a_copy(seed):
    data = noise(12, 5, 90, seed=seed)
    mixing = linalg.block_diag(noise(3, 2, seed=seed), noise(3, 3, seed=seed + 1))
    mixing[0] *= 1e-8
    plain = phase_sync_array(
        data, 100, METHODS, indices=([[0, 1]], [[2, 3, 4]]), **SPECTRUM
    )
    mixed = phase_sync_array(
        mixing @ data, 100, METHODS, indices=([[0, 1, 2]], [[3, 4, 5]]), **SPECTRUM
    )
    for a, b in zip(plain, mixed, strict=True):
        assert_close(a, b.get_data(), 1e-6)


def test_groups_of_one_are_the_bivariate_measures(epochs):
    call = SPECTRUM | {"pairs": [("C3", "C4")]}
    mic, mim, cacoh = epochs.phase_sync(METHODS, **call)
    imcoh, coh = (con.get_data() for con in epochs.phase_sync(["imcoh", "coh"], **call))
    for con, expected in ((mic, abs(imcoh)), (mim, imcoh**2), (cacoh, coh)):
        assert_close(con, expected)


def test_a_flat_epoch_is_left_out_of_its_groups_pairs_alone(epochs):
    call = SPECTRUM | {"method": "mim", "indices": GROUPS}
    expected = epochs.phase_sync(**call).get_data()
    expected[0] = epochs[1:].phase_sync(**call).get_data()[0]
    epochs._data[0, 2] = 0
    with pytest.warns(RuntimeWarning, match=r"Cz \(epoch 0\)"):
        assert_close(epochs.phase_sync(**call), expected)
    epochs._data[:, 2], expected[0] = 0, np.nan
    with pytest.warns(RuntimeWarning, match="Flat channels"):
        assert_close(epochs.phase_sync(**call), expected)


@pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PeriodicWarning")
@pytest.mark.parametrize("surrogate", ["trial_shuffle", "time_reversal", "time_shift"])
def test_a_test_moves_each_group_as_a_whole(surrogate, tmp_path):
    data = noise(30, 6, 300)
    data[:, 1::2] += 30 * data[:, ::2]  # which a shuffle within a group would undo
    data[:, 2] += np.roll(data[:, 1] - 30 * data[:, 0], 3, axis=-1)
    data[:, 3] = 30 * data[:, 2] + noise(30, 300, seed=1)
    call = {"bands": "alpha", "over": "time", "average": True, "sfreq": 100, "rng": 0}
    call |= {"indices": between([[0, 1]], [[2, 3], [4, 5]]), "n_surrogates": 39}
    if surrogate == "time_reversal":
        with pytest.raises(ValueError, match="too short to be reversed in blocks"):
            mps.phase_sync_test(data, "mim", surrogate=surrogate, **call)
        call |= {"over": "trials", "average": False, "mode": "multitaper"}
    test = mps.phase_sync_test(data, "mim", surrogate=surrogate, **call)
    test.save(tmp_path / "test.nc")
    table = mps.to_data_frame(mps.read(tmp_path / "test.nc"))
    assert dict(zip(table.target, table.pvalue < 0.05, strict=True)) == {
        "2+3": True,
        "4+5": False,
    }


def test_contrasts_intervals_and_plots(epochs):
    epochs.set_montage("biosemi64")
    call = {"mode": "multitaper", "bands": "beta", "indices": GROUPS}
    a = epochs.phase_sync("mic", **call)
    other = epochs.copy().apply_function(lambda x: x[::-1], picks=[0])
    few = {"n_permutations": 30, "rng": 0, "evoked": "keep"}
    test = epochs.phase_sync.contrast(other, "mic", **few, **call)
    assert_close(
        test.observed, a.get_data() - other.phase_sync("mic", **call).get_data()
    )
    low, high = epochs.phase_sync.interval("mic", **call)
    assert (low.get_data() < a.get_data()).all() and (
        a.get_data() <= high.get_data()
    ).all()
    places = [channel["loc"][:3] for channel in epochs.info["chs"]]
    np.testing.assert_allclose(
        mps.get_info(a)["chs"][0]["loc"][:3], np.mean(places[:2], 0)
    )
    labels = mps.viz.plot_matrix(a).axes[0].get_yticklabels()
    assert labels[0].get_text().startswith("C3+C4 ")


def test_rank_puts_the_sensor_types_on_one_scale():
    rhythm = mne.filter.filter_data(noise(60, 506), 250, 8, 13)
    data = noise(60, 8, 500, seed=1)
    data[:, :2] += 5 * rhythm[:, None, :500]
    data[:, 6:] += 5 * rhythm[:, None, 6:]
    info = mne.create_info(8, 250, ["mag"] * 2 + ["grad"] * 4 + ["emg"] * 2)
    call = {"indices": ([range(6)], [[6, 7]]), "mode": "multitaper", "bands": "alpha"}
    scores = [
        mne.EpochsArray(data * np.c_[np.repeat(units, [2, 4, 2])], info)
        .phase_sync("mic", rank=2, **call)
        .get_data()
        for units in ([1, 1, 1], [1e-13, 4e-12, 1e-5], [1e3, 1, 1])
    ]
    assert scores[0] > 0.9
    np.testing.assert_allclose(scores[1:], [scores[0]] * 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"indices": None}, "between two groups"),
        ({"method": ["mim", "plv"]}, "cannot share a call with plv"),
        ({"method": "plv"}, "is a group"),
        ({"indices": ([[0, 0]], [[1]])}, "repeats C3"),
        ({"indices": ([[]], [[1]])}, "is empty"),
        ({"indices": (["C3+C5"], ["O1"])}, "Unknown channel 'C5'"),
        ({"rank": (1, 2)}, "rank must be one number"),
        ({"rank": ([1, 2, 1], [1, 1, 1])}, "rank differs"),
        ({"dtype": "float32"}, "too coarse"),
        ({"mode": "morlet", "ratio": (2, 1)}, "one transform"),
    ],
)
def test_bad_requests(epochs, call, message):
    with pytest.raises(ValueError, match=message):
        epochs.phase_sync(**SPECTRUM | {"method": "mim", "indices": GROUPS} | call)

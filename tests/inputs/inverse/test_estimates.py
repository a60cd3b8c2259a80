"""Source estimates go in, and a seed's row comes out as one."""

import heads
import mne
import numpy as np
import pytest
from mne.minimum_norm import apply_inverse_epochs
from mne_connectivity import spectral_connectivity_epochs

import mne_phasesync as mps
from mne_phasesync import to_source_estimate, to_sources
from mne_phasesync.decoding import PhaseSyncFeatures

ALPHA = {"bands": "alpha"}


def estimates(kind="volume", seed=0, pick_ori="vector", **options):
    data, inverse = heads.make_epochs(seed), heads.inverse(kind)
    return apply_inverse_epochs(
        data, inverse, 1 / 9, "sLORETA", pick_ori=pick_ori, **options
    )


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, 0, 1e-9)


@pytest.mark.parametrize("kind", ["surface", "volume", "mixed"])
def test_vectors_equal_to_sources_and_magnitudes_are_refused(kind):
    call = ALPHA | {"method": "wpli", "indices": (2, range(60)), "tmin": 0}
    expected = to_sources(heads.make_epochs(), heads.inverse(kind)).phase_sync(**call)
    for actual in (
        mps.phase_sync(estimates(kind), **call),
        mps.phase_sync(estimates(kind, return_generator=True), **call),
        mps.phase_sync_array(estimates(kind), 100, **call),
    ):
        assert_close(actual.get_data(), expected.get_data())
        assert actual.times == expected.times
    for magnitudes in (
        estimates(kind, pick_ori=None),
        estimates(kind, pick_ori=None)[0],
    ):
        with pytest.raises(ValueError, match='magnitudes.*pick_ori="vector"'):
            mps.phase_sync(magnitudes, **call)


def test_a_seed_beside_each_estimate_equals_mne_connectivity():
    stcs = estimates("surface", pick_ori="normal")
    src = heads.inverse("surface")["src"]
    seeds = mne.extract_label_time_course(stcs, heads.labels()[0], src)
    call = {"indices": ([0] * 78, list(range(1, 79))), "fmin": 8, "fmax": 13}
    call |= {"method": "coh", "mode": "fourier"}
    expected = spectral_connectivity_epochs(
        zip(seeds, stcs, strict=True), sfreq=100, **call
    )
    actual = mps.phase_sync(zip(seeds, stcs, strict=True), **call)
    assert_close(actual.get_data(), expected.get_data())
    stc = to_source_estimate(actual, src)
    assert_close(stc.data, expected.get_data())
    assert_close(stc.times, expected.freqs)


def test_one_estimate_is_a_continuous_recording():
    stc = estimates("surface", pick_ori="normal")[0]
    expected = mps.phase_sync_array(stc.data, 100, **ALPHA).get_data()
    assert_close(mps.phase_sync(stc, **ALPHA).get_data(), expected)


def test_conditions_and_the_decoder_share_orientations():
    call = ALPHA | {"pairs": [(0, 9), (4, 30)]}
    tested = call | {"over": "time", "n_permutations": 30, "rng": 0}
    tested |= {"evoked": "keep"}  # which is otherwise fitted to the sensors, if known
    both = to_sources([heads.make_epochs(k) for k in (1, 2)], heads.inverse("volume"))
    expected = mps.phase_sync_contrast(*both, **tested)
    lists = (estimates(seed=k, return_generator=True) for k in (1, 2))
    actual = mps.phase_sync_contrast(*lists, **tested)
    assert_close(actual.statistic.get_data(), expected.statistic.get_data())
    features = PhaseSyncFeatures(**call)
    fitted = features.fit_transform(stcs := estimates())
    assert_close(features.fit(stcs).transform(stcs[:3]), fitted[:3])


def test_estimates_that_do_not_fit():
    with pytest.raises(ValueError, match="Epochs 0 and 11 differ"):
        mps.phase_sync(estimates() + estimates("surface"), **ALPHA)
    with pytest.raises(
        ValueError, match="sfreq is 250, but the source estimates have 100"
    ):
        mps.phase_sync_array(estimates(), 250, **ALPHA)


@pytest.fixture(scope="module")
def planted():
    epochs, forward, points = mps.simulation.coupled_dipoles(n_epochs=30, rng=0)
    inverse = heads.inverse_of(forward, epochs.info, depth=None)
    return to_sources(epochs, inverse), forward, points


def test_wpli_finds_the_partner_and_plv_the_leakage(planted):
    sources, forward, points = planted
    places, every = forward["source_rr"], range(forward["nsource"])
    for seed, partner in (points, points[::-1]):
        call = ALPHA | {"indices": (seed, every), "tmin": 0, "tmax": 1, "decim": 10}
        for con, near in zip(
            sources.phase_sync(["wpli", "plv"], **call), (partner, seed), strict=True
        ):
            peak = to_source_estimate(con, forward["src"]).data.mean(axis=1).argmax()
            assert np.linalg.norm(places[peak] - places[near]) < 0.0201


def test_a_tests_map_is_not_spoilt_by_the_seed_itself(planted, tmp_path):
    sources, forward, (seed, partner) = planted
    src, every = forward["src"], range(forward["nsource"])
    call = ALPHA | {"indices": (seed, every), "tmin": 0.5, "tmax": 0.5, "rng": 0}
    test = sources.phase_sync.test("plv", n_surrogates=99, **call)
    test.save(tmp_path / "test.nc")
    test = mps.read(tmp_path / "test.nc")
    assert test.observed.get_data()[seed] == pytest.approx(1)
    pvalues = to_source_estimate(test.pvalues, src).data[:, 0]
    assert (pvalues[seed], pvalues[partner]) == (1, 0.01)
    masked = to_source_estimate(test, src, alpha=0.05)
    assert_close(masked.data, test.observed.get_data()[:, 0] * test.significant()[:, 0])
    assert 0 < np.count_nonzero(masked.data) < len(pvalues) - 1
    masked.save(tmp_path / "map")
    saved = mne.read_source_estimate(tmp_path / "map-vl.stc")
    np.testing.assert_allclose(saved.data, masked.data, 1e-6)
    assert saved.tmin == 0.5


@pytest.mark.parametrize(
    ("kind", "made"),
    [("surface", mne.SourceEstimate), ("mixed", mne.MixedSourceEstimate)],
)
def test_regions_are_painted_onto_their_points(kind, made):
    inverse, labels = heads.inverse(kind), heads.labels()
    regions = to_sources(heads.make_epochs(), inverse, labels=labels)
    con = regions.phase_sync("dpli", bands=["alpha", "beta"], over="time")
    with pytest.raises(ValueError, match="several seeds"):
        to_source_estimate(con, inverse["src"], freq="beta")
    with pytest.raises(ValueError, match="choose freq among alpha, beta"):
        to_source_estimate(con, inverse["src"], seed=1)
    stc = to_source_estimate(con, inverse["src"], seed=labels[1].name, freq="beta")
    assert (type(stc), stc.subject) == (made, "sphere")
    on_cortex = stc.surface() if kind == "mixed" else stc
    expected = con.get_data()[:, 1, :, 1].mean(axis=0)
    expected[1] = 0.5
    for label, value in zip(labels, expected, strict=False):
        assert_close(on_cortex.in_label(label).data, value)
    with pytest.raises(ValueError, match="not the source space"):
        to_source_estimate(con, heads.forward("volume")["src"], seed=0, freq="beta")


def test_picks_reversed_pairs_and_arrays_find_their_points():
    inverse = heads.inverse("volume")
    sources, src = to_sources(heads.make_epochs(), inverse), inverse["src"]
    call = ALPHA | {"method": "imcoh", "decim": 50}
    whole = mps.phase_sync_array(sources.get_data(), 100, **call)
    expected = to_source_estimate(whole, src, seed=7).data
    assert_close(expected, whole.get_data()[7, :, 0])
    expected[np.isin(range(len(expected)), [3, 40], invert=True)] = 0
    picked = sources.phase_sync(picks=[40, 7, 3], **call)
    assert_close(to_source_estimate(picked, src, seed="7").data, expected)
    backwards = sources.phase_sync(indices=([3, 40], 7), **call)
    assert_close(to_source_estimate(backwards, src).data, expected)
    with pytest.raises(ValueError, match="not in source space"):
        to_source_estimate(
            heads.make_epochs().apply_proj().phase_sync(**call), src, seed=0
        )


def test_processed_magnitudes_are_still_recognised():
    magnitudes = estimates(pick_ori=None)
    with pytest.raises(ValueError, match="magnitudes"):
        mps.phase_sync([each.copy().resample(130) for each in magnitudes], **ALPHA)
    with pytest.raises(ValueError, match="magnitudes"):
        mps.phase_sync([each.copy().apply_hilbert() for each in magnitudes])
    with pytest.raises(ValueError, match="skewed upwards"):
        mps.phase_sync(
            [each.apply_baseline() for each in magnitudes], **ALPHA, picks=[0, 1]
        )


def test_a_position_that_picks_have_moved_is_refused(planted):
    sources, forward, _ = planted
    call = ALPHA | {"picks": range(10, 20), "decim": 50}
    for inst in (sources, estimates()):
        with pytest.raises(ValueError, match="2 is 12"):
            mps.phase_sync(inst, pairs=[(2, 3)], **call)
    con = sources.phase_sync(**call)
    stc = to_source_estimate(con, forward["src"], seed=12)
    assert_close(stc.data[10:20], con.get_data()[2, :, 0])
    with pytest.raises(ValueError, match="edge would mean nothing"):
        mps.to_networkx(sources.phase_sync("dpli", **call))

"""`to_sources` gives MNE's time courses, and every analysis takes what it returns."""

import pickle
import tracemalloc

import heads
import mne
import nibabel
import numpy as np
import pytest
from every_analysis import ALIASES
from mne.beamformer import apply_lcmv_epochs
from mne.minimum_norm import apply_inverse_epochs, apply_inverse_raw
from reference import assert_close
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import mne_phasesync as mps
from mne_phasesync import to_sources
from mne_phasesync.decoding import PhaseSyncFeatures

ALPHA = {"bands": "alpha"}
PARTS = {"front": range(20), "back": range(20, 47), "one": 50}


def assert_same(actual, expected):
    expected = np.array(expected)
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, 0, 1e-9 * np.abs(expected).max())


def assert_same_but_for_signs(actual, expected):
    signs = np.sign(np.einsum("est,est->s", actual, expected))
    assert_same(actual * signs[:, None], expected)


def main_direction(estimates):
    vectors = np.array([each.data for each in estimates])
    axes = np.linalg.eigh(np.einsum("evit,evjt->vij", vectors, vectors))[1][..., -1]
    return np.einsum("evit,vi->evt", vectors, axes)


def first_component(block):
    return np.linalg.eigh(np.einsum("evt,ewt->vw", block, block))[1][:, -1]


@pytest.fixture(scope="module")
def data():
    return heads.make_epochs()


@pytest.mark.parametrize("method", ["MNE", "dSPM", "sLORETA", "eLORETA"])
@pytest.mark.parametrize("fixed", [True, False])
def test_normals_and_labels_equal_mne(data, method, fixed):
    inverse, pick_ori = heads.inverse("surface", fixed), None if fixed else "normal"
    call = {"method": method, "lambda2": 0.3, "pick_ori": pick_ori}
    estimates = apply_inverse_epochs(data, inverse, **call)
    assert_same(
        to_sources(data, inverse, **call).get_data(), [e.data for e in estimates]
    )
    regions = to_sources(data, inverse, labels=heads.labels(), **call)
    assert regions.ch_names == [label.name for label in heads.labels()]
    expected = mne.extract_label_time_course(estimates, heads.labels(), inverse["src"])
    assert_same(regions.get_data(), expected)


def test_the_first_component_of_a_raw_equals_mne():
    raw, inverse = heads.make_raw(), heads.inverse("surface", True)
    estimate = apply_inverse_raw(raw, inverse, 1 / 9, "sLORETA")
    expected = estimate.extract_label_time_course(
        heads.labels(), inverse["src"], "pca_flip"
    )
    regions = to_sources(raw, inverse, labels=heads.labels(), mode="pca_flip")
    assert_same(regions.get_data(), expected)


@pytest.mark.parametrize("kind", ["surface", "volume", "mixed"])
def test_a_free_orientation_takes_its_direction_of_most_power(data, kind):
    inverse = heads.inverse(kind)
    points = main_direction(
        apply_inverse_epochs(data, inverse, 1 / 9, "sLORETA", pick_ori="vector")
    )
    assert_same_but_for_signs(to_sources(data, inverse).get_data(), points)
    blocks = [points[:, np.ravel(each)] for each in PARTS.values()]
    means = [np.sign(first_component(b)) @ b / b.shape[1] for b in blocks]
    regions = to_sources(data, inverse, labels=PARTS)
    assert_same_but_for_signs(regions.get_data(), np.stack(means, 1))
    components = [first_component(b) @ b for b in blocks]
    components = [
        c * np.sqrt((b**2).mean() / (c**2).mean())
        for b, c in zip(blocks, components, strict=True)
    ]
    regions = to_sources(data, inverse, labels=PARTS, mode="pca_flip")
    assert_same_but_for_signs(regions.get_data(), np.stack(components, 1))


def test_a_mixed_space_adds_its_volumes(data):
    regions = to_sources(data, heads.inverse("mixed"), labels=heads.labels())
    assert regions.ch_names[3:] == ["Thalamus"]
    deep = {"deep": range(78, heads.forward("mixed")["nsource"])}
    alone = to_sources(data, heads.inverse("mixed"), labels=deep)
    assert_same(regions.get_data("Thalamus"), alone.get_data())


@pytest.mark.parametrize("pick_ori", ["max-power", "normal", "vector", None])
def test_beamformers_equal_mne(data, pick_ori):
    model = mne.convert_forward_solution(heads.forward("surface"), surf_ori=True)
    filters = heads.beamformer(model, pick_ori)
    # MNE itself would take reordered channels for others.
    actual = to_sources(data.copy().reorder_channels(data.ch_names[::-1]), filters)
    if pick_ori in ("vector", None):
        vectors = apply_lcmv_epochs(data, heads.beamformer(model, "vector"))
        assert_same_but_for_signs(actual.get_data(), main_direction(vectors))
        return
    estimates = apply_lcmv_epochs(data, filters)
    assert_same(actual.get_data(), [each.data for each in estimates])
    if pick_ori == "normal":
        expected = mne.extract_label_time_course(
            estimates, heads.labels(), model["src"]
        )
        regions = to_sources(data, filters, labels=heads.labels(), src=model["src"])
        assert_same(regions.get_data(), expected)
        with pytest.raises(ValueError, match="cortical normals.*Pass src"):
            to_sources(data, filters, labels=heads.labels())


def test_an_atlas_is_interpolated_as_in_mne(data, tmp_path):
    lut, values = mne.read_freesurfer_lut()[0], np.zeros((36, 36, 36), np.int32)
    names = ["Left-Putamen", "Right-Putamen", "Brain-Stem"]
    values[10:20, 10:25, 10:22], values[20:30, 10:25, 10:22] = map(lut.get, names[:2])
    values[0, 0, 0] = lut[names[2]]  # outside the grid
    nibabel.save(
        nibabel.MGHImage(values, np.diag([5, 5, 5, 1])), atlas := tmp_path / "aseg.mgz"
    )
    model = heads.forward_of(heads.grid(mri=atlas))
    filters = heads.beamformer(model, "max-power")
    with pytest.raises(ValueError, match="pass src="):
        to_sources(data, filters, labels=atlas)
    with pytest.warns(RuntimeWarning, match="left out: Brain-Stem"):
        whole = to_sources(data, filters, labels=atlas, src=model["src"])
    assert whole.ch_names == ["Unknown", *names[:2]]
    regions = to_sources(data, filters, labels=(atlas, names[:2]), src=model["src"])
    assert_same(regions.get_data(), whole.get_data(names[:2]))
    # With its points' signs aligned, a region is MNE's mean.
    estimates = apply_lcmv_epochs(data, filters)
    signs = np.sign(regions._weights.toarray()[0])
    assert set(signs) == {-1, 0, 1}
    for each in estimates:
        each.data *= signs[:, None]
    expected = mne.extract_label_time_course(
        estimates, (atlas, names[:1]), model["src"]
    )
    assert_same(regions.get_data([0]), expected)


@pytest.mark.parametrize(
    "call",
    [
        ALPHA,
        ALPHA | {"over": "time", "dtype": "float32"},
        ALPHA | {"method": "csd", "decim": 7, "notch": 40},
        ALPHA | {"method": "plv", "pfa": 0.5, "over": "time"},
        {"freqs": [9, 14], "n_cycles": 3, "window": 0.7},
        {"mode": "multitaper", "fmin": 6, "fmax": 20},
        {"mode": "multitaper", "fmin": 6, "fmax": 20, "adaptive": True},
        {"mode": "welch", "segment": 0.6, "fmin": 10, "fmax": 20},
    ],
)
def test_mixing_the_coefficients_equals_mixing_the_samples(data, call):
    sources = to_sources(data, heads.inverse("volume"))
    assert len(sources.ch_names) > 2 * len(sources.sensors)
    call = {"method": "coh", "indices": (3, range(len(sources.ch_names)))} | call
    actual = sources.phase_sync(**call).get_data()
    expected = mps.phase_sync_array(
        sources.get_data(), 100, first_time=-0.5, **call
    ).get_data()
    tolerance = 1e-4 if "dtype" in call else 1e-9
    np.testing.assert_allclose(
        actual, expected, 0, tolerance * np.nanmax(abs(expected))
    )


@pytest.mark.slow
def test_all_time_courses_are_never_in_memory():
    data, inverse = (
        heads.make_epochs(n_epochs=60, n_times=500),
        heads.inverse_of(heads.forward_of(heads.grid(9.0))),
    )
    call = ALPHA | {"indices": (0, range(1, inverse["nsource"])), "over": "time"}
    to_sources(data[:2], inverse).phase_sync(**call)  # compiles
    tracemalloc.start()
    to_sources(data, inverse).phase_sync(**call, n_jobs=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 60 * 500 * inverse["nsource"] / 5


TESTED = {"n_surrogates": 25, "rng": 0}
ANALYSES = {
    "phase_sync_test": ALPHA | TESTED,
    "phase_sync_baseline": {"evoked": "keep"}
    | ALPHA
    | {"baseline": (-0.5, 0.3), "rng": 0},
    "phase_sync_interval": ALPHA,
    "phase_sync_spread": ALPHA | {"n_iter": 2, "rng": 0},
    "robust_phase": {"fmin": 8, "fmax": 13, "n_iter": 2, "rng": 0},
    "phase_resets": {"fmin": 8, "fmax": 13, "n_iter": 2, "rng": 0, "pairs": [(0, 1)]},
    "phase_sync_regression": ALPHA
    | {"effect": "epoch", "rng": 0, "evoked": "keep", "decim": 20},
    "phase_order": ALPHA,
    "evoked_coherence": {},
    "multiple_coherence": {"target": "one"},
    "var_connectivity": ALPHA | {"order": 2},
    "signal_connectivity": {},
    "phase_amplitude_coupling": {"phase_freqs": [8], "amp_freqs": [35]},
    "bispectrum": {"f1": (5, 6), "f2": (10, 11)},
    "intrinsic_modes": {},
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_takes_sources(data, name):
    sources = to_sources(data, heads.inverse("volume"), labels=PARTS)
    described = {"sfreq": 100, "names": list(PARTS), "first_time": -0.5}
    results = (
        getattr(mps, name)(inst, **ANALYSES[name], **more)
        for inst, more in ((sources, {}), (sources.get_data(), described))
    )
    tables = (r if name == "phase_resets" else mps.to_data_frame(r) for r in results)
    actual, expected = (table.select_dtypes("float") for table in tables)
    assert len(actual)
    np.testing.assert_allclose(actual, expected, 1e-6, 1e-9)


def test_the_list_of_analyses_is_whole():
    contrasts = {"phase_sync_contrast", "phase_amplitude_contrast"}
    assert {*ALIASES.values()} == {*ANALYSES, *contrasts}


@pytest.mark.parametrize("labels", [PARTS, None])
def test_conditions_share_their_weights(labels):
    a, b, inverse = (
        heads.make_epochs(1),
        heads.make_epochs(2, 9),
        heads.inverse("volume"),
    )
    own = [to_sources(each, inverse, labels=labels) for each in (a, b)]
    shared = to_sources([a, b], inverse, labels=labels)
    pooled = to_sources(mne.concatenate_epochs([a, b]), inverse, labels=labels)
    assert_same(shared[0].weights, pooled.weights)
    assert shared[1][:3].weights is shared[1].weights
    assert not np.allclose(own[0].weights, own[1].weights)
    call = ALPHA | {"over": "time", "indices": (0, range(1, len(pooled.ch_names)))}
    few = {"n_permutations": 30, "evoked": "keep", "rng": 0}
    tests = [mps.phase_sync_contrast(*x, **few, **call) for x in (own, shared)]
    each = [x.phase_sync(average=True, **call) for x in shared]
    for test in tests:
        assert_same(test.observed.get_data(), mps.subtract_results(*each).get_data())
    with pytest.warns(RuntimeWarning, match="own orientations or regions' weights"):
        mps.subtract_results(*(x.phase_sync(average=True, **call) for x in own))
    coupling = [
        mps.phase_amplitude_contrast(*x, [8], [35], picks=[0], n_permutations=25).data
        for x in (own, shared)
    ]
    assert_same(*coupling)
    with pytest.raises(ValueError, match="different inverses"):
        other = to_sources(b, inverse, labels=labels, lambda2=1.0)
        mps.phase_sync_contrast(own[0], other, n_permutations=30, **call)
    with pytest.raises(ValueError, match="differ in their source points, regions"):
        mps.phase_sync_contrast(own[0], to_sources(b, inverse, labels={"x": 1}), **call)


def test_signs_are_said_to_be_arbitrary(capsys):
    subjects = [
        to_sources(heads.make_epochs(k), heads.inverse("volume"), labels=PARTS)
        for k in (1, 2)
    ]
    results = [each.phase_sync("imcoh", **ALPHA, verbose="info") for each in subjects]
    assert "known only up to pi" in capsys.readouterr().out
    with pytest.raises(ValueError, match="arbitrary signs"):
        mps.grand_average(results)
    mps.grand_average(each.phase_sync("wpli", **ALPHA) for each in subjects)


def test_points_of_different_spaces_are_not_averaged(data):
    results = [
        to_sources(data, heads.inverse(kind)).phase_sync(**ALPHA, pairs=[(0, 1)])
        for kind in ("surface", "volume")
    ]
    with pytest.raises(ValueError, match="different source points"):
        mps.grand_average(results)


def test_bad_spans_and_offsets_count_in_no_weight_or_score():
    raw, inverse = heads.make_raw(), heads.inverse("volume")
    raw.set_annotations(mne.Annotations([5], [3], ["BAD_blink"]))
    clean = to_sources(raw, inverse, labels=PARTS)
    expected = clean.phase_sync(**ALPHA, window=1.0).get_data()
    assert 0.1 < np.isnan(expected[0, 1]).mean() < 0.3
    raw._data[:5, 520:780] = np.nan
    spoilt = to_sources(raw, inverse, labels=PARTS).phase_sync(**ALPHA, window=1.0)
    np.testing.assert_array_equal(spoilt.get_data(), expected)
    raw._data += 0.01 * np.c_[:32]
    moved = to_sources(raw, inverse, labels=PARTS).weights
    assert np.abs(moved - clean.weights).max() < 0.01 * np.abs(moved).max()
    raw._data[3, 100] = np.nan
    with pytest.raises(ValueError, match=f"{raw.ch_names[3]}.*NaN"):
        to_sources(raw, inverse)


def test_it_is_a_snapshot_with_the_epochs_labels(data):
    own = data.copy()
    sources = to_sources(own, heads.inverse("volume"), labels=PARTS)
    np.testing.assert_array_equal(own.get_data(), data.get_data())
    before = sources.get_data()
    own.filter(20, None)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(sources)).get_data(), before
    )
    assert [
        len(x) for x in mps.equalize_trials([sources["left"], sources["right"]])
    ] == [5, 5]
    con = sources["right"].phase_sync("splv", **ALPHA)
    assert set(mps.to_data_frame(con).condition) == {"right"}
    record = mps.get_parameters(con)["sources"]
    assert (record["method"], record["orientation"]) == ("sLORETA", "max-power")
    assert "3 regions of" in repr(sources)


def test_the_checks_of_the_data_reach_sources(data):
    own = data.copy()
    own._data[:, 0] += 1e-4 * np.sin(2 * np.pi * 40 * own.times)
    own.info["line_freq"] = 40
    sync = to_sources(own, heads.inverse("volume")).phase_sync
    call = {"bands": "gamma", "decim": 50}
    assert_close(sync(**call), sync(**call, notch=40).get_data())
    own = data.copy().add_proj(mne.compute_proj_epochs(data, n_eeg=1))
    sources = to_sources(own, heads.inverse("volume"), labels=PARTS)
    con = sources.phase_sync(**ALPHA)
    applied = sources.weights @ own.apply_proj().get_data()
    assert_close(
        con, mps.phase_sync_array(applied, own.info["sfreq"], **ALPHA).get_data()
    )
    assert "PCA" in mps.describe(con)


@pytest.mark.parametrize("stuck", [np.s_[:], np.s_[: 3 * 50], np.s_[20:]])
@pytest.mark.parametrize(
    "call", [{"freqs": [10], "n_cycles": 3}, {"mode": "fourier"}, ALPHA]
)
def test_a_pair_does_not_depend_on_the_others_that_are_asked_for(data, stuck, call):
    own = data.copy()
    own.get_data(copy=False)[2, 3, stuck] = 5e-3
    sources = to_sources(own, heads.inverse("volume"))
    call = call | {"method": "coh", "verbose": "error"}
    assert len(sources.ch_names) > 2 * len(
        sources.sensors
    )  # which are then transformed
    among = sources.phase_sync(indices=(0, range(len(sources.ch_names))), **call)
    assert_close(
        sources.phase_sync(indices=(0, [7]), **call), among.get_data()[[7]], 1e-8
    )


def test_the_decoder_keeps_the_weights_that_it_was_fitted_with(data):
    inverse, new = heads.inverse("volume"), heads.make_epochs(5)
    sources = to_sources(data, inverse, labels=PARTS)
    features = PhaseSyncFeatures(**ALPHA).fit(sources)
    assert features.get_feature_names_out()[0] == "plv:front-back:alpha"
    expected = PhaseSyncFeatures(100, **ALPHA).fit_transform(
        sources.weights @ new.get_data()
    )
    assert_same(features.transform(to_sources(new, inverse, labels=PARTS)), expected)
    pipeline = make_pipeline(PhaseSyncFeatures(100, **ALPHA), LogisticRegression())
    scores = [
        cross_val_score(pipeline, x, data.events[:, 2], cv=2, scoring="neg_log_loss")
        for x in (sources, sources.get_data())
    ]
    assert_same(*scores)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda e: e.drop_channels("Cz"), "uses Cz, which the data lack"),
        (lambda e: e.info["bads"].append("Cz"), "uses Cz, which the data mark as bad"),
        (lambda e: e.del_proj(), "average reference"),
    ],
)
def test_data_that_do_not_fit_the_inverse(data, change, message):
    change(own := data.copy())
    with pytest.raises(ValueError, match=message):
        to_sources([data, own], heads.inverse("volume"))


@pytest.mark.parametrize(
    ("kind", "call", "message"),
    [
        ("volume", {"labels": heads.labels()}, "lies on the cortex"),
        ("volume", {"labels": {"a": [10_000]}}, "must list positions"),
        ("volume", {"labels": {"a": [0.5]}}, "must list positions"),
        ("volume", {"labels": {"a": []}}, "No region"),
        ("volume", {"mode": "pca_flip"}, "goes with labels"),
        ("volume", {"method": "sloreta"}, "Did you mean 'sLORETA'"),
        ("surface", {"labels": "aparc"}, "read_labels_from_annot"),
        ("surface", {"labels": heads.labels()[:1] * 2}, "labels repeats"),
        ("surface", {"labels": mne.Label([0], hemi="lh", subject="x")}, "Morph it"),
        ("surface", {"pick_ori": "vector"}, "Unknown pick_ori"),
    ],
)
def test_bad_arguments(data, kind, call, message):
    with pytest.raises(ValueError, match=message):
        to_sources(data, heads.inverse(kind), **call)


def test_wrong_kinds_of_input(data):
    with pytest.raises(TypeError, match="must be Epochs or Raw"):
        to_sources(data.average(), heads.inverse("volume"))
    with pytest.raises(TypeError, match="make_inverse_operator"):
        to_sources(data, heads.forward("volume"))
    filters = heads.beamformer(heads.forward("volume"), "max-power")
    with pytest.raises(ValueError, match="lambda2 would have no effect"):
        to_sources(data, filters, lambda2=1.0)
    with pytest.raises(ValueError, match="DICS filters"):
        to_sources(data, type(filters)(filters | {"kind": "DICS"}))

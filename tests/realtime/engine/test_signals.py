"""Bands, references, spatial filters, artefacts, and each signal's phase."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync import to_data_frame
from mne_phasesync._inputs.montage import TEN_FIVE
from mne_phasesync.realtime import LiveSync
from mne_phasesync.realtime._engine.filter_kernels import ARTEFACT

SFREQ = 250.0
NAMES = ["Fp1", "C3", "C4", "Cz", "O1", "O2", "T7"]
TIMES = np.arange(1500) / SFREQ


@pytest.fixture
def raw():
    data = 1e-5 * np.random.default_rng(0).standard_normal((8, len(TIMES)))
    info = mne.create_info([*NAMES, "VEOG"], SFREQ, ["eeg"] * 7 + ["eog"])
    return mne.io.RawArray(data, info).set_montage(TEN_FIVE)


def live(inst, **settings):
    engine = LiveSync(inst.info, "wpli", **{"bands": "alpha"} | settings)
    return engine.push(inst.get_data())


def assert_same(found, expected, band=...):
    for field in ("values", "lag", "phase", "amplitude"):
        np.testing.assert_allclose(
            [
                getattr(each, field)[..., band]
                if band is not ...
                else getattr(each, field)
                for each in found
            ],
            [getattr(each, field) for each in expected[-len(found) :]],
            rtol=1e-7,
        )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["iir", "fir", "predictive"])
@pytest.mark.parametrize("pairs", [None, [("O1", "C3"), ("C3", "Cz"), ("O1", "T7")]])
def test_each_band_is_as_it_would_be_alone(raw, kind, pairs):
    def run(bands):
        engine = LiveSync(raw.info, "imcoh", bands=bands, filter=kind, pairs=pairs)
        engine.mark(time=3.5)
        updates = engine.push(raw.get_data())
        engine.push(
            1e-5
            * np.random.default_rng(0).standard_normal(
                (len(raw.ch_names), round(30 * raw.info["sfreq"]))
            )
        )
        return engine, updates, *engine.pop_trials()

    engine, updates, trial = run(["alpha", "beta"])
    assert engine.bands == ["alpha", "beta"]
    assert set(to_data_frame(engine.history())["band"]) == {"alpha", "beta"}
    for k, band in enumerate(engine.bands):
        alone, expected, own = run(band)
        assert_same(updates, expected, k)
        assert engine.delay[k] == alone.delay
        levels = engine.chance_level()[..., k], alone.chance_level()
        # The windows behind them differ, since the slowest band settles later.
        assert np.abs(np.subtract(*levels)).mean() < 0.015
        np.testing.assert_allclose(trial.after.values[..., k], own.after.values)
        np.testing.assert_allclose(trial.before.values[..., k], own.before.values)


@pytest.mark.parametrize("kind", ["iir", "fir", "predictive"])
@pytest.mark.parametrize("notch", [None, 50])
@pytest.mark.parametrize("freq", [10, 11])
def test_phase_and_amplitude_describe_the_moment_before_the_delay(kind, notch, freq):
    sizes, offsets = np.array([2e-5, 1e-5, 3e-5]), np.array([0, 1, -2])
    data = 0.02 + np.c_[sizes] * np.cos(2 * np.pi * freq * TIMES + np.c_[offsets])
    data += 1e-4 * np.sin(2 * np.pi * 50 * TIMES)
    info = mne.create_info(3, SFREQ, "eeg")
    engine = LiveSync(info, bands="alpha", filter=kind, notch=notch, pairs=[(0, 1)])
    for update in engine.push(data):
        true = 2 * np.pi * freq * (update.time - engine.delay) + offsets
        error = np.degrees(np.angle(np.exp(1j * (update.phase - true))))
        assert np.abs(error).max() < (12 if kind == "predictive" else 5)
        # Until it is fitted, the predictive filter expects noise beside the rhythm.
        assert update.amplitude == pytest.approx(
            sizes, rel=0.1 if engine.delay else 0.25
        )
    assert (engine.delay == 0) == (kind == "predictive")


def test_the_average_reference_is_that_of_mne(raw):
    raw.info["bads"] = ["T7"]
    found = live(raw, reference="average", picks=["C4", "C3", "VEOG"])
    raw.set_eeg_reference()
    assert_same(found, live(raw, picks=["C4", "C3", "VEOG"]))


@pytest.mark.filterwarnings("ignore:Only 7 head digitization points")
def test_the_laplacian_is_that_of_mne(raw):
    csd = mne.preprocessing.compute_current_source_density(raw)
    assert_same(live(raw, reference="laplacian"), live(csd))


def test_each_amplifier_has_its_own_reference(raw):
    raw.pick(NAMES).rename_channels(
        {n: f"{'ab'[k > 2]}:{n}" for k, n in enumerate(NAMES)}
    )
    apart = raw.get_data()
    for rows in (apart[:3], apart[3:]):
        rows -= rows.mean(axis=0)
    assert_same(live(raw, reference="average"), live(mne.io.RawArray(apart, raw.info)))


@pytest.mark.parametrize("form", ["matrix", "frame", "dict"])
def test_spatial_filters_come_after_the_reference(raw, form):
    weights = np.random.default_rng(1).standard_normal((3, 7))
    frame = pd.DataFrame(weights, ["x", "y", "z"], NAMES).iloc[:, ::-1]
    filters = {"matrix": weights, "frame": frame, "dict": frame.to_dict("index")}[form]
    settings = {"bands": "alpha", "reference": "average", "spatial_filters": filters}
    engine = LiveSync(raw.info, "wpli", **settings)
    found = engine.push(raw.get_data())
    mixed = weights @ raw.set_eeg_reference().get_data("eeg")
    assert_same(found, live(mne.io.RawArray(mixed, mne.create_info(3, SFREQ, "eeg"))))
    assert engine.history().names[1] == ("filter1" if form == "matrix" else "y")


def test_a_fault_reaches_the_signals_that_are_made_from_it(raw):
    raw[4, 700] = np.nan
    filters = {
        "left": {"C3": 1, "Cz": -1},
        "right": {"C4": 1},
        "back": {"O1": 1, "O2": 1},
    }
    assert {u.bad_channels for u in live(raw, spatial_filters=filters)} == {
        (),
        ("back",),
    }
    found = live(raw, reference="average", picks=["C3", "C4"])
    assert {u.bad_channels for u in found} == {(), ("C3", "C4")}
    assert np.isnan([u.phase for u in found]).any()


def test_a_dead_channel_in_the_reference_is_named(raw):
    raw[6, :] = 0
    with pytest.warns(
        RuntimeWarning, match="value of T7 does not change.*--bads"
    ) as warned:
        live(raw, reference="average", picks=["C3", "C4"])
    assert len(warned) == 1


@pytest.mark.parametrize("kind", ["iir", "predictive"])
@pytest.mark.parametrize(
    ("reject", "spoiled"),
    [(2e-4, {"Fp1", "C3"}), ({"eog": 2e-4}, set(NAMES)), ({"eeg": 1e-3}, set())],
)
def test_a_blink_is_not_rewarded(raw, kind, reject, spoiled):
    clean = live(raw, filter=kind)
    raw[[0, 1, 7], :] = raw[[0, 1, 7], :][0] + 4e-4 * np.exp(
        -(((TIMES - 3) / 0.04) ** 2)
    )
    found = live(raw, filter=kind, reject=reject)
    assert {name for update in found for name in update.bad_channels} == spoiled
    errors = np.array(
        [a.values[0, 1] - b.values[0, 1] for a, b in zip(found, clean, strict=True)]
    )
    if spoiled:
        assert {update.flags for update in found} == {(), ("artefact",)}
        # Without a delay, the blink shows for a moment before it crosses the limit.
        assert (np.abs(errors) > 0.1).sum() <= (3 if kind == "predictive" else 0)
        assert not found[-1].flags
    else:
        assert np.abs(errors).max() > 0.3


@given(st.lists(st.integers(0, 1500)))
def test_the_limit_ignores_chunks_offsets_and_notched_mains(cuts):
    data = 1e-6 * np.random.default_rng(0).standard_normal((2, 1500)) + 0.03
    data += 1e-3 * np.sin(2 * np.pi * 50 * TIMES)
    data[1, 1000] += 2e-4
    info = mne.create_info(2, SFREQ, "eeg")
    engine = LiveSync(info, bands="alpha", reject=1e-4, notch=50)
    updates = [
        u for chunk in np.split(data, sorted(cuts), 1) for u in engine.push(chunk)
    ]
    flagged = [u.time for u in updates if u.flags and u.time > 2]
    assert flagged[0] == pytest.approx(4.016)
    assert flagged[-1] == pytest.approx(4 + 0.6 + 0.4, abs=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reference": "mean"}, "Unknown reference"),
        ({"reference": "average", "picks": ["C3", "T7"]}, "'T7' is marked as bad"),
        ({"spatial_filters": np.ones((6, 2))}, "transposed"),
        ({"spatial_filters": np.ones(6)}, "must be a matrix"),
        ({"spatial_filters": np.zeros((2, 6))}, "all zero"),
        ({"spatial_filters": np.full((2, 6), np.nan)}, "finite"),
        ({"spatial_filters": {"x": {"C5": 1}}}, "Unknown channel"),
        ({"spatial_filters": {"x": {"C3": 1}}, "picks": "eeg"}, "name their channels"),
        ({"reject": {"mag": 1e-12}}, "types in use are eeg, eog"),
        ({"reject": -1}, "above 0"),
        ({"labels": []}, "labels is empty"),
    ],
)
def test_wrong_settings(raw, settings, message):
    raw.info["bads"] = ["T7"]
    with pytest.raises(ValueError, match=message):
        live(raw, **settings)


@given(st.integers(0, 99), st.integers(1, 300), st.floats(0, 0.3))
def test_artefacts_are_where_the_range_is_over_the_limit(seed, size, drift):
    data = np.random.default_rng(seed).standard_normal((3, 1500)) + drift * TIMES * 5
    engine = LiveSync(mne.create_info(3, SFREQ, "eeg"), bands="gamma", reject=6)
    conditioner = engine.setup.conditioner()
    faults = [
        conditioner(data[:, k : k + size], False).faults for k in range(0, 1500, size)
    ]
    windows = np.lib.stride_tricks.sliding_window_view(data, 125, axis=1)
    found = np.hstack(faults)[:, 124:] & ARTEFACT > 0
    np.testing.assert_array_equal(found, np.ptp(windows, axis=2) > 6)


@pytest.mark.slow
@given(st.lists(st.integers(0, 1500), max_size=60))
def test_chunks_do_not_change_a_predictive_filter(raw, cuts):
    engine = LiveSync(raw.info, "wpli", bands="alpha", filter="predictive")
    chunks = np.split(raw.get_data(), sorted(cuts), 1)
    assert_same(
        [u for c in chunks for u in engine.push(c)], live(raw, filter="predictive")
    )


@pytest.mark.parametrize(
    ("labels", "n_spoiled"), [("aaaabbba", 4), ("aaaabbbx", 7), ("12345678", 7)]
)
def test_an_eog_guards_its_own_person(raw, labels, n_spoiled):
    raw.rename_channels(
        {n: f"{a}:{n}" for a, n in zip(labels, raw.ch_names, strict=True)}
    )
    raw[7, 700] = 1e-3
    found = live(raw, reject={"eog": 2e-4})
    assert max(len(update.bad_channels) for update in found) == n_spoiled

"""Every kind of result is saved, selected, averaged, compared, drawn and described."""

import pickle

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text
from scipy import stats

import mne_phasesync as mps
from mne_phasesync import describe, get_parameters, simulation, viz

pytestmark = pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PitfallWarning")

NAMES = ["C3", "C4", "Cz", "Oz"]
BANDS = {"bands": ["theta", "alpha", "beta"], "decim": 40}
FEW = {"n_surrogates": 24, "rng": 0}
KINDS = {
    "across trials": lambda e: e.phase_sync(**BANDS),
    "single trials": lambda e: e.phase_sync("wpli", bands=["alpha", "beta"], window=1),
    "spectrum": lambda e: e.phase_sync("coh", mode="fourier", fmin=5, fmax=12),
    "test": lambda e: e.phase_sync.test(**BANDS, **FEW, correction="cluster"),
    "contrast": lambda e: e[:6].phase_sync.contrast(e[6:], **BANDS, n_permutations=24),
    "model": lambda e: e.phase_sync.var(order=2, freqs=[6, 10, 20]),
    "signal": lambda e: e.phase_sync.signal("mi"),
    "coupling": lambda e: e.phase_sync.pac([6, 10], [28, 32, 36], **FEW),
    "coupling in time": lambda e: e.phase_sync.pac([6, 10], [28, 32, 36], "erpac"),
    "bispectrum": lambda e: e.phase_sync.bispectrum((8, 10), (20, 23)),
    "evoked": lambda e: e.phase_sync.evoked(fmin=5, fmax=12),
    "all evoked": lambda e: e.phase_sync.evoked(fmin=5, fmax=12, multiple=True),
    "multiple": lambda e: e.phase_sync.multiple("C3", fmin=5, fmax=12),
    "inter-trial": lambda e: e.phase_sync.order(over="trials", **BANDS, **FEW),
    "order": lambda e: e.phase_sync.order(**BANDS),
}
LABELS = ["epoch", "seed", "target", "channel", "freq", "f1", "f2", "time"]
COLUMNS = {
    "epochs": ["epoch"],
    "pairs": ["seed", "target", "channel"],
    "freqs": ["freq", "f1", "f2"],
    "times": ["time"],
}


def subject(seed, n_epochs=13):
    data = 1e-5 * np.random.default_rng(seed).standard_normal((n_epochs, 4, 200))
    return mne.EpochsArray(data, mne.create_info(NAMES, 100.0, "eeg"), tmin=-0.5)


def values(result, without=()):
    """Return the scores by their labels, as a mean over some columns."""
    table = result.to_data_frame()
    keys = [name for name in LABELS if name in table and name not in without]
    return table.groupby(keys or "method", observed=True, dropna=False)["value"].mean()


def words(figure):
    text = " ".join(each.get_text() for each in figure.findobj(Text))
    plt.close(figure)
    return " ".join(text.split())


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_takes_every_step(kind, tmp_path):
    every = [KINDS[kind](subject(seed)) for seed in range(6)]
    result, table = every[0], every[0].to_data_frame()
    paths = (tmp_path / f"{k}.nc" for k in range(99))

    def whole(result):
        result.save(path := next(paths))
        for back in (mps.read(path), pickle.loads(pickle.dumps(result))):
            assert type(back) is type(result) and describe(back) == describe(result)
            pd.testing.assert_frame_equal(back.to_data_frame(), result.to_data_frame())
        assert words(back.plot(show=False))
        return back

    whole(result)
    is_pooled = kind in ("all evoked", "order")
    chosen, rows = {}, np.ones(len(table), bool)
    if not is_pooled:
        chosen["picks"] = ["C3", "Oz"]
        rows &= table.filter(COLUMNS["pairs"]).isin(chosen["picks"]).all(axis=1)
    for name, column, low in [
        ("fmin", "freq", 9),
        ("fmin", "f1", 9),
        ("f2min", "f2", 21),
        ("tmin", "time", 0.2),
    ]:
        if column in table:
            chosen[name], rows = low, rows & (table[column] >= low - 1e-9)
    part = whole(result.select(**chosen))
    assert type(part) is type(result) and 0 < rows.sum() < len(table)
    for column in table.select_dtypes("float"):
        np.testing.assert_array_equal(part.to_data_frame()[column], table[column][rows])
    assert "were kept" in describe(part) and "were kept" not in describe(result)

    for axis, columns in COLUMNS.items():
        if set(columns) & set(table) and not (is_pooled and axis == "pairs"):
            mean = whole(result.mean(axis))
            np.testing.assert_allclose(values(mean, columns), values(result, columns))
            assert "pvalue" not in mean.to_data_frame()
            assert "The values were averaged over" in describe(mean)

    each = np.array([values(one, ["epoch"]) for one in every])
    np.testing.assert_allclose(values(whole(mps.grand_average(every))), each.mean(0))
    difference = whole(mps.subtract_results(*every[:2]))
    np.testing.assert_allclose(values(difference), each[0] - each[1], atol=1e-12)

    for reduce in (lambda x: x, lambda x: x.select(**chosen).mean()):
        listed = [reduce(one) for one in every]
        each = np.array([values(one, ["epoch"]) for one in listed])
        test = whole(mps.phase_sync_group(listed, listed[1:] + listed[:1], paired=True))
        assert "within 6 subjects" in describe(test)
        test = mps.phase_sync_group(
            listed, table=pd.DataFrame({"age": [1, 4, 2, 8, 5, 7]}), effect="age", rng=0
        )
        slopes = [stats.linregress([1, 4, 2, 8, 5, 7], x).slope for x in each.T]
        np.testing.assert_allclose(values(test.observed), slopes, atol=1e-12)
        assert test.significant().size >= len(slopes)
    pd.testing.assert_frame_equal(result.to_data_frame(), table)


@pytest.mark.parametrize("kind", ["robust", "modes"])
def test_signals_are_selected_but_not_averaged(kind, tmp_path):
    sync = subject(0, 3).phase_sync
    result = sync.robust(8, 13, n_iter=2) if kind == "robust" else sync.modes()
    result.select(picks=["Oz", "C4"], tmin=0, tmax=1).save(tmp_path / "a.nc")
    part, table = mps.read(tmp_path / "a.nc"), result.to_data_frame()
    assert part.ch_names == ["Oz", "C4"] and "0 to 1 s were kept" in describe(part)
    column = "envelope" if kind == "robust" else "value"
    np.testing.assert_array_equal(
        part.to_data_frame().query("channel == 'C4'")[column],
        table.query("channel == 'C4' and 0 <= time <= 1")[column],
    )
    assert "Oz" in words(part.plot(show=False))
    with pytest.raises(ValueError, match="no pairs"):
        result.select(bands="alpha")
    for refused in (result.mean, lambda: mps.grand_average([result] * 2)):
        with pytest.raises(TypeError, match="holds signals"):
            refused()


@pytest.mark.parametrize("method", ["plv", "imcoh", "dpli", "lag", "cohy"])
def test_a_pair_in_the_other_order_is_mirrored_with_its_test(method):
    call = {"method": method, **BANDS, **FEW, "correction": None, "verbose": "error"}
    whole = subject(0).phase_sync.test(**call)
    found = whole.select(pairs=[("C3", "Oz")]).select(pairs=[("Oz", "C3")])
    expected = whole.select(pairs=[("Oz", "C3")])
    pd.testing.assert_frame_equal(found.to_data_frame(), expected.to_data_frame())


@pytest.mark.parametrize(
    ("analysis", "method", "count"),
    [
        ("var", "pcoh", 2),
        ("var", "gpdc", 1),
        ("signal", "mi", 2),
        ("signal", "sl", 2),
        ("signal", "xcorr", 2),
        ("signal", "xcorr_lag", 2),
        ("signal", "gs_s", 1),
    ],
)
def test_the_other_order_counts_unless_the_measure_is_directed(analysis, method, count):
    call = {"order": 2} if analysis == "var" else {}
    compute = getattr(subject(0, 3).phase_sync, analysis)
    both = [compute(method, pairs=[pair], **call) for pair in (NAMES[:2], NAMES[1::-1])]
    mean, counts = mps.grand_average(both, return_counts=True)
    assert (counts.get_data() == count).all()
    np.testing.assert_allclose(
        mean.get_data()[0], mps.grand_average(both[0]).get_data()[0]
    )


def test_a_group_keeps_the_directions_of_listed_pairs_apart():
    pairs = [NAMES[:2], NAMES[1::-1]]
    every = [
        subject(k).phase_sync.var(order=2, bands="alpha", pairs=[pairs[k % 2]])
        for k in range(12)
    ]
    test = mps.phase_sync_group(every[:6], every[6:], paired=True, correction="max")
    own = np.ravel([each.get_data() for each in every])
    np.testing.assert_allclose(
        test.observed.get_data().ravel(), (own[:6] - own[6:]).reshape(3, 2).mean(0)
    )


@given(st.floats(-np.pi, np.pi), st.integers(0, 99))
def test_lags_are_averaged_as_angles(centre, seed):
    lags = subject(0, 5).phase_sync("lag", bands="alpha", window=1, pairs=[NAMES[:2]])
    noise = np.random.default_rng(seed).uniform(-1, 1, lags.shape)
    lags.xarray.values = np.angle(np.exp(1j * (centre + noise)))
    found = lags.mean("epochs", "times").get_data().item()
    assert np.exp(1j * found) == pytest.approx(
        np.exp(1j * stats.circmean(centre + noise))
    )


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda s: s("imcoh", **BANDS).mean("pairs"), "would cancel"),
        (lambda s: s.interval(**BANDS)[0].mean("times"), "no lower limit of the mean"),
        (lambda s: s.test(**BANDS, **FEW).pvalues.mean("times"), "no p-value of"),
        (lambda s: s(**BANDS).mean("epochs"), "no epochs.*pairs, freqs, times"),
        (lambda s: s(**BANDS).mean("time"), "Did you mean 'times'"),
        (lambda s: s(**BANDS).select(bands="gamma"), "Valid: theta, alpha, beta"),
        (lambda s: s(**BANDS).select(tmin=5), "Nothing lies from tmin"),
        (lambda s: s(**BANDS).select(f2max=5), "no axis for f2min"),
        (lambda s: s(**BANDS).select(picks="C3"), "both ends"),
        (lambda s: s.signal().select(fmin=5), "no frequencies"),
        (lambda s: s.evoked().select(pairs=[NAMES[:2]]), "no pairs"),
        (lambda s: s.order(**BANDS).select(picks="C3"), "all channels together"),
        (
            lambda s: s.var(order=2, pairs=[NAMES[:2]]).select(pairs=[NAMES[1::-1]]),
            "no pair",
        ),
        (lambda s: mps.to_networkx(s(**BANDS).mean("pairs")), "by pair of channels"),
        (lambda s: viz.plot_circle(s.evoked()), "by pair of channels"),
        (lambda s: viz.plot_spectrum(s.pac([6, 8], [30])), "two axes of frequencies"),
        (
            lambda s: mps.phase_sync_group([s.pac([6], [30])] * 6),
            "above zero by chance",
        ),
        (
            lambda s: mps.subtract_results(
                s.pac([6], [30]), s.pac([6], [30], n_bins=9)
            ),
            "n_bins",
        ),
        (
            lambda s: mps.grand_average([s.pac([6], [30]), s.pac([6], [35])]),
            "frequencies",
        ),
    ],
)
def test_what_means_nothing_is_refused(call, match):
    with pytest.raises(ValueError, match=match):
        call(subject(0).phase_sync)


def test_selections_by_type_band_and_range():
    epochs = subject(0).set_channel_types({"Oz": "emg"})
    con = epochs.phase_sync("coh", mode="fourier", fmin=5, fmax=30)
    part = con.select(picks="eeg", bands={"mu": (9, 11)}, fmax=10)
    assert part.names == mps.get_info(part).ch_names == NAMES[:3]
    assert part.freqs == [9, 9.5, 10]
    np.testing.assert_array_equal(part.get_data(), con.get_data()[:3, :3, 8:11])
    assert not np.shares_memory(con.select().get_data(), con.get_data())
    coupling = epochs.phase_sync.pac([6], [28, 32, 36]).select(f2min=30, f2max=34)
    assert coupling.f2.tolist() == [32] and coupling.amplitudes.shape == (4, 1, 1, 18)


def test_a_selected_band_can_be_compared_with_one_that_was_computed_alone():
    both = subject(0).phase_sync("splv", bands=["alpha", "beta"]).select(bands="beta")
    alone = subject(0).phase_sync("splv", bands="beta")
    assert get_parameters(both)["bands"] == get_parameters(alone)["bands"]
    assert np.shape(get_parameters(both)["spectra"]["power"]) == (4, 1)
    np.testing.assert_allclose(
        mps.subtract_results(both, alone).get_data(), 0, atol=1e-9
    )
    assert "alpha (8 to 13 Hz)" in describe(both) and "for beta were kept" in describe(
        both
    )


def test_a_selected_test_keeps_its_clusters_pvalues():
    epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    test = epochs.phase_sync.test(**BANDS, **FEW, correction="cluster")
    part = test.select(picks=["A1", "A2"], bands="alpha", tmin=0.3, tmax=0.7)
    assert len(part.clusters) == 1 < len(test.clusters)
    assert part.clusters.loc[0, "pairs"] == [("A1", "A2")]
    assert part.clusters.loc[0, "mass"] == test.clusters.loc[0, "mass"]
    assert part.threshold() == test.threshold()
    assert "those of the test of all scores" in describe(part)
    assert "not itself tested" in describe(part.mean())


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["across trials", "inter-trial", "evoked", "coupling"])
def test_a_mean_of_fewer_trials_does_not_pass_as_an_effect(kind):
    groups = [
        [KINDS[kind](subject(50 * n + k, n)).mean() for k in range(8)] for n in (10, 30)
    ]
    few, many = ([values(each).item() for each in group] for group in groups)
    assert stats.ttest_ind(few, many).pvalue < 0.001
    assert not mps.phase_sync_group(*groups, paired=False, rng=0).significant().any()


def test_the_figure_and_the_table_show_a_ratio_and_the_means():
    con = subject(0).phase_sync(fmin=8, fmax=12, decim=20, ratio=(2, 1))
    assert set(con.to_data_frame()["ratio"]) == {"2:1"}
    text = words(con.select(tmin=0.1, tmax=0.5).mean("times").plot(show=False))
    assert "at 2:1" in text and "mean of 0.1 to 0.5 s" in text
    assert "mean of 12 pairs" in words(con.mean("pairs").plot(show=False))


def test_coupling_is_drawn_for_its_most_significant_pair():
    pairs = [("B", "A"), ("A", "B")]
    pac = simulation.modulated_rhythm(rng=0).phase_sync.pac(
        [6, 10], [40, 60], pairs=pairs, n_surrogates=50, rng=0
    )
    assert "A → B, the strongest of 2 pairs" in words(pac.plot(show=False))
    text = words(pac.plot(0, show=False))
    assert "1 other pair significant" in text and "Nothing here" in text


def test_a_long_legend_stands_beside_the_data():
    epochs = subject(0).rename_channels(lambda name: f"ECOG_RIGHT_{name}-ECOG_RIGHT_0")
    con = epochs.phase_sync("coh", mode="fourier", fmin=5, fmax=12)
    figure = viz.plot_spectrum(con, show=False)
    figure.canvas.draw()
    box = figure.axes[0].get_position()
    assert box.height > 0.6 and box.width * figure.get_figwidth() > 4
    assert figure.bbox.containsx(figure.axes[0].get_legend().get_window_extent().x1)


def test_a_group_says_whose_warning_it_was():
    def score(seed):
        epochs = subject(seed, 40)
        epochs.get_data(copy=False)[3, seed % 4] *= 100 if seed in (2, 5, 9) else 1
        return epochs.phase_sync("coh", bands="alpha", decim=40)

    every = list(map(score, range(12)))
    text = describe(mps.phase_sync_group(every[:6], every[6:], paired=True))
    assert (
        "3 of the 12 results gave a warning (OutlierWarning): results[2], results[5], "
        "other[3]." in text
    )
    assert "2 of the 6 results" in describe(mps.grand_average(iter(every[:6])))


def test_the_paragraph_of_a_seed_map_has_the_sensors_and_the_seed():
    epochs, forward, (seed, _) = simulation.coupled_dipoles(n_epochs=10, rng=0)
    noise = mne.make_ad_hoc_cov(epochs.info)
    inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, noise)
    sources = mps.to_sources(epochs, inverse)
    text = describe(sources.phase_sync("wpli", indices=(seed, range(30)), **BANDS))
    assert f"from {len(epochs.ch_names)} EEG channels" in text
    assert f"each with the seed {seed}," in text and "[Describe the head model" in text


def test_signed_means_over_opposite_orders_are_not_combined():
    con = subject(0).phase_sync("imcoh", **BANDS)
    a, b, c = (
        con.select(pairs=[(x, y)]).mean("pairs")
        for x, y in (NAMES[:2], NAMES[1::-1], NAMES[2:])
    )
    with pytest.raises(ValueError, match="opposite orders"):
        mps.grand_average([a, b])
    assert "for 1 pair (Cz\N{EN DASH}Oz) were subtracted" in describe(
        mps.subtract_results(a, c)
    )


def test_the_paragraph_has_the_steps_in_their_order():
    every = [
        subject(k).reorder_channels(NAMES[k:] + NAMES[:k]).phase_sync(**BANDS)
        for k in range(3)
    ]

    def places(result):
        return [
            describe(result).index(x)
            for x in ("3 results were", "averaged over 6 pairs")
        ]

    first, second = places(mps.grand_average(every).mean("pairs"))
    assert first < second
    first, second = places(
        mean := mps.grand_average(each.mean("pairs") for each in every)
    )
    assert first > second and "[" not in describe(mean)
    assert "averaged first" not in describe(mps.subtract_results(mean, mean))
    after, before = (mean.select(**x).mean("times") for x in ({"tmin": 0}, {"tmax": 0}))
    change = mps.subtract_results(after, before)
    assert "for -0.5 to -0.1 s were subtracted" in describe(change)
    assert "minus -0.5 to -0.1 s" in words(change.plot(show=False))


def test_another_ratio_is_another_measure():
    both = [
        subject(0).phase_sync(fmin=8, fmax=12, **x) for x in ({}, {"ratio": (1, 2)})
    ]
    with pytest.raises(ValueError, match="differ in their ratio"):
        mps.grand_average(both)

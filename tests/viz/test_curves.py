"""Spectra, time courses, and their chance levels."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from reference import noise

import mne_phasesync as mps
from mne_phasesync import simulation, viz


def labelled(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def noise_line(figure):
    return np.array(labelled(figure)["white noise (95%)"].get_ydata())


@pytest.mark.parametrize("plot", [viz.plot_time_course, viz.plot_spectrum])
def test_a_second_curve_is_not_clipped(plot):
    epochs = simulation.locked_pairs(rng=0)
    con = epochs.phase_sync(freqs=[9, 10], n_cycles=5, tmin=-0.2, tmax=0.2, decim=10)
    axes = plt.subplot()
    for pair in (("B1", "B2"), ("A1", "A2")):
        plot(con, pair, axes=axes)
    assert axes.get_ylim()[0] == 0 and axes.get_ylim()[1] > con.get_data().max() - 0.02
    legend = [text.get_text() for text in axes.get_legend().texts]
    assert len(legend) == len(set(legend)) == 3


def test_a_spectrums_chance_level_is_that_of_the_segments_in_clean_data():
    raw = mne.io.RawArray(noise(1, 2, 6000)[0], mne.create_info(2, 100, "emg"))
    raw.set_annotations(mne.Annotations(np.arange(2.2, 60, 3), 0.6, "BAD"))
    con = raw.phase_sync("msc", mode="welch", overlap=0, fmin=5, fmax=40)
    figure = viz.plot(con)
    n_segments = 2 * 20  # of 48 clean seconds
    exact = 1 - 0.05 ** (1 / (n_segments - 1))
    np.testing.assert_allclose(noise_line(figure), exact, rtol=0.05)
    curve = labelled(figure)["0 \N{EN DASH} 1"]
    np.testing.assert_array_equal(
        curve.get_xydata().T, [con.freqs, con.get_data()[0, 1]]
    )
    assert figure.axes[0].get_ylabel() == "Magnitude-squared\ncoherence"


@pytest.mark.parametrize(
    "call",
    [
        {"mode": "fourier", "fmin": 5, "fmax": 40},
        {"mode": "multitaper", "fmin": 5, "fmax": 40},
        {"mode": "welch", "fmin": 5, "fmax": 40, "over": "time"},
        {"freqs": [10, 35], "n_cycles": 4, "tmin": 1, "tmax": 2, "decim": 5},
        {"freqs": [10, 35], "n_cycles": 4, "tmin": 1, "tmax": 2, "window": 0.5},
        {"bands": ["alpha", "beta"], "over": "time", "tmin": 1, "tmax": 2},
    ],
)
def test_one_score_of_noise_in_twenty_is_above_the_line(call):
    con = mps.phase_sync_array(noise(11, 40, 300, seed=5), 100, "wpli", **call)
    level = noise_line(viz.plot_spectrum(con))
    table = mps.to_data_frame(con).groupby(["seed", "target", "freq"]).value.mean()
    shares = (table.dropna().unstack() > level).mean()
    assert shares.mean() == pytest.approx(0.05, abs=0.025) and shares.max() < 0.12


def test_a_mean_of_subjects_gets_no_level_of_all_their_trials(epochs):
    con = epochs.phase_sync("ppc", bands="alpha", decim=20)
    group = mps.phase_sync_group([con] * 6, correction="max")
    for result in (mps.grand_average([con, con]), group.observed):
        assert "white noise (95%)" not in labelled(viz.plot_time_course(result, (0, 1)))


def test_a_tests_spectrum_has_its_threshold(raw):
    call = {"mode": "welch", "fmin": 5, "fmax": 40, "n_surrogates": 40, "rng": 0}
    test = raw.phase_sync.test("coh", pairs=[("C3", "C4")], correction="max", **call)
    lines = labelled(test.plot())
    assert lines["threshold"].get_ydata()[0] == test.threshold()
    marked = lines["p < 0.05, maximum statistic"].get_ydata()
    np.testing.assert_array_equal(np.isfinite(marked), test.significant()[0])
    test = raw.phase_sync.test("coh", correction="cluster", **call)
    assert {"threshold", "p < 0.05, cluster-corrected"} & set(
        labelled(test.plot())
    ) == {"p < 0.05, cluster-corrected"}


def test_many_pairs_give_their_median():
    con = mps.phase_sync_array(noise(11, 6, 200), 100, "imcoh", mode="fourier", fmax=9)
    figure = viz.plot_spectrum(con)
    sizes = np.abs(con.get_data()[np.triu_indices(6, 1)])
    median = labelled(figure)["median of 15 pairs"].get_ydata()
    np.testing.assert_allclose(median, np.median(sizes, axis=0))
    assert figure.axes[0].get_ylabel().startswith("Absolute")


def test_the_results_by_channel(epochs):
    evoked = epochs.phase_sync.evoked(correction=None)
    lines = labelled(evoked.plot("C4"))
    np.testing.assert_array_equal(lines["C4"].get_ydata(), evoked.data[1])
    level = lines["chance (95%, uncorrected)"].get_ydata()[0]
    np.testing.assert_array_equal(evoked.data > level, evoked.significant())
    itc = epochs.phase_sync.order(over="trials", freqs=[20, 10], decim=9)
    mesh = viz.plot(itc, picks="O1").axes[0].collections[0]
    np.testing.assert_array_equal(mesh.get_array(), itc.r[3, ::-1])
    order = epochs.phase_sync.order(bands="alpha", decim=9)
    np.testing.assert_array_equal(
        order.plot(epoch=4).axes[0].lines[0].get_ydata(), order.r[4, 0]
    )
    one = epochs.phase_sync.order(over="trials", mode="fourier", bands="alpha")
    widths = [bar.get_width() for bar in one.plot().axes[0].patches]
    np.testing.assert_array_equal(widths, one.r[:, 0])


@pytest.mark.parametrize(
    ("make", "label"),
    [
        (lambda con: con("wpli"), "Weighted phase lag index"),
        (lambda con: con("cohy"), "Magnitude of coherency"),
        (lambda con: con("lag"), "Mean phase lag (rad)"),
        (
            lambda con: mps.subtract_results(con("wpli"), con("wpli")),
            "Difference in weighted phase lag index",
        ),
        (
            lambda con: mps.apply_baseline(con("plv"), (None, 0), "ratio"),
            "Ratio to the baseline of phase locking value",
        ),
    ],
)
def test_axes_have_the_measures_full_name(epochs, make, label):
    result = make(lambda method: epochs.phase_sync(method, bands="alpha", decim=20))
    assert " ".join(viz.plot_matrix(result).axes[1].get_ylabel().split()) == label


def test_a_frequency_chooses_the_band_that_holds_it(epochs):
    con = epochs.phase_sync(bands=["alpha", "beta"], decim=20)
    assert viz.plot(con, (0, 1), freq=15).axes[0].get_title() == "beta"
    with pytest.warns(RuntimeWarning, match="in none of the bands"):
        viz.plot(con, (0, 1), freq=7)


@pytest.mark.filterwarnings("ignore:.*[Ff]lat")
def test_what_is_missing_or_alone_is_not_drawn_as_if_it_were_whole(epochs):
    alone = viz.plot_time_course(
        epochs.phase_sync(bands="alpha", tmin=1, tmax=1), (0, 1)
    )
    assert alone.axes[0].lines[0].get_marker() == "o"
    mesh = epochs.phase_sync.pac([6], [30], picks="C3").plot().axes[0].collections[0]
    assert np.ptp(mesh.get_coordinates(), axis=(0, 1)).all()
    epochs._data[:, 2] = epochs._data[:3, 1] = 0
    con = epochs.phase_sync(bands="alpha", decim=20)
    assert "white noise (95%)" not in labelled(viz.plot(con, (0, 1)))
    assert "no score" in viz.plot(con, (0, 2)).axes[0].get_title()

"""What the plots of one result draw, and how they refuse."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from mne_connectivity.viz import plot_connectivity_circle

from mne_phasesync import simulation, viz
from mne_phasesync._inputs.montage import TEN_FIVE

WAVELETS = {"freqs": [10, 14, 20], "n_cycles": 3}


def test_the_matrix_holds_the_selected_scores(epochs):
    con = epochs.phase_sync("imcoh", **WAVELETS)
    axes = plt.subplot()
    assert viz.plot_matrix(con, freq=13, time=(0, 0.5), axes=axes) is axes.figure
    (image,) = axes.images
    expected = con.get_data()[:, :, 1, 80:161].mean(-1) + np.diag([np.nan] * 5)
    np.testing.assert_allclose(image.get_array().filled(np.nan), expected)
    assert image.norm.vmin == -image.norm.vmax
    assert image.cmap.name == "RdBu_r"
    assert axes.get_title() == "14 Hz, 0 to 0.5 s"


def test_significance_and_chance_are_drawn():
    epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    test = epochs.phase_sync.test(bands="alpha", decim=10, n_surrogates=99, rng=0)
    dots = viz.plot_matrix(test).axes[0].collections[0].get_offsets()
    assert dots.tolist() == [[1, 0], [0, 1]]
    assert viz.plot_circle(test).axes[0].get_title().startswith("1 significant pair,")
    _, marked, chance, zero = viz.plot_time_course(test, ("A1", "A2")).axes[0].lines
    np.testing.assert_array_equal(
        np.isfinite(marked.get_ydata()), test.significant()[0, 1, 0]
    )
    np.testing.assert_array_equal(chance.get_ydata(), test.chance.get_data()[0, 1, 0])
    assert list(zero.get_xdata()) == [0, 0]
    assert marked.get_label() == "p < 0.05, maximum z"
    level = viz.plot_time_course(test.observed, (2, 3)).axes[0].lines[1].get_ydata()[0]
    assert level == pytest.approx(np.sqrt(-np.log(0.05) / 60), abs=0.03)  # Rayleigh


def test_lines_and_the_seed_are_at_their_sensors(epochs):
    epochs.set_montage(TEN_FIVE)
    con = epochs.phase_sync(
        bands="alpha", indices=(["O2", "O2", "O2"], ["C3", "Cz", "C4"])
    )
    shuffled = epochs.copy().reorder_channels(epochs.ch_names[::-1]).info
    lines = viz.plot_scalp(con, shuffled).axes[0].collections[-1].get_segments()
    star = viz.plot_seed_topomap(con, shuffled, "O2").axes[0].lines[-1].get_xydata()[0]
    assert star[0] > 0 > star[1]  # at the back, on the right
    np.testing.assert_allclose([line[0] for line in lines], [star] * 3, atol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Flat channels", "ignore:The channels share")
@pytest.mark.parametrize("method", ["plv", "cohy", "dpli", "psi"])
@pytest.mark.parametrize("indices", [None, ([0, 0, 0, 0], [1, 2, 3, 4])])
def test_every_plot_copes_with_nan_and_listed_pairs(epochs, method, indices):
    epochs.set_montage(TEN_FIVE)._data[:, 2] = 0
    call = {
        "bands": {"a": (9, 15), "b": (13, 21)},
        "window": 1,
        "indices": indices,
        **WAVELETS,
    }
    call |= {"n_surrogates": 20, "rng": 0, "correction": "max"}
    test = epochs.phase_sync.test(method, surrogate="time_shift", **call)
    for result in (test, test.observed):
        for plot, arguments in (
            (viz.plot_matrix, ()),
            (viz.plot_circle, ()),
            (viz.plot_scalp, (epochs.info,)),
            (viz.plot_seed_topomap, (epochs.info, "C3")),
            (viz.plot_time_frequency, (("C3", "Cz"),)),
            (viz.plot_time_course, (("C3", "C4"),)),
            (viz.plot_trials, ((0, 4),)),
            (viz.plot_spectrum, ()),
            (viz.plot_pairs, ()),
            (viz.plot_summary, ()),
        ):
            assert plot(result, *arguments).axes[0].has_data()
        plt.close("all")


def test_the_histogram_points_at_the_lag():
    lag = simulation.locked_pairs((np.pi / 2,), snr=20, rng=0).phase_sync(
        "lag", bands="alpha", over="time"
    )
    bars = viz.plot_phase_differences(lag, n_bins=8).axes[0].patches
    assert [bar.get_height() for bar in bars] == [0, 0, 1, 0, 0, 0, 0, 0]


def test_mne_connectivitys_plot_takes_our_result(epochs):
    con = epochs.phase_sync(bands="alpha", mode="multitaper")
    _, axes = plot_connectivity_circle(
        con.get_data("dense")[:, :, 0], con.names, show=False
    )
    assert len(axes.patches) == 10 + 5  # lines and nodes


def test_plots_explain_mistakes(epochs):
    con = epochs.phase_sync(**WAVELETS)
    for call, message in (
        (lambda: viz.plot_time_course(con), "Choose one pair"),
        (lambda: viz.plot_matrix(con, freq=40), "outside 10 to 20 Hz"),
        (lambda: viz.plot_trials(con, (0, 1)), "no single trials"),
        (lambda: viz.plot_scalp(con, epochs.info), "Set a montage"),
        (lambda: viz.plot_circle(con, axes=plt.subplot()), "must be polar"),
        (lambda: viz.plot_phase_differences(con, (0, 1)), 'method="lag"'),
    ):
        with pytest.raises(ValueError, match=message):
            call()

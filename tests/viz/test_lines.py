"""Where the plots of many pairs put each node, and whether they can be read."""

import heads
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from heads import helmet
from matplotlib.patches import FancyArrowPatch, PathPatch
from reference import noise

import mne_phasesync as mps
from mne_phasesync import simulation, viz

COLUMN = 3.5, 3.1  # inches


def scores(info, method="plv", **call):
    data = noise(1, info["nchan"], 2 * int(info["sfreq"]))[0]
    return mne.io.RawArray(data, info).phase_sync(method, bands="gamma", **call)


def cap(names=None, montage="biosemi64"):
    names = names or mne.channels.make_standard_montage(montage).ch_names
    return mne.create_info(names, 200, "eeg").set_montage(montage)


def drawn(figure):
    figure.set_size_inches(*COLUMN)
    figure.draw_without_rendering()
    return figure.axes[0]


def segments(axes):
    return np.array(axes.collections[-1].get_segments())


@pytest.mark.parametrize("has_positions", [False, True])
def test_the_circle_goes_by_hemisphere_and_region(has_positions):
    names = ["O2", "F3", "Pz", "C4", "O1", "Fz", "C3", "F4"]
    info = cap(names) if has_positions else mne.create_info(names, 200, "eeg")
    if has_positions:  # which then decide alone
        mne.rename_channels(info, lambda name: f"x{name}")
    axes = viz.plot_circle(scores(info)).axes[0]
    angles = {t.get_text().lstrip("x"): t.get_position()[0] for t in axes.texts[:8]}
    from_top = sorted(angles, key=lambda name: (angles[name] - 1.4) % (2 * np.pi))
    assert from_top == ["Fz", "F3", "C3", "O1", "Pz", "O2", "C4", "F4"]
    colours = dict(
        zip(names, (b.get_facecolor() for b in axes.containers[0]), strict=True)
    )
    assert len(set(colours.values())) == 8
    assert sum(colours["C4"]) > sum(colours["C3"])  # paler


def test_a_caps_own_numbers_are_not_read_as_ten_twenty_names():
    info = cap(montage="biosemi128")
    axes = viz.plot_circle(scores(info)).axes[0]
    x = np.cos([text.get_position()[0] for text in axes.texts[:128]])
    sides = np.array([channel["loc"][0] for channel in info["chs"]])
    assert (x * sides > 0)[np.abs(sides) > 0.01].all()


@pytest.mark.parametrize("method", ["plv", "imcoh", "dpli"])
def test_the_strongest_lines_use_the_whole_scale(method):
    con = scores(cap(), method)
    values = con.get_data()[..., 0][np.triu_indices(64, 1)]
    sizes = np.abs(values - 0.5 * (method == "dpli"))
    lines = viz.plot_scalp(con, n_lines=20).axes[0].collections[-1]
    np.testing.assert_allclose(
        np.abs(lines.get_array() - 0.5 * (method == "dpli")), np.sort(sizes)[-20:]
    )
    colours = lines.to_rgba(lines.get_array())
    assert colours[0].sum() - colours[-1].sum() > 1  # pale, and dark
    curves = [
        p
        for p in viz.plot_circle(con, n_lines=20).axes[0].patches
        if isinstance(p, PathPatch)
    ]
    np.testing.assert_allclose([each.get_edgecolor() for each in curves], colours)


@pytest.mark.slow
@pytest.mark.parametrize("make", [lambda: cap(["O1", "Oz", "O2", "Pz"]), cap, helmet])
def test_names_do_not_collide_in_one_column(make):
    con = scores(make())
    axes = drawn(viz.plot_matrix(con))
    for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
        boxes = [each.get_window_extent().padded(-1) for each in labels]
        assert len(boxes) >= min(len(con.names), 8) and labels[0].get_size() >= 7
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    axes = drawn(viz.plot_circle(con))
    names = [text for text in axes.texts[: len(con.names)] if text.get_visible()]
    assert len(names) >= min(len(con.names), 15)
    inside = axes.figure.bbox.padded(1)
    assert all(
        inside.count_contains(t.get_window_extent().corners()) == 4 for t in names
    )


def test_a_large_matrix_is_labelled_by_the_regions_of_its_rows():
    info = cap()
    data = noise(1, 64, 400)[0]
    data[info.ch_names.index("O1")] = data[info.ch_names.index("F4")]
    axes = viz.plot_matrix(mne.io.RawArray(data, info).phase_sync(bands="gamma")).axes[
        0
    ]
    rows = np.nonzero(axes.images[0].get_array() > 0.999)[0]
    edges = sorted({line.get_ydata()[0] for line in axes.lines} - {0})
    labels = [each.get_text() for each in axes.get_yticklabels()]
    assert [labels[k] for k in np.searchsorted(edges, rows)] == [
        "L occipital",
        "R frontal",
    ]


def test_a_few_listed_pairs_are_bars(epochs):
    pairs = [("O2", "C3"), ("C4", "Cz"), ("O1", "O2")]
    con = epochs.phase_sync("dpli", mode="fourier", bands="alpha", pairs=pairs)
    axes = viz.plot_matrix(con).axes[0]
    ends = [bar.get_x() + bar.get_width() for bar in axes.patches]
    np.testing.assert_allclose(ends, con.get_data()[:, 0])
    labels = [tuple(each.get_text().split()[::2]) for each in axes.get_yticklabels()]
    assert labels == pairs and not axes.images


def test_lines_join_the_right_sensors_when_types_are_mixed():
    pairs = [("MEG 1731", "MEG 1732"), ("MEG 1223", "MEG 1221")]
    lines = segments(viz.plot_scalp(scores(helmet(), pairs=pairs)).axes[0])
    np.testing.assert_allclose(lines[:, 0], lines[:, 1], atol=1e-6)  # one chip each
    back_left, front_right = lines[np.argsort(lines[:, 0, 0]), 0]
    assert (back_left < 0).all() and (front_right > 0).all()


def test_two_people_get_a_head_each():
    both = mps.join_people(simulation.dyads(1, n_epochs=3, rng=0)[0])
    call = {"method": "splv", "bands": "alpha", "indices": "between"}
    axes = viz.plot(both.phase_sync(**call), n_lines=None).axes[0]
    lines = segments(axes)
    assert len(lines) == 100 and lines[:, 0, 0].max() < lines[:, 1, 0].min()
    assert {"a", "b"} <= {text.get_text() for text in axes.texts}
    names = [name[::-1].replace(":", "_") for name in both.ch_names]
    both.rename_channels(dict(zip(both.ch_names, names, strict=True)))
    con = both.phase_sync(**call | {"indices": mps.between(names[:10], names[10:])})
    with pytest.warns(RuntimeWarning, match="positions of earlier channels"):
        figure = viz.plot_scalp(con, n_lines=None)
    np.testing.assert_allclose(segments(figure.axes[0]), lines)


def test_regions_lie_at_their_sources_centres(tmp_path):
    inverse = heads.inverse("volume")
    labels = {"a": [0, 1, 2], "b": [7], "c": [11, 20]}
    regions = mps.to_sources(heads.make_epochs(), inverse, labels=labels)
    regions.phase_sync(bands="alpha", pairs=[("a", "c")]).save(tmp_path / "a.nc")
    points = 1000 * heads.forward("volume")["source_rr"]
    ends = np.array([points[labels[name]].mean(axis=0) for name in "ac"])
    for src in (None, inverse["src"]):
        figure = viz.plot_glass_brain(mps.read(tmp_path / "a.nc"), src)
        for axes, shown in zip(figure.axes, ([1, 2], [0, 2], [0, 1]), strict=False):
            np.testing.assert_allclose(segments(axes)[0], ends[:, shown], atol=0.06)
            assert axes.patches[0].get_path().contains_points(points[:, shown]).all()
    con = mps.to_sources(heads.make_epochs(), inverse).phase_sync(
        bands="alpha", pairs=[(3, 9)]
    )
    with pytest.raises(ValueError, match="Pass the source space"):
        viz.plot_glass_brain(con)
    top = viz.plot_glass_brain(con, inverse["src"], views="top").axes[0]
    np.testing.assert_allclose(segments(top)[0], points[[3, 9], :2], atol=0.06)


def test_a_clusters_summary_holds_that_cluster_alone():
    epochs = simulation.locked_pairs((1.0, 2.0), interval=(0, 0.5), rng=0)
    epochs.rename_channels({"A1": "C3", "A2": "C4", "B1": "O1", "B2": "O2"})
    call = {"freqs": [12, 8, 10], "n_cycles": 4, "decim": 25, "n_surrogates": 50}
    test = epochs.phase_sync.test(correction="cluster", rng=0, **call)
    table = mps.to_data_frame(test).query("seed < target")
    for options, rows in (
        ({"cluster": 1}, table.query("cluster == 1")),
        ({}, table.query("pvalue < 0.05")),
    ):
        where, when, *_ = test.plot(**options).axes
        means = rows.groupby(["seed", "target"], observed=True).value.mean()
        np.testing.assert_allclose(where.collections[-1].get_array(), np.sort(means))
        counts = table.index.isin(rows.index)
        expected = table.assign(n=counts).pivot_table("n", "freq", "time", "sum")
        np.testing.assert_array_equal(when.collections[0].get_array(), expected)
    assert "cluster-corrected" in where.get_title()
    with pytest.raises(ValueError, match="row of test.clusters"):
        test.plot(cluster=999)


def test_plot_chooses_by_the_pairs_and_the_axes(epochs):
    def kind(result, *pair, **options):
        figure = viz.plot(result, *pair, **options)
        axes, n_panels = (
            figure.axes[0],
            sum(a.get_label() != "<colorbar>" for a in figure.axes),
        )
        plt.close(figure)
        return (
            n_panels,
            axes.get_xlabel().split(" (")[0],
            axes.get_ylabel().split(" (")[0],
        )

    con = epochs.phase_sync(freqs=[10, 20], decim=20)
    trials = epochs.phase_sync("splv", bands="alpha", window=1)
    plv = "Phase locking value"
    assert kind(con) == (2, "", "")
    assert kind(con, (0, 1)) == (1, "Time", "Frequency")
    assert kind(con, (0, 1), freq=10) == (1, "Time", plv)
    assert kind(con, time=0) == (1, "Frequency", plv)
    assert kind(con, time=0, freq=10) == (1, "Target", "Seed")
    assert kind(con, axes=plt.subplot()) == (1, "Target", "Seed")
    assert kind(trials, (0, 1)) == (1, "Time", "Epoch")
    assert kind({"a": con}, (0, 1)) == (1, "Time", plv)
    assert kind(epochs.phase_sync("lag", bands="alpha"), (0, 1))[1] == "Mean phase lag"
    with pytest.raises(TypeError, match="drawn by plot_summary.*mean 'n_lines'"):
        viz.plot(con, nlines=3)
    with pytest.raises(TypeError, match="as a dict"):
        viz.plot([con, con])


@pytest.mark.slow
@pytest.mark.parametrize("order", [["C3", "C4"], ["C4", "C3"]])
@pytest.mark.parametrize("method", ["imcoh", "dpli", "gc"])
def test_an_arrow_runs_from_the_leader_in_any_order_of_channels(order, method):
    data = noise(1, 2, 4000)[0]
    data[1] += np.roll(data[0], 2)  # the left one leads
    raw = mne.io.RawArray(data, cap(["C3", "C4"])).reorder_channels(order)
    analyse = raw.phase_sync.var if method == "gc" else raw.phase_sync
    con = analyse(method, bands="beta")
    axes = viz.plot_scalp(con).axes[0]
    (value,) = axes.collections[-1].get_array()
    assert value == pytest.approx(con.get_data()[*map(order.index, ["C3", "C4"]), 0])
    for each in (axes, viz.plot_circle(con).axes[0]):
        each.figure.draw_without_rendering()
        (arrow,) = [p for p in each.patches if isinstance(p, FancyArrowPatch)]
        tail, head = each.transData.transform(arrow._posA_posB)
        assert head[0] > tail[0] and "Arrows" in each.get_title()
        assert head[1] == pytest.approx(tail[1], abs=3)  # on the line, which is level
        assert head[0] > each.bbox.intervalx.mean()


def test_the_strongest_p_values_are_the_smallest():
    epochs = simulation.locked_pairs(n_epochs=20, rng=0)
    test = epochs.phase_sync.test(mode="fourier", freqs=[10], n_surrogates=40, rng=0)
    axes = viz.plot_pairs(test.pvalues, n_pairs=1).axes[0]
    assert axes.get_yticklabels()[0].get_text().split()[::2] == ["A1", "A2"]

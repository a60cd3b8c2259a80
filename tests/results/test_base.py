"""Every kind of result saves, reads, pickles, makes a table, and shows itself."""

import json
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from effects import content
from heads import helmet
from hypothesis import given
from hypothesis import strategies as st

import mne_phasesync as mps
from mne_phasesync import get_info, get_parameters, read, to_data_frame, viz
from mne_phasesync._inputs.montage import TEN_FIVE
from mne_phasesync._inputs.origin import Origin
from mne_phasesync._utils.entries import as_saved

ALPHA, FEW = {"bands": "alpha"}, {"n_surrogates": 25, "rng": 0}
CLUSTERS = {"correction": "cluster", "cluster_threshold": 1.0}
PAIRS = {"pairs": [("C4", "C3"), ("C3", "<b>")]}
OWN = {
    "test": lambda e, r: e.phase_sync.test(
        "cohy", window=1, dtype="float32", **ALPHA, **FEW
    ),
    "test of pairs": lambda e, r: e.phase_sync.test(mode="fourier", **PAIRS, **FEW),
    "test of raw": lambda e, r: r.phase_sync.test("imcoh", **ALPHA, **FEW),
    "test of one epoch": lambda e, r: e[0].phase_sync.test("splv", **ALPHA, **FEW),
    "contrast": lambda e, r: e[:6].phase_sync.contrast(e[6:], decim=50, **ALPHA),
    "clusters": lambda e, r: e.phase_sync.baseline(
        "imcoh", baseline=(-0.5, 0), over="trials", decim=8, **ALPHA, **CLUSTERS
    ),
    "group": lambda e, r: mps.phase_sync_group(
        [e[k].phase_sync("imcoh", window=1, **ALPHA) for k in range(7)], **CLUSTERS
    ),
    "direction": lambda e, r: e.phase_sync.var(order=2, **ALPHA, **FEW),
    "pac contrast": lambda e, r: e[:6].phase_sync.pac_contrast(
        e[6:], [5], [30, 35], **CLUSTERS
    ),
    "evoked clusters": lambda e, r: e.phase_sync.evoked(fmax=20, **FEW, **CLUSTERS),
    "order clusters": lambda e, r: e.phase_sync.order(
        decim=9, **ALPHA, **FEW, **CLUSTERS
    ),
    "pac": lambda e, r: e.phase_sync.pac([5, 6], [30, 35, 40], n_iter=2, **FEW),
    "erpac": lambda e, r: e.phase_sync.pac([5], [30, 40], "erpac", **PAIRS),
    "bispectrum": lambda e, r: r.phase_sync.bispectrum(
        (5, 7), (9, 12), normalize=False
    ),
    "evoked": lambda e, r: e.phase_sync.evoked(fmax=20),
    "multiple": lambda e, r: r.phase_sync.multiple("C4", freqs=[10]),
    "order": lambda e, r: e.phase_sync.order(bands=["alpha", "beta"], decim=9),
    "order of trials": lambda e, r: e.phase_sync.order(over="trials", mode="fourier"),
    "order of raw": lambda e, r: r.phase_sync.order(freqs=[9, 20], decim=9),
    "robust": lambda e, r: e.phase_sync.robust(8, 13, n_iter=2).smooth(),
    "robust of raw": lambda e, r: r.phase_sync.robust(
        8, 13, n_iter=2, fir_window="hann"
    ),
}
CONTAINERS = {
    "container": lambda e, r: e.phase_sync(window=1, **ALPHA, **PAIRS),
    "one epoch": lambda e, r: e[0].phase_sync("splv", **ALPHA),
    "change": lambda e, r: mps.apply_baseline(e.phase_sync(**ALPHA), (None, 0)),
    "spread": lambda e, r: r.phase_sync.spread(n_iter=2, **ALPHA)[1],
    "interval": lambda e, r: r.phase_sync.interval(**ALPHA)[0],
    "model": lambda e, r: r.phase_sync.var(order=3),
    "correlation": lambda e, r: e.phase_sync.signal(),
}
pytestmark = pytest.mark.filterwarnings(
    "ignore:In .* too short for the band", "ignore::mne_phasesync.pitfalls.PowerWarning"
)


@pytest.fixture
def make(epochs, raw):
    epochs.metadata = pd.DataFrame(
        {"rt": np.arange(13) / 4, "phase": list("ab" * 6 + "c")}
    )
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    for inst in (epochs, raw):
        inst.set_montage(TEN_FIVE).rename_channels({"Cz": "<b>"})
    epochs.set_channel_types({"O2": "emg"})
    return lambda kind: (OWN | CONTAINERS)[kind](epochs, raw)


def assert_same(found, expected):
    assert type(found) is type(expected)
    assert mps.describe(found) == mps.describe(expected)
    assert repr(get_parameters(found)) == repr(get_parameters(expected))
    pd.testing.assert_frame_equal(
        to_data_frame(found), to_data_frame(expected), check_exact=True
    )
    assert not mne.utils.object_diff(get_info(found)["chs"], get_info(expected)["chs"])
    for name, value in vars(expected).items():
        if isinstance(value, np.ndarray) and not hasattr(expected, "xarray"):
            np.testing.assert_array_equal(getattr(found, name), value, strict=True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", OWN | CONTAINERS)
def test_it_comes_back_whole(make, kind, tmp_path):
    result = make(kind)
    assert_same(pickle.loads(pickle.dumps(result)), result)
    result.save(tmp_path / "a.nc")
    read(tmp_path / "a.nc").save(tmp_path / "again.nc")
    back = read(str(tmp_path / "again.nc"))
    assert_same(back, result)
    if kind in OWN:
        assert (repr(back), back._repr_html_()) == (repr(result), result._repr_html_())


@pytest.mark.slow
@pytest.mark.parametrize("kind", OWN | CONTAINERS)
def test_it_keeps_its_sensors(make, kind, epochs):
    info = get_info(make(kind))
    own = mne.pick_info(epochs.info, [epochs.ch_names.index(n) for n in info.ch_names])
    assert info.get_channel_types() == own.get_channel_types()
    np.testing.assert_array_equal(*([c["loc"] for c in i["chs"]] for i in (info, own)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", OWN | CONTAINERS)
def test_it_is_drawn_with_labelled_axes(make, kind):
    figure = viz.plot(make(kind))
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    assert all(axes.has_data() for axes in panels)
    for axes in figure.axes:
        is_picture = not axes.axison or axes.name == "polar"
        assert is_picture or axes.get_xlabel() or axes.get_ylabel()
        assert "_" not in axes.get_ylabel()


@pytest.mark.slow
@pytest.mark.parametrize("kind", OWN)
def test_its_reprs_and_its_file(make, kind, tmp_path):
    result, path = make(kind), tmp_path / "a.nc"
    assert repr(result).startswith(f"<{type(result).__name__} | ")
    assert "C" in repr(result) and len(repr(result)) < 300
    assert "<table>" in result._repr_html_() and "<b>" not in result._repr_html_()
    result.save(path)
    with pytest.raises(FileExistsError):
        result.save(path)
    dataset = xr.load_dataset(path, engine="h5netcdf")
    ((name, text),) = dataset.attrs.items()
    assert json.loads(text)["format_version"] == 3
    dataset.attrs[name] = json.dumps(json.loads(text) | {"format_version": 4})
    dataset.to_netcdf(path, engine="h5netcdf")
    with pytest.raises(ValueError, match="Upgrade mne_phasesync"):
        read(path)


def test_what_was_read_can_do_all_that_the_original_can(make, tmp_path):
    for kind, use in {
        "test": lambda t: [
            t.significant(),
            t.threshold(0.2),
            t.chance,
            t.observed.events,
        ],
        "robust of raw": lambda r: [
            r.snr,
            r.reliable(),
            r.sliding_snr(5),
            r.drops(),
            r.smooth(),
        ],
    }.items():
        result = make(kind)
        expected = content(use(result))
        result.save(tmp_path / f"{kind}.nc")
        assert content(use(read(tmp_path / f"{kind}.nc"))) == expected
        assert content(use(pickle.loads(pickle.dumps(result)))) == expected


def test_each_row_of_a_table_has_its_own_labels(make):
    def place(labels, value):
        return list(labels).index(value)

    def rows(result):
        return (
            to_data_frame(result).sample(30, replace=True, random_state=0).itertuples()
        )

    pac, order, itc = make("pac"), make("order"), make("order of trials")
    evoked, robust = make("evoked"), make("robust")
    for row in rows(pac):
        index = (
            place(pac.pairs, (row.seed, row.target)),
            place(pac.f1, row.f1),
            place(pac.f2, row.f2),
        )
        assert (row.value, row.pvalue, row.std) == (
            pac.data[index],
            pac.pvalues[index],
            pac.std[index],
        )
    for row in rows(order):
        index = (
            row.epoch,
            place(["alpha", "beta"], row.band),
            place(order.times, row.time),
        )
        assert (row.value, row.mean_phase) == (order.r[index], order.mean_phase[index])
        assert (row.rt, row.condition) == (
            row.epoch / 4,
            ["left", "right"][row.epoch % 2],
        )
    for row in rows(itc):
        assert (
            row.value
            == itc.r[place(itc.ch_names, row.channel), place(itc.freqs, row.freq)]
        )
    for row in rows(evoked):
        index = place(evoked.ch_names, row.channel), place(evoked.freqs, row.freq)
        assert (row.value, row.pvalue) == (evoked.data[index], evoked.pvalues[index])
    for row in rows(robust):
        index = (
            row.epoch,
            place(robust.ch_names, row.channel),
            place(robust.times, row.time),
        )
        assert (row.phase, row.envelope) == (
            robust.phase[index],
            robust.envelope[index],
        )
        assert row.metadata_phase in "abc"


def test_scalp_plots_use_the_results_own_positions(epochs):
    con = epochs.set_montage(TEN_FIVE).phase_sync(**ALPHA)
    for plot, more in ((viz.plot_scalp, {}), (viz.plot_seed_topomap, {"seed": "C3"})):
        own, given_info = (
            plot(con, info, show=False, **more) for info in (None, epochs.info)
        )
        assert content(own) == content(given_info)
    con.rename_nodes({"C3": "left"})
    assert get_info(con).ch_names[0] == "left"
    with pytest.raises(ValueError, match="no sensors"):
        viz.plot_scalp(mps.phase_sync_array(epochs.get_data(), 160, **ALPHA))


def test_meg_sensors_keep_their_coils_and_their_frame(tmp_path):
    info = helmet()
    data = np.random.default_rng(0).standard_normal((306, 900))
    mne.io.RawArray(data, info).phase_sync(bands="gamma").save(tmp_path / "a.nc")
    found = get_info(read(tmp_path / "a.nc"))
    for key in ("ch_name", "coil_type", "coord_frame", "loc", "unit"):
        np.testing.assert_array_equal(
            *([c[key] for c in i["chs"]] for i in (found, info))
        )
    assert found["dev_head_t"] == info["dev_head_t"]


@given(st.lists(st.floats(), min_size=3, max_size=3), st.permutations([5, 0, 9]))
def test_metadata_keep_their_digits_and_types(numbers, index):
    metadata = pd.DataFrame(
        {
            "rt": numbers,
            "level": pd.Categorical(
                ["high", None, "low"], ["low", "high"], ordered=True
            ),
            "word": ["é", None, "1"],
            "count": pd.array([1, None, 2**60], "Int64"),
            "correct": [True, False, True],
            "day": pd.to_datetime(["2020-01-02", None, "2021-03-04"]),
        },
        index,
    )
    back = Origin.from_record(as_saved(Origin(metadata=metadata).record())).metadata
    pd.testing.assert_frame_equal(back, metadata, check_exact=True)


def test_read_explains_other_files(make, tmp_path):
    make("evoked").save(tmp_path / "whole.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "whole.nc").read_bytes()[:3000])
    (tmp_path / "text.nc").write_text("time\tkind")
    xr.Dataset({"a": ("x", [1]), "b": ("x", [2])}).to_netcdf(
        tmp_path / "two.nc", engine="h5netcdf"
    )
    xr.Dataset({"a": ("x", [1])}).to_netcdf(tmp_path / "one.nc", engine="h5netcdf")
    for name in ("cut", "text", "one", "two"):
        with pytest.raises(
            ValueError, match=f"{name}.nc (is not a whole|holds no kind)"
        ):
            read(tmp_path / f"{name}.nc")
    with pytest.raises(FileNotFoundError, match="no file"):
        read(tmp_path / "missing.nc")

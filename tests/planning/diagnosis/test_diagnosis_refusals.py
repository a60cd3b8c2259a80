"""What can be neither mended nor given NaN is refused, and its remedy works."""

import mne
import numpy as np
import pytest
from every_analysis import ALL, GAMMA, N_TIMES, SFREQ, as_raw, assert_same, cut, decoded
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import EpochsSpectrumArray
from reference import noise, pink

import mne_phasesync as mps
from mne_phasesync.realtime import LiveSync


@pytest.mark.parametrize(
    "analysis",
    [
        lambda raw: raw.phase_sync(),
        lambda raw: cut(raw).phase_sync.test(n_surrogates=25, decim=40, rng=0),
        lambda raw: raw.copy().apply_hilbert().phase_sync.order(),
        lambda raw: mps.phase_sync_array(raw.get_data(), SFREQ, window=2),
        lambda raw: decoded(cut(raw)),
    ],
)
def test_no_band(analysis):
    raw = as_raw(noise(3, N_TIMES))
    with pytest.raises(ValueError, match="not narrow-band.*Give bands"):
        analysis(raw)
    for band in ((1, 4), (8, 30), (8, 13)):
        analysis(raw.copy().filter(*band))


def test_delta_is_a_band_and_a_drift_is_not():
    drifts = np.fft.irfft(np.fft.rfft(noise(2, N_TIMES)) / np.r_[np.inf, 1:6001])
    with pytest.raises(ValueError, match="not narrow-band"):
        mps.phase_sync_array(drifts, SFREQ)
    data = pink((2, N_TIMES), np.random.default_rng(0))
    delta = mne.filter.filter_data(data, SFREQ, 0.5, 4)
    assert mps.phase_sync_array(delta, SFREQ).get_data()[0, 1] < 0.2


PAIRED = [
    "signal",
    "hilbert",
    "test",
    "contrast",
    "pac",
    "bispectrum",
    "var",
    "decoder",
]


@pytest.mark.parametrize(
    "analysis",
    [*map(ALL.get, PAIRED), lambda epochs, **k: LiveSync(epochs.info, **GAMMA, **k)],
)
def test_pairs_that_have_two_readings(analysis):
    epochs = cut(as_raw(noise(5, N_TIMES)))
    with pytest.raises(ValueError, match="two readings.*as pairs.*as a tuple"):
        analysis(epochs, indices=[("A", "B"), ("C", "3")])
    epochs.info["bads"] = ["C"]
    for position in (2, -3):
        with pytest.raises(ValueError, match="two readings.*leave out C.*names"):
            analysis(epochs, indices=([0], [position]))


@pytest.mark.parametrize(
    ("call", "pairs"),
    [
        ({"indices": (["A", "B"], ["3", "4"])}, ["A3", "B4"]),
        ({"indices": [["A", "A"], ["3", "4"]]}, ["A3", "A4"]),
        ({"pairs": [("A", "B"), ("3", "4")]}, ["AB", "34"]),
        ({"pairs": [(0, 1), (0, -1)]}, ["AB", "A4"]),
        ({"pairs": [(0, 2)], "picks": ["4", "A", "3"]}, ["43"]),
    ],
)
def test_pairs_that_have_one(call, pairs):
    raw = as_raw(noise(5, 1000))
    raw.info["bads"] = ["C"]
    table = mps.to_data_frame(raw.phase_sync(**GAMMA, **call))
    assert [a + b for a, b in zip(table.seed, table.target, strict=True)] == pairs


def with_rank_lost(n_lost, step):
    basis = np.linalg.qr(np.c_[np.ones(6), noise(6, 5, seed=1)])[0][:, n_lost:]
    return as_raw(np.round(basis @ basis.T @ noise(6, N_TIMES) / step) * step)


@pytest.mark.parametrize("step", [1e-12, 1e-4, 0.03])
@pytest.mark.parametrize("n_lost", [1, 2])
def test_lost_rank_even_if_rounding_hides_it(n_lost, step):
    sync = with_rank_lost(n_lost, step).phase_sync
    with pytest.raises(
        ValueError, match=f"rank {6 - n_lost} for 6.*leave out {n_lost}"
    ):
        sync.var(order=2)
    with pytest.raises(ValueError, match="The others hold A itself"):
        sync.multiple("A")
    groups = {"indices": ([[0, 1, 2]], [[3, 4, 5]]), "bands": "beta"}
    with pytest.raises(ValueError, match="lower rank together than apart"):
        sync("cacoh", **groups)
    # These need no more than the data have.
    assert sync("mic", **groups).get_data() < 0.2
    assert sync.var("gc", bands="beta").get_data().max() < 0.01
    assert sync.var(order=2, picks=slice(n_lost, None)).get_data().max() < 0.1
    assert as_raw(np.round(noise(6, N_TIMES) / step) * step).phase_sync.var(order=2)


def test_groups_that_share_a_dimension_in_coefficients_or_a_channel():
    epochs = cut(with_rank_lost(1, 1e-12))
    call = {"indices": ([[0, 1, 2]], [[3, 4, 5]]), "bands": "beta"}
    with pytest.raises(ValueError, match="lower rank together"):
        epochs.compute_psd(output="complex").phase_sync("cacoh", **call)
    assert (
        epochs.phase_sync("cacoh", mode="multitaper", **call, rank=2).get_data() < 0.4
    )
    with pytest.raises(ValueError, match="lower rank together"):
        epochs.phase_sync("cacoh", indices=([[0, 1]], [[1, 2]]), bands="beta")


def test_a_large_shared_signal_is_no_lost_rank():
    raw = as_raw(noise(6, N_TIMES) + 300 * noise(N_TIMES, seed=1))
    assert raw.phase_sync.var(order=2).get_data().max() < 0.7
    call = {"indices": ([[0, 1, 2]], [[3, 4, 5]]), "bands": "beta"}
    assert raw.phase_sync("cacoh", **call).get_data() > 0.99


def test_lost_rank_in_real_eeg(data_dir):
    raw = mne.io.read_raw_edf(data_dir / "eegmmidb/S002R02.edf", preload=True)
    raw.set_eeg_reference().apply_function(lambda x: np.round(x, 6))
    with pytest.raises(ValueError, match="rank 63 for 64"):
        raw.phase_sync.var(order=1, bands="alpha")


@pytest.mark.parametrize(
    "call",
    [
        {"mode": "fourier"},
        {},
        {"over": "time", "window": 1.0},
        {"mode": "welch", "over": "time", "segment": 0.6},
    ],
)
def test_groups_with_more_channels_than_terms(call):
    data = noise(11, 16, 400)
    call = call | {"bands": "alpha", "indices": ([range(8)], [range(8, 16)])}
    with pytest.raises(ValueError, match="16 channels, and only.*with rank"):
        mps.phase_sync_array(data, SFREQ, "mim", **call)
    assert np.isfinite(
        mps.phase_sync_array(data, SFREQ, "mim", **call, rank=2).get_data()
    ).all()


@given(
    st.sampled_from([(2000, 5), (5000, 64), (7, 500, 32), (3, 700, 2)]), st.booleans()
)
def test_swapped_axes(shape, is_smooth):
    table = noise(*shape).cumsum(axis=-2) if is_smooth else noise(*shape)
    for analysis in (mps.phase_sync_array, mps.var_connectivity, mps.phase_order):
        with pytest.raises(ValueError, match="axes seem to be swapped"):
            analysis(table, sfreq=250, bands="alpha")


def test_many_short_signals_are_no_swapped_axes():
    call = {"freqs": [40], "n_cycles": 2, "pairs": [(0, 1)], "pad": "edge"}
    smooth = noise(10, 900, 60).cumsum(axis=-1)
    assert mps.phase_sync_array(smooth, 250, **call).n_nodes == 900
    assert mps.phase_sync_array(noise(10, 900, 60), 250, **call, names=range(900))


def test_a_welch_spectrum_needs_its_segments(epochs):
    call = {"method": "welch", "output": "complex", "n_fft": 128}
    with pytest.raises(ValueError, match="average=False"):
        epochs.compute_psd(**call).phase_sync("coh")
    own = epochs.compute_psd(**call, average=False)
    names = "epoch", "channel", "freq", "segment"
    array = EpochsSpectrumArray(own.data, own.info, own.freqs, dim_names=names)
    assert_same(array.phase_sync("coh"), own.phase_sync("coh"))


@pytest.mark.parametrize("has_events", [True, False])
def test_a_spectrum_array_has_tapers_where_it_says(epochs, has_events):
    own = epochs.compute_psd("multitaper", output="complex", fmin=11, fmax=14)
    labels = (epochs.events, epochs.event_id) if has_events else (None, None)
    names = "epoch", "channel", "taper", "freq"
    array = EpochsSpectrumArray(
        own.data, own.info, own.freqs, *labels, names, own.weights
    )
    assert_same(array.phase_sync("coh"), own.phase_sync("coh"))


def test_a_window_under_one_cycle_of_every_frequency(raw):
    with pytest.raises(ValueError, match="less than one cycle, even at 13 Hz"):
        raw.phase_sync(bands="alpha", window=0.05)
    with pytest.warns(RuntimeWarning, match="less than one cycle at 8 Hz"):
        raw.phase_sync(bands="alpha", window=0.1)

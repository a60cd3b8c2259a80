"""The package's own transforms and roots against SciPy's, and the pairs' order."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync._compute.engine.pairs import make_pairs
from mne_phasesync._compute.kernels.compile import Kernel
from mne_phasesync._compute.kernels.fft import tapered_bins
from mne_phasesync._compute.kernels.fft.convolutions import Convolution
from mne_phasesync._compute.kernels.fft.decimation import Decimation
from mne_phasesync._compute.kernels.fft.plain import PlainConvolution, PlainTaperedBins
from mne_phasesync._compute.kernels.fft.polyphase import Polyphase
from mne_phasesync._compute.kernels.fft.rows import in_rows
from mne_phasesync._compute.kernels.simd import VECTOR_BYTES, lanes
from mne_phasesync._compute.kernels.tiles import survey
from mne_phasesync._compute.transforms import filter_bank, spectral
from mne_phasesync._utils.resources import Scratch


@pytest.mark.parametrize(("dtype", "error"), [("float64", 1e-13), ("float32", 1e-5)])
@pytest.mark.parametrize("kind", [Convolution, Decimation])
@given(
    length=st.integers(1, 20_000),
    skip=st.floats(0, 0.99),
    step=st.integers(1, 40),
    n_signals=st.integers(1, 11),
)
def test_convolution_equals_its_scipy_twin(
    kind, dtype, error, length, skip, step, n_signals
):
    precision, rng = np.dtype(dtype), np.random.default_rng(length)
    keep = slice(int(skip * length), length, step)
    own, twin = kind(length, precision, keep), PlainConvolution(1, precision, keep)
    twin.n_fft = own.n_fft
    assert length <= own.n_fft
    signals = rng.standard_normal((n_signals, length))
    taps = np.exp(2j * np.pi * rng.random((2, length))) / length**0.5
    found, expected = (
        each.apply(each.spectra(signals), each.response(taps), Scratch())
        for each in (own, twin)
    )
    assert found.dtype == expected.dtype
    np.testing.assert_allclose(found, expected, atol=error)


@pytest.mark.parametrize(
    ("mode", "decim"),
    [("hilbert", 1), ("hilbert", 7), ("morlet", 1), ("morlet", 12), ("multitaper", 1)],
)
def test_whole_analyses_agree_with_the_scipy_twins(epochs, mode, decim, monkeypatch):
    epochs.crop(tmax=epochs.times[399])
    own = epochs.phase_sync("cohy", bands="beta", mode=mode, decim=decim)
    monkeypatch.setattr(filter_bank, "convolution", lambda _, *a: PlainConvolution(*a))
    monkeypatch.setattr(spectral, "tapered_bins", PlainTaperedBins)
    twin = epochs.phase_sync("cohy", bands="beta", mode=mode, decim=decim)
    assert 0 < np.abs(own.get_data() - twin.get_data()).max() < 1e-12


@pytest.mark.slow
def test_disabled_compilation_is_explained():
    command = [sys.executable, "-m", "mne_phasesync", "demo"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1
    assert "NUMBA_DISABLE_JIT is set" in line


@given(
    factor=st.sampled_from([2, 3, 5, 8, 12, 45, 128, 250]),
    rest=st.integers(2, 41),
    n_tapers=st.integers(2, 7),
    n_channels=st.integers(1, 11),
)
def test_strands_equal_their_scipy_twin(factor, rest, n_tapers, n_channels):
    n, rng = factor * rest, np.random.default_rng(rest)
    data = rng.standard_normal((3, n_channels, n))
    tapers = rng.standard_normal((n_tapers, n))
    bins = np.r_[1, n // 2, rng.integers(n // 2, size=min(factor, 9)), 0]
    out = np.empty((3, n_channels, n_tapers, len(bins) - 1), complex)
    own, expected = tapered_bins(tapers, bins), np.empty_like(out)
    assert isinstance(own, Polyphase)
    own.transform(data, slice(1, len(bins)), out)
    PlainTaperedBins(tapers, bins).transform(data, slice(1, len(bins)), expected)
    np.testing.assert_allclose(out, expected, atol=1e-11)
    assert not out[..., -1].imag.any()


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_phasors_have_unit_length_at_every_scale(dtype):
    limits, n_lanes = np.finfo(dtype), lanes(np.dtype(dtype))
    sizes = np.geomspace(limits.tiny**0.5, limits.max**0.5 / 64, 1000 * n_lanes)
    sizes[5] = 0
    values = sizes * np.exp(1j * np.arange(len(sizes)))
    tiles = in_rows(values, np.dtype(dtype))[np.newaxis, :, np.newaxis]
    phasors, power = np.empty_like(tiles), np.empty((1, 1, n_lanes), dtype)
    assert survey[dtype](tiles, np.array([0, 1000]), power, phasors) == len(sizes) - 1
    expected = in_rows(np.sign(values), np.dtype(dtype))
    np.testing.assert_allclose(phasors[0, :, 0], expected, rtol=0, atol=3 * limits.eps)


@pytest.mark.skipif(VECTOR_BYTES == 32, reason="every other test uses that width")
def test_narrow_vectors_give_the_same_scores(tmp_path):
    script = """
import sys, mne, numpy as np, mne_phasesync as ps
data = np.random.default_rng(0).standard_normal((24, 5, 300))
epochs, call = mne.EpochsArray(data, mne.create_info(5, 100, "eeg")), {"freqs": [9, 21]}
results = [
    *ps.phase_sync(epochs, ["coh", "plv"], mode="morlet", **call),
    *ps.phase_sync(epochs, ["coh", "plv"], mode="multitaper", **call),
    ps.phase_sync_contrast(epochs[:11], epochs[11:], decim=7, rng=0, **call).zscores,
    ps.signal_connectivity(epochs, "gs_h"),
]
np.save(sys.argv[1], np.concatenate([con.get_data().ravel() for con in results]))
"""
    narrow = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    paths = tmp_path / "wide.npy", tmp_path / "narrow.npy"
    for path, more in zip(paths, ({}, narrow), strict=True):
        command = [sys.executable, "-c", script, path]
        subprocess.run(command, env=os.environ | more, check=True)
    np.testing.assert_allclose(*map(np.load, paths), atol=1e-12)


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=1))
def test_quads_hold_each_pair_once(listed):
    pairs = make_pairs(np.transpose(listed).tolist(), 13)
    found = sorted(
        (quad[4 + 2 * seed + target], quad[seed], quad[2 + target])
        for quad in pairs.quads.tolist()
        for seed, target in np.ndindex(2, 2)
        if quad[4 + 2 * seed + target] >= 0
    )
    assert found == list(zip(range(len(pairs)), *pairs.ends, strict=True))


def _doubled(x):
    return 2 * x


@pytest.mark.parametrize("ending", ["nbc", "nbi", "crc32"])
def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch, ending):
    def is_compiled():
        doubled = Kernel(_doubled, "{T}({T})")[float]
        assert doubled(4.0) == 8
        return bool(doubled.stats.cache_misses)

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert [is_compiled(), is_compiled()] == [True, False]
    (path,) = tmp_path.rglob(f"*.{ending}")
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
    assert [is_compiled(), is_compiled()] == [True, False]

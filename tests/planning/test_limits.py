"""A request that cannot fit is refused by the name of its setting."""

import sys

import mne
import numpy as np
import psutil
import pytest

import mne_phasesync as mps
from mne_phasesync._pipeline.tables import read_settings
from mne_phasesync._utils.resources import available_bytes

HUGE, BETA = 10**12, {"bands": "beta"}


@pytest.mark.parametrize(
    ("name", "call"),
    {
        "n_surrogates": lambda e: e.phase_sync.test(n_surrogates=HUGE, **BETA),
        "n_permutations": lambda e: e.phase_sync.contrast(
            e, n_permutations=HUGE, **BETA
        ),
        "n_iter": lambda e: e.phase_sync.robust(8, 13, n_iter=10**5),
        "n_bins": lambda e: e.phase_sync("phase_mi", n_bins=10**4, **BETA),
        "n_sifts": lambda e: e.phase_sync.modes(n_sifts=10**5),
        "n_jobs": lambda e: e.phase_sync(n_jobs=10**5, **BETA),
        "freqs": lambda e: e.phase_sync(freqs=range(HUGE)),
        "picks": lambda e: e.phase_sync(picks=range(HUGE), **BETA),
        "filter_length": lambda e: e.phase_sync(filter_length="1e12s", **BETA),
        "l_trans_bandwidth": lambda e: e.phase_sync(l_trans_bandwidth=1e-12, **BETA),
        "sfreq": lambda e: mps.phase_sync_array(e.get_data(), HUGE, **BETA),
        "n_epochs": lambda e: mps.simulation.locked_pairs(n_epochs=10**6, duration=1e4),
        **{
            name: lambda e, name=name: mps.realtime.LiveSync(
                e.info, **BETA, **{name: HUGE}
            )
            for name in ("window", "step", "before", "after", "history")
        },
    }.items(),
)
def test_by_count_or_size(epochs, name, call):
    with pytest.raises((ValueError, MemoryError), match=name):
        call(epochs)


@pytest.mark.parametrize("depth", [40, 5000])
@pytest.mark.parametrize(
    ("name", "form"), [("a.toml", "a = %s"), ("a.json", '{"a": %s}')]
)
def test_by_nesting(tmp_path, depth, name, form):
    (tmp_path / name).write_text(form % ("[" * depth + "]" * depth))
    with pytest.raises(ValueError, match=f"{name} has .* nested"):
        read_settings(tmp_path / name)


@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce the limit")
def test_under_a_limit_on_the_address_space():
    info = mne.create_info(300, 250.0, "eeg")
    epochs = mne.EpochsArray(
        np.random.default_rng(0).standard_normal((10, 300, 500)), info
    )
    process = psutil.Process()
    before = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 2**30, before[1]))
    try:
        assert available_bytes() <= 1.1 * 2**30
        with pytest.raises(MemoryError, match="Shrink it"):
            epochs.phase_sync(freqs=range(10, 16), n_jobs=1)
    finally:
        process.rlimit(psutil.RLIMIT_AS, before)

"""Threads, progress, interruption and the compile cache."""

import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mne_phasesync import phase_sync_array
from mne_phasesync._compute.engine import workers
from mne_phasesync._compute.engine.accumulator import _Sweep
from mne_phasesync._stats import corrections

CALLS = [
    {"freqs": [10, 12, 14], "bands": "alpha"},
    {"freqs": [10, 12], "over": "time", "average": True},
    {"bands": "alpha", "window": 0.4},
    {"mode": "multitaper", "fmax": 40},
]


@pytest.fixture(scope="module")
def data():
    return np.random.default_rng(0).standard_normal((37, 19, 1500))


def scores(data, call, **more):
    return [
        c.get_data()
        for c in phase_sync_array(data, 250, ["plv", "wpli"], **call, **more)
    ]


def run_python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout


@pytest.mark.parametrize("call", CALLS)
def test_results_do_not_depend_on_threads(data, call):
    expected = scores(data, call, n_jobs=1)
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(lambda n: scores(data, call, n_jobs=n), [2, 5, -1]):
            np.testing.assert_array_equal(result, expected)


def test_progress_follows_verbose(data, monkeypatch, capsys):
    monkeypatch.setattr(workers, "_QUIET_SECONDS", 0)
    for call in CALLS:
        scores(data, call, verbose=True)
        assert "100/100" in capsys.readouterr().err
    scores(data, CALLS[0], verbose=False)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_bar_is_not_full_while_clusters_grow(epochs, monkeypatch, n_jobs):
    shown, while_growing, grow = [0], [], corrections.StandardisedMaximum.add

    class Bar:
        def __init__(self, *args, **kwargs):
            self.update = shown.append

    monkeypatch.setattr(workers, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(workers, "ProgressBar", Bar)
    monkeypatch.setattr(
        corrections.StandardisedMaximum,
        "add",
        lambda *args: (while_growing.append(shown[-1]), grow(*args)),
    )
    epochs.phase_sync.test(
        bands="alpha", correction="tfce", n_surrogates=30, decim=9, n_jobs=n_jobs
    )
    assert while_growing[0] <= 70 < while_growing[-1] < 100
    assert shown == sorted(shown) and shown.index(100) == len(shown) - 1


@pytest.mark.slow
def test_only_a_real_compilation_is_announced(tmp_path):
    script = (
        "from mne_phasesync._compute.kernels.compile import kernel\n"
        "for k in 'ab':\n"
        "    def one(x):\n"
        "        return x + 1\n"
        "    one.__name__ += k\n"
        "    kernel('{T}({T})')(one)[float]\n"
    )
    (tmp_path / "own.py").write_text(script)
    first, second = (
        subprocess.check_output([sys.executable, tmp_path / "own.py"], text=True)
        for _ in range(2)
    )
    assert (first.count("Compiling"), second) == (1, "")


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("over", ["trials", "time"])
def test_ctrl_c_abandons_the_work(data, over, monkeypatch):
    calls, counter, noticed = [], itertools.count(), threading.Event()
    original_sum, original_exit = _Sweep.run, workers.Workers.__exit__

    def interrupt_once(*args):
        calls.append(number := next(counter))
        if number == 2:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        if number >= 2:  # a busy machine may be slow to wake the main thread
            assert noticed.wait(60)
        return original_sum(*args)

    def notice(*args):
        noticed.set()
        original_exit(*args)

    monkeypatch.setattr(_Sweep, "run", interrupt_once)
    monkeypatch.setattr(workers.Workers, "__exit__", notice)
    with pytest.raises(KeyboardInterrupt):  # the whole job has thousands of calls
        scores(data, {"freqs": range(10, 110), "over": over, "n_jobs": 2})
    assert len(calls) < 200
    assert not [each for each in threading.enumerate() if "phase_sync" in each.name]


@pytest.mark.slow
def test_a_second_process_compiles_nothing(tmp_path):
    code = """
from numba.core.event import install_recorder
import mne_phasesync
with install_recorder("numba:run_pass") as passes:
    mne_phasesync.simulation.locked_pairs().phase_sync(bands="mu", verbose=False)
print(len(passes.buffer))
"""
    first, second = (int(run_python(code, NUMBA_CACHE_DIR=str(tmp_path))) for _ in "12")
    assert first > 0
    assert second == 0


def test_the_import_loads_nothing_heavy():
    loaded = run_python(
        "import sys; from mne import Epochs; from mne.time_frequency import EpochsTFR\n"
        "by_mne = set(sys.modules)\n"  # which in older releases includes numba
        "import mne_phasesync; print(*set(sys.modules) - by_mne)"
    ).split()
    assert "mne_phasesync" in loaded
    assert not {"numba", "mne_connectivity", "pandas", "mne_lsl"} & set(loaded)

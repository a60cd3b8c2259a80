"""Threads, progress, interruption, the compile cache and the layering."""

import ast
import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mne_phasesync
from mne_phasesync import phase_sync_array
from mne_phasesync._engine import workers
from mne_phasesync._engine.summer import _Sweep

LAYERS = [
    {"_utils", "_version"},
    {"_kernels"},
    {"_measures", "_transforms"},
    {"_engine"},
    {"_inputs", "_results"},
    {"_analysis"},
    {"_stats", "distributions"},
    {"_instantaneous", "_catalogue", "_cross_frequency"},
    {"_phase_sync", "simulation"},
    {"_accessor", "realtime", "viz", "decoding", "_typed"},
    {"bids"},
    {"_cli", "__init__"},
    {"__main__"},
]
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
    loaded = run_python("import sys, mne_phasesync; print(*sys.modules)").split()
    assert "mne_phasesync" in loaded
    assert not {"numba", "mne_connectivity", "pandas", "mne_lsl"} & set(loaded)


def imports():
    """Yield (importing part, imported dotted name) for the whole package."""
    root = Path(mne_phasesync.__file__).parent
    for path in root.rglob("*.py"):
        parts = path.relative_to(root.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts[1], name.name.split(".")) for name in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = list(parts[: -node.level]) if node.level else []
                base += node.module.split(".") if node.module else []
                yield from ((parts[1], [*base, name.name]) for name in node.names)


def test_imports_point_downwards():
    level = {part: k for k, layer in enumerate(LAYERS) for part in layer}
    edges = {(part, name[1]) for part, name in imports() if name[0] == "mne_phasesync"}
    assert ("_engine", "_kernels") in edges
    assert not [(a, b) for a, b in edges if a != b and level[b] >= level[a]]


def test_dependencies_stay_in_their_layers():
    def users(package):
        return {part for part, name in imports() if name[0] == package}

    assert users("numba") == {"_kernels"}
    assert users("mne_connectivity") == {"_results", "viz"}
    foreign = [
        name for _, name in imports() if name[0] not in ("mne_phasesync", "__future__")
    ]
    assert not [name for name in foreign if any(part[0] == "_" for part in name)]

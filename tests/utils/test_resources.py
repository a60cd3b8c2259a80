"""A job's own limits, in simulated trees of control groups."""

import joblib
import pytest

from mne_phasesync._compute.engine.workers import count_threads
from mne_phasesync._utils import resources
from mne_phasesync._utils.resources import available_bytes

MB = 2**20


@pytest.fixture
def machine(monkeypatch):
    def with_files(groups, **files):
        texts = {f"/sys/fs/cgroup/{name}": str(text) for name, text in files.items()}
        texts["/proc/self/cgroup"] = groups
        monkeypatch.setattr(resources, "_text", lambda p: texts.get(p.as_posix(), ""))

    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return with_files


def test_slurm_sets_its_limits_above_the_process(machine):
    files = {
        "job/memory.max": 90 * MB,
        "job/memory.current": 70 * MB,
        "job/memory.stat": f"anon 1\nactive_file {10 * MB}\ninactive_file {20 * MB}",
        "job/step/memory.max": "max",
        "job/cpu.max": "250000 100000",
        "job/step/cpu.max": "max 100000",
    }
    machine("0::/job/step/task\n", **files)
    assert (available_bytes(), count_threads(-1), count_threads(-2)) == (50 * MB, 3, 2)


def test_the_older_groups(machine):
    files = {
        "memory/job/memory.limit_in_bytes": 30 * MB,
        "memory/memory.limit_in_bytes": 2**63 - 4096,
        "cpu,cpuacct/job/cpu.cfs_quota_us": 400000,
        "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
    }
    machine("5:memory:/job/step\n3:cpu,cpuacct:/job\n", **files)
    assert (available_bytes(), count_threads(-1)) == (30 * MB, 4)


@pytest.mark.parametrize(
    ("value", "expected"), [("5", 5), ("6,2", 6), ("", 64), ("0", 64)]
)
def test_omp_num_threads(machine, monkeypatch, value, expected):
    machine("")
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert (count_threads(-1), count_threads(7)) == (expected, 7)

"""Peak memory beyond the loaded input and the result, each job in a new process."""

import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import mne
import psutil

from mne_phasesync import phase_sync

from .harness import MAIN_JOB, Table, noise_epochs, noise_raw, timed


def run() -> Table:
    """Measure every row of the table."""
    table = Table("Job", "Seconds", "Result, MB", "Beyond, MB")
    thesis, sources = partial(noise_epochs, 512), partial(noise_epochs, 100, 448)
    over_time = MAIN_JOB | {"over": "time"}
    sliding = {"method": ["splv"], "bands": "alpha", "window": 0.4}
    sliding["indices"] = range(10), range(10, 20)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hour_raw.fif"
        noise_raw(3600, sfreq=1000.0).save(path)
        for name, load, call in (
            ("512 trials, across trials", thesis, MAIN_JOB),
            ("512 trials, over time", thesis, over_time),
            (
                "448 signals, across trials, decim=25",
                sources,
                MAIN_JOB | {"decim": 25},
            ),
            ("448 signals, over time", sources, over_time),
            ("One-hour file, sliding SPLV", partial(mne.io.read_raw, path), sliding),
        ):
            with get_context("spawn").Pool(1) as pool:
                seconds, result, beyond = pool.apply(_measure, (load, call))
            figures = f"{seconds:.1f}", f"{result:.0f}", f"{beyond:.0f}"
            table.add(name, *figures)
    return table


def _measure(load: Callable[[], Any], call: dict[str, Any]) -> tuple[float, ...]:
    mne.set_log_level("error")
    for over in ("trials", "time"):  # loads the libraries and the kernels
        phase_sync(noise_epochs(10, 2), **MAIN_JOB, over=over)
    inst = load()
    with PeakMemory() as peak:
        seconds, results = timed(partial(phase_sync, inst, **call))
    result = sum(con.get_data().nbytes for con in results) / 1e6
    return seconds, result, peak.megabytes - result


class PeakMemory:
    """Watches by how much the resident memory rises."""

    def __enter__(self) -> "PeakMemory":
        self.megabytes, self._done = 0.0, False
        self._start = psutil.Process().memory_info().rss
        self._thread = threading.Thread(target=self._watch)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done = True
        self._thread.join()

    def _watch(self) -> None:
        process = psutil.Process()
        while not self._done:
            time.sleep(0.005)
            rise = (process.memory_info().rss - self._start) / 1e6
            self.megabytes = max(self.megabytes, rise)

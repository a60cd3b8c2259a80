"""The fixed costs: importing, compiling and a small call."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from mne_phasesync import phase_sync

from .harness import MAIN_JOB, Table, noise_epochs, timed

_SCRIPT = """
import time
from mne import Epochs
from mne.io import Raw
start = time.perf_counter()
import mne_phasesync
print(time.perf_counter() - start)
epochs = mne_phasesync.simulation.locked_pairs()
start = time.perf_counter()
epochs.phase_sync(["plv", "wpli"], freqs=[10], verbose=False)
print(time.perf_counter() - start)
"""


def run() -> Table:
    """Measure every row of the table."""
    table = Table("Cost", "Seconds")
    with tempfile.TemporaryDirectory() as cache:
        (_, first), *later = (_new_process(cache) for _ in range(4))
    imported, second = map(min, zip(*later, strict=True))
    small = partial(phase_sync, noise_epochs(20, 2))
    for name, seconds in (
        ("Import, after MNE's Epochs and Raw", imported),
        ("First call after an install", first),
        ("First call in a later process", second),
        (
            "2 channels, 20 trials, alpha PLV",
            timed(partial(small, bands="alpha"), 200)[0],
        ),
        (
            "2 channels, 20 trials, PLV and wPLI at 6 frequencies",
            timed(partial(small, **MAIN_JOB), 200)[0],
        ),
    ):
        table.add(name, f"{seconds:.3g}")
    return table


def _new_process(cache: str) -> list[float]:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    output = subprocess.check_output([sys.executable, "-c", _SCRIPT], env=environment)
    return [float(word) for word in output.split()]

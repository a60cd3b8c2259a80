"""How the time grows with the job, and how near it is to the arithmetic's cost."""

from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from mne_phasesync import phase_sync
from mne_phasesync._engine.pairs import all_pairs
from mne_phasesync._kernels.pair_sums import Term, pair_sums
from mne_phasesync._kernels.simd import lanes
from mne_phasesync._utils.memory import Scratch

from .harness import FREQS, MAIN_JOB, Table, noise_epochs, noise_raw, timed, verdict


def run() -> Table:
    """Time the main job at several sizes."""
    table = Table("Comparison", "Across trials", "Over time", "Target")

    def seconds(epochs: Any, repeats: int = 3, **more: Any) -> np.ndarray:
        call = partial(phase_sync, epochs, **MAIN_JOB, **more)
        return np.array(
            [timed(partial(call, over=o), repeats)[0] for o in ("trials", "time")]
        )

    def add(name: str, ratios: np.ndarray, target: str = "", met: Any = True) -> None:
        table.add(name, *(f"{ratio:.2f}" for ratio in ratios), verdict(met, target))

    epochs = noise_epochs()
    one, two = seconds(epochs, 7, n_jobs=1), seconds(epochs, 7, n_jobs=2)
    add("Speed on two cores over one", one / two, "at least 1.7", min(one / two) >= 1.7)
    add("FFTs and pair loop alone, over the job on one core", _floor() / one)
    for name, shape in (
        ("trials", {"n_trials": 1000}),
        ("samples", {"n_times": 12_500}),
        ("pairs", {"n_channels": 201}),
    ):
        ratios = seconds(noise_epochs(**shape), 2, n_jobs=2) / two
        add(f"Time for ten times the {name}", ratios, "at most 12", max(ratios) <= 12)
    ten_pairs = range(10), range(10, 20)
    many, few = (
        seconds(noise_epochs(n_channels=n), indices=ten_pairs) for n in (306, 20)
    )
    add("Time for ten pairs out of 306 channels over 20", many / few)
    sliding = partial(phase_sync, noise_raw(600), bands="alpha", step=0.1)
    long, short = (timed(partial(sliding, window=window), 5)[0] for window in (10, 0.4))
    table.add("Time for a 10 s window over 0.4 s", "", f"{long / short:.2f}", "")
    return table


def _floor() -> float:
    """Time the main job's FFTs and pair loops on data that sit in the cache."""
    n_lanes, pairs = lanes(np.dtype(float)), all_pairs(64)
    signals = np.random.default_rng(0).standard_normal((16, 1536))
    spectra = signals + 0j
    tiles = Scratch().array("tiles", (64, 101, 1, 2, n_lanes), float)
    tiles[:] = 1
    out = np.empty((2, 1, len(pairs), n_lanes))

    def loops() -> None:
        for term in (Term.CROSS, Term.IMAG):
            pair_sums(term, False, False)[float](
                tiles, np.array([0, 100]), pairs.quads, out
            )

    forward = timed(partial(fft.rfft, signals), 500)[0]
    inverse = timed(partial(fft.ifft, spectra, norm="forward"), 500)[0]
    n_slabs = len(FREQS) * 1250 / n_lanes
    return 400 * (forward + len(FREQS) * inverse) + n_slabs * timed(loops, 200)[0]

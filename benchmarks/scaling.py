"""How the time grows with the job, and how near it is to the arithmetic's cost."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from mne_phasesync import phase_sync
from mne_phasesync._compute.engine.pairs import all_pairs
from mne_phasesync._compute.kernels.fft.convolutions import convolve
from mne_phasesync._compute.kernels.fft.rows import in_rows, tables
from mne_phasesync._compute.kernels.pair_sums import Term, pair_sums
from mne_phasesync._compute.kernels.simd import lanes
from mne_phasesync._utils.resources import aligned

from .harness import FREQS, MAIN_JOB, Table, noise_epochs, noise_raw, timed

Job = Callable[[], Any]


def run() -> Table:
    """Time the main job at several sizes."""
    table = Table("Comparison", "Across trials", "Over time")

    def jobs(epochs: Any, **more: Any) -> list[Job]:
        call = partial(phase_sync, epochs, **MAIN_JOB, **more)
        return [partial(call, over=over) for over in ("trials", "time")]

    def add(name: str, ratios: np.ndarray) -> None:
        table.add(name, *(f"{ratio:.2f}" for ratio in ratios))

    epochs = noise_epochs()
    one, two = _in_turn(jobs(epochs, n_jobs=1), jobs(epochs, n_jobs=2), 50, _once)
    add("Speed on two cores over one", one / two)
    add("FFTs and pair loop alone, over the job on one core", _floor() / one)
    for name, shape in (
        ("trials", {"n_trials": 1000}),
        ("samples", {"n_times": 12_500}),
        ("pairs", {"n_channels": 201}),
    ):
        large, small = _in_turn(
            jobs(noise_epochs(**shape)), jobs(epochs), 3, _sustained
        )
        add(f"Time for ten times the {name}", large / small)
    ten_pairs = range(10), range(10, 20)
    many, few = (jobs(noise_epochs(n_channels=n), indices=ten_pairs) for n in (306, 20))
    add(
        "Time for ten pairs out of 306 channels over 20",
        np.divide(*_in_turn(many, few, 20, _once)),
    )
    sliding = partial(phase_sync, noise_raw(600), bands="alpha", step=0.1)
    long, short = ([partial(sliding, window=window)] for window in (10, 0.4))
    (ratio,) = np.divide(*_in_turn(long, short, 20, _once))
    table.add("Time for a 10 s window over 0.4 s", "", f"{ratio:.2f}")
    return table


def _in_turn(
    first: list[Job], second: list[Job], n_turns: int, clock: Callable[[Job], float]
) -> np.ndarray:
    """Return the best times of two lists of jobs, which take turns."""
    times = [
        [(clock(one), clock(other)) for _ in range(n_turns)]
        for one, other in zip(first, second, strict=True)
    ]
    return np.min(times, axis=1).T


def _once(job: Job) -> float:
    return timed(job)[0]


def _sustained(job: Job) -> float:
    """Return the mean of 5 s of runs; one short run more often finds a quiet moment."""
    job()  # a virtual machine takes back memory that lay idle
    times: list[float] = []
    while sum(times) < 5:
        times.append(timed(job)[0])
    return float(np.mean(times))


def _floor() -> float:
    """Time the main job's FFTs and pair loops on data that sit in the cache."""
    n_lanes, pairs = lanes(np.dtype(float)), all_pairs(64)
    signals = np.random.default_rng(0).standard_normal((16, 1536))
    precision = signals.dtype
    inverse_ffts = partial(
        convolve[precision],
        fft.rfft(signals),
        in_rows(np.ones((1, 1536), complex), precision),
        *tables(1536, precision),
        aligned((2 * 1536 // n_lanes, 2, n_lanes), precision),
        0,
        aligned((len(signals), 1, 1256), complex),
    )
    tiles = aligned((64, 101, 1, 2, n_lanes), float)
    tiles[:] = 1
    out = aligned((2, 1, len(pairs), n_lanes), float)

    def loops() -> None:
        for term in (Term.CROSS, Term.IMAG):
            pair_sums(term, False, False)[float](
                tiles, np.array([0, 100]), pairs.quads, out
            )

    forward = timed(partial(fft.rfft, signals), 500)[0]
    inverse = timed(inverse_ffts, 500)[0]
    n_slabs = len(FREQS) * 1250 / n_lanes
    return 400 * (forward + len(FREQS) * inverse) + n_slabs * timed(loops, 200)[0]

"""End to end, from Epochs or Raw to the result, beside each peer."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs, spectral_connectivity_time

from mne_phasesync import phase_sync

from .harness import (
    FREQS,
    MAIN_JOB,
    SFREQ,
    Table,
    check,
    noise_epochs,
    noise_raw,
    timed,
    verdict,
)

_REPEATS = 7
_LOWER = (..., *np.tril_indices(64, -1))


def run() -> Table:
    """Time every row of the table."""
    table = Table("Job", "Peer", "Peer, s", "Ours, s", "Ratio", "Target", "Difference")

    def add(
        job: str,
        name: str,
        peer: tuple[float, list[np.ndarray]],
        ours: Callable[[], Any],
        target: int,
        limit: float = 1e-9,
    ) -> None:
        seconds, results = timed(ours, _REPEATS)
        difference = max(
            np.abs(_lower(con) - theirs).max()
            for con, theirs in zip(results, peer[1], strict=True)
        )
        ratio = peer[0] / seconds
        times = (f"{peer[0]:.2f}", f"{seconds:.3f}", f"{ratio:.1f}x")
        goal = verdict(ratio >= target, f"{target}x")
        table.add(job, name, *times, goal, check(difference, limit, job))

    epochs, methods = noise_epochs(), MAIN_JOB["method"]
    by_trials = partial(spectral_connectivity_epochs, method=methods, mode="cwt_morlet")
    by_time = partial(
        spectral_connectivity_time, method=methods, freqs=FREQS, n_cycles=5
    )
    over_time = {"over": "time", "zero_mean": False}
    for job, call, options, targets in (
        (
            "Across trials",
            partial(by_trials, cwt_freqs=FREQS, cwt_n_cycles=5),
            {},
            (60, 100),
        ),
        ("Over time", by_time, over_time, (40, 70)),
    ):
        name, peer = _at_its_best(call, epochs, repeats=1)
        ours = partial(phase_sync, epochs, **MAIN_JOB, **options)
        add(job, name, peer, ours, targets[0])
        add(
            f"{job}, float32",
            name,
            peer,
            partial(ours, dtype="float32"),
            targets[1],
            1e-4,
        )
    if find_spec("hypyp"):
        _hypyp(epochs[:2])
        peer = timed(partial(_hypyp, epochs), 2)
        ours = partial(phase_sync, epochs, **MAIN_JOB, over="time")
        add("Over time", f"HyPyP {version('hypyp')}", peer, ours, 10)
    for mode, target in (("multitaper", 20), ("fourier", 6)):
        call = {"method": ["coh", "wpli"], "mode": mode, "fmin": 4, "fmax": 40}
        name, peer = _at_its_best(
            partial(spectral_connectivity_epochs, **call), epochs, 3
        )
        add(mode.title(), name, peer, partial(phase_sync, epochs, **call), target)
    raw = noise_raw(600)
    sliding = {"bands": "alpha", "window": 0.4, "step": 0.1, "tmin": 5, "tmax": 595}
    peer = timed(partial(_sliding_in_numpy, raw), 3)
    # Where the envelope nears zero, phase feels the Hilbert filter's finite length.
    add(
        "Sliding SPLV",
        "NumPy",
        peer,
        partial(phase_sync, raw, ["splv"], **sliding),
        3,
        0.02,
    )
    return table


def _lower(con: Any) -> np.ndarray:
    return con.get_data("dense")[(*[slice(None)] * con.is_epoched, *_LOWER[1:])]


def _at_its_best(
    call: Callable[..., Any], epochs: Any, repeats: int
) -> tuple[str, tuple[float, list[np.ndarray]]]:
    """Choose the peer's ``n_jobs`` on a few trials, then time it on all."""
    n_jobs = min((1, 2), key=lambda n: timed(partial(call, epochs[:4], n_jobs=n), 2)[0])
    seconds, results = timed(partial(call, epochs, n_jobs=n_jobs), repeats)
    return f"mne-connectivity, n_jobs={n_jobs}", (seconds, [_lower(c) for c in results])


def _hypyp(epochs: Any) -> list[np.ndarray]:
    from hypyp.analyses import compute_sync

    coefs = mne.time_frequency.tfr_array_morlet(epochs.get_data(), SFREQ, FREQS, 5)
    halves = np.stack(np.split(coefs, 2, axis=1))  # it expects two participants
    return [
        compute_sync(halves, method, False, "numba")[_LOWER].transpose(1, 2, 0)
        for method in MAIN_JOB["method"]
    ]


def _sliding_in_numpy(raw: Any) -> list[np.ndarray]:
    analytic = raw.copy().filter(8, 13).apply_hilbert().get_data(tmin=5, tmax=595.002)
    phasors = analytic / np.abs(analytic)
    windows = (phasors[:, k : k + 200] for k in range(0, phasors.shape[1] - 199, 50))
    scores = np.array([np.abs(window @ window.conj().T) / 200 for window in windows])
    return [scores[_LOWER].T[:, np.newaxis]]

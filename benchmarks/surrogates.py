"""Surrogates and the robust phase, beside the loops that they replace."""

import json
import tracemalloc
from functools import partial
from typing import Any

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs

from mne_phasesync import phase_sync_contrast, phase_sync_test, robust_phase

from . import by_hand
from .harness import FREQS, MAIN_JOB, Table, check, noise_epochs, noise_raw, timed

_AS_BY_HAND = {"correction": "max", "evoked": "keep"}


def run() -> Table:
    """Time each job."""
    table = Table("Job", "Peer, s", "Ours, s", "Ratio")

    def add(job: str, peer: float, ours: float) -> None:
        table.add(job, f"{peer:.1f}", f"{ours:.2f}", f"{peer / ours:.1f}x")

    epochs = noise_epochs()
    test = partial(phase_sync_test, **MAIN_JOB, correction="max", rng=0)
    test(epochs, n_surrogates=100, decim="auto")
    peer = timed(partial(_shuffled_by_peer, epochs), 2)[0] * 200
    add(
        "200 trial shuffles",
        peer,
        timed(partial(test, epochs, n_surrogates=200))[0],
    )
    auto = timed(partial(test, epochs, n_surrogates=1000, decim="auto"))[0]
    table.add('1000 trial shuffles, ``decim="auto"``', "", f"{auto:.2f}", "")
    add("Contrast, 1000 permutations, ``decim=25``", *_contrasts(epochs))
    shifts = partial(phase_sync_test, noise_raw(120), "wpli", bands="alpha", rng=0)
    for decim in (1, "auto"):
        job = partial(shifts, decim=decim, correction="max")
        job(n_surrogates=2)
        seconds = timed(partial(job, n_surrogates=1000))[0]
        table.add(
            f"1000 time shifts, ``decim={json.dumps(decim)}``", "", f"{seconds:.2f}", ""
        )
    raw = noise_raw(60)
    robust = partial(robust_phase, raw, 8, 13, rng=0)
    peer = timed(partial(_filtered_by_mne, raw), 2)[0]
    add("50 robust iterations", peer, timed(robust, 4)[0])
    for n_iter in (50, 500):
        tracemalloc.start()
        robust(n_iter=n_iter)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        table.add(f"Peak memory of {n_iter} iterations", "", f"{peak:.0f} MB", "")
    return table


def _contrasts(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return NumPy's time and ours, for one measure after the other."""
    times = np.zeros(2)
    for method in MAIN_JOB["method"]:
        call = MAIN_JOB | {"method": method, "decim": 25, "rng": 0}
        ours = partial(
            phase_sync_contrast, epochs[:50], epochs[50:], **call | _AS_BY_HAND
        )
        ours(n_permutations=100)
        seconds, test = timed(partial(ours, n_permutations=1000))
        rival, (scores, _) = timed(partial(by_hand.contrast, epochs, method, 25, 1000))
        errors = test.observed.get_data("dense")[*by_hand.LOWER[1:]] - scores
        check(np.abs(errors).max(), 1e-9, f"The contrast of {method}")
        times += rival, seconds
    return times


def _shuffled_by_peer(epochs: Any) -> None:
    data, rng = epochs.get_data(), np.random.default_rng(0)
    order = rng.permuted(np.indices(data.shape[:2])[0], axis=0)
    spectral_connectivity_epochs(
        data[order, np.arange(data.shape[1])],
        method=MAIN_JOB["method"],
        sfreq=epochs.info["sfreq"],
        mode="cwt_morlet",
        cwt_freqs=FREQS,
        cwt_n_cycles=5,
    )


def _filtered_by_mne(raw: Any) -> None:
    for shift in np.random.default_rng(0).uniform(-0.01, 0.01, 50):
        raw.copy().filter(8 + shift, 13 + shift).apply_hilbert()

"""Few signals and very many, beside NumPy's matrix product."""

from functools import partial

import numpy as np

from mne_phasesync import phase_sync

from . import by_hand
from .harness import Table, check, noise_epochs, timed

_SIZES = ((100, 64, 1250), (20, 306, 1250), (2, 2000, 2500))
_FREQ, _N_TURNS = 10.0, 7


def run() -> Table:
    """Time the PLV over time at each size, and the wPLI for each pair and sample."""
    table = Table(
        "Trials x signals x samples",
        "Ours, s",
        "NumPy, s",
        "Ratio",
        "Difference",
        "wPLI, ns for each pair and sample",
    )
    for shape in _SIZES:
        epochs, (n_trials, n_signals, n_times) = noise_epochs(*shape), shape
        ours = partial(phase_sync, epochs, freqs=[_FREQ], n_cycles=5, over="time")
        jobs = (
            partial(by_hand.plv, epochs, _FREQ),
            partial(ours, "plv"),
            partial(ours, "wpli"),
        )
        errors = jobs[1]().get_data("dense")[..., 0] - jobs[0]()
        difference = np.abs(errors[:, ~np.eye(n_signals, dtype=bool)]).max()
        # BLAS's threads spin for a while after a product, so each job runs twice.
        turns = [[timed(job, 2)[0] for job in jobs] for _ in range(_N_TURNS)]
        rival, plv, wpli = np.min(turns, axis=0)
        n_terms = n_trials * n_times * n_signals * (n_signals - 1) / 2
        table.add(
            " x ".join(map(str, shape)),
            f"{plv:.3f}",
            f"{rival:.3f}",
            f"{rival / plv:.1f}x",
            check(difference, 1e-9, f"The PLV of {n_signals} signals"),
            f"{1e9 * wpli / n_terms:.3f}",
        )
    return table

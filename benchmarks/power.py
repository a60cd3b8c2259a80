"""How often each correction finds a focal and an extended effect in real EEG."""

from functools import partial

import mne
import numpy as np

import mne_phasesync as ps

from .corrections import CORRECTIONS
from .harness import Table
from .samples import SFREQ, in_epochs, processes, recordings

N_SETS, N_DRAWS, N_EPOCHS, N_CHANNELS = 100, 200, 40, 16
_CALL = {
    "sfreq": SFREQ,
    "freqs": [8, 11, 14, 17, 20, 23, 26],
    "n_cycles": 5,
    "n_jobs": 1,
}
_CALL |= {"tmin": 0.3, "tmax": 1.15, "decim": 8}
_TIMES = np.arange(232) / SFREQ
# The channels that are locked, for how long, and how strongly for each test.
_EFFECTS = {
    "10 pairs, 300 ms": (5, 0.3, {"Trial shuffle": 0.8, "Contrast": 0.9}),
    "1 pair, 100 ms": (2, 0.1, {"Trial shuffle": 2.0, "Contrast": 2.5}),
}


def run() -> Table:
    """Count the runs in which a planted pair is significant near the planted time."""
    names = (*CORRECTIONS, "fdr")
    table = Table("Test", "Effect", "Strength", *(f"``{name}``" for name in names))
    with processes() as pool:
        for effect, (n_locked, seconds, strengths) in _EFFECTS.items():
            for test, strength in strengths.items():
                call = partial(findings, names, test, n_locked, seconds, strength)
                shares = [f"{x:.0%}" for x in np.mean(pool.map(call, range(N_SETS)), 0)]
                print(test, effect, *shares, flush=True)
                table.add(test, effect, f"{strength:g}", *shares)
    return table


def findings(
    names: tuple[str, ...],
    test: str,
    n_locked: int,
    seconds: float,
    strength: float,
    seed: int,
) -> list[bool]:
    """Plant a 17 Hz burst whose phase differs from trial to trial, and look for it."""
    rng = np.random.default_rng(seed)
    run = recordings()[rng.integers(3)][rng.integers(4)]
    data = run[::4, : N_EPOCHS * len(_TIMES)]
    both = [
        np.stack(
            [rng.permutation(own) for own in in_epochs(data, N_EPOCHS).swapaxes(0, 1)],
            1,
        )
        for _ in range(2)
    ]
    locked = rng.permutation(N_CHANNELS)[:n_locked]
    turns = 17 * _TIMES + rng.random((N_EPOCHS, 1, 1)) + rng.random((n_locked, 1))
    burst = np.cos(2 * np.pi * turns) * (np.abs(_TIMES - 0.725) < seconds / 2)
    sizes = mne.filter.filter_data(data[locked], SFREQ, 14, 20).std(
        axis=1, keepdims=True
    )
    both[0][:, locked] += strength * sizes * burst
    call = partial(ps.phase_sync_test, both[0], n_surrogates=N_DRAWS)
    if test == "Contrast":
        call = partial(ps.phase_sync_contrast, *both, n_permutations=N_DRAWS)
    found = []
    for name in names:
        result = call(correction=name, rng=seed, **_CALL)
        near = np.abs(np.array(result.observed.times) - 0.725) <= seconds / 2 + 0.05
        found.append(result.significant()[np.ix_(locked, locked)][..., near].any())
    return found

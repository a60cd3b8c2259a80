"""How often each correction finds a focal and an extended effect in real EEG."""

from functools import partial
from typing import NamedTuple

import mne
import numpy as np

import mne_phasesync as ps

from .corrections import CORRECTIONS
from .harness import Table
from .samples import SFREQ, in_epochs, processes, recordings

N_SETS, N_DRAWS, N_EPOCHS, N_CHANNELS = 200, 200, 40, 16
_WAVELETS = {"sfreq": SFREQ, "freqs": [8, 11, 14, 17, 20, 23, 26], "n_cycles": 5}
_CALL = _WAVELETS | {"tmin": 0.3, "tmax": 1.15, "decim": 8, "n_jobs": 1}
_TIMES = np.arange(232) / SFREQ
_MIDDLE = 0.725


class Effect(NamedTuple):
    """A burst that some channels share. Its size is relative to their own activity."""

    test: str
    n_locked: int
    seconds: float
    freqs: tuple[int, int]
    strength: float

    def __str__(self) -> str:
        n_pairs = self.n_locked * (self.n_locked - 1) // 2
        pairs = "1 pair" if n_pairs == 1 else f"{n_pairs} pairs"
        band = "-".join(map(str, sorted(set(self.freqs))))
        return f"{pairs}, {1000 * self.seconds:.0f} ms, {band} Hz"


_EFFECTS = [
    Effect("Trial shuffle", 5, 0.3, (13, 25), 0.9),
    Effect("Trial shuffle", 5, 0.3, (13, 25), 0.95),
    Effect("Trial shuffle", 5, 0.3, (17, 17), 0.7),
    Effect("Trial shuffle", 2, 0.1, (17, 17), 1.6),
    Effect("Contrast", 5, 0.3, (17, 17), 0.8),
    Effect("Contrast", 2, 0.1, (17, 17), 2.0),
]


def run() -> Table:
    """Count the runs in which a planted pair is significant near the planted time."""
    names = (*CORRECTIONS, "fdr")
    table = Table("Test", "Effect", "Strength", *(f"``{name}``" for name in names))
    with processes() as pool:
        for effect in _EFFECTS:
            found = pool.map(partial(findings, names, effect), range(N_SETS))
            shares = [f"{share:.1%}" for share in np.mean(found, axis=0)]
            print(effect.test, effect, *shares, flush=True)
            table.add(effect.test, str(effect), f"{effect.strength:g}", *shares)
    return table


def findings(names: tuple[str, ...], effect: Effect, seed: int) -> list[bool]:
    """Plant a burst whose phase differs from trial to trial, and look for it."""
    test, n_locked, seconds, (fmin, fmax), strength = effect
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
    freqs = np.c_[fmin : fmax + 1]
    turns = freqs * _TIMES + rng.random((N_EPOCHS, 1, len(freqs), 1))
    waves = np.cos(2 * np.pi * (turns + rng.random((n_locked, 1, 1))))
    burst = waves.sum(axis=2) / len(freqs) ** 0.5
    burst *= np.abs(_TIMES - _MIDDLE) < seconds / 2
    sizes = mne.filter.filter_data(data[locked], SFREQ, 14, 20).std(axis=1)
    both[0][:, locked] += strength * np.c_[sizes] * burst
    call = partial(ps.phase_sync_test, both[0], n_surrogates=N_DRAWS)
    if test == "Contrast":
        permuted = {"n_permutations": N_DRAWS, "evoked": "keep"}  # as shuffles do
        call = partial(ps.phase_sync_contrast, *both, **permuted)
    found = []
    for name in names:
        result = call(correction=name, rng=seed, **_CALL)
        near = np.abs(np.array(result.observed.times) - _MIDDLE) <= seconds / 2 + 0.05
        found.append(result.significant()[np.ix_(locked, locked)][..., near].any())
    return found

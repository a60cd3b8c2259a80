"""How often a 95% interval holds the score of endless data."""

from functools import cache, partial

import mne
import numpy as np

import mne_phasesync as ps

from .harness import Table
from .samples import KINDS, SFREQ, Sampler, in_epochs, processes, recordings

N_SETS, N_FOR_TRUTH = 1000, 1000
METHODS = ["plv", "ppc", "coh", "imcoh", "pli", "wpli", "wpli2_debiased", "lag"]
_GAINS = {"none": 0, "weak": 0.5, "moderate": 1, "strong": 2}
_CALL = {"sfreq": SFREQ, "bands": "alpha", "pairs": [(0, 1)], "n_jobs": 1}
_DESIGNS = {
    "60 trials": {"tmin": 0.45, "tmax": 0.45},
    "60 spectra": {"mode": "fourier"},
    "54 s": {"over": "time"},
}


def run() -> Table:
    """Count the intervals that cover."""
    table = Table(
        "Data", "Amount", "Coupling", "True PLV", *(f"``{m}``" for m in METHODS)
    )
    with processes() as pool:
        for kind in KINDS:
            for design in _DESIGNS:
                for label, gain in _GAINS.items():
                    true = truth(kind, design, gain)
                    call = partial(covers, kind, design, gain, true)
                    shares = np.mean(pool.map(call, range(N_SETS)), axis=0)
                    row = [kind, design, label, f"{true[0]:.2f}"]
                    row += [f"{share:.1%}" for share in shares]
                    row[-1] = row[-1] if gain else ""  # there is no true lag
                    print(*row, flush=True)
                    table.add(*row)
    return table


def _data(kind: str, design: str, gain: float, seed: int) -> np.ndarray:
    """Add one channel to another, 19 ms late. Real ones come from two fixed people."""
    if kind == "EEG":
        rng = np.random.default_rng(seed)
        data = np.array([_stretches(signal, rng) for signal in _two_people()])
    else:
        data = Sampler(kind, seed).apart(2, 54)
    data[1] += gain * np.roll(data[0], 3)
    return data if design == "54 s" else in_epochs(data, 60)


@cache
def _two_people() -> list[np.ndarray]:
    signals = [np.hstack([run[10] for run in recordings()[k]]) for k in (0, 2)]
    return [x / mne.filter.filter_data(x, SFREQ, 8, 13).std() for x in signals]


def _stretches(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Join stretches of 0.9 s from anywhere, so that the population is known."""
    starts = rng.integers(len(signal) - 144, size=60)
    return signal[np.c_[starts] + np.arange(144)].ravel()


def truth(kind: str, design: str, gain: float) -> np.ndarray:
    """Score many data sets as one."""
    if not gain:
        return np.zeros(len(METHODS))
    sets = [_data(kind, design, gain, N_SETS + k) for k in range(N_FOR_TRUTH)]
    data = np.concatenate(sets, axis=1 if design == "54 s" else 0)
    results = ps.phase_sync_array(data, method=METHODS, **_CALL, **_DESIGNS[design])
    return np.array([each.get_data().item() for each in results])


def covers(
    kind: str, design: str, gain: float, true: np.ndarray, seed: int
) -> np.ndarray:
    """Say which measures' intervals hold the truth."""
    data = _data(kind, design, gain, seed)
    found = ps.phase_sync_interval(data, METHODS, **_CALL, **_DESIGNS[design])
    low, high = np.array([[end.get_data().item() for end in each] for each in found]).T
    return (low <= true) & (true <= high)

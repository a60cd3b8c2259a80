"""How often each test is significant on independent signals, and on coupling."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mne_phasesync import phase_sync_baseline, phase_sync_contrast, phase_sync_test

from . import calibration_eeg as eeg
from .harness import Table
from .samples import pink, processes

N_SETS, N_PLANTED = 600, 100
SFREQ, N_CHANNELS = 100, 3
_COMMON = {"sfreq": SFREQ, "bands": "alpha", "n_jobs": 1}
_PAIRS = np.triu_indices(N_CHANNELS, 1)


def run() -> Table:
    """Count rejections for each row of the table."""
    with processes() as pool:
        return _table(pool)


def _contrast(data: np.ndarray, **more: Any) -> Any:
    return phase_sync_contrast(
        data[:15], data[15:], n_permutations=200, tmin=1, tmax=2, decim=10, **more
    )


def _table(pool: Any) -> Table:
    table = Table("Test", "Data", "p < 0.05", "Family-wise", "Power")

    def add(name: str, label: str, rates: Any, n_sets: int, n_planted: int) -> None:
        null = pool.map(partial(rates, False), range(n_sets))
        found = pool.map(partial(rates, True), range(n_sets, n_sets + n_planted))
        shares = (*np.mean(null, axis=0)[:2], np.mean(found, axis=0)[2])
        print(name, label, np.round(shares, 3), flush=True)
        table.add(name, label, *(f"{share:.1%}" for share in shares))

    test = partial(phase_sync_test, n_surrogates=200)
    across = partial(test, tmin=1, tmax=2, decim=10)
    whole = partial(test, over="time", tmin=1, tmax=21)
    short = partial(test, over="time", tmin=1, tmax=2)

    baseline = partial(phase_sync_baseline, baseline=(1, 1.5), n_permutations=200)
    trials, record = ("40 trials", (40, 300)), ("20 s", (1, 2200))
    for name, call, (label, shape), planted in (
        ("Trial shuffle, PLV", across, trials, ...),
        ("Trial shuffle, wPLI", partial(across, method="wpli"), trials, ...),
        ("Time shift, PLV", whole, record, ...),
        ("Time shift, wPLI", partial(whole, method="wpli"), record, ...),
        (
            "Time shift, PLV",
            partial(whole, window=1, step=1),
            ("1 s windows of 20 s", record[1]),
            ...,
        ),
        (
            "Time shift (warns)",
            partial(short, tmax=1.4, surrogate="time_shift"),
            ("0.4 s", (40, 300)),
            ...,
        ),
        (
            "Trial shuffle",
            partial(short, tmax=1.4),
            ("0.4 s, each of 40 trials", (40, 300)),
            ...,
        ),
        (
            "Trial shuffle",
            partial(short, tmax=1.4, average=True),
            ("0.4 s, mean of 40 trials", (40, 300)),
            ...,
        ),
        (
            "Phase randomisation",
            partial(whole, surrogate="phase_randomization"),
            record,
            ...,
        ),
        ("Scrambling", partial(whole, surrogate="scramble"), record, ...),
        ("Noise (S-PLS)", partial(short, surrogate="noise"), ("1 s", (1, 300)), ...),
        ("Contrast", _contrast, ("15 and 60 trials", (75, 300)), np.s_[:15]),
        ("Baseline", baseline, ("40 trials, 0.5 s", (40, 300)), np.s_[:, 150:]),
    ):
        add(name, label, partial(_rates, call, shape, planted), N_SETS, N_PLANTED)
    for name, label, rates in eeg.rows():
        add(name, label, rates, eeg.N_SETS, eeg.N_PLANTED)
    return table


def _rates(
    call: Callable[..., Any],
    shape: tuple[int, int],
    planted: Any,
    is_planted: bool,
    seed: int,
) -> tuple[float, bool, float]:
    """Return the share of raw p < 0.05, any corrected one, and one pair's share."""
    rng = np.random.default_rng(seed)
    data = pink((shape[0], N_CHANNELS, shape[1]), rng)
    if is_planted:  # the second channel gets the first, 20 ms late
        data[:, 1][planted] += 0.6 * np.roll(data[:, 0], 2, axis=-1)[planted]
    test = call(data, **_COMMON, correction=None, rng=rng)
    found = test.significant()
    found = (found if test.observed.is_epoched else found[np.newaxis])[:, *_PAIRS]
    family = np.nanmax(test.observed.get_data()) > test.threshold()
    if test.observed.method.endswith("difference"):
        family = call(data, **_COMMON, correction="max", rng=rng).significant().any()
    return found.mean(), family, found[:, 0].mean()

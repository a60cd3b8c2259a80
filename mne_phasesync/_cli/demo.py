"""Measure synchrony in simulated data, and compare what is found with the truth."""

import argparse
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from .. import simulation
from .._analyses.phase_sync import phase_sync
from .._results.containers import unpack
from .._utils.files import atomic, check_writable

_PAIRS = {
    "locked, 45 deg lag": np.pi / 4,
    "locked, no lag": 0.0,
    "independent": None,
}
_LOCKED = (0.0, 1.0)
_N_EPOCHS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="the figure's folder"
    )


def run(args: argparse.Namespace) -> None:
    """Simulate, measure, print and draw."""
    check_writable(args.out)
    print(
        f"Simulated: {_N_EPOCHS} epochs of three pairs of 10 Hz rhythms in 1/f noise. "
        f"Two pairs lock from {_LOCKED[0]:g} to {_LOCKED[1]:g} s.\n"
    )
    lags = list(_PAIRS.values())
    epochs = simulation.locked_pairs(
        lags, interval=_LOCKED, n_epochs=_N_EPOCHS, tmin=-2, duration=5, rng=0
    )
    indices = epochs.ch_names[::2], epochs.ch_names[1::2]
    results = phase_sync(
        epochs,
        ["plv", "wpli", "lag"],
        bands="alpha",
        indices=indices,
        tmin=-1,
        tmax=2,
        verbose=True,
    )
    times = np.array(unpack(results[0]).labels.times)
    plv, wpli, lag = (unpack(con).values[0, :, 0] for con in results)
    before, during = times < -0.2, (times > 0.2) & (times < 0.8)
    chance = np.sqrt(-np.log(0.05) / _N_EPOCHS)  # Rayleigh
    print("planted               PLV before  PLV during    wPLI   lag found")
    for k, name in enumerate(_PAIRS):
        found = plv[k, during].mean()
        degrees = (
            f"{np.degrees(lag[k, during].mean()):.1f} deg" if found > chance else "-"
        )
        print(
            f"{name:20}{plv[k, before].mean():12.2f}{found:12.2f}"
            f"{wpli[k, during].mean():8.2f}{degrees:>12}"
        )
    print(
        f"\nBy chance, PLV stays below {chance:.2f} at 95% of times. wPLI ignores the "
        "pair with no lag,\nas it would volume conduction."
    )
    names = (f"phasesync-demo{f'-{k}' * (k > 1)}.png" for k in count(1))
    target = next(args.out / name for name in names if not (args.out / name).exists())
    with atomic(target) as path:
        _figure(times, plv, wpli, chance).savefig(path, format="png", dpi=110)
    print(f"Wrote {target}")


def _figure(times: np.ndarray, plv: np.ndarray, wpli: np.ndarray, chance: float) -> Any:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, scores, name in ((left, plv, "PLV"), (right, wpli, "wPLI")):
        axes.axvspan(*_LOCKED, color="0.92", label="planted locking")
        axes.plot(times, scores.T, label=list(_PAIRS))
        axes.set(title=f"{name} across trials, 8-13 Hz (simulated)", xlabel="Time (s)")
        axes.set(xlim=times[[0, -1]], ylim=(0, 1.03))
    left.axhline(chance, color="k", linestyle=":", label="chance (95%)")
    figure.legend(
        *left.get_legend_handles_labels(), loc="outside lower center", ncols=5
    )
    return figure

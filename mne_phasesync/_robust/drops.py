"""The three-filter test of Sameni and Seraj 2017, section 3.1."""

from typing import TYPE_CHECKING

import numpy as np

from .._engine.held import hold
from .._engine.signals import Grid, Signals
from .._engine.source import transformed
from .._engine.workers import Workers, count_threads
from .._transforms.robust import Ensemble
from .runs import Runs

if TYPE_CHECKING:
    import pandas as pd

_CAUSES = np.array(["moves down", "moves up", "fades"])


def find_drops(
    signals: Signals,
    envelope: np.ndarray,
    ensemble: Ensemble,
    level: float,
    shift: float,
) -> "pd.DataFrame":
    """Return a row for each run of samples below ``level`` times the median."""
    import pandas as pd

    medians = np.ma.median(np.ma.masked_invalid(envelope), axis=(0, 2)).filled(np.nan)
    low = envelope < level * medians[:, np.newaxis]
    runs, high = Runs.of(low), ~low & ~np.isnan(envelope)
    lengths = runs.stops - runs.starts

    def gain(power: np.ndarray) -> np.ndarray:
        usual = power.sum(axis=(0, 2), where=high) / np.maximum(high.sum((0, 2)), 1)
        return runs.sums(power) / lengths - usual[runs.rows]

    gains = [gain(power) for power in _neighbours(signals, ensemble, shift)]
    table = pd.DataFrame(
        {
            "epoch": runs.trials,
            "channel": np.array(signals.names)[runs.rows],
            "onset": signals.time(runs.starts),
            "duration": lengths / signals.sfreq,
            "cause": _CAUSES[np.argmax([*gains, -gain(envelope**2) / 2], axis=0)],
        }
    )
    return table.drop(columns="epoch") if signals.continuous else table


def _neighbours(signals: Signals, ensemble: Ensemble, shift: float) -> np.ndarray:
    """Return the power below and above the band, as (2, trial, channel, sample)."""
    shape = signals.n_trials, len(signals.names)
    source = transformed(
        signals,
        np.arange(shape[1]),
        ensemble.neighbours(shift),
        Grid(0, signals.n_times, 1),
        np.ones(shape),
        np.dtype(float),
    )
    with Workers(count_threads(-1)) as workers:
        coefs = hold(source, workers).coefs
    power = np.full((2, *shape, signals.n_times), np.nan)
    power[..., np.r_[*(slice(*span) for span in signals.spans)]] = (
        np.abs(coefs)[:, :, :, 0] ** 2
    )
    return power

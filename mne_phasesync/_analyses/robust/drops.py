"""Runs of samples, and the three-filter test of Sameni and Seraj 2017, section 3.1."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._compute.engine.cache import cache_coefficients
from ..._compute.engine.signals import Grid, Signals
from ..._compute.engine.source import transformed
from ..._compute.transforms.robust import Ensemble
from ..._planning.request import Request
from ..._planning.run import worker_pool

_CAUSES = np.array(["moves down", "moves up", "fades"])


class Runs(NamedTuple):
    """The trial, row and samples of each run in an array (trial, row, sample)."""

    trials: np.ndarray
    rows: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> "Runs":
        """Find them, in order."""
        edges = np.diff(mask.astype(np.int8), prepend=0, append=0)
        trials, rows, starts = np.nonzero(edges == 1)
        return cls(trials, rows, starts, np.nonzero(edges == -1)[2])

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Sum values over each run, counting NaN as zero."""
        running = np.pad(np.nancumsum(values, axis=-1), ((0, 0), (0, 0), (1, 0)))
        row = self.trials, self.rows
        return running[*row, self.stops] - running[*row, self.starts]


def find_drops(
    signals: Signals,
    envelope: np.ndarray,
    ensemble: Ensemble,
    level: float,
    shift: float,
) -> pd.DataFrame:
    """Return a row for each run of samples below ``level`` times the median."""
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
    with worker_pool(Request()) as workers:
        coefs = cache_coefficients(source, workers).coefs
    power = np.full((2, *shape, signals.n_times), np.nan)
    power[..., np.r_[*(slice(*span) for span in signals.spans)]] = (
        np.abs(coefs)[:, :, :, 0] ** 2
    )
    return power

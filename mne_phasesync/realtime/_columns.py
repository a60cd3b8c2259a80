"""An update as a flat row, for logs, outlets and the window."""

from collections.abc import Sequence

import numpy as np

from .._measures import Measure
from ._records import Update, by_method
from ._setup import Setup


def one_line(text: str) -> str:
    """Keep text from the stream from breaking a row, or a terminal."""
    return "".join(c if c.isprintable() and c != '"' else " " for c in text)


def pair_labels(names: list[str], seeds: list[int], targets: list[int]) -> list[str]:
    """Return a label such as ``C3-C4`` for each pair."""
    return [f"{names[a]}-{names[b]}" for a, b in zip(seeds, targets, strict=True)]


def _columns(series: Sequence[str], bands: list[str], labels: list[str]) -> list[str]:
    middles = [f"{band}:" for band in bands] if len(bands) > 1 else [""]
    return [f"{a}:{b}{c}" for a in series for b in middles for c in labels]


def value_columns(
    measures: list[Measure], bands: list[str], pairs: list[str]
) -> list[str]:
    """Return a name for each method, band and pair, and then for each lag."""
    series = []
    for measure in measures:
        parts = [""] if measure.limits else ["_real", "_imag"]
        series += [measure.name + part for part in parts]
    return _columns([*series, "mean_lag"], bands, pairs)


def signal_columns(bands: list[str], names: list[str]) -> list[str]:
    """Return a name for each signal's phase by band, and then for its amplitude."""
    return _columns(["phase", "amplitude"], bands, names)


class PairList:
    """The listed pairs, or each distinct pair once, as flat outputs need them."""

    def __init__(self, setup: Setup) -> None:
        n_names = len(setup.names)
        ends = setup.indices or [side.tolist() for side in np.triu_indices(n_names, 1)]
        self.seeds, self.targets = ends
        self.labels = pair_labels(setup.names, *ends)
        self.bands = [band.label for band in setup.bands]
        self.columns = value_columns(setup.measures, self.bands, self.labels)
        self._rows: slice | np.ndarray = slice(None)
        if setup.indices is None:
            self._rows = np.ravel_multi_index(tuple(ends), (n_names, n_names))

    def take(self, array: np.ndarray) -> np.ndarray:
        """Return (band, pair), from an array indexed like an update's values."""
        return array.reshape(-1, len(self.bands))[self._rows].T

    def values(self, update: Update) -> np.ndarray:
        """Return (series, band, pair), where the last series is the lag."""
        series = []
        for each in map(self.take, (*by_method(update), update.lag)):
            series += [each.real, each.imag] if np.iscomplexobj(each) else [each]
        return np.array(series)

    def scores(self, update: Update) -> np.ndarray:
        """Return the first method as (band, pair); of a complex one, the magnitude."""
        scores = self.take(by_method(update)[0])
        return np.abs(scores) if np.iscomplexobj(scores) else scores

    def levels(self, levels: np.ndarray) -> np.ndarray:
        """Return (band, pair), from chance levels by band or by row and band."""
        if levels.ndim == 1:
            return np.broadcast_to(np.c_[levels], (len(levels), len(self.labels)))
        return self.take(levels)

"""What the live engine hands out, and the same as a flat row."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._compute.measures import SpectralMeasure
from .setup import Setup


@dataclass(frozen=True, slots=True, eq=False)
class Update:
    """The synchrony in one window.

    Attributes
    ----------
    time : float
        The stream time of the window's last sample, in seconds. Late timestamps
        are corrected.
    values : numpy.ndarray | list of numpy.ndarray
        The scores, indexed ``[seed, target]``, or by pair with ``indices``. A list of
        methods gives a list. Several bands add a last axis, here and to ``lag``,
        ``phase`` and ``amplitude``.
    lag : numpy.ndarray
        The mean phase lag in radians, indexed alike; positive if the seed leads.
    latency : float
        Seconds until the values were ready. A :class:`SyncClient` counts them from
        ``time``, and the engine alone from the push. The filter's
        :attr:`~LiveSync.delay` comes on top.
    flags : tuple of str
        Why some values are NaN: ``"gap"``, ``"nan"``, ``"flat"`` or ``"artefact"``,
        and in a :class:`Trial` also ``"settling"`` or ``"late"``. Empty if all is well.
    bad_channels : tuple of str
        The channels whose pairs are NaN.
    phase : numpy.ndarray
        The phase of each signal in ``engine.names`` at ``time - engine.delay``, in
        radians: 0 at a peak, and pi or -pi at a trough. NaN during a fault.
    amplitude : numpy.ndarray
        The band's envelope at that moment, in the unit of the samples.
    """

    time: float
    values: np.ndarray | list[np.ndarray]
    lag: np.ndarray
    latency: float
    flags: tuple[str, ...]
    bad_channels: tuple[str, ...]
    phase: np.ndarray = field(default_factory=lambda: np.empty(0))
    amplitude: np.ndarray = field(default_factory=lambda: np.empty(0))


def by_method(update: Update) -> list[np.ndarray]:
    """Return the values as a list, also if only one method was given."""
    return update.values if isinstance(update.values, list) else [update.values]


@dataclass(frozen=True, slots=True, eq=False)
class Trial:
    """The synchrony on each side of a marker.

    Attributes
    ----------
    time : float
        The marker's stream time, in seconds.
    label : str
        The marker's text, or its code on the stim channel.
    before, after : Update
        The two windows. They meet at the marker plus the filter's delay, so that
        they hold what happened before it and after it.
    """

    time: float
    label: str
    before: Update
    after: Update


@dataclass(frozen=True, slots=True, eq=False)
class Firing:
    """A moment at which a :class:`Rule` holds.

    Attributes
    ----------
    time : float
        The stream time at which the rule's phase is predicted to come. For a rule
        without a phase, it is the update's time.
    label : str
        The rule's label.
    update : Update
        The update on which the decision was made.
    """

    time: float
    label: str
    update: Update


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
    measures: list[SpectralMeasure], bands: list[str], pairs: list[str]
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

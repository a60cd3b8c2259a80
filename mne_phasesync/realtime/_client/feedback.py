"""What the window shows: smoothed scores, a threshold, and the means of trials."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..._utils.checks import not_negative, number
from .._engine.buffers import ring_order
from .._engine.live import LiveSync
from .._engine.records import Firing, PairList, Trial, Update

TREND_SECONDS = 30.0  # also those over which a percentile is taken
_FEWEST_FOR_PERCENTILE = 50
_STALE_SECONDS = 0.5
_MOST_LABELS = 100
_MOST_EVENTS = 200


@dataclass(frozen=True)
class Display:
    """The operator's choices. ``pair`` and ``band`` are positions in a `PairList`."""

    smoothing: float = 0.0  # the time constant, in seconds
    mode: Literal["chance", "fixed", "percentile"] = "chance"
    fixed: float = 0.5
    percentile: float = 75.0
    pair: int = 0
    band: int = 0

    def __post_init__(self) -> None:
        not_negative("The smoothing", self.smoothing)
        number("The threshold", self.fixed)
        if not 0 < self.percentile < 100:
            raise ValueError(
                f"A percentile lies between 0 and 100, not {self.percentile:g}."
            )


class State(NamedTuple):
    """A consistent copy for drawing. The trend is that of the chosen pair and band."""

    update: Update | None
    scores: np.ndarray  # smoothed, of every pair in the chosen band
    value: float
    threshold: float
    chance: float
    times: np.ndarray
    trend: np.ndarray
    trials: list[Trial]
    firings: list[Firing]
    means: dict[str, tuple[int, float, float]]  # by label: count, before and after


class Feedback:
    """Follows the updates on the client's thread, and is read by the window's."""

    def __init__(self, engine: LiveSync, display: Display) -> None:
        setup = engine.setup
        self.display, self.pairs = display, PairList(setup)
        self._engine, self._is_circular = engine, setup.measures[0].circular
        self._lock = threading.Lock()
        shape = len(self.pairs.bands), len(self.pairs.labels)
        size = round(TREND_SECONDS / engine.step) + 1
        self._times = np.full(size, np.nan)
        self._ring = np.full((size, *shape), np.nan, np.float32)
        self._count, self._taken = 0, time.monotonic()
        self._state = self._scores = np.full(shape, np.nan)
        self._latest: Update | None = None
        self._trials: deque[Trial] = deque(maxlen=_MOST_EVENTS)
        self._firings: deque[Firing] = deque(maxlen=_MOST_EVENTS)
        # By label: the count of clean trials and the sums before and after.
        self._sums: dict[str, np.ndarray] = {}
        engine.chance.want()

    def change(self, **choices: float | str) -> dict[str, object]:
        """Change some choices, and return all of them as a log keeps them."""
        with self._lock:
            self.display = shown = replace(self.display, **choices)  # type: ignore[arg-type]
        levels = {"fixed": shown.fixed, "percentile": shown.percentile}
        return {
            "pair": self.pairs.labels[shown.pair],
            "band": self.pairs.bands[shown.band],
            "smoothing": shown.smoothing,
            "threshold": shown.mode,
            "level": levels.get(shown.mode),
        }

    def take(
        self, updates: list[Update], trials: list[Trial], firings: list[Firing]
    ) -> list[tuple[float, float]]:
        """Return the value and the threshold that are shown for each update."""
        with self._lock:
            self._taken = time.monotonic()
            self._firings += firings
            for trial in trials:
                self._add_trial(trial)
            return [self._add(update) for update in updates]

    @property
    def is_stale(self) -> bool:
        """Whether the latest update is too old to be shown."""
        return time.monotonic() - self._taken > _STALE_SECONDS + self._engine.step

    def _linear(self, update: Update) -> np.ndarray:
        """Return scores in a form that can be averaged."""
        scores = self.pairs.scores(update)
        return np.exp(1j * scores) if self._is_circular else scores

    def _finished(self, mean: np.ndarray) -> np.ndarray:
        return np.angle(mean) if self._is_circular else mean.real

    def _add(self, update: Update) -> tuple[float, float]:
        display, new = self.display, self._linear(update)
        kept = (
            math.exp(-self._engine.step / display.smoothing) if display.smoothing else 0
        )
        # NaN is shown as NaN, and the smoothing then starts anew.
        self._state = np.where(
            np.isnan(self._state), new, new + kept * (self._state - new)
        )
        self._scores, self._latest = self._finished(self._state), update
        slot, self._count = self._count % len(self._times), self._count + 1
        self._times[slot], self._ring[slot] = update.time, self._scores
        return float(self._scores[display.band, display.pair]), self._threshold()

    def _add_trial(self, trial: Trial) -> None:
        self._trials.append(trial)
        sides = np.array([self._linear(trial.before), self._linear(trial.after)])
        is_clean = np.isfinite(sides).all(axis=0)
        terms = np.where(is_clean, [is_clean, *sides], 0)
        self._sums[trial.label] = self._sums.get(trial.label, 0) + terms
        if len(self._sums) > _MOST_LABELS:  # as when each marker has its own text
            del self._sums[next(iter(self._sums))]

    def _chance(self) -> float:
        levels = self.pairs.levels(self._engine.chance.in_force[0])
        return float(levels[self.display.band, self.display.pair])

    def _threshold(self) -> float:
        display = self.display
        if display.mode == "fixed":
            return display.fixed
        if display.mode == "percentile":
            recent = self._ring[:, display.band, display.pair]
            recent = recent[np.isfinite(recent)]
            if len(recent) >= min(_FEWEST_FOR_PERCENTILE, len(self._ring) // 4):
                return float(np.percentile(recent, display.percentile))
        return self._chance()

    def state(self) -> State:
        """Return what is to be drawn."""
        with self._lock:
            band, pair = self.display.band, self.display.pair
            order = ring_order(self._count, len(self._times))
            means = {}
            for label, sums in self._sums.items():
                count = round(sums[0, band, pair].real)
                mean = sums[1:, band, pair] / count if count else np.full(2, np.nan)
                means[label] = (count, *self._finished(mean).tolist())
            return State(
                self._latest,
                self._scores[band],
                float(self._scores[band, pair]),
                self._threshold(),
                self._chance(),
                self._times[order],
                self._ring[order, band, pair],
                list(self._trials),
                list(self._firings),
                means,
            )

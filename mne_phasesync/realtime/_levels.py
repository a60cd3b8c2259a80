"""The chance level in force: that of the run's latest stretch, or of a baseline."""

import threading
from collections.abc import Callable

import mne
import numpy as np

from .._utils.messages import listing, warn
from ._chance import Stretch
from ._rules import Watcher
from ._setup import Setup
from ._signals import Signals

ALPHA = 0.05  # of the level that rules use, and that the window shows
_SECONDS = 30.0  # in a stretch; the level of 10 s is passed twice too often
_WINDOWS = 8  # in a stretch, at least


class ChanceLevels:
    """Keeps the run's signals a stretch at a time, until a baseline replaces them.

    ``in_force`` has each measure's level by row and band, or NaN for each band.
    """

    def __init__(self, setup: Setup, watchers: list[Watcher]) -> None:
        self._setup, self._watchers, self._lock = setup, watchers, threading.Lock()
        self._length = max(round(_SECONDS * setup.sfreq), _WINDOWS * setup.length)
        self._filling: Stretch | None = self._empty()
        self._n_missing = self._length
        self._source: Stretch | None = None
        self._known: dict[tuple[int, float], list[np.ndarray]] = {}
        self.in_force = self.levels(setup.length, ALPHA)
        waiting = [each.rule.label for each in watchers if each.needs_chance]
        self._is_wanted = bool(waiting)  # else levels are found only on request
        # A client sets these, so that another thread does the work and logs it.
        self.on_stretch: Callable[[], None] = self.renew
        self.on_renewed: Callable[[], None] = lambda: None
        if waiting:
            mne.utils.logger.info(
                f"The rule {listing(waiting)} waits for the chance level, which takes "
                f"{self.seconds_left:.0f} s or a calibration"
            )

    def _empty(self) -> Stretch:
        shape = len(self._setup.bands), len(self._setup.pairs.channels), self._length
        return Stretch(np.empty(shape, complex), np.empty(shape[1:], bool))

    @property
    def is_known(self) -> bool:
        """Whether a level is in force."""
        return self.in_force[0].ndim > 1

    @property
    def seconds_left(self) -> float:
        """Those until there are enough signals for the first level."""
        return 0.0 if self._source else self._n_missing / self._setup.sfreq

    def want(self) -> None:
        """Keep a level in force from now on, since it is shown."""
        was_wanted, self._is_wanted = self._is_wanted, True
        if self._source and not was_wanted:
            self.on_stretch()

    def edges(self, n_samples: int) -> range:
        """Return the places in the next samples at which a stretch is full."""
        return range(self._n_missing, n_samples if self._filling else 0, self._length)

    def take(self, signals: Signals, n_new: int) -> None:
        """Keep the newest samples, which pass no such place."""
        if (stretch := self._filling) is None:
            return
        new, first = (
            (signals.stop - n_new, signals.stop),
            self._length - self._n_missing,
        )
        stretch.coefs[..., first : first + n_new] = signals.paired(*new)
        stretch.clean[:, first : first + n_new] = signals.is_clean(*new)
        self._n_missing -= n_new
        if not self._n_missing:
            with self._lock:
                self._source, self._known = stretch, {}
            self._filling, self._n_missing = self._empty(), self._length
            if self._is_wanted:
                self.on_stretch()

    def fix(self, baseline: Stretch, levels: list[np.ndarray]) -> None:
        """Use a baseline from now on, given its levels for the updates."""
        with self._lock:
            self._source, self._filling = baseline, None
            self._known = {(self._setup.length, ALPHA): levels}
            self._use(levels)

    def levels(self, length: int, alpha: float) -> list[np.ndarray]:
        """Return those of the newest source, for a window's length in samples."""
        with self._lock:
            source, known = self._source, self._known
        if source is None:
            return [np.full(len(self._setup.bands), np.nan)] * len(self._setup.measures)
        if (length, alpha) not in known:
            known[length, alpha] = source.levels(self._setup, length, alpha)
        return known[length, alpha]

    def renew(self) -> None:
        """Put the newest stretch's levels in force, which takes a while."""
        levels, was_known = self.levels(self._setup.length, ALPHA), self.is_known
        with self._lock:
            if self._filling is None:  # a baseline has come between
                return
            self._use(levels)
        self.on_renewed()
        if not was_known:
            self.warn_if_unreachable()

    def _use(self, levels: list[np.ndarray]) -> None:
        self.in_force = levels
        for watcher in self._watchers:
            watcher.use_chance(levels[0])

    def warn_if_unreachable(self) -> None:
        """Warn of levels that no score can pass."""
        setup = self._setup
        for measure, level in zip(setup.measures, self.in_force, strict=True):
            if (level > measure.real_limits[1] - 1e-6).any():
                warn(
                    f"In {setup.length / setup.sfreq:g} s, unrelated rhythms like "
                    f"these often reach the highest {measure.name} there is, so some "
                    "pairs can never pass their chance level. Use a longer window."
                )

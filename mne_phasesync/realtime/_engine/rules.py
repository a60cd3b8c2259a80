"""Conditions on the live signals, for closing the loop."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from ..._inputs.channels import pick_listed
from ..._utils.checks import as_list, choice, not_negative, number, refuse_unused
from ..._utils.messages import warn
from .records import Firing, Update, by_method
from .setup import Setup
from .signals import Signals

_STALE_SECONDS = 0.25  # after which an update is too old to act on
_PERSISTENT = 50  # updates in a row with a trouble, before it is said


@dataclass(frozen=True)
class Rule:
    r"""A condition on which to fire: synchrony, a rhythm's phase, or both.

    Parameters
    ----------
    label : str
        The label of its firings.
    pair : tuple of two str | None
        Fire only while this pair's score is over ``above``. With a list of methods,
        the first is meant.
    above : float | "chance"
        That threshold. ``"chance"`` is the pair's :meth:`~LiveSync.chance_level`,
        which a signed method may pass in either direction. The rule waits until that
        is known.
    channel : str | None
        The signal whose phase and amplitude are meant.
    phase : float | None
        Fire for this phase, in radians: 0 is the peak and ``np.pi`` the trough.
    min_amplitude : float | "baseline"
        Fire only while the rhythm is at least this strong, in the unit of
        ``update.amplitude``. ``"baseline"`` is its median in the calibration.
    band : str | None
        The band's label, if the engine has several.
    lead : float
        Fire at least this many seconds before the phase comes, so that a stimulator
        with that delay can meet it.
    refractory : float
        The least time between two firings, in seconds.

    Notes
    -----
    A rhythm with the phase :math:`\phi` at the time :math:`t` reaches the phase
    :math:`\theta` at :math:`t + (\theta - \phi + 2\pi k) / 2\pi f`, where :math:`f` is
    its mean frequency over the last four cycles. The rule fires on the last update
    that still leaves ``lead``, so that it predicts no further than it must. It never
    fires on NaN. With any filter but ``"predictive"``, it must also predict across
    the filter's delay, which is less accurate. :footcite:t:`Chen2013` describe
    such phase-locked stimulation.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne, numpy as np
    >>> from mne_phasesync.realtime import LiveSync, Rule
    >>> info = mne.create_info(["C3", "C4"], 500.0, "eeg")
    >>> rule = Rule("trough", channel="C3", phase=np.pi, lead=0.01)
    >>> engine = LiveSync(info, bands="alpha", filter="predictive", rules=rule)
    >>> _ = engine.push(np.cos(2 * np.pi * 10 * np.arange(1500) / 500) * [[1], [1]])
    >>> print(f"{engine.pop_firings()[0].time:.2f} s")
    0.95 s
    """

    label: str = "fire"
    _: KW_ONLY
    pair: tuple[str, str] | None = None
    above: float | Literal["chance"] = "chance"
    channel: str | None = None
    phase: float | None = None
    min_amplitude: float | Literal["baseline"] = 0.0
    band: str | None = None
    lead: float = 0.0
    refractory: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.label, str):
            raise TypeError(f"label must be text, got {self.label!r}.")
        if self.pair is not None and len(as_list(self.pair)) != 2:
            raise ValueError(f"pair must be two channels, got {self.pair!r}.")
        if self.above != "chance":
            number('above, unless it is "chance",', self.above)
        if self.min_amplitude != "baseline":
            not_negative('min_amplitude, unless it is "baseline",', self.min_amplitude)
        if self.phase is not None and abs(number("phase", self.phase)) > 2 * np.pi:
            raise ValueError(f"phase must be in radians, got {self.phase:g}.")
        not_negative("lead", self.lead)
        not_negative("refractory", self.refractory)
        is_of_rhythm = self.phase is not None or bool(self.min_amplitude)
        if is_of_rhythm != (self.channel is not None):
            raise ValueError("A rule's channel goes with a phase or a min_amplitude.")
        if self.pair is None and not is_of_rhythm:
            raise ValueError("A rule needs a pair, or a channel and its phase.")
        refuse_unused(
            "it goes with pair", above=self.above != "chance" and not self.pair
        )
        refuse_unused("it goes with phase", lead=self.lead > 0 and self.phase is None)


class Watcher:
    """Tries one rule on each update."""

    def __init__(self, rule: Rule, setup: Setup) -> None:
        if not isinstance(rule, Rule):
            raise TypeError(f"rules must hold realtime.Rule objects, got {rule!r}.")
        self.rule, self._setup = rule, setup
        labels = [band.label for band in setup.bands]
        if rule.band is None and len(labels) > 1:
            raise ValueError(f"Give the rule {rule.label!r} a band: one of {labels}.")
        self._band = labels.index(choice("band", rule.band or labels[0], labels))
        self._row = None if rule.pair is None else _row_of(rule.pair, setup)
        self._signal = None
        if rule.channel is not None:
            (self._signal,) = pick_listed(setup.names, [rule.channel])
        self.needs_chance = self._row is not None and rule.above == "chance"
        self._chance = np.nan
        self._least = np.nan if rule.min_amplitude == "baseline" else rule.min_amplitude
        self._last, self._n_stale, self._n_unlike = -np.inf, 0, 0
        self._unsaid: str | None = None
        self._lacks_baseline = rule.min_amplitude == "baseline"

    def use_chance(self, levels: np.ndarray) -> None:
        """Take the first method's levels, as (row, band)."""
        if self._row is not None:
            self._chance = float(levels[self._row, self._band])

    def use_baseline(self, amplitudes: np.ndarray) -> None:
        """Take the medians of a baseline, as (signal, band)."""
        self._lacks_baseline = False
        if self.rule.min_amplitude == "baseline":
            self._least = float(amplitudes[self._signal, self._band])
            if math.isnan(self._least):
                self._unsaid = (
                    "cannot fire, since its channel is unusable in the baseline."
                )

    def warn(self) -> None:
        """Give the warning that is due."""
        message, self._unsaid = self._unsaid, None
        if message:
            warn(f"The rule {self.rule.label!r} {message}")

    def firings(
        self,
        signals: Signals,
        updates: list[Update],
        stops: Sequence[int],
        now: float | None,
    ) -> list[Firing]:
        """Try the updates of a chunk. ``now`` is the stream time, if it is known."""
        found = []
        # The next chunk is expected to be as long as this one.
        n_steps = 1 if now is None else max(sum(u.time <= now for u in updates), 1)
        interval = n_steps * self._setup.step / self._setup.sfreq
        for update, stop in list(zip(updates, stops, strict=True))[n_steps - 1 :]:
            present = update.time if now is None else max(now, update.time)
            if not (self._is_fresh(present - update.time) and self._holds(update)):
                continue
            time, spacing = update.time, self.rule.refractory
            if self._signal is not None and self.rule.phase is not None:
                freq = signals.frequency(self._signal, self._band, stop)
                earliest = present + self.rule.lead
                time = self._next_time(update, self.rule.phase, freq, earliest)
                spacing = max(spacing, 0.5 / freq)
                if not time - earliest < 1.25 * interval:  # a later update can do it
                    continue
            if abs(time - self._last) >= spacing:  # the clock may have restarted
                self._last = time
                found.append(Firing(time, self.rule.label, update))
        return found

    def _is_fresh(self, age: float) -> bool:
        self._n_stale = self._n_stale + 1 if age > _STALE_SECONDS else 0
        if self._n_stale == _PERSISTENT:
            self._unsaid = f"cannot fire, since the updates come {age:.2g} s late."
        return not self._n_stale

    def _holds(self, update: Update) -> bool:
        if self._lacks_baseline:
            self._lacks_baseline = False
            self._unsaid = "cannot fire before calibrate() has measured its baseline."
        if self._signal is not None:
            amplitude = float(self._pick(update.amplitude, self._signal))
            if self.rule.min_amplitude == "baseline":
                self._compare_with_baseline(amplitude)
            if not amplitude >= self._least:  # either may be NaN
                return False
        if self._row is None:
            return True
        measure = self._setup.measures[0]
        score = self._pick(by_method(update)[0], self._row)
        if self.rule.above == "chance":
            return bool(measure.centre + measure.strength(score) > self._chance)
        return bool((score if measure.limits else abs(score)) > self.rule.above)

    def _compare_with_baseline(self, amplitude: float) -> None:
        is_unlike = amplitude > 100 * self._least or amplitude < self._least / 100
        self._n_unlike = self._n_unlike + 1 if is_unlike else 0
        if self._n_unlike == _PERSISTENT:
            self._unsaid = (
                f"sees amplitudes near {amplitude:.1e}, but the baseline's median was "
                f"{self._least:.1e}. Are the two in different units?"
            )

    def _next_time(
        self, update: Update, phase: float, freq: float, earliest: float
    ) -> float:
        assert self._signal is not None
        described = update.time - self._setup.delays[self._band]
        cycles = (phase - self._pick(update.phase, self._signal)) / (2 * math.pi)
        return float(earliest + (described + cycles / freq - earliest) % (1 / freq))

    def _pick(self, array: np.ndarray, row: int) -> np.ndarray:
        return array.reshape(-1, len(self._setup.bands))[row, self._band]


def _row_of(pair: Sequence[str], setup: Setup) -> int:
    seed, target = pick_listed(setup.names, pair).tolist()
    if setup.indices is None:
        return int(seed * len(setup.names) + target)
    listed = list(zip(*setup.indices, strict=True))
    if (seed, target) in listed:
        return listed.index((seed, target))
    if (target, seed) in listed and setup.measures[0].mirror is None:
        return listed.index((target, seed))
    raise ValueError(
        f"The rule's pair {pair!r} is not among the pairs that are computed."
    )

"""Chance levels, from a baseline or from the run's latest stretch."""

import threading
from collections.abc import Callable
from fractions import Fraction

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.signal import resample_poly

from ..._compute.engine import budget
from ..._compute.engine.signals import split
from ..._inputs.edf import with_pauses
from ..._inputs.objects import clean_spans, read_with_gaps
from ..._utils.messages import bare_name, listing, warn
from . import filter_design
from .chance import Stretch, clean_starts, fewest_starts
from .filter_design import Design
from .filters import Filter
from .rules import Watcher
from .setup import Setup
from .signals import Signals

_ENOUGH_SECONDS = 8.0
_BLOCK = 4096  # samples that are filtered at a time

ALPHA = 0.05  # of the level that rules use, and that the window shows
_SECONDS = 30.0  # in a stretch; the level of 10 s is passed twice too often
_WINDOWS = 8  # in a stretch, at least


class Calibration:
    """The fitted filters, the usual amplitudes and the source of chance levels.

    ``inputs`` holds the channels that the signals are made of, with NaN for gaps.
    """

    def __init__(self, setup: Setup, inputs: np.ndarray) -> None:
        self._setup, self.seconds = setup, inputs.shape[1] / setup.sfreq
        self._refuse_if_short()
        conditioner, blocks = setup.conditioner(), _blocks(inputs.shape[1])
        parts = [conditioner(inputs[:, block], False)[:2] for block in blocks]
        steps, faults = (np.hstack(each) for each in zip(*parts, strict=True))
        clean, paired = faults == 0, setup.pairs.channels
        is_usable = self._usable(clean)
        self.designs: list[Design] = list(setup.designs)
        self.own_taps: list[np.ndarray] = []
        if setup.filter == "predictive":
            pooled = paired[is_usable[paired]]
            for k, band in enumerate(setup.bands):
                design, own = filter_design.fit(
                    self.designs[k], band, steps, clean, pooled
                )
                self.designs[k] = design
                self.own_taps.append(own)
        shape = len(setup.bands), len(paired), steps.shape[1]
        self.stretch = Stretch(np.empty(shape, complex), clean[paired])
        self.amplitudes = np.full((len(steps), len(setup.bands)), np.nan)  # medians
        for k, design in enumerate(self.designs):
            coefs = _filtered(design, steps, faults)
            self.stretch.coefs[k] = np.where(clean[paired], coefs[paired], 1)
            for signal in np.flatnonzero(is_usable):
                envelope = np.abs(coefs[signal, clean[signal]])
                self.amplitudes[signal, k] = np.median(envelope)

    def _refuse_if_short(self) -> None:
        if self.seconds < (least := shortest_baseline(self._setup)):
            raise ValueError(
                f"The baseline has {self.seconds:.3g} s, and these settings need at "
                f"least {least:.2g} s. Record about 30 s."
            )

    def _usable(self, clean: np.ndarray) -> np.ndarray:
        """Say which signals have enough clean windows, and warn of the rest."""
        setup = self._setup
        counts = np.array([len(clean_starts(each, setup.length)) for each in clean])
        is_usable = counts >= fewest_starts(setup.length, setup.sfreq)
        paired = setup.pairs.channels
        missing = listing([setup.names[k] for k in paired if not is_usable[k]])
        cause = "flat, NaN, marked as bad or over the reject limit for nearly all of it"
        if setup.mixing.matrix is not None:
            cause += ", or depend on a channel that is. List such a channel in bads"
        if not is_usable[paired][setup.pairs.ends].all(axis=0).any():
            raise ValueError(f"The baseline is of no use: {missing} are {cause}.")
        if missing:
            warn(
                f"In the baseline, {missing} are {cause}. Their chance levels are NaN."
            )
        seconds = min(clean[k].sum() for k in paired if is_usable[k]) / setup.sfreq
        if seconds < _ENOUGH_SECONDS:
            warn(
                f"Only {seconds:.2g} s of the baseline are clean and settled, so its "
                "chance levels are rough. Record about 30 s."
            )
        return is_usable


def shortest_baseline(setup: Setup) -> float:
    """Return the seconds that hold a few windows, once the filters have settled."""
    n_shifts = fewest_starts(setup.length, setup.sfreq) + 1
    return (setup.conditioner().n_settle + setup.length + n_shifts) / setup.sfreq


def longest_baseline(setup: Setup) -> int:
    """Return how many samples of a baseline are used: a minute, or what fits."""
    fitting = budget.BASELINE // (16 * len(setup.bands) * len(setup.names))
    return max(fitting, round(60 * setup.sfreq))


def read_baseline(raw: BaseRaw, setup: Setup) -> np.ndarray:
    """Return the inputs of a recording at the engine's rate, with NaN for bad spans."""
    raw, names = with_pauses(raw), setup.mixing.input_names
    spellings = {bare_name(name): name for name in raw.ch_names}
    names = [n if n in raw.ch_names else spellings.get(bare_name(n), n) for n in names]
    if missing := [name for name in names if name not in raw.ch_names]:
        raise ValueError(
            f"The baseline lacks the channels {listing(missing)}. It has "
            f"{listing(raw.ch_names)}."
        )
    ratio = Fraction(setup.sfreq / raw.info["sfreq"]).limit_denominator(200)
    if max(band.fmax for band in setup.bands) >= raw.info["sfreq"] / 2:
        raise ValueError(
            f"A baseline sampled at {raw.info['sfreq']:g} Hz cannot hold these bands."
        )
    stop = min(int(longest_baseline(setup) / ratio), raw.n_times)
    picks = mne.pick_channels(raw.ch_names, names, ordered=True)
    data = read_with_gaps(raw, clean_spans(raw), 0, stop, picks)
    data[np.isin(names, raw.info["bads"])] = np.nan
    if ratio == 1:
        return data
    # An offset would come out as a ripple, and hide a flat channel.
    first = data[np.arange(len(data)), np.isfinite(data).argmax(axis=1)]
    return resample_poly(
        data - first[:, np.newaxis], *ratio.as_integer_ratio(), axis=1, padtype="edge"
    )


def _blocks(n_samples: int) -> list[slice]:
    return [slice(*span) for span in split(0, n_samples, _BLOCK)]


def _filtered(design: Design, steps: np.ndarray, faults: np.ndarray) -> np.ndarray:
    run = Filter(design, len(steps))
    return np.hstack(
        [run(steps[:, k].copy(), faults[:, k].copy()) for k in _blocks(steps.shape[1])]
    )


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
        new = (signals.stop - n_new, signals.stop)
        first = self._length - self._n_missing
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

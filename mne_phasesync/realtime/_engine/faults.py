"""Faults in a live feed: their mends, and why updates are NaN."""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import replace

import mne
import numpy as np

from ..._compute.engine.signals import Signals
from ..._compute.transforms.bands import Band
from ..._inputs import from_array
from ..._inputs.objects import passband
from ..._inputs.warning_log import WarningLog
from ..._planning.diagnosis import Passes, Use, report_removed
from ..._planning.diagnosis.delays import (
    delay_of_each,
    delays_record,
    find_skew,
    skew_error,
)
from ..._planning.diagnosis.frequencies import find_removed
from ..._planning.diagnosis.mains import find_mains
from ..._planning.diagnosis.survey import Survey
from ..._planning.request import Request
from ..._utils.artefacts import harmonics
from ..._utils.messages import listing, warn
from . import filter_design
from .filter_kernels import FLAGS
from .records import Update
from .setup import Setup

_SECONDS = 8.0  # that each check looks back over
_PERIOD = 16.0  # seconds between checks, after a start at which they come more often
_SKEW_SECONDS = 3.0, 70.0  # of the run, in which delays are looked for
_N_SAMPLES = 2**17  # of a check for mains, which would else hold up an update
_HARMONICS_UP_TO = 4  # times the highest band, unless signals are rectified

_NAN_SECONDS = 5.0
_SHARE = 0.6
_ADVICE = {
    "gap": "samples of {} keep going missing, by their timestamps. Check the sender, "
    "its radio link and its declared rate. If its stamps merely jump, raise max_jitter "
    "(--max-jitter).",
    "nan": "the samples of {} are NaN. Check the sender, or mark them as bad (--bads).",
    "flat": "the value of {} does not change. Check the electrodes, or mark them as "
    "bad (--bads).",
    "artefact": "the amplitude of {} is over the reject limit. Check the electrodes, "
    "add a notch against mains, or raise the limit, which is in the samples' unit.",
}


def removed_bands(
    bands: list[Band], names: list[str], info: mne.Info, warning_log: WarningLog
) -> np.ndarray:
    """Say which bands the info's filters have removed, and raise if all of them."""
    signals = _as_signals(np.zeros((len(names), 1)), names, info)
    use = Use(signals, np.arange(len(names)), Passes.between([b[1:] for b in bands]))
    if removed := find_removed(use, None):
        report_removed(removed, warning_log)
    return np.array([band[1:] in removed for band in bands])


class FaultWatcher:
    """Checks the latest seconds at fixed samples, so that chunking changes nothing.

    Each mend is added to the setup's ``input_mends``.
    """

    def __init__(self, setup: Setup, info: mne.Info, request: Request) -> None:
        self._setup, self._info = setup, info.copy()
        self._designs = list(setup.designs)  # of the filters that the inputs meet
        if setup.rectified.size:
            self._designs.append(filter_design.before_rectifier(setup.sfreq))
        self._seeks_mains = request.notch == "auto" and not setup.notches
        self._seeks_skew = request.delays == "auto"
        if isinstance(request.delays, Mapping):
            self._align(request.delays)
        self._store = np.empty((info["nchan"], round(_SECONDS * setup.sfreq)))
        self._count = self._n_checks = 0
        # Just before the first update, so that a strong line reaches none.
        self._next = setup.conditioner().n_settle + setup.length - 1

    def edges(self, n_samples: int) -> list[int]:
        """Return the ends of the pieces in which the next samples must be taken."""
        edges, check = [], self._next
        while check < self._count + n_samples:
            edges.append(check - self._count)
            check = self._after(check)
        return [*edges, n_samples]

    def _after(self, check: int) -> int:
        return check + min(check, round(_PERIOD * self._setup.sfreq))

    def take(self, data: np.ndarray) -> None:
        """Take a piece of all channels."""
        size = self._store.shape[1]
        first, self._count = max(self._next - size, 0), self._count + data.shape[1]
        is_looking = self._seeks_mains or self._seeks_skew
        if is_looking and (stop := self._count - first) > 0:
            self._store[:, max(stop - data.shape[1], 0) : stop] = data[:, -stop:]
        if self._count == self._next:
            recent = self._store[:, : min(self._count, size)]
            self._next = self._after(self._next)
            self.look_for_mains(recent[self._setup.mixing.rows])
            self._look_for_skew(recent)
            # The samples that the next check shares with this one move to the front.
            if (n_shared := self._count - max(self._next - size, 0)) > 0:
                self._store[:, :n_shared] = recent[:, -n_shared:].copy()

    def look_for_mains(self, inputs: np.ndarray, is_hurried: bool = True) -> None:
        """Notch the inputs if these samples of theirs have a line that would count."""
        if not self._seeks_mains:
            return
        setup, self._n_checks = self._setup, self._n_checks + 1
        n_turns = (
            -(-inputs.size // _N_SAMPLES) if is_hurried and self._n_checks > 1 else 1
        )
        channels = np.arange(len(inputs))[self._n_checks % n_turns :: n_turns]

        def gains(freqs: np.ndarray) -> np.ndarray:
            return np.array(
                [np.abs(each.response(freqs)) ** 2 for each in self._designs]
            )

        signals = _as_signals(inputs, setup.mixing.input_names, self._info)
        use = Use(signals, channels, Passes(setup.bands, gains))
        survey = Survey.of(use) if channels.size else None
        if survey and (mains := find_mains(use, survey, self._info["line_freq"])):
            limit = setup.sfreq / 2
            if not setup.rectified.size:
                limit = min(limit, _HARMONICS_UP_TO * max(b.fmax for b in setup.bands))
            lines = [f for f in harmonics(mains, limit) if f < setup.sfreq / 2]
            setup.input_mends.append(filter_design.plain(setup.sfreq).notched(lines))
            message = f"Removing mains at {mains[0]:g} Hz, with its harmonics."
            setup.warning_log.mended("notch", lines, message)
            self._seeks_mains = False

    def _look_for_skew(self, recent: np.ndarray) -> None:
        seconds, info = self._count / self._setup.sfreq, self._info
        if not self._seeks_skew or seconds < _SKEW_SECONDS[0]:
            return
        every = _as_signals(recent, info["ch_names"], info)
        delays, is_mixed = find_skew(every, info, self._setup.mixing.rows)
        self._seeks_skew = not (delays or is_mixed) and seconds < _SKEW_SECONDS[1]
        self._align(delays)
        if is_mixed and any(each.reads_lags for each in self._setup.measures):
            raise skew_error()

    def _align(self, delays: Mapping[str, float]) -> None:
        setup = self._setup
        seconds = delay_of_each(delays, self._info["ch_names"])
        if seconds.any():
            seconds = (seconds - min(seconds.min(), 0))[setup.mixing.rows]
            setup.input_mends.append(filter_design.delaying(seconds, self._designs))
            setup.warning_log.mended("delays", *delays_record(delays))


def _as_signals(data: np.ndarray, names: list[str], info: mne.Info) -> Signals:
    signals = from_array(data, info["sfreq"], names, 0.0, None).signals
    return replace(signals, passband=passband(info))


class Health:
    """Watches the updates, and warns once of each cause."""

    def __init__(self, setup: Setup) -> None:
        self.advice: str | None = None  # while the trouble lasts
        self._names = np.array(setup.mixing.input_names, object)
        n_updates = max(round(_NAN_SECONDS * setup.sfreq / setup.step), 5)
        self._flags: deque[tuple[str, ...]] = deque([()] * n_updates, n_updates)
        self._n_flagged = 0
        # The faulty samples of each input, since the updates were last all well.
        self._counts = {flag: np.zeros(len(self._names), int) for flag in _ADVICE}
        self._warned: set[str] = set()
        self._unsaid: list[str] = []

    def watch(self, updates: list[Update], input_faults: np.ndarray | None) -> None:
        """Take the updates and the inputs' fault bits of the latest samples."""
        if input_faults is not None:
            for flag, counts in self._counts.items():
                counts += np.count_nonzero(input_faults & FLAGS[flag], axis=1)
        for update in updates:
            was_flagged = bool(self._flags[0])
            self._flags.append(update.flags)
            self._n_flagged += bool(update.flags) - was_flagged
            if self._n_flagged < _SHARE * len(self._flags):
                self.advice = None
            elif self.advice is None:
                self._explain()
            if was_flagged and not self._n_flagged and input_faults is None:
                for counts in self._counts.values():
                    counts[:] = 0

    def warn(self) -> None:
        """Give the warnings that are due."""
        while self._unsaid:
            warn(self._unsaid.pop(0))

    def _explain(self) -> None:
        seen = Counter(flag for flags in self._flags for flag in flags)
        flag = max(_ADVICE, key=seen.__getitem__)
        counts = self._counts[flag]
        culprits = listing(self._names[counts >= counts.max() / 2].tolist())
        self.advice = (
            f"Most updates of the last {_NAN_SECONDS:g} s hold NaN, because "
            + _ADVICE[flag].format(culprits)
        )
        if flag not in self._warned:
            self._warned.add(flag)
            self._unsaid.append(self.advice)

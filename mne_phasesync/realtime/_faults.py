"""Finds in a live feed the faults that the offline checks find, and mends them."""

from collections.abc import Mapping
from dataclasses import replace

import mne
import numpy as np

from .._engine.signals import Signals
from .._inputs import from_array
from .._inputs.findings import Findings
from .._inputs.objects import passband
from .._planning.diagnosis import Passes, Use, report_removed
from .._planning.diagnosis.delays import SKEWED, delay_of_each, delays_record, find_skew
from .._planning.diagnosis.frequencies import find_removed
from .._planning.diagnosis.mains import find_mains
from .._planning.diagnosis.survey import Survey
from .._planning.request import Request
from .._transforms.bands import Band
from .._utils.mains import harmonics
from . import _filter_design
from ._setup import Setup

_SECONDS = 8.0  # that each check looks back over
_PERIOD = 16.0  # seconds between checks, after a start at which they come more often
_SKEW_SECONDS = 3.0, 70.0  # of the run, in which delays are looked for
_N_SAMPLES = 2**17  # of a check for mains, which would else hold up an update
_HARMONICS_UP_TO = 4  # times the highest band, unless signals are rectified


def removed_bands(
    bands: list[Band], names: list[str], info: mne.Info, findings: Findings
) -> np.ndarray:
    """Say which bands the info's filters have removed, and raise if all of them."""
    signals = _as_signals(np.zeros((len(names), 1)), names, info)
    use = Use(signals, np.arange(len(names)), Passes.between([b[1:] for b in bands]))
    if removed := find_removed(use, None):
        report_removed(removed, findings)
    return np.array([band[1:] in removed for band in bands])


class FaultWatcher:
    """Checks the latest seconds at fixed samples, so that chunking changes nothing.

    Each mend is added to the setup's ``input_mends``.
    """

    def __init__(self, setup: Setup, info: mne.Info, request: Request) -> None:
        self._setup, self._info = setup, info.copy()
        self._designs = list(setup.designs)  # of the filters that the inputs meet
        if setup.rectified.size:
            self._designs.append(_filter_design.before_rectifier(setup.sfreq))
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
            recent, self._next = (
                self._store[:, : min(self._count, size)],
                self._after(self._next),
            )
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
            setup.input_mends.append(_filter_design.plain(setup.sfreq).notched(lines))
            message = f"Removing mains at {mains[0]:g} Hz, with its harmonics."
            setup.findings.mended("notch", lines, message)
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
            raise ValueError(SKEWED)

    def _align(self, delays: Mapping[str, float]) -> None:
        setup = self._setup
        seconds = delay_of_each(delays, self._info["ch_names"])
        if seconds.any():
            seconds = (seconds - min(seconds.min(), 0))[setup.mixing.rows]
            setup.input_mends.append(_filter_design.delaying(seconds, self._designs))
            setup.findings.mended("delays", *delays_record(delays))


def _as_signals(data: np.ndarray, names: list[str], info: mne.Info) -> Signals:
    signals = from_array(data, info["sfreq"], names, 0.0, None).signals
    return replace(signals, passband=passband(info))

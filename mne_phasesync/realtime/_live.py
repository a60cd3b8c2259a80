"""The live engine, which knows no transport."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import mne
import numpy as np

from .._engine import budget
from .._engine.pairs import make_pairs
from .._engine.signals import split
from .._inputs.channels import (
    check_enough,
    find_pairs,
    pick_channels,
    pick_listed,
    reasons_left_out,
)
from .._inputs.origin import Sensors
from .._planning.public import complete_docstring, suggests_keywords
from .._planning.request import Request
from .._planning.timing import warn_if_under_a_cycle, window_samples
from .._results.protocol import ConnectivityContainer
from .._utils.checks import number, probability
from .._utils.types import ChannelPairs, Indices, Methods, Notch, Numbers, Picks
from ._buffers import Recent
from ._chance import noise_scores
from ._clock import Clock
from ._history import History
from ._records import Trial, Update
from ._scoring import Scorer, SlidingWindows
from ._setup import (
    Setup,
    choose_band,
    choose_design,
    choose_notches,
    choose_rectified,
    live_measures,
)
from ._triggers import Triggers

_LONGEST_CHUNK = 4096  # samples; a longer one is split
_MAX_UNCLAIMED_TRIALS = 10_000


class LiveSync:
    """Compute synchrony over time from chunks of samples, as they arrive.

    Parameters
    ----------
    info : mne.Info
        The channels and sampling frequency of the chunks.
    method : str | list of str
        Any method of :func:`mne_phasesync.phase_sync`, which gives the formulas.
    fmin, fmax : float | None
        The band, in Hz.
    preset : "eeg" | "emg" | None
        The settings of Ahmad (2016), for those not given: 8-13 Hz, or 5-200 Hz with a
        notch at ``info["line_freq"]``, or at both 50 and 60 Hz if that is unknown.
    window, step : float
        The length of a window and the time between updates, in seconds.
    filter : "iir" | "fir"
        ``"iir"`` has a short delay. ``"fir"`` has linear phase, and gives the offline
        call's values after half its length, about 1 s for 8-13 Hz.
    fir_order : int | None
        The order of a windowed sinc to use in place of the offline FIR.
    notch : float | sequence of float | bool | None
        The mains frequency to remove, with its harmonics in the band. ``True`` takes
        ``info["line_freq"]``.
    rectify : bool | sequence of str
        Channels to high-pass at 20 Hz and rectify before the band's filter. True is
        every EMG channel. The high-pass delays them by about 1 ms, which shows in
        their lag to other channels.
    stim_channel : str | None
        A channel on which each step up is a marker, as for :func:`mne.find_events`.
    before, after : float
        The lengths of a marker's two windows, in seconds.
    max_jitter : float
        The seconds by which a timestamp may be late before samples count as lost.
        While timestamps follow the sampling rate exactly, one missing sample does.
        So does a step back of over a second; times then follow the new clock.
    history : float | None
        The seconds that :meth:`history` keeps. The default is an hour, or what fits
        in 64 MB.

    Attributes
    ----------
    names : list of str
        The picked channels, in the order of ``update.values``.
    indices : tuple of two lists | None
        The seeds and targets among them, or None for all pairs.
    window, step : float
        Those lengths in seconds, rounded to whole samples.
    delay : float
        The filter's median group delay over the band, in seconds. An update at
        ``time`` describes the window that ended at ``time - delay``.

    Notes
    -----
    All channels pass the same filter, so its phase shift cancels in their lag. After
    lost samples, NaN or 0.1 s of a constant value, a channel's pairs are NaN until the
    filter has settled and the window is clean again.

    Examples
    --------
    >>> from mne_phasesync import realtime, simulation
    >>> raw = simulation.frequency_steps([10], step_duration=2.0)
    >>> engine = realtime.LiveSync(raw.info, "splv", fmin=8, fmax=13)
    >>> updates = engine.push(raw.get_data())
    >>> print(f"{updates[-1].values[0, 1]:.2f} at {updates[-1].time} s")
    1.00 at 1.999 s
    """

    @suggests_keywords
    def __init__(
        self,
        info: mne.Info,
        method: Methods = "plv",
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        preset: Literal["eeg", "emg"] | None = None,
        window: float = 0.4,
        step: float = 0.02,
        picks: Picks | None = None,
        indices: Indices | None = None,
        pairs: ChannelPairs | None = None,
        filter: Literal["iir", "fir"] = "iir",
        fir_order: int | None = None,
        notch: Notch | None = None,
        rectify: bool | Sequence[str] = False,
        stim_channel: str | None = None,
        before: float = 0.4,
        after: float = 0.4,
        max_jitter: float = 0.05,
        history: float | None = None,
    ) -> None:
        request = Request.of(locals())
        if not isinstance(info, mne.Info):
            raise TypeError(
                f"info must be an mne.Info, got {type(info).__name__}. Make one with "
                "mne.create_info."
            )
        sfreq = number("The sampling frequency", info["sfreq"], positive=True)
        chosen = pick_channels(info, request.picks)
        self.names = [info["ch_names"][pick] for pick in chosen]
        check_enough(self.names)
        self.indices = find_pairs(
            request.seeds_and_targets, self.names, reasons_left_out(info, chosen)
        )
        used = make_pairs(self.indices, len(self.names))
        band = choose_band(request.fmin, request.fmax, preset, sfreq)
        notches = choose_notches(notch, preset, band, info)
        self._setup = setup = Setup(
            self.names,
            self.indices,
            used,
            live_measures(request.method),
            not isinstance(method, str),
            band,
            sfreq,
            *window_samples(window, step, sfreq),
            choose_design(filter, fir_order, band, sfreq).notched(notches),
            notches,
            choose_rectified(rectify, [self.names[k] for k in used.channels], info),
            Sensors.of(info, chosen),
        )
        warn_if_under_a_cycle(setup.length / sfreq, band.fmin)
        self.window, self.step = setup.length / sfreq, setup.step / sfreq
        self.delay = setup.design.delay(band)
        self._n_channels, self._rows = len(info["ch_names"]), chosen[used.channels]
        self._stim_row = None
        if stim_channel is not None:
            (self._stim_row,) = pick_listed(info["ch_names"], [stim_channel])
        self._clock = Clock(sfreq, number("max_jitter", max_jitter, positive=True))
        if history is not None:
            history = number("history", history, positive=True)
        self._history = History(setup, history)
        self._noise: dict[int, list[np.ndarray]] = {}
        sides = [window_samples(before, None, sfreq, "before")[0]]
        sides += [window_samples(after, None, sfreq, "after")[0]]
        self._assemble(*sides)

    def _assemble(self, before: int, after: int) -> None:
        setup, n_used = self._setup, len(self._rows)
        self._lock = threading.RLock()
        self._transform = setup.transform(n_used, setup.rectified)
        scorer = Scorer(setup)
        self._windows = SlidingWindows(setup, scorer, self._transform.n_settle)
        delay = round(self.delay * setup.sfreq)
        self._triggers = Triggers(scorer, setup.sfreq, before, after, delay)
        self._trials: deque[Trial] = deque(maxlen=_MAX_UNCLAIMED_TRIALS)
        n_steps = max(budget.WORKSPACE // (8 * int(np.prod(scorer.block_shape))), 1)
        self._longest_chunk = min(n_steps * setup.step, _LONGEST_CHUNK)
        coefs = np.ones((n_used, 2), complex)
        self._recent = Recent(
            max(setup.length + setup.step, self._triggers.n_kept),
            self._longest_chunk,
            coefs,
            np.empty((n_used, 0), np.uint8),
            np.empty(0),
        )
        # Loads the kernels now, so that the first update is as quick as the rest.
        totals = np.array(scorer.blocks(coefs, np.array([0, 2])))
        scorer.updates(totals, 2, [0.0], [None], 0.0)

    def push(
        self, chunk: np.ndarray, timestamps: Numbers | None = None
    ) -> list[Update]:
        """Take the next samples, and return the updates that they complete.

        Parameters
        ----------
        chunk : array, shape (n_channels, n_samples)
            All channels of ``info``, in any unit. For lost samples, push NaN: a
            short run of zeros in all channels looks like synchrony.
        timestamps : array, shape (n_samples,) | None
            The samples' times in seconds, in which gaps are then detected. By default
            time counts samples, from 0.

        Returns
        -------
        updates : list of Update
            One for each step, however the samples are chunked, from the time that the
            filter has settled and the window has filled.
        """
        arrived = time.perf_counter()
        data = np.asarray(chunk)
        if data.ndim != 2 or len(data) != self._n_channels:
            raise ValueError(
                f"chunk must have the shape ({self._n_channels}, n_samples), with a "
                f"row for each channel of info, got {data.shape}. Is it transposed?"
            )
        if data.dtype.kind not in "iuf":
            raise TypeError(f"chunk must hold real numbers, got {data.dtype}.")
        if np.ma.is_masked(chunk):
            data = np.where(np.ma.getmask(chunk), np.nan, data)
        updates: list[Update] = []
        with self._lock:
            times = self._clock.check(timestamps, data.shape[1])
            for run, stamps, lost in (
                self._clock.runs(data, times) if times.size else ()
            ):
                for start, stop in split(0, len(stamps), self._longest_chunk):
                    updates += self._take(
                        run[:, start:stop], stamps[start:stop], lost, arrived
                    )
        return updates

    def _take(
        self, data: np.ndarray, times: np.ndarray, lost: bool, arrived: float
    ) -> list[Update]:
        samples = np.ascontiguousarray(data[self._rows], float)
        coefs, faults = self._transform(samples, np.full(len(times), lost))
        if self._stim_row is not None:
            self._triggers.scan(data[self._stim_row], times, self._recent.stop)
        if faults.any():
            coefs[faults > 0] = 1  # any value serves, and zero takes a slower path
            self._windows.note_fault(self._recent.stop + len(times))
        self._recent.append(coefs, faults, times)
        updates = self._windows.advance(self._recent, arrived)
        for update in updates:
            self._history.add(update)
        self._trials.extend(self._triggers.advance(self._recent, arrived))
        return updates

    def mark(self, label: str = "marker", time: float | None = None) -> None:
        """Ask for the values before and after a moment; any thread may call this.

        Parameters
        ----------
        label : str
            The trial's label.
        time : float | None
            The stream time, which may lie ahead or up to 5 s back. The default is
            that of the newest sample.
        """
        if not isinstance(label, str):
            raise TypeError(
                f"label must be text, got {label!r}. For a time, use time=."
            )
        with self._lock:
            when = self._clock.latest if time is None else number("time", time)
            if when is None:
                raise ValueError(
                    "No sample has been pushed yet, so give the marker's time."
                )
            self._triggers.add(when, label)

    def pop_trials(self) -> list[Trial]:
        """Return the trials that have been completed since the last call.

        A :class:`SyncClient` calls this itself, and keeps them in its ``trials``.

        Returns
        -------
        trials : list of Trial
            One for each marker whose later window has filled.
        """
        with self._lock:
            trials = [
                *self._trials,
                *self._triggers.advance(self._recent, time.perf_counter()),
            ]
            self._trials.clear()
        return trials

    def chance_level(
        self, alpha: float = 0.05, *, window: float | None = None
    ) -> float | list[float]:
        """Return the score that unrelated signals exceed in a share of the windows.

        It is simulated from white noise. A narrow rhythm changes phase more slowly
        than noise that fills the band, and so scores higher by chance.

        Parameters
        ----------
        alpha : float
            That share. For a signed method it is split between the two tails, and the
            upper limit is returned. For ``"cohy"`` the limit is on the magnitude.
        window : float | None
            The length in seconds, if not that of the updates. Trials have the level of
            their own ``before`` and ``after``.

        Returns
        -------
        level : float | list of float
            A list for a list of methods.
        """
        alpha, levels = probability("alpha", alpha), []
        setup = self._setup
        if window is not None:
            setup = replace(setup, length=window_samples(window, None, setup.sfreq)[0])
        if setup.length not in self._noise:
            self._noise[setup.length] = noise_scores(setup)
        noise = self._noise[setup.length]
        for measure, scores in zip(setup.measures, noise, strict=True):
            tail = alpha / 2 if measure.mirror and measure.limits else alpha
            levels.append(
                float(np.quantile(scores if measure.limits else abs(scores), 1 - tail))
            )
        return levels if setup.as_list else levels[0]

    def history(self) -> ConnectivityContainer | list[ConnectivityContainer]:
        """Return the updates so far, or the latest that the history has room for.

        Returns
        -------
        con : mne_connectivity.SpectroTemporalConnectivity | list of them
            Its times are those of the updates, at the windows' ends.
        """
        with self._lock:
            containers = self._history.containers()
        return containers if self._setup.as_list else containers[0]

    def _traces(self, rows: list[int], n_samples: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the times and the latest filtered samples of some used channels."""
        with self._lock:
            stop = self._recent.stop
            coefs, faults, times = self._recent.view(
                max(stop - n_samples, self._recent.start), stop
            )
            return times.copy(), np.where(faults[rows], np.nan, coefs[rows].real)


complete_docstring(LiveSync)

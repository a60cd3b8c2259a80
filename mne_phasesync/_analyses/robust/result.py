"""What `robust_phase` returns."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, cast

import mne
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._compute.engine.background import Background, Level
from ..._compute.engine.signals import Signals, Span
from ..._compute.kernels.robust import smooth_walk
from ..._compute.transforms.robust import Ensemble
from ..._inputs import Recording
from ..._inputs.recording import ArrayReader
from ..._planning.mends import Faults
from ..._planning.plan import Plan
from ..._planning.planning import make_plan
from ..._planning.request import Request
from ..._results.base import SignalResult, normalised
from ..._results.labelled import Labels, wrapped
from ..._results.tables import long_table
from ..._utils.checks import number, probability, refuse_unused
from ..._utils.figures import from_viz
from .drops import find_drops

_ESTIMATES = [
    f"{a}{b}" for a in ("envelope", "phase", "frequency") for b in ("", "_std")
]


def ensemble_plan(recording: Recording, request: Request) -> Plan:
    """Check the band, the options and the data, for the perturbed filters."""
    number("fmin", request.fmin)
    number("fmax", request.fmax)
    request = replace(request, mode="robust", over="time", indices=None, pairs=None)
    plan = make_plan(recording, request, memory_factor=0)
    refuse_unused(
        "every channel is taken in the one band, at its own phase. For n:m locking, "
        "use phase_sync or phase_sync_spread",
        ratio=plan.sides.targets is not None,
    )
    return plan


class RobustPhase(SignalResult):
    """Instantaneous estimates and their spreads, from :func:`robust_phase`.

    The arrays are shaped like the picked data. They are NaN in BAD spans and where a
    signal is flat.

    Attributes
    ----------
    envelope, envelope_std : array
        In the data's unit.
    phase, phase_std : array
        The circular mean, from -pi to pi, and ``sqrt(-2 ln R)``, in radians.
    frequency, frequency_std : array
        In Hz, from the phase step into each sample.
    times : array
        In seconds.
    ch_names : list of str
        The picked channels.
    parameters : dict
        The arguments in force.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(n_epochs=5, rng=0)
    >>> result = epochs.phase_sync.robust(8, 13, n_iter=10, rng=0)
    >>> result.phase.shape == result.reliable().shape
    True
    """

    _KIND = "robust_phase"

    envelope: np.ndarray
    envelope_std: np.ndarray
    phase: np.ndarray
    phase_std: np.ndarray
    frequency: np.ndarray
    frequency_std: np.ndarray

    def __init__(
        self,
        data: np.ndarray,
        signals: Signals,
        estimates: dict[str, np.ndarray],
        labels: Labels,
    ) -> None:
        self._own_labels = normalised(labels)
        # It keeps the signals, (trial, channel, sample), to measure their background.
        self._data, self._signals, self._band = data, signals, labels.record.bands[0]
        vars(self).update(estimates)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_ensemble", "_background")
        return {name: each for name, each in vars(self).items() if name not in derived}

    @property
    def snr(self) -> np.ndarray:
        """Each channel's foreground power over its background power, not in dB.

        The background is a power law through the spectrum on both sides of the band,
        pooled over epochs.
        """
        return self._background.whole().snr.reshape(self.phase.shape[-2:-1])[()]

    def sliding_snr(self, window: float) -> np.ndarray:
        """Return the same ratio from the data around each sample.

        Parameters
        ----------
        window : float
            In seconds. It is at least two filter lengths, or one epoch.

        Returns
        -------
        snr : array
            Shaped like the data.
        """
        snr = self._level(window).snr.reshape(self.phase.shape)
        return np.where(np.isnan(self.envelope), np.nan, snr)

    def reliable(self, pfa: float = 0.01, window: float | None = None) -> np.ndarray:
        """Say where the envelope stands out from the background.

        Parameters
        ----------
        pfa : float
            The share of samples that background alone would pass.
        window : float | None
            Follow a changing background, over this many seconds. By default it is
            one level for each channel.

        Returns
        -------
        mask : array of bool
            Shaped like the data: where ``envelope^2 > -ln(pfa) * background``. That
            factor is raised as far as the background's estimate is uncertain.
        """
        power = self._level(window).threshold(probability("pfa", pfa))
        envelope = self.envelope.reshape(self._data.shape)
        return (envelope > np.sqrt(power)).reshape(self.phase.shape)

    def smooth(self, time_constant: float = 0.1) -> Self:
        """Return a copy whose frequency and phase have passed a Kalman smoother.

        Each is modelled as a random walk, seen with its Monte Carlo variance, so
        uncertain samples yield to their neighbours. The spreads stay as they are.

        Parameters
        ----------
        time_constant : float
            The seconds over which samples of median variance are averaged.

        Returns
        -------
        smoothed : RobustPhase
        """
        sfreq, result = self._signals.sfreq, copy(self)
        n_samples = number("time_constant", time_constant, positive=True) * sfreq
        result.frequency = _smooth(self.frequency, self.frequency_std, n_samples)
        carrier = 2 * np.pi / sfreq * np.nancumsum(result.frequency, axis=-1)
        rest = np.unwrap(np.nan_to_num(self.phase - carrier))
        rest[np.isnan(self.phase)] = np.nan
        phase = carrier + _smooth(rest, self.phase_std, n_samples)
        result.phase = wrapped(phase)
        settings = dict(self._labels.record.settings)
        settings["smoothing"] = [*settings["smoothing"], float(time_constant)]
        result._own_labels = self._labels.noting(settings=settings)
        return result

    def drops(self, level: float = 0.5, shift: float | None = None) -> pd.DataFrame:
        """List the envelope's drops, and whether the rhythm fades or leaves the band.

        This is the three-filter test. A rhythm has moved if, while the envelope is
        down, the band above or below gains at least half of the power that is lost.

        Parameters
        ----------
        level : float
            A drop is below this share of the channel's median envelope.
        shift : float | None
            How far the other two bands are moved, in Hz; by default one bandwidth.

        Returns
        -------
        table : pandas.DataFrame
            A row for each drop: ``epoch`` if there are any, ``channel``, ``onset``,
            ``duration`` and ``cause``, which is "fades", "moves up" or "moves down".
        """
        if shift is None:
            shift = self._band.fmax - self._band.fmin
        return find_drops(
            self._signals,
            self.envelope.reshape(self._data.shape),
            self._ensemble,
            probability("level", level),
            number("shift", shift, positive=True),
        )

    def plot(  # type: ignore[override]
        self,
        channel: str | int = 0,
        *,
        epoch: int = 0,
        tmin: float | None = None,
        tmax: float | None = None,
        pfa: float | None = 0.01,
        axes: Sequence[Axes] | np.ndarray | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw a signal, envelope, phase and frequency, with bands of one spread.

        Parameters
        ----------
        channel : str | int
            A name, or a position among the picks.
        epoch : int
            Its position.
        tmin, tmax : float | None
            The time range.
        pfa : float | None
            Spans that are not :meth:`reliable` at this level are shaded.
        axes : sequence of 4 Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        draw = from_viz("_signals.plot_estimates")
        return draw(self, channel, epoch, (tmin, tmax), pfa, axes, show)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the long table of :func:`~mne_phasesync.to_data_frame`.

        Returns
        -------
        table : pandas.DataFrame
        """
        axes = [*self._table_axes(_ESTIMATES), {"time": self.times}]
        return long_table(axes, self._estimates())

    @cached_property
    def _ensemble(self) -> Ensemble:
        _, fmin, fmax = self._band
        options = self._labels.record.options
        # The signals that it keeps have been checked and mended.
        request = Request(fmin=fmin, fmax=fmax, options=options, faults=Faults())
        with mne.use_log_level("error"):  # robust_phase has given its warnings
            plan = ensemble_plan(Recording(self._signals), request)
        return cast("Ensemble", plan.transform)

    @cached_property
    def _background(self) -> Background:
        channels = np.arange(len(self.ch_names))
        return Background(self._signals, channels, self._ensemble.filters[0][0])

    def _level(self, window: float | None) -> Level:
        if window is None:
            return Level(*(each[:, np.newaxis] for each in self._background.whole()))
        seconds = number("window", window, positive=True)
        return self._background.sliding(round(seconds * self._signals.sfreq))

    def _estimates(self) -> dict[str, np.ndarray]:
        """Return the estimates as (trial, channel, sample)."""
        return {n: getattr(self, n).reshape(self._data.shape) for n in _ESTIMATES}

    def _facts(self) -> dict[str, str]:
        n_iter = self._labels.record.options["n_iter"]
        return super()._facts() | {"Band": self._band.label, "Filters": str(n_iter)}

    def _part(self, labels: Labels, channels: np.ndarray, samples: slice) -> Self:
        data, signals = self._data[:, channels, samples], self._signals
        spans = np.clip(signals.spans, samples.start, samples.stop) - samples.start
        signals = replace(
            signals,
            read=ArrayReader(data),
            names=labels.names,
            first_time=float(self.times[samples.start]),
            n_times=data.shape[-1],
            spans=[Span(start, stop) for start, stop in spans.tolist() if stop > start],
            dropouts=None if signals.dropouts is None else signals.dropouts[:, samples],
        )
        estimates = {
            name: each[:, channels, samples].reshape(data.shape[-self.phase.ndim :])
            for name, each in self._estimates().items()
        }
        return type(self)(data, signals, estimates, labels)

    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        arrays, signals = self._estimates() | {"signal": self._data}, self._signals
        dims = "epoch", "channel", "time"
        dataset = xr.Dataset(
            {k: (dims, v) for k, v in arrays.items()}, {"time": self.times}
        )
        return dataset, {
            "shape": self.phase.shape,
            "first_time": signals.first_time,
            "continuous": signals.continuous,
            "spans": signals.spans,
            "passband": signals.passband,
        }

    @classmethod
    def _from_arrays(
        cls, arrays: dict[str, np.ndarray], labels: Labels, header: dict[str, Any]
    ) -> Self:
        data = arrays["signal"]
        signals = Signals(
            ArrayReader(data),
            labels.names,
            labels.record.sfreq,
            header["first_time"],
            n_trials=data.shape[0],
            n_times=data.shape[2],
            spans=[Span(*span) for span in header["spans"]],
            continuous=header["continuous"],
            passband=tuple(header["passband"]),
        )
        estimates = {name: arrays[name].reshape(header["shape"]) for name in _ESTIMATES}
        return cls(data, signals, estimates, labels)


def _smooth(values: np.ndarray, stds: np.ndarray, n_samples: float) -> np.ndarray:
    rows = values.reshape(-1, values.shape[-1])
    variances = np.minimum(stds.reshape(rows.shape), 1e6) ** 2
    typical = np.ma.median(np.ma.masked_invalid(variances), axis=1).filled(0)
    typical[typical == 0] = 1  # nothing was perturbed, so all samples count alike
    variances = np.maximum(variances, 1e-6 * typical[:, np.newaxis])
    variances[~stds.reshape(rows.shape).any(axis=1, where=~np.isnan(rows))] = 1
    out = np.empty(rows.shape)
    smooth_walk[float](
        np.ascontiguousarray(rows), variances, typical / n_samples**2, out
    )
    return out.reshape(values.shape)

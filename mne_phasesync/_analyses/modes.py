"""Empirical mode decomposition, and its result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._compute.engine.screening import screen
from .._compute.engine.workers import Workers
from .._compute.transforms.emd import sifted
from .._description.facts import Facts
from .._inputs import Recording
from .._planning.diagnosis import Passes, Use
from .._planning.public import public
from .._planning.samples import SamplePlan
from .._results.base import SignalResult, normalised
from .._results.labelled import Labels
from .._results.tables import Axis, long_table, names_column
from .._utils.artefacts import in_flat_run, live_runs
from .._utils.checks import MOST_ITERATIONS, whole_number
from .._utils.figures import from_viz
from .._utils.resources import check_fits
from .._utils.types import Channel, Data, Delays, Notch, Picks, Verbose
from .runner import Analysis


@dataclass(repr=False, eq=False)
class IntrinsicModes(SignalResult):
    """What :func:`intrinsic_modes` returns. BAD spans are NaN.

    Attributes
    ----------
    modes : array, shape ([n_epochs,] n_channels, n_modes, n_times)
        From the fastest, in the data's units. Where a signal has fewer, the rest are 0.
    residue : array, shape ([n_epochs,] n_channels, n_times)
        What is left of each signal.
    freqs : array, shape ([n_epochs,] n_channels, n_modes)
        The median frequency of each mode's spectrum, in Hz, or NaN. Over several clean
        stretches it is their mean, weighted by length.
    times : array
        In seconds.
    ch_names : list of str
        The picked channels.
    parameters : dict
        The arguments in force.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> result = simulation.locked_pairs(n_epochs=2, rng=0).phase_sync.modes()
    >>> result.residue.shape  # epoch, channel, time
    (2, 4, 750)
    """

    _KIND = "intrinsic_modes"

    modes: np.ndarray
    residue: np.ndarray
    freqs: np.ndarray
    _own_labels: Labels

    def plot(  # type: ignore[override]
        self,
        channel: Channel = 0,
        epoch: int = 0,
        *,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw one signal above its modes and its residue, all on one scale.

        Parameters
        ----------
        channel : str | int
            Its name or position.
        epoch : int
            Its epoch.
        axes : matplotlib.axes.Axes | None
            Where to draw. The default is a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        return from_viz("_signals.plot_modes")(self, channel, epoch, axes, show)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the long table of :func:`~mne_phasesync.to_data_frame`.

        Returns
        -------
        table : pandas.DataFrame
        """
        numbers = [str(k + 1) for k in range(self.modes.shape[-2])]
        axes: list[Axis] = [
            {"mode": names_column([*numbers, "residue"])},
            {"time": self.times},
        ]
        values = np.concatenate([self.modes, self.residue[..., np.newaxis, :]], axis=-2)
        freqs = np.insert(self.freqs, len(numbers), np.nan, axis=-1)
        freqs = np.broadcast_to(freqs[..., np.newaxis], values.shape)
        return long_table(
            self._table_axes(["mode"]) + axes, {"freq": freqs, "value": values}
        )

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {"Modes": str(self.modes.shape[-2])}

    def _part(self, labels: Labels, channels: np.ndarray, samples: slice) -> Self:
        modes = self.modes[..., samples].take(channels, -3)
        residue = self.residue[..., channels, samples]
        return type(self)(modes, residue, self.freqs.take(channels, -2), labels)

    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        rows = ["epoch", "channel"] if self._labels.by_epoch else ["channel"]
        arrays = {
            "modes": ([*rows, "mode", "time"], self.modes),
            "residue": ([*rows, "time"], self.residue),
            "freqs": ([*rows, "mode"], self.freqs),
        }
        return xr.Dataset(arrays, {"time": self.times}), {}

    @classmethod
    def _from_arrays(
        cls, arrays: dict[str, np.ndarray], labels: Labels, header: dict[str, Any]
    ) -> Self:
        return cls(arrays["modes"], arrays["residue"], arrays["freqs"], labels)


@public
def intrinsic_modes(
    inst: Data,
    *,
    n_sifts: int = 10,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    picks: Picks | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> IntrinsicModes:
    """Decompose each signal into the intrinsic modes that ``mode="emd"`` chooses from.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The data. Each epoch, and each clean stretch that is not flat, is decomposed by
        itself.
    n_sifts : int
        The siftings for each mode.

    Returns
    -------
    result : IntrinsicModes

    Notes
    -----
    A sifting subtracts the mean of the cubic splines through the maxima and through the
    minima :footcite:p:`Huang1998`. What is left is a mode, and the rest is sifted in
    turn, so the signal is the sum of its modes and the residue. A mode's number does
    not say its frequency, which differs between channels and epochs: compare modes by
    ``freqs``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import numpy as np
    >>> times = np.arange(1000) / 250
    >>> two_tones = np.sin(2 * np.pi * 40 * times) + np.sin(2 * np.pi * 6 * times)
    >>> intrinsic_modes(two_tones, sfreq=250).freqs[0, :2].tolist()
    [40.0, 6.0]
    """
    return Decomposition.of(locals(), dropouts="keep").run(
        inst
    )  # it leaves out flat runs


@dataclass
class Decomposition(Analysis[SamplePlan]):
    """The intrinsic modes of each signal."""

    name, function = "modes", "intrinsic_modes"

    n_sifts: int

    def plan(self, recording: Recording, workers: Workers) -> SamplePlan:
        """Check the request against the data."""
        self.n_sifts = whole_number(
            "n_sifts", self.n_sifts, minimum=1, maximum=MOST_ITERATIONS
        )
        plan = SamplePlan.of(recording, self.request, paired=False)
        signals, channels = plan.signals, np.arange(len(plan.signals.names))
        size = 16 * signals.n_times.bit_length() * signals.n_trials * signals.n_times
        check_fits(size * len(channels), "The modes", ["picks", "cropping"])
        screen(signals, channels, signals.spans, workers, warns=False)
        return plan.checked(self.request, Use(signals, channels, Passes.everything()))

    def scores(self, plan: SamplePlan, workers: Workers) -> list[IntrinsicModes]:
        """Sift each signal."""
        signals = plan.signals
        shape = signals.n_trials, len(signals.names)

        def decompose(place: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            trial, channel = slice(place[0], place[0] + 1), np.array(place[1:])
            samples, runs = np.full(signals.n_times, np.nan), []
            for start, stop in signals.spans:
                samples[start:stop] = signals.read(trial, channel, slice(start, stop))[
                    0, 0
                ]
                is_flat = in_flat_run(samples[start:stop], signals.sfreq)
                runs += (start + live_runs(is_flat)).tolist()
            return _decompose(samples, runs, self.n_sifts)

        places = list(np.ndindex(shape))
        found = list(workers.map(decompose, places))
        n_modes = max(len(freqs) for _, freqs in found)
        data = np.zeros((*shape, n_modes + 1, signals.n_times))
        freqs = np.full((*shape, n_modes), np.nan)
        for place, (rows, cycles) in zip(places, found, strict=True):
            data[place] = 0 * rows[-1]  # which is NaN in BAD spans
            data[place][[*range(len(cycles)), -1]] = rows
            freqs[place][: len(cycles)] = cycles * signals.sfreq
        if signals.continuous:
            data, freqs = data[0], freqs[0]
        labels = plan.signal_labels(
            kind=IntrinsicModes._KIND,
            analysis=self.name,
            measure_name="emd",
            options={"n_sifts": self.n_sifts},
        )
        return [
            IntrinsicModes(
                data[..., :-1, :], data[..., -1, :], freqs, normalised(labels)
            )
        ]

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed."""
        yield (
            "Each signal was split into intrinsic modes by empirical mode "
            f"decomposition (@Huang1998), with {facts.record.options['n_sifts']} "
            "siftings for each."
        )


def _decompose(
    samples: np.ndarray, runs: list[list[int]], n_sifts: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the modes and then the residue, and the modes' cycles per sample."""
    modes: list[np.ndarray] = []
    cycles: list[list[tuple[float, int]]] = []
    for start, stop in runs:
        group = samples[np.newaxis, np.newaxis, start:stop]
        for number, (mode, freq) in enumerate(sifted(group, False, n_sifts)):
            if number == len(modes):
                modes.append(0 * samples)
                cycles.append([])
            modes[number][start:stop] = mode[0, 0]
            cycles[number].append((freq.item(), stop - start))
    means = [np.average(f, weights=n) for f, n in map(np.transpose, cycles)]
    return np.array([*modes, samples - sum(modes)]), np.array(means)

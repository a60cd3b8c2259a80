"""The results of coupling between frequencies, coherence spectra and phase order."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.entries import as_saved
from .._utils.figures import from_viz
from .._utils.types import Channel
from .arrays import ArrayResult
from .labelled import LabelledScores, Labels


class _Array:
    """An attribute that shows the scores, or a map if there is one."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, result: ArrayResult | None, owner: type) -> Any:
        if result is None:
            return self
        scores = result._scores
        array = scores.values if self._name == "value" else scores.maps.get(self._name)
        return None if array is None else result._shaped(array)


class _PlainArrays(ArrayResult):
    pvalues = _Array("pvalue")

    @property
    def parameters(self) -> dict[str, Any]:
        """The settings in force. Those of a test also stand beside the others."""
        labels = self._labels
        test = labels.record.test.to_dict() if labels.record.test else {}
        usual = {
            "n_epochs": labels.n_epochs_used,
            "n_surrogates": 0,
            "surrogate": None,
            "correction": None,
        }
        return usual | super().parameters | as_saved(test)


class CrossFrequency(_PlainArrays):
    """A comodulogram or a bispectrum for each pair of channels.

    An attribute that was not computed is None. A mean keeps only ``data``.

    Attributes
    ----------
    data : array, shape (n_pairs, n_f1, n_f2[, n_times])
        The scores, pooled over epochs.
    f1, f2 : array
        The phase and amplitude frequencies, or the bispectrum's two, in Hz.
    pairs : list of tuple of str
        The seed and target of each pair.
    method : str
        The measure's name.
    parameters : dict
        The arguments in force.
    phase : array
        Like ``data``: the preferred phase or the biphase, in radians.
    pvalues, zscores, std : array
        Like ``data``; ``std`` is the Monte Carlo spread.
    amplitudes : array, shape (n_pairs, n_f1, n_f2, n_bins)
        The mean amplitude in equal bins of phase from -pi to pi. Phase 0 is a peak of
        the slow wave.
    times : array
        The times of a time-resolved measure.
    chance, effect_size : array
        Of a contrast, like ``data``: the difference that unequal counts alone would
        give, and Cohen's d.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> pac = simulation.modulated_rhythm(rng=0).phase_sync.pac([6, 10], [40, 60])
    >>> pac.pairs, pac.data.shape
    ([('A', 'A'), ('B', 'B')], (2, 2, 2))
    """

    _KIND = "cross_frequency"
    _VARIABLES: ClassVar = {
        "value": "data",
        "phase": "phase",
        "pvalue": "pvalues",
        "zscore": "zscores",
        "std": "std",
        "chance": "chance",
        "effect_size": "effect_size",
        "amplitudes": "amplitudes",  # whose bins take the place of the times
    }

    data, phase, zscores = _Array("value"), _Array("phase"), _Array("zscore")
    std, chance, effect_size = _Array("std"), _Array("chance"), _Array("effect_size")
    f1 = property(attrgetter("_labels.freqs"))
    f2 = property(attrgetter("_labels.f2"))
    times = property(attrgetter("_labels.times"))
    method = property(attrgetter("_labels.record.method"))

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The seed and the target of each row."""
        names, (_, *ends) = self._labels.names, self._labels.pair_rows()
        return [(names[a], names[b]) for a, b in zip(*ends, strict=True)]

    @property
    def amplitudes(self) -> np.ndarray | None:
        """The mean amplitude in each bin of phase."""
        binned = self._scores.maps.get("amplitudes")
        return None if binned is None else binned.reshape(*self.data.shape, -1)

    def to_xarray(self) -> xr.Dataset:
        """Return the arrays with labelled axes.

        Returns
        -------
        dataset : xarray.Dataset
            Its dimensions are ``pair``, ``f1``, ``f2``, and ``time`` or ``bin``.
        """
        return self._described_dataset().copy(deep=True)

    def plot(  # type: ignore[override]
        self,
        pair: int | str | Sequence[str] | None = None,
        *,
        f1: float | None = None,
        alpha: float | None = 0.05,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw one pair's map. NaN is grey.

        Parameters
        ----------
        pair : int | str | tuple of str
            Its position in ``pairs``, its two names, or one channel's name. The default
            is the most significant pair, or else the strongest.
        f1 : float | None
            For a time-resolved measure, the phase frequency to draw against time. The
            default is chosen in the same way.
        alpha : float | None
            If there are p-values, those below this level are marked with dots.
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        options = {} if f1 is None else {"f1": f1}
        return from_viz("plot")(
            self, pair, **options, alpha=alpha, axes=axes, show=show
        )

    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        dataset, header = super()._dataset()
        row, (seeds, targets) = dataset["data"].dims[0], zip(*self.pairs, strict=True)
        dataset = dataset.assign_coords(
            seed=(row, list(seeds)), target=(row, list(targets))
        )
        if (binned := self.amplitudes) is not None:
            dataset["amplitudes"] = (*dataset["data"].dims, "bin"), binned
            dataset["bin"] = bin_centres(binned.shape[-1])
        return dataset, header


def bin_centres(n_bins: int) -> np.ndarray:
    """Return the middles of equal bins from -pi to pi."""
    return (np.arange(n_bins) + 0.5) * 2 * np.pi / n_bins - np.pi


class CoherenceSpectrum(_PlainArrays):
    """Squared coherences with their p-values.

    Attributes
    ----------
    data : array, shape (n_rows, n_freqs)
        From 0 to 1.
    pvalues : array, shape (n_rows, n_freqs)
        After the ``correction``.
    freqs : array
        In Hz.
    ch_names : list of str
        The name of each row.
    parameters : dict
        The arguments in force.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> result = simulation.locked_pairs(rng=0).phase_sync.evoked(freqs=[10, 20, 30])
    >>> result.data.shape  # channel, frequency
    (4, 3)
    """

    _KIND = "coherence_spectrum"
    _VARIABLES: ClassVar = {"value": "data", "pvalue": "pvalues"}

    data = _Array("value")
    freqs = property(attrgetter("_labels.freqs"))

    @property
    def ch_names(self) -> list[str]:
        """The name of each row."""
        return [self._labels.names[k] for k in self._labels.pair_rows()[1]]

    def plot(  # type: ignore[override]
        self,
        picks: Channel | Sequence[Channel] | None = None,
        *,
        alpha: float | None = 0.05,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw the spectra, with the level that 95% of Gaussian noise stays below.

        Parameters
        ----------
        picks : str | int | list | None
            The rows to draw. By default each is drawn if there are up to ten, and
            otherwise their median and quartiles.
        alpha : float | None
            The level at which scores are marked as significant.
        axes : matplotlib.axes.Axes | None
            Where to draw. The default is a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        return from_viz("plot")(self, picks=picks, alpha=alpha, axes=axes, show=show)


class PhaseOrder(_PlainArrays):
    """What :func:`phase_order` returns.

    Across trials the arrays are ``(n_channels, n_freqs[, n_times])``, and across
    channels ``([n_epochs,] n_freqs[, n_times])``.

    Attributes
    ----------
    r : array
        The length of the mean unit phasor, from 0 to 1.
    mean_phase : array
        Its angle, in radians.
    freqs, times : array
        The axes; ``times`` is None for a mode with no time axis.
    ch_names : list of str
        The picked channels.
    parameters : dict
        The arguments in force.
    pvalues, zscores : array | None
        Like ``r``, if there were surrogates.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> epochs.phase_sync.order(over="trials", bands="alpha").r.shape
    (4, 1, 750)
    """

    _KIND = "phase_order"
    _VARIABLES: ClassVar = {
        "value": "r",
        "mean_phase": "mean_phase",
        "pvalue": "pvalues",
        "zscore": "zscores",
    }

    r, mean_phase, zscores = _Array("value"), _Array("mean_phase"), _Array("zscore")
    freqs = property(attrgetter("_labels.freqs"))
    times = property(attrgetter("_labels.times"))

    @property
    def ch_names(self) -> list[str]:
        """The channels."""
        labels = self._labels
        return labels.computed.channels if labels.record.rows == "all" else labels.names

    @property
    def circular_variance(self) -> np.ndarray:
        """``1 - r``."""
        return 1 - self.r

    def plot(  # type: ignore[override]
        self,
        picks: Channel | Sequence[Channel] | None = None,
        *,
        freq: str | float | Sequence[float] | None = None,
        epoch: int | None = None,
        alpha: float | None = 0.05,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw ``r`` by time and frequency, or by whichever of them it has.

        Parameters
        ----------
        picks : str | int | list | None
            Across trials, the channels to draw; the default is all. A map is their
            mean.
        freq : str | float | tuple of float | None
            A band's label, the nearest frequency, or a range to average.
        epoch : int | None
            Across channels, an epoch's position. The default is the mean of all.
        alpha : float | None
            The level at which scores are marked as significant.
        axes : matplotlib.axes.Axes | None
            Where to draw. The default is a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        chosen = {"picks": picks, "freq": freq, "epoch": epoch, "alpha": alpha}
        return from_viz("plot")(self, **chosen, axes=axes, show=show)

    def to_data_frame(self) -> pd.DataFrame:
        """Return the long table of :func:`~mne_phasesync.to_data_frame`.

        Returns
        -------
        table : pandas.DataFrame
        """
        table = super().to_data_frame()
        return table if "channel" in self._sizes() else table.drop(columns="channel")

    def _sizes(self) -> dict[str, int]:
        sizes = super()._sizes()
        if self._labels.record.rows == "all":
            del sizes["channel"]
        return sizes


def coupling_scores(
    values: np.ndarray, labels: Labels, **maps: np.ndarray | None
) -> LabelledScores:
    """Label arrays (pair, f1, f2[, time or bin]). A map that is None is left out."""

    def folded(array: np.ndarray) -> np.ndarray:
        return array.reshape(1, len(array), array.shape[1] * array.shape[2], -1)

    given = {name: folded(each) for name, each in maps.items() if each is not None}
    return LabelledScores(folded(values), labels, given)

"""What `evoked_coherence` and `multiple_coherence` return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._inputs.origin import Origin
from .._results.base import (
    Result,
    describe_axis,
    describe_names,
    describe_smallest,
)
from .._results.clusters import Clusters, Variables, below
from .._results.tables import frequency_axis, long_table, names_column
from .._utils.figures import from_viz
from .._utils.types import Channel


@dataclass(frozen=True, repr=False)
class CoherenceSpectrum(Result):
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

    _KIND, _FORMAT_VERSION = "coherence_spectrum", 1

    data: np.ndarray
    pvalues: np.ndarray
    freqs: np.ndarray
    ch_names: list[str]
    parameters: dict[str, Any] = field(default_factory=dict)
    _origin: Origin = field(default_factory=Origin, kw_only=True)
    _clusters: Clusters | None = field(default=None, kw_only=True)

    @property
    def clusters(self) -> pd.DataFrame | None:
        """With ``correction="cluster"``, the table that :class:`SyncTest` describes.

        It has ``channels`` in place of ``pairs``, and no times.
        """
        if self._clusters is None:
            return None
        return self._clusters.table({"channels": self.ch_names}, {"f": self.freqs})

    def significant(self, alpha: float = 0.05) -> np.ndarray:
        """Say where ``p < alpha``. NaN is never significant.

        Parameters
        ----------
        alpha : float
            The level of the test.

        Returns
        -------
        mask : array of bool
        """
        return below(self.pvalues, alpha)

    def plot(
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
        return from_viz("_channelwise.plot_coherence")(self, picks, alpha, axes, show)

    def _facts(self) -> dict[str, str]:
        return {
            "Method": self.parameters.get("method", ""),
            "Rows": describe_names(self.ch_names),
            "Frequencies": describe_axis(self.freqs, "Hz"),
            "Correction": self.parameters.get("correction") or "none",
            "Smallest p": describe_smallest(self.pvalues),
        }

    def _table(self) -> pd.DataFrame:
        return long_table(
            [{"channel": names_column(self.ch_names)}, frequency_axis(self.freqs)],
            {
                "method": self.parameters.get("method", "coherence"),
                "value": self.data,
                "pvalue": self.pvalues,
            }
            | ({"cluster": self._clusters.labels} if self._clusters else {}),
        )

    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        dims = "channel", "freq"
        arrays: Variables = {"data": (dims, self.data), "pvalues": (dims, self.pvalues)}
        arrays |= self._clusters.variables(dims) if self._clusters else {}
        return xr.Dataset(arrays, {"freq": self.freqs}), {"names": self.ch_names}

    @classmethod
    def _from_arrays(
        cls, arrays: dict[str, np.ndarray], record: dict[str, Any], origin: Origin
    ) -> Self:
        return cls(
            arrays["data"],
            arrays["pvalues"],
            arrays["freq"],
            record["names"],
            record["parameters"],
            _origin=origin,
            _clusters=Clusters.from_arrays(arrays),
        )

"""What a test returns."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._inputs.origin import Origin
from .._utils.checks import probability
from .._utils.messages import warn
from .base import Result, describe_axis, describe_names, describe_smallest
from .containers import make_container, parameters_of, unpack
from .labelled import Labels
from .protocol import ConnectivityContainer
from .tables import scores_table

_VARIABLES = ("data", "pvalues", "zscores", "chance")  # in the file


class SyncTest(Result):
    """Scores, with their standing among surrogates or permutations.

    Attributes
    ----------
    observed : mne_connectivity container
        The scores, or for a comparison their difference.
    pvalues : mne_connectivity container
        ``(k + 1) / (n + 1)``, where ``k`` of ``n`` surrogates are at least as far
        from chance, after the correction. They are 1 on the diagonal, and NaN where
        the score is.
    zscores : mne_connectivity container
        ``(observed - chance) / std``, with the surrogates' standard deviation, and
        NaN where that is zero. They are not normally distributed: do not turn them
        into p-values.
    chance : mne_connectivity container
        The surrogates' mean.
    """

    _KIND, _FORMAT_VERSION = "sync_test", 1

    def __init__(
        self,
        observed: ConnectivityContainer,
        pvalues: ConnectivityContainer,
        zscores: ConnectivityContainer,
        chance: ConnectivityContainer,
        maxima: np.ndarray,
        smallest: float,
    ) -> None:
        self.observed = observed
        self.pvalues = pvalues
        self.zscores = zscores
        self.chance = chance
        self._maxima = np.sort(maxima)
        self._smallest = smallest

    @property
    def parameters(self) -> dict[str, Any]:  # type: ignore[override]
        """The settings in force, as :func:`get_parameters` returns them."""
        return parameters_of(self.observed)

    @property
    def _origin(self) -> Origin:  # type: ignore[override]
        return unpack(self.observed).labels.origin

    def significant(self, alpha: float = 0.05) -> np.ndarray:
        """Say where ``p < alpha``. NaN is never significant.

        Parameters
        ----------
        alpha : float
            The level of the test.

        Returns
        -------
        mask : array of bool
            Shaped like ``observed.get_data()``.
        """
        warn_if_out_of_reach(probability("alpha", alpha), self._smallest)
        return self.pvalues.get_data() < alpha

    def threshold(self, alpha: float = 0.05) -> float:
        """Return the level that a score must exceed to pass the maximum statistic.

        Parameters
        ----------
        alpha : float
            The family-wise error rate.

        Returns
        -------
        threshold : float
            For a signed measure, a distance from the middle of its range. For a
            comparison across trials it is a distance from ``chance``, and over time
            a t-value. It is infinite if there are too few surrogates.
        """
        n = len(self._maxima)
        n_allowed = np.count_nonzero(np.arange(1, n + 1) / (n + 1) < alpha)
        warn_if_out_of_reach(probability("alpha", alpha), self._smallest)
        return float(self._maxima[-n_allowed]) if n_allowed else np.inf

    def _facts(self) -> dict[str, str]:
        observed = unpack(self.observed)
        labels, test = observed.labels, self.parameters.get("test", {})
        kind = "permutations" if "n_permutations" in test else "surrogates"
        draws = f"{len(self._maxima)} {kind}"
        return {
            "Method": observed.method,
            "Channels": describe_names(labels.names),
            "Frequencies": describe_names(labels.bands)
            or describe_axis(labels.freqs, "Hz"),
            "Times": describe_axis(labels.times, "s"),
            "Null": f"{draws} ({test['surrogate']})" if "surrogate" in test else draws,
            "Correction": test.get("correction") or "none",
            "Smallest p": describe_smallest(self.pvalues.get_data()),
        }

    def _table(self) -> pd.DataFrame:
        return scores_table(
            unpack(self.observed),
            pvalue=unpack(self.pvalues),
            zscore=unpack(self.zscores),
            chance=unpack(self.chance),
        )

    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        containers = self.observed, self.pvalues, self.zscores, self.chance
        scores = dict(zip(_VARIABLES, map(unpack, containers), strict=True))
        labels, dims = scores["data"].labels, ("epoch", "row", "freq", "time")
        axes = {"freq": labels.freqs, "time": labels.times}
        dataset = xr.Dataset(
            {name: (dims, each.values) for name, each in scores.items()},
            {name: axis for name, axis in axes.items() if axis is not None},
        )
        return dataset.assign(maxima=("surrogate", self._maxima)), {
            "methods": {name: each.method for name, each in scores.items()},
            "names": labels.names,
            "indices": labels.indices,
            "by_epoch": labels.by_epoch,
            "n_epochs_used": labels.n_epochs_used,
            "smallest_p": self._smallest,
        }

    @classmethod
    def _from_arrays(
        cls, arrays: dict[str, np.ndarray], record: dict[str, Any], origin: Origin
    ) -> Self:
        labels = Labels(
            record["names"],
            record["indices"] and tuple(record["indices"]),
            arrays.get("freq"),
            arrays.get("time"),
            record["by_epoch"],
            record["n_epochs_used"],
            record["parameters"],
            origin,
        )
        observed, pvalues, zscores, chance = (
            make_container(arrays[name], record["methods"][name], labels)
            for name in _VARIABLES
        )
        return cls(
            observed, pvalues, zscores, chance, arrays["maxima"], record["smallest_p"]
        )


def warn_if_out_of_reach(alpha: float, smallest: float) -> None:
    """Warn of a level that no data could reach."""
    if smallest >= alpha:
        warn(
            f"Nothing can be significant at {alpha:g}: with so few trials or "
            f"surrogates, p cannot be expected to fall below {smallest:.2g}. Use more."
        )

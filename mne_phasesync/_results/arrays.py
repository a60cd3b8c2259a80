"""Results that show their scores as arrays, and may hold a test of them."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._utils.checks import probability
from .._utils.messages import listing, warn
from .base import OwnResult, normalised
from .labelled import Clusters, LabelledScores, Labels
from .tables import clusters_table


class ArrayResult(OwnResult):
    """``_VARIABLES`` names the scores and the maps that it keeps, for a file."""

    _VARIABLES: ClassVar[dict[str, str]]

    def __init__(self, scores: LabelledScores) -> None:
        maps = {k: scores.maps[k] for k in self._VARIABLES if k in scores.maps}
        self._content = replace(scores, labels=normalised(scores.labels), maps=maps)

    @property
    def _scores(self) -> LabelledScores:
        return self._content

    @property
    def clusters(self) -> pd.DataFrame | None:
        """With ``correction="cluster"``, a row for each cluster, the largest first.

        The columns are ``pvalue``, ``mass``, ``pairs`` or ``channels``, and the ends
        along each axis: ``fmin``, ``fmax``, ``tmin`` and ``tmax``, any ``f2min`` and
        ``f2max``, and ``epoch`` for single trials. The mass is the sum of the
        statistic; for a signed measure such as ``imcoh``, whose sign depends on the
        order of the channels, it is the sum of its sizes. A cluster's p-value says that
        there is an effect, and not where in the cluster it lies.
        """
        return clusters_table(self._scores)

    def significant(self, alpha: float = 0.05) -> np.ndarray:
        """Say where ``p < alpha``. NaN is never significant.

        Parameters
        ----------
        alpha : float
            The level of the test.

        Returns
        -------
        mask : array of bool
            Shaped like the scores.
        """
        return self._shaped(significant(self._scores, alpha))

    def _shaped(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(list(self._sizes().values()))

    def _sizes(self) -> dict[str, int]:
        """Return the axes that it has, by their names in its file."""
        scores = self._scores
        labels, (n_epochs, n_rows) = scores.labels, scores.values.shape[:2]
        sizes = {"epoch": n_epochs} if labels.by_epoch else {}
        sizes["pair" if labels.record.rows == "pairs" else "channel"] = n_rows
        return sizes | {name: len(axis) for name, axis in self._coords().items()}

    def _coords(self) -> dict[str, np.ndarray]:
        labels = self._labels
        axes = {"freq" if labels.f2 is None else "f1": labels.freqs}
        axes |= {"f2": labels.f2, "time": labels.times}
        return {name: axis for name, axis in axes.items() if axis is not None}

    def _facts(self) -> dict[str, str]:
        scores, test = self._scores, self._labels.record.test
        if test is None or not scores.is_tested:
            return super()._facts()
        pvalues = scores.maps["pvalue"]
        kind = "permutations" if test.n_permutations else "surrogates"
        n_draws = test.n_permutations or test.n_surrogates
        draws = f"{n_draws} {kind}" if n_draws else ""
        if test.exact and scores.maxima is not None:
            draws = f"all {len(scores.maxima) + 1} arrangements"
        return super()._facts() | {
            "Effect": test.effect or "",
            "Null": f"{draws} ({test.surrogate})" if test.surrogate else draws,
            "Correction": test.correction or "none",
            "Smallest p": ""
            if np.isnan(pvalues).all()
            else f"{np.nanmin(pvalues):.3g}",
            "Power differs in": listing(test.channels_with_other_power, 4),
        }

    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        scores, sizes = self._scores, self._sizes()
        dims, shape = list(sizes), list(sizes.values())
        variables = {
            self._VARIABLES[name]: (dims, each.reshape(shape))
            for name, each in {"value": scores.values, **scores.maps}.items()
            if name != "amplitudes"  # which have an axis of their own
        }
        if clusters := scores.clusters:
            variables["cluster_labels"] = dims, clusters.labels.reshape(shape)
            variables["cluster_masses"] = ["cluster"], clusters.masses
            variables["cluster_pvalues"] = ["cluster"], clusters.pvalues
        if scores.maxima is not None:
            variables["maxima"] = ["surrogate"], scores.maxima
        return xr.Dataset(variables, self._coords()), {"smallest_p": scores.smallest_p}

    @classmethod
    def _from_arrays(
        cls, arrays: dict[str, np.ndarray], labels: Labels, header: dict[str, Any]
    ) -> Self:
        n_first, n_second, n_times = labels.lengths
        n_rows = len(labels.indices[0]) if labels.indices else len(labels.names) ** 2
        shape = n_rows, n_first * n_second
        values = arrays[cls._VARIABLES["value"]].reshape(-1, *shape, n_times)
        maps = {
            name: arrays[variable].reshape(len(values), *shape, -1)
            for name, variable in cls._VARIABLES.items()
            if variable in arrays and name != "value"
        }
        clusters = None
        if "cluster_labels" in arrays:
            numbers = arrays["cluster_labels"].reshape(values.shape)
            clusters = Clusters(
                numbers, arrays["cluster_masses"], arrays["cluster_pvalues"]
            )
        null = arrays.get("maxima"), header["smallest_p"]
        return cls(LabelledScores(values, labels, maps, clusters, *null))


def significant(scores: LabelledScores, alpha: float) -> np.ndarray:
    """Say where ``p < alpha``, for scores that may not have been tested."""
    if not scores.is_tested:
        raise ValueError("There are no p-values. Compute them with n_surrogates.")
    warn_if_out_of_reach(probability("alpha", alpha), scores.smallest_p)
    return scores.maps["pvalue"] < alpha


def warn_if_out_of_reach(alpha: float, smallest: float) -> None:
    """Warn of a level that no data could reach."""
    if smallest >= alpha:
        warn(
            f"Nothing can be significant at {alpha:g}: with so few trials, subjects "
            f"or surrogates, p cannot be expected to fall below {smallest:.2g}. Use "
            "more."
        )

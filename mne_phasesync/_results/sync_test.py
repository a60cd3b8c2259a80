"""What a test returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from .._inputs.origin import Origin
from .._utils.checks import probability
from .._utils.figures import from_viz
from .._utils.messages import warn
from .._utils.types import Channel
from .base import Result, describe_axis, describe_names, describe_smallest
from .clusters import Clusters, frequency_edges
from .containers import make_container, parameters_of, unpack
from .labelled import Labels
from .protocol import ConnectivityContainer
from .tables import scores_table

_VARIABLES = ("data", "pvalues", "zscores", "chance")  # in the file
_OPTIONAL = ("statistic", "effect_size", "before", "after")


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
        The surrogates' mean, or its exact value where that is known.
    statistic : mne_connectivity container | None
        What the correction compares: the t or F of a test that has one, or else a
        z-score, and for ``"tfce"`` the enhanced value. It is None if the scores
        themselves are compared.
    effect_size : mne_connectivity container | None
        Of a comparison: Cohen's d, or as :func:`phase_sync_group` describes.
    before, after : mne_connectivity container | None
        Of :func:`phase_sync_baseline`: the scores in the baseline, and those that are
        compared with them.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> call = dict(bands="alpha", tmin=0, tmax=0, n_surrogates=99, rng=0)
    >>> test = epochs.phase_sync.test(pairs=[("A1", "A2"), ("B1", "B2")], **call)
    >>> test.significant().ravel().tolist()
    [True, False]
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
        clusters: Clusters | None = None,
        **optional: ConnectivityContainer,
    ) -> None:
        self.observed = observed
        self.pvalues = pvalues
        self.zscores = zscores
        self.chance = chance
        self._maxima = np.sort(maxima)
        self._smallest = smallest
        self._clusters = clusters
        self.statistic = optional.get("statistic")
        self.effect_size = optional.get("effect_size")
        self.before = optional.get("before")
        self.after = optional.get("after")

    @property
    def clusters(self) -> pd.DataFrame | None:
        """With ``correction="cluster"``, a row for each cluster, the largest first.

        The columns are ``pvalue``, ``mass``, ``pairs``, ``fmin``, ``fmax``, ``tmin``
        and ``tmax``, and ``epoch`` for single trials. The mass is the sum of
        ``statistic``; for a signed measure such as ``imcoh``, whose sign depends on the
        order of the channels, it is the sum of its sizes. A cluster's p-value says that
        there is an effect, and not where in the cluster it lies.
        """
        if self._clusters is None:
            return None
        labels = unpack(self.observed).labels
        names, numbers = labels.names, self._clusters.labels
        pairs: list[tuple[str, str] | None] = [None] * numbers.shape[1]
        is_directed = self.parameters["test"].get("directed", False)
        seen = set()
        for row, seed, target in np.transpose(labels.pair_rows()).tolist():
            if is_directed or (target, seed) not in seen:
                pairs[row] = names[seed], names[target]
                seen.add((seed, target))
        freqs = frequency_edges(labels.freqs, self.parameters.get("bands", ()))
        return self._clusters.table(
            {"pairs": pairs}, {"f": freqs, "t": labels.times}, labels.by_epoch
        )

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
            It applies to the size of ``statistic``, and for ``"cluster"`` to that of
            a cluster's mass. With no ``statistic`` it applies to the scores: for a
            signed measure to their distance from the middle of its range, and for a
            comparison to their distance from ``chance``. It is infinite if there are
            too few surrogates.
        """
        n = len(self._maxima)
        n_allowed = np.count_nonzero(np.arange(1, n + 1) / (n + 1) < alpha)
        warn_if_out_of_reach(probability("alpha", alpha), self._smallest)
        return float(self._maxima[-n_allowed]) if n_allowed else np.inf

    def plot(self, pair: Sequence[Channel] | None = None, **options: object) -> Figure:
        """Draw the scores in the plot that suits them, with what is significant.

        Parameters
        ----------
        pair : tuple of str | None
            Two channel names or positions, to draw that pair alone.
        **options
            Such as ``freq``, ``time``, ``cluster``, ``alpha``, ``axes`` and ``show``.
            :func:`mne_phasesync.viz.plot` says which plot gets them.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        return from_viz("plot")(self, pair, **options)

    def _facts(self) -> dict[str, str]:
        observed = unpack(self.observed)
        labels, test = observed.labels, self.parameters.get("test", {})
        kind = "permutations" if "n_permutations" in test else "surrogates"
        draws = f"{len(self._maxima)} {kind}"
        if test.get("exact"):
            draws = f"all {len(self._maxima) + 1} arrangements"
        return {
            "Method": observed.method,
            "Effect": test.get("effect", ""),
            "Channels": describe_names(labels.names),
            "Frequencies": describe_names(labels.bands)
            or describe_axis(labels.freqs, "Hz"),
            "Times": describe_axis(labels.times, "s"),
            "Null": f"{draws} ({test['surrogate']})" if "surrogate" in test else draws,
            "Correction": test.get("correction") or "none",
            "Smallest p": describe_smallest(self.pvalues.get_data()),
            "Power differs in": describe_names(
                list(dict.fromkeys(each["channel"] for each in test.get("power", ())))
            ),
        }

    def _containers(self) -> list[ConnectivityContainer]:
        always = self.observed, self.pvalues, self.zscores, self.chance
        return [*always, *self._optional().values()]

    def _optional(self) -> dict[str, ConnectivityContainer]:
        found = {name: getattr(self, name) for name in _OPTIONAL}
        return {name: each for name, each in found.items() if each is not None}

    def _table(self) -> pd.DataFrame:
        observed = unpack(self.observed)
        columns = {
            "pvalue": self.pvalues,
            "zscore": self.zscores,
            "chance": self.chance,
        }
        more = {k: unpack(each) for k, each in (columns | self._optional()).items()}
        if self._clusters is not None:
            more["cluster"] = replace(observed, values=self._clusters.labels)
        return scores_table(observed, **more)

    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        names = *_VARIABLES, *self._optional()
        named = dict(zip(names, self._containers(), strict=True))
        scores = {name: unpack(each) for name, each in named.items()}
        labels, dims = scores["data"].labels, ("epoch", "row", "freq", "time")
        axes = {"freq": labels.freqs, "time": labels.times}
        dataset = xr.Dataset(
            {name: (dims, each.values) for name, each in scores.items()}
            | (self._clusters.variables(dims) if self._clusters else {}),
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
        found = {
            name: make_container(arrays[name], method, labels)
            for name, method in record["methods"].items()
        }
        observed, pvalues, zscores, chance = map(found.pop, _VARIABLES)
        return cls(
            observed,
            pvalues,
            zscores,
            chance,
            arrays["maxima"],
            record["smallest_p"],
            Clusters.from_arrays(arrays),
            **found,
        )


def warn_if_out_of_reach(alpha: float, smallest: float) -> None:
    """Warn of a level that no data could reach."""
    if smallest >= alpha:
        warn(
            f"Nothing can be significant at {alpha:g}: with so few trials, subjects "
            f"or surrogates, p cannot be expected to fall below {smallest:.2g}. Use "
            "more."
        )

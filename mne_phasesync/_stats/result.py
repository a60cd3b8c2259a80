"""What a test returns."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.pairs import Pairs
from .._measures import Measure
from .._results.containers import Labels, make_container
from .._utils.checks import probability
from .._utils.messages import warn
from .tally import Tally


class SyncTest:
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

    def __init__(
        self,
        observed: Any,
        pvalues: Any,
        zscores: Any,
        chance: Any,
        maxima: np.ndarray,
        smallest: float,
    ) -> None:
        self.observed = observed
        self.pvalues = pvalues
        self.zscores = zscores
        self.chance = chance
        self._maxima = np.sort(maxima)
        self._smallest = smallest

    def __repr__(self) -> str:
        smallest = np.nanmin(self.pvalues.get_data(), initial=1.0)
        return (
            f"<SyncTest | {self.observed.method}, {len(self._maxima)} surrogates, "
            f"smallest p = {smallest:.3g}>"
        )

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


def smallest_p(n_draws: int, n_arrangements: float = np.inf) -> float:
    """Return the least p that so many draws, of so many distinct ones, can give."""
    return max(1 / (n_draws + 1), 1 / n_arrangements)


def warn_if_out_of_reach(alpha: float, smallest: float) -> None:
    """Warn of a level that no data could reach."""
    if smallest >= alpha:
        warn(
            f"Nothing can be significant at {alpha:g}: with so few trials or "
            f"surrogates, p cannot be expected to fall below {smallest:.2g}. Use more."
        )


def make_test(
    tally: Tally,
    measure: Measure,
    pairs: Pairs,
    labels: Labels,
    record: dict[str, Any],
    n_arrangements: float,
    observed: np.ndarray | None = None,
    difference: bool = False,
) -> SyncTest:
    """Lay a tally of distinct pairs out as containers.

    ``observed`` replaces the tally's own, if another ``measure`` stood in for it.
    """
    labels = replace(labels, parameters=labels.parameters | {"test": record})
    name = measure.name + "_difference" * difference
    is_signed = measure.mirror is not None and observed is None
    negate = np.negative if is_signed else None
    mirror = negate if difference else measure.mirror

    def wrap(values: np.ndarray, suffix: str, flip: Any, fill: float = 0.0) -> Any:
        return make_container(pairs.to_rows(values, flip, fill), name + suffix, labels)

    return SyncTest(
        wrap(tally.observed if observed is None else observed, "", mirror),
        wrap(tally.pvalues(record["correction"]), "_pvalue", None, 1.0),
        wrap(tally.zscores(), "_zscore", negate),
        wrap(tally.chance(), "_chance", mirror if is_signed else None),
        tally.levels(),
        smallest_p(len(tally.maxima), n_arrangements),
    )

"""What a test or a reliability returns, and the class that any scores belong in."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._utils.checks import probability
from .arrays import ArrayResult, warn_if_out_of_reach
from .containers import make_container
from .labelled import LabelledScores
from .spectra import CoherenceSpectrum, CrossFrequency, PhaseOrder

_CLASSES: dict[str, Callable[[LabelledScores], Any]] = {
    "connectivity": make_container,
    **{kind._KIND: kind for kind in (CrossFrequency, CoherenceSpectrum, PhaseOrder)},
}


def as_result(scores: LabelledScores) -> Any:
    """Wrap scores in the class of their kind, or in a test where that holds none."""
    if "low" in scores.maps:
        return Reliability(scores)
    record = scores.record
    is_own = record.kind != "connectivity" and not (
        record.test and record.test.is_across_people
    )
    return (
        SyncTest(scores)
        if scores.is_tested and not is_own
        else _CLASSES[record.kind](scores)
    )


def _part(name: str) -> Any:
    """Return an attribute that shows a map as a result, if the test has that map."""

    def wrap(test: ArrayResult) -> Any:
        scores = test._scores
        if name not in scores.maps:
            return None
        return as_result(LabelledScores(scores.maps[name], scores.labels_of(name)))

    return cached_property(wrap)


class _ScoresWithMaps(ArrayResult):
    """Scores of any kind, with further maps that are shown as results of that kind."""

    def __init__(self, scores: LabelledScores) -> None:
        super().__init__(scores)
        self.observed = as_result(LabelledScores(scores.values, scores.labels))

    def _of(self, scores: LabelledScores) -> Any:
        return as_result(scores)

    def _shaped(self, array: np.ndarray) -> np.ndarray:
        if isinstance(self.observed, ArrayResult):
            return self.observed._shaped(array)
        return array.reshape(self.observed.get_data().shape)

    def _sizes(self) -> dict[str, int]:
        n_epochs, n_rows, *_ = self._scores.values.shape
        n_first, n_second, n_times = self._labels.lengths
        freqs = (
            {"freq": n_first}
            if self._labels.f2 is None
            else {"f1": n_first, "f2": n_second}
        )
        return {"epoch": n_epochs, "row": n_rows, **freqs, "time": n_times}


class SyncTest(_ScoresWithMaps):
    """Scores, with their standing among surrogates or permutations.

    Each attribute is a container, or in a group test the class of the subjects' scores.

    Attributes
    ----------
    observed : result
        The scores, or for a comparison their difference.
    pvalues : result
        ``(k + 1) / (n + 1)``, where ``k`` of ``n`` surrogates are at least as far
        from chance, after the correction. They are 1 on the diagonal, and NaN where
        the score is.
    zscores : result
        ``(observed - chance) / std``, with the surrogates' standard deviation, and
        NaN where that is zero. They are not normally distributed: do not turn them
        into p-values.
    chance : result
        The surrogates' mean, or its exact value where that is known.
    statistic : result | None
        What the correction compares: the t or F of a test that has one, or else a
        z-score, and for ``"tfce"`` the enhanced value. It is None if the scores
        themselves are compared.
    effect_size : result | None
        Of a comparison: Cohen's d, or as :func:`phase_sync_group` describes.
    before, after : result | None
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

    _KIND = "sync_test"
    _VARIABLES: ClassVar = {
        "value": "data",
        "pvalue": "pvalues",
        "zscore": "zscores",
    } | {
        name: name for name in ("chance", "statistic", "effect_size", "before", "after")
    }

    pvalues, zscores, chance = _part("pvalue"), _part("zscore"), _part("chance")
    statistic, effect_size = _part("statistic"), _part("effect_size")
    before, after = _part("before"), _part("after")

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
        assert self._scores.maxima is not None
        n = len(maxima := np.sort(self._scores.maxima))
        warn_if_out_of_reach(probability("alpha", alpha), self._scores.smallest_p)
        n_allowed = np.count_nonzero(np.arange(1, n + 1) / (n + 1) < alpha)
        return float(maxima[-n_allowed]) if n_allowed else np.inf


class Reliability(_ScoresWithMaps):
    """Intraclass correlations with their intervals, from :func:`retest_reliability`.

    Each attribute is of the class of the subjects' scores. The table has all three, as
    ``value``, ``low`` and ``high``.

    Attributes
    ----------
    observed : result
        The intraclass correlation of each score.
    low, high : result
        The ends of its confidence interval.
    """

    _KIND = "reliability"
    _VARIABLES: ClassVar = {"value": "data", "low": "low", "high": "high"}

    low, high = _part("low"), _part("high")

"""From an outcome to what a test returns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._compute.engine.pairs import Pairs
from .._planning.request import Request
from .._results.labelled import LabelledScores, Labels
from .._results.record_parts import TestDesign, Testing
from .._utils.checks import refuse_unused
from .._utils.messages import advice
from .corrections import false_discovery
from .driver import TestOutcome


def refuse_without_surrogates(request: Request) -> None:
    """Raise if a request sets up a test, but draws no surrogates."""
    if not request.n_surrogates:
        refuse_unused(
            f"nothing is tested. Give {advice('n_surrogates', '--surrogates')}, or "
            "leave it out",
            surrogate=request.surrogate is not None,
            evoked=request.evoked != "remove",
            correction=request.correction not in ("auto", None),
        )


def scores_in_rows(values: np.ndarray, labels: Labels, pairs: Pairs) -> LabelledScores:
    """Lay the scores of distinct pairs out as a result's rows."""
    rows = pairs.to_rows(values, labels.record.mirror)
    return LabelledScores(rows.reshape(*rows.shape[:2], -1, rows.shape[-1]), labels)


def with_test(
    scores: LabelledScores,
    outcome: TestOutcome,
    design: TestDesign,
    pairs: Pairs | None = None,
    maps: Mapping[str, np.ndarray] | None = None,
    **settings: Any,
) -> LabelledScores:
    """Add a test to the scores, reusing the outcome's arrays.

    Those, and any further ``maps``, are of distinct ``pairs``, or else of the rows.
    """
    test = Testing(design=design, **outcome.record | settings)
    earlier = scores.record.test or scores.record.earlier_test
    scores = replace(
        scores, labels=scores.labels.then("test", test=test, earlier_test=earlier)
    )

    def laid_out(name: str, values: np.ndarray, reuse: bool = False) -> np.ndarray:
        rows = values
        if pairs is not None:
            mirror = None if name == "cluster" else scores.labels_of(name).record.mirror
            rows = pairs.to_rows(
                values, mirror, {"pvalue": 1, "cluster": -1}.get(name, 0)
            )
        if reuse and rows.shape == values.shape:
            values[:], rows = rows, values
        return rows.reshape(scores.values.shape)

    own = {
        "pvalue": outcome.pvalues,
        "zscore": outcome.zscores,
        "chance": outcome.chance,
    }
    more = {"statistic": outcome.statistic, **(maps or {})}
    clusters = outcome.clusters
    return replace(
        scores,
        maps={**scores.maps, **{k: laid_out(k, each, True) for k, each in own.items()}}
        | {k: laid_out(k, each) for k, each in more.items() if each is not None},
        clusters=clusters
        and replace(clusters, labels=laid_out("cluster", clusters.labels)),
        maxima=outcome.levels,
        smallest_p=outcome.smallest_p,
    )


def with_formula(
    scores: LabelledScores, pvalues: np.ndarray, correction: str | None
) -> LabelledScores:
    """Add p-values that come from a formula, and correct them."""
    if correction == "auto":  # there are no surrogates whose maximum could serve
        n_tested = np.count_nonzero(~np.isnan(pvalues))
        pvalues, correction = np.minimum(n_tested * pvalues, 1), "bonferroni"
    elif correction:
        pvalues = false_discovery(pvalues)
    labels = scores.labels.then(
        "test", test=Testing(design="formula", correction=correction)
    )
    maps = {**scores.maps, "pvalue": pvalues.reshape(scores.values.shape)}
    return replace(scores, labels=labels, maps=maps)

"""From a verdict to what a test returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._engine.pairs import Pairs
from .._measures import Measure, Mirror
from .._planning.request import Request
from .._results.containers import make_container
from .._results.labelled import Labels
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._utils.checks import refuse_unused
from .driver import Verdict


def refuse_without_surrogates(request: Request) -> None:
    """Raise if a request sets up a test, but draws no surrogates."""
    if not request.n_surrogates:
        refuse_unused(
            "nothing is tested. Give n_surrogates (--surrogates), or leave it out",
            surrogate=request.surrogate is not None,
            evoked=request.evoked != "remove",
            correction=request.correction not in ("auto", None),
        )


def settings_of(request: Request, verdict: Verdict) -> dict[str, object]:
    """Return what every test records of its correction and its draws."""
    return {"rng": request.seed} | verdict.record


@dataclass(frozen=True)
class Quantity:
    """What is tested: a measure's name, and how its scores mirror."""

    name: str
    mirror: Mirror = None  # gives the score of (target, seed)
    is_signed: bool = False  # then distances from chance mirror with the other sign
    suffix: str = ""  # of a comparison, such as "_difference"

    @classmethod
    def of(cls, measure: Measure, suffix: str = "") -> "Quantity":
        """Describe a measure, or a comparison of it."""
        is_signed = measure.mirror is not None and measure.ordered
        return cls(measure.name, measure.mirror, is_signed, suffix)


def make_test(
    verdict: Verdict,
    quantity: Quantity,
    pairs: Pairs,
    labels: Labels,
    record: Mapping[str, object],
    observed: np.ndarray | None = None,
    effect_size: np.ndarray | None = None,
    **sides: np.ndarray,
) -> SyncTest:
    """Lay the verdict on distinct pairs out as containers, which uses it up.

    ``observed`` replaces the tested scores, if another measure or some of the epochs
    stood in for it. ``sides`` are the scores that were compared.
    """
    parameters = labels.parameters | {"test": dict(record)}
    if "test" in labels.parameters:  # a group test of each subject's own test
        parameters["earlier_test"] = labels.parameters["test"]
    labels = replace(labels, parameters=parameters)
    name = quantity.name + quantity.suffix
    negate = np.negative if quantity.is_signed else None
    mirror = negate if quantity.suffix else quantity.mirror

    def wrap(
        values: np.ndarray, method: str, flip: Mirror, fill: float = 0.0
    ) -> ConnectivityContainer:
        return make_container(pairs.to_rows(values, flip, fill), method, labels)

    def use_up(
        values: np.ndarray, suffix: str, flip: Mirror, fill: float = 0.0
    ) -> ConnectivityContainer:
        """Reuse the memory of a map that only the verdict holds, if the rows fit."""
        rows = pairs.to_rows(values, flip, fill)
        if rows.shape == values.shape:
            values[:], rows = rows, values
        return make_container(rows, f"{name}_{suffix}", labels)

    maps = (
        use_up(verdict.pvalues, "pvalue", None, 1.0),
        use_up(verdict.zscores, "zscore", negate),
        use_up(verdict.chance, "chance", mirror if quantity.is_signed else None),
    )
    derived = {"statistic": verdict.statistic, "effect_size": effect_size}
    optional = {
        key: wrap(values, f"{name}_{key}", negate)
        for key, values in derived.items()
        if values is not None
    } | {key: wrap(each, quantity.name, quantity.mirror) for key, each in sides.items()}
    clusters = verdict.clusters
    return SyncTest(
        wrap(verdict.scores if observed is None else observed, name, mirror),
        *maps,
        verdict.levels,
        verdict.smallest_p,
        clusters and replace(clusters, labels=pairs.to_rows(clusters.labels, None, -1)),
        **optional,
    )

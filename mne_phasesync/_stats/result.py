"""From a tally to what a test returns."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.pairs import Pairs
from .._measures import Measure
from .._planning.request import Request
from .._results.containers import make_container
from .._results.labelled import Labels
from .._results.sync_test import SyncTest
from .._utils.checks import refuse_unused
from .tally import Tally


def smallest_p(n_draws: int, n_arrangements: float = np.inf) -> float:
    """Return the least p that so many draws, of so many distinct ones, can give."""
    return max(1 / (n_draws + 1), 1 / n_arrangements)


def refuse_without_surrogates(request: Request) -> None:
    """Raise if a request sets up a test, but draws no surrogates."""
    if not request.n_surrogates:
        refuse_unused(
            "nothing is tested. Give n_surrogates (--surrogates), or leave it out",
            surrogate=request.surrogate is not None,
            correction=request.correction not in (Request.correction, None),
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

    ``observed`` replaces the tally's own, if another measure or some of the epochs
    stood in for it.
    """
    labels = replace(labels, parameters=labels.parameters | {"test": record})
    name = f"{measure.name}_difference" if difference else measure.name
    is_signed = measure.mirror is not None and measure.ordered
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

"""Long nulls in float32, which is twice as quick, where that loses nothing.

The observed scores are then compared as they are in float32 too, so that they stay
exchangeable with the surrogates. The scores that are reported keep their precision.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._engine.pairs import Pairs
from .._engine.scorer import Scorer
from .._engine.source import Source
from .._planning.plan import Plan
from .resampling import pools_terms

ROUGH = np.dtype("float32")
_LARGEST_ERROR = 1e-5  # in any observed score
_MANY_TERMS = 4e9  # in all surrogates, which then take about half a second


def rough_scorer(
    plan: Plan, pairs: Pairs, source: Source, n_draws: int
) -> Scorer | None:
    """Return a scorer in float32, if the null is long enough to gain from it."""
    n_terms = source.n_layers * source.n_cells * source.n_trials * len(pairs) * n_draws
    if plan.precision == ROUGH or n_terms < _MANY_TERMS:
        return None
    scorer = replace(plan, precision=ROUGH).scorer(pairs)
    return scorer if pools_terms(scorer) else None


def agree(exact: Sequence[np.ndarray], rough: Sequence[np.ndarray]) -> bool:
    """Say whether float32 holds these scores, which beside a huge glitch it may not."""
    return all(
        np.allclose(a, b, rtol=0, atol=_LARGEST_ERROR, equal_nan=True)
        for a, b in zip(exact, rough, strict=True)
    )

"""Say when a test cannot reject, or hides effects, and what to do about it."""

import math

import numpy as np

from .._inputs.findings import Findings
from ..pitfalls import PowerWarning
from .corrections import (
    ALPHA,
    FalseDiscovery,
    Maximum,
    StandardisedMaximum,
    Uncorrected,
)
from .layout import Layout
from .tally import Index

_SATURATED = 0.98  # of the largest possible strength
# Ratios of the z-scores that two bands need to pass.
_UNLIKE, _VERY_UNLIKE = 1.5, 2.0
_CLEAR = 4.0  # a z-score that is hardly chance
_SAMPLED = 1000  # scores of a band, for its typical chance level
_OUT_OF_REACH = (
    "Even nearly perfect coupling would not pass the maximum of z-scores, so this test "
    "can hardly reject. Use more trials, or test fewer scores."
)


def check_power(
    correction: Uncorrected,
    pvalues: np.ndarray,
    smallest_p: float,
    layout: Layout,
    findings: Findings,
) -> None:
    """Warn of the first fault of a finished test."""
    if smallest_p >= ALPHA or np.isnan(pvalues).all():  # the first has been said
        return
    threshold = correction.threshold()
    is_blank, message = not (pvalues < ALPHA).any(), None
    if type(correction) is FalseDiscovery and is_blank:
        message = _too_few_draws(correction, smallest_p)
    elif type(correction) is StandardisedMaximum and is_blank:
        message = _OUT_OF_REACH if correction.is_out_of_reach() else None
    elif type(correction) is Maximum and correction.observed.statistic is None:
        message = _beyond_range(correction, threshold) if is_blank else None
        message = message or _unlike_bands(correction, threshold, pvalues, layout)
    if message:
        findings.report(PowerWarning, message)


def _too_few_draws(correction: Uncorrected, smallest_p: float) -> str | None:
    pvalues, n_draws = correction.tally.pvalues(), len(correction.maxima)
    n_scores = np.count_nonzero(~np.isnan(pvalues))
    n_needed = math.floor(n_scores * smallest_p / ALPHA) + 1
    is_at_floor = np.nanmin(pvalues) < 1.5 * smallest_p
    if n_needed == 1 or not (is_at_floor or n_scores * smallest_p > 1):
        return None
    remedy = f"Raise n_surrogates or n_permutations above {n_scores / ALPHA:.0f}"
    if smallest_p > 1 / (n_draws + 1):
        remedy = "Use more trials or subjects"
    return (
        f"With {n_scores} scores and no p-value below {smallest_p:.2g}, FDR cannot "
        f"pass an effect, however strong, that fills fewer than {n_needed} of them. "
        f'{remedy}, test fewer scores, or use correction="maxz" or "cluster".'
    )


def _beyond_range(correction: Uncorrected, threshold: float) -> str | None:
    if threshold < _SATURATED * (ceiling := correction.observed.ceiling):
        return None
    return (
        f"The maximum's threshold is {threshold:.3g}, and even perfect coupling "
        f"reaches only about {ceiling:.2g}, so this test cannot reject. Use more "
        'trials, test fewer scores, or use correction="cluster", "tfce" or "maxz".'
    )


def _unlike_bands(
    correction: Uncorrected, threshold: float, pvalues: np.ndarray, layout: Layout
) -> str | None:
    edges, tally, observed = layout.axes[0], correction.tally, correction.observed
    if edges is None or len(edges) < 2:
        return None
    freqs = edges.mean(axis=1)
    later, needed = [slice(None)] * (len(layout.axes) - 1), np.full(len(freqs), np.nan)
    bands: list[Index] = [(..., band, *later) for band in range(len(freqs))]

    def level_and_spread(band: Index) -> tuple[np.ndarray, np.ndarray]:
        own = tally.part(band)
        return observed.strengths(own.chance(), None, band), own.spread()

    for k, both in enumerate(map(level_and_spread, bands)):
        levels, spreads = (each.flat[:: each.size // _SAMPLED + 1] for each in both)
        if (valid := spreads > 0).any():
            needed[k] = np.median((threshold - levels[valid]) / spreads[valid])
    if not (needed > 0).any():
        return None
    easiest, hardest = np.nanmin(needed), np.nanmax(needed)

    def hides(band: Index) -> bool:
        level, spread = level_and_spread(band)
        clear = tally.strengths[band] - level > max(easiest, _CLEAR) * spread
        return bool((clear & (pvalues[band] >= ALPHA)).any())

    # The spreads are estimates, and among many bands some differ by chance.
    margin = 1 + 5 / math.sqrt(len(correction.maxima) * pvalues.size / len(freqs))
    if hardest < _UNLIKE * margin * easiest:
        return None
    if hardest < _VERY_UNLIKE * margin * easiest and not any(map(hides, bands)):
        return None
    return (
        "The frequencies have unlike chance levels. To pass the maximum, a score needs "
        f"about z = {easiest:.2g} at {freqs[np.nanargmin(needed)]:.3g} Hz, but "
        f"{hardest:.2g} at {freqs[np.nanargmax(needed)]:.3g} Hz, where effects are "
        'hidden. Use correction="maxz" or "cluster", which standardise each score.'
    )

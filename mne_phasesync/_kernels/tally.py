"""Compare surrogate scores with the observed ones, in one pass."""

import numpy as np

from .compile import kernel

_BLOCK = 400  # items whose totals stay in the first-level cache


@kernel("void({T}[:, ::1], {T}[:, ::1], float64[:, ::1], float64[:, ::1])")
def tally(
    scores: np.ndarray,
    strengths: np.ndarray,
    observed: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add surrogates (surrogate, item) to the totals, leaving out NaN.

    ``observed`` holds the scores and the strengths to reach. ``totals`` holds the
    number of surrogates, how many reach that strength, and the sums of their
    differences from the observed score and of the squares.
    """
    n_items = scores.shape[1]
    for start in range(0, n_items, _BLOCK):
        items = slice(start, min(start + _BLOCK, n_items))
        reference, needed = observed[0, items], observed[1, items]
        count, reached = totals[0, items], totals[1, items]
        summed, squared = totals[2, items], totals[3, items]
        for surrogate in range(len(scores)):
            score, strength = scores[surrogate, items], strengths[surrogate, items]
            for item in range(len(score)):
                difference = score[item] - reference[item]
                valid = difference == difference
                difference = difference if valid else 0.0
                reaches = valid & (strength[item] >= needed[item])
                count[item] += 1.0 if valid else 0.0
                reached[item] += 1.0 if reaches else 0.0
                summed[item] += difference
                squared[item] += difference * difference

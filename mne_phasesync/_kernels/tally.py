"""Compare surrogate scores with the observed ones, in one pass."""

import numpy as np

from .compile import kernel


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
    reference, needed = observed[0], observed[1]
    count, reached, summed, squared = totals[0], totals[1], totals[2], totals[3]
    for surrogate in range(len(scores)):
        score, strength = scores[surrogate], strengths[surrogate]
        for item in range(len(score)):
            difference = score[item] - reference[item]
            valid = difference == difference
            difference = difference if valid else 0.0
            count[item] += 1.0 if valid else 0.0
            reached[item] += 1.0 if valid & (strength[item] >= needed[item]) else 0.0
            summed[item] += difference
            squared[item] += difference * difference

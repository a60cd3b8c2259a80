"""Compare surrogate scores with the observed ones, in one pass."""

import numpy as np

from .compile import kernel

_AT_ONCE = 4  # surrogates for each visit to the totals


@kernel(
    "void({T}[:, ::1], {T}[:, ::1], float64[:, ::1], int32[:, ::1], float64[:, ::1])"
)
def tally(
    scores: np.ndarray,
    strengths: np.ndarray,
    observed: np.ndarray,
    counts: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add surrogates (surrogate, item) to the totals, leaving out NaN.

    ``observed`` holds the scores and the strengths to reach. ``counts`` holds the
    number of surrogates, and how many reach that strength. ``sums`` holds those of
    their differences from the observed score, and of the squares.
    """
    reference, needed = observed[0], observed[1]
    count, reached, summed, squared = counts[0], counts[1], sums[0], sums[1]
    last = len(scores) - 1
    for first in range(0, len(scores), _AT_ONCE):
        for item in range(scores.shape[1]):
            n_valid = n_reached = total = squares = 0.0
            for step in range(_AT_ONCE):
                surrogate = np.uintp(min(first + step, last))
                difference = scores[surrogate, item] - reference[item]
                valid = (difference == difference) & (first + step <= last)
                difference = difference if valid else 0.0
                reaches = valid & (strengths[surrogate, item] >= needed[item])
                n_valid += 1.0 if valid else 0.0
                n_reached += 1.0 if reaches else 0.0
                total += difference
                squares += difference * difference
            count[item] += np.int32(n_valid)
            reached[item] += np.int32(n_reached)
            summed[item] += total
            squared[item] += squares

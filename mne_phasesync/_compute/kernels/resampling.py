"""Rearrange data for surrogates and permutations, and count the outcomes.

That is a product with a matrix of 0 and 1, less its multiplications and its zeros. The
terms lie in panels (trial, two vectors), each of which stays in the first-level cache.
"""

import math

import numpy as np

from .compile import kernel
from .simd import lanes_of, load, spread, store, zeros

_PANELS = "{T}[:, :, ::1]"

_COLUMNS = 256  # whose units stay in the cache for all the flips


_AT_ONCE = 4  # surrogates for each visit to the totals


@kernel("void({C}[:, :, :, ::1], intp[:, ::1], intp[:, ::1], intp, {C}[:, :, :, ::1])")
def gather(
    coefs: np.ndarray,
    partners: np.ndarray,
    shifts: np.ndarray,
    first: int,
    out: np.ndarray,
) -> None:
    """Copy each signal from its partner trial, from ``first`` plus its shift.

    The arrays are (trial, channel[, taper, cell]), and the cells wrap round.
    """
    n_all, n_cells = coefs.shape[3], out.shape[3]
    for trial in range(out.shape[0]):
        for channel in range(out.shape[1]):
            partner = np.uintp(partners[trial, channel])
            start = first + shifts[trial, channel]
            start -= n_all * (start >= n_all)
            n_before = min(n_cells, n_all - start)
            for taper in range(out.shape[2]):
                for cell in range(n_before):
                    value = coefs[partner, channel, taper, np.uintp(start + cell)]
                    out[trial, channel, taper, cell] = value
                for cell in range(n_cells - n_before):
                    value = coefs[partner, channel, taper, cell]
                    out[trial, channel, taper, np.uintp(n_before + cell)] = value


@kernel(f"void({{T}}[:, :, :, ::1], intp, intp, {_PANELS})")
def to_panels(
    terms: np.ndarray, n_trials: int, n_cells: int, panels: np.ndarray
) -> None:
    """Copy ``terms[number, (run of cells, trial), pair, lane]`` into panels.

    The items count through pairs and, faster, cells. Spare ones are 1.
    """
    step, n_panels = lanes_of(terms), panels.shape[1]
    items = np.ones((2 * n_panels + 1) * step, terms.dtype)
    for number in range(len(terms)):
        for trial in range(n_trials):
            for pair in range(terms.shape[2]):
                for run, cell in enumerate(range(0, n_cells, step)):
                    vector = load(terms, (number, run * n_trials + trial, pair, 0))
                    store(items, (pair * n_cells + cell,), vector)
            for panel in range(n_panels):
                for half in range(2):
                    vector = load(items, ((2 * panel + half) * step,))
                    store(panels, (number, panel, (2 * trial + half) * step), vector)


@kernel(f"void({_PANELS}, uint32[:, ::1], intp[::1], {_PANELS})")
def subset_sums(
    panels: np.ndarray, members: np.ndarray, sizes: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out[number, draw, item]`` from the trials ``members[draw, :size]``."""
    step = lanes_of(panels)
    for number in range(len(panels)):
        for panel in range(panels.shape[1]):
            terms = panels[number, panel]
            for draw in range(len(sizes)):
                # Three trials at a time hide the latency of the additions.
                a = b = c = d = e = f = zeros(terms)
                size = sizes[draw]
                for place in range(0, size - 2, 3):
                    x = 2 * step * members[draw, np.uintp(place)]
                    y = 2 * step * members[draw, np.uintp(place + 1)]
                    z = 2 * step * members[draw, np.uintp(place + 2)]
                    a, b = a + load(terms, (x,)), b + load(terms, (x + step,))
                    c, d = c + load(terms, (y,)), d + load(terms, (y + step,))
                    e, f = e + load(terms, (z,)), f + load(terms, (z + step,))
                for place in range(size - size % 3, size):
                    x = 2 * step * members[draw, np.uintp(place)]
                    a, b = a + load(terms, (x,)), b + load(terms, (x + step,))
                store(out, (number, draw, 2 * panel * step), a + c + e)
                store(out, (number, draw, (2 * panel + 1) * step), b + d + f)


@kernel("void({T}[:, ::1], {T}[:, ::1], {T}[:, ::1], {T}, {T}[:, ::1], {T}[:, ::1])")
def flipped_t(
    signs: np.ndarray,
    shares: np.ndarray,
    fixed: np.ndarray,
    least_variance: float,
    means: np.ndarray,
    t_values: np.ndarray,
) -> None:
    """Fill (flip, column), for signs (flip, unit) and shares of a mean (unit, column).

    ``fixed`` holds what no flip changes: the mean square, and ``1 / (n - 1)``. A matrix
    product would be slower here, since its own threads would compete with ours.
    """
    last = len(shares) - 1
    for start in range(0, shares.shape[1], _COLUMNS):
        part = slice(start, start + _COLUMNS)
        squares, factors = fixed[0, part], fixed[1, part]
        for flip in range(len(signs)):
            mean, t = means[flip, part], t_values[flip, part]
            mean[:] = 0
            for unit in range(0, last + 1, 3):
                second, third = min(unit + 1, last), min(unit + 2, last)
                x, y, z = shares[unit, part], shares[second, part], shares[third, part]
                a = signs[flip, unit]
                b = signs[flip, second] if unit + 1 <= last else 0.0
                c = signs[flip, third] if unit + 2 <= last else 0.0
                for k in range(len(mean)):
                    mean[k] += a * x[k] + b * y[k] + c * z[k]
            for k in range(len(mean)):
                variance = (squares[k] - mean[k] * mean[k]) * factors[k]
                variance = least_variance if variance < least_variance else variance
                t[k] = mean[k] / math.sqrt(variance)


@kernel(
    "void({T}[:, ::1], intp[::1], {T}[:, :, ::1], intp, intp[::1], {T}[:, ::1],"
    " {T}[:, :, ::1], {T}[:, :, ::1])"
)
def flipped_regression(
    signs: np.ndarray,
    units: np.ndarray,
    operators: np.ndarray,
    n_terms: int,
    choices: np.ndarray,
    columns: np.ndarray,
    parts: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Apply its choice of operators to each of columns (column, cell), for each flip.

    ``signs`` is (unit, flip). ``operators`` is (choice, cell, term), with one set of
    terms after another. Both are filled up to two vectors. ``parts`` (term, flip,
    column) gets the first set's last terms, and ``sums`` that set's dot product with
    each other set.
    """
    step, (n_units, n_padded) = lanes_of(signs), signs.shape
    shares = np.empty((n_units, operators.shape[2]))
    totals = np.empty((operators.shape[2] + 1, n_padded))
    spare = len(totals) - 1
    for column in range(len(columns)):
        shares[:] = 0
        for cell in range(len(units)):
            value = spread(columns, (column, cell))
            for k in range(0, operators.shape[2], step):
                term = load(operators, (choices[column], cell, k)) * value
                store(shares, (units[cell], k), load(shares, (units[cell], k)) + term)
        # Four terms by two vectors of flips stay in the registers.
        for flip in range(0, n_padded, 2 * step):
            for k in range(0, n_terms * (len(sums) + 1), 4):
                a = b = c = d = e = f = g = h = zeros(signs)
                for unit in range(n_units):
                    x, y = load(signs, (unit, flip)), load(signs, (unit, flip + step))
                    share = spread(shares, (unit, k))
                    a, b = a + share * x, b + share * y
                    share = spread(shares, (unit, k + 1))
                    c, d = c + share * x, d + share * y
                    share = spread(shares, (unit, k + 2))
                    e, f = e + share * x, f + share * y
                    share = spread(shares, (unit, k + 3))
                    g, h = g + share * x, h + share * y
                store(totals, (k, flip), a)
                store(totals, (k, flip + step), b)
                store(totals, (k + 1, flip), c)
                store(totals, (k + 1, flip + step), d)
                store(totals, (k + 2, flip), e)
                store(totals, (k + 2, flip + step), f)
                store(totals, (k + 3, flip), g)
                store(totals, (k + 3, flip + step), h)
        for k in range(len(parts)):
            for flip in range(parts.shape[1]):
                parts[k, flip, column] = totals[n_terms - len(parts) + k, flip]
        for number in range(len(sums)):
            for flip in range(0, n_padded, step):
                a = zeros(signs)
                for k in range(n_terms):
                    other = load(totals, ((number + 1) * n_terms + k, flip))
                    a = a + load(totals, (k, flip)) * other
                store(totals, (spare, flip), a)
            for flip in range(sums.shape[1]):
                sums[number, flip, column] = totals[spare, flip]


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

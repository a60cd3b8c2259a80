"""Each trial's own terms, from which the sums of any set of trials are added up."""

import math

import numpy as np

from .._kernels.subsets import subset_sums, to_panels
from .._measures import Sum, Sums
from .summer import Summer

# Which number of a sum changes its sign when time runs backwards.
_ODD = {Sum.IMAG: 0, Sum.SIGN: 0, Sum.CROSS: 1, Sum.PHASE: 1}


class Terms:
    """The terms of one layer (trial, channel, taper, cell), for a summer's pairs.

    They live under ``name`` in the calling thread's scratch space.
    """

    def __init__(self, coefs: np.ndarray, summer: Summer, name: str) -> None:
        self._summer, sums = summer, summer.of_each_trial(coefs)
        if sums.count.shape[1:] == (1, 1):  # no term is missing
            del sums[Sum.COUNT]
        self._shape, width = (len(summer.pairs), coefs.shape[3]), 2 * summer.lanes
        n_panels = -(-math.prod(self._shape) // width)
        self._width = n_panels * width
        self._panels: dict[Sum, np.ndarray] = {}
        self._totals: Sums | None = None
        for key, terms in sums.items():
            shape = len(terms), n_panels, len(coefs) * width
            panels = summer.scratch.array(f"{key.name} of {name}", shape, terms.dtype)
            to_panels[terms.dtype](terms, len(coefs), coefs.shape[3], panels)
            self._panels[key] = panels

    def sums(self, members: np.ndarray, sizes: np.ndarray) -> Sums:
        """Sum the trials ``members[draw, :size]``. They last until the next call."""
        precision, scratch = self._summer.precision, self._summer.scratch
        sums = Sums(precision)
        sums[Sum.COUNT] = sizes.astype(precision).reshape(1, -1, 1, 1)
        for key, panels in self._panels.items():
            shape = len(panels), len(sizes), self._width
            out = scratch.array(f"{key.name} of sets", shape, precision)
            subset_sums[precision](panels, members, sizes, out)
            sums[key] = out[:, :, np.newaxis]
        return sums

    def with_reversed(self, members: np.ndarray, sizes: np.ndarray) -> Sums:
        """Sum all trials, with those reversed in time."""
        precision, scratch = self._summer.precision, self._summer.scratch
        if self._totals is None:
            every = np.array([members.shape[1]], np.intp)
            self._totals = self.sums(members[:1], every).map(np.copy)
        sums = self._totals.map(np.asarray)
        for key in _ODD.keys() & self._panels.keys():
            odd, shape = _ODD[key], (2, len(sizes), self._width)
            out = scratch.array(f"{key.name} of sets", shape, precision)
            own, totals = slice(odd, odd + 1), sums[key][:, :, 0]
            subset_sums[precision](self._panels[key][own], members, sizes, out[own])
            out[odd] *= -2
            out[odd] += totals[odd]
            out[1 - odd] = totals[1 - odd]
            sums[key] = out[:, :, np.newaxis]
        return sums

    def by_pair(self, scores: np.ndarray) -> np.ndarray:
        """Return the scores of those sums as (draw, pair, cell)."""
        return scores[:, 0, : math.prod(self._shape)].reshape(-1, *self._shape)

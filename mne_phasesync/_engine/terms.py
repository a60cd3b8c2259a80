"""Each trial's own terms, from which the sums of any set of trials are added up."""

import math

import numpy as np

from .._kernels.subsets import subset_sums, to_panels
from .._measures import Sum, Sums
from .summer import Summer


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

    def by_pair(self, scores: np.ndarray) -> np.ndarray:
        """Return the scores of those sums as (draw, pair, cell)."""
        return scores[:, 0, : math.prod(self._shape)].reshape(-1, *self._shape)

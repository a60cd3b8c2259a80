"""The random choices behind surrogates, and the channels that share them."""

import math
from functools import lru_cache
from itertools import permutations

import numpy as np

from ..._compute.engine.signals import Span
from ..._compute.engine.source import uniform_runs
from ..arrangements import Arrangements, sign_flips
from ..driver import NullSize


class Draws:
    """The random choices of each surrogate, for every trial and channel.

    They depend on the seed and the surrogate's number alone, so that every task,
    on any thread, sees the same surrogate. Channels in one of the ``groups`` move
    together. With a ``cycle``, the trials are rotated in that order, and not shuffled.
    """

    def __init__(
        self,
        seed: int,
        n_trials: int,
        groups: np.ndarray,
        cycle: np.ndarray | None = None,
    ) -> None:
        self.seed, self._cycle, self._groups = seed, cycle, groups
        self._shape = n_trials, int(groups.max()) + 1
        self._listed: np.ndarray | None = None  # the orders that a group can take
        self._flips: Arrangements | None = None
        self.partners = lru_cache(64)(self._partners)

    def of_flips(self, n_blocks: int, n_wanted: int) -> NullSize:
        """Prepare to reverse so many blocks of each trial, and say how many ways."""
        n_units = self._shape[0] * n_blocks
        self._flips = sign_flips(n_units, n_wanted, self.seed, True)
        return self._flips.null_size

    def of_orders(self, n_wanted: int) -> NullSize:
        """Say how many orders of the trials there are, and list them if they are few.

        The first group of a listed shuffle stays as it is.
        """
        n_trials, n_groups = self._shape
        if self._cycle is not None:
            n_orders, can_list = n_trials, n_groups == 2 and n_trials <= n_wanted + 1
            if can_list:
                self._listed = self._rotated(np.arange(n_trials)).T
        else:
            n_orders = math.factorial(min(n_trials, 20))
            if 1 < n_orders ** min(n_groups - 1, 64) <= n_wanted + 1:
                self._listed = np.array(list(permutations(range(n_trials))))
        if self._listed is not None:
            return NullSize(n_orders ** (n_groups - 1) - 1, n_orders, True)
        return NullSize(n_wanted, n_orders, undrawn=self._undrawn_shares())

    def flips(self, surrogates: Span) -> np.ndarray:
        """Return (surrogate, trial, block): -1 for what is reversed, or else 1."""
        assert self._flips is not None
        rows = self._flips.rows(surrogates)
        return rows.reshape(len(rows), self._shape[0], -1)

    def generator(self, index: int) -> np.random.Generator:
        """Return the generator of one surrogate."""
        return np.random.default_rng([self.seed, index])

    def _partners(self, index: int) -> np.ndarray:
        """Return a permutation of the trials for each channel."""
        (n_trials, n_groups), rng = self._shape, self.generator(index)
        if self._listed is not None:
            choices = np.unravel_index(index + 1, [len(self._listed)] * (n_groups - 1))
            orders = self._listed[np.r_[0, choices]].T
        elif self._cycle is None:
            orders = rng.permuted(
                np.broadcast_to(np.c_[:n_trials], self._shape), axis=0
            )
        else:  # as few groups as possible share a rotation, which leaves them coupled
            orders = self._rotated(rng.permutation(max(self._shape))[:n_groups])
        return orders[:, self._groups]

    def _rotated(self, turns: np.ndarray) -> np.ndarray:
        assert self._cycle is not None
        return self._cycle[(np.c_[self._cycle.argsort()] + turns) % len(self._cycle)]

    def parted(self, surrogates: Span, ends: np.ndarray) -> np.ndarray | None:
        """Say which (surrogate, pair) belong in the maximum; None is all.

        With more channels than trials, some pairs are always rotated alike, and they
        would set every maximum.
        """
        if self._cycle is None or self._shape[1] <= self._shape[0]:
            return None
        firsts = np.array([self.partners(index)[0] for index in range(*surrogates)])
        return firsts[:, ends[0]] != firsts[:, ends[1]]

    def _undrawn_shares(self) -> tuple[float, float]:
        """Return how often free rotations would, and ours do not, change nothing.

        The first share is for one pair, and the second for all of them.
        """
        n_trials, n_groups = self._shape
        if self._cycle is None or n_groups < 2:
            return 0.0, 0.0
        sizes = np.bincount(np.arange(n_groups) % n_trials)
        drawn = int(sizes @ (sizes - 1)) / (n_groups * (n_groups - 1))
        return 1 / (n_trials - 1) - drawn, (1 / n_trials) ** (n_groups - 1)

    def shifts(self, surrogates: Span, trials: Span, n_cells: int) -> np.ndarray:
        """Return (surrogate, trial, channel), drawn evenly from all shifts."""
        n_trials, n_groups = self._shape
        starts = [(k * n_trials + trials.start) * n_groups for k in range(*surrogates)]
        length = (trials.stop - trials.start) * n_groups
        shifts = (uniform_runs(self.seed, starts, length) * n_cells).astype(np.intp)
        return shifts.reshape(len(starts), -1, n_groups)[..., self._groups]

    def uniform(self, index: int, trials: Span, n_cells: int) -> np.ndarray:
        """Return numbers in [0, 1) as (trial, channel, 1, cell)."""
        n_trials, n_groups = self._shape
        size, count = n_groups * n_cells, trials.stop - trials.start
        start = (index * n_trials + trials.start) * size
        run = uniform_runs(self.seed, [start], count * size)
        return run.reshape(count, n_groups, 1, n_cells)[:, self._groups]


def moving_groups(seeds: np.ndarray, targets: np.ndarray, n: int) -> np.ndarray:
    """Say which of ``n`` channels move together in a surrogate.

    If no seed is a target, the seeds move as one and so do the targets. That keeps
    the dependence within each side, on which the size of clusters under the null rests.
    """
    is_target, differ = np.zeros(n, int), seeds != targets
    is_target[targets[differ]] = 1
    return (
        is_target
        if differ.any() and not is_target[seeds[differ]].any()
        else np.arange(n)
    )


def channel_groups(indices: tuple[list[int], list[int]] | None, n: int) -> np.ndarray:
    """Return the same for listed pairs, or for all."""
    seeds, targets = np.array(indices or ([], []), int)
    return moving_groups(seeds, targets, n)

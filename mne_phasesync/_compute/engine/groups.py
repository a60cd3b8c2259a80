"""Groups of channels as the ends of a pair.

A source holds each group as one channel, with the members' coefficients along its
taper axis. Every surrogate therefore moves a group as a whole.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..measures import SpectralMeasure
from ..measures.multivariate import Blocks, GroupMeasure
from .pairs import Pairs
from .source import Source
from .wrappers import mapped


class Group(NamedTuple):
    """Positions among the picks, and how many of their components are kept."""

    members: tuple[int, ...]
    rank: int
    kinds: tuple[int, ...]  # a number for each member's channel type


def folded(source: Source, channels: np.ndarray, groups: Sequence[Group]) -> Source:
    """Return a source of groups, from one of their ``channels``, which are sorted."""
    size = max(len(group.members) for group in groups)
    # A smaller group repeats its members, since zeros would stand for missing data.
    rows = channels.searchsorted([np.resize(group.members, size) for group in groups])

    def fold(coefs: np.ndarray, *_: object) -> np.ndarray:
        shape = (len(coefs), len(groups), -1, coefs.shape[-1])
        return coefs.take(rows, axis=1).reshape(shape)

    return replace(
        mapped(source, fold), n_channels=len(groups), n_tapers=size * source.n_tapers
    )


class Unfolding:
    """Gives each distinct pair of groups its own copy of their channels.

    A term that one of them lacks is then left out of that pair's whole matrix.
    ``pairs`` are the pairs of those channels that must be summed.
    """

    def __init__(self, pairs: Pairs, groups: Sequence[Group]) -> None:
        used = [groups[k] for k in pairs.channels]
        self._size = max(len(group.members) for group in used)
        rows: list[int] = []
        ends, starts, n_summed = [], [], 0
        alike = defaultdict(list)
        for number, both in enumerate(pairs.ends.T.tolist()):
            seed, target = (used[k] for k in both)
            starts.append(len(rows))
            for k in both:
                rows += range(k * self._size, k * self._size + len(used[k].members))
            n = len(rows) - starts[-1]
            upper, places = np.triu_indices(n), np.empty((n, n), np.intp)
            places[upper] = places.T[upper] = n_summed + np.arange(len(upper[0]))
            ends.append(starts[-1] + np.array(upper))
            n_summed += len(upper[0])
            ranks, kinds = (seed.rank, target.rank), (seed.kinds, target.kinds)
            shape = len(seed.members), ranks, kinds, seed == target
            alike[shape].append((number, places))
        self._rows, self._starts = np.array(rows), np.array(starts)
        self._blocks = tuple(
            Blocks(np.array([k for k, _ in v]), np.array([p for _, p in v]), *shape)
            for shape, v in alike.items()
        )
        seeds, targets = np.hstack(ends)
        self.pairs = Pairs(seeds, targets, np.arange(n_summed), n_summed)

    def bound(self, measure: SpectralMeasure) -> SpectralMeasure:
        """Return a measure that knows where its matrices lie."""
        assert isinstance(measure, GroupMeasure)
        return replace(measure, blocks=self._blocks)

    def source(self, source: Source) -> Source:
        """Return the channels' coefficients, from those of the groups."""
        n_tapers = source.n_tapers // self._size
        lengths = np.diff(self._starts, append=len(self._rows))

        def unfold(grouped: np.ndarray, *_: object) -> np.ndarray:
            shape = (len(grouped), -1, n_tapers, grouped.shape[-1])
            coefs = grouped.reshape(shape).take(self._rows, axis=1)
            if not grouped.all():
                is_present = coefs.any(axis=2, keepdims=True)
                is_whole = np.logical_and.reduceat(is_present, self._starts, axis=1)
                coefs *= is_whole.repeat(lengths, axis=1)
            return coefs

        return replace(
            mapped(source, unfold), n_channels=len(self._rows), n_tapers=n_tapers
        )

"""Measures between two groups of channels.

Each formula takes ``D``, the cross-spectra between the groups once each group has been
whitened by the real part of its own, as (..., seed component, target component).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .spectral import Kind, SpectralMeasure, Sum, Sums

_SINGULAR = 1e-10  # a combination of channels with this share of their power is unused
_N_ANGLES = 12  # from which the search for the canonical coherence starts
_MOST_STEPS, _CONVERGED = 40, 1e-7


class Blocks(NamedTuple):
    """Pairs of groups of one shape, and where their matrices lie among the sums.

    ``places`` is (pair, channel, channel), for the seed's channels and then the
    target's. It holds each entry of the upper triangle, and repeats it in the lower.
    """

    pairs: np.ndarray
    places: np.ndarray
    n_seeds: int
    ranks: tuple[int, int]
    kinds: tuple[tuple[int, ...], tuple[int, ...]]  # a number for each channel's type
    is_same: bool  # the seed and the target are one group


@dataclass(frozen=True)
class GroupMeasure(SpectralMeasure):
    """It turns the sums of pairs of channels into the scores of pairs of groups."""

    of_whitened: Callable[[np.ndarray], np.ndarray] = np.abs
    counts_twice: bool = False  # within one group, it meets each interaction twice
    blocks: tuple[Blocks, ...] = field(default=(), compare=False)

    def score(self, sums: Sums, min_count: int | np.ndarray = 2) -> np.ndarray:
        """Return the scores; those with too few terms are NaN."""
        cross = self.formula(sums).swapaxes(-1, -2)  # the pairs come last
        n_pairs = sum(len(each.pairs) for each in self.blocks)
        scores = np.empty((*cross.shape[:-1], n_pairs))
        too_few = (sums.count < min_count).swapaxes(-1, -2)
        too_few = np.broadcast_to(too_few, cross.shape)
        for each in self.blocks:
            own = self.of_whitened(_whitened(cross[..., each.places], each))
            own /= 1 + (self.counts_twice and each.is_same)
            own[too_few[..., each.places[:, 0, 0]]] = np.nan
            scores[..., each.pairs] = own
        return np.ascontiguousarray(scores.swapaxes(-1, -2).clip(*self.real_limits))


def _whitened(matrices: np.ndarray, blocks: Blocks) -> np.ndarray:
    n, (seed_rank, target_rank) = blocks.n_seeds, blocks.ranks
    seeds = whitener(matrices.real[..., :n, :n], seed_rank, blocks.kinds[0])
    targets = whitener(matrices.real[..., n:, n:], target_rank, blocks.kinds[1])
    return seeds.swapaxes(-1, -2) @ matrices[..., :n, n:] @ targets


def whitener(covariances: np.ndarray, rank: int, kinds: tuple[int, ...]) -> np.ndarray:
    """Return filters (channel, component) with uncorrelated outputs of power 1."""
    powers = np.diagonal(covariances, axis1=-2, axis2=-1)[..., np.newaxis]
    if rank < len(kinds):  # the strongest components, with each type on one scale
        is_alike = np.equal.outer(kinds, kinds)
        powers = (is_alike / np.c_[is_alike.sum(axis=1)]) @ powers
    sizes = np.sqrt(powers)
    sizes = np.where(sizes > 0, sizes, 1)
    powers, vectors = np.linalg.eigh(covariances / (sizes * sizes.swapaxes(-1, -2)))
    powers = np.where(powers > _SINGULAR * powers[..., -1:], powers, np.inf)
    return (vectors / sizes / np.sqrt(powers[..., np.newaxis, :]))[..., -rank:]


def _mic(whitened: np.ndarray) -> np.ndarray:
    return np.linalg.svdvals(whitened.imag)[..., 0]


def _mim(whitened: np.ndarray) -> np.ndarray:
    return (whitened.imag**2).sum(axis=(-2, -1))


def _cacoh(whitened: np.ndarray) -> np.ndarray:
    """Return the largest ``|a' D b|`` for real unit vectors, by a search of its angle.

    At any one angle the best vectors are singular vectors. There can be several peaks,
    so the search starts from every angle of a grid that could be beside the highest.
    """
    matrices = whitened.reshape(-1, *whitened.shape[-2:])
    spacing = np.pi / _N_ANGLES
    grid = spacing * np.arange(_N_ANGLES)
    heights = np.array(
        [np.linalg.svdvals((matrices * np.exp(-1j * x)).real)[:, 0] for x in grid]
    )
    best = heights.max(axis=0)
    starts, owners = np.nonzero(heights > best * np.cos(spacing / 2))
    angles, steps, earlier = grid[starts], np.ones(len(owners)), None
    for _ in range(_MOST_STEPS):
        if not owners.size:
            break
        turned = matrices[owners] * np.exp(-1j * angles)[:, np.newaxis, np.newaxis]
        left, _, right = np.linalg.svd(turned.real, full_matrices=False)
        values = np.einsum("ki,kij,kj->k", left[..., 0], turned, right[:, 0])
        np.maximum.at(best, owners, np.abs(values))
        errors = np.angle(values)  # a step of this size never lowers the value
        # The secant's step is longer, and reaches a flat peak in time.
        slopes = 1.0 if earlier is None else (earlier - errors) / steps
        steps = (errors / np.clip(slopes, 1e-3, 1)).clip(-spacing / 2, spacing / 2)
        is_open = np.abs(errors) > _CONVERGED
        owners, angles, steps, earlier = (
            each[is_open] for each in (owners, angles + steps, steps, errors)
        )
    return best.reshape(whitened.shape[:-2])


def _measure(
    name: str,
    title: str,
    source: str,
    formula: Callable[[np.ndarray], np.ndarray],
    **facts: object,
) -> GroupMeasure:
    return GroupMeasure(
        name,
        title,
        source,
        (Sum.CROSS,),
        lambda sums: sums.complex(Sum.CROSS),
        kind=Kind.GROUPS,
        chance=np.inf,  # it grows with the groups
        of_whitened=formula,
        **facts,  # type: ignore[arg-type]
    )


MEASURES = (
    _measure(
        "mic",
        "Maximised imaginary coherency",
        "MIC; @Ewald2012",
        _mic,
        ignores_zero_lag=True,
    ),
    _measure(
        "mim",
        "Multivariate interaction measure",
        "MIM; @Ewald2012",
        _mim,
        limits=(0, np.inf),
        ignores_zero_lag=True,
        counts_twice=True,
        is_squared=True,
    ),
    _measure("cacoh", "Canonical coherence", "CaCoh; @Vidaurre2019", _cacoh),
)

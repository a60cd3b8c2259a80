"""The pairs to compute, and where their scores go in the result."""

from functools import lru_cache

import numpy as np

from ..measures import Mirror

# Targets that are visited together, so that they stay in the second-level cache.
_TARGET_BLOCK = 32


class Pairs:
    """Each distinct pair once, as positions among the channels that are used.

    ``routes`` lists (pair, row of the result). Those that are ``direct`` have the
    pair's own order, and those that are ``mirrored`` the opposite one. If a channel
    is transformed in several ways, seeds and targets are positions in ``channels``.
    """

    def __init__(
        self,
        seeds: np.ndarray,
        targets: np.ndarray,
        rows: np.ndarray,
        n_rows: int,
        channels: np.ndarray | None = None,
    ) -> None:
        self.n_rows = n_rows
        distinct, used = np.unique(np.r_[seeds, targets], return_inverse=True)
        self.channels = distinct if channels is None else channels[distinct]
        seeds, targets = np.split(used, 2)
        n = len(self.channels)
        codes = np.minimum(seeds, targets) * n + np.maximum(seeds, targets)
        codes, pair_of_row = np.unique(codes, return_inverse=True)
        self.ends = np.stack(np.divmod(codes, n))
        self.routes = np.column_stack([pair_of_row, rows])
        self.direct = self.routes[seeds <= targets]
        self.mirrored = self.routes[seeds > targets]
        self.quads = _quads(self.ends, n)

    def __len__(self) -> int:
        return self.ends.shape[1]

    def distinct(self) -> "Pairs":
        """Return the same pairs, with one row each."""
        seeds, targets = self.ends
        return Pairs(seeds, targets, np.arange(len(self)), len(self), self.channels)

    def sided(self) -> "Pairs":
        """List the channels as seeds, and then again as targets."""
        seeds, targets = self.ordered(self.ends)
        n = len(self.channels)
        return self._with(seeds, targets + n, np.tile(self.channels, 2))

    def apart(self) -> "Pairs":
        """Give each distinct pair two neighbouring channels of its own."""
        seeds, targets = self.ordered(np.arange(2 * len(self)).reshape(-1, 2).T)
        return self._with(seeds, targets, self.channels[self.ends.T.ravel()])

    @property
    def ordered_rows(self) -> np.ndarray:
        """The rows of the result, first the direct and then the mirrored."""
        return np.r_[self.direct[:, 1], self.mirrored[:, 1]]

    def ordered(self, ends: np.ndarray) -> np.ndarray:
        """Return the seed and target of each of those rows, from each pair's ends."""
        return np.c_[ends[:, self.direct[:, 0]], ends[::-1, self.mirrored[:, 0]]]

    def _with(
        self, seeds: np.ndarray, targets: np.ndarray, channels: np.ndarray
    ) -> "Pairs":
        return Pairs(seeds, targets, self.ordered_rows, self.n_rows, channels)

    def from_rows(
        self,
        rows: np.ndarray,
        mirror: Mirror = None,
    ) -> np.ndarray:
        """Take (epoch, distinct pair, ...) out of the rows of a result."""
        array = np.empty((len(rows), len(self), *rows.shape[2:]), rows.dtype)
        mirrored = rows[:, self.mirrored[:, 1]]
        array[:, self.mirrored[:, 0]] = mirror(mirrored) if mirror else mirrored
        array[:, self.direct[:, 0]] = rows[:, self.direct[:, 1]]
        return array

    def to_rows(
        self,
        array: np.ndarray,
        mirror: Mirror = None,
        fill: float = 0.0,
    ) -> np.ndarray:
        """Lay an array (epoch, distinct pair, ...) out as the rows of the result."""
        pair_of_row = np.full(self.n_rows, -1)
        pair_of_row[self.routes[:, 1]] = self.routes[:, 0]
        rows = array.take(pair_of_row, axis=1)
        rows[:, pair_of_row < 0] = fill
        if mirror:
            for some in np.array_split(self.mirrored, 8):  # which saves memory
                rows[:, some[:, 1]] = mirror(array[:, some[:, 0]])
        return rows


@lru_cache(maxsize=4)
def all_pairs(n_channels: int, with_diagonal: bool = False) -> Pairs:
    """Fill both triangles of a matrix, and by default leave its diagonal alone."""
    rows = np.flatnonzero(~np.eye(n_channels, dtype=bool) | with_diagonal)
    seeds, targets = np.divmod(rows, n_channels)
    return Pairs(seeds, targets, rows, n_channels**2)


def make_pairs(
    indices: tuple[list[int], list[int]] | None,
    n_channels: int,
    with_diagonal: bool = False,
) -> Pairs:
    """Return the listed pairs, or all of them."""
    if indices is None:
        return all_pairs(n_channels, with_diagonal)
    seeds, targets = np.array(indices, np.intp)
    return Pairs(seeds, targets, np.arange(len(seeds)), len(seeds))


def _quads(ends: np.ndarray, n_channels: int) -> np.ndarray:
    """Group pairs into two seeds by two targets, as the pair loop takes them."""
    (seed, target), (seed_slot, target_slot) = np.divmod(ends, 2)
    # Two quads with the same targets follow one another, and can be summed together.
    order = (target // _TARGET_BLOCK * n_channels + seed // 2) * n_channels + target
    order = 2 * order + seed % 2
    _, first, quad_of_pair = np.unique(order, return_index=True, return_inverse=True)
    quads = np.full((len(first), 8), -1, np.intp)
    quads[:, :2] = 2 * seed[first, np.newaxis] + (0, 1)
    quads[:, 2:4] = 2 * target[first, np.newaxis] + (0, 1)
    np.minimum(quads, n_channels - 1, out=quads)
    quads[quad_of_pair, 4 + 2 * seed_slot + target_slot] = np.arange(len(seed))
    # Pairs that have a quad to themselves, as on the diagonal, go two to a quad.
    lone = np.flatnonzero((quads[:, 4:] >= 0).sum(axis=1) == 1)
    kept, merged = lone[: len(lone) // 2 * 2].reshape(-1, 2).T
    one, other = (quads[rows, 4:].max(axis=1) for rows in (kept, merged))
    quads[kept, 0:4:2], quads[kept, 1:4:2] = ends[:, one].T, ends[:, other].T
    quads[kept, 4], quads[kept, 5:7], quads[kept, 7] = one, -1, other
    return np.delete(quads, merged, axis=0)

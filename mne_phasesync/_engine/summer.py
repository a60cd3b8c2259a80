"""From coefficients to the sums that a set of measures needs."""

from collections.abc import Sequence

import numpy as np

from .._kernels.pair_sums import Term, pair_sums, pass_depth, shuffled_sums
from .._kernels.simd import lanes
from .._kernels.tiles import survey, tile_blocks
from .._measures import Measure, Sum, Sums
from .._utils.memory import Scratch
from .pairs import Pairs

_TERMS = {
    Sum.CROSS: Term.CROSS,
    Sum.IMAG: Term.IMAG,
    Sum.SIGN: Term.SIGN,
    Sum.SQUARE: Term.SQUARE,
    Sum.SIZE: Term.SIZE,
}


class Summer:
    """Sums over trials or over blocks of samples, with axes (2, group, pair, lane).

    Coefficients are (trial, channel, taper, cell). One that is zero has no phase,
    and is left out of the sums of its own pairs. The sums live in the calling
    thread's scratch space, and are valid until its next call.
    """

    def __init__(
        self, measures: Sequence[Measure], pairs: Pairs, precision: np.dtype
    ) -> None:
        self.needs = {need for measure in measures for need in measure.needs}
        self.pairs = pairs
        self.precision = precision
        self.lanes = lanes(precision)
        self.scratch = Scratch()

    @property
    def numbers_per_cell(self) -> int:
        """How many numbers the sums of one cell or block hold."""
        return 2 * len(self.needs) * len(self.pairs)

    def over_trials(
        self,
        tiles: np.ndarray,
        n_trials: int,
        n_cells: int,
        shuffles: np.ndarray | None = None,
    ) -> Sums:
        """Sum over trials. Cell ``k`` is at group and lane ``divmod(k, lanes)``.

        ``shuffles`` holds orders of the trials, as (shuffle, channel, trial). The sums
        that depend on the order then have an axis for them, before the groups.
        """
        n_groups = -(-n_cells // self.lanes)
        bounds = np.arange(n_groups + 1) * n_trials
        counts = np.full(n_groups, n_trials, self.precision)
        n_coefs = n_trials * len(tiles) * n_cells
        return self._sum(tiles, bounds, counts, n_coefs, False, shuffles)

    def over_blocks(self, coefs: np.ndarray, edges: np.ndarray) -> Sums:
        """Sum the cells between edges. A group is a block and, faster, a trial."""
        n_trials, n_channels = coefs.shape[:2]
        lengths = (edges[1:] - edges[:-1]).repeat(n_trials)
        bounds = np.zeros(len(lengths) + 1, np.intp)
        (-(-lengths // self.lanes)).cumsum(out=bounds[1:])
        shape = self.tile_shape(int(bounds[-1]), coefs.shape[2])
        tiles = self.scratch.array("tiles", shape, self.precision)
        tile_blocks[self.precision](coefs, edges, tiles)
        n_coefs = n_trials * n_channels * (edges[-1] - edges[0])
        return self._sum(tiles, bounds, lengths.astype(float), n_coefs, True)

    def tile_shape(self, n_rows: int, n_tapers: int) -> tuple[int, ...]:
        """Return the shape of tiles with room for some rows."""
        # An odd number of rows keeps the channels from sharing cache sets.
        return len(self.pairs.channels), n_rows | 1, n_tapers, 2, self.lanes

    def _sum(
        self,
        tiles: np.ndarray,
        bounds: np.ndarray,
        counts: np.ndarray,
        n_coefs: int,
        fold: bool,
        shuffles: np.ndarray | None = None,
    ) -> Sums:
        def run(key: Sum, term: Term, values: np.ndarray) -> None:
            if shuffles is not None:
                sums[key] = self._shuffled(key, term, values, shuffles, len(counts))
                return
            shape = (2, len(counts), len(self.pairs), 1 if fold else self.lanes)
            sums[key] = self.scratch.array(key.name, shape, counts.dtype)
            loop = pair_sums(term, values.shape[2] > 1, fold)[self.precision]
            loop(values, bounds, self.pairs.quads, sums[key])

        sums = Sums(self.precision)
        sums[Sum.COUNT] = counts.reshape(1, -1, 1, 1)
        # With one taper, S / |S| is a product of the channels' own unit phasors.
        by_channel = Sum.PHASE in self.needs and tiles.shape[2] == 1
        phasors = tiles[:0]
        if by_channel:
            phasors = self.scratch.array("phasors", tiles.shape, self.precision)
        power = np.empty((len(counts), len(tiles), self.lanes), self.precision)
        complete = survey[self.precision](tiles, bounds, power, phasors) == n_coefs
        if by_channel:
            run(Sum.PHASE, Term.CROSS, phasors)
        elif Sum.PHASE in self.needs:
            run(Sum.PHASE, Term.DIRECTION, tiles)
        for key in self.needs & _TERMS.keys():
            run(key, _TERMS[key], tiles)
        if not complete:
            planes = _power_and_presence(tiles, bounds[-1])
            if Sum.POWER in self.needs:
                run(Sum.POWER, Term.SWAPPED, planes)
            planes[:, :, :, 0] = planes[:, :, :, 1]
            run(Sum.COUNT, Term.SWAPPED, planes)
            sums[Sum.COUNT] = sums[Sum.COUNT][:1]
        elif Sum.POWER in self.needs:
            if fold:
                power = power.sum(axis=2, keepdims=True, dtype=float)
            sums[Sum.POWER] = self._power_of_pairs(power)
        return sums

    def _shuffled(
        self, key: Sum, term: Term, tiles: np.ndarray, orders: np.ndarray, n_groups: int
    ) -> np.ndarray:
        n_tapers, each = tiles.shape[2], (len(self.pairs), self.lanes)
        out_shape = (2, len(orders), n_groups, *each)
        out = self.scratch.array(key.name, out_shape, self.precision)
        shape = self.tile_shape(pass_depth.py_func(orders.shape[2]), n_tapers)
        room = self.scratch.array("shuffled", shape, self.precision)
        loop = shuffled_sums(term, n_tapers > 1)[self.precision]
        loop(tiles, orders, self.pairs.quads, room, out.reshape(2, -1, *each))
        return out

    def _power_of_pairs(self, power: np.ndarray) -> np.ndarray:
        shape = (2, len(power), len(self.pairs), power.shape[2])
        both = self.scratch.array(Sum.POWER.name, shape, power.dtype)
        for channels, out in zip(self.pairs.ends, both, strict=True):
            power.take(channels, axis=1, out=out, mode="clip")  # "raise" would copy
        return both


def _power_and_presence(tiles: np.ndarray, n_rows: int) -> np.ndarray:
    """Return tiles whose parts are the power, and 1 where that is not zero."""
    planes = np.empty((len(tiles), n_rows, 1, 2, tiles.shape[4]), tiles.dtype)
    used = tiles[:, :n_rows]
    np.einsum("crtpl,crtpl->crl", used, used, out=planes[:, :, 0, 0])
    planes[:, :, 0, 1] = planes[:, :, 0, 0] > 0
    return planes

"""From coefficients to the sums that a set of measures needs."""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from ..._utils.resources import Scratch
from ..kernels import lanes
from ..kernels.pair_sums import Term, pair_sums, pass_depth, shuffled_sums
from ..kernels.polar_sums import N_PLANES, Family, polar_sums, to_polar
from ..kernels.tiles import survey, tile_blocks, tile_trials
from ..measures import SpectralMeasure, Sum, Sums
from ..measures.spectral import ORTHOGONAL, PHASES
from .pairs import Pairs
from .signals import Span

_TERMS = {
    Sum.CROSS: Term.CROSS,
    Sum.IMAG: Term.IMAG,
    Sum.SIGN: Term.SIGN,
    Sum.SQUARE: Term.SQUARE,
    Sum.SIZE: Term.SIZE,
}
_FAMILIES = {
    Family.PRODUCT: (Sum.ENVELOPE_PRODUCT,),
    Family.ORTHOGONAL: ORTHOGONAL,
    Family.PHASES: PHASES,
}


class CrossSpectrumAccumulator:
    """Sums over trials or over blocks of samples, with axes (2, group, pair, lane).

    Coefficients are (trial, channel, taper, cell). One that is zero has no phase,
    and is left out of the sums of its own pairs. The sums live in the calling
    thread's scratch space, and are valid until its next call.
    """

    def __init__(
        self, measures: Sequence[SpectralMeasure], pairs: Pairs, precision: np.dtype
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

    def of_some(self, chosen: Span) -> "CrossSpectrumAccumulator":
        """Return an accumulator of some pairs, whose channels are among these."""
        some, n = copy(self), chosen.stop - chosen.start
        seeds, targets = self.pairs.ends[:, slice(*chosen)]
        some.pairs = Pairs(seeds, targets, np.arange(n), n)
        return some

    def tiled(self, coefs: np.ndarray, name: str) -> np.ndarray:
        """Return tiles for `over_trials`, in the scratch space."""
        n_trials, _, n_tapers, n_cells = coefs.shape
        n_groups = -(-n_cells // self.lanes)
        shape = self.tile_shape(n_groups * n_trials, n_tapers)
        tiles = self.scratch.array(name, shape, self.precision)
        tile_trials[self.precision](coefs, 0, n_trials, n_groups, False, tiles[None])
        return tiles

    def of_each_trial(self, coefs: np.ndarray) -> Sums:
        """Return the terms themselves. The group axis is (run of cells, trial)."""
        n_trials, n_channels, _, n_cells = coefs.shape
        n_rows = n_trials * -(-n_cells // self.lanes)
        counts = np.ones(n_rows, self.precision)
        sweep = _Sweep(self, self.tiled(coefs, "tiles"), np.arange(n_rows + 1), counts)
        sweep.run(n_trials * n_channels * n_cells)
        return sweep.sums()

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
        sweep = _Sweep(self, tiles, bounds, counts, shuffles=shuffles)
        sweep.run(n_trials * len(tiles) * n_cells)
        return sweep.sums()

    def over_blocks(self, coefs: np.ndarray, edges: np.ndarray) -> Sums:
        """Sum the cells between edges. The group axis is (block, trial)."""
        return self.prepared_for(coefs.shape, edges)(coefs)

    def prepared_for(
        self, shape: tuple[int, ...], edges: np.ndarray
    ) -> Callable[[np.ndarray], Sums]:
        """Return `over_blocks` for coefficients of one shape, to be called often."""
        sweep, n_coefs = self._block_sweep(shape, edges)
        tile = tile_blocks[self.precision]

        def summed(coefs: np.ndarray) -> Sums:
            tile(coefs, edges, sweep.tiles)
            sweep.run(n_coefs)
            return sweep.sums()

        return summed

    def over_cells(self, layers: Callable[[int], np.ndarray], chosen: range) -> Sums:
        """Sum all cells of some layers, which get an axis before that of the trials."""
        coefs, tile = layers(chosen[0]), tile_blocks[self.precision]
        edges = np.array([0, coefs.shape[3]])
        sweep, n_coefs = self._block_sweep(coefs.shape, edges, len(chosen))
        for place, layer in enumerate(chosen):
            tile(layers(layer) if place else coefs, edges, sweep.tiles)
            sweep.run(n_coefs, place)
        return sweep.sums()

    def tile_shape(self, n_rows: int, n_tapers: int) -> tuple[int, ...]:
        """Return the shape of tiles with room for some rows."""
        # An odd number of rows keeps the channels from sharing cache sets.
        return len(self.pairs.channels), n_rows | 1, n_tapers, 2, self.lanes

    def _block_sweep(
        self, shape: tuple[int, ...], edges: np.ndarray, n_layers: int | None = None
    ) -> tuple["_Sweep", int]:
        """Return a sweep of empty tiles, and how many coefficients they will hold."""
        n_trials, n_channels, n_tapers, _ = shape
        lengths = (edges[1:] - edges[:-1]).repeat(n_trials)
        bounds = np.zeros(len(lengths) + 1, np.intp)
        (-(-lengths // self.lanes)).cumsum(out=bounds[1:])
        shape = self.tile_shape(int(bounds[-1]), n_tapers)
        tiles = self.scratch.array("tiles", shape, self.precision)
        sweep = _Sweep(self, tiles, bounds, lengths.astype(float), True, n_layers)
        return sweep, n_trials * n_channels * int(edges[-1] - edges[0])


class _Sweep:
    """The kernel calls that sum a set of tiles, once or for each of ``n_layers``.

    Threads must take turns at Python, so all that layers share is prepared once.
    """

    def __init__(
        self,
        accumulator: CrossSpectrumAccumulator,
        tiles: np.ndarray,
        bounds: np.ndarray,
        counts: np.ndarray,
        fold: bool = False,
        n_layers: int | None = None,
        shuffles: np.ndarray | None = None,
    ) -> None:
        self.tiles = tiles
        self._accumulator, self._bounds, self._counts = accumulator, bounds, counts
        self._fold, self._n_layers, self._shuffles = fold, n_layers, shuffles
        self._outs: dict[Sum, np.ndarray] = {}
        self._with_gaps: set[int] = set()
        needs, precision = accumulator.needs, accumulator.precision
        self._survey, self._phasors = survey[precision], tiles[:0]
        shape = (n_layers or 1, len(counts), len(tiles), accumulator.lanes)
        # Each channel's own sums serve all its pairs, unless terms are missing.
        self._power, self._envelopes = np.empty((2, *shape), precision)
        own = {Sum.POWER: self._power, Sum.ENVELOPE: self._envelopes}
        self._own = {key: each for key, each in own.items() if key in needs}
        terms = [(key, _TERMS[key], tiles) for key in needs & _TERMS.keys()]
        if Sum.PHASE in needs and tiles.shape[2] == 1:
            # With one taper, S / |S| is a product of the channels' own unit phasors.
            self._phasors = accumulator.scratch.array("phasors", tiles.shape, precision)
            terms.insert(0, (Sum.PHASE, Term.CROSS, self._phasors))
        elif Sum.PHASE in needs:
            terms.insert(0, (Sum.PHASE, Term.DIRECTION, tiles))
        self._loops = [self._loop(*each) for each in terms]
        self._polar: np.ndarray | None = None
        if families := [k for k, keys in _FAMILIES.items() if keys[0] in needs]:
            planes = (*tiles.shape[:2], N_PLANES, accumulator.lanes)
            self._polar = accumulator.scratch.array("polar tiles", planes, precision)
            self._loops += [self._polar_loop(each, self._polar) for each in families]

    def run(self, n_coefs: int, layer: int = 0) -> None:
        """Sum the tiles as they are now."""
        tiles, bounds = self.tiles, self._bounds
        n_present = self._survey(tiles, bounds, self._power[layer], self._phasors)
        if self._polar is not None:
            to_polar[self._accumulator.precision](
                tiles, bounds, self._envelopes[layer], self._polar
            )
        for loop in self._loops:
            loop(layer)
        self._with_gaps.discard(layer)
        if n_present != n_coefs:  # power and count then differ from pair to pair
            self._with_gaps.add(layer)
            planes = _power_and_presence(tiles, bounds[-1])
            if Sum.POWER in self._accumulator.needs:
                self._loop(Sum.POWER, Term.SWAPPED, planes)(layer)
            if Sum.ENVELOPE in self._accumulator.needs:
                np.sqrt(planes[:, :, :, 0], out=planes[:, :, :, 0])
                self._loop(Sum.ENVELOPE, Term.SWAPPED, planes)(layer)
            planes[:, :, :, 0] = planes[:, :, :, 1]
            self._loop(Sum.COUNT, Term.SWAPPED, planes)(layer)

    def sums(self) -> Sums:
        """Return the sums, after the last run."""
        outs = self._outs
        counts = self._counts.reshape(1, 1, -1, 1, 1)
        if self._with_gaps:
            for layer in set(range(len(self._power))) - self._with_gaps:
                outs[Sum.COUNT][layer] = counts[0]
                for key in self._own:
                    outs[key][layer] = self._of_pairs(key, layer)
            counts = outs[Sum.COUNT][:, :1]
        sums = Sums(self._accumulator.precision)
        for key, out in (outs | {Sum.COUNT: counts}).items():
            sums[key] = out.swapaxes(0, 1) if self._n_layers else out[0]
        if not self._with_gaps:
            for key in self._own:
                sums[key] = self._of_pairs(key, slice(None) if self._n_layers else 0)
        return sums

    def _loop(self, key: Sum, term: Term, tiles: np.ndarray) -> Callable[[int], None]:
        """Return the call that sums one term into a layer of its result."""
        accumulator, bounds, orders = self._accumulator, self._bounds, self._shuffles
        precision = accumulator.precision
        quads = accumulator.pairs.quads
        n_tapers = tiles.shape[2]
        out = self._outs[key] = self._room(key.name, 2)
        if orders is None:
            loop = pair_sums(term, n_tapers > 1, self._fold)[precision]
            return lambda layer: loop(tiles, bounds, quads, out[layer])
        shape = accumulator.tile_shape(pass_depth.py_func(orders.shape[2]), n_tapers)
        room = accumulator.scratch.array("shuffled", shape, precision)
        loop = shuffled_sums(term, n_tapers > 1)[precision]
        return lambda _: loop(
            tiles, orders, quads, room, out.reshape(2, -1, *out.shape[-2:])
        )

    def _polar_loop(self, family: Family, tiles: np.ndarray) -> Callable[[int], None]:
        """Return the same for a family of sums."""
        accumulator, orders = self._accumulator, self._shuffles
        keys = _FAMILIES[family]
        out = self._room(f"family {family.name}", 2 * len(keys))
        self._outs |= dict(zip(keys, np.split(out, len(keys), axis=1), strict=True))
        loop = polar_sums(family, self._fold, orders is not None, accumulator.lanes)[
            accumulator.precision
        ]
        orders = np.empty((0, 0, 0), np.intp) if orders is None else orders

        def run(layer: int) -> None:
            own = out[layer].reshape(2 * len(keys), -1, *out.shape[-2:])
            own[:] = 0
            loop(
                tiles.reshape(len(tiles), -1),
                self._bounds,
                orders,
                accumulator.pairs.quads,
                own,
            )

        return run

    def _room(self, name: str, n_sums: int) -> np.ndarray:
        """Return (layer, sum, [shuffle,] group, pair, lane)."""
        accumulator = self._accumulator
        each = len(accumulator.pairs), 1 if self._fold else accumulator.lanes
        by_order = () if self._shuffles is None else (len(self._shuffles),)
        shape = (len(self._power), n_sums, *by_order, len(self._counts), *each)
        return accumulator.scratch.array(name, shape, self._counts.dtype)

    def _of_pairs(self, key: Sum, layers: int | slice) -> np.ndarray:
        """Return the seeds' own sums and the targets'."""
        own, pairs = self._own[key][layers], self._accumulator.pairs
        if self._fold:
            own = own.sum(axis=-1, keepdims=True, dtype=float)
        shape = (2, *own.shape[:-2], len(pairs), own.shape[-1])
        both = self._accumulator.scratch.array(f"{key.name} of pairs", shape, own.dtype)
        for channels, out in zip(pairs.ends, both, strict=True):
            own.take(channels, axis=-2, out=out, mode="clip")  # "raise" would copy
        return both


def _power_and_presence(tiles: np.ndarray, n_rows: int) -> np.ndarray:
    """Return tiles whose parts are the power, and 1 where that is not zero."""
    planes = np.empty((len(tiles), n_rows, 1, 2, tiles.shape[4]), tiles.dtype)
    used = tiles[:, :n_rows]
    np.einsum("crtpl,crtpl->crl", used, used, out=planes[:, :, 0, 0])
    planes[:, :, 0, 1] = planes[:, :, 0, 0] > 0
    return planes

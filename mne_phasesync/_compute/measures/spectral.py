"""A spectral measure: the sums that it needs, and the formula that finishes them.

Across trials such a measure is a mean over all pairs of different trials. Samples are
not independent, so over time it is the mean over pairs with a whole block between them.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from ..kernels.compile import Kernel
from ..kernels.formulas import formula_loop, symbols
from .base import Measure

# Lags below these, in radians, are rounding error. The float64 limit allows for
# files, which store float32.
_RESOLUTION = {np.dtype("float64"): 1e-6, np.dtype("float32"): 2e-5}

_FEWEST, _MOST = 3, 16
_PER_ROOT_SECOND = 2.8  # so that more data give both longer blocks and more pairs


class Sum(Enum):
    """Sums over trials or samples, where ``S = seed * conj(target)``.

    Each is an array whose first axis holds the numbers named here.
    """

    __hash__ = object.__hash__  # Enum's own is in Python, and slows a live update

    COUNT = auto()  # terms in which both channels have a phase
    PHASE = auto()  # real and imaginary part of S / |S|
    CROSS = auto()  # real and imaginary part of S
    IMAG = auto()  # Im S and |Im S|
    SIGN = auto()  # sign(Im S) and |Im S|
    SQUARE = auto()  # (Im S)^2 and zero
    POWER = auto()  # |seed|^2 and |target|^2
    SIZE = auto()  # |S| and zero
    ENTROPY = auto()  # of the binned phase differences, over that of even bins
    INFORMATION = auto()  # between the two binned phases, on the same scale
    # With the envelopes x and y, the unit phasors u and v, and s = |Im S| / |S|:
    ENVELOPE = auto()  # x and y
    ENVELOPE_PRODUCT = auto()  # x y and zero
    ORTHOGONAL_PRODUCT = auto()  # x y s and zero
    ORTHOGONAL = auto()  # x s and y s, the parts at right angles to the other signal
    ORTHOGONAL_SQUARE = auto()  # their squares
    PHASE_DIFFERENCE = auto()  # real and imaginary part of u conj(v)
    PHASE_SUM = auto()  # of u v
    SEED_DOUBLED = auto()  # of u^2
    TARGET_DOUBLED = auto()  # of v^2


# These need each channel's own envelope or phase. Those of a tuple are summed together.
ORTHOGONAL = (Sum.ORTHOGONAL_PRODUCT, Sum.ORTHOGONAL, Sum.ORTHOGONAL_SQUARE)
PHASES = (Sum.PHASE_DIFFERENCE, Sum.PHASE_SUM, Sum.SEED_DOUBLED, Sum.TARGET_DOUBLED)


class Sums(dict[Sum, np.ndarray]):
    """The sums of one call, with the precision in which their terms were formed.

    Over time they may keep the ``blocks`` that they add up, on a second axis.
    """

    def __init__(self, precision: np.dtype) -> None:
        super().__init__()
        self.precision = precision
        self.blocks: Sums | None = None

    def added_up(self, n_blocks: int) -> "Sums":
        """Add up consecutive blocks of time, from the group axis (block, rest)."""
        blocks = self.map(
            lambda each: each.reshape(len(each), n_blocks, -1, *each.shape[2:])
        )
        totals = blocks.map(lambda each: each.sum(axis=1))
        totals.blocks = blocks
        return totals

    @property
    def count(self) -> np.ndarray:
        """The number of terms."""
        return self[Sum.COUNT][0]

    @property
    def resolution(self) -> float:
        """The smallest phase lag that is not rounding error."""
        return _RESOLUTION[self.precision]

    @property
    def rounding(self) -> float:
        """The share of a sum that may be left of it when its equal is subtracted."""
        return 100 * float(np.finfo(self.precision).eps)

    def complex(self, key: Sum) -> np.ndarray:
        """Return a sum whose two numbers are a real and an imaginary part."""
        real, imag = self[key]
        return real + 1j * imag

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Sums":
        """Return the sums with a function applied to each."""
        result = Sums(self.precision)
        result.update({key: function(value) for key, value in self.items()})
        return result

    def add(self, other: "Sums") -> None:
        """Add the sums of further terms; ``other`` is neither changed nor kept."""
        for key, value in other.items():
            if key not in self:
                self[key] = value.copy()
            elif self[key].shape == value.shape:
                self[key] += value
            else:  # one count is the same for all pairs and the other is not
                self[key] = self[key] + value


class Kind(Enum):
    """How a measure is computed. Those of one kind share a pass over the data."""

    SUMS = auto()  # from sums of the coefficients, which can also be kept live
    ENVELOPE = auto()  # the same, without those that a break in the data distorts
    WEIGHTED = auto()  # from sums of phasors that are weighted by their trial's power
    BINNED = auto()  # from histograms of the phases
    SLOPE = auto()  # from the formula's values at a band's neighbouring frequencies
    DENSITY = auto()  # from sums of coefficients in the data's units, per root hertz
    GROUPS = auto()  # from the cross-spectra within and between two groups of channels


@dataclass(frozen=True)
class SpectralMeasure(Measure):
    """A measure of `phase_sync`, which is finished from sums of coefficients.

    A ``formula`` that keeps to real arithmetic, roots and `numpy.where` is compiled
    into one loop. One that takes its terms as independent has another for neighbouring
    samples: ``of_blocks``.
    """

    needs: tuple[Sum, ...]
    formula: Callable[[Sums], np.ndarray]
    _: KW_ONLY
    over_time_only: bool = False
    ignores_zero_lag: bool = False  # it is 0, or its centre, without a lag
    of_blocks: Callable[[Sums], np.ndarray] | None = None
    chance: float = 0.8
    chance_decay: float = 1.0  # with a squared coupling r, it counts (1 - r) ** this
    square_of: str | None = None  # the biased measure, if this is its unbiased square
    kind: Kind = Kind.SUMS
    n_bins: int | None = None  # by default it follows from the number of terms

    @property
    def uses_blocks(self) -> bool:
        """Whether it stays unbiased over time, by comparing distant blocks."""
        return self.of_blocks is not None

    @property
    def weights_by_size(self) -> bool:
        """Whether a loud term counts for more than a quiet one, without limit."""
        sized = {Sum.CROSS, Sum.IMAG, Sum.SIZE, Sum.ENVELOPE}
        return not sized.isdisjoint(self.needs) and self.kind is not Kind.WEIGHTED

    @property
    def needs_one_taper(self) -> bool:
        """Whether it takes each channel's own phase or envelope."""
        is_polar = not {Sum.ENVELOPE, *PHASES}.isdisjoint(self.needs)
        return is_polar or self.kind in (Kind.BINNED, Kind.WEIGHTED)

    @property
    def reads_lags(self) -> bool:
        """Whether a fixed delay between two channels changes the score."""
        return self.ignores_zero_lag or self.mirror is not None

    @property
    def follows_polarity(self) -> bool:
        """Whether the score changes if one signal is turned upside down."""
        return self.mirror is not None and self.kind is not Kind.SLOPE

    def dtype(self, precision: np.dtype) -> np.dtype:
        """Return the type of the scores."""
        return precision if self.limits else np.result_type(precision, np.complex64)

    def strength(self, scores: np.ndarray) -> np.ndarray:
        """Return what is larger for stronger coupling, whichever its direction."""
        if self.mirror is None:
            return scores
        return np.abs(scores - self.centre)

    def score(self, sums: Sums, min_count: int | np.ndarray = 2) -> np.ndarray:
        """Return the scores; those with too few terms are NaN."""
        formula = self.formula
        if self.of_blocks and sums.blocks is not None:
            formula = self.of_blocks
        if formula is self.formula and (
            loop := _compiled(formula, self.needs, self.limits, sums.precision)
        ):
            scores = _run(loop, [sums[key] for key in self.needs], sums.count)
        else:
            with np.errstate(divide="ignore", invalid="ignore"):
                scores = formula(sums)
            if self.limits:
                scores.clip(*self.limits, out=scores)
        too_few = sums.count < min_count
        if np.count_nonzero(too_few):
            np.copyto(scores, np.nan, where=too_few)
        return scores


@lru_cache(maxsize=128)
def _compiled(
    formula: Callable[[Sums], np.ndarray],
    needs: tuple[Sum, ...],
    limits: tuple[float, float] | None,
    precision: np.dtype,
) -> Kernel | None:
    """Return a formula and its limits as one loop, or None if it needs NumPy."""
    *parts, count = symbols(2 * len(needs) + 1)
    inputs: dict = {key: parts[2 * k : 2 * k + 2] for k, key in enumerate(needs)}
    inputs[Sum.COUNT], sums = [count], Sums(precision)
    sums.update(inputs)
    try:
        scores = formula(sums)
    except TypeError:
        return None
    if limits:
        low, high = limits
        scores = np.where(scores < low, low, np.where(scores > high, high, scores))
    return formula_loop(scores, len(parts))


def _run(loop: Kernel, sums: list[np.ndarray], count: np.ndarray) -> np.ndarray:
    """Apply a compiled formula. Its inputs broadcast along their leading axes alone."""
    largest = max(sums, key=lambda each: (each.size, each.ndim))
    shape, dtype = largest.shape[1:], largest.dtype
    n_items = shape[-1] * shape[-2]
    parts = tuple(
        np.ascontiguousarray(each[side], dtype).reshape(-1, n_items)
        for each in sums
        for side in (0, -1)
    )
    is_shared = count.shape[-2:] in ((1,), (1, 1))
    counts = np.ascontiguousarray(count, dtype).reshape(-1, 1 if is_shared else n_items)
    scores = np.empty(shape, dtype)
    loop[dtype](parts, counts, scores.reshape(-1, n_items))
    return scores


def count_blocks(seconds: float, n_cells: int) -> int:
    """Return into how many blocks a range of time is cut."""
    wanted = min(round(_PER_ROOT_SECOND * math.sqrt(seconds)), _MOST, n_cells)
    return max(wanted, _FEWEST)


def block_edges(start: int | np.ndarray, stop: int | np.ndarray, n: int) -> np.ndarray:
    """Return the edges of so many even blocks, along a new first axis."""
    return np.array([start + (stop - start) * k // n for k in range(n + 1)])


def distant_products(sums: np.ndarray) -> np.ndarray:
    """From (part, block, ...), add up the products of blocks that do not touch."""
    return (sums[:, 2:] * sums[:, :-2].cumsum(axis=1)).sum(axis=(0, 1))

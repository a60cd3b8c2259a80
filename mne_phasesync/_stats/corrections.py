"""The corrections for multiple comparisons, and warnings of their lack of power."""

import math
from typing import NamedTuple

import numpy as np

from .._inputs.warning_log import WarningLog
from .._planning.request import Request
from .._results.labelled import Clusters
from .._utils.messages import setting
from .._utils.resources import in_pieces
from ..pitfalls import PowerWarning
from .layout import Layout
from .neighbours import Neighbours, row_adjacency
from .tally import Index, Observed, Tally

# The step is that of MNE's examples, and the powers are Smith and Nichols's (2009).
_TFCE_STEP, _HEIGHT_POWER, _EXTENT_POWER = 0.2, 2, 0.5
_MOST_STEPS = 2**15 - 1  # scores that never vary have an endless t
ALPHA = 0.05  # at which a test's power is judged
_NEARLY = 0.85  # of the z-score of perfect coupling, which real data do not reach
_MAPS_MEMORY = 6  # results' worth, to standardise the surrogates and read their maps

_SATURATED = 0.98  # of the largest possible strength
# Ratios of the z-scores that two bands need to pass.
_UNLIKE, _VERY_UNLIKE = 1.5, 2.0
_CLEAR = 4.0  # a z-score that is hardly chance
_SAMPLED = 1000  # scores of a band, for its typical chance level
_OUT_OF_REACH = (
    "Even nearly perfect coupling would not pass the maximum of z-scores, so this test "
    "can hardly reject. Use more trials, or test fewer scores."
)


class Corrected(NamedTuple):
    """P-values, with the statistic behind them unless that is the scores."""

    pvalues: np.ndarray
    statistic: np.ndarray | None = None
    clusters: Clusters | None = None


class Uncorrected:
    """No correction. ``maxima`` has each surrogate's largest strength."""

    name: str | None = None
    label = "uncorrected"  # short enough to stand beside "p < 0.05" in a small figure
    words = ""  # in a methods paragraph, with places for the statistic and the record

    def __init__(
        self, observed: Observed, tally: Tally, layout: Layout, request: Request
    ) -> None:
        self.observed, self.tally, self.maxima = observed, tally, tally.maxima

    def conclude(self, share_unchanged: float) -> Corrected:
        """Return the result. Some undrawn arrangements would have changed nothing."""
        self._add_unchanged(self.tally.strengths, share_unchanged)
        return Corrected(self._adjusted(self.tally.pvalues()), self.observed.statistic)

    def record(self) -> dict[str, object]:
        """Return the settings in force."""
        return {"correction": self.name}

    def threshold(self) -> float:
        """Return the strength that has a family-wise p of `ALPHA`, if any has."""
        n_passing = math.ceil(ALPHA * (len(self.maxima) + 1)) - 1
        return float(np.sort(self.maxima)[-n_passing]) if n_passing else np.inf

    def _adjusted(self, pvalues: np.ndarray) -> np.ndarray:
        return pvalues

    def _add_unchanged(self, strengths: np.ndarray, share: float) -> None:
        if count := int(share * len(self.maxima)):
            self.maxima[:count] = np.fmax.reduce(strengths, None, initial=-np.inf)

    def _family_wise(
        self, strengths: np.ndarray, least: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the share of maxima, the observed one among them, that reach these.

        The maxima may leave some scores out, and must not then lower a p-value. Those
        that are given as ``least`` are raised in place.
        """
        n, maxima = len(self.maxima), np.sort(self.maxima)

        def share(some: np.ndarray, floor: float | np.ndarray = 0.0) -> np.ndarray:
            below = maxima.searchsorted(self.tally.less_rounding(some))
            return np.maximum((n + 1 - below) / (n + 1), floor)

        if least is None:
            return in_pieces(share, strengths)
        return in_pieces(share, strengths, least, out=least)


class FalseDiscovery(Uncorrected):
    """Benjamini and Hochberg's procedure."""

    name, label = "fdr", "FDR-corrected"
    words = "the false discovery rate (@Benjamini1995)"

    def _adjusted(self, pvalues: np.ndarray) -> np.ndarray:
        return false_discovery(pvalues)


class Bonferroni(Uncorrected):
    """What ``"auto"`` is for p-values from a formula."""

    name, label, words = "bonferroni", "Bonferroni-corrected", "Bonferroni's method"


class Maximum(Uncorrected):
    """The maximum of the analysis's own statistic."""

    name, label = "max", "maximum statistic"
    words = "the maximum statistic (@Nichols2002)"

    def _adjusted(self, pvalues: np.ndarray) -> np.ndarray:
        return self._family_wise(self.tally.strengths, pvalues)


class StandardisedMaximum(Uncorrected):
    """The maximum of z-scores, and the base of all that read a surrogate's whole map.

    A map holds the t or F if there is one, and otherwise the scores.
    """

    name, label = "maxz", "maximum z"
    words = "the maximum of the standardised statistic (@Nichols2002)"
    leaves_out_coupled = True  # pairs that a surrogate has failed to part

    def __init__(
        self, observed: Observed, tally: Tally, layout: Layout, request: Request
    ) -> None:
        super().__init__(observed, tally, layout, request)
        self.maxima = np.full(len(tally.maxima), -np.inf)

    def prepare(self) -> None:
        """Fix the standardisation. For scores, the tally must be complete."""
        statistic, self._factors = self.observed.statistic, None
        if statistic is None:
            dtype = self.observed.scores.dtype  # to mix precisions would be slow
            self._centre, self._factors = (
                each.astype(dtype, copy=False) for each in self.tally.standardisation()
            )
        else:
            self._centre = 0 * statistic  # NaN where nothing is tested

    def add(self, number: int, values: np.ndarray) -> None:
        """Take a surrogate's map, which is overwritten. Any thread may call this."""
        self.maxima[number] = self._peak(self._standardised(values))

    def is_out_of_reach(self) -> bool:
        """Say whether even nearly perfect coupling would fail, by the null alone."""
        observed = self.observed
        if np.isinf(observed.ceiling) or np.isinf(threshold := self.threshold()):
            return False
        centre, factors = self.tally.standardisation()
        best = (observed.ceiling - (0 if observed.two_sided else centre)) * factors
        best = best[factors > 0]
        return best.size > 0 and bool(_NEARLY * np.median(best) < threshold)

    def conclude(self, share_unchanged: float) -> Corrected:
        """Treat the observed map exactly as a surrogate's."""
        own = self.observed.statistic
        values = self._standardised((self.observed.scores if own is None else own) + 0)
        del self._centre, self._factors  # each is as large as the result
        self._add_unchanged(np.array(self._peak(values)), share_unchanged)
        corrected = self._corrected(values)
        corrected.pvalues[np.isnan(values)] = np.nan
        return corrected

    def _standardised(self, values: np.ndarray) -> np.ndarray:
        values -= self._centre
        if self._factors is not None:
            values *= self._factors
        return values

    def _sizes(self, values: np.ndarray) -> np.ndarray:
        return np.abs(values) if self.observed.two_sided else values

    def _peak(self, values: np.ndarray) -> float:
        return float(np.fmax.reduce(self._sizes(values), None, initial=-np.inf))

    def _corrected(self, values: np.ndarray) -> Corrected:
        return Corrected(
            self._family_wise(self._sizes(values), self.tally.pvalues()), values
        )


class ClusterMass(StandardisedMaximum):
    """The largest sum over connected scores (Maris and Oostenveld 2007)."""

    name, label = "cluster", "cluster-corrected"
    words = (
        "a cluster-based permutation test (@Maris2007), with the sum of {statistic} "
        "beyond a threshold of {test.cluster_threshold:.3g} as a cluster's mass"
    )
    leaves_out_coupled = False  # since a map with holes has smaller clusters

    def __init__(
        self, observed: Observed, tally: Tally, layout: Layout, request: Request
    ) -> None:
        super().__init__(observed, tally, layout, request)
        self._threshold = request.cluster_threshold or observed.cluster_threshold
        self._adjacency, rows = row_adjacency(layout, request.adjacency)
        self._neighbours = Neighbours(
            layout, observed.scores.shape, rows, not observed.is_mirrored
        )

    def record(self) -> dict[str, object]:
        """Return the settings in force."""
        own = {"cluster_threshold": self._threshold, "adjacency": self._adjacency}
        return {"correction": self.name} | own

    def _grow(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the cells that are in a cluster, with their scores and clusters."""
        cells = np.flatnonzero(self._sizes(values) > self._threshold)
        found = values.ravel()[cells]
        return cells, *self._neighbours.grow(
            cells, found < 0, np.abs(found), np.ones(len(cells)), 1.0
        )

    def _peak(self, values: np.ndarray) -> float:
        return float(self._grow(values)[1].max(initial=0))

    def _corrected(self, values: np.ndarray) -> Corrected:
        cells, masses, heads = self._grow(values)
        firsts, members = np.unique(heads, return_index=True, return_inverse=True)[1:]
        order = np.argsort(-masses[firsts], kind="stable")
        firsts, labels = firsts[order], np.full(values.shape, -1, np.int32)
        labels.flat[cells] = order.argsort()[members]
        masses = masses[firsts]
        pvalues = self._family_wise(masses)
        if not self.observed.is_mirrored:
            masses = np.copysign(masses, values.flat[cells[firsts]])
        clusters = Clusters(labels, masses, pvalues)
        return Corrected(np.r_[pvalues, 1][labels], values, clusters)


class ThresholdFree(ClusterMass):
    """Threshold-free cluster enhancement (Smith and Nichols 2009)."""

    name, label = "tfce", "TFCE-corrected"
    words = (
        "threshold-free cluster enhancement (@Smith2009) of {statistic}, with H = 2, "
        "E = 0.5 and steps of {test.tfce_step}"
    )
    _THRESHOLDS = _TFCE_STEP * np.arange(_MOST_STEPS + 1)
    _HEIGHTS = np.cumsum(_THRESHOLDS**_HEIGHT_POWER * _TFCE_STEP)

    def record(self) -> dict[str, object]:
        """Return the settings in force."""
        own = {"tfce_step": _TFCE_STEP, "adjacency": self._adjacency}
        return {"correction": self.name} | own

    def _grow(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sizes = self._sizes(values).ravel()
        cells = np.flatnonzero(sizes > _TFCE_STEP)
        steps = np.ceil(sizes[cells] / _TFCE_STEP) - 1  # the last threshold below it
        steps = np.minimum(steps, _MOST_STEPS).astype(np.int16)
        order = np.argsort(-steps, kind="stable")
        cells, heights = cells[order], self._HEIGHTS[steps[order]]
        return cells, *self._neighbours.grow(
            cells,
            values.ravel()[cells] < 0,
            np.ones(len(cells)),
            heights,
            _EXTENT_POWER,
        )

    def _corrected(self, values: np.ndarray) -> Corrected:
        cells, scores, _ = self._grow(values)
        enhanced = 0 * values.astype(float)
        enhanced.flat[cells] = np.copysign(scores, values.flat[cells])
        return Corrected(self._family_wise(np.abs(enhanced)), enhanced)


CORRECTIONS: dict[str, type[Uncorrected]] = {
    "none": Uncorrected,
    "fdr": FalseDiscovery,
    "max": Maximum,
    "maxz": StandardisedMaximum,
    "auto": StandardisedMaximum,  # at first; see `run_test`
    "cluster": ClusterMass,
    "tfce": ThresholdFree,
}


def correction_named(name: str | None) -> type[Uncorrected]:
    """Return the correction that a record names."""
    return Bonferroni if name == Bonferroni.name else CORRECTIONS[name or "none"]


def criterion(alpha: float, correction: str | None) -> str:
    """Say what a mark of significance means."""
    return f"p < {alpha:g}, {correction_named(correction).label}"


def memory_factor(request: Request, own: int) -> int:
    """Return how many times its result a test takes: ``own``, and any whole maps."""
    kind = CORRECTIONS[request.correction or "none"]
    return own + _MAPS_MEMORY * issubclass(kind, StandardisedMaximum)


def false_discovery(pvalues: np.ndarray) -> np.ndarray:
    """Adjust, in place, the p-values that are not NaN."""
    # SciPy would rank every one, in five times their memory. Few of them differ.
    levels, counts = np.unique(pvalues, return_counts=True)
    ranks = (counts * ~np.isnan(levels)).cumsum()
    if not ranks.any():
        return pvalues
    adjusted = np.fmin.accumulate((levels * (ranks[-1] / ranks))[::-1])[::-1]
    return in_pieces(
        lambda some: adjusted[levels.searchsorted(some)], pvalues, out=pvalues
    )


def check_power(
    correction: Uncorrected,
    pvalues: np.ndarray,
    smallest_p: float,
    layout: Layout,
    warning_log: WarningLog,
) -> None:
    """Warn of the first fault of a finished test."""
    if smallest_p >= ALPHA or np.isnan(pvalues).all():  # the first has been said
        return
    threshold = correction.threshold()
    is_blank, message = not (pvalues < ALPHA).any(), None
    if type(correction) is FalseDiscovery and is_blank:
        message = _too_few_draws(correction, smallest_p)
    elif type(correction) is StandardisedMaximum and is_blank:
        message = _OUT_OF_REACH if correction.is_out_of_reach() else None
    elif type(correction) is Maximum and correction.observed.statistic is None:
        message = _beyond_range(correction, threshold) if is_blank else None
        message = message or _unlike_bands(correction, threshold, pvalues, layout)
    if message:
        warning_log.report(PowerWarning, message)


def _too_few_draws(correction: Uncorrected, smallest_p: float) -> str | None:
    pvalues, n_draws = correction.tally.pvalues(), len(correction.maxima)
    n_scores = np.count_nonzero(~np.isnan(pvalues))
    n_needed = math.floor(n_scores * smallest_p / ALPHA) + 1
    is_at_floor = np.nanmin(pvalues) < 1.5 * smallest_p
    if n_needed == 1 or not (is_at_floor or n_scores * smallest_p > 1):
        return None
    remedy = f"Raise n_surrogates or n_permutations above {n_scores / ALPHA:.0f}"
    if smallest_p > 1 / (n_draws + 1):
        remedy = "Use more trials or subjects"
    return (
        f"With {n_scores} scores and no p-value below {smallest_p:.2g}, FDR cannot "
        f"pass an effect, however strong, that fills fewer than {n_needed} of them. "
        f"{remedy}, test fewer scores, or use {setting('correction', 'maxz')} or "
        '"cluster".'
    )


def _beyond_range(correction: Uncorrected, threshold: float) -> str | None:
    if threshold < _SATURATED * (ceiling := correction.observed.ceiling):
        return None
    return (
        f"The maximum's threshold is {threshold:.3g}, and even perfect coupling "
        f"reaches only about {ceiling:.2g}, so this test cannot reject. Use more "
        f'trials, test fewer scores, or use {setting("correction", "cluster")}, "tfce" '
        'or "maxz".'
    )


def _unlike_bands(
    correction: Uncorrected, threshold: float, pvalues: np.ndarray, layout: Layout
) -> str | None:
    edges, tally, observed = layout.axes[0], correction.tally, correction.observed
    if edges is None or len(edges) < 2:
        return None
    freqs = edges.mean(axis=1)
    later, needed = [slice(None)] * (len(layout.axes) - 1), np.full(len(freqs), np.nan)
    bands: list[Index] = [(..., band, *later) for band in range(len(freqs))]

    def level_and_spread(band: Index) -> tuple[np.ndarray, np.ndarray]:
        own = tally.part(band)
        return observed.strengths(own.chance(), None, band), own.spread()

    for k, both in enumerate(map(level_and_spread, bands)):
        levels, spreads = (each.flat[:: each.size // _SAMPLED + 1] for each in both)
        if (valid := spreads > 0).any():
            needed[k] = np.median((threshold - levels[valid]) / spreads[valid])
    if not (needed > 0).any():
        return None
    easiest, hardest = np.nanmin(needed), np.nanmax(needed)

    def hides(band: Index) -> bool:
        level, spread = level_and_spread(band)
        clear = tally.strengths[band] - level > max(easiest, _CLEAR) * spread
        return bool((clear & (pvalues[band] >= ALPHA)).any())

    # The spreads are estimates, and among many bands some differ by chance.
    margin = 1 + 5 / math.sqrt(len(correction.maxima) * pvalues.size / len(freqs))
    if hardest < _UNLIKE * margin * easiest:
        return None
    if hardest < _VERY_UNLIKE * margin * easiest and not any(map(hides, bands)):
        return None
    return (
        "The frequencies have unlike chance levels. To pass the maximum, a score needs "
        f"about z = {easiest:.2g} at {freqs[np.nanargmin(needed)]:.3g} Hz, but "
        f"{hardest:.2g} at {freqs[np.nanargmax(needed)]:.3g} Hz, where effects are "
        f'hidden. Use {setting("correction", "maxz")} or "cluster", which standardise '
        "each score."
    )

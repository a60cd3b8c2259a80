"""The corrections for multiple comparisons. Each is a class, and is registered here."""

import math
from typing import NamedTuple

import numpy as np

from .._planning.request import Request
from .._results.clusters import Clusters
from .._utils.memory import in_pieces
from .layout import Layout
from .neighbours import Neighbours, row_adjacency
from .tally import Observed, Tally

# The step is that of MNE's examples, and the powers are Smith and Nichols's (2009).
_TFCE_STEP, _HEIGHT_POWER, _EXTENT_POWER = 0.2, 2, 0.5
_MOST_STEPS = 2**15 - 1  # scores that never vary have an endless t
ALPHA = 0.05  # at which a test's power is judged
_NEARLY = 0.85  # of the z-score of perfect coupling, which real data do not reach
_MAPS_MEMORY = 6  # results' worth, to standardise the surrogates and read their maps


class Corrected(NamedTuple):
    """P-values, with the statistic behind them unless that is the scores."""

    pvalues: np.ndarray
    statistic: np.ndarray | None = None
    clusters: Clusters | None = None


class Uncorrected:
    """No correction. ``maxima`` has each surrogate's largest strength."""

    name: str | None = None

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

    name = "fdr"

    def _adjusted(self, pvalues: np.ndarray) -> np.ndarray:
        return false_discovery(pvalues)


class Maximum(Uncorrected):
    """The maximum of the analysis's own statistic."""

    name = "max"

    def _adjusted(self, pvalues: np.ndarray) -> np.ndarray:
        return self._family_wise(self.tally.strengths, pvalues)


class StandardisedMaximum(Uncorrected):
    """The maximum of z-scores, and the base of all that read a surrogate's whole map.

    A map holds the t or F if there is one, and otherwise the scores.
    """

    name = "maxz"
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

    name = "cluster"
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

    name = "tfce"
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


def memory_factor(request: Request, own: int) -> int:
    """Return how many times its result a test takes: ``own``, and any whole maps."""
    kind = CORRECTIONS[request.correction or "none"]
    return own + _MAPS_MEMORY * issubclass(kind, StandardisedMaximum)


def corrected_formula(
    pvalues: np.ndarray, correction: str | None
) -> tuple[np.ndarray, str | None]:
    """Adjust p-values that come from a formula, and name the correction."""
    if correction == "auto":  # there are no surrogates whose maximum could serve
        n_tested = np.count_nonzero(~np.isnan(pvalues))
        return np.minimum(n_tested * pvalues, 1), "bonferroni"
    return (false_discovery(pvalues) if correction else pvalues), correction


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

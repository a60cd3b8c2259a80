"""From scores to a graph."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import numpy as np

from ..._planning.public import public
from ..._results.protocol import ConnectivityContainer
from ..._results.selection import Frequency, Selection, Time
from ..._results.sync_test import SyncTest
from ..._utils.checks import as_list, number, refuse_unused
from ..._utils.messages import warn


@public
def to_networkx(
    con: ConnectivityContainer | SyncTest,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    density: float | None = None,
    alpha: float | None = None,
) -> nx.Graph:
    """Return a result as a networkx graph.

    Parameters
    ----------
    con : mne_connectivity container | SyncTest
        The result. Of a test, the observed scores are taken.
    freq : str | float | tuple | None
        A band's label, a frequency, or a range to average. The default is the mean of
        all.
    time : float | tuple | None
        A time, or a range to average. The default is the mean of all.
    epoch : int | None
        One epoch of a single-trial result. The default is their mean.
    density : float | None
        Keep only the strongest edges: this share, above 0 and up to 1, of the pairs
        that have a score. Equal scores go by the order of the pairs.
    alpha : float | None
        For a test: keep only the edges with ``p < alpha``.

    Returns
    -------
    graph : networkx.Graph | networkx.DiGraph
        It has a node for each channel. An edge has its score as ``weight``, and
        ``1 / |weight|`` as ``distance``.

    See Also
    --------
    graph_measures

    Notes
    -----
    A pair has no edge if its score is NaN or 0, or negative, as that of an unbiased
    measure can be. A difference keeps its sign, and ``"xcorr"`` and complex scores give
    their size.

    A measure with a value for each direction, such as ``"gc"``, gives a ``DiGraph``
    with edges from seed to target. One whose sign is the direction, such as ``"psi"``
    or ``"dpli"``, gives a ``DiGraph`` with one edge for each pair, from the channel
    that leads, and its weight is the distance from no lead.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> con = simulation.locked_pairs(rng=0).phase_sync(bands="alpha")
    >>> list(to_networkx(con, density=1 / 6).edges)
    [('A1', 'A2')]
    """
    density = None if density is None else checked_density("density", density)
    scores = open_scores(con, alpha)
    network = Network.of(scores.select(epoch, freq, time), density)
    weights, names = network.weights, scores.names
    graph = nx.DiGraph() if network.is_directed else nx.Graph()
    graph.add_nodes_from(names)
    seeds, targets = np.nonzero(weights if network.is_directed else np.triu(weights))
    graph.add_edges_from(
        (names[seed], names[target], {"weight": w, "distance": 1 / abs(w)})
        for seed, target, w in zip(
            seeds, targets, weights[seeds, targets].tolist(), strict=True
        )
    )
    return graph


def checked_density(name: str, value: object) -> float:
    """Return a share of the pairs."""
    if not 0 < (density := number(name, value)) <= 1:
        raise ValueError(
            f"{name} is a share of the pairs, above 0 and up to 1; got {density:g}."
        )
    return density


def checked_densities(name: str, value: object) -> list[float]:
    """Return one share or several, in rising order."""
    if not (listed := as_list(value)):
        raise ValueError(
            f"{name} is empty. Give a share of the pairs, or leave it out."
        )
    return sorted({checked_density(name, each) for each in listed})


def open_scores(
    con: ConnectivityContainer | SyncTest, alpha: float | None
) -> Selection:
    """Check what both public functions take."""
    is_test = isinstance(con, SyncTest)
    refuse_unused("it goes with a test", alpha=alpha is not None and not is_test)
    scores = Selection(con, alpha)
    record, measure = scores.record, scores.record.measure
    scores.labels.refuse_without_pairs("A graph")
    if not measure.is_strength or record.quantity == "pvalue":
        raise ValueError(
            f"{scores.method} is no strength of coupling, so it gives no graph. Pass a "
            'measure such as "wpli", or a test with alpha.'
        )
    if (
        record.sources
        and record.is_signed
        and measure.ordered
        and measure.follows_polarity
    ):
        raise ValueError(
            f"The signs of sources are arbitrary, so the direction of a {measure.name} "
            'edge would mean nothing. Use "psi".'
        )
    return scores


@dataclass(frozen=True, eq=False)
class Network:
    """``weights`` is (seed, target), with 0 for no edge."""

    weights: np.ndarray
    has_score: np.ndarray  # the pairs that could be edges
    is_directed: bool
    is_one_way: bool  # a pair has one edge at most
    mean_weight: float  # before any edge was left out

    @classmethod
    def of(cls, scores: Selection, density: float | None) -> Network:
        """Take fully reduced scores."""
        weights, is_directed, is_one_way = _weights(scores)
        has_score, weights = ~np.isnan(weights), np.nan_to_num(weights)
        mean = float(weights.sum() / max(has_score.sum(), 1))
        is_mutual = is_one_way or not is_directed
        if scores.marks is not None:
            marks = scores.matrix(scores.marks, False)
            weights[~(marks | marks.T if is_mutual else marks)] = 0
        weights = weights if is_directed else np.triu(weights)
        if density is not None:
            n_wanted = round(density * (has_score.sum() // (1 + is_mutual)))
            order = np.argsort(-np.abs(weights), axis=None, kind="stable")
            weights.flat[order[n_wanted:]] = 0
            if np.count_nonzero(weights) < n_wanted and scores.marks is None:
                warn(
                    f"Too few scores are above zero for a density of {density:g}, so "
                    "this graph is sparser than others at that density. Lower it."
                )
        weights = weights if is_directed else weights + weights.T
        return cls(weights, has_score, is_directed, is_one_way, mean)

    @property
    def nodes(self) -> np.ndarray:
        """Those that have any score."""
        return np.flatnonzero((self.has_score | self.has_score.T).any(axis=0))

    def shuffled(self, rng: np.random.Generator) -> np.ndarray:
        """Return the weights in a random order among the pairs that have a score."""
        weights, out = self.weights, np.zeros_like(self.weights)
        if self.is_directed and not self.is_one_way:
            out[self.has_score] = rng.permutation(weights[self.has_score])
            return out
        ends = np.array(np.nonzero(np.triu(self.has_score)))
        values = rng.permutation(np.maximum(weights, weights.T)[*ends])
        out[*(rng.permuted(ends, axis=0) if self.is_one_way else ends)] = values
        return out if self.is_one_way else out + out.T


def _weights(scores: Selection) -> tuple[np.ndarray, bool, bool]:
    """Return the matrix, whether it is directed, and whether pairs go one way."""
    record, matrix = scores.record, scores.matrix(scores.values)
    np.fill_diagonal(matrix, np.nan)
    is_one_way = bool(record.mirror and record.measure.limits)
    if is_one_way:
        matrix -= record.centre or 0.0
    reverse = -matrix.T if is_one_way else matrix.T
    has_both = ~np.isnan(matrix + reverse)
    is_mirrored = not record.is_directed or (
        has_both.any() and np.allclose(matrix[has_both], reverse[has_both], atol=0)
    )
    if is_mirrored:
        matrix = np.where(np.isnan(matrix), reverse, matrix)
    if record.measure.is_correlation and not record.derivations:
        matrix = np.abs(matrix)
    if is_one_way or record.centre is None:
        matrix = matrix.clip(0)
    return matrix, is_one_way or not is_mirrored, is_one_way and is_mirrored

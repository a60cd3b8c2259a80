"""From scores to a graph."""

from __future__ import annotations

import networkx as nx
import numpy as np

from ..._planning.public import public
from ..._results.protocol import ConnectivityContainer
from ..._results.selection import Frequency, Selection, Time
from ..._results.sync_test import SyncTest
from ..._utils.checks import number, refuse_unused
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
    scores = open_scores(con, density, alpha)
    return make_graph(scores.select(epoch, freq, time), density)[0]


def checked_density(name: str, value: object) -> float:
    """Return a share of the pairs."""
    if not 0 < (density := number(name, value)) <= 1:
        raise ValueError(
            f"{name} is a share of the pairs, above 0 and up to 1; got {density:g}."
        )
    return density


def open_scores(
    con: ConnectivityContainer | SyncTest, density: float | None, alpha: float | None
) -> Selection:
    """Check what both public functions take."""
    is_test = isinstance(con, SyncTest)
    refuse_unused("it goes with a test", alpha=alpha is not None and not is_test)
    if density is not None:
        checked_density("density", density)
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


def make_graph(scores: Selection, density: float | None) -> tuple[nx.Graph, list[str]]:
    """From fully reduced scores, return the graph and the nodes that have any score."""
    weights, is_directed, is_one_way = _weights(scores)
    has_score = ~np.isnan(weights)
    is_scored = has_score.any(axis=0) | has_score.any(axis=1)
    n_pairs = has_score.sum() // (2 if is_one_way or not is_directed else 1)
    if scores.marks is not None:
        marks = scores.matrix(scores.marks, False)
        weights[~(marks | marks.T if is_one_way or not is_directed else marks)] = 0
    seeds, targets = np.nonzero(
        np.nan_to_num(weights if is_directed else np.triu(weights))
    )
    values = weights[seeds, targets]
    kept = np.arange(len(values))
    if density is not None:
        n_wanted = round(density * n_pairs)
        kept = np.sort(np.argsort(-np.abs(values), kind="stable")[:n_wanted])
        if len(kept) < n_wanted and scores.marks is None:
            warn(
                f"Too few scores are above zero for a density of {density:g}, so this "
                "graph is sparser than others at that density. Lower it."
            )
    graph, names = nx.DiGraph() if is_directed else nx.Graph(), scores.names
    graph.add_nodes_from(names)
    graph.add_edges_from(
        (names[seeds[k]], names[targets[k]], {"weight": w, "distance": 1 / abs(w)})
        for k, w in zip(kept, values[kept].tolist(), strict=True)
    )
    return graph, [name for name, has in zip(names, is_scored, strict=True) if has]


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

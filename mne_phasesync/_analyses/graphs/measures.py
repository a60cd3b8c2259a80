"""The usual measures of a graph, as a table."""

from __future__ import annotations

from itertools import product
from typing import Literal

import networkx as nx
import numpy as np
import pandas as pd

from ..._planning.public import public
from ..._results.protocol import ConnectivityContainer
from ..._results.record_parts import DERIVATIONS
from ..._results.selection import KEEP, Frequency, Time
from ..._results.sync_test import SyncTest
from ..._results.tables import (
    Axis,
    epoch_axis,
    frequency_axis,
    long_table,
    names_column,
    with_record,
)
from ..._utils.checks import flag, seed_of
from ..._utils.messages import repeats_hidden
from ..._utils.types import Seed
from .conversion import make_graph, open_scores


@public
def graph_measures(
    con: ConnectivityContainer | SyncTest,
    *,
    freq: Frequency | None = None,
    time: Time | Literal["each"] | None = None,
    epoch: int | Literal["each"] | None = None,
    density: float | None = None,
    weighted: bool = True,
    alpha: float | None = None,
    rng: Seed | None = 0,
) -> pd.DataFrame:
    """Compute the usual measures of a result's graphs, for each node.

    Parameters
    ----------
    con : mne_connectivity container | SyncTest
        The result, which becomes a graph as in :func:`to_networkx`.
    freq : str | float | tuple | None
        A band's label, a frequency, or a range to average. By default each band or
        frequency has its own graph.
    time : float | tuple | "each" | None
        A time, a range to average, or a graph for each. The default is the mean of all.
    epoch : int | "each" | None
        One epoch of a single-trial result, or a graph for each. The default is their
        mean.
    density : float | None
        Keep only the strongest edges: this share of the pairs that have a score.
    weighted : bool
        If False, every edge has the weight 1. That is usual at a fixed density.
    alpha : float | None
        For a test: keep only the edges with ``p < alpha``.
    rng : int | numpy.random.Generator | None
        The seed of the search for communities.

    Returns
    -------
    table : pandas.DataFrame
        A row for each node of each graph, with the columns under Notes. The mean of a
        column over the nodes is the whole graph's value. A channel with no score at
        all, such as a flat one, is left out of the graph, and its row is NaN.

    See Also
    --------
    to_networkx

    Notes
    -----
    An edge of weight :math:`w` has the length :math:`1 / w`, and :math:`d` is the
    length of the shortest path from the node to another :footcite:p:`Rubinov2010`.

    =============== ==================================================================
    column          meaning
    =============== ==================================================================
    ``strength``    The sum of the node's weights; unweighted, its degree. A directed
                    graph adds ``in_strength`` and ``out_strength``.
    ``clustering``  From 0 to 1: the mean, over pairs of its neighbours, of the
                    geometric mean of the triangle's weights, each divided by the
                    graph's largest :footcite:p:`Onnela2005,Fagiolo2007`.
    ``path_length`` The mean of :math:`d` over the nodes that it reaches; NaN if none.
    ``efficiency``  The mean of :math:`1 / d` over all other nodes, with 0 for those
                    that it does not reach. Prefer it if the graph falls apart.
    ``community``   Its community by the Louvain method :footcite:p:`Blondel2008`,
                    numbered from the largest.
    ``modularity``  That partition's, from -0.5 to 1, and the same for all nodes.
    =============== ==================================================================

    Weighted measures rise with the overall level of the scores, and so with their bias.
    Compare graphs from equal amounts of data, and at one density.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> con = simulation.locked_pairs(rng=0).phase_sync(bands="alpha")
    >>> table = graph_measures(con, density=1 / 6, weighted=False)
    >>> table.set_index("node").strength.to_dict()
    {'A1': 1.0, 'A2': 1.0, 'B1': 0.0, 'B2': 0.0}
    """
    whole, seed = open_scores(con, density, alpha), seed_of(rng)
    if any(DERIVATIONS[name].is_centred for name in whole.record.derivations):
        raise ValueError(
            f"{whole.method} has both signs, and paths need weights above zero. "
            "Compute the measures of each condition, and compare those."
        )
    weighted, labels = flag("weighted", weighted), whole.labels
    by_epoch, by_time = (isinstance(x, str) and x == "each" for x in (epoch, time))
    if (by_epoch and not labels.by_epoch) or (by_time and labels.times is None):
        raise ValueError('This result has no such axis for "each". Leave it out.')
    scores = whole.select(
        KEEP if by_epoch else epoch,
        KEEP if freq is None else freq,
        KEEP if by_time else time,
    )
    n_epochs, _, n_freqs, n_times = scores.values.shape
    tables = []
    with repeats_hidden():
        for place in product(range(n_epochs), range(n_freqs), range(n_times)):
            graph, scored = make_graph(scores.at(*place), density)
            graph.remove_nodes_from(set(graph) - set(scored))
            if not weighted:
                for _, _, edge in graph.edges(data=True):
                    edge.update(weight=1.0, distance=1.0)
            own = _of_nodes(graph, seed)
            tables.append(own.reindex(whole.names))
    values = {
        name: column.to_numpy(float) for name, column in pd.concat(tables).items()
    }
    axes: list[Axis] = []
    if by_epoch:
        axes.append(epoch_axis(labels.origin, n_epochs, ["node", *values]))
    if freq is None and labels.freqs is not None:
        axes.append(frequency_axis(labels.freqs, labels.bands))
    if by_time and labels.times is not None:
        axes.append({"time": labels.times})
    axes.append({"node": names_column(whole.names)})
    table = long_table(axes, {"method": whole.method, **values})
    record = {"density": density, "weighted": weighted, "alpha": alpha, "rng": seed}
    return with_record(table.astype({"community": "Int64"}), record)


def _of_nodes(graph: nx.Graph, seed: int) -> pd.DataFrame:
    columns = {"strength": dict(graph.degree(weight="weight"))}
    if graph.is_directed():
        columns["in_strength"] = dict(graph.in_degree(weight="weight"))
        columns["out_strength"] = dict(graph.out_degree(weight="weight"))
    columns["clustering"] = nx.clustering(graph, weight="weight")
    table = pd.DataFrame(columns, list(graph), dtype=float)
    lengths = nx.floyd_warshall_numpy(graph, weight="distance")
    np.fill_diagonal(lengths, np.inf)
    table["path_length"] = (
        pd.DataFrame(lengths, table.index).replace(np.inf, np.nan).mean(axis=1)
    )
    table["efficiency"] = (1 / lengths).sum(axis=1) / max(len(graph) - 1, 1)
    table["community"] = table["modularity"] = np.nan
    if graph.number_of_edges():
        # Sets of names are ordered differently in each process, and numbers are not.
        numbered = nx.convert_node_labels_to_integers(graph)
        communities = nx.community.louvain_communities(numbered, seed=seed)
        communities.sort(key=lambda members: (-len(members), min(members)))
        numbers = {node: k for k, members in enumerate(communities) for node in members}
        table["community"] = [numbers[node] for node in numbered]
        table["modularity"] = nx.community.modularity(numbered, communities)
    return table

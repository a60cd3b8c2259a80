"""The usual measures of a graph, as a table or as a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

import numpy as np
import pandas as pd

from ..._planning.public import table_or_results
from ..._results.containers import make_container
from ..._results.labelled import LabelledScores, Labels, mean_of_present
from ..._results.protocol import ConnectivityContainer
from ..._results.record_parts import DERIVATIONS, Step
from ..._results.selection import KEEP, Frequency, Selection, Time
from ..._results.sync_test import SyncTest
from ..._results.tables import (
    Axis,
    epoch_axis,
    frequency_axis,
    long_table,
    names_column,
    with_record,
)
from ..._utils.checks import as_list, choice, flag, seed_of, whole_number
from ..._utils.messages import in_sentence, listing, repeats_hidden
from ..._utils.types import Numbers, Seed
from .conversion import Network, checked_densities, open_scores
from .formulas import GRAPH_MEASURES, Graph

_N_SHUFFLES, _MOST_SHUFFLES = 50, 10_000
_ROUNDING = 1e-12


@table_or_results
def graph_measures(
    con: ConnectivityContainer | SyncTest,
    measure: str | Sequence[str] | None = None,
    *,
    freq: Frequency | None = None,
    time: Time | Literal["each"] | None = None,
    epoch: int | Literal["each"] | None = None,
    density: Numbers | None = None,
    weighted: bool = True,
    n_shuffles: int | None = None,
    output: Literal["table", "result"] = "table",
    alpha: float | None = None,
    rng: Seed | None = 0,
) -> pd.DataFrame | ConnectivityContainer | list[ConnectivityContainer]:
    """Compute the usual measures of a result's graphs, for each node.

    Parameters
    ----------
    con : mne_connectivity container | SyncTest
        The result, which becomes a graph as in :func:`to_networkx`.
    measure : str | list of str | None
        Among those under Notes. A table has all by default.
    freq : str | float | tuple | None
        A band's label, a frequency, or a range to average. By default each band or
        frequency has its own graph.
    time : float | tuple | "each" | None
        A time, a range to average, or a graph for each. The default is the mean of all.
    epoch : int | "each" | None
        One epoch of a single-trial result, or a graph for each. The default is their
        mean.
    density : float | sequence of float | None
        Keep only the strongest edges: this share of the pairs that have a score. With
        several, each has its own graph, and in a result they take the place of times.
    weighted : bool
        If False, every edge has the weight 1. That is usual at a fixed density.
    n_shuffles : int | None
        Divide each measure by its mean in so many graphs whose weights are shuffled
        among the pairs. The default is 50 for a result, and for a table 0, which leaves
        the measures as they are.
    output : "table" | "result"
        A result can be saved, drawn, described, and tested in any design.
    alpha : float | None
        For a test: keep only the edges with ``p < alpha``.
    rng : int | numpy.random.Generator | None
        The seed of the shuffles, and of the search for communities.

    Returns
    -------
    table : pandas.DataFrame
        A row for each node of each graph, with the columns under Notes. The mean of a
        column over the nodes is the whole graph's value. A channel with no score at
        all, such as a flat one, is left out of the graph, and its row is NaN.
    result : container | list of them
        With ``output="result"``: one measure by node, or a list for a list of measures.
        Its ``mean("channels")`` is the whole graph's value.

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
    Shuffled weights keep that level and lose the structure, so a relative measure is 1
    for a graph with none. Compare graphs from equal amounts of data, at one density.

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
    >>> graph_measures(con, "clustering", output="result").method
    'plv_relative_clustering'
    """
    whole, seed = open_scores(con, alpha), seed_of(rng)
    if any(DERIVATIONS[name].is_centred for name in whole.record.derivations):
        raise ValueError(
            f"{whole.method} has both signs, and paths need weights above zero. "
            "Compute the measures of each condition, and compare those."
        )
    is_result = choice("output", output, ("table", "result")) == "result"
    n_shuffles = _N_SHUFFLES * is_result if n_shuffles is None else n_shuffles
    settings = _Settings(
        [] if density is None else checked_densities("density", density),
        flag("weighted", weighted),
        whole_number("n_shuffles", n_shuffles, minimum=0, maximum=_MOST_SHUFFLES),
        alpha,
        seed,
    )
    labels = whole.labels
    by_epoch, by_time = (isinstance(x, str) and x == "each" for x in (epoch, time))
    if (by_epoch and not labels.by_epoch) or (by_time and labels.times is None):
        raise ValueError('This result has no such axis for "each". Leave it out.')
    if is_result and by_time and len(settings.densities) > 1:
        raise ValueError("A result has room for several times or densities, not both.")
    scores = whole.select(
        KEEP if by_epoch else epoch,
        KEEP if freq is None else freq,
        KEEP if by_time else time,
    )
    labels = replace(
        labels.noting(computed=labels.computed).by_channel(),
        freqs=labels.freqs if freq is None else None,
        times=labels.times if by_time else None,
        by_epoch=by_epoch,
    )
    values, sizes = _computed(scores, _chosen(measure, is_result), settings)
    if not is_result:
        by_density = density is not None and np.ndim(density) > 0
        record = vars(settings) | {"density": density}
        return with_record(_table(values, labels, settings, by_density), record)
    labels = labels.noting(**sizes)
    results = [_result(k, own, labels, scores, settings) for k, own in values.items()]
    return results[0] if isinstance(measure, str) else results


@dataclass(frozen=True)
class _Settings:
    densities: list[float]
    weighted: bool
    n_shuffles: int
    alpha: float | None
    rng: int


def _chosen(measure: str | Sequence[str] | None, is_result: bool) -> list[str] | None:
    valid = [k for k in GRAPH_MEASURES if not is_result or k != "community"]
    if measure is None and not is_result:
        return None
    if not (names := [] if measure is None else as_list(measure)):
        raise ValueError(f"Name the measure: {listing(valid)}.")
    return [choice("measure", name, valid) for name in names]


def _computed(
    scores: Selection, names: list[str] | None, settings: _Settings
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Return (epoch, frequency, time, density, node), and the graphs' sizes."""
    n_epochs, _, n_freqs, n_times = scores.values.shape
    densities: Sequence[float | None] = settings.densities or [None]
    shape = n_epochs, n_freqs, n_times, len(densities)
    values: dict[str, np.ndarray] = {}
    weights, n_nodes = [], 0
    with repeats_hidden():
        for *place, k in np.ndindex(shape):
            network = Network.of(scores.at(*place), densities[k])
            weights.append(network.mean_weight)
            n_nodes = max(n_nodes, len(network.nodes))
            usual = [
                x for x in GRAPH_MEASURES if network.is_directed or "_strength" not in x
            ]
            for name, own in _of_nodes(network, names or usual, settings).items():
                if name not in values:
                    values[name] = np.full((*shape, len(scores.names)), np.nan)
                values[name][*place, k, network.nodes] = own
    return values, {"mean_weight": fmean(weights), "graph_size": n_nodes}


def _of_nodes(
    network: Network, names: list[str], settings: _Settings
) -> dict[str, np.ndarray]:
    if (network.weights < 0).any():
        raise ValueError("Paths need weights above zero, and some scores are below.")
    block = np.ix_(network.nodes, network.nodes)

    def measures(weights: np.ndarray, names: list[str]) -> dict[str, np.ndarray]:
        own = weights[block] if settings.weighted else np.sign(weights[block])
        graph = Graph(own.astype(float), network.is_directed, settings.rng)
        return {name: GRAPH_MEASURES[name].compute(graph) for name in names}

    if not network.nodes.size:
        return dict.fromkeys(names, np.empty(0))
    found, rng = measures(network.weights, names), np.random.default_rng(settings.rng)
    names = [name for name in names if name != "community"] * bool(settings.n_shuffles)
    nulls = [measures(network.shuffled(rng), names) for _ in range(settings.n_shuffles)]
    for name in names:  # all nodes are alike once the weights are shuffled
        usual = mean_of_present(np.array([each[name] for each in nulls]), (0, 1)).item()
        found[name] = found[name] / (usual if usual > _ROUNDING else np.nan)
    return found


def _table(
    values: dict[str, np.ndarray], labels: Labels, settings: _Settings, by_density: bool
) -> pd.DataFrame:
    axes: list[Axis] = []
    if labels.by_epoch:
        n_epochs = len(next(iter(values.values())))
        axes.append(epoch_axis(labels.origin, n_epochs, ["node", "density", *values]))
    if labels.freqs is not None:
        axes.append(frequency_axis(labels.freqs, labels.bands))
    if labels.times is not None:
        axes.append({"time": labels.times})
    if by_density:
        axes.append({"density": np.array(settings.densities)})
    axes.append({"node": names_column(labels.names)})
    table = long_table(axes, {"method": labels.record.method, **values})
    return table.astype({name: "Int64" for name in values if name == "community"})


def _result(
    name: str, values: np.ndarray, labels: Labels, of: Selection, settings: _Settings
) -> ConnectivityContainer:
    measure, is_relative = GRAPH_MEASURES[name], bool(settings.n_shuffles)
    title = f"Relative {in_sentence(measure.title)}" if is_relative else measure.title
    own = vars(settings) | {
        "name": f"{of.method}_{'relative_' * is_relative}{name}",
        "title": f"{title} of {in_sentence(of.name)}",
        "words": f"{in_sentence(measure.title)} ({measure.source})",
    }
    labels = labels.then(
        Step("graph", extent=", ".join(of.notes) or None, settings=own)
    )
    if len(settings.densities) > 1:
        labels = replace(labels, times=np.array(settings.densities))
    values = values.reshape(*values.shape[:2], -1, values.shape[-1])
    return make_container(LabelledScores(np.moveaxis(values, 3, 1).copy(), labels))

"""Each node's measures, from weights (seed, target) in which 0 is no edge."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, csr_array


class Graph:
    """Computes each measure once, when it is asked for."""

    def __init__(self, weights: np.ndarray, is_directed: bool, seed: int) -> None:
        self.weights, self._is_directed, self._seed = weights, is_directed, seed

    def strength(self) -> np.ndarray:
        """Return the sum of the weights of all a node's edges."""
        incoming = self.weights.sum(axis=0)
        return incoming + self.weights.sum(axis=1) if self._is_directed else incoming

    def clustering(self) -> np.ndarray:
        """Return Fagiolo's coefficient, which with no directions is Onnela's."""
        edges = self.weights > 0
        roots = np.cbrt(self.weights / (self.weights.max(initial=0) or 1))
        roots = roots + roots.T
        triangles = (roots @ roots * roots).sum(axis=0)
        degrees = edges.sum(axis=0) + edges.sum(axis=1)
        possible = degrees * (degrees - 1) - 2 * (edges & edges.T).sum(axis=0)
        return triangles / np.maximum(2 * possible, 1)

    @cached_property
    def _distances(self) -> np.ndarray:
        lengths = csr_array(self.weights)
        lengths.data = 1 / lengths.data
        distances = csgraph.floyd_warshall(lengths)
        np.fill_diagonal(distances, np.inf)
        return distances

    def path_length(self) -> np.ndarray:
        """Return the mean distance to the nodes that are reached."""
        is_reached = np.isfinite(self._distances)
        counts = is_reached.sum(axis=1)
        return self._distances.sum(1, where=is_reached) / np.where(
            counts, counts, np.nan
        )

    def efficiency(self) -> np.ndarray:
        """Return the mean inverse distance to the other nodes."""
        return (1 / self._distances).sum(axis=1) / max(len(self.weights) - 1, 1)

    @cached_property
    def _partition(self) -> np.ndarray:
        """Each node's community and the modularity, as two rows."""
        found = np.full((2, len(self.weights)), np.nan)
        if self.weights.any():
            kind = nx.DiGraph if self._is_directed else nx.Graph
            graph = nx.from_numpy_array(self.weights, create_using=kind)
            communities = nx.community.louvain_communities(graph, seed=self._seed)
            communities.sort(key=lambda members: (-len(members), min(members)))
            for number, members in enumerate(communities):
                found[0, list(members)] = number
            found[1] = nx.community.modularity(graph, communities)
        return found

    def community(self) -> np.ndarray:
        """Return the communities' numbers, from the largest."""
        return self._partition[0]

    def modularity(self) -> np.ndarray:
        """Return that of those communities, for every node."""
        return self._partition[1]


class GraphMeasure(NamedTuple):
    """``source`` follows the title in a methods paragraph."""

    compute: Callable[[Graph], np.ndarray]
    title: str
    source: str = "@Rubinov2010"


GRAPH_MEASURES = {
    "strength": GraphMeasure(Graph.strength, "Strength"),
    "in_strength": GraphMeasure(lambda graph: graph.weights.sum(0), "In-strength"),
    "out_strength": GraphMeasure(lambda graph: graph.weights.sum(1), "Out-strength"),
    "clustering": GraphMeasure(
        Graph.clustering, "Clustering coefficient", "@Onnela2005; @Fagiolo2007"
    ),
    "path_length": GraphMeasure(Graph.path_length, "Path length"),
    "efficiency": GraphMeasure(Graph.efficiency, "Efficiency"),
    "community": GraphMeasure(Graph.community, "Community", "@Blondel2008"),
    "modularity": GraphMeasure(
        Graph.modularity, "Modularity", "one for the whole graph; @Blondel2008"
    ),
}

"""A graph in the compressed form that the kernels read."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskfair.model.arrays import Indices


class Graph(NamedTuple):
    """Vertex j is adjacent to neighbours[starts[j]:starts[j + 1]]."""

    starts: Indices
    neighbours: Indices

    @classmethod
    def of(cls, edges: Indices, n_vertices: int) -> "Graph":
        ends = edges.ravel()
        order = np.argsort(ends, kind="stable")
        starts = np.searchsorted(ends[order], np.arange(n_vertices + 1))
        return cls(starts.astype(np.intc), ends[order ^ 1].astype(np.intc))

    def sets(self) -> list[frozenset[int]]:
        """Each vertex's neighbours."""
        listed = self.neighbours.tolist()
        return [frozenset(listed[first:end]) for first, end in pairwise(self.starts.tolist())]

    def cliques(self) -> list[list[int]]:
        """Disjoint cliques of two vertices or more, found greedily."""
        adjacent, cliques = self.sets(), []
        left = {vertex for vertex, others in enumerate(adjacent) if others}
        for first in sorted(left, key=lambda vertex: (len(adjacent[vertex]), vertex)):
            if first not in left:
                continue
            clique, joinable = [first], left & adjacent[first]
            # Those with the most neighbours in common go first, so that a stray edge breaks up no clique.
            for _, vertex in sorted((-len(adjacent[vertex] & joinable), vertex) for vertex in joinable):
                if vertex in joinable:
                    clique.append(vertex)
                    joinable &= adjacent[vertex]
            left.difference_update(clique)
            if len(clique) > 1:
                cliques.append(clique)
        return cliques

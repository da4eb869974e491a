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

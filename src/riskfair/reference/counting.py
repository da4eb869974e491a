"""The bounds that count objects, and those that take one object of a clique."""

import math
from collections.abc import Sequence
from itertools import combinations, permutations, product

Table = Sequence[Sequence[float]]


def counting_bound(gains: Table, held: Sequence[float], limits: Sequence[int]) -> float:
    """The highest minimum over all bundle sizes, if each agent could have her favourite objects."""
    valued = sum(any(column) for column in zip(*gains, strict=True))
    best = [sorted(row, reverse=True) for row in gains]
    return max(
        min(own + sum(row[:size]) for own, row, size in zip(held, best, sizes, strict=True))
        for sizes in product(*(range(limit + 1) for limit in limits))
        if sum(sizes) <= valued
    )


def fewest_objects(gains: Sequence[float], need: float) -> float:
    """The size of the smallest bundle that gains the need."""
    sizes = range(len(gains) + 1)
    return min(
        (k for k in sizes for bundle in combinations(gains, k) if sum(bundle) >= need), default=math.inf
    )


def clique_bound(worth: Table, cliques: Sequence[Sequence[int]]) -> float:
    """The highest sum of utilities when the only rule is that nobody holds two objects of a clique."""
    alone = [[j] for j in range(len(worth[0])) if not any(j in clique for clique in cliques)]
    total = 0.0
    for clique in (*cliques, *alone):
        size = min(len(worth), len(clique))
        total += max(
            sum(worth[i][j] for i, j in zip(agents, objects, strict=True))
            for agents in combinations(range(len(worth)), size)
            for objects in permutations(clique, size)
        )
    return total

"""The bound and the bundles of the risk-free egalitarian engine, by trying every subset."""

import math
from collections.abc import Sequence
from itertools import combinations


def minimal_covers(gains: Sequence[float], need: float) -> list[tuple[int, ...]]:
    """The bundles that gain at least the need, and would not without any one of their objects."""
    return [
        bundle
        for size in range(len(gains) + 1)
        for bundle in combinations(range(len(gains)), size)
        if (total := sum(gains[j] for j in bundle)) >= need and all(total - gains[j] < need for j in bundle)
    ]


def priced_covers(
    gains: Sequence[Sequence[float]], needs: Sequence[float], prices: Sequence[float]
) -> tuple[float, list[list[tuple[int, ...]]]]:
    """The slack at these prices, and each agent's minimal covers that are within it of her cheapest."""
    costs = [
        {cover: sum(prices[j] for j in cover) for cover in minimal_covers(row, need)}
        for row, need in zip(gains, needs, strict=True)
    ]
    cheapest = [min(cost.values(), default=math.inf) for cost in costs]
    slack = sum(prices) - sum(cheapest)
    return slack, [
        [cover for cover in cost if cost[cover] <= least + slack]
        for cost, least in zip(costs, cheapest, strict=True)
    ]

"""What conflicts cost: an agent holds at most one object of a clique."""

import math
from collections.abc import Sequence

from riskfair.model.arrays import Floats

MOST_MATCHING_STEPS = 200_000  # over all the cliques; the rest get a looser bound


def most_each(worth: Floats, cliques: Sequence[Sequence[int]]) -> Floats:
    """For each agent, a bound on the worth of her bundle. The cliques are disjoint."""
    totals: Floats = _outside(worth, cliques).sum(axis=1)
    for clique in cliques:
        totals += worth[:, clique].max(axis=1)
    return totals


def most_together(worth: Floats, cliques: Sequence[Sequence[int]]) -> float:
    """A bound on the sum of the bundles' worths, since the owners in a clique form a matching."""
    total, steps = float(_outside(worth, cliques).max(axis=0).sum()), 0
    for clique in cliques:
        table = worth[:, clique]
        if len(table) > len(clique):
            table = table.T
        steps += len(table) * table.size
        if len(table) > 1 and steps <= MOST_MATCHING_STEPS:
            # With any prices >= 0 on the columns, a matching is worth at most their sum plus each row's best
            # surplus. A surplus that matters is off by one rounding of an entry, and no entry beats the sum.
            prices = _matching_prices(table.tolist())
            total += sum(prices) + float((table - prices).max(axis=1, initial=0).sum())
        else:
            total += min(float(table.max(axis=1).sum()), float(table.max(axis=0).sum()))
    return total


def _outside(worth: Floats, cliques: Sequence[Sequence[int]]) -> Floats:
    if cliques:
        worth = worth.copy()
        worth[:, [member for clique in cliques for member in clique]] = 0
    return worth


def _matching_prices(table: list[list[float]]) -> list[float]:
    """The columns' duals in a heaviest matching of all the rows, by shortest augmenting paths."""
    columns = range(len(table[0]))
    prices, holders = [0.0 for _ in columns], [-1 for _ in columns]
    for first in range(len(table)):
        distances, before = [math.inf for _ in columns], [-1 for _ in columns]
        unseen, seen = list(columns), list[int]()
        row, column, offset = first, -1, 0.0
        while row >= 0:
            for other in unseen:
                if (distance := offset + prices[other] - table[row][other]) < distances[other]:
                    distances[other], before[other] = distance, column
            column = min(unseen, key=distances.__getitem__)
            unseen.remove(column)
            seen.append(column)
            row = holders[column]
            offset = distances[column] + table[row][column] - prices[column]
        for other in seen:
            prices[other] += max(distances[column] - distances[other], 0.0)
        while column >= 0:
            holders[column] = holders[before[column]] if before[column] >= 0 else first
            column = before[column]
    return prices

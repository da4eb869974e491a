"""What the bounds on unchosen bundles compute, straight from the definitions."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from math import ceil, exp, log, prod


def least_shortfall(
    objects: Sequence[tuple[int, Sequence[tuple[float, float]]]], budget: int, level: int
) -> float:
    """The least chance of gaining at most `level`, with gains rounded up, for a buyer with hindsight.

    Each object is a price and its (gain, chance) pairs. She decides on the last one first.
    """

    @cache
    def best(count: int, budget: int, level: int) -> float:
        if level < 0 or count == 0:
            return float(level >= 0)
        price, grades = objects[count - 1]
        passed = best(count - 1, budget, level)
        if price > budget:
            return passed
        bought = sum(chance * best(count - 1, budget - price, level - ceil(gain)) for gain, chance in grades)
        return min(passed, bought)

    return best(len(objects), budget, level)


def best_score(
    objects: Sequence[Sequence[Sequence[tuple[int, float]]]],
    prices: Sequence[Sequence[float]],
    purse: Sequence[float],
    starts: Sequence[int],
    rows: int,
    power: int,
) -> float:
    """The log of the highest norm of a priced survival curve, over every bundle.

    An object is its (levels gained, chance) pairs in each block. The purse and each object's prices have
    an entry for every cell of `rows` levels, one block after another.
    """
    cells = len(purse) // len(objects[0])
    norms = []
    for picks in product((False, True), repeat=len(objects)):
        bundle, total = [j for j, picked in enumerate(picks) if picked], 0.0
        for block in range(len(objects[0])):
            states = [
                (starts[block] + sum(gain for gain, _ in state), prod(chance for _, chance in state))
                for state in product(*(objects[j][block] for j in bundle))
            ]
            for level in range(cells * rows):
                cell = block * cells + level // rows
                height = sum(chance for reached, chance in states if reached > level)
                total += (height * exp(purse[cell] - sum(prices[j][cell] for j in bundle))) ** power / rows
        norms.append(total)
    return log(max(norms)) / power

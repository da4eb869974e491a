"""The recursion behind the envelope bound, straight from its definition."""

from collections.abc import Sequence
from functools import cache
from math import ceil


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

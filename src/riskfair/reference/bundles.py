"""The priced-bundle bound, level by level."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product

# One object in one regime: (whole levels that it adds, chance) for each grade.
Grades = Sequence[tuple[int, float]]


def survival_curve(start: int, objects: Iterable[Grades], n_levels: int) -> list[float]:
    """P(utility > t) for each level t."""
    curve = [float(t < start) for t in range(n_levels)]
    for grades in objects:
        curve = [
            sum(chance * (curve[t - lift] if t >= lift else 1) for lift, chance in grades)
            for t in range(n_levels)
        ]
    return curve


def curve_with_chores(
    start: int, chores: Iterable[Grades], goods: Iterable[Grades], n_levels: int
) -> list[float]:
    """The same where chores take levels. What they take below level 0 is forgiven, before the goods count."""
    left = {start: 1.0}
    for grades in chores:
        before, left = left, defaultdict(float)
        for (level, odds), (drop, chance) in product(before.items(), grades):
            left[max(level - drop, 0)] += odds * chance
    return survival_curve(0, [list(left.items()), *goods], n_levels)


def cell_heights(curve: Sequence[float], rows: int, n_agents: int) -> list[float]:
    """The n-th power mean of each run of `rows` levels."""
    return [
        (sum(height**n_agents for height in curve[first : first + rows]) / rows) ** (1 / n_agents)
        for first in range(0, len(curve), rows)
    ]


def bundle_score(heights: Sequence[float], balances: Sequence[float], n_agents: int) -> float:
    """The n-norm of the priced heights. A balance is the agent's multiplier less the bundle's prices."""
    priced = (height * math.exp(balance) for height, balance in zip(heights, balances, strict=True))
    return float(sum(term**n_agents for term in priced) ** (1 / n_agents))

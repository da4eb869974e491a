"""The tree's plane above the lowest utility, scenario by scenario and in whole numbers."""

from collections.abc import Sequence

Table = Sequence[Sequence[int]]  # by free object and agent

MOST_ROUNDS = 6


def cap(top: int, held: Sequence[int], amounts: Table) -> int:
    """A bound on one scenario's lowest utility, however the free objects are given out."""
    agents = range(len(held))
    top = min(top, *(held[i] + sum(row[i] for row in amounts) for i in agents))
    levels, left = list(held), sum(map(any, amounts))
    for _ in range(MOST_ROUNDS):
        lowest = min(top, *levels)
        for i in agents:
            if levels[i] <= lowest and left:
                levels[i] += max(row[i] for row in amounts)
                left -= 1
    return top if left else min(top, *levels)


def plane(
    mass: int, top: int, held: Sequence[int], amounts: Table, shares: Table, width: int
) -> tuple[int, list[list[int]]]:
    """A constant and gains, whose sum over a placement is at least mass * min(top, lowest utility).

    It is close where the agents have these shares of the objects, in parts of 2^16.
    """
    top, agents = cap(top, held, amounts), range(len(held))
    rooms = [max(top - level, 0) for level in held]
    useful = [[min(row[i], rooms[i]) for i in agents] for row in amounts]
    pairs = list(zip(useful, shares, strict=True))
    levels = [held[i] + sum(row[i] * share[i] >> 16 for row, share in pairs) for i in agents]
    pulls = [max(min(top, *levels) + width - level, 0) for level in [*levels, top]]
    so_far = [int(sum(pulls[:i]) * (mass + 0.5) / sum(pulls)) for i in range(len(pulls))]
    slopes = [so_far[i + 1] - so_far[i] for i in agents]
    constant = mass * top - sum(slopes[i] * rooms[i] for i in agents)
    return constant, [[slopes[i] * row[i] for i in agents] for row in useful]

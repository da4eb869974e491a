"""A warning for weights that are not on one scale."""

import numpy as np

from riskfair.display import text
from riskfair.model.problem import Problem, instance_of
from riskfair.model.welfare import parse_welfare
from riskfair.report.wording import amount, called

# Agents who rate on one scale seldom differ by this factor in total.
WIDE_RATIO = 3.0
LEAD = "The agents' totals differ widely"


def scale_hint(problem: Problem, welfare: str = "egalitarian") -> str | None:
    """A few sentences of advice if the agents seem to rate on different scales; else None.

    That is when one agent of the `problem` expects at least three times as much from all the objects as
    another who expects anything, and the `welfare` is swayed by scale, as all but "nash" are. Costs count
    by their size, and agents with an entitlement of 0 not at all. An unknown welfare raises `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> uneven = Problem({"Ana": [8, 2], "Ben": [300, 700]})
        >>> scale_hint(uneven)  # doctest: +ELLIPSIS
        "The agents' totals differ widely: ..."
        >>> scale_hint(uneven.normalized()) is None
        True
    """
    welfare = parse_welfare(welfare)
    instance = instance_of(problem)
    supply = instance.supply
    # What `Problem.normalized` brings to 100.
    totals = instance.weights @ (instance.mean_qualities * (supply.each // supply.parts))
    # Rescaling does nothing for an agent who values nothing.
    interested = np.flatnonzero((totals > 0) & (instance.entitlements > 0))
    if welfare.favours is None or not len(interested):
        return None
    low, high = interested[totals[interested].argmin()], interested[totals[interested].argmax()]
    if totals[high] / WIDE_RATIO < totals[low]:
        return None
    if supply.chores.all():  # under either rule, a chore goes to whoever reports that it costs her little
        together, effect = "all the chores together cost", "spares whoever reports large numbers"
    elif supply.chores.any():
        together, effect = "the goods and the costs of the chores add up to", "is swayed by that scale"
    else:
        together, effect = (
            "all the objects together are worth",
            f"favours whoever reports {welfare.favours} numbers",
        )
    to = "for" if supply.chores.any() else "to"
    return (
        f"{LEAD}: {together} {amount(totals[high])} {to} "
        f"{called(problem.agents[high], text)} in expectation, but {amount(totals[low])} {to} "
        f"{called(problem.agents[low], text)}. The {welfare} rule {effect}. Unless the weights are in a "
        "common unit, such as money, use --normalize (in Python, problem.normalized()), which removes this."
    )

"""A warning for weights that are not on one scale."""

import numpy as np

from riskfair.display import text
from riskfair.model.problem import Problem, instance_of
from riskfair.model.welfare import parse_welfare
from riskfair.report.moments import expected_totals
from riskfair.report.wording import amount, called

# Agents who rate on one scale seldom differ by this factor in total.
WIDE_RATIO = 3.0


def scale_hint(problem: Problem, welfare: str = "egalitarian") -> str | None:
    """A few sentences of advice if the agents seem to rate on different scales; else None.

    That is when one agent of the `problem` expects at least three times as much from all the objects as
    another who expects anything, and the `welfare` is swayed by scale, as all but "nash" are. An unknown
    welfare raises `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> uneven = Problem({"Ana": [8, 2], "Ben": [300, 700]})
        >>> scale_hint(uneven)  # doctest: +ELLIPSIS
        "The agents' totals differ widely: ..."
        >>> scale_hint(uneven.normalized()) is None
        True
    """
    welfare = parse_welfare(welfare)
    totals = expected_totals(instance_of(problem))
    # Rescaling does nothing for an agent who values nothing.
    interested = np.flatnonzero(totals)
    if welfare.favours is None or not len(interested):
        return None
    low, high = interested[totals[interested].argmin()], interested[totals[interested].argmax()]
    if totals[high] / WIDE_RATIO < totals[low]:
        return None
    return (
        f"The agents' totals differ widely: all the objects together are worth {amount(totals[high])} to "
        f"{called(problem.agents[high], text)} in expectation, but {amount(totals[low])} to "
        f"{called(problem.agents[low], text)}. The {welfare} rule favours whoever reports {welfare.favours} "
        "numbers. Unless the weights are in a common unit, such as money, use --normalize "
        "(in Python, problem.normalized()), which removes this."
    )

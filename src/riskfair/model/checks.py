"""What can be checked only once all of a problem's arguments are read."""

import numpy as np

from riskfair.errors import InputError
from riskfair.model import evaluation
from riskfair.model.arrays import Booleans, Holdings
from riskfair.model.holdings import as_counts
from riskfair.model.instance import Instance
from riskfair.model.labels import Axis
from riskfair.model.notices import notice
from riskfair.model.rules import Required
from riskfair.model.supply import MOST_DRAWN
from riskfair.model.welfare import Welfare


def check_totals(instance: Instance, entitled: Booleans, agents: Axis) -> None:
    """Every utility and welfare must fit in a float, so that no kernel meets an infinity."""
    weights, supply, owned = instance.weights, instance.supply, np.abs(instance.endowments)
    with np.errstate(all="ignore"):
        totals = weights @ (supply.each * supply.fractions) + owned
        scaled = np.where(entitled, totals / instance.entitlements, 0)
        overall = weights.max(axis=0) @ (supply.units * supply.fractions) + owned.sum()
    if np.isfinite(totals).all() and not np.isfinite(scaled).all():
        name = agents.name(int(np.argmin(np.isfinite(scaled))))
        raise InputError(f"the entitlement of {name} is too small beside the others and her weights")
    if not np.isfinite(overall):
        name = agents.name(int(np.argmax(totals)))
        raise InputError(f"the weights of {name} are too large to add up: divide all by a common factor")


def check_supply(instance: Instance, agents: Axis, objects: Axis) -> None:
    supply = instance.supply
    for j in np.flatnonzero(instance.is_drawn & (supply.units > MOST_DRAWN)).tolist():
        raise InputError(
            f"{objects.name(j)} has {supply.units[j]:,} copies that each have their own risk, but "
            f"at most {MOST_DRAWN:,} can be evaluated: count them in lots, or use `parts` for one fate"
        )
    takers = (instance.entitlements == 0) & (instance.allowed[:, supply.chores] > 0).any(axis=1)
    for agent in np.flatnonzero(takers)[:1].tolist():
        notice(
            f"{agents.name(agent)} has an entitlement of 0, so she is left out of the welfare and "
            "may be given every chore: list them in `forbidden` to spare her"
        )


def check_never_negative(
    instance: Instance, welfare: Welfare, holdings: Holdings | None, agents: Axis
) -> None:
    """If the welfare needs that. Without holdings, each agent has all the chores that she may be given."""
    if welfare.takes_negatives or not instance.is_signed:
        return
    supply = instance.supply
    if holdings is None:
        holdings = np.where(supply.chores, supply.each * instance.allowed, instance.rule(Required).counts)
    agent = evaluation.who_can_be_negative(instance, as_counts(holdings, instance.n_agents))
    if agent is not None:
        raise InputError(
            f"the utility of {agents.name(agent)} can be negative, where the {welfare} welfare is not "
            "defined: choose another welfare, or give her an endowment that covers her chores and debts"
        )

"""Each agent's proportional share, and the targets that are measured against her utility."""

from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.model.arrays import Floats
from riskfair.model.instance import Instance
from riskfair.model.labels import Axis
from riskfair.model.quantities import FINITE, floats, per_label
from riskfair.model.welfare import TargetChance, Welfare


def fractions_of(instance: Instance) -> Floats:
    """Each agent's part of all entitlements."""
    return instance.entitlements / np.count_nonzero(instance.entitlements)


def stock_of(instance: Instance) -> Floats:
    """(n, l): the units of which her share is her fraction.

    Those are all units of a good, and those of a chore that must be given out. She can hold only one seat,
    so her share has no more.
    """
    supply = instance.supply
    units = np.where(supply.chores, supply.least, supply.units).astype(np.float64)
    if not supply.seated.any():
        return np.broadcast_to(units, instance.weights.shape)
    return units / np.maximum(np.outer(fractions_of(instance), units * supply.seated), 1)


def shares_of(instance: Instance) -> Floats:
    """Her fraction of what she would expect from the whole stock."""
    stock = stock_of(instance)
    whole = instance.expected_gains(stock)
    gross = np.abs(instance.gains * stock) @ instance.mean_qualities
    whole[np.abs(whole) <= tolerances.SAME * gross * instance.is_signed] = 0
    return whole * fractions_of(instance) + 0.0


def targets_of(instance: Instance, welfare: TargetChance, agents: Axis) -> Floats:
    if welfare.targets is None:
        return shares_of(instance)
    return floats(per_label(welfare.targets, agents, "target", FINITE))


def needs_of(instance: Instance) -> Floats:
    """By agent: what her objects must yield for her to reach her target, rounded down."""
    targets, endowments = instance.targets, instance.endowments
    assert targets is not None
    needs: Floats = targets - endowments - tolerances.SAME * (np.abs(targets) + np.abs(endowments))
    return needs


def judged_by(instance: Instance, welfare: Welfare, agents: Axis) -> Instance:
    """The instance with what the welfare needs to know of it. Raises `InputError` if the two do not fit."""
    welfare.rank_weights(len(instance.counted[1]))
    if not isinstance(welfare, TargetChance):
        return instance
    return replace(instance, targets=least_reaching(instance, targets_of(instance, welfare, agents)))


def least_reaching(instance: Instance, targets: Floats) -> Floats:
    """A utility may miss its target by the rounding of its terms, as 0.7 + 0.1 misses 0.8."""
    amounts = np.column_stack([instance.gains * instance.supply.each, instance.endowments])
    # A cost that nothing can make up for is nowhere near the target.
    cancelled = np.minimum(amounts.clip(0).sum(axis=1), -amounts.clip(None, 0).sum(axis=1))
    # She may hold neither of two huge amounts that cancel, so they must not drown her small ones.
    sizes = np.abs(np.column_stack([instance.gains, instance.endowments, targets]))
    smallest = sizes.min(axis=1, where=sizes > 0, initial=np.inf)
    slack = np.minimum(tolerances.TARGET * cancelled, tolerances.TARGET_CANCELLED * smallest)
    least: Floats = targets - tolerances.TARGET * np.abs(targets) - slack
    return least

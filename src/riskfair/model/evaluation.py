"""The value of an allocation, from the kernels. They are imported on first use: a Problem needs none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.errors import ApproximationWarning, InputError
from riskfair.model.arrays import Counts, Floats, Holdings
from riskfair.model.holdings import as_counts
from riskfair.model.instance import Instance
from riskfair.model.notices import notice
from riskfair.model.welfare import LEXIMIN, Welfare

# The kernels' usual budgets, then the most that stays within a few seconds and a few hundred megabytes.
_DETAILS = (1.0, 4.0)


def welfare_and_error(instance: Instance, holdings: Holdings, welfare: Welfare) -> tuple[float, float]:
    """The true expected welfare lies in [value, value + error]."""
    from riskfair._core import Evaluator

    for detail in _DETAILS:
        evaluator = Evaluator(instance, welfare, detail)
        value = evaluator.value(holdings)
        if evaluator.error <= tolerances.SHORT_SUM * abs(value):
            return value, 0.0
    return value, evaluator.error


def expected_welfare(instance: Instance, holdings: Holdings, welfare: Welfare) -> float:
    value, error = welfare_and_error(instance, holdings, welfare)
    if error:
        _warn(f"the true value exceeds {value!r} by at most {_rounded_up(error)}")
    return value


def expected_ranks(instance: Instance, holdings: Holdings) -> Floats:
    from riskfair._core import Evaluator

    for detail in _DETAILS:
        evaluator = Evaluator(instance, LEXIMIN, detail)
        ranks = evaluator.ranked(holdings)
        if evaluator.rank_error <= tolerances.SHORT_SUM * abs(ranks[0]):
            return ranks
    _warn(f"each ranked utility is within {_rounded_up(evaluator.rank_error)} of the truth")
    return ranks


def expected_utilities(instance: Instance, holdings: Holdings) -> Floats:
    """What each agent expects, with her endowment."""
    if holdings.ndim == 2 or instance.dependence is not None:
        return instance.endowments + instance.expected_gains(as_counts(holdings, instance.n_agents))
    held = np.flatnonzero(holdings >= 0)
    gains = instance.gains[holdings[held], held] * instance.mean_qualities[held]
    return instance.endowments + np.bincount(holdings[held], gains, minlength=instance.n_agents)


def who_can_be_negative(instance: Instance, counts: Counts) -> int | None:
    """An agent who counts, and whose utility with these counts is negative in some state."""
    possible, held = instance.chances > 0, instance.gains * counts
    worst = instance.qualities.min(axis=2, where=possible, initial=1)
    best = instance.qualities.max(axis=2, where=possible, initial=0)
    by_regime = np.where(instance.supply.chores, best, worst)
    lowest = instance.endowments + gains_in(instance, by_regime, counts).min(axis=0)
    rounding = tolerances.SAME * (np.abs(instance.endowments) + np.abs(held).sum(axis=1))
    return next(iter(np.flatnonzero((lowest < -rounding) & (instance.entitlements > 0)).tolist()), None)


def gains_in(instance: Instance, qualities: Floats, counts: Counts) -> Floats:
    """By row of qualities, and agent."""
    held, dependence = instance.gains * counts, instance.dependence
    if dependence is None:
        return qualities @ held.T
    gains = (qualities * (dependence.set_of < 0)) @ held.T
    for linked in dependence.sets:
        weights, has = held[:, linked.members], counts[:, linked.members] > 0
        if linked.is_averaged:
            gains += dependence.expected_gains(linked, weights, has)
        else:
            if linked.are_complements:
                weights = weights * has.all(axis=1, keepdims=True)
            gains += linked.worth(weights, qualities[:, linked.members]).T
    return gains


def risky_only_in(instance: Instance, omega: Sequence[int]) -> Instance:
    """The instance in which every object outside omega surely has its mean quality."""
    sure = np.ones(instance.n_objects, dtype=bool)
    sure[list(omega)] = False
    qualities, chances = instance.qualities.copy(), instance.chances.copy()
    qualities[:, sure] = instance.mean_qualities[sure, np.newaxis]
    chances[:, sure] = np.arange(instance.n_grades) == 0
    dependence = instance.dependence
    if dependence and any(sure[each.members].any() != sure[each.members].all() for each in dependence.sets):
        raise InputError("omega must hold all of a group of substitutes or complements, or none of it")
    return replace(
        instance, qualities=qualities, chances=chances, dependence=dependence and dependence.averaged(sure)
    )


def _rounded_up(error: float) -> str:
    """In two digits, which rounding lowers by less than 5%."""
    return f"{1.05 * error:.2g}"


def _warn(certificate: str) -> None:
    message = f"the bundles have too many outcomes to evaluate exactly: {certificate}"
    notice(message, ApproximationWarning)

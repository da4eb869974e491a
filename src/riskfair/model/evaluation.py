"""The value of an allocation, from the kernels. They are imported on first use: a Problem needs none."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskfair import tolerances
from riskfair.errors import ApproximationWarning
from riskfair.model.arrays import Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.welfare import LEXIMIN, Welfare

# The kernels' usual budgets, then the most that stays within a few seconds and a few hundred megabytes.
_DETAILS = (1.0, 4.0)


def welfare_and_error(instance: Instance, owners: Indices, welfare: Welfare) -> tuple[float, float]:
    """The true expected welfare lies in [value, value + error]."""
    from riskfair._core import Evaluator

    for detail in _DETAILS:
        evaluator = Evaluator(instance, welfare, detail)
        value = evaluator.value(owners)
        if evaluator.error <= tolerances.SHORT_SUM * value:
            return value, 0.0
    return value, evaluator.error


def expected_welfare(instance: Instance, owners: Indices, welfare: Welfare) -> float:
    value, error = welfare_and_error(instance, owners, welfare)
    if error:
        _warn(f"the true value exceeds {value!r} by at most {error:.2g}")
    return value


def expected_ranks(instance: Instance, owners: Indices) -> Floats:
    from riskfair._core import Evaluator

    for detail in _DETAILS:
        evaluator = Evaluator(instance, LEXIMIN, detail)
        ranks = evaluator.ranked(owners)
        if evaluator.rank_error <= tolerances.SHORT_SUM * ranks[0]:
            return ranks
    _warn(f"each ranked utility is within {evaluator.rank_error:.2g} of the truth")
    return ranks


def expected_utilities(instance: Instance, owners: Indices) -> Floats:
    """What each agent expects, with her endowment."""
    held = np.flatnonzero(owners >= 0)
    gains = instance.weights[owners[held], held] * instance.mean_qualities[held]
    return instance.endowments + np.bincount(owners[held], gains, minlength=instance.n_agents)


def risky_only_in(instance: Instance, omega: Sequence[int]) -> Instance:
    """The instance in which every object outside omega surely has its mean quality."""
    sure = np.ones(instance.n_objects, dtype=bool)
    sure[list(omega)] = False
    qualities, chances = instance.qualities.copy(), instance.chances.copy()
    qualities[:, sure] = instance.mean_qualities[sure, np.newaxis]
    chances[:, sure] = np.arange(instance.n_grades) == 0
    return replace(instance, qualities=qualities, chances=chances)


def _warn(certificate: str) -> None:
    message = f"the bundles have too many outcomes to evaluate exactly: {certificate}"
    warnings.warn(message, ApproximationWarning, stacklevel=4)

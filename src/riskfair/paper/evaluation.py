"""The paper's evaluations of one allocation: by states, by branching and by sampling."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from riskfair import display
from riskfair._core import enumerate_states
from riskfair.errors import InputError
from riskfair.model.arrays import Floats
from riskfair.model.labels import Label
from riskfair.model.problem import Bundles, Problem, instance_of, owners_of, positions_of
from riskfair.model.two_state import OTHER_RISK, TwoStateModel, has_two_states
from riskfair.model.welfare import Aggregate, parse_welfare
from riskfair.options import whole
from riskfair.paper._kernels import StateSample, StateWalk

_MOST_OBJECTS = 36  # 2^36 states take minutes
_MOST_TABULATED = 16
_MOST_CELLS = 2**22  # of a state table, or of the draws held at once


class Estimate(NamedTuple):
    """What `monte_carlo` returns: a sample mean `value`, and its `standard_error`.

    About 95% of such estimates lie within two standard errors of the truth.

    Example:
        >>> value, standard_error = Estimate(6.44, 0.04)
    """

    value: float
    standard_error: float


@dataclass(frozen=True, eq=False, repr=False)
class StateTable:
    """What `state_table` returns: the paper's Table 1, with a row for each state. It prints as that table.

    Attributes:
        agents: The labels of the columns of `utilities`.
        states: The good objects of each state, fewest first.
        probabilities, collective: Each state's probability and welfare.
        utilities: States by agents, endowments included.
        expected_utilities: One for each agent.
        ex_ante, ex_post: The welfare of the expected utilities, and the expected welfare.

    Example:
        >>> from riskfair import Problem, paper
        >>> table = paper.state_table(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})
        >>> table.states, table.collective.tolist()
        (((), (0,), (1,), (0, 1)), [0.0, 0.0, 0.0, 4.0])
    """

    agents: tuple[Label, ...]
    states: tuple[tuple[Label, ...], ...]
    probabilities: Floats
    utilities: Floats
    collective: Floats
    expected_utilities: Floats
    ex_ante: float
    ex_post: float

    def __repr__(self) -> str:
        return f"{display.table(*self._cells())}\n{self._summary()}"

    def _repr_html_(self) -> str:
        return display.html_table(*self._cells()) + display.html_paragraph([self._summary()])

    def to_frame(self) -> Any:
        """A DataFrame indexed by the tuples of good objects. Without pandas, `MissingExtraError`."""
        return display.data_frame(self._numbers(), self.states, "good objects", self._columns())

    def _columns(self) -> list[object]:
        return ["probability", *self.agents, "welfare"]

    def _numbers(self) -> Floats:
        return np.column_stack([self.probabilities, self.utilities, self.collective])

    def _cells(self) -> tuple[list[object], list[list[object]]]:
        rows: list[list[object]] = [
            [f"{{{display.listed(state)}}}", *numbers]
            for state, numbers in zip(self.states, self._numbers().tolist(), strict=True)
        ]
        rows.append(["expected", None, *self.expected_utilities.tolist(), self.ex_post])
        return ["good objects", *self._columns()], rows

    def _summary(self) -> str:
        return f"ex-post {display.number(self.ex_post)}, ex-ante {display.number(self.ex_ante)}"


def ex_post_by_states(problem: Problem, allocation: Bundles, welfare: str = "egalitarian") -> float:
    """Equation (4) as written: the expected welfare, summed over all 2^l states of the l allocated objects.

    Args:
        problem: With the paper's risk: objects are independently good or worthless.
        allocation: Any `{agent: objects}`, with at most 36 objects.
        welfare: "egalitarian" or "utilitarian".

    Raises:
        InputError: An argument is not as above.

    Example:
        >>> from riskfair import Problem
        >>> ex_post_by_states(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})
        1.0
    """
    total = _is_sum(welfare)
    model = _model(problem, "ex_post_by_states", per_entitlement=not total)
    owners = owners_of(problem, allocation)
    _check_size(int((owners >= 0).sum()), "ex_post")
    scales = np.ones(len(problem.agents))
    return enumerate_states(model.weights, model.probabilities, owners, model.endowments, scales, total)


def ex_post_by_branching(problem: Problem, allocation: Bundles) -> float:
    """Algorithm 1: the egalitarian ex-post utility, skipping the states in which someone has nothing.

    Args:
        problem: With the paper's risk: objects are independently good or worthless.
        allocation: Any `{agent: objects}`, with at most 36 risky objects.

    Raises:
        InputError: An argument is not as above.

    Example:
        >>> from riskfair import Problem
        >>> ex_post_by_branching(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})
        1.0
    """
    model = _model(problem, "ex_post_by_branching")
    return _walk(model, problem, allocation, range(len(problem.objects)), "ex_post")


def mixed_by_branching(problem: Problem, allocation: Bundles, omega: Collection[Label]) -> float:
    """Equation (7): Algorithm 1 on the objects in `omega`, with the others at their expected weights.

    Args:
        problem: With the paper's risk: objects are independently good or worthless.
        allocation: Any `{agent: objects}`.
        omega: Labels of objects, of which at most 36 are both allocated and risky.

    Raises:
        InputError: An argument is not as above.

    Example:
        >>> from riskfair import Problem
        >>> mixed_by_branching(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]}, omega=[0])
        1.5
    """
    model = _model(problem, "mixed_by_branching")
    return _walk(model, problem, allocation, positions_of(problem, omega, "omega"), "mixed")


def monte_carlo(
    problem: Problem, allocation: Bundles, welfare: str = "egalitarian", *, draws: int = 10_000, seed: int = 0
) -> Estimate:
    """Estimate the ex-post utility from random states.

    The standard error comes from the same draws, so it cannot show states too rare to have been drawn.

    Args:
        problem: With the paper's risk: objects are independently good or worthless.
        allocation: Any `{agent: objects}`.
        welfare: "egalitarian" or "utilitarian".
        draws: The number of states, 2 or more.
        seed: A whole number, 0 or more. One seed gives one estimate.

    Raises:
        InputError: An argument is not as above.

    Example:
        >>> from riskfair import Problem
        >>> value, standard_error = monte_carlo(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})
        >>> round(value, 1), round(standard_error, 2)
        (1.0, 0.02)
    """
    total = _is_sum(welfare)
    model = _model(problem, "monte_carlo", per_entitlement=not total)
    owners = owners_of(problem, allocation)
    draws = whole("draws", draws, 2, 2**53)
    generator = np.random.default_rng(whole("seed", seed, 0, 2**63 - 1))
    block = min(draws, 4096, 1 + _MOST_CELLS // sum(model.weights.shape))
    sample = StateSample(model, block)
    mean = spread = 0.0  # spread: the root of the sum of squared deviations, which cannot overflow
    for done in range(0, draws, block):
        sample.draw(generator)
        utilities = sample.score(owners)[:, : draws - done]
        welfares = utilities.sum(axis=0) if total else utilities.min(axis=0)
        count = len(welfares)
        block_mean = float(welfares[0] + ((welfares - welfares[0]) / count).sum())
        shift = block_mean - mean
        between = shift * math.sqrt(done * count / (done + count))
        spread = math.hypot(spread, between, float(np.hypot.reduce(welfares - block_mean)))
        mean += shift * (count / (done + count))
    return Estimate(mean, spread / math.sqrt(draws * (draws - 1)))


def state_table(problem: Problem, allocation: Bundles, welfare: str = "egalitarian") -> StateTable:
    """Every state with its probability (equation 1) and the agents' utilities in it (equation 2).

    Args:
        problem: With the paper's risk, at most 16 objects, and at most 2^22 states times agents.
        allocation: Any `{agent: objects}`.
        welfare: "egalitarian" or "utilitarian".

    Raises:
        InputError: An argument is not as above.

    Example:
        >>> from riskfair import Problem
        >>> table = state_table(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})
        >>> table.ex_post, table.ex_ante
        (1.0, 2.0)
    """
    total = _is_sum(welfare)
    model = _model(problem, "state_table", per_entitlement=False)
    owners = owners_of(problem, allocation)
    n_agents, n_objects = model.weights.shape
    if n_objects > _MOST_TABULATED or n_agents << n_objects > _MOST_CELLS:
        raise InputError(
            f"2^{n_objects} states for {n_agents} agents are too many to tabulate (the limits are "
            f"{_MOST_TABULATED} objects and {_MOST_CELLS:,} cells): riskfair.audit describes any allocation"
        )
    states = [state for size in range(n_objects + 1) for state in combinations(range(n_objects), size)]
    good = np.zeros((len(states), n_objects), dtype=bool)
    for row, state in zip(good, states, strict=True):
        row[list(state)] = True
    sample = StateSample(model, len(states))
    sample.take(good)
    utilities = sample.score(owners).T
    probabilities = np.where(good, model.probabilities, 1 - model.probabilities).prod(axis=1)
    entitlements = instance_of(problem).entitlements

    def aggregate(utilities: Floats) -> Floats:
        return np.asarray(utilities.sum(axis=-1) if total else (utilities / entitlements).min(axis=-1))

    return StateTable(
        agents=problem.agents,
        states=tuple(tuple(problem.objects[j] for j in state) for state in states),
        probabilities=probabilities,
        utilities=utilities,
        collective=aggregate(utilities),
        expected_utilities=probabilities @ utilities,
        ex_ante=float(aggregate(probabilities @ utilities)),
        ex_post=float(probabilities @ aggregate(utilities)),
    )


def _is_sum(welfare: str) -> bool:
    chosen = parse_welfare(welfare)
    if chosen.aggregate not in (Aggregate.MINIMUM, Aggregate.SUM):
        raise InputError(
            f"the paper's welfares are egalitarian and utilitarian: for {chosen}, use Problem.ex_post"
        )
    return chosen.aggregate == Aggregate.SUM


def _model(problem: Problem, function: str, per_entitlement: bool = True) -> TwoStateModel:
    instance = instance_of(problem)
    for extension in instance.extensions:
        raise InputError(f"{function} does not serve {extension}: use Problem.ex_post or Problem.mixed")
    if not has_two_states(instance):
        raise InputError(f"{function} {OTHER_RISK}: Problem.ex_post and Problem.mixed take any risk")
    return TwoStateModel.of(instance, per_entitlement)


def _walk(
    model: TwoStateModel, problem: Problem, allocation: Bundles, omega: Collection[int], faster: str
) -> float:
    owners = owners_of(problem, allocation)
    chosen = np.zeros(len(owners), dtype=np.uint8)
    chosen[list(omega)] = True
    risky = (chosen > 0) & (owners >= 0) & (model.probabilities > 0) & (model.probabilities < 1)
    _check_size(int(risky.sum()), faster)
    return StateWalk(model).value(owners, chosen)


def _check_size(n_objects: int, faster: str) -> None:
    if n_objects > _MOST_OBJECTS:
        raise InputError(
            f"the 2^{n_objects} states of {n_objects} objects are too many to list (the limit is "
            f"{_MOST_OBJECTS} objects): Problem.{faster} takes any number"
        )

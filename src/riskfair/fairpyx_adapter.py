"""The solver as an algorithm for `fairpyx.divide`."""

import warnings
from dataclasses import replace
from typing import Any

from riskfair.display import quoted
from riskfair.errors import ApproximationWarning, InputError, RiskfairError
from riskfair.model import fairpyx
from riskfair.model.problem import Problem
from riskfair.model.risk import Graded, Regimes, Scenarios
from riskfair.solution import Status, headlines_of
from riskfair.solver import Solver


def fairpyx_algorithm(
    alloc: Any,
    *,
    probabilities: Any = None,
    risk: Scenarios | Graded | Regimes | None = None,
    explanation_logger: Any = None,
    **options: Any,
) -> None:
    """An algorithm for `fairpyx.divide`, which passes its other keyword arguments on to it.

    Args:
        alloc: fairpyx's `AllocationBuilder`. What it has given out stays, and counts towards the welfare.
            Only the agents who have capacity left take part.
        probabilities, risk: The items' risk, as in `Problem`.
        explanation_logger: fairpyx's logger, which is told the value and whether it is proven.
        options: Those of `Solver`, such as `welfare`, `timing` and `time_limit`.

    Raises:
        InputError: The instance cannot be expressed, as with negative values.
        RiskfairError: No allocation was found in time. One that is not proven best is given out, with an
            `ApproximationWarning`.

    Example:
        >>> import fairpyx  # doctest: +SKIP
        >>> valuations = {"Ana": {"x": 4, "y": 1}, "Ben": {"x": 3, "y": 2}}
        >>> fairpyx.divide(fairpyx_algorithm, valuations=valuations, welfare="leximin")  # doctest: +SKIP
        {'Ana': ['x'], 'Ben': ['y']}
    """
    if not fairpyx.is_instance(getattr(alloc, "instance", None)):
        raise InputError(
            f"expected fairpyx's AllocationBuilder, not {quoted(alloc)}: call "
            "fairpyx.divide(riskfair.fairpyx_algorithm, instance)"
        )
    if getattr(alloc, "allow_multiple_copies", False):
        raise InputError("`allow_multiple_copies` is not supported: build a Problem with `copies`")
    solver = Solver(**options)
    if not (alloc.remaining_agents() and alloc.remaining_items()):
        return
    terms = _remaining(alloc)
    solution = solver.solve(
        Problem(**fairpyx.arguments(terms, {"probabilities": probabilities, "risk": risk}))
    )
    headline = headlines_of(solution)[0]
    if solution.allocation is None:
        raise RiskfairError(f"{headline}. {solution.reason or 'A longer `time_limit` may find one'}")
    for i, (agent, counts) in enumerate(zip(terms.agents, solution.allocation.counts, strict=True)):
        new = set(counts.nonzero()[0].tolist()).difference(terms.held[i])
        # The heaviest comes last, since only the last item may pass her target weight.
        for j in sorted(new, key=lambda j: (terms.item_weights[j], j)):
            alloc.give(agent, terms.items[j])
    if explanation_logger is not None:
        explanation_logger.info(headline)
    if solution.status != Status.OPTIMAL:
        warnings.warn(headline, ApproximationWarning, stacklevel=3)


def _remaining(alloc: Any) -> fairpyx.Terms:
    """What is left to decide. Items that are held stay in it, so that their risk counts too."""
    terms = fairpyx.terms_of(alloc.instance, list(alloc.remaining_agents()))
    agents, items = terms.agents, terms.items
    held = {i: [j for j, item in enumerate(items) if item in alloc.bundles[a]] for i, a in enumerate(agents)}
    free = alloc.remaining_item_capacities
    seats = [free.get(item, 0) + sum(item in alloc.bundles[agent] for agent in agents) for item in items]
    targets = getattr(alloc, "remaining_agent_target_weights", None)
    quotas = None
    if (categories := terms.item_categories) is not None:
        quotas = [dict(alloc.agents_category_capacities[agent]) for agent in agents]
        for i, bundle in held.items():
            for j in bundle:
                quotas[i][categories[j]] += 1
    return replace(
        terms,
        held=held,
        agent_capacities=[alloc.remaining_agent_capacities[a] + len(held[i]) for i, a in enumerate(agents)],
        agent_target_weights=terms.agent_target_weights if targets is None else [targets[a] for a in agents],
        agent_conflicts=[
            [
                item
                for item in items
                if (a, item) in alloc.remaining_conflicts and item not in alloc.bundles[a]
            ]
            for a in agents
        ],
        item_capacities=seats,
        category_capacities=quotas,
    )

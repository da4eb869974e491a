"""Maximin shares: what each agent could be sure of if she divided and chose last."""

import math
from collections.abc import Mapping
from typing import Any

from riskfair import display
from riskfair.aids.solvers import changed, solved, solver_for
from riskfair.errors import InputError
from riskfair.model.labels import Label, json_label
from riskfair.model.problem import Problem, given_of, instance_of
from riskfair.solution import Solution, Status

_HEADER = ("agent", "maximin share", "bound", "status")


class MaximinShares(dict[Label, float | None]):
    """What `maximin_shares` returns: a dict `{agent: value}` that prints a table.

    An unproven value is that of the best allocation found, so her share is no lower. It is None if none was
    found.

    Attributes:
        problem: As it was stated.
        solutions: `{agent: Solution}`, of the problem in which all agents have her weights.

    Example:
        >>> from riskfair import Problem, maximin_shares
        >>> shares = maximin_shares(Problem({"Ana": [4, 3, 2], "Ben": [1, 1, 6]}))
        >>> shares["Ben"], shares.unproven
        (2.0, ())
    """

    def __init__(self, problem: Problem, solutions: Mapping[Label, Solution]) -> None:
        super().__init__((agent, solution.value) for agent, solution in solutions.items())
        self.problem, self.solutions = problem, dict(solutions)

    @property
    def unproven(self) -> tuple[Label, ...]:
        """The agents whose share may be higher than its value."""
        return tuple(agent for agent, each in self.solutions.items() if each.status is not Status.OPTIMAL)

    @property
    def bounds(self) -> dict[Label, float]:
        """`{agent: the most that her share can be}`."""
        return {agent: solution.bound for agent, solution in self.solutions.items()}

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: the timing, and each agent's value, bound and status."""
        shares = [
            {
                "agent": json_label(agent),
                "value": each.value,
                "bound": each.bound if math.isfinite(each.bound) else None,
                "status": str(each.status),
            }
            for agent, each in self.solutions.items()
        ]
        return {"timing": str(self._any.timing), "shares": shares}

    @property
    def _any(self) -> Solution:
        return next(iter(self.solutions.values()))

    def __repr__(self) -> str:
        unproven = f"; unproven for {display.listed(self.unproven)}" if self.unproven else ""
        return f"<MaximinShares: {super().__repr__()}{unproven}>"

    def __str__(self) -> str:
        return "\n".join([*map(display.wrapped, self._headlines()), "", display.table(_HEADER, self._rows())])

    def _repr_html_(self) -> str:
        return display.html_paragraph(self._headlines()) + display.html_table(_HEADER, self._rows())

    def _headlines(self) -> list[str]:
        unit = ", per unit of entitlement" if (self._any.problem.entitlements != 1).any() else ""
        lines = [f"The {self._any.timing} egalitarian optimum if all agents had her weights{unit}."]
        if self.unproven:
            lines.append("A share that is not proven lies between its value and its bound.")
        return lines

    def _rows(self) -> list[tuple[str, float | None, float, str]]:
        unproven = set(self.unproven)
        return [
            (display.text(agent), each.value, each.bound, "not proven" if agent in unproven else "proven")
            for agent, each in self.solutions.items()
        ]


def maximin_shares(problem: Problem, timing: str = "ex-ante", **options: Any) -> MaximinShares:
    """`{agent: value}`: the egalitarian optimum if all agents had her weights, as `MaximinShares`.

    All else stays as it is: the risk, and each agent's entitlement, endowment and rules. So under unequal
    entitlements, a value compares with her utility divided by her entry of `problem.entitlements`.

    Args:
        problem: The problem as it was stated.
        timing: "ex-ante" gives the usual maximin share, of expected utilities. Under "ex-post" she gets the
            bundle that turns out worst.
        options: Those of `Solver`, except `welfare`. `time_limit` applies to each agent's solve. By default
            the solves share 30 seconds, and each has at least 1. Agents with equal weights share one solve.

    Raises:
        InputError: An option is out of range, or no allocation obeys the rules.
        KeyboardInterrupt: After Ctrl-C. It is no `Interrupted`, since the solve was of another problem.

    Example:
        >>> from riskfair import Problem
        >>> maximin_shares(Problem({"Ana": [4, 3, 2], "Ben": [1, 1, 6]}, 0.5))
        <MaximinShares: {'Ana': 2.0, 'Ben': 1.0}>
    """
    rows = [row.tobytes() for row in instance_of(problem).weights]
    if "welfare" in options:
        raise InputError("a maximin share is an egalitarian optimum, so `maximin_shares` takes no `welfare`")
    solver, found = solver_for(len(set(rows)), options | {"timing": timing}), dict[bytes, Solution]()
    for agent, row in enumerate(rows):
        if row not in found:
            found[row] = solved(
                solver, changed(problem, weights=given_of(problem).weights[[agent] * len(rows)])
            )
        if found[row].status is Status.INFEASIBLE:
            raise InputError(f"there are no maximin shares, because {found[row].reason}")
    return MaximinShares(
        problem, {agent: found[row] for agent, row in zip(problem.agents, rows, strict=True)}
    )

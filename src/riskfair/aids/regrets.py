"""How much the probabilities matter: what keeping an allocation loses when they move."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from riskfair import display
from riskfair.aids.comparison import Comparison, Score, is_tied
from riskfair.aids.perturbation import perturbed
from riskfair.aids.solvers import solved, solver_for
from riskfair.errors import InputError
from riskfair.model.allocation import Allocation
from riskfair.model.labels import Label, json_label
from riskfair.model.problem import Bundles, Problem, allocation_from, broken_rule, holdings_of, instance_of
from riskfair.model.welfare import Timing, Welfare
from riskfair.options import number, whole
from riskfair.solution import Solution, Status
from riskfair.solving.progress import relative_gap

if TYPE_CHECKING:
    from riskfair.solver import Solver

MOST_DRAWS = 10**6
_TIDYING = 0.25  # of the time limit: how long to go on undoing the changes that gain nothing
_MOST_ROWS = 20


@dataclass(frozen=True, kw_only=True, repr=False)
class Sensitivity:
    """What `sensitivity` returns. It is frozen, and prints a summary.

    A regret is (best - kept) / max(|best|, |kept|), of the values in one draw. Under leximin the values are
    those of the lowest rank, so objects may change hands at a regret of 0.

    Attributes:
        problem, allocation, welfare, timing, spread: What was asked.
        regrets: One for each draw. Where it is not proven, it is the most that the solver's bound allows.
        least_regrets: The least that each can be, given the best allocation found.
        proven: For each draw, whether its optimum is proven and its regret exact.
        changes: `{object: the number of draws in which it changes hands}`, the most frequent first. Other
            objects never do.
        problems: The problem of each draw.
        allocations: The best allocation found in each draw: the kept one, unless another beats it.

    Example:
        >>> from riskfair import Problem, sensitivity, solve
        >>> problem = Problem({"Ana": [9, 1], "Ben": [1, 9]}, [0.5, 0.5])
        >>> sensitivity(problem, solve(problem))
        <Sensitivity: worst regret 0% in 20 draws>
    """

    problem: Problem
    allocation: Allocation
    welfare: Welfare
    timing: Timing
    spread: float
    regrets: tuple[float, ...]
    least_regrets: tuple[float, ...]
    proven: tuple[bool, ...]
    changes: Mapping[Label, int] = field(hash=False)
    problems: tuple[Problem, ...]
    allocations: tuple[Allocation, ...]

    @property
    def worst(self) -> float:
        """The highest of the `regrets`. Probabilities that were not drawn may give a higher one."""
        return max(self.regrets)

    @property
    def mean(self) -> float:
        """The mean of the `regrets`."""
        return math.fsum(self.regrets) / len(self.regrets)

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data for JSON, without the problems and allocations."""
        return {
            "welfare": str(self.welfare),
            "timing": str(self.timing),
            "spread": self.spread,
            "worst": self.worst,
            "mean": self.mean,
            "regrets": list(self.regrets),
            "least_regrets": list(self.least_regrets),
            "proven": list(self.proven),
            "changes": [{"object": json_label(label), "draws": n} for label, n in self.changes.items()],
        }

    def __repr__(self) -> str:
        worst = "at most " * (not all(self.proven)) + display.percent(self.worst)
        return f"<Sensitivity: worst regret {worst} in {display.counted(len(self.regrets), 'draw')}>"

    def __str__(self) -> str:
        lines, header, rows = summary_of(self)
        table = ["", display.table(header, rows)] if rows else []
        return "\n".join([*map(display.wrapped, lines), *table])

    def _repr_html_(self) -> str:
        lines, header, rows = summary_of(self)
        return display.html_paragraph(lines) + (display.html_table(header, rows) if rows else "")


def summary_of(found: Sensitivity) -> tuple[list[str], tuple[str, str], list[tuple[str, str]]]:
    """Its sentences, and the header and rows of the objects that change hands."""
    rows = [(display.text(label), display.counted(n, "draw")) for label, n in found.changes.items()]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS - 1 :] = [(f"({len(rows) - _MOST_ROWS + 1} more)", "no more often")]
    return _headlines(found), ("object", "changes hands in"), rows


def _headlines(found: Sensitivity) -> list[str]:
    draws, unproven = display.counted(len(found.regrets), "draw"), found.proven.count(False)
    at_most = "at most " * bool(unproven)
    lines = [
        f"With each probability moved by up to {display.number(found.spread)}, in {draws}, keeping the "
        f"allocation loses {at_most}{display.percent(found.worst)} of the {found.timing} "
        f"{display.text(found.welfare)} value in the worst draw, and "
        f"{at_most}{display.percent(found.mean)} on average."
    ]
    if unproven:
        lines.append(
            f"Not proven in {display.counted(unproven, 'draw')}, where the loss is measured against a "
            f"bound. The worst loss is at least {display.percent(max(found.least_regrets))}."
        )
    if instance_of(found.problems[0]).is_certain:
        lines.append("The problem has no risk, so no probability moves.")
    if not found.changes:
        lines.append("No better allocation was found." if unproven else "No object changes hands.")
    return lines


class _Draw(NamedTuple):
    regret: float
    least_regret: float
    proven: bool
    allocation: Allocation


def sensitivity(
    problem: Problem, solution: Bundles, spread: float = 0.05, draws: int = 20, seed: int = 0, **options: Any
) -> Sensitivity:
    """What keeping an allocation loses when each probability moves by up to `spread`, as a `Sensitivity`.

    Each draw moves the probabilities at random, and solves the problem again. Those of grades, scenarios
    and regimes move too, and keep their sum. A probability of 0 or 1 stays as it is.

    Args:
        problem: The problem as it was stated.
        solution: A `Solution`, whose welfare and timing are used, or any allocation that obeys the rules.
        spread: From 0 to 1, and absolute: at 0.05, a probability of 0.3 may be from 0.25 to 0.35.
        draws: How many problems to draw.
        seed: For the draws and the solver.
        options: Those of `Solver`. `time_limit` applies to each draw. By default the draws share 30 seconds,
            and each has at least 1.

    Raises:
        InputError: An option is out of range, or the allocation is missing or breaks a rule.
        KeyboardInterrupt: After Ctrl-C. It is no `Interrupted`, since the solve was of another problem.

    Example:
        >>> from riskfair import Problem, solve
        >>> problem = Problem({"Ana": {"Oslo": 10, "Rome": 10}}, {"Oslo": 0.51, "Rome": 0.5}, max_objects=1)
        >>> found = sensitivity(problem, solve(problem), spread=0.05)
        >>> 0 < found.worst < 0.17, list(found.changes)
        (True, ['Oslo', 'Rome'])
    """
    instance_of(problem)  # which refuses anything else
    spread = number("spread", spread, 0, math.nextafter(1, 2), "from 0 to 1, such as 0.05 for 5 points")
    draws = whole("draws", draws, 1, MOST_DRAWS)
    asked = {"welfare": solution.welfare, "timing": solution.timing} if isinstance(solution, Solution) else {}
    solver = solver_for(draws, asked | options | {"seed": seed})
    holdings = holdings_of(problem, solution)
    if breach := broken_rule(problem, holdings):
        raise InputError(f"the allocation cannot be kept, because it breaks a rule: {breach}")
    kept, rng = allocation_from(problem, holdings), np.random.default_rng(solver.seed)

    problems = tuple(perturbed(problem, spread, rng) for _ in range(draws))
    if spread == 0 or instance_of(problem).is_certain:
        found = [_solved_again(solver, problem, kept)] * draws
    else:
        found = [_solved_again(solver, each, kept) for each in problems]
    moves = np.sum([(draw.allocation.counts != kept.counts).any(axis=0) for draw in found], axis=0)
    return Sensitivity(
        problem=problem,
        allocation=kept,
        welfare=solver.welfare,
        timing=solver.timing,
        spread=spread,
        regrets=tuple(draw.regret for draw in found),
        least_regrets=tuple(draw.least_regret for draw in found),
        proven=tuple(draw.proven for draw in found),
        changes={problem.objects[j]: int(moves[j]) for j in np.argsort(-moves, kind="stable") if moves[j]},
        problems=problems,
        allocations=tuple(draw.allocation for draw in found),
    )


def _solved_again(solver: "Solver", problem: Problem, kept: Allocation) -> _Draw:
    solution, comparison = solved(solver, problem, kept), Comparison(problem, solver.welfare, solver.timing)
    best, ours = kept, comparison.score(kept.counts)
    rival = kept if solution.allocation is None else solution.allocation
    theirs = ours if rival == kept else comparison.score(rival.counts)
    if theirs.beats(ours):
        deadline = monotonic() + (math.inf if solver.time_limit is None else solver.time_limit * _TIDYING)
        counts = comparison.without_idle_changes(rival.counts, theirs, kept.counts, deadline)
        best = allocation_from(problem, counts)
    if solution.status is Status.OPTIMAL and not solution.error and ours.least == ours.most:
        regret = _regret(ours.least, theirs.least)
        return _Draw(regret, regret, True, best)
    least, most = regret_range(ours, max(ours.least, theirs.least), solution.bound)
    return _Draw(most, least, False, best)


def regret_range(kept: Score, lowest: float, highest: float) -> tuple[float, float]:
    """The least and the most regret, where the optimum may lie anywhere from `lowest` to `highest`."""
    corners = [_regret(value, optimum) for value in (kept.least, kept.most) for optimum in (lowest, highest)]
    # Where the signs differ, the ratio does not rise with the optimum: it peaks at 2, and falls towards 1.
    has_peak = kept.least < 0 and lowest <= -kept.least and -kept.most <= highest
    return min(corners), 2.0 if has_peak else max(corners)


def _regret(kept: float, best: float) -> float:
    return 0.0 if is_tied(kept, best) else float(relative_gap(kept, best))

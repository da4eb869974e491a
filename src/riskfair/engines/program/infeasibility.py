"""Why no allocation obeys the rules: demands that cannot all be met, and a change that would mend them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from time import monotonic

import numpy as np

from riskfair.display import quoted
from riskfair.engines.common.constraints import Constraints
from riskfair.engines.common.task import Task
from riskfair.engines.program import highs
from riskfair.engines.program.engine import Run, room_left
from riskfair.engines.program.formulation import Formulation
from riskfair.engines.program.objectives import Objective
from riskfair.engines.program.parameters import PARAMETERS
from riskfair.engines.program.turns import Pause, run_apart
from riskfair.engines.start.reasons import agents_in_words, objects_in_words, words_in_list
from riskfair.model.arrays import Counts
from riskfair.model.limits import Limits, is_over, is_under
from riskfair.model.problem import Problem
from riskfair.model.rules import Conflicts, Forbidden, Required

MOST_CHANGES = 6  # that are spelt out


def diagnose(problem: Problem, task: Task) -> str | None:
    """For a task that is known to be infeasible, although the required objects alone break no rule.

    The demands that are named cannot be met together. Given the time, none of them can be left out.
    """
    seconds = min(PARAMETERS.diagnosis_seconds, task.deadline - monotonic())
    task = replace(task, deadline=monotonic() + seconds)
    constraints, nearest, faults = task.presolve.constraints, list[Counts](), list[list[int]]()

    def search(pause: Pause) -> None:
        if room_left(task) > 0 and highs.library():
            halfway = monotonic() + seconds / 2
            model = Formulation(constraints, elastic=True)
            _run(task, model, nearest).solve(pause, lambda: not nearest or monotonic() < halfway)
            compulsory = len(constraints.rows) + np.flatnonzero(task.instance.supply.least)
            demands = [*range(len(constraints.rows)), *compulsory.tolist()]
            faults.append(_irreducible(task, pause, [], demands))

    run_apart(task, search, seconds)
    changes = list(_changes(problem, constraints, nearest[-1])) if nearest else []
    if not changes:
        return None
    cause = _cause(problem, constraints, faults[0]) if faults and faults[0] else "the rules cannot all be met"
    return f"{cause}. To mend that, {words_in_list(changes, MOST_CHANGES, 'other changes')}"


def _run(task: Task, model: Formulation, found: list[Counts]) -> Run:
    return Run(task, model, Objective(model.builder.built(), 0.0, 1.0, False, 0.0), found.append)


def _irreducible(task: Task, pause: Pause, kept: list[int], doubtful: list[int]) -> list[int]:
    """A few of the doubtful demands that contradict those kept, as all of them do (Junker's QuickXplain)."""
    if len(doubtful) <= 1 or not pause(0):
        return doubtful

    def among(fixed: list[int], others: list[int]) -> list[int]:
        run = _run(task, Formulation(task.presolve.constraints, fixed), [])
        run.solve(pause, lambda: True)
        return [] if run.bound == -math.inf else _irreducible(task, pause, fixed, others)

    first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
    later = among(kept + first, second)
    return (among(kept + later, first) if later else _irreducible(task, pause, kept, first)) + later


def _title(constraints: Constraints, k: int) -> str:
    limits = constraints.instance.rule(Limits)
    return limits.title(k) if k < len(limits.rows) else str(constraints.rows[k].name)


def _cause(problem: Problem, constraints: Constraints, demands: list[int]) -> str:
    n_rows = len(constraints.rows)
    named = [_title(constraints, k) for k in demands if k < n_rows]
    if objects := [k - n_rows for k in demands if k >= n_rows]:
        named.append(f"the need to give out {objects_in_words(problem, objects)}")
    cause = f"{words_in_list(named)} cannot be met" + " together" * (len(named) > 1)
    others = [
        f"`{rule.keyword}`"
        for rule in (Forbidden, Required, Conflicts)
        if constraints.instance.rule(rule).binds
    ]
    return cause + (f", given {words_in_list(others)}" if others else "")


def _changes(problem: Problem, constraints: Constraints, counts: Counts) -> Iterator[str]:
    """What would let these counts pass."""
    instance, supply = constraints.instance, constraints.instance.supply
    limits = Limits(constraints.rows, counts.shape)
    for k, (row, loads) in enumerate(zip(limits.rows, limits.loads(counts, supply), strict=True)):
        is_size = k >= len(instance.rule(Limits).rows)
        for verb, side, breaks in (
            ("raise", "at_most", is_over(loads, row.most)),
            ("lower", "at_least", is_under(loads, row.least)),
        ):
            if breaks.any():
                amount = float(loads[breaks].max() if verb == "raise" else loads[breaks].min())
                if is_size:
                    amount = math.ceil(amount - 1e-9) if verb == "raise" else math.floor(amount + 1e-9)
                what = _title(constraints, k) if is_size else f"{side} of {_title(constraints, k)}"
                whom = (
                    ""
                    if breaks.all()
                    else f" for {agents_in_words(problem, np.flatnonzero(breaks), math.inf)}"
                )
                yield f"{verb} {what} to {amount:.13g}{whom}"
    given = counts.sum(axis=0)
    for j in np.flatnonzero(given < supply.least).tolist():
        name = quoted(problem.objects[j])
        yield f"ask for only {supply.noun(j, given[j])} of {name}" if given[j] else f"let {name} go to nobody"

"""HiGHS on integer programs: for a first allocation, for better ones, and for a bound."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import COUNTS_SCOPE
from riskfair.engines.common.states import States, n_states, states_of
from riskfair.engines.common.task import Task
from riskfair.engines.program import highs
from riskfair.engines.program.formulation import Formulation, n_entries
from riskfair.engines.program.objectives import (
    Objective,
    entries_per_state,
    served_objective,
    welfare_objective,
)
from riskfair.engines.program.parameters import PARAMETERS
from riskfair.engines.program.turns import Pause, ThreadedEngine, run_apart
from riskfair.engines.program.utilities import are_exact
from riskfair.model.arrays import Counts
from riskfair.model.welfare import Aggregate


class IntegerProgram(ThreadedEngine):
    """Its bounds are widened, so it proves an optimum only where the values have a unit that covers that."""

    name = "HiGHS"
    scope = COUNTS_SCOPE

    def __init__(self, task: Task, record: Record) -> None:
        super().__init__(task, record, partial(_optimise, task, record), PARAMETERS.work_per_effort)


class FeasibilityProgram(ThreadedEngine):
    """Finds some allocation that obeys the rules, or shows that none does.

    With targets it must also have a chance of reaching them. The engine idles once there is one.
    """

    name = "HiGHS"
    scope = COUNTS_SCOPE

    def __init__(self, task: Task, record: Record) -> None:
        super().__init__(task, record, partial(_find_any, task, record), PARAMETERS.work_per_effort)


class Run:
    """One program, solved under a pause. Allocations go to `offer`, and `bound` is the lowest widened one."""

    def __init__(
        self, task: Task, model: Formulation, objective: Objective, offer: Callable[[Counts], object]
    ):
        self._task, self._model, self._objective, self._offer = task, model, objective, offer
        self.bound, self.nodes, self.work = math.inf, 0, 0.0

    @property
    def is_brief(self) -> bool:
        return self.nodes <= PARAMETERS.brief_nodes and self.work <= PARAMETERS.brief_work

    def solve(
        self, pause: Pause, goes_on: Callable[[], bool], start: Counts | None = None, explores: bool = True
    ) -> None:
        program = self._objective.program
        calls = PARAMETERS.root_call_work, PARAMETERS.tree_call_work
        at_root, in_tree = (fixed + per_entry * len(program.values) for fixed, per_entry in calls)

        def watch(report: highs.Report) -> bool:
            if report.point is not None and (counts := self._model.counts(report.point)) is not None:
                self._offer(counts)
            self.bound = min(self.bound, self._objective.widened(report.bound))
            step = in_tree if report.nodes > 0 else at_root
            self.nodes, self.work = report.nodes, self.work + step
            return goes_on() and pause(step)

        if program.is_well_scaled and pause(at_root):
            begun = None if start is None else self._model.start(start)
            highs.solve_integer(program, watch, self._task.deadline, self._task.seed, begun, explores)


def most_served(task: Task, seconds: float) -> Counts | None:
    """An allocation that obeys the rules and gives a chance of some utility to as many agents as found."""
    found: list[Counts] = []

    def offer(counts: Counts) -> None:
        if not task.instance.breach(counts):
            found.append(counts)

    def search(pause: Pause) -> None:
        if room_left(task) > 0 and highs.library():
            model = Formulation(task.presolve.constraints)
            Run(task, model, served_objective(task, model), offer).solve(pause, lambda: True)

    run_apart(task, search, min(seconds, task.deadline - monotonic()))
    return found[-1] if found else None


def room_left(task: Task) -> float:
    """The entries that are left for an objective."""
    most = min(PARAMETERS.most_entries, task.memory_limit / PARAMETERS.bytes_per_entry)
    return most - n_entries(task.presolve.constraints)


def _find_any(task: Task, record: Record, pause: Pause) -> None:
    if not record.version and room_left(task) > 0 and highs.library():
        model = Formulation(task.presolve.constraints)
        run = Run(task, model, Objective(model.builder.built(), 0.0, 1.0, False, 0.0), record.offer)
        run.solve(pause, lambda: not record.version)
        if run.bound == -math.inf and not record.version:
            record.close()
    if task.welfare.aggregate == Aggregate.TARGET and record.value == 0 and not record.stopped:
        _reach_targets(task, record, pause)


def _reach_targets(task: Task, record: Record, pause: Pause) -> None:
    """Find a positive chance, or show that the targets are missed in the best case of every regime."""
    most = min(task.instance.n_regimes, PARAMETERS.best_cases, room_left(task) / entries_per_state(task)[0])
    if most >= 1 and highs.library():
        model, states = Formulation(task.presolve.constraints), states_of(task.instance, most)
        counted = states._replace(odds=np.ones(len(states.odds)))  # so that scores are whole numbers
        run = Run(task, model, welfare_objective(task, model, counted, None), record.offer)
        run.solve(pause, lambda: record.value == 0 and run.bound >= 1)
        if run.bound < 1 and record.value == 0:
            record.tighten(0)


def _optimise(task: Task, record: Record, pause: Pause) -> None:
    _find_any(task, record, pause)
    entries, rows = entries_per_state(task)
    if record.stopped or room_left(task) < entries or not highs.library():
        return
    if record.value == 0 and task.welfare.needs_everyone and not task.instance.is_signed:
        _serve_everyone(task, record, pause)
    most = min(PARAMETERS.state_entries / entries, PARAMETERS.state_rows / rows)
    if n_states(task.instance) <= PARAMETERS.exact_stretch * most:
        most *= PARAMETERS.exact_stretch
    last = states_of(task.instance, max(min(most, room_left(task) / entries), 1))
    last = last._replace(exact=last.exact and are_exact(task.instance))
    if task.welfare.aggregate == Aggregate.MINIMUM and last.exact and len(last.odds) == 1:
        while pause(0) and _try_next_level(task, record, pause, last):
            pass
    for count in PARAMETERS.ladder:
        if 4 * count < len(last.odds) and pause(0):
            _bound(task, record, pause, states_of(task.instance, count), is_brief=True)
    if pause(0) and _bound(task, record, pause, last) and task.welfare.lexicographic and last.exact:
        _break_ties(task, record, pause, last)


def _serve_everyone(task: Task, record: Record, pause: Pause) -> None:
    """Find a positive value, or show that somebody always has nothing, which no widened bound could."""
    model, n_counted = Formulation(task.presolve.constraints), len(task.instance.counted[1])
    run = Run(task, model, served_objective(task, model), record.offer)
    run.solve(pause, lambda: record.value == 0 and run.bound >= n_counted)
    if run.bound < n_counted and record.value == 0:
        record.tighten(0)


def _try_next_level(task: Task, record: Record, pause: Pause, states: States) -> bool:
    """Where few values are left, ask for the next one alone: HiGHS can then tighten every agent's row.

    Returns whether that was reached. Whoever reaches a higher value reaches this one, so a no is a bound.
    """
    model, before = Formulation(task.presolve.constraints), record.highest
    objective = welfare_objective(task, model, states, None)
    if not (
        objective.has_unit
        and objective.score_of(record.bound) - objective.score_of(before) <= PARAMETERS.few_levels
    ):
        return False
    program, level = objective.program, round(objective.score_of(before)) + 1
    (column,) = np.flatnonzero(program.costs)
    program.lower[column] = program.upper[column] = level
    run = Run(task, model, objective, record.offer)
    run.solve(pause, lambda: record.highest == before and run.is_brief)
    if run.bound == -math.inf and record.highest == before:
        record.tighten(objective.value_of(level - 1))
    return record.highest > before


def _bound(
    task: Task,
    record: Record,
    pause: Pause,
    states: States,
    ranks: Sequence[float] = (),
    is_brief: bool = False,
) -> bool:
    """Returns whether no allocation that keeps the `ranks` has a higher next one than the incumbent."""
    model = Formulation(task.presolve.constraints)
    objective = welfare_objective(task, model, states, record.counts, ranks)
    run = Run(task, model, objective, record.offer)

    def score() -> float:
        found = record.ranks
        return objective.score_of(record.value if found is None else float(found[: len(ranks) + 1].sum()))

    def goes_on() -> bool:
        if not record.version:
            return True
        if run.bound < score():  # the incumbent refutes HiGHS
            return False
        if not ranks:
            is_settled = run.bound < objective.needed(record)
            record.tighten(-math.inf if is_settled else objective.value_of(run.bound))
        return not is_proven() and (run.is_brief or not is_brief)

    def is_proven() -> bool:
        return (
            objective.has_unit
            and states.exact
            and record.version > 0
            and score() <= run.bound < round(score()) + 1
        )

    run.solve(pause, goes_on, record.counts, explores=states.exact)
    record.count("HiGHS nodes", max(run.nodes, 0))
    return is_proven()


def _break_ties(task: Task, record: Record, pause: Pause, states: States) -> None:
    """Rank by rank. Values are a whole unit apart, far more than ties are, so each proof is exact."""
    entries = entries_per_state(task)[0] * len(states.odds)
    for k in range(1, np.count_nonzero(task.instance.entitlements)):
        ranks = record.ranks
        assert ranks is not None
        if (k + 1) * entries > room_left(task) or not _bound(task, record, pause, states, ranks[:k].tolist()):
            return
    record.close()

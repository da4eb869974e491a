"""Branch and bound on boxes of counts, with certified linear bounds. It is exact for any problem."""

import math
import sys
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from riskfair._core import Evaluator
from riskfair.engines.common._kernels import BoxEnumerator, CountMatrix, Record
from riskfair.engines.common.constraints import log_allocations
from riskfair.engines.common.engine import COUNTS_SCOPE, SteppedEngine
from riskfair.engines.common.states import states_of
from riskfair.engines.common.task import Task
from riskfair.engines.program import highs
from riskfair.engines.program.formulation import Formulation, n_entries
from riskfair.engines.program.objectives import entries_per_state, welfare_objective
from riskfair.engines.program.parameters import PARAMETERS, Parameters
from riskfair.model.arrays import Counts, Floats, Indices

WHOLE = 1e-6  # a count this near a whole number is not branched on for being fractional


class BoxSearch(SteppedEngine):
    """HiGHS solves the linear programs, only to suggest duals and branches. Small boxes are enumerated."""

    name = "boxes"
    scope = COUNTS_SCOPE

    def __init__(self, task: Task, record: Record, parameters: Parameters = PARAMETERS) -> None:
        super().__init__(task, record, _search(task, record, parameters), parameters.work_per_effort)


def _search(task: Task, record: Record, parameters: Parameters) -> Iterator[float]:
    constraints, leaves = task.presolve.constraints, _Leaves(task, record, parameters)
    size = n_entries(constraints) + entries_per_state(task)[0]
    tree = None
    if not leaves.are_within(constraints.lowest, constraints.highest, parameters.root_work):
        if size > min(parameters.most_box_entries, task.memory_limit / parameters.bytes_per_entry):
            return
        if highs.library():
            yield parameters.root_work  # so that the others can find it an incumbent first
            tree = _Tree(task, record, parameters, leaves)
    if tree is not None and tree.objective.program.is_well_scaled:
        yield from tree.search()
    else:
        yield from leaves.enumerate(constraints.lowest, constraints.highest)
    record.close()


class _Leaves:
    def __init__(self, task: Task, record: Record, parameters: Parameters) -> None:
        constraints, self._record, self._parameters = task.presolve.constraints, record, parameters
        self._supply, self._work = (
            (constraints.filled, task.instance.supply.units),
            task.presolve.evaluation_work,
        )
        evaluator = Evaluator(task.instance, task.welfare)
        self._enumerator = BoxEnumerator(CountMatrix(constraints), evaluator, record, constraints.filled)

    def are_within(self, lowest: Counts, highest: Counts, work: float) -> bool:
        return log_allocations(lowest, highest, *self._supply) <= math.log(max(work / self._work, 1))

    def enumerate(self, lowest: Counts, highest: Counts) -> Iterator[float]:
        """It never ends if the record stops first, so nothing is taken for finished that is not."""
        enumerator, step = self._enumerator, self._parameters.step_work
        enumerator.start(lowest, highest)
        while not enumerator.finished:
            before = enumerator.offered
            steps = enumerator.run(self._parameters.slice_work / step, self._work / step)
            self._record.count("allocations", enumerator.offered - before)
            if not enumerator.finished or steps * step > self._parameters.leaf_work:
                yield steps * step


@dataclass
class _Box:
    lowest: Indices  # by cell
    highest: Indices
    bound: float  # on the score


class _Tree:
    """Depth first. The boxes on the stack hold every allocation that may still beat the cutoff."""

    def __init__(self, task: Task, record: Record, parameters: Parameters, leaves: _Leaves) -> None:
        self.task, self.record, self.parameters, self.leaves = task, record, parameters, leaves
        self.model = model = Formulation(task.presolve.constraints, certified=True)
        states = states_of(task.instance, max(parameters.box_entries / entries_per_state(task)[0], 1))
        self.objective = welfare_objective(task, model, states, record.counts)
        stakes = np.abs(task.presolve.worth)[model.agents, model.objects]
        self.stakes = stakes / (stakes.max(initial=0) or 1) + 0.01
        self.pivot_work = parameters.pivot_work_per_entry * max(len(self.objective.program.values), 1)

    def search(self) -> Iterator[float]:
        model, objective, record, parameters = self.model, self.objective, self.record, self.parameters
        most_pivots = max(int(parameters.pause_work / self.pivot_work), parameters.fewest_pivots)
        relaxation = highs.Relaxation(objective.program, self.task.deadline, most_pivots)
        stack, spent, next_look = [_Box(model.lowest, model.highest, math.inf)], 0.0, parameters.first_look
        while stack:
            if spent > next_look:  # where the bounds prune nothing, this soon is the cheaper way
                next_look, whole = 1.5 * spent, (model.table(model.lowest), model.table(model.highest))
                if self.leaves.are_within(*whole, spent):
                    yield from self.leaves.enumerate(*whole)
                    return
            box = stack.pop()
            if box.bound < self._needed():
                continue
            point = (yield from self._narrow(box, relaxation)) if len(model.cells) else None
            record.count("boxes", 1)
            if box.bound >= self._needed():
                tables = model.table(box.lowest), model.table(box.highest)
                if self.leaves.are_within(*tables, parameters.leaf_work):
                    yield from self.leaves.enumerate(*tables)
                else:
                    stack += self._halves(box, point)
            if stack and record.version:
                record.tighten(objective.value_of(max(each.bound for each in stack)))
            work = parameters.node_work + (relaxation.pivots + 5) * self.pivot_work
            spent += work
            yield work

    def _needed(self) -> float:
        """Never -inf, which is the bound of an infeasible box."""
        needed = self.objective.needed(self.record) if self.record.version else -math.inf
        return max(needed, -sys.float_info.max)

    def _narrow(self, box: _Box, relaxation: highs.Relaxation) -> Generator[float, None, Floats | None]:
        """Lower the box's bound, and shrink it by its reduced costs. Returns the relaxation's counts."""
        program, cells = self.objective.program, self.model.cells
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[cells], upper[cells] = box.lowest, box.highest
        point, duals = relaxation.solve(cells, lower[cells], upper[cells])
        left = self.parameters.pivots_per_line * (len(lower) + len(program.least))
        while relaxation.is_paused and (left := left - relaxation.pivots - 1) > 0:
            yield relaxation.pivots * self.pivot_work
            point, duals = relaxation.resume()
        if duals is None:
            return None
        if point is None:
            if program.certify(duals, lower, upper, of_zero=True).bound < 0:
                box.bound = -math.inf
            return None
        point = point[cells]
        if np.abs(point - np.round(point)).max() < WHOLE and (counts := self.model.counts(point)) is not None:
            self.record.offer(counts)
        bound, slopes = program.certify(duals, lower, upper)
        box.bound = min(box.bound, bound)
        if self.record.version and (slack := bound - self._needed()) >= 0:
            # Each unit away from the best corner lowers the certified bound by the slope.
            slopes = slopes[cells]
            reach = np.minimum(min(slack, 1e100) / np.maximum(np.abs(slopes), 1e-200) + WHOLE, 2e6).astype(
                np.intc
            )
            lowest = np.where(slopes > 0, np.maximum(box.lowest, box.highest - reach), box.lowest)
            box.highest = np.where(slopes < 0, np.minimum(box.highest, box.lowest + reach), box.highest)
            box.lowest = lowest
        return point

    def _halves(self, box: _Box, point: Floats | None) -> list[_Box]:
        """Split on the weightiest fractional count, or else on one in use. The nearer half is last."""
        point = (box.lowest + box.highest) / 2 if point is None else point.clip(box.lowest, box.highest)
        distances = np.abs(point - np.round(point))
        appeal = np.where(
            distances > WHOLE, 2 + self.stakes * np.sqrt(distances), self.stakes * (point > box.lowest)
        )
        cell = int(np.argmax(np.where(box.highest > box.lowest, appeal, -1)))
        cut = min(math.floor(point[cell] + WHOLE), int(box.highest[cell]) - 1)
        below, above = (
            _Box(box.lowest, box.highest.copy(), box.bound),
            _Box(box.lowest.copy(), box.highest, box.bound),
        )
        below.highest[cell], above.lowest[cell] = cut, cut + 1
        return [below, above] if point[cell] > cut + 0.3 else [above, below]

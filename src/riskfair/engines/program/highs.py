"""All calls into HiGHS, which is loaded on first use.

HiGHS keeps its pool of workers for each calling thread, and refuses a second size. So it must be called
from threads that we started, where the user's own use of it has set none.
"""

import math
import warnings
from collections.abc import Callable
from functools import cache
from time import monotonic
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from riskfair.engines.program.linear import LinearProgram
from riskfair.model.arrays import Floats, Indices


@cache
def library() -> ModuleType | None:
    try:
        import highspy
    except ImportError as failure:
        message = f"HiGHS could not be loaded ({failure}), so problems with rules are solved more slowly"
        warnings.warn(f"{message}: reinstall highspy 1.16.1 or later", RuntimeWarning, stacklevel=1)
        return None
    return highspy


class Report(NamedTuple):
    """What HiGHS claims, within its tolerances."""

    bound: float  # -inf if the program is infeasible
    point: Floats | None = None  # a new best solution
    nodes: int = 0


def solve_integer(
    program: LinearProgram,
    watch: Callable[[Report], bool],
    deadline: float,
    seed: int = 0,
    start: tuple[Indices, Floats] | None = None,
    explores: bool = True,
) -> bool:
    """Report until the end, or until `watch` returns False. Returns whether the search was complete.

    Unless it `explores`, HiGHS seeks no solutions in smaller programs, and only works on the bound.
    """
    if not len(program.costs):
        is_feasible = (program.least <= 0).all() and (program.most >= 0).all()
        watch(Report(0.0, np.empty(0)) if is_feasible else Report(-math.inf))
        return True
    highspy, highs = _loaded(program, program.is_integer, deadline)
    for option, value in (("mip_rel_gap", 0.0), ("mip_abs_gap", 0.0), ("random_seed", seed % 2**31)):
        highs.setOptionValue(option, value)
    for heuristic in ("rins", "rens", "root_reduced_cost"):
        highs.setOptionValue(f"mip_heuristic_run_{heuristic}", explores)
    kinds, failures = highspy.cb.HighsCallbackType, list[BaseException]()
    is_wanted = True
    is_restricted = start is not None and len(start[0]) < np.count_nonzero(program.is_integer)

    def call_back(kind: int, _message: str, state: Any, answer: Any, _user: object) -> None:
        nonlocal is_wanted
        try:
            if kind == int(kinds.kCallbackMipImprovingSolution):
                watch(Report(math.inf, np.array(state.mip_solution), state.mip_node_count))
                return
            report = Report(math.inf) if is_restricted else Report(_bound(state), None, state.mip_node_count)
            if failures or not watch(report):
                answer.user_interrupt, is_wanted = True, False
        except BaseException as failure:  # it must not unwind through HiGHS
            failures.append(failure)

    highs.setCallback(call_back, None)
    highs.startCallback(kinds.kCallbackMipImprovingSolution)
    highs.startCallback(kinds.kCallbackMipInterrupt)
    if start is not None and is_restricted:
        # Left to complete the start itself, HiGHS reports that search's bounds as those of the whole program.
        start = _completed(highs, program, *start)
        highs.setOptionValue("time_limit", _seconds_until(deadline))
        is_restricted = False
    if start is not None:
        highs.setSolution(len(start[0]), *start)
    if is_wanted:
        highs.run()
    if failures:
        raise failures[0]
    status, statuses, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
    if status == statuses.kInfeasible:
        watch(Report(-math.inf))
    elif status in (statuses.kOptimal, statuses.kInterrupt, statuses.kTimeLimit):
        solution = highs.getSolution()
        point = np.array(solution.col_value) if solution.value_valid else None
        bound = _bound(info) if program.is_integer.any() else math.inf
        if status == statuses.kOptimal and bound == math.inf:  # settled without a tree
            bound = -info.objective_function_value
        watch(Report(bound, point, info.mip_node_count))
    return status in (statuses.kOptimal, statuses.kInfeasible)


def _completed(
    highs: Any, program: LinearProgram, columns: Indices, values: Floats
) -> tuple[Indices, Floats] | None:
    """Values for all columns, if it finds some that go with these."""
    highs.changeColsBounds(len(columns), columns, values, values)
    highs.run()
    solution = highs.getSolution()
    point = np.array(solution.col_value) if solution.value_valid else None
    highs.changeColsBounds(len(columns), columns, program.lower[columns], program.upper[columns])
    highs.clearSolver()
    if point is None:
        return None
    point = np.where(program.is_integer, np.round(point), point).clip(program.lower, program.upper)
    return np.arange(len(point), dtype=np.intc), point


def _seconds_until(deadline: float) -> float:
    return max(deadline - monotonic(), 1e-3)


def _bound(state: Any) -> float:
    """Only the final status may say that a program is infeasible."""
    return -state.mip_dual_bound if math.isfinite(state.mip_dual_bound) else math.inf


class Relaxation:
    """A program without its integrality, solved again from the last basis as columns' bounds change."""

    def __init__(self, program: LinearProgram, deadline: float, most_pivots: int = 2**31 - 1) -> None:
        self._highspy, self._highs = _loaded(program, np.zeros_like(program.is_integer), deadline)
        self._highs.setOptionValue("presolve", "off")  # it would hide the ray of an infeasible box
        self._highs.setOptionValue("simplex_iteration_limit", most_pivots)
        self.pivots, self.is_paused = 0, False

    def solve(self, columns: Indices, lower: Floats, upper: Floats) -> tuple[Floats | None, Floats | None]:
        """The best point and its duals; or no point, and perhaps duals that show why."""
        self._highs.changeColsBounds(len(columns), columns, lower, upper)
        return self.resume()

    def resume(self) -> tuple[Floats | None, Floats | None]:
        """It `is_paused`, and returns nothing, if it has used up its pivots."""
        highs, statuses = self._highs, self._highspy.HighsModelStatus
        highs.run()
        status, self.pivots = highs.getModelStatus(), max(highs.getInfo().simplex_iteration_count, 0)
        self.is_paused = status == statuses.kIterationLimit
        if status == statuses.kOptimal:
            solution = highs.getSolution()
            return np.array(solution.col_value), -np.array(solution.row_dual)
        if status != statuses.kInfeasible:
            return None, None
        _, has_ray, ray = highs.getDualRay()
        return None, -ray if has_ray else None


def _loaded(program: LinearProgram, is_integer: Any, deadline: float) -> tuple[Any, Any]:
    """HiGHS minimises the negated costs."""
    highspy: Any = library()
    highs = highspy._core._Highs()  # the Python subclass installs a callback of its own, in a reference cycle
    seconds = _seconds_until(deadline)
    for option, value in (("output_flag", False), ("threads", 1), ("time_limit", seconds)):
        highs.setOptionValue(option, value)
    status = highs.passModel(
        *(len(program.costs), len(program.least), len(program.values)),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(-program.costs, program.lower, program.upper, program.least, program.most),
        *(program.starts, program.rows, program.values, is_integer.astype(np.intc)),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS did not accept the program")
    return highspy, highs

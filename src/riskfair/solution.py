"""What a solver returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from riskfair import display
from riskfair.model.allocation import Allocation
from riskfair.model.evaluation import expected_utilities
from riskfair.model.problem import Problem, holdings_of, instance_of
from riskfair.model.welfare import Timing, Welfare
from riskfair.solving.progress import relative_gap

_HEADER = ("agent", "expected utility", "objects")
_MOST_LEFT = 40  # of the objects that nobody holds, those that are named


class Status(StrEnum):
    """What is known about a solution. Each member equals its name in lower case.

    Attributes:
        OPTIMAL: Proven best, to a relative 1e-9; under leximin, at every rank.
        FEASIBLE: The allocation obeys the rules, and is not proven best. No proof is claimed where chances
            or expected gains below about 1e-290 could decide the value.
        INFEASIBLE: Proven: no allocation obeys the rules.
        UNKNOWN: No allocation was found, and none was ruled out.

    Example:
        >>> from riskfair import Problem, Solver
        >>> Solver().solve(Problem([[4], [1]], min_objects=1)).status == Status.INFEASIBLE == "infeasible"
        True
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class _Statistics(Mapping[str, Any]):
    """A read-only mapping that, unlike MappingProxyType, can be pickled."""

    def __init__(self, counts: Mapping[str, Any]) -> None:
        self._counts = dict(counts)

    def __getitem__(self, name: str) -> Any:
        return self._counts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def __repr__(self) -> str:
        return repr(self._counts)


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution:
    """What `Solver.solve` returns: an allocation, its value, and a bound. It is frozen, and prints a table.

    Attributes:
        problem, welfare, timing, method: What was asked. `method` is the method's name.
        status: A `Status`: "optimal", "feasible", "infeasible" or "unknown".
        allocation, value: The best `Allocation` found and its welfare, or None and None. Under leximin the
            value is that of the lowest rank.
        bound: No allocation that obeys the rules has a higher value.
        seconds: The wall-clock time of the solve.
        error: 0 unless the value was computed on a grid. The true value lies in [value, value + error].
        reason: Why the rules cannot be met, or why the optimum is 0, if that is known; else None.
        statistics: The search's counts by name. The names depend on the method, and may change.
        trace: (seconds, value, bound) as they improved. The value is None before the first allocation.
        proven_by: The engine that closed the proof of "optimal" or "infeasible", else None.

    Example:
        >>> from riskfair import Problem, Solver
        >>> solution = Solver().solve(Problem({"Ana": [4, 1], "Ben": [1, 6]}, [0.5, 0.5]))
        >>> solution
        <Solution: optimal, value 1, bound 1>
        >>> solution.allocation["Ben"]
        (1,)
    """

    problem: Problem
    welfare: Welfare
    timing: Timing
    status: Status
    allocation: Allocation | None
    value: float | None
    bound: float
    seconds: float
    error: float = 0.0
    method: str = "auto"
    reason: str | None = None
    statistics: Mapping[str, Any] = field(default_factory=dict, hash=False)
    trace: tuple[tuple[float, float | None, float], ...] = ()
    proven_by: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "statistics", _Statistics(self.statistics))

    @property
    def gap(self) -> float | None:
        """(bound - value) / max(|bound|, |value|); 0 where they are equal, and None without an allocation.

        It can reach 2 where their signs differ.
        """
        return None if self.value is None else float(relative_gap(self.value, self.bound))

    def to_dict(self) -> dict[str, Any]:
        """The solution as plain data: the object that `riskfair solve --json` prints."""
        return {
            "status": str(self.status),
            "value": _json_number(self.value),
            "bound": _json_number(self.bound),
            "gap": self.gap,
            "seconds": self.seconds,
            "allocation": None if self.allocation is None else self.allocation.to_dict(),
            "welfare": str(self.welfare),
            "timing": str(self.timing),
            "method": self.method,
            "proven_by": self.proven_by,
            "error": self.error,
            "reason": self.reason,
            "statistics": {
                name: count.item() if hasattr(count, "item") else count
                for name, count in self.statistics.items()
            },
        }

    def to_frame(self) -> Any:
        """A row per agent, with her `objects` and `expected_utility`. Without pandas, `MissingExtraError`."""
        rows = self._shares()
        data = {"objects": [row[2] for row in rows], "expected_utility": [row[1] for row in rows]}
        return display.data_frame(data, [row[0] for row in rows], "agent")

    def __repr__(self) -> str:
        value, bound = display.number(self.value), display.number(self.bound)
        return f"<Solution: {self.status}, value {value}, bound {bound}>"

    def __str__(self) -> str:
        table = [] if self.allocation is None else ["", display.table_of_lists(_HEADER, self._rows())]
        return "\n".join([*(display.wrapped(line, display.INDENT) for line in headlines_of(self)), *table])

    def _repr_html_(self) -> str:
        rows = [(agent, utility, ", ".join(names)) for agent, utility, names in self._rows()]
        table = "" if self.allocation is None else display.html_table(_HEADER, rows)
        return display.html_paragraph(headlines_of(self)) + table

    def _shares(self) -> list[tuple[Any, float, tuple[Any, ...]]]:
        if self.allocation is None:
            return []
        holdings = holdings_of(self.problem, self.allocation)
        utilities = expected_utilities(instance_of(self.problem), holdings).tolist()
        return list(zip(self.allocation, utilities, self.allocation.values(), strict=True))

    def _rows(self) -> list[tuple[str, float | None, list[str]]]:
        allocation, rows = self.allocation, list[tuple[str, float | None, list[str]]]()
        if allocation is None:
            return rows
        for agent, utility, bundle in self._shares():
            held = allocation.in_words(agent) if allocation.is_plural else bundle
            rows.append((display.text(agent), utility, [*map(display.text, held)] or ["-"]))
        if left := allocation.left_in_words() if allocation.is_plural else allocation.unallocated:
            names = [*map(display.text, left[:_MOST_LEFT])]
            if len(left) > _MOST_LEFT:
                names[-1] += f" and {len(left) - _MOST_LEFT} more"
            rows.append(("(nobody)", None, names))
        return rows


def _json_number(value: float | None) -> float | None:
    return None if value is None or not math.isfinite(value) else float(value)


def headlines_of(solution: Solution) -> list[str]:
    """Its claim in one line, then any remarks."""
    goal = f"{solution.timing} {display.text(solution.welfare)} value"
    value, bound = display.number(solution.value), display.number(solution.bound)
    if solution.status == Status.OPTIMAL:
        claim = f"{goal} {value}, proven"
    elif solution.status == Status.FEASIBLE:
        claim = f"{goal} {value}, bound {bound}, gap {display.percent(solution.gap or 0)}, not proven best"
    elif solution.status == Status.INFEASIBLE:
        claim = "no allocation obeys the rules, proven"
    else:
        claim = "no allocation found, and none ruled out,"
    lines = [f"{solution.status}: {claim} in {display.duration(solution.seconds)}"]
    if solution.error > 0:
        error = display.number(solution.error)
        lines.append(f"The true value may be higher by up to {error}: it was computed on a grid.")
    if solution.reason:
        lines.append(f"Reason: {display.text(solution.reason)}")
    return lines

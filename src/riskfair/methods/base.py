"""What every method receives and implements."""

from abc import ABC, abstractmethod
from typing import ClassVar

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task

__all__ = ["Method", "Record", "Task"]


class Method(ABC):
    """A way to search, with its own parameters. Subclass it, and pass an instance as `Solver(method=...)`.

    Attributes:
        name: What `Solution.method` reports.
        needs_start: Whether `run` expects a first allocation to have been tried.
        divisible: Whether `run` keeps to `task.part`, so that an executor can share it out.
        general: Whether `run` serves copies, parts, seats, chores, debts, limits, entitlements of 0,
            substitutes and complements. If not, `Solver` refuses them. If so, `record.offer` takes counts by
            agent and object too.
        lists_alternatives: Whether `run` offers all that beats `record.cutoff`, for `Solver.alternatives`.

    Example:
        >>> from riskfair import Problem, Solver
        >>> class InTurn(Method):
        ...     name = "in-turn"
        ...     def run(self, task, record):
        ...         record.offer([j % task.instance.n_agents for j in range(task.instance.n_objects)])
        >>> Solver(method=InTurn()).solve(Problem([[4, 1], [1, 6]])).value
        4.0

    """

    name: ClassVar[str]
    needs_start: ClassVar[bool] = False
    divisible: ClassVar[bool] = False
    general: ClassVar[bool] = False
    lists_alternatives: ClassVar[bool] = False

    def refusal(self, task: Task) -> str | None:
        """Why this method cannot serve the `task`, or None. `Solver` raises the reason as `InputError`."""
        return None

    @abstractmethod
    def run(self, task: Task, record: Record) -> None:
        """Search until nothing is left, or until `record.stopped` turns true. This runs in its own thread.

        Args:
            task: The `instance` (arrays without labels), the `welfare`, the `seed` and the limits.
            record: `offer(owners)` takes each object's agent index, or -1, and keeps the best allocation
                that obeys the rules. `tighten(bound)` takes a true upper bound, `close()` declares the
                search complete, and `count(name, amount)` adds to `Solution.statistics`.
        """

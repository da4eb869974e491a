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

    def refusal(self, task: Task) -> str | None:
        """Why this method cannot serve the task, naming one that can. `Solver` raises it as `InputError`."""
        return None

    @abstractmethod
    def run(self, task: Task, record: Record) -> None:
        """Offer allocations and bounds to the record until the search ends or the record stops."""

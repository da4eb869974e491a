"""The default method: a local search and the fitting exact engines take turns on one record."""

from dataclasses import dataclass

from riskfair.methods._record import Record
from riskfair.methods.base import Method, Task
from riskfair.methods.local import LocalSearch
from riskfair.methods.tree import TreeSearch


@dataclass(frozen=True)
class Auto(Method):
    """The fastest way to a proof, else to the best allocation."""

    name = "auto"
    needs_start = True
    divisible = True

    def run(self, task: Task, record: Record) -> None:
        engines = (LocalSearch(task, record), TreeSearch(task, record))
        effort = 0.5
        while not record.stopped:
            for engine in engines:
                if not record.stopped:
                    engine.run(effort)
            effort *= 1.5

"""The default method: a local search and the fitting exact engines take turns on one record."""

import math
from dataclasses import dataclass

from riskfair.methods.base import Method, Record, Task
from riskfair.solving import portfolio
from riskfair.solving.scheduler import schedule


@dataclass(frozen=True)
class Auto(Method):
    """The fastest way to a proof, else to the best allocation."""

    name = "auto"
    needs_start = True
    divisible = True

    most_effort: float = math.inf

    def refusal(self, task: Task) -> str | None:
        reason = portfolio.refusal(task)
        return reason and f'method "auto" {reason}: for a small problem, use method "exhaustive"'

    def run(self, task: Task, record: Record) -> None:
        task = portfolio.simplified(task)
        schedule(task, record, portfolio.route_for(task), self.most_effort)
